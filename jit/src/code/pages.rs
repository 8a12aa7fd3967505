//! How the system lets a process write code and then run it. No page is ever writable and executable at once.
//!
//! Only this file knows the way. On macOS it would map with `MAP_JIT`, and switch by `pthread_jit_write_protect_np`.

use kafkavm_runtime::Region;
use std::ops::Range;

pub struct CodePages {
    region: Region,
    page_size: usize,
}

impl CodePages {
    pub fn reserve(size: usize) -> Option<CodePages> {
        // SAFETY: it only reads a setting.
        let page_size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
        Some(CodePages { region: Region::reserve(size).ok()?, page_size: page_size.try_into().ok()? })
    }

    pub fn start(&self) -> usize {
        self.region.start()
    }

    /// Gives nothing if the system will not open the pages.
    ///
    /// # Safety
    /// Nothing may run in the pages of these bytes meanwhile.
    pub unsafe fn write(&mut self, address: usize, bytes: &[u8]) -> Option<()> {
        let end = address + bytes.len();
        let pages = address - address % self.page_size..end;
        // SAFETY: `protect` checks that the pages are this region's, and the rest is the caller's contract.
        unsafe {
            self.region.protect(pages.clone(), libc::PROT_READ | libc::PROT_WRITE).ok()?;
            (address as *mut u8).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            flush_instruction_cache(address..end);
            let closed = self.region.protect(pages, libc::PROT_READ | libc::PROT_EXEC);
            closed.expect("pages that were just opened can be closed");
        }
        Some(())
    }
}

/// Flushes every core's cache, and what this thread has fetched. The stub `enter` sees to any other thread.
///
/// # Safety
/// The range must be mapped.
#[cfg(target_arch = "aarch64")]
unsafe fn flush_instruction_cache(range: Range<usize>) {
    unsafe extern "C" {
        /// From the C compiler's run-time library.
        fn __clear_cache(start: *mut libc::c_char, end: *mut libc::c_char);
    }
    // SAFETY: the caller's contract.
    unsafe { __clear_cache(range.start as *mut _, range.end as *mut _) }
}

/// On x86-64 the processor does it.
#[cfg(not(target_arch = "aarch64"))]
unsafe fn flush_instruction_cache(_: Range<usize>) {}
