//! Large objects that start in the nursery, so that a minor collection can free them.
//!
//! They lie within the nursery's addresses, so the write barrier takes them for young like any other.
//! One stays in place through its first collection, and is copied out to the large objects by its second.
//!
//! Invariant: `objects` is in the order of addresses, and none overlaps another.

use super::large::mark_word;
use crate::Region;
use std::ops::Range;

/// What the mark word of such an object says.
pub(super) mod mark {
    /// It was allocated since the last collection.
    pub const FRESH: u64 = 0;
    /// The collection in progress has found it, and leaves it where it is.
    pub const STAYING: u64 = 1;
    /// It has survived a collection.
    pub const AGED: u64 = 2;
}

/// Each object starts a cache line, with its mark word at the end of the line before.
const LINE: usize = 64;
const FIRST_CREDIT: usize = 1 << 20;
/// The fewest and the most bytes that must start old to earn a byte of credit.
const LOWEST_PRICE: usize = 4;
const HIGHEST_PRICE: usize = 32;

pub(super) struct YoungLarge {
    space: Range<usize>,
    /// Addresses and sizes.
    objects: Vec<(u64, usize)>,
    /// The search for room has passed this many since the last collection.
    passed: usize,
    bytes: usize,
    /// How many bytes may still start here. To copy a long-lived object out costs as much as to make it,
    /// so this is earned by objects that die here, and slowly by those that start old.
    credit: usize,
    /// The price of credit rises while objects that start here go on to be promoted.
    price: usize,
    /// The count and the bytes of the large objects since the last collection, wherever they started.
    recent: (usize, usize),
    /// How many such bytes make a collection due. Like eden, it starts within a core's cache.
    allowance: usize,
    /// The end of the pages that hold memory, and of those that were used since the last major collection.
    touched: usize,
    used: usize,
}

impl YoungLarge {
    pub fn new(space: Range<usize>, allowance: usize) -> YoungLarge {
        YoungLarge {
            objects: Vec::new(),
            passed: 0,
            bytes: 0,
            credit: FIRST_CREDIT,
            price: LOWEST_PRICE,
            recent: (0, 0),
            allowance,
            touched: space.start,
            used: space.start,
            space,
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn contains(&self, address: usize) -> bool {
        self.space.contains(&address)
    }

    /// The latest object is still in use, so it takes two for a collection to free anything.
    pub fn collection_is_due(&self) -> bool {
        let (count, bytes) = self.recent;
        count >= 2 && bytes > self.allowance && !self.objects.is_empty()
    }

    /// Gives nothing if the object should start old.
    pub fn allocate(&mut self, size: usize) -> Option<u64> {
        self.recent = (self.recent.0 + 1, self.recent.1.saturating_add(size));
        let Some((index, object)) = (size <= self.credit).then(|| self.next_gap(size)).flatten() else {
            self.credit = self.credit.saturating_add(size / self.price);
            return None;
        };
        self.credit -= size;
        self.bytes += size;
        self.used = self.used.max(object as usize + size);
        self.objects.insert(index, (object, size));
        self.passed = index + 1;
        // SAFETY: the gap is in the space, and starts with room for the mark.
        unsafe { *mark_word(object) = mark::FRESH };
        Some(object)
    }

    /// The next place with room, and its index in `objects`. Low places are the likeliest to be in the cache.
    fn next_gap(&self, size: usize) -> Option<(usize, u64)> {
        let after = |end: usize| (end + size_of::<u64>()).next_multiple_of(LINE);
        let last_passed = self.objects[..self.passed].last();
        let mut start =
            after(last_passed.map_or(self.space.start, |&(object, taken)| object as usize + taken));
        for (index, &(object, taken)) in self.objects.iter().enumerate().skip(self.passed) {
            if size <= (mark_word(object) as usize).saturating_sub(start) {
                return Some((index, start as u64));
            }
            start = after(object as usize + taken);
        }
        (size <= self.space.end.saturating_sub(start)).then_some((self.objects.len(), start as u64))
    }

    /// Lets more be allocated between collections, if the last one cost `work` bytes of copying or its like.
    /// `promoted` of those bytes were of large objects.
    pub fn adapt(&mut self, work: usize, promoted: usize, largest_allowance: usize) {
        if self.collection_is_due() && work > self.allowance / 16 {
            self.allowance = (2 * self.allowance.max(promoted)).min(largest_allowance);
        }
    }

    /// Forgets the objects that have died or been promoted, and ages the rest.
    ///
    /// # Safety
    /// A collection must just have marked or copied every object that is in use, and have copied `promoted` bytes.
    pub unsafe fn sweep(&mut self, promoted: usize, poison: bool) {
        let before = self.bytes;
        // SAFETY: listed objects are in the space, and nothing refers to one that is not staying.
        self.objects.retain(|&(object, size)| unsafe {
            let stays = mark_word(object).replace(mark::AGED) == mark::STAYING;
            if !stays {
                self.bytes -= size;
                if poison {
                    (object as *mut u8).write_bytes(super::POISON, size);
                }
            }
            stays
        });
        let died = before - self.bytes - promoted;
        self.credit = self.credit.saturating_add(died + died / 2);
        if promoted > died {
            self.price = (2 * self.price).min(HIGHEST_PRICE);
        } else if died > 0 {
            self.price = LOWEST_PRICE;
        }
        self.recent = (0, 0);
        self.passed = 0;
    }

    /// Gives the system back the pages that have not been used since the last call.
    pub fn trim(&mut self, nursery: &Region) {
        let needed = self.used.next_multiple_of(Region::GRAIN).min(self.space.end);
        if needed < self.touched {
            // SAFETY: every object ends before `used`.
            unsafe { nursery.discard(needed..self.touched) };
        }
        self.touched = needed;
        self.used = self.objects.last().map_or(self.space.start, |&(object, size)| object as usize + size);
    }
}
