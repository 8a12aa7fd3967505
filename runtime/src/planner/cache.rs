//! The inline cache behind every cast: a direct-mapped table from a cast and a tag to the new tag.
//!
//! Compiled code probes it without a call, so the hash and the layout are part of the interface. Keys that keep
//! evicting each other make it start again with another hash, and more room, so no collision lasts.

use crate::Cast;
use crate::{RelabellingId, Tag, WrapperSite};
use std::mem::offset_of;

/// A key and a tag. No key is zero, since no value's tag has index zero.
type Entry = [u64; 2];

/// Collisions make a cache grow to no more entries than this.
const LARGEST_GROWN: usize = 1 << 17;
const FOR_HEAVY_USE: usize = 1 << 12;
const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct CastCache {
    multiplier: u64,
    /// These two describe `entries` to compiled code.
    offset_mask: usize,
    address: usize,
    entries: Box<[Entry]>,
    /// How many more evictions it takes to pay for starting again.
    patience: usize,
    restarts: u32,
}

impl CastCache {
    /// Where compiled code finds three words. An entry is at the address, plus the key times the multiplier,
    /// shifted right by `SHIFT`, under the mask. Any miss may change them.
    pub const MULTIPLIER: usize = offset_of!(CastCache, multiplier);
    pub const MASK: usize = offset_of!(CastCache, offset_mask);
    pub const ADDRESS: usize = offset_of!(CastCache, address);
    pub const SHIFT: u32 = 40;
    /// The sites of [`CastCache::site_key`] are below this.
    pub(super) const SITES: u32 = 1 << 19;
    /// And the ids of [`CastCache::relabelling_key`] below this.
    pub const RELABELLINGS: u32 = 1 << 18;

    /// Has room for a few classes at each of this many cast sites.
    pub fn new(sites: usize) -> CastCache {
        let most = (1 << (64 - CastCache::SHIFT)) / size_of::<Entry>();
        CastCache::with_entries((8 * sites).next_power_of_two().clamp(1 << 8, most))
    }

    /// A program that gets hot can afford more room than every small VM can.
    pub fn expect_heavy_use(&mut self) {
        if self.entries.len() < FOR_HEAVY_USE {
            *self = CastCache::with_entries(FOR_HEAVY_USE);
        }
    }

    /// `count` is a power of two.
    pub(crate) fn with_entries(count: usize) -> CastCache {
        let entries: Box<[Entry]> = vec![[0; 2]; count].into();
        CastCache {
            multiplier: GOLDEN_RATIO,
            offset_mask: (count - 1) * size_of::<Entry>(),
            address: entries.as_ptr() as usize,
            entries,
            patience: CastCache::patience_when_empty(count),
            restarts: 0,
        }
    }

    fn patience_when_empty(entries: usize) -> usize {
        entries / 16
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

    pub fn relabelling_key(RelabellingId(id): RelabellingId, [first, last]: [Tag; 2]) -> u64 {
        let above = u64::from(id | CastCache::RELABELLINGS) << Tag::INDEX_BITS | u64::from(first.index());
        above << Tag::INDEX_BITS | u64::from(last.index())
    }

    #[inline]
    fn place(&self, key: u64) -> usize {
        ((key.wrapping_mul(self.multiplier) >> CastCache::SHIFT) as usize & self.offset_mask)
            / size_of::<Entry>()
    }

    #[inline]
    pub fn get(&self, key: u64) -> Option<Tag> {
        let [found, tag] = self.entries[self.place(key)];
        (found == key).then_some(Tag(tag))
    }

    /// The cast that `key` stands for must give `tag` and keep the payload, unless no value has one of the key's tags.
    pub(crate) fn insert(&mut self, key: u64, tag: Tag) {
        match self.entries[self.place(key)][0] {
            // Each entry would have to be worked out again.
            0 => self.patience += 2,
            former if former == key => {}
            _ if self.patience > 0 => self.patience -= 1,
            _ => self.restart(),
        }
        self.entries[self.place(key)] = [key, tag.0];
    }

    /// A smaller table suits the processor's caches better, so each size gets two hashes.
    #[cold]
    fn restart(&mut self) {
        let grows = self.restarts % 2 == 1 && self.entries.len() < LARGEST_GROWN;
        *self = CastCache {
            multiplier: self.multiplier.wrapping_mul(GOLDEN_RATIO).rotate_left(32) | 1,
            restarts: self.restarts.wrapping_add(1),
            ..CastCache::with_entries(self.entries.len() << usize::from(grows))
        };
    }

    pub(crate) fn clear(&mut self) {
        self.entries.fill([0; 2]);
        self.patience = CastCache::patience_when_empty(self.entries.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Looks each key up in turn, as a loop would, and counts the misses.
    fn misses(cache: &mut CastCache, keys: &[u64]) -> usize {
        let mut misses = 0;
        for &key in keys {
            match cache.get(key) {
                Some(found) => assert_eq!(found, Tag(!key)),
                None => {
                    misses += 1;
                    cache.insert(key, Tag(!key));
                }
            }
        }
        misses
    }

    #[test]
    fn keys_in_steady_use_stop_colliding() {
        let keys: Vec<u64> = (1..400u64).map(|n| n.pow(5) ^ n << 44).collect();
        let mut cache = CastCache::new(0);
        misses(&mut cache, &keys);
        assert!(misses(&mut cache, &keys) > 0, "some collide at first");
        assert!((0..50_000).any(|_| misses(&mut cache, &keys) == 0));
    }

    #[test]
    fn endless_new_keys_take_bounded_room() {
        let mut cache = CastCache::new(0);
        misses(&mut cache, &Vec::from_iter(1..3_000_000));
        assert_eq!(cache.entries.len(), LARGEST_GROWN);
    }
}
