//! The casts that wait for a call's result: where they can go in line, and where they need a frame.

use super::calls::CallSite;
use super::{Builder, Continuation, Wait};
use crate::ir::{End, NodeId};
use kafkavm_bytecode::{FunctionId, TypeId};
use kafkavm_runtime::{Cast, Operand, Plan, Selector, Slot, WrapperCast};

impl Continuation {
    /// Whether a call must give up the unit's own frame, lest a chain of tail calls fill the stack.
    pub fn must_leave(&self) -> bool {
        self.parent.is_none() && self.waiting.iter().all(|wait| wait.open)
    }
}

impl Builder<'_> {
    /// What becomes of a callee's result, which first meets its wrapper's cast if it has one.
    pub(super) fn continuation(&mut self, call: &CallSite, wrapper: Option<Wait>) -> Continuation {
        let Some(casts) = &call.tail else {
            let parent = Some(self.frame_state(true));
            return Continuation {
                waiting: wrapper.into_iter().collect(),
                parent,
                place: self.place(),
                handler: self.handler_state(),
                slot: self.slot(call.to),
            };
        };
        let own = casts.iter().map(|&cast| Wait { cast, owner: None, open: true });
        let below = &self.frame.continuation;
        Continuation {
            waiting: wrapper.into_iter().chain(own).chain(below.waiting.iter().copied()).collect(),
            ..*below
        }
    }

    /// Drops the casts that a tail call of `callee` adds, if together they can do nothing to its result.
    pub(super) fn drop_idle_casts(&mut self, callee: FunctionId, continuation: &mut Continuation) {
        let added = continuation.waiting.len() - self.frame.continuation.waiting.len();
        let waits: Vec<_> =
            continuation.waiting[..added].iter().map(|&wait| Wait { owner: None, ..wait }).collect();
        if !self.returns_as(callee, self.planner.slot(self.program.functions[self.frame.function].result))
            || waits.iter().any(|wait| !wait.open || self.planner.depends_on_merging(wait.cast))
        {
            return;
        }
        if self.result_passes(callee, &waits) || self.merged(&waits) == Some(Cast::IDENTITY) {
            continuation.waiting.drain(..added);
        }
    }

    /// Drops all the casts that wait on a tail call of `callee`, if its result is known to pass them.
    pub(super) fn drop_passed_casts(&mut self, callee: FunctionId, continuation: &mut Continuation) {
        if self.returns_as(callee, continuation.slot) && self.result_passes(callee, &continuation.waiting) {
            continuation.waiting.clear();
        }
    }

    /// Whether a result of `callee` that suits `slot` can be taken as it is. A scalar always comes with its tag.
    fn returns_as(&self, callee: FunctionId, slot: Slot) -> bool {
        let slots = [self.planner.slot(self.program.functions[callee].result), slot]
            .map(|it| self.planner.returned(it));
        slots[0] == slots[1] || slots.contains(&Slot::Any) && !slots.contains(&Slot::Pointer)
    }

    fn result_passes(&mut self, callee: FunctionId, waits: &[Wait]) -> bool {
        self.tables.results.tag(self.planner, callee).is_some_and(|tag| {
            waits.iter().all(|wait| {
                wait.open
                    && !self.planner.depends_on_merging(wait.cast)
                    && self.planner.plan(tag, wait.cast) == Some(Plan::Retag(tag))
            })
        })
    }

    /// All the waiting casts as one, if they are known and merge.
    pub(super) fn merged(&mut self, waiting: &[Wait]) -> Option<Cast> {
        let merged = waiting.iter().rev().try_fold(Cast::IDENTITY, |outer, wait| {
            self.planner.merge(wait.cast, outer).filter(|_| wait.open && wait.owner.is_none())
        })?;
        self.data.casts.insert(merged);
        Some(merged)
    }

    /// Whether the waiting casts can be applied in their turn or merged now, with the interpreter's outcome.
    pub(super) fn casts_fit_in_line(&mut self, callee: FunctionId, continuation: &Continuation) -> bool {
        let recurs = self.tables.summary(self.planner, callee).recurs;
        let sensitive = continuation
            .waiting
            .iter()
            .filter(|wait| wait.open && self.planner.depends_on_merging(wait.cast));
        match sensitive.count() {
            0 => !(recurs && continuation.must_leave()) || self.merged(&continuation.waiting).is_some(),
            1 => !recurs && !continuation.must_leave(),
            _ => false,
        }
    }

    /// The interpreter merges these too, so it is their merger that has feedback.
    fn with_neighbours_merged(&mut self, waiting: &[Wait]) -> Vec<Wait> {
        let mut joined: Vec<Wait> = Vec::new();
        for &wait in waiting {
            let pair = joined.last().map(|&inner| [inner, wait]);
            let pair = pair.filter(|pair| !pair.iter().any(|it| self.planner.depends_on_merging(it.cast)));
            match pair.and_then(|pair| self.merged(&pair)) {
                Some(cast) => *joined.last_mut().expect("it is one of the pair") = Wait { cast, ..wait },
                None => joined.push(wait),
            }
        }
        joined
    }

    /// Takes a function's result through the casts that wait for it.
    pub(super) fn apply_waiting(&mut self, mut value: NodeId, continuation: &Continuation) -> Option<NodeId> {
        let waiting = self.with_neighbours_merged(&continuation.waiting);
        for (index, wait) in waiting.iter().enumerate() {
            self.returning =
                Some((value, Continuation { waiting: waiting[index..].to_vec(), ..*continuation }));
            let convert = |builder: &mut Self| match wait.owner {
                Some((wrapper, method @ Selector::Named(_, signature))) => {
                    let outer =
                        builder.planner.types.signature(signature).map_or(TypeId::ANY, |it| it.result);
                    builder.cross(value, outer, wrapper, (method, Operand::Result))
                }
                owner => {
                    let owner =
                        owner.map(|(wrapper, method)| (wrapper, WrapperCast::of(method, Operand::Result)));
                    builder.cast(value, wait.cast, owner)
                }
            };
            let outcome =
                if self.program.has_handlers { self.expecting_errors(convert) } else { convert(self) };
            self.returning = None;
            value = outcome?;
        }
        Some(value)
    }

    /// Ends a function with this result.
    pub(super) fn deliver<T>(&mut self, value: NodeId, continuation: Continuation) -> Option<T> {
        let value = self.apply_waiting(value, &continuation)?;
        if continuation.parent.is_some() {
            let edge = self.take_edge(false)?;
            self.returns.push((edge, value));
        } else {
            let slot = self.planner.returned(continuation.slot);
            let held = self.hold(value, slot);
            self.end_block(End::Return(held, slot));
        }
        None
    }
}
