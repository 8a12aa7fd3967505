//! Frees the records of dead values, after a major collection.
//!
//! A live value may have been read from a dead one, whose conversions can still be suspects. Such a *ghost* is
//! eliminated as a state of an automaton is: each link to it is joined with each link from it. The cheapest go first.
//!
//! A ghost with many links both ways is *stubborn*, since to eliminate it may add links. Those are left until they have
//! doubled, and may then add as many links as they have. So records never outgrow what was recorded, and do not pile up.

use super::links::{Link, Links, Record};
use super::relations::{Relation, Relations};
use super::{History, SOURCE};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

struct Ghosts<'h> {
    history: &'h mut History,
    /// Whether each record is a live value's, or waits on a call.
    is_kept: Vec<bool>,
    /// For each ghost, the other records that link to it. The relations here mean nothing.
    readers: Vec<Links>,
}

impl History {
    pub(super) fn compact(&mut self) {
        let mut is_kept = vec![false; self.records.len()];
        is_kept[SOURCE.index()] = true;
        self.each_root(|record| is_kept[record.index()] = true);
        let readers = is_kept.iter().map(|_| Links::default()).collect();
        let mut ghosts = Ghosts { history: self, is_kept, readers };
        let all = ghosts.find();
        let mut stubborn = ghosts.eliminate_within(all, 0);
        let links = ghosts.links_of(&stubborn);
        if links > 2 * ghosts.history.stubborn_links {
            stubborn = ghosts.eliminate_within(stubborn, links);
            ghosts.history.stubborn_links = ghosts.links_of(&stubborn);
        }
        let mut is_kept = ghosts.is_kept;
        stubborn.iter().for_each(|ghost| is_kept[ghost.index()] = true);
        self.renumber(&is_kept);
    }

    fn each_root(&mut self, mut visit: impl FnMut(&mut Record)) {
        self.young.values_mut().chain(self.old.values_mut()).for_each(&mut visit);
        self.waits.iter_mut().filter_map(|wait| wait.inner.as_mut()).for_each(&mut visit);
        self.waiting_links().for_each(|link| visit(&mut link.holder));
    }

    fn waiting_links(&mut self) -> impl Iterator<Item = &mut Link> {
        self.waits.iter_mut().filter_map(|wait| wait.link.as_mut()).chain(self.failing.iter_mut().flatten())
    }

    /// Keeps these records, which link only to each other, and the relations that they use.
    fn renumber(&mut self, is_kept: &[bool]) {
        let mut records = Vec::new();
        let numbers: Vec<Record> = is_kept
            .iter()
            .map(|&is_kept| if is_kept { Record::add_to(&mut records) } else { SOURCE })
            .collect();
        let former = std::mem::replace(&mut self.relations, Relations::new());
        let mut relations = Relations::new();
        let mut moved = FxHashMap::default();
        let mut moving = |relation| {
            *moved.entry(relation).or_insert_with(|| relations.intern(former.edges(relation).to_vec()))
        };

        self.link_count = 0;
        let kept =
            std::mem::take(&mut self.records).into_iter().zip(is_kept).filter(|&(_, &is_kept)| is_kept);
        for ((links, _), renumbered) in kept.zip(&mut records) {
            self.link_count += links.count();
            for Link { holder, relation } in links.iter() {
                renumbered
                    .add(Link { holder: numbers[holder.index()], relation: moving(relation) }, |_, it| it);
            }
        }
        self.each_root(|record| *record = numbers[record.index()]);
        self.waiting_links().for_each(|link| link.relation = moving(link.relation));
        self.steps.values_mut().for_each(|step| step.interned = None);
        self.records = records;
        self.relations = relations;
    }
}

impl Ghosts<'_> {
    /// Lists the dead records that kept ones lead to, and fills in their readers.
    fn find(&mut self) -> Vec<Record> {
        let mut ghosts = Vec::new();
        let kept = (0..).map(Record).zip(&self.is_kept).filter(|&(_, &is_kept)| is_kept);
        let mut pending: Vec<Record> = kept.map(|(record, _)| record).collect();
        while let Some(record) = pending.pop() {
            for Link { holder, .. } in self.history.records[record.index()].iter() {
                if self.is_kept[holder.index()] || holder == record {
                    continue;
                }
                if self.readers[holder.index()].count() == 0 {
                    ghosts.push(holder);
                    pending.push(holder);
                }
                add_reader(&mut self.readers[holder.index()], record);
            }
        }
        ghosts
    }

    /// How many links lead to a ghost, and how many from it.
    fn degrees(&self, ghost: Record) -> (usize, usize) {
        (self.readers[ghost.index()].count(), self.history.records[ghost.index()].count())
    }

    fn links_of(&self, ghosts: &[Record]) -> usize {
        ghosts.iter().map(|&ghost| self.degrees(ghost)).map(|(readers, holders)| readers + holders).sum()
    }

    fn cost(&self, ghost: Record) -> usize {
        let (readers, holders) = self.degrees(ghost);
        readers * holders
    }

    /// Adds no more links than `allowance` and those that it removes, and gives the ghosts that are left.
    fn eliminate_within(&mut self, ghosts: Vec<Record>, mut allowance: usize) -> Vec<Record> {
        let mut queue: BinaryHeap<_> =
            ghosts.into_iter().map(|ghost| Reverse((self.cost(ghost), ghost))).collect();
        let mut left = Vec::new();
        while let Some(Reverse((earlier_cost, ghost))) = queue.pop() {
            let cost = self.cost(ghost);
            let removed = self.links_of(&[ghost]);
            if cost > earlier_cost {
                queue.push(Reverse((cost, ghost)));
            } else if cost > removed + allowance {
                left.push(ghost);
            } else {
                allowance -= self.eliminate(ghost).saturating_sub(removed);
            }
        }
        left
    }

    /// Gives the number of links that it adds.
    fn eliminate(&mut self, ghost: Record) -> usize {
        let History { records, relations, .. } = &mut *self.history;
        let mut links = std::mem::take(&mut records[ghost.index()]);
        let cycle = links.remove(ghost).unwrap_or(Relation::EMPTY);
        let readers = std::mem::take(&mut self.readers[ghost.index()]);
        let readers: Vec<(Record, Relation)> = (readers.iter())
            .filter_map(|Link { holder: reader, .. }| Some((reader, records[reader.index()].remove(ghost)?)))
            .collect();
        let mut added = 0;
        for Link { holder, relation } in links.iter() {
            self.readers[holder.index()].remove(ghost);
            let to_ghost =
                if cycle == Relation::EMPTY { relation } else { relations.repeating(relation, cycle) };
            for &(reader, from_ghost) in &readers {
                let relation = relations.sequence(to_ghost, from_ghost);
                if relation != Relation::EMPTY
                    && records[reader.index()]
                        .add(Link { holder, relation }, |old, new| relations.union(old, new))
                {
                    added += 1;
                    if !self.is_kept[holder.index()] && holder != reader {
                        add_reader(&mut self.readers[holder.index()], reader);
                    }
                }
            }
        }
        added
    }
}

fn add_reader(readers: &mut Links, reader: Record) {
    readers.add(Link { holder: reader, relation: Relation::EMPTY }, |_, it| it);
}
