//! How strings lie in memory, and reading them.
//!
//! Every string has a length, and then its first eight bytes, padded with zeros. The length tells the rest:
//!
//! - A *short* string goes on with its other bytes, padded to a whole word.
//! - A long one is a *slice* of a buffer, which other strings may share, or a *rope* of two strings.
//!
//! Invariant: a string's bytes never change, though a rope may become a slice and a slice may change its buffer.

use super::{IMMORTAL, Tag, Value, offset, word};
use kafkavm_bytecode::Kind;
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::ops::Range;

/// From this length on, a string is a slice or a rope.
pub const LONG_STRING: usize = 256;

/// A string. Like a [`Value`], it is good until the next collection.
#[derive(Clone, Copy, Debug)]
pub struct Text(u64);

#[derive(Clone, Copy)]
pub(crate) enum Form {
    Short,
    /// `start` counts from the buffer's header.
    Slice {
        buffer: u64,
        start: usize,
    },
    Rope(Rope),
}

#[derive(Clone, Copy)]
pub(crate) struct Rope {
    pub left: Text,
    pub right: Text,
    /// No path to a leaf is longer.
    pub height: u8,
    /// The reads that have had to walk it, which pay for flattening it.
    pub walks: usize,
}

impl Rope {
    /// What stands at [`offset::START`]. It is negative, which tells a rope from a slice.
    pub fn state(self) -> u64 {
        !((self.walks as u64) << 8 | u64::from(self.height))
    }
}

/// A string of up to eight bytes, after the mark word that keeps it from the collector.
const fn static_string(bytes: &[u8]) -> [u64; 4] {
    let mut padded = [0; 8];
    padded.split_at_mut(bytes.len()).0.copy_from_slice(bytes);
    [IMMORTAL, Tag::STRING.0, bytes.len() as u64, u64::from_ne_bytes(padded)]
}

/// Each string of one byte, and then the name of each kind.
static STATIC_STRINGS: [[u64; 4]; 256 + Kind::ALL.len()] = {
    let mut strings = [[0; 4]; 256 + Kind::ALL.len()];
    let mut index = 0;
    while index < 256 {
        strings[index] = static_string(&[index as u8]);
        index += 1;
    }
    while index < strings.len() {
        let kind = Kind::ALL[index - 256];
        strings[256 + kind as usize] = static_string(kind.name().as_bytes());
        index += 1;
    }
    strings
};

impl Text {
    /// The distance between the strings of successive bytes, and between the names of successive kinds.
    pub const STATIC_STRIDE: u64 = 32;
    /// The longest string that its [`Text::key`] tells from all others.
    pub const WHOLE_IN_KEY: usize = 7;

    /// # Safety
    /// `address` must be that of a live string.
    #[inline(always)]
    pub unsafe fn at(address: u64) -> Text {
        Text(address)
    }

    #[inline]
    pub fn of_byte(byte: u8) -> Text {
        Text(STATIC_STRINGS[usize::from(byte)].as_ptr() as u64 + 8)
    }

    #[inline]
    pub fn of_kind(kind: Kind) -> Text {
        Text(STATIC_STRINGS[256 + kind as usize].as_ptr() as u64 + 8)
    }

    #[inline(always)]
    pub fn address(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub fn value(self) -> Value {
        Value { tag: Tag::STRING, payload: self.0 }
    }

    #[inline(always)]
    pub fn length(self) -> usize {
        // SAFETY: every string has a length.
        unsafe { *word(self.0, offset::LENGTH) as usize }
    }

    /// The first eight bytes, padded with zeros.
    #[inline(always)]
    pub(crate) fn head(self) -> [u8; 8] {
        // SAFETY: every string has them.
        unsafe { *word(self.0, offset::ITEMS).cast() }
    }

    /// The first seven bytes, and then the length up to 255. If either of two strings is no longer than
    /// [`Text::WHOLE_IN_KEY`], their keys compare as they do.
    pub fn key(self) -> u64 {
        u64::from_be_bytes(self.head()) & !0xff | self.length().min(0xff) as u64
    }

    /// The eight bytes from `8 * index` on, padded with zeros, if this is a short string that reaches there.
    pub fn word(self, index: usize) -> Option<u64> {
        let has_it = self.length() < LONG_STRING && 8 * index < self.length();
        // SAFETY: a short string is padded to whole words.
        has_it.then(|| unsafe { *word(self.0, offset::ITEMS).add(index) })
    }

    #[inline(always)]
    pub(crate) fn form(self) -> Form {
        if self.length() < LONG_STRING {
            return Form::Short;
        }
        // SAFETY: a long string has these words.
        let [first, second, start] = unsafe { *word(self.0, offset::BUFFER_OR_LEFT).cast::<[u64; 3]>() };
        if start.cast_signed() >= 0 {
            return Form::Slice { buffer: first, start: start as usize };
        }
        let height = !start as u8;
        let walks = (!start >> 8) as usize;
        Form::Rope(Rope { left: Text(first), right: Text(second), height, walks })
    }

    #[inline(always)]
    pub(crate) fn rope(self) -> Option<Rope> {
        if let Form::Rope(rope) = self.form() { Some(rope) } else { None }
    }

    /// Its bytes, unless it is a rope.
    #[inline(always)]
    pub fn flat(&self) -> Option<&[u8]> {
        // SAFETY: the borrow is as good as the string.
        unsafe { self.flat_unbounded() }
    }

    /// # Safety
    /// The bytes must not be used after the next collection.
    #[inline(always)]
    unsafe fn flat_unbounded<'a>(self) -> Option<&'a [u8]> {
        let first = match self.form() {
            Form::Short => self.0 as usize + offset::ITEMS as usize,
            Form::Slice { buffer, start } => buffer as usize + start,
            Form::Rope(_) => return None,
        };
        // SAFETY: the string has that many bytes there, and they never change.
        Some(unsafe { std::slice::from_raw_parts(first as *const u8, self.length()) })
    }

    /// The byte at an index, if there is one.
    pub fn byte(mut self, mut index: usize) -> Option<u8> {
        while let Some(Rope { left, right, .. }) = self.rope() {
            (self, index) = index.checked_sub(left.length()).map_or((left, index), |rest| (right, rest));
        }
        self.flat()?.get(index).copied()
    }

    /// The bytes in a range that lies within the string, in runs that are not empty.
    pub fn runs(&self, range: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let mut skipped = range.start;
        let mut wanted = range.len();
        let mut pending = SmallVec::<[Text; 16]>::new();
        pending.push(*self);
        std::iter::from_fn(move || {
            let mut next = pending.pop().filter(|_| wanted > 0)?;
            while let Some(Rope { left, right, .. }) = next.rope() {
                if skipped < left.length() {
                    pending.push(right);
                    next = left;
                } else {
                    skipped -= left.length();
                    next = right;
                }
            }
            // SAFETY: the leaf is as good as the string, which is borrowed.
            let rest = &unsafe { next.flat_unbounded() }?[std::mem::take(&mut skipped)..];
            let run = &rest[..rest.len().min(wanted)];
            wanted -= run.len();
            Some(run)
        })
    }

    /// Appends its first `most` bytes, or all of them if there are fewer.
    pub fn append_to(self, bytes: &mut Vec<u8>, most: usize) {
        let count = self.length().min(most);
        bytes.reserve(count);
        self.runs(0..count).for_each(|run| bytes.extend_from_slice(run));
    }

    /// Orders two strings by their bytes. It skips the parts that they share, so two extensions of one rope
    /// are compared in logarithmic time.
    fn compare_ropes(self, other: Text) -> Ordering {
        // The parts of each that are left, with the next one last, and how much of that one has been read.
        let mut pending = [self, other].map(|text| SmallVec::<[Text; 16]>::from_slice(&[text]));
        let mut read = [0; 2];
        while let (Some(&left), Some(&right)) = (pending[0].last(), pending[1].last()) {
            let count = match (left.flat(), right.flat()) {
                _ if left.0 == right.0 && read[0] == read[1] => left.length() - read[0],
                (Some(left), Some(right)) => {
                    let count = (left.len() - read[0]).min(right.len() - read[1]);
                    let left = &left[read[0]..][..count];
                    let right = &right[read[1]..][..count];
                    if !std::ptr::eq(left, right) && left != right {
                        return left.cmp(right);
                    }
                    count
                }
                _ => {
                    // The longer rope is opened, since the shorter may be a part of it.
                    let ropes = pending.iter_mut().filter_map(|parts| Some((parts.last()?.rope()?, parts)));
                    let longer = ropes.max_by_key(|(rope, _)| rope.left.length() + rope.right.length());
                    let (rope, parts) = longer.expect("one of them is a rope");
                    parts.pop();
                    parts.extend([rope.right, rope.left]);
                    continue;
                }
            };
            for (parts, read) in pending.iter_mut().zip(&mut read) {
                *read += count;
                if parts.last().is_some_and(|part| part.length() == *read) {
                    parts.pop();
                    *read = 0;
                }
            }
        }
        self.length().cmp(&other.length())
    }
}

impl PartialEq for Text {
    #[inline]
    fn eq(&self, other: &Text) -> bool {
        self.length() == other.length() && self.head() == other.head() && self.cmp(other).is_eq()
    }
}

impl Eq for Text {}

impl PartialOrd for Text {
    #[inline]
    fn partial_cmp(&self, other: &Text) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Text {
    #[inline]
    fn cmp(&self, other: &Text) -> Ordering {
        let heads = u64::from_be_bytes(self.head()).cmp(&u64::from_be_bytes(other.head()));
        heads.then_with(|| match (self.flat(), other.flat()) {
            _ if self.0 == other.0 => Ordering::Equal,
            (Some(left), Some(right)) if left.len() <= 8 || left.as_ptr() == right.as_ptr() => {
                left.len().cmp(&right.len())
            }
            (Some(left), Some(right)) => left.cmp(right),
            _ => self.compare_ropes(*other),
        })
    }
}
