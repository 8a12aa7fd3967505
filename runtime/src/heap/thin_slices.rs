//! Keeps a small slice from holding a large buffer alive.
//!
//! A major collection leaves the *thin* slices for last. If only they use a buffer, and cover less than half of it,
//! their bytes move to buffers of their own.

use super::buffer::Buffer;
use super::large::LargeObjects;
use super::string::{fill, write_slice};
use crate::value::{Form, Text};
use std::ops::Range;

/// A slice of less than a quarter of its buffer, which the collector has yet to follow. No slice ever changes.
pub(super) struct ThinSlice {
    pub text: Text,
    buffer: Buffer,
    range: Range<usize>,
}

impl ThinSlice {
    #[inline]
    pub fn of(text: Text) -> Option<ThinSlice> {
        let Form::Slice { buffer, start } = text.form() else { return None };
        // SAFETY: a slice has a buffer. One that has been copied keeps all but its header until the collection ends.
        let buffer = unsafe { Buffer::at(buffer) };
        (text.length() < buffer.size() / 4).then(|| ThinSlice {
            text,
            buffer,
            range: start..start + text.length(),
        })
    }
}

/// Slices of one buffer that overlap, and so go on sharing their bytes.
pub(super) struct Cluster<'a> {
    slices: &'a [ThinSlice],
    range: Range<usize>,
}

/// The slices whose buffers are mostly waste. `is_kept` says whether something else keeps a buffer alive.
pub(super) fn in_wasted_buffers(slices: &mut [ThinSlice], is_kept: impl Fn(u64) -> bool) -> Vec<Cluster<'_>> {
    slices.sort_unstable_by_key(|slice| (slice.buffer.address(), slice.range.start));
    let mut found = Vec::new();
    for mut rest in slices.chunk_by(|one, next| one.buffer.address() == next.buffer.address()) {
        let buffer = rest[0].buffer;
        if is_kept(buffer.address()) {
            continue;
        }
        let clusters = Vec::from_iter(std::iter::from_fn(|| Cluster::take_first(&mut rest)));
        if clusters.iter().map(|cluster| cluster.range.len()).sum::<usize>() < buffer.size() / 2 {
            found.extend(clusters);
        }
    }
    found
}

impl<'a> Cluster<'a> {
    fn take_first(sorted: &mut &'a [ThinSlice]) -> Option<Cluster<'a>> {
        let mut range = sorted.first()?.range.clone();
        let mut count = 0;
        while let Some(slice) = sorted.get(count).filter(|slice| slice.range.start <= range.end) {
            range.end = range.end.max(slice.range.end);
            count += 1;
        }
        Some(Cluster { slices: sorted.split_off(..count)?, range })
    }

    /// Gives the slices a buffer of their own, if the system has the memory.
    ///
    /// # Safety
    /// The old buffer must not be freed yet, and the collector must then follow each slice to the new one.
    pub unsafe fn move_out(&self, large: &mut LargeObjects) {
        let size = Buffer::size_for(self.range.len());
        let Some(address) = large.allocate(size) else { return };
        // SAFETY: the range lies in the old buffer, and the new one has room for it.
        unsafe {
            let first = (self.slices[0].buffer.address() as usize + self.range.start) as *const u8;
            let own = Buffer::new(address, size);
            fill(own, Buffer::FIRST, [std::slice::from_raw_parts(first, self.range.len())].into_iter());
            for slice in self.slices {
                let start = Buffer::FIRST + slice.range.start - self.range.start;
                write_slice(slice.text.address(), own, start, slice.range.len());
            }
        }
    }
}
