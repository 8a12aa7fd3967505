//! A graph of growing sets, which hands each new member of a set once to each use of that set.

use super::members::Members;
use kafkavm_bytecode::{Table, id};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

id!(pub SetId);

/// A set takes this many steps to make, for the memory that it holds.
const STEPS_PER_SET: usize = 8;

struct Set<Use> {
    /// The members that `uses` have been given.
    settled: Members,
    fresh: Members,
    uses: Vec<Use>,
    /// Its one member, if it can have no other.
    only: Option<u32>,
}

pub struct Sets<Use> {
    sets: Table<SetId, Set<Use>>,
    constants: FxHashMap<u32, SetId>,
    /// The sets that have fresh members. Taking the oldest lets members gather, and travel together.
    growing: VecDeque<SetId>,
    new_uses: Vec<(SetId, Use)>,
    steps_left: usize,
}

impl<Use: Copy> Sets<Use> {
    pub fn new(steps: usize) -> Sets<Use> {
        Sets {
            sets: Table::default(),
            constants: FxHashMap::default(),
            growing: VecDeque::new(),
            new_uses: Vec::new(),
            steps_left: steps,
        }
    }

    /// Gives nothing once the steps have run out. The sets are then incomplete.
    pub fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left = self.steps_left.saturating_sub(steps);
        (self.steps_left > 0).then_some(())
    }

    /// Pays for a pass over `members`.
    pub fn spend_on(&mut self, members: &Members) -> Option<()> {
        self.spend(1 + members.words())
    }

    pub fn empty(&mut self) -> SetId {
        self.spend(STEPS_PER_SET);
        self.sets.push(Set {
            settled: Members::default(),
            fresh: Members::default(),
            uses: Vec::new(),
            only: None,
        })
    }

    /// The set of just this member. What is added to it is ignored.
    pub fn constant(&mut self, member: u32) -> SetId {
        self.constants.get(&member).copied().unwrap_or_else(|| {
            let id = self.empty();
            (self.sets[id].settled, self.sets[id].only) = (Members::from_iter([member]), Some(member));
            *self.constants.entry(member).or_insert(id)
        })
    }

    pub fn only(&self, id: SetId) -> Option<u32> {
        self.sets[id].only
    }

    /// Complete once [`Sets::next`] has nothing left.
    pub fn members(&self, id: SetId) -> &Members {
        &self.sets[id].settled
    }

    pub fn add(&mut self, id: SetId, members: &Members) {
        let set = &mut self.sets[id];
        let new = members.without(&set.settled);
        if set.only.is_none() && !new.is_empty() {
            self.growing.extend(set.fresh.is_empty().then_some(id));
            self.steps_left = self.steps_left.saturating_sub(set.fresh.add_all(&new));
        }
    }

    pub fn watch(&mut self, id: SetId, by: Use) {
        self.spend(1);
        self.new_uses.push((id, by));
    }

    /// Some uses, and members that they have not been given yet.
    pub fn next(&mut self) -> Option<(Vec<Use>, Members)> {
        while let Some((id, by)) = self.new_uses.pop() {
            let set = &mut self.sets[id];
            set.uses.extend(set.only.is_none().then_some(by));
            if !set.settled.is_empty() {
                return Some((vec![by], set.settled.clone()));
            }
        }
        let set = &mut self.sets[self.growing.pop_front()?];
        self.steps_left = self.steps_left.saturating_sub(set.settled.add_all(&set.fresh));
        Some((set.uses.clone(), std::mem::take(&mut set.fresh)))
    }
}
