//! Numbers for the objects that are hashed by identity, since their addresses change.
//!
//! They are kept beside the heap, so an object that is never hashed pays nothing. They are given out in
//! order, so no collection, and no choice of tier, changes them.
//!
//! Invariant: `young` has the objects in the nursery and no others, so a minor collection skips `old`.

use super::Heap;
use super::host_objects::Fate;
use crate::Value;
use rustc_hash::FxHashMap;

/// An entry of a table that is half full.
const BYTES_PER_ENTRY: usize = 32;

/// The tables are by address, and hold their objects weakly.
#[derive(Default)]
pub(super) struct Identities {
    young: FxHashMap<u64, u64>,
    old: FxHashMap<u64, u64>,
    given: u64,
}

impl Identities {
    #[inline]
    pub fn bytes(&self) -> usize {
        BYTES_PER_ENTRY * self.old.len()
    }

    /// Asks for the fate of each object that the collection may have moved or freed.
    pub fn sweep(&mut self, major: bool, mut fate: impl FnMut(u64) -> Fate) {
        if major {
            self.old.retain(|&object, _| !matches!(fate(object), Fate::Dead));
            self.old.shrink_to(2 * self.old.len());
        }
        let young = std::mem::take(&mut self.young);
        self.young.reserve(young.len());
        for (object, number) in young {
            match fate(object) {
                Fate::Dead => None,
                Fate::Young(object) => self.young.insert(object, number),
                Fate::Old(object) => self.old.insert(object, number),
            };
        }
    }
}

impl Heap {
    /// A number that no other object has had. The value must be a bare one with a pointer.
    #[inline]
    pub(crate) fn identity(&mut self, bare: Value) -> u64 {
        assert!(bare.tag().has_pointer() && !bare.tag().is_wrapper());
        let is_young = self.is_young(bare.payload() as usize);
        let Identities { young, old, given } = &mut self.identities;
        *if is_young { young } else { old }.entry(bare.payload()).or_insert_with(|| {
            *given += 1;
            *given
        })
    }
}
