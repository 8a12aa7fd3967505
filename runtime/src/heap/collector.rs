//! The collector: Cheney's copying, over the nursery alone or over the whole heap.
//!
//! Invariant: an object that has been copied has its new address in its header, with `FORWARDED` set,
//! and every copy below a scan pointer refers only to copies.
//!
//! A major collection keeps young objects young. If it promoted the current cell of a lazy stream,
//! that cell would keep all its successors alive through every minor collection that followed.

use super::host_objects::Fate;
use super::thin_slices::{self, ThinSlice};
use super::young_large::mark;
use super::{Heap, Layout, POISON, large, out_of_memory};
use crate::value::{LONG_STRING, Text, offset, word};
use crate::{Cast, Fault, Raw, Region, Slot, Tag};
use std::ops::Range;

const FORWARDED: u64 = 1 << 63;
/// To scan a root takes about as long as to copy this many bytes.
const BYTES_PER_ROOT: usize = 32;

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
    heap: &'a mut Heap,
    layouts: &'a [Layout],
    major: bool,
    eden: Range<usize>,
    /// The survivors of the last collection, which this one promotes.
    aged: Range<usize>,
    /// The old space that a major collection empties.
    condemned: Region,
    /// Large objects that are marked but not scanned.
    unscanned: Vec<u64>,
    /// The bytes of the large objects that it has promoted.
    promoted_large: usize,
    thin_slices: Vec<ThinSlice>,
    roots: usize,
    live: LiveEntries,
}

/// The entries of the weak tables that a major collection found in use.
#[derive(Default)]
pub(crate) struct LiveEntries {
    /// By index among the wrapper classes.
    pub wrappers: Vec<bool>,
    pub casts: Vec<Cast>,
}

impl Tracer<'_> {
    /// Whether this collection frees wrapper classes and coercions too.
    pub fn is_major(&self) -> bool {
        self.major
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
        if tag.is_wrapper() && self.major {
            self.live.wrappers[(tag.index() - Tag::FIRST_WRAPPER) as usize] = true;
        }
    }

    pub fn cast(&mut self, cast: Cast) {
        if self.major && self.live.casts.last() != Some(&cast) {
            self.live.casts.push(cast);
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
        // SAFETY: the slot holds the address of an object. One outside the moving spaces has a mark word.
        unsafe {
            let object = *slot;
            let address = object as usize;
            let fresh = self.eden.contains(&address);
            if fresh || self.aged.contains(&address) || self.condemned.contains(address) {
                *slot = self.evacuate(object, fresh);
                return fresh;
            }
            if self.heap.young_large.contains(address) {
                *slot = self.reach_young_large(object);
                return *slot == object;
            }
            let moved = self.heap.is_young(address) || self.heap.old.contains(address);
            if self.major && !moved && *large::mark_word(object) == 0 {
                *large::mark_word(object) = 1;
                self.unscanned.push(object);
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
                    *large::mark_word(copy) = self.major.into();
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
            let top = if stays_young { &mut self.heap.survivors.end } else { &mut self.heap.old_top };
            let copy = *top as u64;
            *top += size;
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

    #[inline(always)]
    unsafe fn size(&self, object: u64, header: Tag) -> usize {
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
    unsafe fn scan_slot(&mut self, place: *mut u64, slot: Slot, old: bool) {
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
    unsafe fn scan(&mut self, object: u64, old: bool) -> usize {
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
                    let items = word(object, offset::ITEMS);
                    match slot {
                        Slot::Any => {
                            (0..length).for_each(|at| self.scan_slot(items.add(2 * at), Slot::Any, old))
                        }
                        Slot::Pointer => {
                            (0..length).for_each(|at| self.scan_slot(items.add(at), Slot::Pointer, old))
                        }
                        _ => {}
                    }
                    layout.size(length)
                }
            }
        }
    }

    #[inline]
    unsafe fn scan_long_string(&mut self, string: u64, old: bool) {
        // SAFETY: a long string has these two pointers.
        unsafe {
            if let Some(slice) = self.major.then(|| ThinSlice::of(Text::at(string))).flatten() {
                return self.thin_slices.push(slice);
            }
            self.scan_slot(word(string, offset::BUFFER_OR_LEFT), Slot::Pointer, old);
            self.scan_slot(word(string, offset::RIGHT), Slot::Pointer, old);
        }
    }

    /// Follows the thin slices, once all else has been followed. Their buffers need no scanning.
    unsafe fn finish_thin_slices(&mut self) {
        let mut slices = std::mem::take(&mut self.thin_slices);
        // SAFETY: nothing is freed yet, and each slice is followed afterwards.
        unsafe {
            let clusters = thin_slices::in_wasted_buffers(&mut slices, |buffer| self.is_reached(buffer));
            clusters.iter().for_each(|cluster| cluster.move_out(&mut self.heap.large));
            for string in slices.iter().map(|slice| slice.text.address()) {
                let old = !self.heap.is_young(string as usize);
                self.scan_slot(word(string, offset::BUFFER_OR_LEFT), Slot::Pointer, old);
            }
        }
    }

    /// Whether an object has been found in use so far. Only a major collection knows that of an old one.
    unsafe fn is_reached(&self, object: u64) -> bool {
        let address = object as usize;
        // SAFETY: every object has a header, and a large one or a constant has a mark word.
        unsafe {
            if self.heap.is_young(address) || self.condemned.contains(address) {
                let stays =
                    self.heap.young_large.contains(address) && *large::mark_word(object) == mark::STAYING;
                stays || *word(object, 0) & FORWARDED != 0
            } else {
                *large::mark_word(object) != 0
            }
        }
    }

    /// Scans every copy from these two addresses on, and every marked large object.
    unsafe fn finish(&mut self, mut young: usize, mut old: usize) {
        // SAFETY: copies are whole and lie end to end.
        unsafe {
            loop {
                while young < self.heap.survivors.end {
                    young += self.scan(young as u64, false);
                }
                while old < self.heap.old_top {
                    old += self.scan(old as u64, true);
                }
                match self.unscanned.pop() {
                    Some(object) => drop(self.scan(object, !self.heap.is_young(object as usize))),
                    None if young == self.heap.survivors.end => return,
                    None => {}
                }
            }
        }
    }

    /// What has become of an object, once all that is reachable has been copied or marked.
    unsafe fn fate(&mut self, object: u64) -> Fate {
        self.heap.statistics.roots_scanned += 1;
        // SAFETY: nothing is freed yet, so even a dead object still has its header, and its mark if it is large.
        unsafe {
            let header = *word(object, 0);
            let place = if header & FORWARDED != 0 { header & !FORWARDED } else { object };
            let is_young = self.heap.is_young(place as usize);
            if (is_young || self.major) && !self.is_reached(object) {
                Fate::Dead
            } else if is_young {
                Fate::Young(place)
            } else {
                Fate::Old(place)
            }
        }
    }

    /// Updates the tables that hold objects weakly.
    unsafe fn sweep_weak_objects(&mut self) {
        let mut objects = std::mem::take(&mut self.heap.host_objects);
        // SAFETY: nothing is freed yet, so even a dead object still has its key.
        objects.sweep(self.major, |object| unsafe {
            let fate = self.fate(object);
            if let Fate::Dead = fate {
                self.heap.dead_host_objects.push(*word(object, offset::FIELDS));
            }
            fate
        });
        self.heap.host_objects = objects;
        let mut identities = std::mem::take(&mut self.heap.identities);
        // SAFETY: the table lists objects as they were before this collection.
        identities.sweep(self.major, |object| unsafe { self.fate(object) });
        self.heap.identities = identities;
        if let Some(mut history) = self.heap.history.take() {
            // SAFETY: likewise.
            self.heap.history_bytes = history.sweep(self.major, |object| unsafe { self.fate(object) });
            self.heap.history = Some(history);
        }
    }
}

impl Heap {
    /// Collects, and returns what is in use of the weak tables if the collection was major.
    ///
    /// # Safety
    /// `roots` must report every value that is used afterwards, and `layouts` describe every class.
    pub(crate) unsafe fn collect(
        &mut self,
        layouts: &[Layout],
        wrapper_classes: usize,
        full: bool,
        roots: impl FnOnce(&mut Tracer),
    ) -> Result<Option<LiveEntries>, Fault> {
        self.statistics = self.statistics();
        let stress_major = self.options.stress && self.collections() % 16 == 15;
        let crowded = self.old_top + self.survivors.len() > self.old.end();
        let major = full || stress_major || crowded || self.promotion_failed || self.major_is_due();
        let condemned = if major { self.replace_old_space()? } else { Region::EMPTY };

        self.promotion_failed = false;
        let first_space = self.nursery_start + self.space_size;
        let next_space =
            if self.survivors.start == first_space { first_space + self.space_size } else { first_space };
        let aged = std::mem::replace(&mut self.survivors, next_space..next_space);
        let eden = self.nursery_start..self.top;
        let old_scan = self.old_top;
        let remembered = self.take_remembered();
        let new_large = self.large.take_new();
        let live =
            LiveEntries { wrappers: vec![false; if major { wrapper_classes } else { 0 }], casts: Vec::new() };
        let unscanned = if major { Vec::new() } else { new_large };
        let mut tracer = Tracer {
            heap: self,
            layouts,
            major,
            eden,
            aged,
            condemned,
            unscanned,
            promoted_large: 0,
            thin_slices: Vec::new(),
            roots: 0,
            live,
        };

        roots(&mut tracer);
        // SAFETY: remembered slots are in old objects, which only a major collection frees. After
        // `finish`, all that is reachable has been copied or marked.
        unsafe {
            for entry in remembered.into_iter().filter(|_| !major) {
                let (place, slot) =
                    if entry & 1 == 1 { (entry - 9, Slot::Any) } else { (entry, Slot::Pointer) };
                tracer.scan_slot(place as *mut u64, slot, true);
            }
            tracer.finish(next_space, old_scan);
            tracer.finish_thin_slices();
            tracer.sweep_weak_objects();
            if major {
                tracer.heap.large.sweep();
            }
        }
        let Tracer { eden, aged, promoted_large, roots, live, .. } = tracer;
        self.statistics.roots_scanned += roots as u64;
        if major {
            self.root_bytes = BYTES_PER_ROOT * roots;
            self.young_large.trim(&self.nursery);
        }
        // SAFETY: all that is reachable has been copied or marked.
        unsafe { self.reuse_nursery([eden, aged], promoted_large, roots) };
        *if major {
            &mut self.statistics.major_collections
        } else {
            &mut self.statistics.minor_collections
        } += 1;
        Ok(major.then_some(live))
    }

    fn collections(&self) -> u64 {
        self.statistics.minor_collections + self.statistics.major_collections
    }

    /// Makes an empty old space with room until the next major collection, and returns the former one.
    fn replace_old_space(&mut self) -> Result<Region, Fault> {
        let most_live = self.old_top - self.old.start() + self.survivors.len();
        let space = Region::reserve(self.size_after_growth() - self.large.bytes() + 2 * self.largest_eden);
        let space = space.map_err(out_of_memory)?;
        if most_live > 2 << 20 {
            space.expect_heavy_use();
        }
        self.old_top = space.start();
        Ok(std::mem::replace(&mut self.old, space))
    }

    /// # Safety
    /// A collection must just have emptied the `vacated` spaces, and promoted that many bytes of large objects.
    unsafe fn reuse_nursery(&mut self, vacated: [Range<usize>; 2], promoted_large: usize, roots: usize) {
        let work = self.survivors.len() + promoted_large + BYTES_PER_ROOT * roots;
        self.young_large.adapt(work, promoted_large, self.largest_eden.max(self.retained_bytes() / 4));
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

    /// Plans ahead after a collection, and says whether the program may go on.
    pub(crate) fn settle(&mut self, major: bool) -> Result<(), Fault> {
        if major {
            self.plan_next_major();
            self.reset_limit();
        }
        let full = major && self.retained_bytes() > self.budget();
        if full || self.options.fail_at == Some(self.collections()) { Err(self.exhausted()) } else { Ok(()) }
    }
}
