//! Monotonic casts and uses, which go by the state in a value's header as others go by its tag.

use super::Builder;
use super::casts::Owner;
use super::guards::{Case, Otherwise};
use crate::ir::{NodeId, Op, Type};
use kafkavm_bytecode::Access;
use kafkavm_runtime::native::Speculation;
use kafkavm_runtime::{Cast, Tag};

/// The most states of one class that a cast is specialized for.
const MOST_CASES: usize = 4;

impl Builder<'_> {
    /// Whether an access may find a value in more than one state.
    pub(super) fn may_have_state(&self, value: NodeId, access: Access) -> bool {
        self.planner.refines()
            && access != Access::Static
            && self.known_case(value).is_none_or(|case| self.planner.is_refinable(case.tag))
    }

    /// The value as an access sees it.
    pub(super) fn current(&mut self, value: NodeId, access: Access) -> NodeId {
        if self.may_have_state(value, access) { self.emit(Op::Current, Type::Any, &[value]) } else { value }
    }

    /// As [`Self::current`], for an access that only serves these cases.
    pub(super) fn current_among(&mut self, value: NodeId, access: Access, cases: &[Case]) -> NodeId {
        let is_needed = cases.iter().any(|case| self.planner.is_refinable(case.tag));
        if is_needed { self.current(value, access) } else { value }
    }

    /// Carries out a [`kafkavm_runtime::Plan::Refine`] on a value of this class. An array's items are left to the run time.
    pub(super) fn refine_value(
        &mut self,
        value: NodeId,
        class: Tag,
        cast: Cast,
        owner: Option<Owner>,
    ) -> Option<NodeId> {
        let key = if owner.is_some() { self.planner.unlabelled(cast) } else { cast };
        let seen = self.planner.states_seen_by(key).filter(|tags| !tags.megamorphic);
        let mut cases = seen.map_or(Vec::new(), Case::seen);
        cases.retain(|case| self.planner.classes[case.tag].base == class);
        if self.settings.speculation == Speculation::None || !(1..=MOST_CASES).contains(&cases.len()) {
            self.recast(value, cast, owner);
            return Some(value);
        }
        let current = self.emit(Op::Current, Type::Any, &[value]);
        self.switch(current, &cases, Otherwise::Exit, |builder, current, case| {
            let before = case?.tag;
            match builder.planner.state_after(before, cast) {
                Some(after) if after == before => {}
                // A state holds the labels of its casts.
                Some(after) if owner.is_none() => {
                    let object = builder.payload(current, before);
                    builder.store(Op::SetState(after), &[object]);
                }
                _ => drop(builder.recast(value, cast, owner)),
            }
            Some(value)
        })
    }
}
