//! One region for all of a VM's machine code. Its pages are opened for writing only while a function is added
//! or retired, when none of the VM's code is running.

use super::pages::CodePages;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

pub const SIZE: usize = 256 << 20;
/// A cache line, so that a function's loops lie the same way wherever it is.
const ALIGNMENT: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    BestFit,
    /// At each end of the region by turns, so that a test's few units lie as far apart as any can.
    FarApart,
}

pub struct CodeMemory {
    pages: CodePages,
    placement: Placement,
    blocks_added: usize,
    /// The size of each free range, by its start. No two touch.
    free: BTreeMap<usize, usize>,
    /// The same ranges as sizes and starts, to find the best fit.
    by_size: BTreeSet<(usize, usize)>,
    used: usize,
}

/// A range of code memory that is in use. Only [`CodeMemory::add`] makes one.
#[derive(Debug)]
pub struct CodeBlock(Range<usize>);

impl CodeBlock {
    pub fn start(&self) -> usize {
        self.0.start
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }
}

impl CodeMemory {
    pub fn new(placement: Placement) -> Option<CodeMemory> {
        let pages = CodePages::reserve(SIZE)?;
        let start = pages.start();
        let mut memory = CodeMemory {
            pages,
            placement,
            blocks_added: 0,
            free: BTreeMap::new(),
            by_size: BTreeSet::new(),
            used: 0,
        };
        memory.insert_free(start, SIZE);
        Some(memory)
    }

    pub fn used(&self) -> usize {
        self.used
    }

    /// Gives nothing if there is no room, or the system will not open the pages.
    ///
    /// # Safety
    /// None of this memory's code may be running, though it may have suspended frames.
    pub unsafe fn add(&mut self, code: &[u8]) -> Option<CodeBlock> {
        let size = code.len().max(1).next_multiple_of(ALIGNMENT);
        let (room, start) = self.place_for(size)?;
        // SAFETY: the range is free, and the rest is the caller's contract.
        unsafe { self.pages.write(start, code)? };
        self.remove_free(room.start);
        for rest in [room.start..start, start + size..room.end].into_iter().filter(|rest| !rest.is_empty()) {
            self.insert_free(rest.start, rest.len());
        }
        self.blocks_added += 1;
        self.used += size;
        Some(CodeBlock(start..start + size))
    }

    /// A free range, and where in it a block of this size goes.
    fn place_for(&self, size: usize) -> Option<(Range<usize>, usize)> {
        let mut by_address =
            self.free.iter().map(|(&start, &room)| start..start + room).filter(|room| room.len() >= size);
        let room = match self.placement {
            Placement::BestFit => {
                self.by_size.range((size, 0)..).next().map(|&(room, start)| start..start + room)?
            }
            Placement::FarApart if self.blocks_added.is_multiple_of(2) => by_address.next()?,
            Placement::FarApart => return by_address.next_back().map(|room| (room.clone(), room.end - size)),
        };
        Some((room.clone(), room.start))
    }

    /// Replaces the start of a block, unless the system will not open its pages.
    ///
    /// # Safety
    /// As for [`CodeMemory::add`], and the bytes must suit whatever may yet reach them.
    pub unsafe fn patch(&mut self, block: &CodeBlock, bytes: &[u8]) {
        assert!(bytes.len() <= block.size());
        // SAFETY: the caller's contract.
        unsafe { self.pages.write(block.start(), bytes) };
    }

    /// Lets later code have the block's place.
    pub fn free(&mut self, CodeBlock(Range { mut start, mut end }): CodeBlock) {
        self.used -= end - start;
        if let Some((&before, _)) =
            self.free.range(..start).next_back().filter(|&(at, size)| at + size == start)
        {
            self.remove_free(before);
            start = before;
        }
        end += self.remove_free(end);
        self.insert_free(start, end - start);
    }

    fn insert_free(&mut self, start: usize, size: usize) {
        self.free.insert(start, size);
        self.by_size.insert((size, start));
    }

    /// Gives the size of the free range that started there, or zero.
    fn remove_free(&mut self, start: usize) -> usize {
        let size = self.free.remove(&start).unwrap_or(0);
        self.by_size.remove(&(size, start));
        size
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_neighbours_join_and_are_used_again() {
        let mut memory = CodeMemory::new(Placement::BestFit).unwrap();
        // SAFETY: no code runs.
        let add = |memory: &mut CodeMemory, size| unsafe { memory.add(&vec![0; size]) };
        let [first, second, third, _fourth] = [100, 64, 1, 500].map(|size| add(&mut memory, size).unwrap());
        let start = first.start();
        [first, third, second].into_iter().for_each(|block| memory.free(block));
        assert_eq!(memory.used(), 512);
        assert_eq!(add(&mut memory, 256).unwrap().start(), start);
        assert!(add(&mut memory, SIZE).is_none());
    }

    #[test]
    fn blocks_that_are_placed_far_apart_take_each_end_by_turns() {
        let mut memory = CodeMemory::new(Placement::FarApart).unwrap();
        // SAFETY: no code runs.
        let starts = [(); 4].map(|()| unsafe { memory.add(&[0]) }.unwrap().start());
        assert_eq!(starts.map(|start| start - starts[0]), [0, SIZE - 64, 64, SIZE - 128]);
    }
}
