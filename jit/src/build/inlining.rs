//! What to inline, and how. A function that tail-calls itself becomes a loop.

use super::budget::{BUDGET, OVERDRAFT};
use super::{Builder, Continuation, Frame};
use crate::ir::{NodeId, Op};
use kafkavm_bytecode::{Callee, FunctionId, Instruction, Pc, TypeId};
use kafkavm_runtime::native::{ExitReason, Feedback, Speculation};

/// No larger than the call that it replaces.
const TINY: usize = 10;
const LARGEST: usize = 120;
/// A loop does its work without its caller's help, and would only compete for registers.
const LARGEST_WITH_LOOP: usize = 50;
/// The sum of sizes past which not even a tiny function is inlined.
const HARD_BUDGET: usize = 2_000;
const DEEPEST: usize = 14;
/// How often a function may be inside itself, and the sum of sizes up to which it may.
const MOST_REPEATS: usize = 2;
const RECURSION_BUDGET: usize = 150;
/// The most that the numbers of cases may multiply to, where one switch on a class is inlined in another.
const MOST_CASES_IN_CASES: usize = 6;
/// Calls that are rarer than this, for each run of the unit, are left as calls.
const RAREST: f32 = 0.1;
/// However hot its caller's loops are, a call must also be common within that caller to pass for not rare.
const MOST_CALLS_IN_A_RUN: f32 = 8.0;
/// What inlining saves beyond the call, in calls: an allocation that may vanish, and the checks of a known argument.
const WORTH_OF_FRESH: f32 = 2.0;
const WORTH_OF_KNOWN: f32 = 0.5;

/// How often a function runs, for each run of the unit.
#[derive(Clone, Copy)]
pub struct Frequency {
    counted: f32,
    /// With no step of more than [`MOST_CALLS_IN_A_RUN`].
    damped: f32,
}

impl Frequency {
    pub const ONCE: Frequency = Frequency { counted: 1.0, damped: 1.0 };
}

impl Builder<'_> {
    /// Whether the function has never run. In line it would be generic for good, with no guess to fail.
    pub(super) fn awaits_feedback(&self, function: FunctionId) -> bool {
        self.settings.speculation != Speculation::None && (self.settings.feedback)(function).sites.is_empty()
    }

    fn frequency_of_call(&self, count: Option<u32>) -> Frequency {
        let Feedback { calls, calls_counted_in_loops, .. } = (self.settings.feedback)(self.frame.function);
        let ratio = |calls: u64| count.map_or(0.5, |count| count as f32 / calls.max(1) as f32);
        let counted =
            if self.frame.loops.is_empty() { calls } else { calls_counted_in_loops.unwrap_or(calls) };
        let outer = self.frame.frequency;
        Frequency {
            counted: outer.counted * ratio(counted),
            damped: outer.damped * ratio(calls).min(MOST_CALLS_IN_A_RUN),
        }
    }

    /// If so, how often the callee runs. `count` is how often the site has made this call, and it
    /// `needs_frame` if as a call it would leave casts waiting.
    pub(super) fn worth_inlining(
        &mut self,
        function: FunctionId,
        arguments: &[NodeId],
        count: Option<u32>,
        needs_frame: bool,
    ) -> Option<Frequency> {
        let summary = self.tables.summary(self.planner, function);
        let frequency = self.frequency_of_call(count);
        let repeats = self.inlining.iter().filter(|&&open| open == function).count();
        // A fresh object or closure may vanish once its uses are in view.
        let is_fresh = |&argument: &NodeId| {
            self.graph.known_tag(argument).is_some()
                && matches!(self.graph[self.graph[argument].inputs[0]].op, Op::Allocate(_))
        };
        let largest = match count {
            None => 2 * TINY,
            Some(_) if summary.has_loop && !arguments.iter().any(is_fresh) => LARGEST_WITH_LOOP,
            Some(_) => LARGEST,
        };
        let types = self.program.functions[function].registers.items();
        let gain = |(argument, &ty): (&NodeId, &TypeId)| {
            let tag = self.graph.known_tag(*argument);
            let is_constant = tag.is_some() && self.graph.bits(self.graph[*argument].inputs[0]).is_some();
            match () {
                _ if is_fresh(argument) => WORTH_OF_FRESH,
                _ if is_constant || tag.is_some() && self.planner.classes.only_tag(ty).is_none() => {
                    WORTH_OF_KNOWN
                }
                _ => 0.0,
            }
        };
        let gains: f32 = arguments.iter().zip(types).map(gain).sum();
        let benefit = frequency.counted * (1.0 + gains) / (TINY + summary.size) as f32;
        let total = self.budget.spent + summary.size;
        let worth = match () {
            _ if self.awaits_feedback(function) => false,
            _ if self.polymorphism > MOST_CASES_IN_CASES && !summary.is_leaf => false,
            _ if self.inlining.len() > DEEPEST || total > HARD_BUDGET => false,
            // One step on, a cycle of typed and untyped tail calls may be where its casts cancel.
            _ if repeats > 0 && needs_frame && function != self.inlining[0] => {
                repeats <= MOST_REPEATS && total <= RECURSION_BUDGET + LARGEST && !summary.has_loop
            }
            _ if repeats > 0 => {
                repeats <= MOST_REPEATS
                    && total + self.budget.surcharge <= RECURSION_BUDGET
                    && frequency.damped >= RAREST
                    && !summary.has_loop
            }
            _ if summary.size <= TINY => {
                summary.is_leaf || total + self.budget.surcharge <= BUDGET + OVERDRAFT
            }
            _ => {
                summary.size <= largest
                    && frequency.damped >= RAREST
                    && self.budget.grants(benefit, summary.size)
            }
        };
        worth.then_some(frequency)
    }

    pub(super) fn inline(
        &mut self,
        function: FunctionId,
        arguments: &[NodeId],
        continuation: Continuation,
        is_tail: bool,
        frequency: Frequency,
    ) -> Option<NodeId> {
        self.budget.spent += self.tables.summary(self.planner, function).size;
        let mut frame = Frame::new(&mut self.graph, self.program, function, continuation, frequency);
        frame.registers[..arguments.len()].copy_from_slice(arguments);
        let caller = std::mem::replace(&mut self.frame, frame);
        self.assume_tags_of_parameters();
        // A tail call's results are its caller's.
        let outer_returns = (!is_tail).then(|| std::mem::take(&mut self.returns));
        self.inlining.push(function);
        let outer_reason = std::mem::replace(&mut self.exit_reason, ExitReason::Guess);
        self.checkpoint = self.checkpoint.filter(|_| outer_reason == ExitReason::Guess);
        self.build_body(0..self.program.functions[function].code.len() as Pc, true);
        self.exit_reason = outer_reason;
        self.inlining.pop();
        self.frame = caller;
        let returns = std::mem::replace(&mut self.returns, outer_returns?);
        self.merge_results(returns)
    }

    pub(super) fn may_call_itself_in_tail_position(&mut self) -> bool {
        let id = self.frame.function;
        let program = self.program;
        let sites = (self.settings.feedback)(id).sites;
        self.tables.summary(self.planner, id).recurs
            && program.functions[id].code.iter().enumerate().any(|(pc, instruction)| match *instruction {
                Instruction::Call { callee: Callee::Direct(callee), tail: true, .. } => callee == id,
                Instruction::Call { callee: Callee::Method { name, .. }, tail: true, .. } => {
                    let mut classes = sites
                        .get(pc)
                        .into_iter()
                        .flat_map(|site| &site.tags.seen)
                        .map(|seen| &self.planner.classes[seen.tag]);
                    classes.any(|class| {
                        class.methods[class.named(name)].iter().any(|method| method.function == id)
                    })
                }
                _ => false,
            })
    }

    /// Jumps back to the function's start with new arguments, if it has that loop.
    pub(super) fn restart(&mut self, arguments: &[NodeId]) -> Option<()> {
        if self.frame.loops.first().is_none_or(|outermost| outermost.start.is_some()) {
            return Some(());
        }
        let mut edge = self.take_edge(true)?;
        edge.registers[..arguments.len()].copy_from_slice(arguments);
        self.frame.loops[0].back_edges.push(edge);
        None
    }
}
