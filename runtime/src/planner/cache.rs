//! The inline cache behind every cast: a direct-mapped table from a cast and a tag to the new tag.
//!
//! Compiled code probes it without a call, so the hash and the layout are part of the interface.

use crate::Cast;
use crate::{Tag, WrapperSite};

pub struct CastCache {
    /// A key and a tag. No key is zero, since no value's tag has index zero.
    entries: Box<[[u64; 2]]>,
}

impl CastCache {
    /// An entry's index is its key times this, shifted right by `SHIFT`, under [`CastCache::mask`].
    pub const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    pub const SHIFT: u32 = 44;
    /// The sites of [`CastCache::site_key`] are below this.
    pub(super) const SITES: u32 = 1 << 19;

    /// Has room for a few classes at each of this many cast sites.
    pub fn new(sites: usize) -> CastCache {
        let size = (8 * sites).next_power_of_two().clamp(1 << 12, 1 << (64 - CastCache::SHIFT));
        CastCache { entries: vec![[0; 2]; size].into() }
    }

    #[inline]
    pub fn mask(&self) -> usize {
        self.entries.len() - 1
    }

    #[inline]
    pub fn key(cast: Cast, tag: Tag) -> u64 {
        u64::from(cast.0) << Tag::INDEX_BITS | u64::from(tag.index())
    }

    /// The key for a cast that compiled code knows only as one of the wrapper `owner`'s.
    pub fn site_key(WrapperSite(site): WrapperSite, owner: Tag, tag: Tag) -> u64 {
        let above = u64::from(site | CastCache::SITES) << Tag::INDEX_BITS | u64::from(owner.index());
        above << Tag::INDEX_BITS | u64::from(tag.index())
    }

    /// Where the entries are, for the life of the cache.
    pub fn address(&self) -> usize {
        self.entries.as_ptr() as usize
    }

    #[inline]
    fn place(&self, key: u64) -> usize {
        (key.wrapping_mul(CastCache::MULTIPLIER) >> CastCache::SHIFT) as usize & self.mask()
    }

    #[inline]
    pub fn get(&self, key: u64) -> Option<Tag> {
        let [found, tag] = self.entries[self.place(key)];
        (found == key).then_some(Tag(tag))
    }

    /// The cast that `key` stands for must give `tag` and keep the payload, unless no value has the key's tag.
    pub(crate) fn insert(&mut self, key: u64, tag: Tag) {
        self.entries[self.place(key)] = [key, tag.0];
    }

    pub(super) fn clear(&mut self) {
        self.entries.fill([0; 2]);
    }
}
