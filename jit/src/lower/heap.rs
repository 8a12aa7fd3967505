//! Inline allocation, loads, stores and the write barrier.

use super::{Lowering, Words};
use crate::helpers;
use crate::ir::{Graph, NodeId, Op, Type};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use kafkavm_runtime::heap::{Heap, Layout};
use kafkavm_runtime::native::Context;
use kafkavm_runtime::native::context::Cold;
use kafkavm_runtime::value::offset;
use kafkavm_runtime::{Planner, Slot, Tag};
use std::mem::offset_of;

const HEAP: usize = offset_of!(Context, runtime.heap);
/// Larger objects are allocated by the run time.
const LARGEST_INLINE: usize = 2 << 10;

/// Puts a heap check before each run of allocations. It leaves enough room for the whole run.
pub fn insert_checks(graph: &mut Graph, planner: &Planner, stress: bool) {
    let unchecked = if stress { 0 } else { Heap::UNCHECKED_BYTES as usize };
    let mut room_after = vec![0; graph.blocks.len()];
    for block in graph.order.clone() {
        let predecessors = graph.blocks[block].predecessors.iter();
        let mut room = predecessors.map(|&block| room_after[usize::from(block)]).min().unwrap_or(0);
        for node in std::mem::take(&mut graph.blocks[block].body) {
            let needs = bytes_needed(graph, planner, node);
            if needs > room {
                let check = graph.append(block, Op::HeapCheck, Type::Void, &[]);
                graph.nodes[check].place = graph[node].place;
                room = unchecked;
            }
            room = if matches!(graph[node].op, Op::Call(_)) { 0 } else { room.saturating_sub(needs) };
            graph.blocks[block].body.push(node);
        }
        room_after[usize::from(block)] = room;
    }
}

/// The room in the nursery that a node relies on.
fn bytes_needed(graph: &Graph, planner: &Planner, node: NodeId) -> usize {
    use Op::*;
    // The run time allocates from slack of its own, and only needs some check to be near.
    const SOME: usize = 1;
    let inputs = &graph[node].inputs;
    match graph[node].op {
        Allocate(tag) => planner.classes.layout(tag).size(inputs.len()).min(LARGEST_INLINE),
        AllocateFilled(tag) => planner.classes.layout(tag).size(Op::LONGEST_FILLED as usize),
        ToPointer if planner.has_wrappers() => offset::WRAPPER_SIZE as usize,
        Slow(_) | Recast { .. } | Relabel(_) | ResultCast(_) => SOME,
        // Merging a cast that waits can grow the tables. No collection may follow the call's `ResultCast`.
        Call(call) => {
            let follows_cast = inputs.iter().any(|&input| matches!(graph[input].op, ResultCast(_)));
            if graph.calls[call as usize].waiting.is_some() && !follows_cast { SOME } else { 0 }
        }
        Constant(_) | Object(_) | Box(_) | View | State(_) | VirtualObject(_) | VirtualState => 0,
        Parameter(_) | Register(_) | Phi | TagOf | BareTag | Unbox { .. } | ToPointer | ClassEntry(_) => 0,
        Int(_) | Float(_) | Unary(_) | Math(_) | Compare(_) | Below | Identical | Mix | MixString => 0,
        StringsEqual | StringBelow | StringKey | StringWord(_) | OneByteString | KindName | Byte => 0,
        // There are only as many passages as shapes and methods.
        Passage(_) => 0,
        Current | SetState(_) | Wrapped(_) | Deferred(_) | LabelsOf => 0,
        Referent | Length | LoadField(_) | StoreField(_) | LoadItem(_) | StoreItem(_) => 0,
        HeapCheck | Checkpoint(_) | Guard(_) | Assume(_) | Guarded | Poll | CheckStack => 0,
    }
}

impl Lowering<'_, '_> {
    pub(super) fn check_heap(&mut self, node: NodeId) {
        let [top, limit] = self.load_from_context([HEAP + Heap::TOP, HEAP + Heap::LIMIT]);
        let is_due = self.out.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
        let top = self.select_by_branch(is_due, &[top], true, |lowering| {
            lowering.at_cold_safepoint(node, |lowering| {
                let collect = lowering.load_context(offset_of!(Context, collect));
                lowering.call_helper(collect, 0)
            });
            [lowering.load_context(HEAP + Heap::TOP)][..].into()
        });
        self.heap_top = Some(top[0]);
    }

    fn bump(&mut self, size: usize) -> Value {
        let object = self.heap_top.unwrap_or_else(|| self.load_context(HEAP + Heap::TOP));
        let top = self.out.ins().iadd_imm_u(object, size as i64);
        self.store_context(top, HEAP + Heap::TOP);
        self.heap_top = Some(top);
        object
    }

    pub(super) fn allocate(&mut self, tag: Tag, values: &[NodeId]) -> Value {
        let layout = self.environment.planner.classes.layout(tag);
        let size = layout.size(values.len());
        let object = if size <= LARGEST_INLINE {
            self.bump(size)
        } else {
            let helper = self.constant(helpers::allocate as Cold as usize as u64);
            self.call_helper(helper, size as u64);
            self.load_context(offset_of!(Context, operands) + offset::PAYLOAD as usize)
        };
        let header = self.constant(tag.0);
        self.store(header, object, 0);
        if let Layout::Items(_) = layout {
            let length = self.constant(values.len() as u64);
            self.store(length, object, offset::LENGTH);
        }
        for (index, &value) in values.iter().enumerate() {
            let (offset, slot) = match *layout {
                Layout::Items(slot) => (offset::ITEMS + (index * slot.item_size()) as u32, Some(slot)),
                _ => (layout.fields()[index].offset, None),
            };
            self.write(value, object, offset, slot == Some(Slot::Bool));
        }
        object
    }

    pub(super) fn allocate_filled(&mut self, tag: Tag, length: NodeId, item: NodeId) -> Value {
        let slot = self.environment.planner.classes.item_slot(tag).expect("an array class has items");
        let length = self.value(length);
        let item = self.words(item);
        let array = self.heap_top.unwrap_or_else(|| self.load_context(HEAP + Heap::TOP));
        let header = self.constant(tag.0);
        self.store_words(&[header, length], array, 0);
        let first = self.out.ins().iadd_imm_u(array, i64::from(offset::ITEMS));
        let size = self.out.ins().ishl_imm_u(length, i64::from(slot.item_size().ilog2()));
        let end = self.out.ins().iadd(first, size);
        self.store_context(end, HEAP + Heap::TOP);
        self.heap_top = Some(end);

        let [fill, done] = [(); 2].map(|()| self.out.create_block());
        let place = self.out.append_block_param(fill, I64);
        self.out.ins().brif(length, fill, &[first.into()], done, &[]);
        self.out.switch_to_block(fill);
        if self.cold {
            self.out.set_cold_block(fill);
        }
        self.store_words(&item, place, 0);
        let next = self.out.ins().iadd_imm_u(place, slot.item_size() as i64);
        let has_more = self.out.ins().icmp(IntCC::UnsignedLessThan, next, end);
        self.out.ins().brif(has_more, fill, &[next.into()], done, &[]);
        self.out.seal_block(fill);
        self.continue_in(done);
        array
    }

    /// A pointer to a value, through a new wrapper object if its tag is a wrapper's.
    pub(super) fn pointer_to(&mut self, value: NodeId) -> Value {
        let words = self.words(value);
        let known = self.graph.known_tag(value);
        let wrap = |lowering: &mut Self| {
            let wrapper = lowering.bump(offset::WRAPPER_SIZE as usize);
            let zero = lowering.constant(0);
            lowering.store_words(&[words[0], zero, words[1]], wrapper, 0);
            let made = lowering.load_context(HEAP + Heap::WRAPPERS_MADE);
            let made = lowering.out.ins().iadd_imm_u(made, 1);
            lowering.store_context(made, HEAP + Heap::WRAPPERS_MADE);
            Words::from(&[wrapper][..])
        };
        match known {
            _ if !self.environment.planner.has_wrappers() => words[1],
            _ if self.graph.wrapper_shape(value).is_some() => wrap(self)[0],
            // Removing a phi can make a tag known after `fold` has run for the last time.
            Some(_) => words[1],
            None => {
                let is_wrapper = self.is_wrapper(words[0]);
                let pointer = self.select_by_branch(is_wrapper, &words[1..], false, wrap)[0];
                self.heap_top = None;
                pointer
            }
        }
    }

    /// The address from which item `index` is at [`offset::ITEMS`].
    pub(super) fn item_base(&mut self, array: NodeId, index: NodeId, slot: Slot) -> Value {
        let array = self.value(array);
        let index = self.value(index);
        let distance = self.out.ins().ishl_imm_u(index, i64::from(slot.item_size().ilog2()));
        self.out.ins().iadd(array, distance)
    }

    pub(super) fn load_byte(&mut self, base: Value, offset: u32) -> Value {
        self.out.ins().uload8(I64, MemFlagsData::trusted(), base, offset as i32)
    }

    /// Stores with no barrier.
    pub(super) fn write(&mut self, value: NodeId, base: Value, offset: u32, is_byte: bool) {
        let mut held = value;
        let mut offset = offset;
        // A box's payload is stored as it is, so that a float stays in its own kind of register.
        if let Some(tag) = self.graph.known_tag(value) {
            let tag = self.constant(tag.0);
            self.store(tag, base, offset);
            (held, offset) = (self.graph[value].inputs[0], offset + offset::PAYLOAD);
        }
        let words = self.words(held);
        if is_byte {
            self.out.ins().istore8(MemFlagsData::trusted(), words[0], base, offset as i32);
        } else {
            self.store_words(&words, base, offset);
        }
    }

    /// Stores in an object that may be old.
    pub(super) fn write_with_barrier(&mut self, value: NodeId, base: Value, offset: u32, is_byte: bool) {
        let known = self.graph.known_tag(value);
        let held = if known.is_some() { self.graph[value].inputs[0] } else { value };
        if !matches!(self.graph[held].ty, Type::Pointer | Type::Any)
            || self.graph.known_object(held).is_some()
        {
            return self.write(value, base, offset, is_byte);
        }
        let words = self.words(value);
        let top = self.heap_top;
        let any = words.len() == 2;
        let payload = words[words.len() - 1];
        // Most stores of a pointer are to young objects, and most of what an `any` holds is no pointer.
        let is_value_first = any && known.or(self.graph.wrapper_shape(value)).is_none();
        let first = if is_value_first { self.is_watched(payload) } else { self.is_old(base) };
        self.when(first, false, |lowering| {
            let second = if is_value_first { lowering.is_old(base) } else { lowering.is_watched(payload) };
            lowering.when(second, true, |lowering| lowering.remember_unless_known(base, offset, any));
        });
        self.heap_top = top;
        self.store_words(&words, base, offset);
    }

    /// A slot that points into the nursery already is in the remembered set already.
    fn remember_unless_known(&mut self, base: Value, offset: u32, any: bool) {
        let payload = if any { offset + offset::PAYLOAD } else { offset };
        let former = self.load(I64, base, payload);
        let mut is_new = self.is_old(former);
        if any {
            let tag = self.load(I64, base, offset);
            let was_scalar = self.out.ins().icmp_imm_u(IntCC::UnsignedLessThan, tag, Tag::NULL.0 as i64);
            is_new = self.out.ins().bor(is_new, was_scalar);
        }
        self.when(is_new, true, |lowering| lowering.remember(base, payload + u32::from(any)));
    }

    fn is_old(&mut self, address: Value) -> Value {
        let start = self.load_context(HEAP + Heap::NURSERY_START);
        let distance = self.out.ins().isub(address, start);
        let size = self.environment.heap.nursery_size() as i64;
        self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, distance, size)
    }

    /// Whether the collector needs to know of an old slot that points there.
    fn is_watched(&mut self, address: Value) -> Value {
        let [start, size] = self.load_from_context([HEAP + Heap::WATCHED_START, HEAP + Heap::WATCHED_SIZE]);
        let distance = self.out.ins().isub(address, start);
        self.out.ins().icmp(IntCC::UnsignedLessThan, distance, size)
    }

    fn remember(&mut self, base: Value, offset: u32) {
        let entry = self.out.ins().iadd_imm_u(base, i64::from(offset));
        let top = self.load_context(HEAP + Heap::REMEMBERED_TOP);
        self.store(entry, top, 0);
        let top = self.out.ins().iadd_imm_u(top, 8);
        self.store_context(top, HEAP + Heap::REMEMBERED_TOP);
        let end = self.load_context(HEAP + Heap::REMEMBERED_END);
        let is_full = self.out.ins().icmp(IntCC::Equal, top, end);
        self.when(is_full, true, |lowering| {
            let helper = lowering.constant(helpers::make_room_to_remember as Cold as usize as u64);
            lowering.call_helper(helper, 0);
        });
    }
}
