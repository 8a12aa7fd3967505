//! The buffers that hold the bytes of long strings.
//!
//! Invariant: no string includes a byte outside a buffer's two *ends*, so those bytes may still be written.

use super::object::items_size;
use crate::value::{offset, word};
use crate::{Slot, Tag};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Front,
    Back,
}

impl Side {
    pub fn other(self) -> Side {
        match self {
            Side::Front => Side::Back,
            Side::Back => Side::Front,
        }
    }

    /// Swaps a pair unless this is the back. So `[inner, outer]` comes into the order of the text, and the reverse.
    #[inline(always)]
    pub fn arrange<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self == Side::Back { [first, second] } else { [second, first] }
    }
}

/// To the collector it is an array of bytes. Places in it count from its header.
#[derive(Clone, Copy)]
pub(super) struct Buffer(u64);

impl Buffer {
    /// The place of the first byte, which follows the two ends.
    pub const FIRST: usize = offset::ITEMS as usize + 16;
    /// An end at which no string stops, so that none grows there.
    pub const CLOSED: usize = 0;

    pub fn size_for(capacity: usize) -> usize {
        items_size(Slot::Bool, capacity.saturating_add(Buffer::FIRST - offset::ITEMS as usize))
    }

    /// A buffer whose ends are closed.
    ///
    /// # Safety
    /// `address` must have room for `size` bytes, and that be a result of [`Buffer::size_for`].
    pub unsafe fn new(address: u64, size: usize) -> Buffer {
        let closed = Buffer::CLOSED as u64;
        let words = [Tag::BUFFER.0, size as u64 - u64::from(offset::ITEMS), closed, closed];
        // SAFETY: the caller's contract.
        unsafe { word(address, 0).cast::<[u64; 4]>().write(words) };
        Buffer(address)
    }

    /// # Safety
    /// `address` must be that of a buffer, and the result not be used once that is freed.
    #[inline(always)]
    pub unsafe fn at(address: u64) -> Buffer {
        Buffer(address)
    }

    pub fn address(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn size(self) -> usize {
        // SAFETY: a buffer has a length.
        offset::ITEMS as usize + unsafe { *word(self.0, offset::LENGTH) } as usize
    }

    #[inline]
    fn end(self, side: Side) -> *mut usize {
        word(self.0, offset::ITEMS + 8 * side as u32).cast()
    }

    #[inline]
    pub fn set_end(self, side: Side, place: usize) {
        // SAFETY: a buffer has two ends.
        unsafe { self.end(side).write(place) };
    }

    /// How many bytes can be added on one side of a string that stops at `place`, if the buffer's end is there.
    #[inline]
    pub fn room(self, side: Side, place: usize) -> Option<usize> {
        // SAFETY: a buffer has two ends.
        (unsafe { *self.end(side) } == place).then(|| match side {
            Side::Front => place - Buffer::FIRST,
            Side::Back => self.size() - place,
        })
    }
}
