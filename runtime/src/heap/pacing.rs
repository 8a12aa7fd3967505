//! Decides when the old generation is collected, and how much of that each collection does.

use super::Heap;
use std::time::{Duration, Instant};

const FIRST_MAJOR_AT: usize = 8 << 20;
/// With short pauses, an old generation of up to this size is still marked in one.
const MARKED_AT_ONCE: usize = 2 << 20;
/// Marking goes this many times as fast as the heap grows, so the heap grows by an eighth while it lasts.
const MARKING_RATE: usize = 8;
/// The bytes that one collection marks.
const STEP: std::ops::RangeInclusive<usize> = 1 << 20..=4 << 20;
/// An eden that holds no more than the longest step pays for.
const EDEN_WHILE_MARKING: usize = *STEP.end() / MARKING_RATE;

/// The most that the tables' allowance grows to. A program may make new wrapper classes for ever.
const LARGEST_ALLOWANCE: usize = 32 << 20;

/// How much a collection is asked to do. Each collects the nursery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    AsNeeded,
    /// It marks for about this long, if a major collection is under way or near.
    For(Duration),
    /// It frees all that is dead.
    Full,
}

/// What a collection does about the old generation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Work {
    None,
    /// It marks this many bytes, or until that time.
    Step(usize, Option<Instant>),
    /// It marks all, from the roots alone.
    Whole,
}

#[derive(Default)]
pub(super) struct Pacing {
    /// What the last major collection found alive, apart from what was promoted while it marked.
    live: usize,
    next_major: usize,
    /// What the roots cost the last major collection, as if they were bytes of the heap.
    pub root_bytes: usize,
    /// The heap's size when marking started, and the bytes that have been marked since.
    started_at: usize,
    pub marked: usize,
}

impl Heap {
    pub(super) fn major_is_due(&self) -> bool {
        let allowance = self.table_bytes.min(self.table_allowance);
        self.is_nearly_full() || self.settled_bytes() > self.pacing.next_major + allowance
    }

    /// Tables that fill the heap by themselves are likely to do so again, with what a sweep has just forgotten.
    pub(crate) fn note_sweep_of_tables(&mut self) {
        if self.table_bytes > self.table_allowance + FIRST_MAJOR_AT / 2 {
            self.table_allowance = self.table_allowance.max((2 * self.table_bytes).min(LARGEST_ALLOWANCE));
        }
    }

    fn is_nearly_full(&self) -> bool {
        self.retained_bytes() > self.budget().saturating_sub(self.eden_size)
    }

    /// Without what a minor collection is likely to free.
    fn settled_bytes(&self) -> usize {
        self.retained_bytes() - self.young_large.bytes() - self.host_objects.fresh_bytes()
    }

    pub(super) fn choose_work(&mut self, effort: Effort) -> Work {
        let Pacing { live, next_major, .. } = self.pacing;
        let has_fallen_behind = self.marking.is_some() && self.settled_bytes() > 2 * next_major;
        if effort == Effort::Full || self.promotion_failed || self.is_nearly_full() || has_fallen_behind {
            return Work::Whole;
        }
        let is_near = self.settled_bytes() > live + (next_major - live) / 2;
        if let Effort::For(time) = effort
            && (is_near || self.marking.is_some())
        {
            return self.step(|_| Work::Step(usize::MAX, Instant::now().checked_add(time)));
        }
        if self.options.stress && !self.major_is_due() {
            return self.stressful_work();
        }
        let is_small = self.old.bytes() + self.large.bytes() <= MARKED_AT_ONCE;
        match self.marking {
            None if !self.major_is_due() => Work::None,
            None if is_small || !self.options.short_pauses => Work::Whole,
            _ => self.step(|owed| Work::Step(owed.clamp(*STEP.start(), *STEP.end()), None)),
        }
    }

    /// Whole collections, and cycles of a few steps, by turns.
    fn stressful_work(&mut self) -> Work {
        let some = self.retained_bytes() / 8 + 1;
        match self.collections() % 32 {
            _ if self.marking.is_some() => Work::Step(some, None),
            15 => self.step(|_| Work::Step(some, None)),
            31 => Work::Whole,
            _ => Work::None,
        }
    }

    /// `work` is told how far marking has fallen behind the heap's growth.
    fn step(&mut self, work: impl FnOnce(usize) -> Work) -> Work {
        if self.marking.is_none() {
            (self.pacing.started_at, self.pacing.marked) = (self.settled_bytes(), 0);
        }
        let grown = self.settled_bytes().saturating_sub(self.pacing.started_at);
        work((MARKING_RATE * grown).saturating_sub(self.pacing.marked))
    }

    /// A major collection waits for new bytes in proportion to its work, so each byte pays a constant share.
    /// With short pauses it waits for fewer, since a host has other uses for its memory.
    pub(super) fn plan_next_major(&mut self, was_whole: bool) {
        let retained = self.settled_bytes();
        let live =
            if was_whole { retained } else { retained.min(self.pacing.marked + self.unmarked_bytes()) };
        let mut growth = live + self.pacing.root_bytes;
        if self.options.short_pauses {
            let half_of_the_room = self.budget().saturating_sub(live) / 2;
            growth = (growth / 4).max(growth.min(FIRST_MAJOR_AT)).min(half_of_the_room.max(growth / 16));
        }
        let next_major = (live + growth).max(retained + growth / 4).max(FIRST_MAJOR_AT);
        self.pacing = Pacing { live, next_major, ..self.pacing };
        self.old.trim(next_major - retained + self.eden_size);
    }

    /// What is retained outside the objects that marking scans.
    fn unmarked_bytes(&self) -> usize {
        self.settled_bytes() - self.old.bytes() - self.large.bytes()
    }

    pub(super) fn eden_in_use(&self) -> usize {
        if self.marking.is_some() { self.eden_size.min(EDEN_WHILE_MARKING) } else { self.eden_size }
    }
}
