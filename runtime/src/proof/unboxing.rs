//! Finds the places of type `any` that only ever hold one kind of value.
//!
//! Such a field or item is held as a typed one is. Its class keeps its type, so no cast or error can tell.

use super::flow::Analysis;
use super::members::Members;
use super::sets::SetId;
use super::{Origin, Proofs};
use crate::{Slot, Tag};
use kafkavm_bytecode::{Kind, Role, TypeId};
use rustc_hash::FxHashMap;

/// How the arrays of a group could all hold their items.
#[derive(Clone, Copy, PartialEq)]
enum Items {
    None,
    In(Slot),
}

impl Items {
    fn with(self, other: Items) -> Items {
        match (self, other) {
            (Items::None, only) | (only, Items::None) => only,
            _ if self == other => self,
            _ => Items::In(Slot::Any),
        }
    }
}

impl Analysis<'_> {
    fn items_in(&mut self, set: SetId, wrapped: &Members) -> Option<Items> {
        let members = self.sets.members(set);
        let (count, slots) = (members.len(), members.iter().map(|it| Items::In(self.slot_for(it, wrapped))));
        let items = slots.fold(Items::None, Items::with);
        self.sets.spend(count / 8).map(|()| items)
    }

    pub fn unbox_fields(&mut self, wrapped: &Members, proofs: &mut Proofs) -> Option<()> {
        for ((class, index), set) in self.fields.clone() {
            let declared = &self.subject.program.classes[class];
            // The run time itself fills in the fields of errors.
            if declared.fields[index as usize].ty == TypeId::ANY
                && declared.role != Role::Error
                && let Items::In(slot) = self.items_in(set, wrapped)?
                && slot != Slot::Any
            {
                proofs.unboxed_fields.entry(Tag::of_class(class)).or_default().push((index, slot));
            }
        }
        Some(())
    }

    /// The slot for each `[any]` that can have a narrower one. Arrays that meet at a load or a store fare alike,
    /// so that no access gets more classes to tell apart.
    pub fn unboxed_items(&mut self, wrapped: &Members) -> Option<FxHashMap<u32, Slot>> {
        let subject = self.subject;
        let untyped = subject.classes.of_sequence(subject.classes.untyped_array);
        let has_room = 2 * self.first_sequence() <= Tag::FIRST_WRAPPER;
        if !has_room || subject.policy.is_monotonic(subject.types, subject.classes.untyped_array) {
            return Some(FxHashMap::default());
        }
        let arrays: Members =
            self.all_members().filter(|&it| self.sequence(it).is_some_and(|it| it.tag == untyped)).collect();
        let mut groups = Groups(self.all_members().collect());
        for index in 0..self.accesses.len() {
            let meeting = self.sets.members(self.accesses[index].1).among(&arrays);
            self.sets.spend(meeting.len())?;
            meeting.iter().reduce(|first, other| groups.join(first, other));
        }
        let mut items = FxHashMap::default();
        for array in arrays.iter() {
            let sequence = self.sequence(array)?;
            let own = match sequence.place.is_some() && !wrapped.contains(array) {
                true => self.items_in(sequence.parts[0].held, wrapped)?,
                false => Items::In(Slot::Any),
            };
            let shared = items.entry(groups.root(array)).or_insert(Items::None);
            *shared = shared.with(own);
        }
        let unboxed = arrays.iter().filter_map(|array| match items[&groups.root(array)] {
            Items::In(slot @ (Slot::Int | Slot::Float | Slot::Bool | Slot::Pointer)) => Some((array, slot)),
            _ => None,
        });
        Some(unboxed.collect())
    }

    /// Notes each result and parameter whose values all have one tag.
    pub fn find_tags(&mut self, wrapped: &Members, proofs: &mut Proofs) -> Option<()> {
        let subject = self.subject;
        for (origin, set) in std::mem::take(&mut self.origins) {
            let mut tags = self.sets.members(set).iter().map(|member| {
                let class = self.class_of(member, proofs);
                let bare = &subject.classes[self.tag(member)];
                // Casts may rebuild a tuple in another class.
                let may_change = wrapped.contains(member) || bare.kind == Kind::Tuple;
                (!may_change && !subject.policy.is_monotonic(subject.types, bare.ty)).then_some(class)
            });
            let first = tags.next().flatten();
            let others = first.map_or(0, |_| tags.take_while(|&tag| tag == first).count());
            if let Some(tag) = first.filter(|_| others + 1 == self.sets.members(set).len()) {
                proofs.tags.insert(origin, tag);
            }
            self.sets.spend(others / 8)?;
        }
        Some(())
    }

    pub fn note_origin(&mut self, origin: Origin, ty: TypeId, set: SetId) {
        if self.subject.classes.only_tag(ty).is_none() {
            self.origins.push((origin, set));
        }
    }
}

/// A union-find, with the parent of each member.
struct Groups(Vec<u32>);

impl Groups {
    fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    /// Gives the root of both.
    fn join(&mut self, first: u32, other: u32) -> u32 {
        let (first, other) = (self.root(first), self.root(other));
        self.0[other as usize] = first;
        first
    }
}
