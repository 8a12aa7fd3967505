//! Each pinned node as Cranelift instructions.

use super::{Lowering, Words, machine_types};
use crate::ir::{Member, Node, NodeId, Op, Type};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use kafkavm_bytecode::Kind;
use kafkavm_runtime::value::{Text, offset};
use kafkavm_runtime::{Slot, Tag};

impl Lowering<'_, '_> {
    pub(super) fn node(&mut self, id: NodeId) -> Words {
        let Node { op, ty, ref inputs, .. } = self.graph[id];
        let word = match op {
            Op::Parameter(index) => return self.parameters[index as usize].clone(),
            Op::Register(place) => {
                let base = self.value(inputs[0]);
                return self.load_words(
                    ty,
                    base,
                    if ty == Type::Any { place } else { place + offset::PAYLOAD },
                );
            }
            Op::TagOf | Op::LabelsOf if self.graph[inputs[0]].op == Op::View => {
                let object = self.value(self.graph[inputs[0]].inputs[0]);
                self.tag_in_header(object)
            }
            Op::TagOf | Op::LabelsOf => self.value(inputs[0]),
            Op::Relabel(id) => self.relabel(id, inputs),
            Op::Unbox { wrapped: true } if self.graph[inputs[0]].op == Op::View => {
                self.load_from(self.graph[inputs[0]].inputs[0], offset::WRAPPED)
            }
            Op::Unbox { .. } => {
                let payload = self.words(inputs[0])[1];
                self.reinterpret(payload, machine_types(ty)[0])
            }
            Op::ToPointer => self.pointer_to(inputs[0]),
            Op::Int(operation) => {
                let [left, right] = self.operands(inputs);
                self.on_ints(operation, left, right, self.graph.bits(inputs[1]))
            }
            Op::Float(operation) => {
                let [left, right] = self.operands(inputs);
                self.on_floats(operation, left, right)
            }
            Op::Unary(operation) => {
                let operand = self.value(inputs[0]);
                self.unary(operation, operand)
            }
            Op::Math(math) => {
                let operands = self.operands(inputs);
                self.call_math(math.function, operands)
            }
            Op::Compare(relation) => {
                let [left, right] = self.operands(inputs);
                let truth = self.compare(relation, left, right);
                self.out.ins().uextend(I64, truth)
            }
            Op::Below => {
                let [left, right] = self.operands(inputs);
                let truth = self.out.ins().icmp(IntCC::UnsignedLessThan, left, right);
                self.out.ins().uextend(I64, truth)
            }
            Op::Identical => {
                let truth = self.identical(inputs);
                self.out.ins().uextend(I64, truth)
            }
            Op::ClassEntry(table) => {
                let tag = self.value(inputs[0]);
                let table = &self.graph.tables[table as usize];
                let entry = self.table_entry(table.as_ptr() as usize, table.len() as u64 - 1, tag, 0);
                self.load_byte(entry, 0)
            }
            Op::Mix => {
                let [state, word] = self.operands(inputs);
                self.mix(state, word)
            }
            Op::MixString => self.mix_string(inputs),
            Op::StringsEqual => self.strings_equal(inputs),
            Op::StringBelow => self.string_below(inputs),
            Op::StringKey => self.string_key(inputs[0]),
            Op::StringWord(index) => self.load_from(inputs[0], offset::ITEMS + 8 * u32::from(index)),
            Op::OneByteString => {
                let byte = self.value(inputs[0]);
                self.static_string(Text::of_byte(0), byte)
            }
            Op::KindName => {
                let kind = self.value(inputs[0]);
                self.static_string(Text::of_kind(Kind::ALL[0]), kind)
            }
            Op::BareTag => self.bare_tag(inputs[0]),
            Op::Byte => self.byte(inputs),
            Op::Length => self.load_from(inputs[0], offset::LENGTH),
            Op::LoadItem(Slot::Bool) => {
                let base = self.item_base(inputs[0], inputs[1], Slot::Bool);
                self.load_byte(base, offset::ITEMS)
            }
            Op::LoadItem(slot) => {
                let base = self.item_base(inputs[0], inputs[1], slot);
                return self.load_words(ty, base, offset::ITEMS);
            }
            Op::LoadField(member) => {
                let object = self.value(inputs[0]);
                return self.load_words(ty, object, member.offset);
            }
            Op::Current => return self.under_state(inputs[0]),
            Op::SetState(state) => return self.statement(|it| it.set_state(inputs[0], state)),
            Op::Allocate(tag) => self.allocate(tag, inputs),
            Op::AllocateFilled(tag) => self.allocate_filled(tag, inputs[0], inputs[1]),
            Op::ResultCast(site) => self.result_cast(site, inputs[0]),
            Op::Passage(site) => self.passage(site, inputs[0]),
            Op::Referent => self.words(inputs[0])[1],
            Op::Call(call) => return self.call(id, call),
            Op::Slow(operation) => {
                let (operands, checkpoint) = self.operands_and_checkpoint(inputs);
                return self.slow(operation, &operands, checkpoint);
            }
            Op::Recast { cast, .. } => {
                self.stress(inputs[inputs.len() - 1]);
                let (operands, checkpoint) = self.operands_and_checkpoint(inputs);
                return self.recast(cast, inputs, &operands, checkpoint);
            }
            Op::StoreField(member) => {
                return self.statement(|it| it.store_field(member, inputs[0], inputs[1]));
            }
            Op::StoreItem(slot) => {
                let base = self.item_base(inputs[0], inputs[1], slot);
                return self.statement(|it| {
                    it.write_with_barrier(inputs[2], base, offset::ITEMS, slot == Slot::Bool)
                });
            }
            Op::Guard(expected) => {
                self.stress(inputs[1]);
                let condition = self.value(inputs[0]);
                return self.statement(|it| it.exit_unless(condition, expected, inputs[1]));
            }
            Op::HeapCheck => return self.statement(|it| it.check_heap(id)),
            Op::Checkpoint(_) => return self.statement(|it| it.checkpoint(id)),
            Op::Poll => return self.statement(|it| it.poll(inputs[0])),
            Op::CheckStack => return self.statement(|it| it.check_stack(inputs[0])),
            Op::Constant(_)
            | Op::Object(_)
            | Op::Box(_)
            | Op::Wrapped(_)
            | Op::Deferred(_)
            | Op::View
            | Op::State(_)
            | Op::VirtualObject(_)
            | Op::VirtualState
            | Op::Phi
            | Op::Assume(_)
            | Op::Guarded => unreachable!("{op:?} is in no block's body by now"),
        };
        [word][..].into()
    }

    fn statement(&mut self, lower: impl FnOnce(&mut Self)) -> Words {
        lower(self);
        Words::new()
    }

    /// The first input and the last, which may be the same.
    pub(super) fn operands(&mut self, inputs: &[NodeId]) -> [Value; 2] {
        let first = self.value(inputs[0]);
        [first, inputs.get(1).map_or(first, |&second| self.value(second))]
    }

    fn operands_and_checkpoint(&mut self, inputs: &[NodeId]) -> (Vec<Value>, NodeId) {
        let (&checkpoint, operands) = inputs.split_last().expect("what can fail has a checkpoint");
        (self.all_words(operands), checkpoint)
    }

    fn store_field(&mut self, member: Member, object: NodeId, value: NodeId) {
        let object = self.value(object);
        // The globals are roots of every collection, and so need no barrier.
        match member.class {
            Tag::UNSET => self.write(value, object, member.offset, false),
            _ => self.write_with_barrier(value, object, member.offset, false),
        }
    }

    fn all_words(&mut self, nodes: &[NodeId]) -> Vec<Value> {
        nodes.iter().flat_map(|&node| self.words(node)).collect()
    }

    pub(super) fn load_from(&mut self, object: NodeId, offset: u32) -> Value {
        let object = self.value(object);
        self.load(I64, object, offset)
    }

    fn bare_tag(&mut self, value: NodeId) -> Value {
        let words = self.words(value);
        if !self.environment.planner.has_wrappers() {
            return words[0];
        }
        let is_wrapper = self.is_wrapper(words[0]);
        self.select_by_branch(is_wrapper, &words[..1], false, |lowering| {
            let [look, unwrap, done] = [(); 3].map(|()| lowering.out.create_block());
            let object = lowering.out.append_block_param(look, I64);
            lowering.out.ins().jump(look, &[words[1].into()]);
            lowering.out.switch_to_block(look);
            let tag = lowering.tag_in_header(object);
            let is_wrapper = lowering.is_wrapper(tag);
            lowering.out.ins().brif(is_wrapper, unwrap, &[], done, &[]);
            lowering.continue_in(unwrap);
            let wrapped = lowering.load(I64, object, offset::WRAPPED);
            lowering.out.ins().jump(look, &[wrapped.into()]);
            lowering.out.seal_block(look);
            lowering.continue_in(done);
            [tag][..].into()
        })[0]
    }

    /// Wrappers change a reference's tag but not its payload, and an int's payload may look like any other.
    fn identical(&mut self, inputs: &[NodeId]) -> Value {
        let words = self.all_words(inputs);
        let same_payload = self.out.ins().icmp(IntCC::Equal, words[1], words[3]);
        let is_reference = |&input: &NodeId| {
            matches!(self.graph[input].op, Op::View | Op::Wrapped(_))
                || self.graph.known_tag(input).is_some_and(Tag::has_pointer)
        };
        if inputs.iter().all(is_reference) {
            return same_payload;
        }
        let same_tag = self.out.ins().icmp(IntCC::Equal, words[0], words[2]);
        let lower = self.out.ins().umin(words[0], words[2]);
        let references =
            self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, lower, Tag::NULL.0 as i64);
        let alike = self.out.ins().bor(same_tag, references);
        self.out.ins().band(same_payload, alike)
    }
}
