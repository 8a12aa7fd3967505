//! The ways back to the interpreter. Each checkpoint has one cold block, which saves the values of its
//! frames in a buffer and tail-calls the VM.

use super::Lowering;
use super::liveness::{Set, add_uses};
use crate::code::{Exit, ExitFrame, Source, TagSource};
use crate::ir::{Awaiting, NodeId, Op, Type};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value};
use kafkavm_runtime::heap::Layout;
use kafkavm_runtime::native::{Context, ExitReason};
use kafkavm_runtime::{Slot, Tag};
use rustc_hash::FxHashMap;
use std::mem::offset_of;

pub struct PendingExit {
    checkpoint: NodeId,
    block: Option<ir::Block>,
    /// The pointers that are in their slots from the checkpoint on.
    saved: Set,
}

/// What one exit has recorded so far.
struct Recording<'a> {
    exit: &'a PendingExit,
    buffer: Value,
    /// Where each node is in the buffer.
    words: FxHashMap<NodeId, u32>,
    used: u32,
    objects: Vec<(Tag, Vec<Source>)>,
    object_indices: FxHashMap<NodeId, u32>,
}

impl Lowering<'_, '_> {
    pub(super) fn checkpoint(&mut self, checkpoint: NodeId) {
        let mut saved = Set::default();
        add_uses(self.graph, checkpoint, &mut saved);
        // A handler's exit follows a call, which has saved them all.
        if self.graph[checkpoint].op != Op::Checkpoint(ExitReason::Caught) {
            saved.retain(|root| self.locations.saved.contains(root));
        }
        self.exit_of.insert(checkpoint, self.pending_exits.len());
        self.pending_exits.push(PendingExit { checkpoint, block: None, saved });
    }

    pub(super) fn exit_block(&mut self, checkpoint: NodeId) -> ir::Block {
        *self.pending_exits[self.exit_of[&checkpoint]].block.get_or_insert_with(|| self.out.create_block())
    }

    /// Leaves unless `condition` has the value `expected`.
    pub(super) fn exit_unless(&mut self, condition: Value, expected: bool, checkpoint: NodeId) {
        let exit = self.exit_block(checkpoint);
        let next = self.out.create_block();
        let (yes, no) = if expected { (next, exit) } else { (exit, next) };
        self.out.ins().brif(condition, yes, &[], no, &[]);
        self.continue_in(next);
    }

    /// Counts down a word of the context, and leaves once it is below `least`.
    fn count_down(&mut self, offset: usize, least: i64, checkpoint: NodeId) {
        let left = self.load_context(offset);
        let left = self.out.ins().iadd_imm_s(left, -1);
        self.store_context(left, offset);
        let enough = self.out.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, left, least);
        self.exit_unless(enough, true, checkpoint);
    }

    pub(super) fn stress(&mut self, checkpoint: NodeId) {
        if self.environment.options.deopt_stress {
            self.count_down(offset_of!(Context, guards_left), 1, checkpoint);
        }
    }

    pub(super) fn poll(&mut self, checkpoint: NodeId) {
        if self.environment.options.fuel {
            self.count_down(offset_of!(Context, runtime.budget.fuel), 0, checkpoint);
        }
        if let Some(flag) = &self.environment.options.interrupted {
            // Atomic, or Cranelift would read it only once in a loop that stores nothing.
            let flag = self.constant(flag.as_ptr() as u64);
            let interrupted = self.out.ins().atomic_load(I8, MemFlagsData::trusted(), flag);
            self.exit_unless(interrupted, false, checkpoint);
        }
    }

    pub(super) fn check_stack(&mut self, checkpoint: NodeId) {
        let top = self.out.ins().get_stack_pointer(I64);
        let limit = self.load_context(offset_of!(Context, stack_limit));
        let has_room = self.out.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, top, limit);
        self.exit_unless(has_room, true, checkpoint);
        self.poll(checkpoint);
    }

    pub(super) fn finish_exits(&mut self) -> Option<()> {
        let leave = self.out.create_block();
        let exits = std::mem::take(&mut self.pending_exits);
        let number = self.out.append_block_param(leave, I64);
        self.cold = true;
        for (exit, block) in exits.iter().filter_map(|exit| Some((exit, exit.block?))) {
            self.continue_in(block);
            let number = self.constant(self.environment.data.exits.len() as u64);
            let described = self.describe_exit(exit)?;
            self.environment.data.exits.push(described);
            self.out.ins().jump(leave, &[number.into()]);
        }
        self.continue_in(leave);
        let stub = self.constant(crate::stubs::addresses().deoptimize as u64);
        let signature = self.out.import_signature(super::signature(&[Slot::Int; 2]));
        let unit = self.constant(self.environment.number.into());
        self.out.ins().return_call_indirect(signature, stub, &[number, unit]);
        Some(())
    }

    fn describe_exit(&mut self, exit: &PendingExit) -> Option<Exit> {
        let graph = self.graph;
        let buffer = self.constant(self.environment.exit_buffer.start as u64);
        let mut recording = Recording {
            exit,
            buffer,
            words: FxHashMap::default(),
            used: 0,
            objects: Vec::new(),
            object_indices: FxHashMap::default(),
        };
        let mut frames = Vec::new();
        let mut returning = None;
        let mut next = Some(graph[exit.checkpoint].inputs[0]);
        while let Some(state) = next {
            let Op::State(frame) = graph[state].op else { unreachable!("a checkpoint has states") };
            let info = &graph.frames[frame as usize];
            let mut inputs = graph[state].inputs.iter().copied();
            next = info.has_parent.then(|| inputs.next()).flatten();
            let sources: Vec<_> = inputs.map(|value| self.source(value, Slot::Any, &mut recording)).collect();
            let mut sources = sources.into_iter();
            let waiting = info.waiting.iter().map(|&(awaiting, open)| match awaiting {
                Awaiting::Known(cast) => Some((Awaiting::Known(cast), open)),
                Awaiting::ResultOf { method, .. } => {
                    Some((Awaiting::ResultOf { wrapper: sources.next()?, method }, open))
                }
            });
            let waiting = waiting.collect::<Option<_>>()?;
            returning = returning.or(info.place.is_none().then(|| sources.next()).flatten());
            let registers = info.registers.iter().copied().zip(sources).collect();
            frames.push(ExitFrame { waiting, slot: info.slot, place: info.place, registers });
        }
        frames.reverse();
        let Op::Checkpoint(reason) = graph[exit.checkpoint].op else {
            unreachable!("an exit has a checkpoint")
        };

        let fits = 8 * recording.used as usize <= self.environment.exit_buffer.len();
        fits.then_some(Exit { reason, frames, returning, objects: recording.objects })
    }

    /// Where the VM will find a value that is held as `slot` holds it.
    fn source(&mut self, id: NodeId, slot: Slot, recording: &mut Recording) -> Source {
        let node = &self.graph[id];
        let (held, tag) = match node.op {
            Op::Box(tag) => (node.inputs[0], Some(TagSource::Known(tag))),
            Op::Wrapped(_) => (node.inputs[0], Some(self.labels(node.inputs[1], recording))),
            Op::View => return self.source(node.inputs[0], Slot::Pointer, recording),
            _ => (
                id,
                Some(TagSource::Known(slot.tag())).filter(|_| matches!(node.ty, Type::Word | Type::Float)),
            ),
        };
        match (self.graph[held].op, tag) {
            (Op::Constant(bits), Some(tag)) => Source::Constant { tag, payload: bits },
            (Op::Object(object), _) => Source::Constant {
                tag: tag.unwrap_or(TagSource::Known(object.value().tag())),
                payload: object.value().payload(),
            },
            (Op::VirtualObject(class), _) => {
                Source::Virtual { object: self.describe_object(held, class, recording), tag }
            }
            (_, Some(tag)) => Source::Tagged { word: self.save_for_exit(held, recording), tag },
            (_, None) => {
                Source::Saved { word: self.save_for_exit(held, recording), slot: self.graph.slot_of(held) }
            }
        }
    }

    fn labels(&mut self, node: NodeId, recording: &mut Recording) -> TagSource {
        let Op::Deferred(id) = self.graph[node].op else {
            return TagSource::Saved(self.save_for_exit(node, recording));
        };
        self.keep_relabelling(id);
        let sources = &self.graph[node].inputs;
        TagSource::Derived(
            id,
            [sources[0], sources[sources.len() - 1]].map(|it| self.save_for_exit(it, recording)),
        )
    }

    fn describe_object(&mut self, object: NodeId, class: Tag, recording: &mut Recording) -> u32 {
        if let Some(&index) = recording.object_indices.get(&object) {
            return index;
        }
        let graph = self.graph;
        let layout = self.environment.planner.classes.layout(class);
        let mut recorded =
            graph[recording.exit.checkpoint].inputs[1..].iter().map(|&contents| &graph[contents].inputs);
        let fields = &recorded
            .find(|contents| contents[0] == object)
            .expect("a checkpoint records what it mentions")[1..];
        let slot =
            |index: usize| if let Layout::Items(slot) = *layout { slot } else { layout.fields()[index].slot };
        let sources = fields
            .iter()
            .enumerate()
            .map(|(index, &field)| self.source(field, slot(index), recording))
            .collect();
        recording.objects.push((class, sources));
        *recording.object_indices.entry(object).or_insert(recording.objects.len() as u32 - 1)
    }

    fn save_for_exit(&mut self, node: NodeId, recording: &mut Recording) -> u32 {
        *recording.words.entry(node).or_insert_with(|| {
            let words = match self.graph[node].ty {
                ty if !ty.is_root() || self.graph.bits(node).is_some() => self.words(node),
                _ if recording.exit.saved.contains(&node) => self.read_slot(node),
                _ => self.read_variables(node),
            };
            self.store_words(&words, recording.buffer, 8 * recording.used);
            recording.used += words.len() as u32;
            recording.used - words.len() as u32
        })
    }
}
