//! One region for all of a VM's machine code. No page is ever writable and executable at once: pages
//! are opened for writing only while a function is added or retired, when none of the VM's code is running.

use kafkavm_runtime::Region;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

const SIZE: usize = 256 << 20;
const PAGE: usize = 4 << 10;
/// A cache line, so that a function's loops lie the same way wherever it is.
const ALIGNMENT: usize = 64;

pub struct CodeMemory {
    region: Region,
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
    pub fn new() -> Option<CodeMemory> {
        let region = Region::reserve(SIZE).ok()?;
        let start = region.start();
        let mut memory = CodeMemory { region, free: BTreeMap::new(), by_size: BTreeSet::new(), used: 0 };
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
        let &(room, start) = self.by_size.range((size, 0)..).next()?;
        // SAFETY: the range is free, and the rest is the caller's contract.
        unsafe { self.write(start, code)? };
        self.remove_free(start);
        if room > size {
            self.insert_free(start + size, room - size);
        }
        self.used += size;
        Some(CodeBlock(start..start + size))
    }

    /// Replaces the start of a block, unless the system will not open its pages.
    ///
    /// # Safety
    /// As for [`CodeMemory::add`], and the bytes must suit whatever may yet reach them.
    pub unsafe fn patch(&mut self, block: &CodeBlock, bytes: &[u8]) {
        assert!(bytes.len() <= block.size());
        // SAFETY: the caller's contract.
        unsafe { self.write(block.start(), bytes) };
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

    /// # Safety
    /// Nothing may run in the pages of these bytes meanwhile.
    unsafe fn write(&mut self, address: usize, bytes: &[u8]) -> Option<()> {
        let pages = address / PAGE * PAGE..address + bytes.len();
        // SAFETY: `protect` checks that the pages are this region's, and the rest is the caller's contract.
        unsafe {
            self.region.protect(pages.clone(), libc::PROT_READ | libc::PROT_WRITE).ok()?;
            (address as *mut u8).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            let closed = self.region.protect(pages, libc::PROT_READ | libc::PROT_EXEC);
            closed.expect("pages that were just opened can be closed");
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_neighbours_join_and_are_used_again() {
        let mut memory = CodeMemory::new().unwrap();
        // SAFETY: no code runs.
        let add = |memory: &mut CodeMemory, size| unsafe { memory.add(&vec![0; size]) };
        let [first, second, third, _fourth] = [100, 64, 1, 500].map(|size| add(&mut memory, size).unwrap());
        let start = first.start();
        [first, third, second].into_iter().for_each(|block| memory.free(block));
        assert_eq!(memory.used(), 512);
        assert_eq!(add(&mut memory, 256).unwrap().start(), start);
        assert!(add(&mut memory, SIZE).is_none());
    }
}
