//! Turns the finished sets into what a run relies on.

use super::conditions::Property;
use super::flow::{Analysis, CastSite};
use super::members::Members;
use super::{Arrays, Proofs};
use crate::{Slot, Tag};
use kafkavm_bytecode::{Access, Kind, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

impl Analysis<'_> {
    /// Gives nothing if the steps run out.
    pub fn prove(mut self) -> Option<Proofs> {
        self.solve()?;
        let (wrapped, guarding) = self.wrapped_members()?;
        let mut proofs = Proofs {
            tags_results: self.tags_results,
            narrowed: std::mem::take(&mut self.narrowed),
            tuple_layouts: self.shared_layouts(&wrapped)?,
            wrapperless: wrapped
                .iter()
                .all(|member| self.subject.classes[self.tag(member)].kind == Kind::Tuple),
            guarding,
            wrapped_types: Some(self.wrapped_types(&wrapped)),
            ..Proofs::default()
        };
        if self.wraps {
            self.find_unwrapped_classes(&wrapped, &mut proofs);
        }
        let unboxed = self.unboxed_items(&wrapped)?;
        self.add_twins(&wrapped, &unboxed, &mut proofs);
        self.unbox_fields(&wrapped, &mut proofs)?;
        self.find_tags(&wrapped, &mut proofs)?;
        self.find_idle_casts(&wrapped, &mut proofs)?;
        self.find_receivers(&mut proofs)?;
        self.decide_tests(&mut proofs)?;
        Some(proofs)
    }

    fn find_unwrapped_classes(&self, wrapped: &Members, proofs: &mut Proofs) {
        proofs.unwrapped = vec![true; self.first_sequence() as usize];
        wrapped.iter().for_each(|member| proofs.unwrapped[self.tag(member).0 as usize] = false);
        // A rebuilt tuple takes the class of the type that it is cast to, so all the classes of its length go alike.
        let rebuilt = self.rebuilt_lengths();
        for class in self
            .subject
            .classes
            .bases()
            .filter(|&it| self.tuple_length(it).is_some_and(|it| rebuilt.contains(&it)))
        {
            proofs.unwrapped[class.0 as usize] = false;
        }
    }

    /// Arrays get a class of their own where they are unboxed, or where only others of their type need wrappers.
    fn add_twins(&self, wrapped: &Members, unboxed: &FxHashMap<u32, Slot>, proofs: &mut Proofs) {
        let mut twins = FxHashMap::default();
        for member in self.all_members().filter(|&member| !wrapped.contains(member)) {
            let Some(sequence) = self.sequence(member) else { continue };
            let slot = unboxed.get(&member).copied();
            if slot.is_none() && (!self.wraps || proofs.is_unwrapped(sequence.tag)) {
                continue;
            }
            let slot = slot
                .or(self.subject.classes.item_slot(sequence.tag))
                .expect("tuples of one class fare alike");
            let twin = *twins.entry((sequence.tag, slot)).or_insert_with(|| {
                proofs.twinned.push((sequence.tag, slot));
                proofs.unwrapped.extend(self.wraps.then_some(true));
                Tag(u64::from(self.first_sequence()) + proofs.twinned.len() as u64 - 1)
            });
            proofs.classes_made.insert(sequence.place.expect("one with no place goes with its class"), twin);
        }
    }

    /// The class of a member's bare values, which may be a twin.
    pub fn class_of(&self, member: u32, proofs: &Proofs) -> Tag {
        let made = self.sequence(member).and_then(|it| proofs.classes_made.get(&it.place?).copied());
        made.unwrap_or(self.tag(member))
    }

    fn find_idle_casts(&mut self, wrapped: &Members, proofs: &mut Proofs) -> Option<()> {
        let mut needed = FxHashSet::default();
        for CastSite { instruction, label, values, target, stays_bare } in std::mem::take(&mut self.casts) {
            // The sets do not follow which class a structural cast leaves a value tuple in.
            let may_rebuild = !self.wraps && self.subject.types.value_parts(target).is_some();
            if !may_rebuild
                && self.all_pass(values, target)?
                && (stays_bare || self.sets.members(values).among(wrapped).is_empty())
            {
                proofs.idle_casts.extend(instruction);
                proofs.idle_labels.extend(label);
            } else {
                needed.extend(label);
            }
        }
        proofs.idle_labels.retain(|label| !needed.contains(label));
        Some(())
    }

    fn decide_tests(&mut self, proofs: &mut Proofs) -> Option<()> {
        for (instruction, values, ty) in std::mem::take(&mut self.tests) {
            let values = self.sets.members(values).clone();
            let passing = self.members_having(&values, Property::Is(ty), true)?;
            proofs.outcomes.insert(instruction, [passing != values, !passing.is_empty()]);
        }
        Some(())
    }

    fn find_receivers(&mut self, proofs: &mut Proofs) -> Option<()> {
        let subject = self.subject;
        let classes = Members::from_iter(0..self.first_sequence());
        let mut receivers = FxHashMap::default();
        for (instruction, set, slot) in std::mem::take(&mut self.accesses) {
            let mut tags = self.sets.members(set).among(&classes);
            let sequences = self.sets.members(set).without(&classes);
            self.sets.spend(tags.words() + sequences.len())?;
            let mut arrays = Members::default();
            let mut is_foreign = false;
            let mut is_direct = true;
            let (function, pc) = instruction;
            let access = subject.program.functions[function].code[pc as usize].access();
            for member in sequences.iter() {
                let (class, own) = (self.class_of(member, proofs), &subject.classes[self.tag(member)]);
                let twin =
                    class.index().checked_sub(self.first_sequence()).map(|it| proofs.twinned[it as usize].1);
                let held_in = twin.or(subject.classes.item_slot(own.base));
                let is_monotonic = subject.policy.is_monotonic(subject.types, own.ty);
                let is_bare = proofs.is_unwrapped(class) || !self.wraps;
                is_foreign |=
                    held_in.zip(slot).is_some_and(|(own, slot)| own != slot) && (is_bare || is_monotonic);
                // A dynamic store checks an item against any other type.
                let takes_all = self.wraps || subject.types.element(own.ty) == Some(TypeId::ANY);
                is_direct &= is_bare && takes_all && own.kind == Kind::Array && !is_monotonic;
                arrays.insert(class.index());
            }
            tags.add_all(&arrays);
            let only =
                arrays.iter().next().filter(|_| tags.len() == 1).map(|class| Arrays::Only(Tag(class.into())));
            if is_foreign {
                proofs.arrays.insert(instruction, only.unwrap_or(Arrays::Foreign));
            } else if let (Some(only), Some(Access::Dynamic(..)), true) = (only, access, is_direct) {
                proofs.arrays.insert(instruction, only);
            }
            receivers.insert(instruction, tags);
        }
        proofs.receivers = Some(receivers);
        Some(())
    }
}
