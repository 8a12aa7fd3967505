//! Address space that costs memory only where it is touched.

mod spares;

pub use spares::{Purpose, Recycled};
use std::io;

/// Zeroed, readable and writable pages, unmapped on drop.
#[derive(Debug)]
pub struct Region {
    start: usize,
    size: usize,
}

impl Region {
    pub const EMPTY: Region = Region { start: 0, size: 0 };
    /// A multiple of every platform's page size.
    pub const GRAIN: usize = 1 << 16;

    pub fn reserve(size: usize) -> io::Result<Region> {
        let size = size.checked_next_multiple_of(Region::GRAIN).ok_or(io::ErrorKind::OutOfMemory)?;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: an anonymous mapping at an address of the kernel's choice disturbs nothing.
        let start = unsafe {
            libc::mmap(std::ptr::null_mut(), size, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0)
        };
        if start == libc::MAP_FAILED {
            Err(io::Error::last_os_error())
        } else {
            Ok(Region { start: start as usize, size })
        }
    }

    /// How much address space the process may have, as `ulimit -v` sets it.
    pub fn address_limit() -> usize {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: it only writes to `limit`, and not if it fails.
        unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
        usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX)
    }

    #[inline]
    pub fn start(&self) -> usize {
        self.start
    }

    #[inline]
    pub fn end(&self) -> usize {
        self.start + self.size
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.start) < self.size
    }

    /// Asks for huge pages, which make first touches far cheaper. A refusal changes nothing else.
    pub fn expect_heavy_use(&self) {
        #[cfg(target_os = "linux")]
        // SAFETY: the range is this mapping, and the advice does not change its contents.
        unsafe {
            libc::madvise(self.start as *mut libc::c_void, self.size, libc::MADV_HUGEPAGE);
        }
    }

    /// Lets the system take back the memory of the pages in `range`, whose start is page-aligned.
    ///
    /// # Safety
    /// Nothing may rely on what those pages hold.
    pub unsafe fn discard(&self, range: std::ops::Range<usize>) {
        assert!(self.start <= range.start && range.end <= self.end());
        // SAFETY: the range is within this mapping; the rest is the caller's contract.
        unsafe { libc::madvise(range.start as *mut libc::c_void, range.len(), libc::MADV_DONTNEED) };
    }

    /// Sets the protection of the pages in `range`, whose start is page-aligned.
    ///
    /// # Safety
    /// Nothing may go on to use those pages in a way that `protection` forbids.
    pub unsafe fn protect(&self, range: std::ops::Range<usize>, protection: libc::c_int) -> io::Result<()> {
        assert!(self.start <= range.start && range.end <= self.end());
        // SAFETY: the range is within this mapping; the rest is the caller's contract.
        let status = unsafe { libc::mprotect(range.start as *mut libc::c_void, range.len(), protection) };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }

    /// A stack, whose lowest pages fault rather than let it run into other memory.
    pub fn stack(size: usize) -> io::Result<Region> {
        let region = Region::reserve(size.saturating_add(Region::GRAIN))?;
        // SAFETY: the pages are not in use yet.
        unsafe { region.protect(region.start..region.start + Region::GRAIN, libc::PROT_NONE)? };
        Ok(region)
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        if self.size != 0 {
            // SAFETY: this value owns the mapping.
            unsafe { libc::munmap(self.start as *mut libc::c_void, self.size) };
        }
    }
}
