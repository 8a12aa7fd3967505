//! Decides which members need wrappers, and for which of their arguments and results.
//!
//! A wrapper that keeps only those casts has few labels, and so few classes, whatever casts it has met.

use super::flow::Analysis;
use super::members::Members;
use super::sets::SetId;
use crate::{Operand, Tag};
use kafkavm_bytecode::TypeId;
use rustc_hash::{FxHashMap, FxHashSet};

/// A member's wrappers convert these values to or from a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Duty {
    pub member: u32,
    /// The method's place, and what the values are to it.
    pub at: (usize, Operand),
    pub values: SetId,
    pub ty: TypeId,
}

/// What the wrappers of one class must do.
#[derive(Default)]
pub struct Guarding {
    /// The casts of all other operands pass their values as they are.
    pub operands: FxHashSet<(usize, Operand)>,
    /// Whether an argument may be at fault: one of its own methods', or one of a value that it gives.
    pub blames_context: bool,
}

impl Analysis<'_> {
    /// The members that may fail a duty, or must wrap another in doing one, and what is known of their classes.
    pub fn wrapped_members(&mut self) -> Option<(Members, FxHashMap<Tag, Guarding>)> {
        let wrapped_anyway = self.views.wrapped.clone();
        let mut idle = Vec::new();
        let mut needed = Vec::new();
        for duty in std::mem::take(&mut self.views.duties) {
            if self.all_pass(duty.values, duty.ty)? { idle.push(duty) } else { needed.push(duty) }
        }
        let mut noted = 0;
        loop {
            needed[noted..].iter().for_each(|duty: &Duty| self.views.wrapped.insert(duty.member));
            noted = needed.len();
            let before = self.views.wrapped.clone();
            self.rebuild_by_length();
            self.wrap_by_class();
            self.sets.spend(self.all_members().len() + idle.len())?;
            needed.extend(idle.extract_if(.., |duty| self.meets(duty, &self.views.wrapped)));
            if needed.len() == noted && self.views.wrapped == before {
                let guarding = self.guarding(needed, &wrapped_anyway)?;
                return Some((before, guarding));
            }
        }
    }

    fn meets(&self, duty: &Duty, members: &Members) -> bool {
        !self.sets.members(duty.values).among(members).is_empty()
    }

    /// Leaves out the classes that have wrappers for another reason than their duties.
    fn guarding(
        &mut self,
        mut duties: Vec<Duty>,
        wrapped_anyway: &Members,
    ) -> Option<FxHashMap<Tag, Guarding>> {
        let mut classes: FxHashMap<_, _> =
            self.views.wrapped.iter().map(|it| (self.tag(it), Guarding::default())).collect();
        for duty in &duties {
            classes.entry(self.tag(duty.member)).or_default().operands.insert(duty.at);
        }
        let mut blaming = wrapped_anyway.clone();
        loop {
            self.sets.spend(duties.len())?;
            let found =
                duties.extract_if(.., |duty| duty.at.1 != Operand::Result || self.meets(duty, &blaming));
            let found: Members = found.map(|duty| duty.member).collect();
            if found.is_empty() {
                break;
            }
            blaming.add_all(&found);
        }
        blaming.iter().for_each(|member| classes.entry(self.tag(member)).or_default().blames_context = true);
        wrapped_anyway.iter().for_each(|member| drop(classes.remove(&self.tag(member))));
        Some(classes)
    }

    /// Arrays that a built-in function makes cannot be given another class, and so fare as the rest of theirs do.
    /// Nor can any, if the table of classes is nearly full.
    fn wrap_by_class(&mut self) {
        let has_room = 2 * self.first_sequence() <= Tag::FIRST_WRAPPER;
        let classes: FxHashSet<Tag> = self.views.wrapped.iter().map(|member| self.tag(member)).collect();
        for member in self.all_members() {
            if self
                .sequence(member)
                .is_some_and(|it| classes.contains(&it.tag) && (it.place.is_none() || !has_room))
            {
                self.views.wrapped.insert(member);
            }
        }
    }
}
