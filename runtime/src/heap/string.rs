//! Makes strings.
//!
//! A short string holds its bytes, padded with zeros to one or more whole words. A long one points to a
//! buffer that starts with them, and whose last word says how much of it is used. Appending to the string
//! that uses the most fills the buffer in place, so building a text piece by piece takes linear time.

use super::Heap;
use super::large::Immortals;
use super::object::items_size;
use crate::value::{LONG_STRING, offset, word};
use crate::{Fault, Slot, Tag, Value};
use std::ops::Range;

/// Up to this length, a call of memcpy costs more than the copy.
const COPIED_IN_LINE: usize = 64;

#[inline]
pub(super) fn string_size(length: usize) -> usize {
    items_size(Slot::Bool, if length < LONG_STRING { length.max(1) } else { 8 })
}

fn buffer_size(capacity: usize) -> usize {
    items_size(Slot::Bool, capacity) + 8
}

impl Heap {
    /// The concatenation of `parts`.
    #[inline]
    pub fn new_string(&mut self, parts: &[&[u8]]) -> Result<Value, Fault> {
        self.string_with_room(parts, 0)
    }

    #[inline]
    fn string_with_room(&mut self, parts: &[&[u8]], spare: usize) -> Result<Value, Fault> {
        let length = parts.iter().map(|part| part.len()).sum();
        // SAFETY: both have the sizes for this length, and are filled at once.
        Ok(unsafe {
            let buffer = (length >= LONG_STRING)
                .then(|| self.try_allocate(buffer_size(length + spare)))
                .transpose()?;
            fill(self.allocate(string_size(length)), buffer.map(|buffer| (buffer, length + spare)), parts)
        })
    }

    /// `left` and `right` are strings.
    #[inline]
    pub(crate) fn concatenate(&mut self, left: Value, right: Value) -> Result<Value, Fault> {
        let parts = [&left, &right].map(|string| string.as_bytes().unwrap_or_default());
        if parts[0].len() >= LONG_STRING {
            return self.append(left, parts);
        }
        let Some(string) = self.blank_string(parts[0].len() + parts[1].len()) else {
            return self.new_string(&parts);
        };
        let mut next = word(string.payload(), offset::ITEMS);
        // SAFETY: short strings are padded with zeros to whole words, and eden has slack for the last to overshoot.
        unsafe {
            for part in parts {
                let source = part.as_ptr().cast::<u64>();
                // Volatile keeps this a loop.
                (0..part.len().div_ceil(8))
                    .for_each(|at| next.add(at).write_unaligned(source.add(at).read_volatile()));
                next = next.byte_add(part.len());
            }
            next.write_unaligned(0);
        }
        Ok(string)
    }

    /// `parts` are the bytes of `long` and of what follows it.
    fn append(&mut self, long: Value, parts @ [own, more]: [&[u8]; 2]) -> Result<Value, Fault> {
        let length = own.len() + more.len();
        // SAFETY: a long string has a buffer. No string includes the bytes past those that are used.
        unsafe {
            let buffer = *word(long.payload(), offset::ITEMS);
            let capacity = *word(buffer, offset::LENGTH) as usize - 8;
            let used = word(buffer, offset::ITEMS).byte_add(capacity);
            let is_longest = *used == own.len() as u64;
            if is_longest && length <= capacity {
                word(buffer, offset::ITEMS)
                    .cast::<u8>()
                    .add(own.len())
                    .copy_from_nonoverlapping(more.as_ptr(), more.len());
                *used = length as u64;
                return Ok(long_string(self.allocate(string_size(length)), length, buffer));
            }
            let spare = if is_longest && more.len() < own.len() { length / 2 } else { 0 };
            self.string_with_room(&parts, spare).or_else(|_| self.new_string(&parts))
        }
    }

    /// A string of some of another's bytes.
    #[inline]
    pub(crate) fn substring(&mut self, whole: Value, range: Range<usize>) -> Result<Value, Fault> {
        let bytes = whole.as_bytes().unwrap_or_default();
        let (source, part) = (bytes.as_ptr() as usize + range.start, &bytes[range]);
        let Some(string) = self.blank_string(part.len()) else { return self.new_string(&[part]) };
        let items = word(string.payload(), offset::ITEMS);
        // SAFETY: whole words are copied, from the end backwards. The last one copied may start up to 7 bytes
        // early, inside the length word of each string, so the new length is written afterwards. The zeros that
        // pad the end may pass the end of the string, and eden has slack for that.
        unsafe {
            for end in (1..=part.len()).rev().step_by(8) {
                items
                    .byte_add(end)
                    .sub(1)
                    .write_unaligned(((source + end - 8) as *const u64).read_unaligned());
            }
            items.byte_add(part.len()).write_unaligned(0);
            word(string.payload(), offset::LENGTH).write(part.len() as u64);
        }
        Ok(string)
    }

    /// A very short string in eden, whose bytes the caller fills in.
    #[inline]
    fn blank_string(&mut self, length: usize) -> Option<Value> {
        let string =
            (length <= COPIED_IN_LINE).then(|| self.allocate_unless_due(string_size(length))).flatten()?;
        // SAFETY: that is the size for this length.
        unsafe {
            word(string, 0).cast::<[u64; 2]>().write([Tag::STRING.0, length as u64]);
            Some(Value::new(Tag::STRING, string))
        }
    }
}

/// A string that never moves.
pub(super) fn immortal_string(immortals: &mut Immortals, bytes: &[u8]) -> Value {
    if let [byte] = *bytes {
        return Value::one_byte_string(byte);
    }
    let length = bytes.len();
    let buffer = (length >= LONG_STRING).then(|| (immortals.allocate(buffer_size(length)), length));
    // SAFETY: both have the sizes for this length.
    unsafe { fill(immortals.allocate(string_size(length)), buffer, &[bytes]) }
}

/// # Safety
/// `string` must have room for a long string, and `buffer` start with that many bytes.
unsafe fn long_string(string: u64, length: usize, buffer: u64) -> Value {
    // SAFETY: the caller's contract.
    unsafe {
        word(string, 0).cast::<[u64; 3]>().write([Tag::STRING.0, length as u64, buffer]);
        Value::new(Tag::STRING, string)
    }
}

/// # Safety
/// `string` must have room for a string of these parts. A long one needs room for a buffer, with its capacity.
#[inline]
unsafe fn fill(string: u64, buffer: Option<(u64, usize)>, parts: &[&[u8]]) -> Value {
    let length: usize = parts.iter().map(|part| part.len()).sum();
    // SAFETY: the caller's contract; fresh memory overlaps no part.
    unsafe {
        let (value, holder) = match buffer {
            Some((buffer, capacity)) => {
                let capacity = capacity.next_multiple_of(8);
                word(buffer, 0).cast::<[u64; 2]>().write([Tag::BUFFER.0, capacity as u64 + 8]);
                word(buffer, offset::ITEMS).byte_add(capacity).write(length as u64);
                (long_string(string, length, buffer), buffer)
            }
            None => {
                word(string, 0).byte_add(string_size(length)).sub(1).write(0);
                word(string, 0).cast::<[u64; 2]>().write([Tag::STRING.0, length as u64]);
                (Value::new(Tag::STRING, string), string)
            }
        };
        let mut next = word(holder, offset::ITEMS).cast::<u8>();
        for part in parts {
            next.copy_from_nonoverlapping(part.as_ptr(), part.len());
            next = next.add(part.len());
        }
        value
    }
}
