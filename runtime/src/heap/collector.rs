//! One collection: of the nursery, with whatever work on the old generation is due.

use super::marking::LiveEntries;
use super::pacing::{Effort, Work};
use super::{Heap, Layout, POISON, Tracer, out_of_memory};
use crate::Fault;
use std::ops::Range;

/// To scan a root takes about as long as to copy this many bytes.
const BYTES_PER_ROOT: usize = 32;

/// What the end of a major collection has found.
pub(crate) struct Major {
    pub live: LiveEntries,
    /// Whether it marked all at once, and so kept nothing that died meanwhile.
    pub was_whole: bool,
}

impl Heap {
    /// # Safety
    /// `roots` must report every value that is used afterwards, and `layouts` describe every class.
    pub(crate) unsafe fn collect(
        &mut self,
        layouts: &[Layout],
        effort: Effort,
        roots: impl FnOnce(&mut Tracer),
    ) -> Result<Option<Major>, Fault> {
        self.statistics = self.statistics();
        self.old.make_room(self.survivors.len()).map_err(out_of_memory)?;
        let work = self.choose_work(effort);
        let was_whole = work == Work::Whole;
        // The remembered set and the new large objects may be dead, so a whole collection goes by neither.
        let remembered = Some(self.take_remembered()).filter(|_| !was_whole).unwrap_or_default();
        let new_large = Some(self.large.take_new()).filter(|_| !was_whole).unwrap_or_default();
        let mut tracer = self.tracer(layouts, work, new_large);

        roots(&mut tracer);
        // SAFETY: remembered slots are in old objects, which are not freed yet, and then all roots are followed.
        unsafe {
            for (place, slot) in remembered.into_iter().map(Heap::slot_of) {
                tracer.scan_slot(place, slot, true);
            }
            tracer.trace();
            tracer.sweep_weak_objects();
        }
        let has_ended = tracer.has_marked_all();
        let Tracer { eden, aged, promoted_large, roots, marking, .. } = tracer;
        self.statistics.roots_scanned += roots as u64;
        let mut major = None;
        if has_ended {
            // SAFETY: all that is reachable has been copied or marked.
            unsafe { self.free_unmarked(was_whole) };
            self.pacing.root_bytes = BYTES_PER_ROOT * roots;
            self.statistics.major_collections += 1;
            self.set_marking(None);
            major = Some(Major { live: marking.live, was_whole });
        } else {
            self.statistics.minor_collections += 1;
            self.set_marking((work != Work::None).then_some(marking));
        }
        // SAFETY: all that is young and reachable has been copied or marked.
        unsafe { self.reuse_nursery([eden, aged], promoted_large, roots) };
        Ok(major)
    }

    /// Turns to the other survivor space.
    fn tracer<'a>(&'a mut self, layouts: &'a [Layout], work: Work, unscanned: Vec<u64>) -> Tracer<'a> {
        if work == Work::Whole && self.marking.take().is_some() {
            self.old.clear_marks();
            self.large.clear_marks();
        }
        let mut marking = self.marking.take().unwrap_or_default();
        marking.live.casts.clear();
        self.promotion_failed = false;
        let first_space = self.nursery_start + self.space_size;
        let next_space =
            if self.survivors.start == first_space { first_space + self.space_size } else { first_space };
        Tracer {
            layouts,
            work,
            major: work != Work::None && marking.is_drained(),
            marking,
            eden: self.nursery_start..self.top,
            aged: std::mem::replace(&mut self.survivors, next_space..next_space),
            scanned: next_space,
            promoted: Vec::new(),
            unscanned,
            promoted_large: 0,
            roots: 0,
            heap: self,
        }
    }

    pub(super) fn collections(&self) -> u64 {
        self.statistics.minor_collections + self.statistics.major_collections
    }

    /// # Safety
    /// Marking must just have ended.
    unsafe fn free_unmarked(&mut self, was_whole: bool) {
        if !was_whole {
            self.forget_slots_of_unmarked();
        }
        // SAFETY: the caller's contract.
        unsafe {
            self.large.sweep();
            self.old.free_unmarked(self.options.stress);
        }
        self.young_large.trim(&self.nursery);
    }

    /// # Safety
    /// A collection must just have emptied the `vacated` spaces, and promoted that many bytes of large objects.
    unsafe fn reuse_nursery(&mut self, vacated: [Range<usize>; 2], promoted_large: usize, roots: usize) {
        let work = self.survivors.len() + promoted_large + BYTES_PER_ROOT * roots;
        let share = if self.options.short_pauses { 32 } else { 4 };
        self.young_large.adapt(work, promoted_large, self.largest_eden.max(self.retained_bytes() / share));
        // SAFETY: the caller's contract.
        unsafe { self.young_large.sweep(promoted_large, self.options.stress) };
        if work > self.eden_size / 16 && !self.options.stress {
            self.eden_size = (2 * self.eden_size).min(self.largest_eden);
            if self.eden_size == 4 << 20 {
                self.nursery.expect_heavy_use();
            }
        }
        for vacated in vacated.into_iter().filter(|_| self.options.stress) {
            // SAFETY: nothing lives there now.
            unsafe { (vacated.start as *mut u8).write_bytes(POISON, vacated.len()) };
        }
        self.top = self.nursery_start;
        self.reset_limit();
    }

    /// Plans ahead after a collection, and says whether the program may go on. `was_whole` is for a major one.
    pub(crate) fn settle(&mut self, was_whole: Option<bool>) -> Result<(), Fault> {
        if let Some(was_whole) = was_whole {
            self.plan_next_major(was_whole);
            self.reset_limit();
        }
        let full = was_whole == Some(true) && self.retained_bytes() > self.budget();
        if full || self.options.fail_at == Some(self.collections()) { Err(self.exhausted()) } else { Ok(()) }
    }
}
