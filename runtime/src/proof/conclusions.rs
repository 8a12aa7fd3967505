//! Turns the finished sets into what a run relies on.

use super::conditions::Property;
use super::flow::{Analysis, CastSite};
use super::members::Members;
use super::{ForeignArrays, Proofs};
use crate::Tag;
use kafkavm_bytecode::Kind;
use rustc_hash::{FxHashMap, FxHashSet};

impl Analysis<'_> {
    /// Gives nothing if the steps run out.
    pub fn prove(mut self) -> Option<Proofs> {
        self.solve()?;
        let wrapped = self.wrapped_members()?;
        let mut proofs = Proofs {
            tags_results: self.tags_results,
            narrowed: std::mem::take(&mut self.narrowed),
            tuple_layouts: self.shared_layouts(&wrapped)?,
            wrapperless: wrapped
                .iter()
                .all(|member| self.subject.classes[self.tag(member)].kind == Kind::Tuple),
            ..Proofs::default()
        };
        if self.wraps {
            self.find_unwrapped_classes(&wrapped, &mut proofs);
        }
        self.find_idle_casts(&wrapped, &mut proofs)?;
        self.find_receivers(&mut proofs)?;
        self.decide_tests(&mut proofs)?;
        Some(proofs)
    }

    /// Where only some places make arrays of a type that need wrappers, the others get a class of their own.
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
        let mut twins = FxHashMap::default();
        for member in self.all_members().filter(|&member| !wrapped.contains(member)) {
            let Some(sequence) = self.sequence(member).filter(|it| !proofs.is_unwrapped(it.tag)) else {
                continue;
            };
            let twin = *twins.entry(sequence.tag).or_insert_with(|| {
                proofs.twinned.push(sequence.tag);
                proofs.unwrapped.push(true);
                Tag(proofs.unwrapped.len() as u64 - 1)
            });
            proofs.classes_made.insert(sequence.place.expect("one with no place goes with its class"), twin);
        }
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
            if self.members_having(&values, Property::Is(ty), true)?.is_empty() {
                proofs.failing_tests.insert(instruction);
            }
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
            let mut foreign = None;
            for sequence in sequences.iter().filter_map(|member| self.sequence(member)) {
                let class = sequence
                    .place
                    .and_then(|place| proofs.classes_made.get(&place).copied())
                    .unwrap_or(sequence.tag);
                let holds_otherwise =
                    subject.classes.item_slot(sequence.tag).zip(slot).is_some_and(|(own, slot)| own != slot);
                let is_bare = proofs.is_unwrapped(class)
                    || subject.policy.is_monotonic(subject.types, subject.classes[sequence.tag].ty);
                foreign = foreign.or((holds_otherwise && is_bare).then_some(class));
                arrays.insert(class.index());
            }
            tags.add_all(&arrays);
            if let Some(class) = foreign {
                let arrays =
                    if tags.len() == 1 { ForeignArrays::Only(class) } else { ForeignArrays::Several };
                proofs.foreign_arrays.insert(instruction, arrays);
            }
            receivers.insert(instruction, tags);
        }
        proofs.receivers = Some(receivers);
        Some(())
    }
}
