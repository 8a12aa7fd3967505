//! One region for all of a VM's machine code. No page is ever writable and executable at once: pages
//! are opened for writing only while a function is added or retired, when none of the VM's code is running.

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};
use kafkavm_runtime::Region;
use std::io;

const SIZE: usize = 256 << 20;
const PAGE: usize = 4 << 10;
/// A cache line, so that a function's loops lie the same way wherever it is.
const ALIGNMENT: usize = 64;

pub struct CodeMemory {
    region: Region,
    top: usize,
    /// The first page that is open for writing, if any is.
    open_from: Option<usize>,
}

impl CodeMemory {
    pub fn new() -> io::Result<CodeMemory> {
        let region = Region::reserve(SIZE)?;
        Ok(CodeMemory { top: region.start(), region, open_from: None })
    }
}

impl JITMemoryProvider for CodeMemory {
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let start = self.top.next_multiple_of(ALIGNMENT.max(align as usize));
        if start + size > self.region.end() {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let first_page = *self.open_from.get_or_insert(start / PAGE * PAGE);
        // SAFETY: code in these pages does not run again until `finalize`.
        unsafe { self.region.protect(first_page..start + size, libc::PROT_READ | libc::PROT_WRITE)? };
        self.top = start + size;
        Ok(start as *mut u8)
    }

    unsafe fn free_memory(&mut self) {
        self.region = Region::EMPTY;
    }

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        let Some(first_page) = self.open_from.take() else { return Ok(()) };
        // SAFETY: nothing writes to these pages again until `allocate` opens them.
        let outcome = unsafe { self.region.protect(first_page..self.top, libc::PROT_READ | libc::PROT_EXEC) };
        outcome.map_err(|err| ModuleError::Allocation { err })
    }
}

/// Replaces some finished code, unless the system will not open its pages.
///
/// # Safety
/// The bytes must lie within code that is not running, and suit whatever may yet reach them.
pub unsafe fn overwrite(address: usize, bytes: &[u8]) {
    let first_page = address / PAGE * PAGE;
    // SAFETY: the pages are code memory, and nothing runs in them until they are executable again.
    unsafe {
        let protect =
            |how| libc::mprotect(first_page as *mut _, address + bytes.len() - first_page, how) == 0;
        if protect(libc::PROT_READ | libc::PROT_WRITE) {
            (address as *mut u8).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            assert!(protect(libc::PROT_READ | libc::PROT_EXEC), "pages that were executable can be so again");
        }
    }
}
