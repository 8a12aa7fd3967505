//! One bit for each word of some memory.

use crate::Region;
use std::io;
use std::ops::Range;

const WORD_BITS: usize = u64::BITS as usize;

/// Only the pages that have had a bit set take memory.
pub(super) struct Bitmap(Region);

impl Bitmap {
    pub fn new(bits: usize) -> io::Result<Bitmap> {
        Region::reserve(bits.div_ceil(8)).map(Bitmap)
    }

    #[inline]
    fn words(&self) -> &[u64] {
        // SAFETY: the region is aligned, starts as zeros, and is this bitmap's alone.
        unsafe { std::slice::from_raw_parts(self.0.start() as *const u64, self.0.size() / 8) }
    }

    #[inline]
    fn words_mut(&mut self) -> &mut [u64] {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(self.0.start() as *mut u64, self.0.size() / 8) }
    }

    #[inline]
    pub fn get(&self, bit: usize) -> bool {
        self.words()[bit / WORD_BITS] >> (bit % WORD_BITS) & 1 == 1
    }

    /// Says whether the bit was clear.
    #[inline]
    pub fn set(&mut self, bit: usize) -> bool {
        let word = &mut self.words_mut()[bit / WORD_BITS];
        let mask = 1 << (bit % WORD_BITS);
        std::mem::replace(word, *word | mask) & mask == 0
    }

    /// The range must not be empty.
    #[inline]
    pub fn set_all(&mut self, bits: Range<usize>) {
        let last_bit = bits.end - 1;
        let from_first = u64::MAX << (bits.start % WORD_BITS);
        let to_last = u64::MAX >> (WORD_BITS - 1 - last_bit % WORD_BITS);
        match &mut self.words_mut()[bits.start / WORD_BITS..=last_bit / WORD_BITS] {
            [only] => *only |= from_first & to_last,
            [first, middle @ .., last] => {
                *first |= from_first;
                middle.fill(u64::MAX);
                *last |= to_last;
            }
            [] => unreachable!("an inclusive range has a word"),
        }
    }

    /// No bit from `end` on may be set.
    pub fn clear(&mut self, end: usize) {
        self.words_mut()[..end.div_ceil(WORD_BITS)].fill(0);
    }

    /// The first bit in the range that is `wanted`, or else the range's end.
    #[inline]
    pub fn find(&self, wanted: bool, bits: Range<usize>) -> usize {
        let flip = if wanted { 0 } else { u64::MAX };
        let mut bit = bits.start;
        while bit < bits.end {
            let rest = (self.words()[bit / WORD_BITS] ^ flip) >> (bit % WORD_BITS);
            if rest != 0 {
                return bits.end.min(bit + rest.trailing_zeros() as usize);
            }
            bit = (bit + 1).next_multiple_of(WORD_BITS);
        }
        bits.end
    }

    /// The runs of clear bits in the range.
    pub fn gaps(&self, mut bits: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let start = self.find(false, bits.clone());
            bits.start = self.find(true, start..bits.end);
            (start < bits.end).then_some(start..bits.start)
        })
    }

    /// Both ends must be multiples of 64.
    pub fn count(&self, bits: Range<usize>) -> usize {
        let words = &self.words()[bits.start / WORD_BITS..bits.end / WORD_BITS];
        words.iter().map(|word| word.count_ones() as usize).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_found_across_words() {
        let mut bitmap = Bitmap::new(1000).unwrap();
        for run in [3..5, 60..64, 64..65, 127..300, 999..1000] {
            bitmap.set_all(run);
        }
        assert_eq!(Vec::from_iter(bitmap.gaps(0..1000)), [0..3, 5..60, 65..127, 300..999]);
        assert_eq!(
            (bitmap.find(true, 5..59), bitmap.find(false, 127..1000), bitmap.count(0..128)),
            (59, 300, 8)
        );
        assert!(bitmap.set(5) && !bitmap.set(5) && bitmap.get(5) && !bitmap.get(6));
    }
}
