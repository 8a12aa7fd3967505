//! The objects that stand for the host's own. They are held weakly, so that the host learns of their deaths.

use super::Heap;
use crate::value::{offset, word};
use crate::{Fault, Tag, Value};
use rustc_hash::FxHashMap;

/// A header and a key.
const SIZE: usize = 16;

/// Each object is listed with its key. Invariant: none of `old` is in the nursery, so a minor collection skips them.
#[derive(Default)]
pub(super) struct HostObjects {
    young: Vec<(u64, u64)>,
    old: Vec<(u64, u64)>,
    dead: Vec<u64>,
    /// The memory that they hold outside the heap, by key and in all.
    outside: FxHashMap<u64, usize>,
    bytes: usize,
    /// How much of that has been declared since the last collection.
    fresh_bytes: usize,
}

/// What a collection has done with an object.
pub(super) enum Fate {
    Dead,
    Young(u64),
    Old(u64),
}

impl HostObjects {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn fresh_bytes(&self) -> usize {
        self.fresh_bytes.min(self.bytes)
    }

    /// Asks for the fate of each object that the collection may have moved or freed.
    pub fn sweep(&mut self, major: bool, mut fate: impl FnMut(u64) -> Fate) {
        let old = if major { std::mem::take(&mut self.old) } else { Vec::new() };
        for (object, key) in old.into_iter().chain(std::mem::take(&mut self.young)) {
            match fate(object) {
                Fate::Dead => {
                    self.bytes -= self.outside.remove(&key).unwrap_or(0);
                    self.dead.push(key);
                }
                Fate::Young(object) => self.young.push((object, key)),
                Fate::Old(object) => self.old.push((object, key)),
            }
        }
        self.fresh_bytes = 0;
    }
}

impl Heap {
    /// An object that stands for `key`, which [`Heap::take_dead_host_objects`] gives once it dies.
    ///
    /// # Safety
    /// `class` must be [`Tag::HOST`], or a host's class.
    pub unsafe fn new_host_object(&mut self, class: Tag, key: u64) -> Value {
        // SAFETY: that is the layout of such a class.
        unsafe {
            let object = self.allocate(SIZE);
            self.host_objects.young.push((object, key));
            word(object, 0).cast::<[u64; 2]>().write([class.0, key]);
            Value::new(class, object)
        }
    }

    /// # Safety
    /// The bare value must be from [`Heap::new_host_object`].
    #[inline]
    pub(crate) unsafe fn host_key(bare: Value) -> u64 {
        // SAFETY: its one field is its key.
        unsafe { *word(bare.payload(), offset::FIELDS) }
    }

    /// Counts memory that a live object holds elsewhere as part of the heap, in place of what it held before.
    pub fn set_outside_bytes(&mut self, key: u64, bytes: usize) -> Result<(), Fault> {
        let former = self.host_objects.outside.get(&key).copied().unwrap_or(0);
        self.check_room(bytes.saturating_sub(former))?;
        let objects = &mut self.host_objects;
        objects.outside.insert(key, bytes);
        objects.bytes = objects.bytes - former + bytes;
        objects.fresh_bytes += bytes.saturating_sub(former);
        self.note_growth();
        Ok(())
    }

    pub fn take_dead_host_objects(&mut self) -> Vec<u64> {
        std::mem::take(&mut self.host_objects.dead)
    }
}
