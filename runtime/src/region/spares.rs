//! Keeps the address space of the last VM to be freed for the next, since mapping it is a third of making a VM.

use super::Region;
use std::io;
use std::ops::Deref;
use std::sync::Mutex;

/// What a region is for. One of each is kept.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    LoadingStack,
    NativeStack,
    Frames,
    Nursery,
}

/// How much of each keeps its memory. A small program touches no more.
const WARM: usize = 2 * Region::GRAIN;

static SPARES: [Mutex<Region>; 4] = [const { Mutex::new(Region::EMPTY) }; 4];

/// A region whose contents start as anything, and whose protection must not be changed.
pub struct Recycled {
    region: Region,
    purpose: Purpose,
    is_worth_keeping: bool,
}

impl Recycled {
    pub fn new(purpose: Purpose, size: usize) -> io::Result<Recycled> {
        let is_stack = matches!(purpose, Purpose::LoadingStack | Purpose::NativeStack);
        let whole = size
            .saturating_add(usize::from(is_stack) * Region::GRAIN)
            .checked_next_multiple_of(Region::GRAIN);
        // It never waits, so a child that was forked while this was locked goes on too.
        let spare = SPARES[purpose as usize]
            .try_lock()
            .map(|mut spare| std::mem::replace(&mut *spare, Region::EMPTY));
        let region = match spare {
            Ok(spare) if Some(spare.size) == whole => spare,
            _ if is_stack => Region::stack(size)?,
            _ => Region::reserve(size)?,
        };
        Ok(Recycled { region, purpose, is_worth_keeping: true })
    }

    /// That advice would stay, and cost a small VM megabytes, so the region is then not kept.
    pub fn expect_heavy_use(&mut self) {
        self.is_worth_keeping = false;
        self.region.expect_heavy_use();
    }
}

impl Deref for Recycled {
    type Target = Region;

    #[inline]
    fn deref(&self) -> &Region {
        &self.region
    }
}

impl Drop for Recycled {
    fn drop(&mut self) {
        // Where address space is scarce, none is held back.
        if !self.is_worth_keeping || Region::address_limit() < usize::MAX {
            return;
        }
        let (start, end) = (self.region.start, self.region.end());
        let warm = WARM.min(self.region.size - Region::GRAIN);
        // Stacks and frames are touched in order. Looking at the edge is far cheaper than going through the rest.
        let (cold, edge) = match self.purpose {
            Purpose::LoadingStack | Purpose::NativeStack => {
                (start..end - warm, Some(end - warm - Region::GRAIN))
            }
            Purpose::Frames => (start + warm..end, Some(start + warm)),
            Purpose::Nursery => (start + warm..end, None),
        };
        if !edge.is_some_and(is_untouched) {
            // SAFETY: its owner has done with it.
            unsafe { self.region.discard(cold) };
        }
        if let Ok(mut spare) = SPARES[self.purpose as usize].try_lock() {
            std::mem::swap(&mut *spare, &mut self.region);
        }
    }
}

/// Whether no page of the grain at this address has memory.
fn is_untouched(address: usize) -> bool {
    let mut pages = [0_u8; Region::GRAIN >> 12];
    // SAFETY: it only writes a byte for each page, and no page is smaller than 4 KB.
    let status =
        unsafe { libc::mincore(address as *mut libc::c_void, Region::GRAIN, pages.as_mut_ptr().cast()) };
    status == 0 && pages.iter().all(|page| page & 1 == 0)
}
