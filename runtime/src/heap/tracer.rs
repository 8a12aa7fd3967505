//! Follows pointers: it copies what is young, and while a major collection is under way marks what is old.
//!
//! Invariant: an object that has been copied has its new address in its header, with `FORWARDED` set,
//! and every copy that has been scanned refers to no young object but copies.
//!
//! A major collection keeps young objects young. If it promoted the current cell of a lazy stream,
//! that cell would keep all its successors alive through every minor collection that followed.

use super::host_objects::Fate;
use super::marking::Marking;
use super::pacing::Work;
use super::thin_slices::ThinSlice;
use super::young_large::mark;
use super::{Heap, Layout, large};
use crate::value::{LONG_STRING, Text, offset, word};
use crate::{Cast, Raw, Slot, Tag};
use std::ops::Range;

const FORWARDED: u64 = 1 << 63;

/// How many collections have scanned some roots since those last changed.
#[derive(Clone, Copy, Debug)]
pub struct Scans(u8);

impl Scans {
    pub const NONE: Scans = Scans(0);

    pub fn and_one_more(self) -> Scans {
        Scans(self.0.saturating_add(1))
    }

    /// An object is promoted when it survives twice.
    pub fn have_left_nothing_young(self) -> bool {
        self.0 >= 2
    }
}

/// Moves what the roots refer to, and updates them.
pub struct Tracer<'a> {
    pub(super) heap: &'a mut Heap,
    pub(super) layouts: &'a [Layout],
    pub(super) work: Work,
    /// Whether it asks for all the roots, as a collection must that starts or ends the marking.
    pub(super) major: bool,
    pub(super) marking: Marking,
    pub(super) eden: Range<usize>,
    /// The survivors of the last collection, which this one promotes.
    pub(super) aged: Range<usize>,
    /// The survivors of this one have been scanned up to here.
    pub(super) scanned: usize,
    /// The small objects that it has promoted, and the large ones that it must scan, until they are scanned.
    pub(super) promoted: Vec<u64>,
    pub(super) unscanned: Vec<u64>,
    /// The bytes of the large objects that it has promoted.
    pub(super) promoted_large: usize,
    pub(super) roots: usize,
}

impl Tracer<'_> {
    /// Whether this collection may free wrapper classes and coercions too.
    pub fn is_major(&self) -> bool {
        self.major
    }

    #[inline(always)]
    fn marks(&self) -> bool {
        !matches!(self.work, Work::None)
    }

    pub fn is_stressed(&self) -> bool {
        self.heap.options.stress
    }

    /// Whether roots that have had these scans need not be reported.
    #[inline]
    pub fn may_skip(&self, scans: Scans) -> bool {
        !self.major && scans.have_left_nothing_young()
    }

    /// Counts a frame, which takes time to scan even if it has no roots.
    #[inline]
    pub fn frame(&mut self) {
        self.roots += 1;
    }

    /// # Safety
    /// `root` must hold the address of an object, from before this collection or from within it.
    #[inline]
    pub unsafe fn pointer(&mut self, root: *mut u64) {
        self.roots += 1;
        // SAFETY: the caller's contract.
        unsafe { self.update(root) };
    }

    /// # Safety
    /// `root` must hold an `any`, from before this collection or from within it.
    #[inline]
    pub unsafe fn any(&mut self, root: *mut Raw) {
        self.roots += 1;
        // SAFETY: the caller's contract.
        unsafe { self.update_any(root) };
    }

    #[inline]
    pub fn tag(&mut self, tag: Tag) {
        if tag.is_wrapper() && self.marks() {
            self.marking.note_wrapper(tag);
        }
    }

    pub fn cast(&mut self, cast: Cast) {
        if self.major && self.marking.live.casts.last() != Some(&cast) {
            self.marking.live.casts.push(cast);
        }
    }

    /// Returns whether the slot was changed to point into the nursery.
    #[inline(always)]
    unsafe fn update_any(&mut self, slot: *mut Raw) -> bool {
        // SAFETY: the slot holds an `any`, whose payload is a pointer if its tag says so.
        unsafe {
            let tag = Tag((*slot).tag);
            self.tag(tag);
            tag.has_pointer() && self.update(&raw mut (*slot).payload)
        }
    }

    /// Returns whether the slot was changed to point into the nursery.
    #[inline(always)]
    unsafe fn update(&mut self, slot: *mut u64) -> bool {
        // SAFETY: the slot holds the address of an object.
        unsafe {
            let object = *slot;
            let address = object as usize;
            let fresh = self.eden.contains(&address);
            if fresh || self.aged.contains(&address) {
                *slot = self.evacuate(object, fresh);
                return fresh;
            }
            if self.heap.young_large.contains(address) {
                *slot = self.reach_young_large(object);
                return *slot == object;
            }
            if self.marks() && !self.heap.is_young(address) {
                self.marking.shade(object, &mut self.heap.old);
            }
            false
        }
    }

    /// Marks the object if it is fresh and else promotes it, and gives its address.
    #[cold]
    unsafe fn reach_young_large(&mut self, object: u64) -> u64 {
        // SAFETY: the object is whole or forwarded, and it and its copy have mark words.
        unsafe {
            let header = *word(object, 0);
            if header & FORWARDED != 0 {
                return header & !FORWARDED;
            }
            if *large::mark_word(object) == mark::AGED {
                let size = self.size(object, Tag(header));
                if let Some(copy) = self.heap.large.allocate_promoted(size) {
                    word(copy, 0).copy_from_nonoverlapping(word(object, 0), size / 8);
                    *large::mark_word(copy) = self.marks().into();
                    *word(object, 0) = copy | FORWARDED;
                    self.promoted_large += size;
                    self.unscanned.push(copy);
                    return copy;
                }
                self.heap.promotion_failed = true;
            }
            if large::mark_word(object).replace(mark::STAYING) != mark::STAYING {
                self.unscanned.push(object);
            }
            object
        }
    }

    #[inline(always)]
    unsafe fn evacuate(&mut self, object: u64, stays_young: bool) -> u64 {
        // SAFETY: the object is whole or forwarded, and each space has room for all that could enter it.
        unsafe {
            let header = *word(object, 0);
            if header & FORWARDED != 0 {
                return header & !FORWARDED;
            }
            let size = self.size(object, Tag(header));
            let copy = if stays_young {
                self.heap.survivors.end += size;
                (self.heap.survivors.end - size) as u64
            } else {
                self.promote(size)
            };
            if size <= 64 {
                // A call of memcpy costs more than a typical object's copy. Volatile keeps this a loop.
                for at in 0..size / 8 {
                    word(copy, 0).add(at).write(word(object, 0).add(at).read_volatile());
                }
            } else {
                word(copy, 0).copy_from_nonoverlapping(word(object, 0), size / 8);
            }
            *word(object, 0) = copy | FORWARDED;
            copy
        }
    }

    /// What is promoted during marking counts as marked, since this collection scans it.
    #[inline(always)]
    fn promote(&mut self, size: usize) -> u64 {
        let copy = self.heap.old.allocate(size);
        if self.marks() {
            self.heap.old.mark_whole(copy, size);
        }
        self.promoted.push(copy);
        copy
    }

    #[inline(always)]
    pub(super) unsafe fn size(&self, object: u64, header: Tag) -> usize {
        let tag = header.shape();
        if tag.is_wrapper() {
            return offset::WRAPPER_SIZE as usize;
        }
        match &self.layouts[tag.0 as usize] {
            Layout::Fields { size, .. } => *size as usize,
            // SAFETY: an object with items has a length.
            layout => layout.size(unsafe { *word(object, offset::LENGTH) } as usize),
        }
    }

    /// Updates one slot of an object, and keeps the heap's invariant if that object is `old`.
    #[inline(always)]
    pub(super) unsafe fn scan_slot(&mut self, place: *mut u64, slot: Slot, old: bool) {
        let any = slot == Slot::Any;
        // SAFETY: the place holds what `slot` says.
        let young = unsafe { if any { self.update_any(place.cast()) } else { self.update(place) } };
        if young && old {
            let entry = if any { (place as usize + offset::PAYLOAD as usize) | 1 } else { place as usize };
            // SAFETY: the slot is in an old object.
            unsafe { self.heap.remember(entry) };
        }
    }

    /// Updates an object's slots, and returns its size.
    #[inline(always)]
    pub(super) unsafe fn scan(&mut self, object: u64, old: bool) -> usize {
        // SAFETY: the object is whole, so its layout describes it.
        unsafe {
            let header = Tag(*word(object, 0));
            let tag = header.shape();
            if tag.is_wrapper() {
                self.tag(header);
                self.scan_slot(word(object, offset::WRAPPED), Slot::Pointer, old);
                return offset::WRAPPER_SIZE as usize;
            }
            match &self.layouts[tag.0 as usize] {
                Layout::Fields { traced, size, .. } => {
                    traced
                        .iter()
                        .for_each(|field| self.scan_slot(word(object, field.offset), field.slot, old));
                    *size as usize
                }
                layout @ Layout::String => {
                    let length = *word(object, offset::LENGTH) as usize;
                    if length >= LONG_STRING {
                        self.scan_long_string(object, old);
                    }
                    layout.size(length)
                }
                layout @ &Layout::Items(slot) => {
                    let length = *word(object, offset::LENGTH) as usize;
                    self.scan_items(object, slot, 0..length, old);
                    layout.size(length)
                }
            }
        }
    }

    #[inline(always)]
    pub(super) unsafe fn scan_items(&mut self, array: u64, slot: Slot, indices: Range<usize>, old: bool) {
        let items = word(array, offset::ITEMS);
        // SAFETY: the array has those items, in that slot.
        unsafe {
            match slot {
                Slot::Any => indices.for_each(|at| self.scan_slot(items.add(2 * at), Slot::Any, old)),
                Slot::Pointer => indices.for_each(|at| self.scan_slot(items.add(at), Slot::Pointer, old)),
                _ => {}
            }
        }
    }

    #[inline]
    unsafe fn scan_long_string(&mut self, string: u64, old: bool) {
        // SAFETY: a long string has these two pointers.
        unsafe {
            // Only a whole collection knows that it will get to the thin slices before young objects move again.
            let may_wait = self.work == Work::Whole
                || self.marks() && old && !self.heap.is_young(*word(string, offset::BUFFER_OR_LEFT) as usize);
            if let Some(slice) = may_wait.then(|| ThinSlice::of(Text::at(string))).flatten() {
                return self.marking.thin_slices.push(slice);
            }
            self.scan_slot(word(string, offset::BUFFER_OR_LEFT), Slot::Pointer, old);
            self.scan_slot(word(string, offset::RIGHT), Slot::Pointer, old);
        }
    }

    /// Whether an object has been found in use so far. Only marking tells that of an old one.
    pub(super) unsafe fn is_reached(&self, object: u64) -> bool {
        let address = object as usize;
        // SAFETY: every object has a header, and a large one or a constant has a mark word.
        unsafe {
            if self.heap.is_young(address) {
                let stays =
                    self.heap.young_large.contains(address) && *large::mark_word(object) == mark::STAYING;
                stays || *word(object, 0) & FORWARDED != 0
            } else {
                self.heap.old.is_marked(address).unwrap_or_else(|| *large::mark_word(object) != 0)
            }
        }
    }

    /// Scans every copy, and the large objects that may point into the nursery.
    pub(super) unsafe fn scan_copies(&mut self) {
        // SAFETY: copies are whole, and the survivors lie end to end.
        unsafe {
            loop {
                let mut young = self.scanned;
                while young < self.heap.survivors.end {
                    young += self.scan(young as u64, false);
                }
                self.scanned = young;
                while let Some(object) = self.promoted.pop() {
                    self.scan(object, true);
                }
                match self.unscanned.pop() {
                    Some(object) => drop(self.scan(object, !self.heap.is_young(object as usize))),
                    None if young == self.heap.survivors.end => return,
                    None => {}
                }
            }
        }
    }

    /// What has become of an object, once all that is young and reachable has been copied. An old one is only asked
    /// about once marking has ended.
    unsafe fn fate(&mut self, object: u64) -> Fate {
        self.heap.statistics.roots_scanned += 1;
        // SAFETY: nothing is freed yet, so even a dead object still has its header, and its mark if it is large.
        unsafe {
            if !self.heap.is_young(object as usize) {
                return if self.has_marked_all() && !self.is_reached(object) {
                    Fate::Dead
                } else {
                    Fate::Old(object)
                };
            }
            let header = *word(object, 0);
            let place = if header & FORWARDED != 0 { header & !FORWARDED } else { object };
            if !self.is_reached(object) {
                Fate::Dead
            } else if self.heap.is_young(place as usize) {
                Fate::Young(place)
            } else {
                Fate::Old(place)
            }
        }
    }

    /// Updates the tables that hold objects weakly.
    pub(super) unsafe fn sweep_weak_objects(&mut self) {
        let major = self.has_marked_all();
        let mut objects = std::mem::take(&mut self.heap.host_objects);
        // SAFETY: the table lists objects as they were before this collection.
        objects.sweep(major, |object| unsafe { self.fate(object) });
        self.heap.host_objects = objects;
        let mut identities = std::mem::take(&mut self.heap.identities);
        // SAFETY: likewise.
        identities.sweep(major, |object| unsafe { self.fate(object) });
        self.heap.identities = identities;
        if let Some(mut history) = self.heap.history.take() {
            // SAFETY: likewise.
            self.heap.history_bytes = history.sweep(major, |object| unsafe { self.fate(object) });
            self.heap.history = Some(history);
        }
    }
}
