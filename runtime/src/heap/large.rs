//! Objects that never move: old large ones, and constants. Each has a mark word before its header.

use crate::value::IMMORTAL;
use std::alloc::Layout;
use std::ops::Range;

/// The mark, the allocator's header and the entry in the list.
const OVERHEAD: usize = 48;

#[derive(Default)]
pub(super) struct LargeObjects {
    /// Addresses and sizes.
    objects: Vec<(u64, usize)>,
    /// Those from here on were allocated since the last collection.
    first_new: usize,
    bytes: usize,
}

pub(super) fn layout(size: usize) -> Layout {
    Layout::from_size_align(size + 8, 8).expect("sizes are checked against the heap's limit")
}

pub(super) fn mark_word(object: u64) -> *mut u64 {
    (object - 8) as *mut u64
}

fn allocate(size: usize, mark: u64) -> Option<u64> {
    if size > isize::MAX as usize / 2 {
        return None;
    }
    // SAFETY: the layout is not empty.
    let block = std::ptr::NonNull::new(unsafe { std::alloc::alloc(layout(size)) })?;
    // SAFETY: the block starts with room for the mark.
    unsafe { block.cast().write(mark) };
    Some(block.as_ptr() as u64 + 8)
}

/// # Safety
/// The object came from `allocate` with this size, and is never used again.
unsafe fn free((object, size): (u64, usize)) {
    // SAFETY: the caller's contract.
    unsafe { std::alloc::dealloc(mark_word(object).cast(), layout(size)) }
}

impl LargeObjects {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn allocate(&mut self, size: usize) -> Option<u64> {
        let object = allocate(size, 0)?;
        self.objects.push((object, size));
        self.bytes += size + OVERHEAD;
        Some(object)
    }

    /// Room for an object that a collection promotes, and itself scans.
    pub fn allocate_promoted(&mut self, size: usize) -> Option<u64> {
        let object = self.allocate(size)?;
        self.first_new = self.objects.len();
        Some(object)
    }

    /// The objects allocated since the last call.
    pub fn take_new(&mut self) -> Vec<u64> {
        let first = std::mem::replace(&mut self.first_new, self.objects.len());
        self.objects[first..].iter().map(|&(object, _)| object).collect()
    }

    /// The addresses of the unmarked objects, in order.
    pub fn unmarked(&self) -> Vec<Range<usize>> {
        // SAFETY: listed objects are allocated.
        let unmarked = self.objects.iter().filter(|&&(object, _)| unsafe { *mark_word(object) } == 0);
        let in_order = kafkavm_bytecode::sorted(unmarked.copied()).into_iter();
        in_order.map(|(object, size)| object as usize..object as usize + size).collect()
    }

    pub fn clear_marks(&mut self) {
        // SAFETY: listed objects are allocated.
        self.objects.iter().for_each(|&(object, _)| unsafe { *mark_word(object) = 0 });
    }

    /// Frees the unmarked objects, and clears the marks.
    ///
    /// # Safety
    /// Every object that is still in use must be marked.
    pub unsafe fn sweep(&mut self) {
        // SAFETY: listed objects are allocated, and the unmarked ones are dead.
        self.objects.retain(|&(object, size)| unsafe {
            let marked = mark_word(object).replace(0) != 0;
            if !marked {
                self.bytes -= size + OVERHEAD;
                free((object, size));
            }
            marked
        });
        self.first_new = self.objects.len();
    }
}

/// Objects that hold no pointers into the heap, and live for as long as this does.
#[derive(Default)]
pub(super) struct Immortals(Vec<(u64, usize)>);

impl Immortals {
    pub fn allocate(&mut self, size: usize) -> u64 {
        let object = allocate(size, IMMORTAL).unwrap_or_else(|| std::alloc::handle_alloc_error(layout(size)));
        self.0.push((object, size));
        object
    }
}

impl Drop for Immortals {
    fn drop(&mut self) {
        // SAFETY: each is listed once, and the program that uses them is going away.
        self.0.iter().for_each(|&object| unsafe { free(object) });
    }
}

impl Drop for LargeObjects {
    fn drop(&mut self) {
        for &object in &self.objects {
            // SAFETY: each is listed once, and the heap is going away.
            unsafe { free(object) };
        }
    }
}
