//! The heap: bump allocation in a nursery, and an old generation of objects that stay put.
//!
//! Invariant: every slot outside the nursery that points into it is in the remembered set, unless its
//! object is large and was allocated since the last collection. During marking, so is every such slot
//! that has been given a pointer to anything unmarked since the last collection.
//!
//! Allocation never collects. It runs on past `limit` into slack, and whoever allocated collects at
//! its next safe point. So no code in this crate has to protect its values from moving.

mod bitmap;
mod buffer;
mod collector;
mod constants;
mod history;
mod host_objects;
mod identities;
mod large;
mod loans;
mod marking;
mod object;
mod old;
mod pacing;
mod rope;
mod string;
mod thin_slices;
mod tracer;
mod young_large;

pub use constants::{Constants, Immortal};
pub use loans::{Loan, LoanField};
pub use object::{Field, Items, Layout};
pub use pacing::Effort;
pub(crate) use string::Blank;
pub use tracer::{Scans, Tracer};

use crate::{Fault, Purpose, Recycled, Region, Slot};
use history::History;
use host_objects::HostObjects;
use identities::Identities;
use kafkavm_bytecode::{Code, Diagnostic};
use large::LargeObjects;
use marking::Marking;
use old::OldSpace;
use pacing::Pacing;
use std::mem::offset_of;
use young_large::YoungLarge;

/// Objects above this size are large, and are copied once at most.
const LARGEST_SMALL: usize = 64 << 10;
/// How far past its size the run time may fill eden, before it resorts to large objects.
const SLACK: usize = 2 * LARGEST_SMALL;
/// Eden starts within a core's cache, and grows only while much survives.
const FIRST_EDEN: usize = 512 << 10;
const LARGEST_EDEN: usize = 32 << 20;
/// A minor collection may have to copy all of it, and promote as much.
const LARGEST_EDEN_FOR_SHORT_PAUSES: usize = 2 << 20;
/// The most addresses that young large objects get. Compiled code compares with the nursery's size in 32 bits.
const LARGEST_YOUNG_SPACE: usize = 1 << 30;
/// Under stress this fills what a collection has vacated, so that a missed root fails at once.
const POISON: u8 = 0x5a;

#[derive(Clone, Copy, Debug)]
pub struct HeapOptions {
    pub max_bytes: usize,
    /// Mark the old generation in steps, and keep the nursery and the garbage small.
    pub short_pauses: bool,
    /// Collect at every allocation.
    pub stress: bool,
    /// Report exhaustion at this allocation, counting from 1.
    pub fail_at: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct HeapStatistics {
    pub minor_collections: u64,
    pub major_collections: u64,
    pub roots_scanned: u64,
    pub peak_bytes: usize,
    /// Wrapper objects. Compiled code counts its own.
    pub wrappers_made: u64,
}

/// Compiled code uses the fields whose offsets are given below.
#[repr(C)]
pub struct Heap {
    top: usize,
    /// A collection is due once `top` is above this.
    limit: usize,
    nursery_start: usize,
    nursery_size: usize,
    /// The write barrier remembers pointers into these addresses: the nursery, or during marking all the heap.
    watched_start: usize,
    watched_size: usize,
    remembered_top: *mut usize,
    remembered_end: *mut usize,

    /// Addresses of pointers, with the low bit set for an `any`'s payload. In use up to `remembered_top`.
    remembered: Vec<usize>,
    /// Eden, two survivor spaces, and the young large objects. An object is promoted when it survives twice.
    nursery: Recycled,
    /// The room for eden, and for each survivor space.
    space_size: usize,
    eden_size: usize,
    largest_eden: usize,
    survivors: std::ops::Range<usize>,
    old: OldSpace,
    /// Present while a major collection is under way.
    marking: Option<Marking>,
    large: LargeObjects,
    young_large: YoungLarge,
    /// The system refused the memory to promote a large object, so even what is often scanned may point to it.
    promotion_failed: bool,
    host_objects: HostObjects,
    identities: Identities,
    history: Option<Box<History>>,
    history_bytes: usize,
    /// Memory of the class table and the composer, which counts as heap.
    table_bytes: usize,
    table_allowance: usize,
    pacing: Pacing,
    options: HeapOptions,
    statistics: HeapStatistics,
}

impl Heap {
    pub const TOP: usize = offset_of!(Heap, top);
    pub const LIMIT: usize = offset_of!(Heap, limit);
    pub const NURSERY_START: usize = offset_of!(Heap, nursery_start);
    pub const WATCHED_START: usize = offset_of!(Heap, watched_start);
    pub const WATCHED_SIZE: usize = offset_of!(Heap, watched_size);
    pub const REMEMBERED_TOP: usize = offset_of!(Heap, remembered_top);
    pub const REMEMBERED_END: usize = offset_of!(Heap, remembered_end);
    pub const WRAPPERS_MADE: usize = offset_of!(Heap, statistics.wrappers_made);
    /// How much compiled code may allocate after seeing that no collection is due.
    pub const UNCHECKED_BYTES: u32 = 16 << 10;

    /// `table_allowance` is what the tables may hold before they bring a major collection nearer.
    pub fn new(options: HeapOptions, table_allowance: usize) -> Result<Heap, Fault> {
        let largest_eden = if options.short_pauses { LARGEST_EDEN_FOR_SHORT_PAUSES } else { LARGEST_EDEN };
        let largest_eden = (options.max_bytes / 8).clamp(1 << 10, largest_eden);
        let space_size =
            (largest_eden + SLACK + Heap::UNCHECKED_BYTES as usize).next_multiple_of(Region::GRAIN);
        // Large objects can do without this space, so it takes little of a scarce address space.
        let large_space = (options.max_bytes / 8).min(LARGEST_YOUNG_SPACE).min(Region::address_limit() / 64);
        let nursery = Recycled::new(Purpose::Nursery, 3 * space_size + large_space).map_err(out_of_memory)?;
        let eden_size = FIRST_EDEN.min(largest_eden);
        let mut remembered = vec![0; 256];
        let buffer = remembered.as_mut_ptr_range();
        let mut heap = Heap {
            top: nursery.start(),
            limit: 0,
            nursery_start: nursery.start(),
            nursery_size: nursery.size(),
            watched_start: nursery.start(),
            watched_size: nursery.size(),
            remembered_top: buffer.start,
            remembered_end: buffer.end,
            remembered,
            space_size,
            eden_size,
            largest_eden,
            survivors: nursery.start() + space_size..nursery.start() + space_size,
            young_large: YoungLarge::new(nursery.start() + 3 * space_size..nursery.end(), eden_size),
            promotion_failed: false,
            nursery,
            old: OldSpace::default(),
            marking: None,
            large: LargeObjects::default(),
            host_objects: HostObjects::default(),
            identities: Identities::default(),
            history: None,
            history_bytes: 0,
            table_bytes: 0,
            table_allowance,
            pacing: Pacing::default(),
            options,
            statistics: HeapStatistics::default(),
        };
        heap.plan_next_major(true);
        heap.reset_limit();
        Ok(heap)
    }

    pub fn statistics(&self) -> HeapStatistics {
        HeapStatistics { peak_bytes: self.statistics.peak_bytes.max(self.bytes()), ..self.statistics }
    }

    /// What the heap holds, with the garbage that no collection has found yet.
    pub fn bytes(&self) -> usize {
        self.retained_bytes() + self.top - self.nursery_start
    }

    pub fn is_marking(&self) -> bool {
        self.marking.is_some()
    }

    pub fn nursery_size(&self) -> usize {
        self.nursery_size
    }

    pub fn options(&self) -> HeapOptions {
        self.options
    }

    #[inline]
    pub fn collection_is_due(&self) -> bool {
        self.top > self.limit
    }

    /// Room for an object whose size the program's text bounds.
    ///
    /// # Safety
    /// The caller must fill it with a whole object before anything collects.
    #[inline]
    pub unsafe fn allocate(&mut self, size: usize) -> u64 {
        let object = self.top;
        let end = self.top + size;
        if end > self.limit && (size > LARGEST_SMALL || end > self.nursery_start + self.eden_size + SLACK) {
            return self
                .allocate_large(size)
                .unwrap_or_else(|| std::alloc::handle_alloc_error(large::layout(0)));
        }
        self.top = end;
        object as u64
    }

    /// Room in eden, which no collection looks at unless something points to it.
    #[inline(always)]
    pub fn allocate_unless_due(&mut self, size: usize) -> Option<u64> {
        (self.top + size <= self.limit).then(|| {
            self.top += size;
            (self.top - size) as u64
        })
    }

    /// Room for an object of any size. A full collection may make a failed request succeed.
    ///
    /// # Safety
    /// As for [`Heap::allocate`].
    #[inline]
    unsafe fn try_allocate(&mut self, size: usize) -> Result<u64, Fault> {
        if size <= LARGEST_SMALL {
            // SAFETY: the caller's contract.
            return Ok(unsafe { self.allocate(size) });
        }
        self.check_room(size)?;
        self.allocate_large(size).ok_or_else(|| self.exhausted())
    }

    /// Fails unless a large object of this size would fit. A full collection may make room.
    pub(crate) fn check_room(&self, size: usize) -> Result<(), Fault> {
        let fits = size <= LARGEST_SMALL || self.retained_bytes().saturating_add(size) <= self.budget();
        if fits { Ok(()) } else { Err(self.exhausted()) }
    }

    #[cold]
    fn allocate_large(&mut self, size: usize) -> Option<u64> {
        let young = (size > LARGEST_SMALL).then(|| self.young_large.allocate(size)).flatten();
        let object = young.or_else(|| self.large.allocate(size))?;
        self.note_growth();
        Some(object)
    }

    pub(crate) fn set_table_bytes(&mut self, bytes: usize) {
        self.table_bytes = bytes;
        self.note_growth();
    }

    fn note_growth(&mut self) {
        let is_young_due =
            self.young_large.collection_is_due() || self.host_objects.fresh_bytes() > self.largest_eden;
        if self.major_is_due() || is_young_due || self.options.stress {
            self.limit = 0;
        }
    }

    pub(crate) fn check_budget(&self) -> Result<(), Fault> {
        if self.retained_bytes() > self.options.max_bytes { Err(self.exhausted()) } else { Ok(()) }
    }

    pub fn exhausted(&self) -> Fault {
        let message =
            format!("the heap is full: the program needs more than {} bytes", self.options.max_bytes);
        Diagnostic::new(Code::Heap, message).help("raise the limit with --max-heap")
    }

    fn retained_bytes(&self) -> usize {
        self.old.bytes()
            + self.host_objects.bytes()
            + self.survivors.len()
            + self.large.bytes()
            + self.young_large.bytes()
            + self.table_bytes
            + self.identities.bytes()
            + self.history_bytes
    }

    /// How much may be retained outside eden.
    fn budget(&self) -> usize {
        self.options.max_bytes.saturating_sub(self.eden_size)
    }

    fn reset_limit(&mut self) {
        let always = self.options.stress || self.options.fail_at.is_some();
        self.limit = self.nursery_start + if always { 0 } else { self.eden_in_use() };
    }

    #[inline]
    fn is_young(&self, address: usize) -> bool {
        address.wrapping_sub(self.nursery_start) < self.nursery_size
    }

    /// The write barrier. An int in an `any` may pass for a pointer: the collector reads the tag.
    ///
    /// # Safety
    /// `slot` must be a pointer slot of a live object, or the payload of one of its `any` slots if `any`.
    #[inline]
    unsafe fn stored(&mut self, slot: *mut u64, word: u64, any: bool) {
        if !self.is_young(slot as usize)
            && (word as usize).wrapping_sub(self.watched_start) < self.watched_size
        {
            // SAFETY: the caller's contract.
            unsafe { self.remember(slot as usize | usize::from(any)) };
        }
    }

    /// # Safety
    /// `entry` must name a slot of an object outside the nursery, since the collector will update it.
    #[inline]
    unsafe fn remember(&mut self, entry: usize) {
        // SAFETY: the buffer is never left full.
        unsafe {
            self.remembered_top.write(entry);
            self.remembered_top = self.remembered_top.add(1);
        }
        if self.remembered_top == self.remembered_end {
            self.make_room_to_remember();
        }
    }

    /// The slot that an entry of the remembered set names.
    #[inline]
    fn slot_of(entry: usize) -> (*mut u64, Slot) {
        let payload = (entry & !1) as *mut u64;
        if entry & 1 == 1 { (payload.wrapping_sub(1), Slot::Any) } else { (payload, Slot::Pointer) }
    }

    /// Drops repeats from the full remembered set, and enlarges it unless that freed most of it.
    #[cold]
    pub fn make_room_to_remember(&mut self) {
        const CHEAP_TO_KEEP: usize = 1 << 16;
        let capacity = self.remembered.len();
        if capacity >= CHEAP_TO_KEEP {
            self.shade_remembered();
            self.remembered.sort_unstable();
            self.remembered.dedup();
        }
        let used = self.remembered.len();
        self.remembered.resize(capacity.max(4 * used), 0);
        self.use_remembered_from(used);
    }

    fn use_remembered_from(&mut self, index: usize) {
        let buffer = self.remembered.as_mut_ptr_range();
        (self.remembered_top, self.remembered_end) = (buffer.start.wrapping_add(index), buffer.end);
    }

    /// Empties the remembered set.
    fn take_remembered(&mut self) -> Vec<usize> {
        let used = (self.remembered_top as usize - self.remembered.as_ptr() as usize) / size_of::<usize>();
        let entries = self.remembered[..used].to_vec();
        self.use_remembered_from(0);
        entries
    }
}

pub fn out_of_memory(error: std::io::Error) -> Fault {
    Diagnostic::new(Code::Heap, format!("the system has no more memory to give: {error}"))
}
