//! Makes the strings whose bytes lie in one run: short ones, and slices of buffers.
//!
//! A slice that reaches an end of its buffer grows there in place, and moves to a larger buffer when the room
//! runs out. So building a text piece by piece, at either end or at both, takes linear time.

use super::Heap;
use super::buffer::{Buffer, Side};
use super::large::Immortals;
use super::object::items_size;
use crate::value::{Form, LONG_STRING, Text, offset, word};
use crate::{Fault, Slot, Tag, Value};
use std::ops::Range;

#[inline]
pub(super) fn string_size(length: usize) -> usize {
    if length < LONG_STRING {
        items_size(Slot::Bool, length.max(1))
    } else {
        offset::LONG_STRING_SIZE as usize
    }
}

/// The part of a new string that is not written yet.
pub(crate) struct Blank {
    next: u64,
    room: usize,
}

impl Blank {
    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        self.room = self.room.checked_sub(bytes.len()).expect("the string's length was worked out");
        // SAFETY: there is room, and nothing else refers to it.
        self.next = unsafe { copy_runs(self.next, [bytes].into_iter()) };
    }

    #[inline]
    pub fn push_text(&mut self, text: Text) {
        match text.flat() {
            Some(bytes) => self.push(bytes),
            None => text.runs(0..text.length()).for_each(|run| self.push(run)),
        }
    }
}

impl Heap {
    /// A string whose bytes `write` gives, all of them unless it fails. It is not called if there is no room.
    pub(crate) fn write_string(
        &mut self,
        length: usize,
        write: impl FnOnce(&mut Blank) -> Result<(), Fault>,
    ) -> Result<Text, Fault> {
        let write_at = |next| {
            let mut blank = Blank { next, room: length };
            write(&mut blank).map(|()| assert_eq!(blank.room, 0, "the string's length was worked out"))
        };
        // SAFETY: each has the size for this length, and is given out only once it is filled.
        unsafe {
            if length < LONG_STRING {
                let string = write_short(self.allocate(string_size(length)), length, std::iter::empty());
                return write_at(string.address() + u64::from(offset::ITEMS)).map(|()| string);
            }
            let buffer = self.new_buffer(length)?;
            write_at(buffer.address() + Buffer::FIRST as u64)?;
            buffer.set_end(Side::Front, Buffer::FIRST);
            buffer.set_end(Side::Back, Buffer::FIRST + length);
            Ok(self.new_slice(buffer, Buffer::FIRST, length))
        }
    }

    /// The concatenation of `parts`.
    #[inline]
    pub fn new_string(&mut self, parts: &[&[u8]]) -> Result<Value, Fault> {
        let length = parts.iter().map(|part| part.len()).sum();
        // SAFETY: that is their length.
        unsafe { self.string_of_runs(length, parts.iter().copied()) }.map(Text::value)
    }

    /// # Safety
    /// The runs must have `length` bytes in all.
    #[inline]
    unsafe fn string_of_runs<'a>(
        &mut self,
        length: usize,
        runs: impl Iterator<Item = &'a [u8]>,
    ) -> Result<Text, Fault> {
        // SAFETY: each has the size for this length, and is filled at once.
        unsafe {
            if length < LONG_STRING {
                return Ok(write_short(self.allocate(string_size(length)), length, runs));
            }
            let buffer = self.new_buffer(length)?;
            fill(buffer, Buffer::FIRST, runs);
            Ok(self.new_slice(buffer, Buffer::FIRST, length))
        }
    }

    /// A buffer with the bytes of a string, from [`Buffer::FIRST`] on.
    pub(super) fn buffer_of(&mut self, text: Text) -> Result<Buffer, Fault> {
        let buffer = self.new_buffer(text.length())?;
        // SAFETY: it has room for them.
        unsafe { fill(buffer, Buffer::FIRST, text.runs(0..text.length())) };
        Ok(buffer)
    }

    fn new_buffer(&mut self, capacity: usize) -> Result<Buffer, Fault> {
        let size = Buffer::size_for(capacity);
        // SAFETY: it has that size, and its bytes may be anything.
        Ok(unsafe { Buffer::new(self.try_allocate(size)?, size) })
    }

    /// # Safety
    /// As for [`write_slice`].
    #[inline]
    unsafe fn new_slice(&mut self, buffer: Buffer, start: usize, length: usize) -> Text {
        // SAFETY: the caller's contract.
        unsafe { write_slice(self.allocate(offset::LONG_STRING_SIZE as usize), buffer, start, length) }
    }

    /// A copy of two strings, one after the other.
    pub(super) fn copy_both(&mut self, left: Text, right: Text) -> Result<Text, Fault> {
        let length = left.length() + right.length();
        // SAFETY: that is their length.
        unsafe {
            match (left.flat(), right.flat()) {
                (Some(left), Some(right)) => self.string_of_runs(length, [left, right].into_iter()),
                _ => self
                    .string_of_runs(length, left.runs(0..left.length()).chain(right.runs(0..right.length()))),
            }
        }
    }

    /// As [`Heap::copy_both`], if the result is short and no collection is due.
    ///
    /// It stores only whole, aligned words, since a load that spans two recent stores stalls.
    #[inline]
    pub(super) fn copy_both_in_line(&mut self, left: Text, right: Text) -> Option<Text> {
        let string = self.blank_string(left.length() + right.length())?;
        let [from_left, from_right, to] = [left, right, string].map(|it| word(it.address(), offset::ITEMS));
        let whole_words = left.length() / 8;
        let shift = 8 * (left.length() % 8) as u32;
        // SAFETY: short strings are padded with zeros to whole words, and eden has slack for the last to overshoot.
        unsafe {
            // Volatile keeps this a loop.
            (0..whole_words).for_each(|at| to.add(at).write(from_left.add(at).read_volatile()));
            let mut carried = if shift == 0 { 0 } else { u64::from_le(*from_left.add(whole_words)) };
            let mut next = to.add(whole_words);
            for at in 0..right.length().div_ceil(8) {
                let bytes = u64::from_le(from_right.add(at).read_volatile());
                next.write((carried | bytes << shift).to_le());
                (carried, next) = (bytes.unbounded_shr(64 - shift), next.add(1));
            }
            next.write(carried.to_le());
        }
        Some(string)
    }

    /// A slice with `piece` added on one side, if it reaches that end of its buffer and there is memory.
    #[inline]
    pub(super) fn grow(&mut self, slice: Text, side: Side, piece: Text) -> Option<Text> {
        let Form::Slice { buffer, start } = slice.form() else { return None };
        // SAFETY: a slice has a buffer.
        let buffer = unsafe { Buffer::at(buffer) };
        let bytes = piece.flat()?;
        let [_, edge] = side.arrange([start, start + slice.length()]);
        let (buffer, start) = match buffer.room(side, edge)? {
            room if room >= bytes.len() => (buffer, start),
            _ => self.move_to_larger(slice.flat()?, buffer, start, side, bytes.len())?,
        };
        let end = start + slice.length();
        let (place, start, edge) = match side {
            Side::Front => (start - bytes.len(), start - bytes.len(), start - bytes.len()),
            Side::Back => (end, start, end + bytes.len()),
        };
        buffer.set_end(side, edge);
        // SAFETY: the buffer has room there, which no string includes.
        unsafe {
            copy_runs(buffer.address() + place as u64, [bytes].into_iter());
            Some(self.new_slice(buffer, start, slice.length() + bytes.len()))
        }
    }

    /// Copies the bytes at `start` in `old` to a buffer with room for `needed` more on one side, and gives their place.
    ///
    /// The bytes that filled the old buffer pay for this. They must pay only once, so the old buffer is closed,
    /// and the other side gets no new chance to grow.
    #[cold]
    fn move_to_larger(
        &mut self,
        bytes: &[u8],
        old: Buffer,
        start: usize,
        side: Side,
        needed: usize,
    ) -> Option<(Buffer, usize)> {
        let [other_edge, _] = side.arrange([start, start + bytes.len()]);
        let other_room = old.room(side.other(), other_edge);
        let [front, back] =
            side.arrange([other_room.unwrap_or(0).min(bytes.len()), needed + bytes.len() / 2]);
        let buffer = self.new_buffer(front + bytes.len() + back).ok()?;
        // SAFETY: it has room for them there.
        unsafe { fill(buffer, Buffer::FIRST + front, [bytes].into_iter()) };
        if other_room.is_none() {
            buffer.set_end(side.other(), Buffer::CLOSED);
        }
        [Side::Front, Side::Back].into_iter().for_each(|side| old.set_end(side, Buffer::CLOSED));
        Some((buffer, Buffer::FIRST + front))
    }

    /// Some of a string's bytes. A long part of a slice shares its buffer, and anything else is a copy.
    #[inline]
    pub(super) fn flat_part(&mut self, whole: Text, range: Range<usize>) -> Result<Text, Fault> {
        assert!(range.start <= range.end && range.end <= whole.length());
        // SAFETY: the range lies within the string.
        unsafe {
            match (whole.form(), whole.flat()) {
                (Form::Slice { buffer, start }, _) if range.len() >= LONG_STRING => {
                    Ok(self.new_slice(Buffer::at(buffer), start + range.start, range.len()))
                }
                (_, Some(bytes)) => self.copy_part(&bytes[range]),
                (_, None) => self.string_of_runs(range.len(), whole.runs(range)),
            }
        }
    }

    /// # Safety
    /// The bytes must lie in a string or a buffer.
    #[inline]
    unsafe fn copy_part(&mut self, part: &[u8]) -> Result<Text, Fault> {
        // SAFETY: the last word that is read may start up to 8 bytes early, in the header. The last one that is
        // written may pass the end of the string, and eden has slack for that.
        unsafe {
            let Some(string) = self.blank_string(part.len()) else {
                return self.string_of_runs(part.len(), [part].into_iter());
            };
            let to = word(string.address(), offset::ITEMS);
            let source = part.as_ptr() as usize;
            let bytes_before = |end: usize| ((source + end - 8) as *const u64).read_unaligned();
            let whole_words = part.len() / 8;
            let rest = (part.len() % 8) as u32;
            // Volatile keeps this a loop.
            (0..whole_words).for_each(|at| to.add(at).write_volatile(bytes_before(8 * at + 8)));
            to.add(whole_words)
                .write(u64::from_le(bytes_before(part.len())).unbounded_shr(64 - 8 * rest).to_le());
            Ok(string)
        }
    }

    /// A short string in eden, whose bytes the caller fills in.
    #[inline]
    fn blank_string(&mut self, length: usize) -> Option<Text> {
        let string =
            (length < LONG_STRING).then(|| self.allocate_unless_due(string_size(length))).flatten()?;
        // SAFETY: that is the size for this length.
        unsafe {
            word(string, 0).cast::<[u64; 2]>().write([Tag::STRING.0, length as u64]);
            Some(Text::at(string))
        }
    }
}

/// A string that never moves.
pub(super) fn immortal_string(immortals: &mut Immortals, bytes: &[u8]) -> Text {
    if let [byte] = *bytes {
        return Text::of_byte(byte);
    }
    let length = bytes.len();
    let runs = [bytes].into_iter();
    let string = immortals.allocate(string_size(length));
    // SAFETY: both have the sizes for this length.
    unsafe {
        if length < LONG_STRING {
            return write_short(string, length, runs);
        }
        let size = Buffer::size_for(length);
        let buffer = Buffer::new(immortals.allocate(size), size);
        fill(buffer, Buffer::FIRST, runs);
        write_slice(string, buffer, Buffer::FIRST, length)
    }
}

/// # Safety
/// `string` must have room for a long string. The buffer must hold that many bytes from `start`, and they be enough for one.
#[inline]
pub(super) unsafe fn write_slice(string: u64, buffer: Buffer, start: usize, length: usize) -> Text {
    // SAFETY: the caller's contract.
    unsafe {
        let head = word(buffer.address(), 0).byte_add(start).read_unaligned();
        let words =
            [Tag::STRING.0, length as u64, head, buffer.address(), Value::null().payload(), start as u64];
        word(string, 0).cast::<[u64; 6]>().write(words);
        Text::at(string)
    }
}

/// # Safety
/// `string` must have room for a short string of this length, and the runs have that many bytes.
#[inline]
unsafe fn write_short<'a>(string: u64, length: usize, runs: impl Iterator<Item = &'a [u8]>) -> Text {
    // SAFETY: the caller's contract.
    unsafe {
        word(string, 0).byte_add(string_size(length)).sub(1).write(0);
        word(string, 0).cast::<[u64; 2]>().write([Tag::STRING.0, length as u64]);
        copy_runs(string + u64::from(offset::ITEMS), runs);
        Text::at(string)
    }
}

/// Writes the first bytes of a new buffer, and puts its ends around them.
///
/// # Safety
/// The buffer must have room for them from `start`.
pub(super) unsafe fn fill<'a>(buffer: Buffer, start: usize, runs: impl Iterator<Item = &'a [u8]>) {
    // SAFETY: the caller's contract.
    let end = unsafe { copy_runs(buffer.address() + start as u64, runs) };
    buffer.set_end(Side::Front, start);
    buffer.set_end(Side::Back, (end - buffer.address()) as usize);
}

/// Gives the address after the last byte.
///
/// # Safety
/// There must be room for them at `address`, which none of them overlaps.
#[inline]
unsafe fn copy_runs<'a>(address: u64, runs: impl Iterator<Item = &'a [u8]>) -> u64 {
    runs.fold(address, |next, run| {
        // SAFETY: the caller's contract.
        unsafe { (next as *mut u8).copy_from_nonoverlapping(run.as_ptr(), run.len()) };
        next + run.len() as u64
    })
}
