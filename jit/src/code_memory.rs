//! One region for all of a VM's machine code. No page is ever writable and executable at once: pages
//! are opened for writing only while a function is added, when none of the VM's code is running.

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
