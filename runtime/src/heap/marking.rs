//! Marks the old generation, at once or a step at a time.
//!
//! A step is part of a minor collection, which has just followed the roots, all young objects, and each old slot that
//! the program has stored to. So the invariant holds after each: no scanned object points to an unmarked one. Marking
//! has ended when a collection that saw all the roots leaves nothing to scan.

use super::old::OldSpace;
use super::pacing::Work;
use super::thin_slices::{self, ThinSlice};
use super::{Heap, Layout, Tracer, large};
use crate::value::{offset, word};
use crate::{Cast, Raw, Slot, Tag};
use std::ops::Range;
use std::time::Instant;

/// A longer array is scanned in parts, so that no step is long and the stack stays small.
const ITEMS_AT_ONCE: usize = 2048;
const BYTES_BETWEEN_LOOKS_AT_THE_CLOCK: usize = 16 << 10;
/// Every address of an object is among these, and few of the ints and floats that an `any` holds.
const ALL_ADDRESSES: Range<usize> = 4096..usize::MAX >> (usize::BITS / 32 * 8 - 8);

#[derive(Default)]
pub(super) struct Marking {
    /// Objects that are marked, and not scanned.
    grey: Vec<u64>,
    /// Long arrays, with how their items are held and which are still to be scanned.
    unfinished: Vec<(u64, Slot, Range<usize>)>,
    pub thin_slices: Vec<ThinSlice>,
    pub live: LiveEntries,
}

/// The entries of the weak tables that a major collection found in use.
#[derive(Default)]
pub(crate) struct LiveEntries {
    /// By index among the wrapper classes.
    pub wrappers: Vec<bool>,
    pub casts: Vec<Cast>,
}

impl Marking {
    pub fn is_drained(&self) -> bool {
        self.grey.is_empty() && self.unfinished.is_empty()
    }

    /// # Safety
    /// `object` must be old, or a constant.
    #[inline(always)]
    pub unsafe fn shade(&mut self, object: u64, old: &mut OldSpace) {
        // SAFETY: what is not in the old space has a mark word.
        let is_news = old.mark(object).unwrap_or_else(|| unsafe {
            let is_news = *large::mark_word(object) == 0;
            if is_news {
                *large::mark_word(object) = 1;
            }
            is_news
        });
        if is_news {
            self.grey.push(object);
        }
    }

    #[inline]
    pub fn note_wrapper(&mut self, tag: Tag) {
        let index = (tag.index() - Tag::FIRST_WRAPPER) as usize;
        if index >= self.live.wrappers.len() {
            self.live.wrappers.resize(index + 1, false);
        }
        self.live.wrappers[index] = true;
    }
}

impl Tracer<'_> {
    pub(super) fn has_marked_all(&self) -> bool {
        self.major && self.marking.is_drained()
    }

    /// Scans the copies, and as many marked objects as this collection's work allows.
    pub(super) unsafe fn trace(&mut self) {
        // SAFETY: the roots have been followed.
        unsafe {
            self.scan_copies();
            match self.work {
                Work::None => {}
                Work::Step(bytes, None) => self.mark_bytes(bytes),
                Work::Step(_, Some(deadline)) => {
                    self.mark_bytes(BYTES_BETWEEN_LOOKS_AT_THE_CLOCK);
                    while !self.marking.is_drained() && Instant::now() < deadline {
                        self.mark_bytes(BYTES_BETWEEN_LOOKS_AT_THE_CLOCK);
                    }
                }
                // With no remembered set to go by, old objects lead to young ones too.
                Work::Whole => {
                    while !self.marking.is_drained() {
                        self.mark_bytes(usize::MAX);
                        self.scan_copies();
                    }
                }
            }
            if self.has_marked_all() {
                self.follow_thin_slices();
                self.mark_bytes(usize::MAX);
                self.scan_copies();
            }
        }
    }

    unsafe fn mark_bytes(&mut self, most: usize) {
        let mut bytes = 0;
        while bytes < most {
            // SAFETY: a marked object is whole, and none is freed before marking ends.
            unsafe {
                if let Some(object) = self.marking.grey.pop() {
                    bytes += self.scan_marked(object);
                } else if let Some((array, slot, items)) = self.marking.unfinished.pop() {
                    let end = items.end.min(items.start + ITEMS_AT_ONCE);
                    self.marking.unfinished.extend((end < items.end).then_some((
                        array,
                        slot,
                        end..items.end,
                    )));
                    self.scan_items(array, slot, items.start..end, true);
                    bytes += (end - items.start) * slot.item_size();
                } else {
                    break;
                }
            }
        }
        self.heap.pacing.marked += bytes;
    }

    /// Gives how many of the object's bytes are done with.
    #[inline(always)]
    unsafe fn scan_marked(&mut self, object: u64) -> usize {
        // SAFETY: the object is whole, so its layout describes it.
        unsafe {
            let header = Tag(*word(object, 0));
            if let Some(&Layout::Items(slot @ (Slot::Any | Slot::Pointer))) =
                self.layouts.get(header.shape().0 as usize)
                && let length @ ITEMS_AT_ONCE.. = *word(object, offset::LENGTH) as usize
            {
                self.heap.old.mark_whole(object, self.size(object, header));
                self.marking.unfinished.push((object, slot, 0..length));
                return offset::ITEMS as usize;
            }
            let size = self.scan(object, true);
            self.heap.old.mark_whole(object, size);
            size
        }
    }

    /// Once all else has been followed. Their buffers point to nothing.
    unsafe fn follow_thin_slices(&mut self) {
        let mut slices = std::mem::take(&mut self.marking.thin_slices);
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
}

impl Heap {
    /// Has the write barrier watch all the heap for as long as there is marking to go on with.
    pub(super) fn set_marking(&mut self, marking: Option<Marking>) {
        let watched =
            if marking.is_some() { ALL_ADDRESSES } else { self.nursery.start()..self.nursery.end() };
        (self.watched_start, self.watched_size) = (watched.start, watched.len());
        self.marking = marking;
    }

    /// Takes from the full remembered set the slots that are there only for marking, and marks what they point to.
    /// The program may not be allocating, so it also asks for the collection that goes on with the marking.
    pub(super) fn shade_remembered(&mut self) {
        let Some(marking) = &mut self.marking else { return };
        self.limit = 0;
        let nursery = &self.nursery;
        // Compiled code remembers a slot before it stores there.
        let latest = self.remembered.pop();
        // SAFETY: each entry names a slot that holds a value, in an object that is not freed yet.
        self.remembered.retain(|&entry| unsafe {
            let (place, slot) = Heap::slot_of(entry);
            let Raw { tag, payload } =
                if slot == Slot::Any { *place.cast() } else { Raw { tag: Tag::POINTER.0, payload: *place } };
            if slot == Slot::Any && !Tag(tag).has_pointer() {
                return false;
            }
            if nursery.contains(payload as usize) {
                return true;
            }
            if Tag(tag).is_wrapper() {
                marking.note_wrapper(Tag(tag));
            }
            marking.shade(payload, &mut self.old);
            false
        });
        self.remembered.extend(latest);
    }

    /// Dead objects kept young ones alive through the last step, and their memory is about to be used again.
    pub(super) fn forget_slots_of_unmarked(&mut self) {
        let dead = self.large.unmarked();
        let is_dead_large = |entry: &usize| {
            dead.get(dead.partition_point(|object| object.end <= *entry)).is_some_and(|it| it.contains(entry))
        };
        for entry in self.take_remembered() {
            if self.old.is_marked(entry).unwrap_or_else(|| !is_dead_large(&entry)) {
                // SAFETY: it was in the set, and its object lives.
                unsafe { self.remember(entry) };
            }
        }
    }
}
