//! Joins and cuts strings, and makes ropes where copying would cost too much.
//!
//! Ropes are balanced as AVL trees are, so each operation takes logarithmic time. A rope is flattened once
//! enough reads have walked it to pay for the copy. That leaves the ropes above it lower than they say, which
//! does no harm.
//!
//! Invariant: no rope is higher than `HIGHEST`, which bounds the recursion here.

use super::Heap;
use super::buffer::{Buffer, Side};
use super::string::write_slice;
use crate::value::{LONG_STRING, Rope, Text, offset, word};
use crate::{Fault, Tag};
use std::ops::Range;

/// Up to this many bytes, a copy costs no more than a rope.
const CHEAP_TO_COPY: usize = 2 * LONG_STRING;
/// How many bytes can be copied in the time that a read takes to walk a rope.
const BYTES_PER_WALK: usize = 128;
/// A balanced rope of this height would not fit in memory.
const HIGHEST: u8 = 64;

fn height(text: Text) -> u8 {
    text.rope().map_or(0, |rope| rope.height)
}

/// A rope's half that is further from `side`, and then the nearer.
fn halves(text: Text, side: Side) -> [Text; 2] {
    let rope = text.rope().expect("what has a height is a rope");
    side.arrange([rope.left, rope.right])
}

/// Changes a rope's count of walks, and gives the former count. Any other string has none.
fn replace_walks(text: Text, walks: impl FnOnce(usize) -> usize) -> usize {
    let Some(rope) = text.rope() else { return 0 };
    // SAFETY: a rope has that word.
    unsafe { word(text.address(), offset::START).write(Rope { walks: walks(rope.walks), ..rope }.state()) };
    rope.walks
}

/// A text that is edited between reads is flattened in the end too. Each walk must pay only once, so the count moves.
fn pass_walks_on(from: Text, to: Text) {
    if to.rope().is_some() {
        let passed = replace_walks(from, |_| 0);
        replace_walks(to, |own| own + passed);
    }
}

impl Heap {
    #[inline]
    pub(crate) fn concatenate(&mut self, left: Text, right: Text) -> Result<Text, Fault> {
        match (left.length(), right.length()) {
            (_, 0) => Ok(left),
            (0, _) => Ok(right),
            _ => self.copy_both_in_line(left, right).map_or_else(|| self.concatenate_longer(left, right), Ok),
        }
    }

    fn concatenate_longer(&mut self, left: Text, right: Text) -> Result<Text, Fault> {
        let side = if left.length() >= right.length() { Side::Back } else { Side::Front };
        let [longer, shorter] = side.arrange([left, right]);
        // A rope takes little memory, but no string may be too long to flatten.
        let length = left.length() + right.length();
        if length > CHEAP_TO_COPY && length > self.budget().min(isize::MAX as usize / 2) {
            return Err(self.exhausted());
        }
        let whole = match self.add_to_leaf(longer, side, shorter)? {
            Some(whole) => whole,
            None => self.join(left, right)?,
        };
        pass_walks_on(longer, whole);
        Ok(whole)
    }

    /// Adds a small piece to the outermost leaf on one side, if that is cheap. It keeps ropes from having tiny leaves.
    fn add_to_leaf(&mut self, text: Text, side: Side, piece: Text) -> Result<Option<Text>, Fault> {
        if piece.length() > CHEAP_TO_COPY {
            return Ok(None);
        }
        if text.rope().is_some() {
            let [inner, outer] = halves(text, side);
            let longer = self.add_to_leaf(outer, side, piece)?;
            return longer.map(|outer| self.pair(side.arrange([inner, outer]))).transpose();
        }
        match self.grow(text, side, piece) {
            None if text.length() + piece.length() <= CHEAP_TO_COPY => {
                self.pair(side.arrange([text, piece])).map(Some)
            }
            grown => Ok(grown),
        }
    }

    /// A balanced string of two that are not empty.
    fn join(&mut self, left: Text, right: Text) -> Result<Text, Fault> {
        let side = if height(left) >= height(right) { Side::Back } else { Side::Front };
        let [higher, lower] = side.arrange([left, right]);
        if height(higher) <= height(lower) + 1 {
            return self.pair([left, right]);
        }
        let [kept, outer] = halves(higher, side);
        let [left, right] = side.arrange([outer, lower]);
        let joined = self.join(left, right)?;
        if height(joined) <= height(kept) + 1 {
            return self.pair(side.arrange([kept, joined]));
        }
        let [middle, outer] = halves(joined, side);
        let rotated = if height(middle) > height(outer) {
            let [inward, outward] = halves(middle, side);
            [self.pair(side.arrange([kept, inward]))?, self.pair(side.arrange([outward, outer]))?]
        } else {
            [self.pair(side.arrange([kept, middle]))?, outer]
        };
        self.pair(side.arrange(rotated))
    }

    /// A rope with these halves, or a copy of them.
    fn pair(&mut self, [left, right]: [Text; 2]) -> Result<Text, Fault> {
        let length = left.length() + right.length();
        let height = height(left).max(height(right)) + 1;
        if length <= CHEAP_TO_COPY || height > HIGHEST {
            return self.copy_both(left, right);
        }
        let mut head = left.head();
        if let Some(rest) = head.get_mut(left.length()..) {
            rest.copy_from_slice(&right.head()[..rest.len()]);
        }
        let head = u64::from_ne_bytes(head);
        let state = Rope { left, right, height, walks: 0 }.state();
        let words = [Tag::STRING.0, length as u64, head, left.address(), right.address(), state];
        // SAFETY: those are the words of a rope.
        unsafe {
            let rope = self.allocate(offset::LONG_STRING_SIZE as usize);
            word(rope, 0).cast::<[u64; 6]>().write(words);
            Ok(Text::at(rope))
        }
    }

    /// A string of some of another's bytes.
    #[inline]
    pub(crate) fn substring(&mut self, whole: Text, range: Range<usize>) -> Result<Text, Fault> {
        if whole.rope().is_none() { self.flat_part(whole, range) } else { self.part_of_rope(whole, range) }
    }

    fn part_of_rope(&mut self, whole: Text, range: Range<usize>) -> Result<Text, Fault> {
        self.count_walk(whole);
        let part = self.cut(whole, range)?;
        if part.length() > whole.length() / 2 {
            pass_walks_on(whole, part);
        }
        Ok(part)
    }

    fn cut(&mut self, whole: Text, range: Range<usize>) -> Result<Text, Fault> {
        if range.len() == whole.length() {
            return Ok(whole);
        }
        let Some(Rope { left, right, .. }) = whole.rope() else { return self.flat_part(whole, range) };
        let middle = left.length();
        if range.end <= middle {
            self.cut(left, range)
        } else if range.start >= middle {
            self.cut(right, range.start - middle..range.end - middle)
        } else if range.len() <= CHEAP_TO_COPY {
            self.flat_part(whole, range)
        } else {
            let left = self.cut(left, range.start..middle)?;
            let right = self.cut(right, 0..range.end - middle)?;
            self.join(left, right)
        }
    }

    /// Notes a read of a string. A rope that has had enough of them is flattened, if the heap has room.
    pub(crate) fn count_walk(&mut self, text: Text) {
        let is_paid = replace_walks(text, |walks| walks + 1) >= text.length() / BYTES_PER_WALK;
        // Compiled code may read many ropes between two chances to collect, so even a small copy must fit.
        if is_paid && self.retained_bytes() + text.length() <= self.budget() {
            // It can be read as a rope all the same.
            self.flatten(&text).ok();
        }
    }

    /// Puts a string's bytes in one run, and gives that.
    #[inline]
    pub fn flatten<'a>(&mut self, text: &'a Text) -> Result<&'a [u8], Fault> {
        if text.rope().is_some() {
            let buffer = self.buffer_of(*text)?;
            // SAFETY: a rope has the size of a slice, and the barrier hears of the new pointer.
            unsafe {
                write_slice(text.address(), buffer, Buffer::FIRST, text.length());
                self.stored(word(text.address(), offset::BUFFER_OR_LEFT), buffer.address(), false);
            }
        }
        Ok(text.flat().expect("it is no rope now"))
    }
}

#[cfg(test)]
mod tests;
