//! Guards, the checkpoints that they leave by, and switches on a value's class.

use super::{Builder, Continuation};

use crate::ir::{Awaiting, End, FrameInfo, Graph, Inputs, NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{FunctionId, IntOperation, Pc, Register, Relation};
use kafkavm_runtime::Tag;
use kafkavm_runtime::feedback::Tags;
use kafkavm_runtime::native::{ExitReason, Speculation};
use std::rc::Rc;

/// A class to specialize for.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub tag: Tag,
    /// If not, `tag` stands for every wrapper class of its shape.
    pub exact: bool,
    pub count: u32,
    /// The [`super::families::Family`] whose shapes it stands for, if more than its own.
    pub family: Option<usize>,
}

impl Case {
    pub fn of(tag: Tag) -> Case {
        Case { tag, exact: true, count: 1, family: None }
    }

    /// The commonest first.
    pub fn seen(tags: &Tags) -> Vec<Case> {
        let mut cases: Vec<_> = tags
            .seen
            .iter()
            .map(|seen| Case { tag: seen.tag, exact: !seen.varied, count: seen.count, family: None })
            .collect();
        cases.sort_by_key(|case| std::cmp::Reverse(case.count));
        cases
    }
}

/// The node which shows that a test has passed.
#[derive(Clone, Copy)]
pub struct Proof(NodeId);

/// What a switch does with the classes that it has no case for.
#[derive(Clone, Copy, PartialEq)]
pub enum Otherwise {
    Exit,
    Cold,
    Hot,
}

impl Builder<'_> {
    fn state(
        &mut self,
        below: &Continuation,
        place: Option<(FunctionId, Pc)>,
        registers: Vec<Register>,
        values: &[NodeId],
    ) -> NodeId {
        let mut inputs: Vec<_> = below.parent.into_iter().collect();
        let waiting = below.waiting.iter().map(|wait| match wait.owner {
            Some((wrapper, method)) => {
                inputs.push(wrapper);
                (Awaiting::ResultOf { wrapper: (), method }, wait.open)
            }
            None => (Awaiting::Known(wait.cast), wait.open),
        });
        let waiting = waiting.collect();
        self.graph.frames.push(FrameInfo {
            has_parent: below.parent.is_some(),
            waiting,
            slot: below.slot,
            place,
            registers,
        });
        inputs.extend(values);
        self.work += super::LIVE_VALUE_WORK * inputs.len();
        self.graph.add(Op::State(self.graph.frames.len() as u32 - 1), Type::Void, &inputs)
    }

    /// The frame before its current instruction, or in it while it `is_calling`.
    pub(super) fn frame_state(&mut self, is_calling: bool) -> NodeId {
        let function = self.frame.function;
        let pc = self.frame.pc;
        let registers = if is_calling {
            self.program.live_during_call(function, pc)
        } else {
            self.program.live_registers(function, pc)
        };
        self.state_at(pc, registers)
    }

    fn state_at(&mut self, pc: Pc, registers: Vec<Register>) -> NodeId {
        let values = self.get_all(&registers);
        self.state(&self.frame.continuation.clone(), Some((self.frame.function, pc)), registers, &values)
    }

    /// The frames at the handler that a call made here would fail to, if the unit has it.
    pub(super) fn handler_state(&mut self) -> Option<NodeId> {
        let function = self.frame.function;
        match self.program.handler_at(function, self.frame.pc) {
            Some(catch) => Some(self.state_at(catch, self.program.live_registers(function, catch))),
            None => self.frame.continuation.handler,
        }
    }

    /// Has what `build` makes leave by a checkpoint of its own, so that an error there discards no code.
    pub(super) fn expecting_errors<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        self.checkpoint = None;
        let outer = std::mem::replace(&mut self.exit_reason, ExitReason::MayFail);
        let built = build(self);
        self.exit_reason = outer;
        self.checkpoint = None;
        built
    }

    pub(super) fn new_checkpoint(&mut self, reason: ExitReason) -> NodeId {
        let state = match self.returning.clone() {
            Some((value, below)) => self.state(&below, None, Vec::new(), &[value]),
            None => self.frame_state(false),
        };
        self.emit(Op::Checkpoint(reason), Type::Void, &[state])
    }

    pub(super) fn checkpoint(&mut self) -> NodeId {
        let checkpoint = self.checkpoint.unwrap_or_else(|| self.new_checkpoint(self.exit_reason));
        *self.checkpoint.insert(checkpoint)
    }

    /// Leaves the rest to the interpreter.
    pub(super) fn exit<T>(&mut self) -> Option<T> {
        let checkpoint = self.checkpoint();
        self.end_block(End::Exit(checkpoint));
        None
    }

    /// For an instruction that has never run: it is left out at first, and later merely kept out of the way.
    pub(super) fn unreached(&mut self) -> Option<()> {
        match self.settings.speculation {
            Speculation::Bold => return self.exit(),
            Speculation::Cautious | Speculation::Tolerant => self.make_cold(),
            Speculation::None => {}
        }
        Some(())
    }

    /// What a call or a cast does with a class that is not in its feedback.
    pub(super) fn for_unseen_classes(&self) -> Otherwise {
        if self.settings.speculation == Speculation::Tolerant { Otherwise::Cold } else { Otherwise::Exit }
    }

    /// A guess that was made elsewhere may name a class that is proved never to be this instruction's receiver.
    /// Code for it would use the arguments at types that nothing has checked, and those uses could be hoisted.
    pub(super) fn exit_unless_possible(&mut self, case: Case) -> Option<()> {
        let base = self.planner.classes[case.tag].base;
        if self.planner.proofs.may_receive(self.frame.function, self.frame.pc, base) {
            Some(())
        } else {
            self.exit()
        }
    }

    fn make_cold(&mut self) {
        if let Some(block) = self.block.filter(|&block| block != self.graph.order[0]) {
            self.graph.blocks[block].cold = true;
        }
    }

    /// Gives what the uses that rely on the guard must name.
    pub(super) fn guard(&mut self, condition: NodeId, expected: bool) -> Option<Proof> {
        match self.graph.bits(condition) {
            Some(bits) if bits == u64::from(expected) => Some(Proof(condition)),
            Some(_) => self.exit(),
            None => {
                let checkpoint = self.checkpoint();
                Some(Proof(self.emit(Op::Guard(expected), Type::Void, &[condition, checkpoint])))
            }
        }
    }

    /// As [`Self::guard`], at the start of the block that a branch on `condition` has led to.
    pub(super) fn after_branch(&mut self, condition: NodeId, truth: bool) -> Proof {
        Proof(match self.graph.bits(condition) {
            Some(_) => condition,
            None => self.emit(Op::Assume(truth), Type::Void, &[condition]),
        })
    }

    /// The value, for uses that are only safe because of `proof`.
    pub(super) fn guarded(&mut self, value: NodeId, Proof(guard): Proof) -> NodeId {
        self.emit(Op::Guarded, self.graph[value].ty, &[value, guard])
    }

    /// `operation` on a word and a constant.
    pub(super) fn with_constant(&mut self, operation: Op, word: NodeId, constant: u64) -> NodeId {
        let constant = self.graph.word(constant);
        self.emit(operation, Type::Word, &[word, constant])
    }

    pub(super) fn has_tag(&mut self, value: NodeId, case: Case) -> NodeId {
        let mut tag = self.emit(Op::TagOf, Type::Word, &[value]);
        if !case.exact {
            tag = self.with_constant(Op::Int(IntOperation::And), tag, Graph::SHAPE_MASK);
        }
        self.data.tags.insert(case.tag);
        if let Some(family) = case.family {
            return self.is_in_family(tag, family);
        }
        self.with_constant(
            Op::Compare(Relation::Equal),
            tag,
            if case.exact { case.tag } else { case.tag.shape() }.0,
        )
    }

    /// The entry for a value's class.
    pub(super) fn look_up(&mut self, value: NodeId, table: Rc<[u8]>) -> NodeId {
        let table = self.graph.table(table);
        let tag = self.emit(Op::TagOf, Type::Word, &[value]);
        self.emit(Op::ClassEntry(table), Type::Word, &[tag])
    }

    pub(super) fn is_bare(&mut self, value: NodeId) -> NodeId {
        let tag = self.emit(Op::TagOf, Type::Word, &[value]);
        self.with_constant(Op::Below, tag, Tag::FIRST_WRAPPER.into())
    }

    /// The value with its tag, once a test has shown what that is.
    fn refine(&mut self, value: NodeId, case: Case, proof: Proof) -> NodeId {
        let guarded = self.guarded(value, proof);
        if !case.exact {
            self.shapes.extend(case.family.is_none().then_some((guarded, case)));
            return guarded;
        }
        let payload = self.payload(guarded, case.tag);
        self.graph.refined(case.tag, payload, value)
    }

    /// Guards on a value's class, and lets the registers that hold it know.
    pub(super) fn expect(&mut self, value: NodeId, case: Case) -> Option<NodeId> {
        let condition = self.has_tag(value, case);
        let proof = self.guard(condition, true)?;
        let refined = self.refine(value, case, proof);
        if case.exact && refined != value && self.returning.is_none() {
            self.work += self.frame.registers.len() / 16;
            let types = self.program.functions[self.frame.function].registers.items();
            for (held, &ty) in self.frame.registers.iter_mut().zip(types).filter(|(held, _)| **held == value)
            {
                // Guards that contradict each other must not give a register a value of the wrong type.
                if self.planner.fits(case.tag, self.planner.types.public(ty)) {
                    *held = refined;
                }
            }
        }
        Some(refined)
    }

    /// What is known of a value's class without a test.
    pub(super) fn known_case(&self, value: NodeId) -> Option<Case> {
        match self.graph[value].op {
            Op::Box(tag) => Some(Case::of(tag)),
            Op::Wrapped(shape) => Some(Case { exact: false, ..Case::of(shape) }),
            _ => self.shapes.get(&value).copied(),
        }
    }

    /// Builds `body` once for each case, and once with no case unless the other classes exit.
    pub(super) fn switch(
        &mut self,
        value: NodeId,
        cases: &[Case],
        otherwise: Otherwise,
        mut body: impl FnMut(&mut Self, NodeId, Option<Case>) -> Option<NodeId>,
    ) -> Option<NodeId> {
        match (cases, otherwise) {
            ([], Otherwise::Exit) => return self.exit(),
            ([], _) => return body(self, value, None),
            (&[case], Otherwise::Exit) => {
                return self.expect(value, case).and_then(|value| body(self, value, Some(case)));
            }
            _ => {}
        }
        let checkpoint = Some(self.checkpoint());
        let registers = self.frame.registers.clone();
        self.work += cases.len() * registers.len() / 8;
        let mut results = Vec::new();
        let last = (otherwise != Otherwise::Exit).then_some(None);
        for (index, case) in cases.iter().copied().map(Some).chain(last).enumerate() {
            let mut rest = None;
            let refined = match case {
                Some(case) if index + 1 == cases.len() && last.is_none() => self.expect(value, case),
                Some(case) => {
                    let condition = self.has_tag(value, case);
                    rest = self.split(condition, true);
                    self.block.map(|_| {
                        let proof = self.after_branch(condition, true);
                        self.refine(value, case, proof)
                    })
                }
                None => {
                    if otherwise == Otherwise::Cold {
                        self.make_cold();
                    }
                    Some(value)
                }
            };
            let result = refined.and_then(|refined| body(self, refined, case));
            results.extend(self.take_edge(false).zip(result));
            self.frame.registers.clone_from(&registers);
            self.checkpoint = checkpoint;
            let Some(rest) = rest else { break };
            self.enter_block(rest);
        }
        self.merge_results(results)
    }

    /// Builds `fast` where `condition` holds and `slow`, out of the way, where it does not.
    pub(super) fn either(
        &mut self,
        condition: NodeId,
        fast: impl Fn(&mut Self, Proof) -> Option<NodeId>,
        slow: impl Fn(&mut Self, Proof) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let may_be_fast = self.graph.bits(condition).is_none();
        self.branch(condition, |builder, truth, proof| {
            if !truth && may_be_fast {
                builder.make_cold();
            }
            if truth { fast(builder, proof) } else { slow(builder, proof) }
        })
    }

    /// Builds `body` for each truth that `condition` can have.
    pub(super) fn branch(
        &mut self,
        condition: NodeId,
        mut body: impl FnMut(&mut Self, bool, Proof) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let checkpoint = Some(self.checkpoint());
        let registers = self.frame.registers.clone();
        let rest = self.split(condition, true);
        let mut results = Vec::new();
        for (truth, start) in [(true, None), (false, rest)] {
            start.into_iter().for_each(|block| self.enter_block(block));
            if self.block.is_some() {
                self.checkpoint = checkpoint;
                let proof = self.after_branch(condition, truth);
                let result = body(self, truth, proof);
                results.extend(self.take_edge(false).zip(result));
                self.frame.registers.clone_from(&registers);
            }
        }
        self.merge_results(results)
    }

    /// Has the run time do an operation.
    pub(super) fn slow(&mut self, operation: SlowOperation, operands: &[NodeId]) -> NodeId {
        let mut inputs = Inputs::from(operands);
        inputs.push(self.checkpoint());
        let result = self.emit(Op::Slow(operation), Type::Any, &inputs);
        self.checkpoint = self.checkpoint.filter(|_| !operation.has_effect());
        result
    }

    /// As [`Self::slow`], for an operation whose result always has this tag.
    pub(super) fn slow_giving(&mut self, tag: Tag, operation: SlowOperation, operands: &[NodeId]) -> NodeId {
        let result = self.slow(operation, operands);
        let payload = self.payload(result, tag);
        self.graph.boxed(tag, payload)
    }
}
