//! The old space: small objects that have been promoted, and never move again.
//!
//! Marking sets a bit for each word of a live object. Those bits then say what is taken, so nothing is swept:
//! promotion bumps through the holes between them.
//!
//! Invariant: each word of an object, and of a hole that a cursor has claimed, is `taken`.

use super::bitmap::Bitmap;
use super::{LARGEST_SMALL, POISON};
use crate::Region;
use std::io;
use std::ops::Range;

const WORD: usize = size_of::<u64>();
/// Each cursor passes over holes that are too small for the object in hand. So that a large object does not
/// waste many small holes, objects up to each of these sizes have a cursor of their own.
const SIZE_CLASSES: [usize; 4] = [64, 256, 2 << 10, LARGEST_SMALL];
/// A cursor leaves the rest of a larger hole to the others.
const LONGEST_CLAIM: usize = LARGEST_SMALL;
const FIRST_SEGMENT: usize = 32 << 20;
/// Segments are few, so that to find an address's takes a few comparisons.
const SEGMENT_GROWTH: usize = 4;
/// From this size on, huge pages waste little.
const HEAVY_USE: usize = 4 << 20;

struct Segment {
    memory: Region,
    taken: Bitmap,
    marks: Bitmap,
    /// No word from here on is taken, or holds memory.
    used: usize,
}

#[derive(Clone, Default)]
struct Cursor {
    /// What is left of the hole that it has claimed.
    hole: Range<usize>,
    /// Where the search for the next one starts.
    segment: usize,
    word: usize,
}

#[derive(Default)]
pub(super) struct OldSpace {
    cursors: [Cursor; SIZE_CLASSES.len()],
    segments: Vec<Segment>,
    /// What the last cycle marked, and what has been promoted since.
    bytes: usize,
    marked_bytes: usize,
    is_heavily_used: bool,
}

impl Segment {
    fn new(size: usize) -> io::Result<Segment> {
        let memory = Region::reserve(size)?;
        let words = memory.size() / WORD;
        Ok(Segment { memory, taken: Bitmap::new(words)?, marks: Bitmap::new(words)?, used: 0 })
    }

    fn words(&self) -> usize {
        self.memory.size() / WORD
    }

    #[inline]
    fn word_at(&self, address: usize) -> usize {
        (address - self.memory.start()) / WORD
    }

    fn addresses(&self, words: Range<usize>) -> Range<usize> {
        self.memory.start() + WORD * words.start..self.memory.start() + WORD * words.end
    }

    /// Takes the first hole from a word on that has room for `size` bytes.
    fn claim(&mut self, mut from: usize, size: usize) -> Option<Range<usize>> {
        let words = self.words();
        while from < words {
            let start = self.taken.find(false, from..words);
            from = self.taken.find(true, start..words.min(start + LONGEST_CLAIM / WORD));
            if WORD * (from - start) >= size {
                self.taken.set_all(start..from);
                self.used = self.used.max(from);
                return Some(start..from);
            }
        }
        None
    }

    /// Gives the system back the free pages that lie past the first `spare` free bytes.
    fn trim(&mut self, spare: &mut usize) {
        const GRAIN: usize = Region::GRAIN / WORD;
        let end = self.used.next_multiple_of(GRAIN);
        let mut unneeded = 0..0;
        for start in (0..end).step_by(GRAIN) {
            let taken = self.taken.count(start..start + GRAIN);
            if taken > 0 || *spare > 0 {
                self.discard(unneeded);
                unneeded = start + GRAIN..start + GRAIN;
            }
            unneeded.end = start + GRAIN;
            *spare = spare.saturating_sub(WORD * (GRAIN - taken));
        }
        self.used = self.used.min(unneeded.start);
        self.discard(unneeded);
    }

    fn discard(&self, free_words: Range<usize>) {
        if !free_words.is_empty() {
            // SAFETY: no object is there.
            unsafe { self.memory.discard(self.addresses(free_words)) };
        }
    }

    fn poison_the_dead(&self) {
        for gap in self.marks.gaps(0..self.used) {
            let dead = self.addresses(self.taken.find(true, gap.clone())..gap.end);
            // SAFETY: nothing lives there.
            unsafe { (dead.start as *mut u8).write_bytes(POISON, dead.len()) };
        }
    }
}

impl OldSpace {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Sees to it that objects of this many bytes in all can be promoted, whatever the holes are like.
    pub fn make_room(&mut self, bytes: usize) -> io::Result<()> {
        if self.bytes > HEAVY_USE && !std::mem::replace(&mut self.is_heavily_used, true) {
            self.segments.iter().for_each(|segment| segment.memory.expect_heavy_use());
        }
        // A cursor leaves a hole with less room than the object in hand needs.
        let needed = 2 * bytes + 2 * SIZE_CLASSES.len() * LONGEST_CLAIM;
        if bytes == 0 || self.segments.iter().any(|segment| WORD * (segment.words() - segment.used) >= needed)
        {
            return Ok(());
        }
        let wanted = self.segments.last().map_or(FIRST_SEGMENT, |last| SEGMENT_GROWTH * last.memory.size());
        let segment = Segment::new(wanted.min(Region::address_limit() / 16).max(needed))
            .or_else(|_| Segment::new(needed))?;
        if self.is_heavily_used {
            segment.memory.expect_heavy_use();
        }
        self.segments.push(segment);
        Ok(())
    }

    /// [`OldSpace::make_room`] must have allowed for it.
    #[inline(always)]
    pub fn allocate(&mut self, size: usize) -> u64 {
        self.bytes += size;
        // Any object that fits goes beside the last, which is likely to be its relative.
        self.cursors[0].bump(size).unwrap_or_else(|| self.allocate_in_own_hole(size))
    }

    #[inline(never)]
    fn allocate_in_own_hole(&mut self, size: usize) -> u64 {
        let class = SIZE_CLASSES.iter().position(|&largest| size <= largest).expect("the object is small");
        let cursor = &mut self.cursors[class];
        loop {
            if let Some(object) = cursor.bump(size) {
                return object;
            }
            let segment = &mut self.segments[cursor.segment];
            match segment.claim(cursor.word, size) {
                Some(words) => (cursor.word, cursor.hole) = (words.end, segment.addresses(words)),
                None => (cursor.segment, cursor.word) = (cursor.segment + 1, 0),
            }
        }
    }

    /// The later segments are the larger.
    #[inline(always)]
    fn segment_of(&mut self, address: usize) -> Option<&mut Segment> {
        self.segments.iter_mut().rev().find(|segment| segment.memory.contains(address))
    }

    /// Marks an object's first word, and says whether that is news. Gives nothing for an object of another space.
    #[inline(always)]
    pub fn mark(&mut self, object: u64) -> Option<bool> {
        let segment = self.segment_of(object as usize)?;
        let word = segment.word_at(object as usize);
        Some(segment.marks.set(word))
    }

    /// Marks all of an object, unless it is of another space.
    #[inline(always)]
    pub fn mark_whole(&mut self, object: u64, size: usize) {
        if let Some(segment) = self.segment_of(object as usize) {
            let first = segment.word_at(object as usize);
            segment.marks.set_all(first..first + size / WORD);
            self.marked_bytes += size;
        }
    }

    /// Gives nothing for an address in another space.
    pub fn is_marked(&self, address: usize) -> Option<bool> {
        let segment = self.segments.iter().rev().find(|segment| segment.memory.contains(address))?;
        Some(segment.marks.get(segment.word_at(address)))
    }

    pub fn clear_marks(&mut self) {
        self.segments.iter_mut().for_each(|segment| segment.marks.clear(segment.used));
        self.marked_bytes = 0;
    }

    /// Frees what is not marked, and clears the marks.
    ///
    /// # Safety
    /// Every object that is still in use must be marked whole.
    pub unsafe fn free_unmarked(&mut self, poison: bool) {
        for segment in &mut self.segments {
            if poison {
                segment.poison_the_dead();
            }
            std::mem::swap(&mut segment.taken, &mut segment.marks);
        }
        self.bytes = self.marked_bytes;
        self.cursors = Default::default();
        self.clear_marks();
    }

    /// Keeps the memory for `spare` more bytes of objects, and gives the rest back. Nothing may be marked.
    pub fn trim(&mut self, mut spare: usize) {
        self.segments.iter_mut().for_each(|segment| segment.trim(&mut spare));
    }
}

impl Cursor {
    #[inline(always)]
    fn bump(&mut self, size: usize) -> Option<u64> {
        let object = self.hole.start;
        (object + size <= self.hole.end).then(|| {
            self.hole.start += size;
            object as u64
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn promote(old: &mut OldSpace, sizes: impl Iterator<Item = usize> + Clone) -> Vec<(u64, usize)> {
        old.make_room(sizes.clone().sum()).unwrap();
        sizes.map(|size| (old.allocate(size), size)).collect()
    }

    fn keep(old: &mut OldSpace, objects: &[(u64, usize)]) {
        objects.iter().for_each(|&(object, size)| old.mark_whole(object, size));
        // SAFETY: the tests never read their objects.
        unsafe { old.free_unmarked(true) };
    }

    #[test]
    fn a_hole_of_one_object_is_used_again() {
        let mut old = OldSpace::default();
        let first = promote(&mut old, std::iter::repeat_n(32, 4096));
        keep(&mut old, &Vec::from_iter(first.iter().copied().step_by(2)));
        let second = promote(&mut old, std::iter::repeat_n(32, 2048));
        assert!(second.iter().eq(first.iter().skip(1).step_by(2)));
        assert_eq!(old.bytes(), 32 * 4096);
    }

    #[test]
    fn objects_of_any_sizes_never_overlap() {
        let mut old = OldSpace::default();
        let mut live = Vec::new();
        for round in 0..12 {
            let sizes = (0..3000).map(|at: usize| WORD << ((at * 7 + round) % 14));
            live.extend(promote(&mut old, sizes));
            live.sort_unstable();
            assert!(live.windows(2).all(|pair| pair[0].0 + pair[0].1 as u64 <= pair[1].0));
            live = live.into_iter().step_by(2 + round % 3).collect();
            keep(&mut old, &live);
            old.trim(round << 20);
        }
        assert!(old.segments.len() > 1);
    }
}
