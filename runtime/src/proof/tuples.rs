//! Decides which tuples need never be rebuilt.
//!
//! A cast rebuilds a tuple to check its parts, and to hold them as the new type does. Where no part can fail or
//! needs a wrapper, only the second reason is left. That goes too if all tuples of one length share a layout,
//! which is chosen for the values that reach each part. Their casts then only check the length.

use super::flow::Analysis;
use super::members::Members;
use crate::{Slot, Tag};
use kafkavm_bytecode::Kind;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

impl Analysis<'_> {
    pub fn tuple_length(&self, class: Tag) -> Option<usize> {
        let classes = self.subject.classes;
        (classes[class].kind == Kind::Tuple).then(|| classes.parts(class).len())
    }

    pub fn rebuilt_lengths(&self) -> FxHashSet<usize> {
        self.views.wrapped.iter().filter_map(|member| self.tuple_length(self.tag(member))).collect()
    }

    /// Typed code finds a part by the tuple's static type, so if one is rebuilt, all of its length are.
    pub fn rebuild_by_length(&mut self) {
        let lengths = self.rebuilt_lengths();
        for member in self.all_members().filter(|_| !lengths.is_empty()) {
            if self.tuple_length(self.tag(member)).is_some_and(|length| lengths.contains(&length)) {
                self.views.wrapped.insert(member);
            }
        }
    }

    pub fn shared_layouts(&mut self, wrapped: &Members) -> Option<Vec<Box<[Slot]>>> {
        // By length, with no slot yet for a part that nothing has reached.
        let mut layouts = BTreeMap::<usize, Vec<Option<Slot>>>::new();
        for member in self.all_members().filter(|&member| !wrapped.contains(member)) {
            let length =
                self.tuple_length(self.tag(member)).filter(|it| self.views.converted_lengths.contains(it));
            let Some((length, tuple)) = length.zip(self.sequence(member)) else { continue };
            let mut steps = 0;
            for (slot, part) in
                layouts.entry(length).or_insert_with(|| vec![None; length]).iter_mut().zip(&tuple.parts)
            {
                for value in self.sets.members(part.held).iter() {
                    let own = self.slot_for(value, wrapped);
                    *slot = Some(if slot.is_none_or(|shared| shared == own) { own } else { Slot::Any });
                    steps += 1;
                }
            }
            self.sets.spend(steps)?;
        }
        Some(
            layouts
                .into_values()
                .map(|slots| slots.into_iter().map(|it| it.unwrap_or(Slot::Any)).collect())
                .collect(),
        )
    }

    /// The narrowest slot for a member's values. A wrapper takes no allocation in an `any`.
    pub fn slot_for(&self, member: u32, wrapped: &Members) -> Slot {
        let class = &self.subject.classes[self.tag(member)];
        if wrapped.contains(member) && class.kind != Kind::Tuple {
            Slot::Any
        } else if class.kind == Kind::Object {
            Slot::Pointer
        } else {
            self.subject.slot(class.ty)
        }
    }
}
