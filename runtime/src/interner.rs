//! A weak hash-consing table: equal items share one index, and a sweep frees unmarked ones for reuse.

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

#[derive(Debug)]
pub struct Interner<T> {
    items: Vec<Option<Rc<T>>>,
    /// Each index with its item's hash, since items can be long.
    indices: HashTable<(u32, u64)>,
    free: Vec<u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { items: Vec::new(), indices: HashTable::new(), free: Vec::new() }
    }
}

impl<T: Eq + Hash> Interner<T> {
    pub fn intern(&mut self, item: T) -> u32 {
        let hash = FxBuildHasher.hash_one(&item);
        let is_equal = |&(index, other): &(u32, u64)| other == hash && **self.get(index) == item;
        if let Some(&(index, _)) = self.indices.find(hash, is_equal) {
            return index;
        }
        let index = self.reserve();
        self.insert(index, item, hash);
        index
    }

    /// An index for an item that mentions itself. It must be given to [`Interner::define`] before use.
    pub fn reserve(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.items.push(None);
            self.items.len() as u32 - 1
        })
    }

    pub fn define(&mut self, index: u32, item: T) {
        let hash = FxBuildHasher.hash_one(&item);
        self.insert(index, item, hash);
    }

    fn insert(&mut self, index: u32, item: T, hash: u64) {
        self.items[index as usize] = Some(Rc::new(item));
        self.indices.insert_unique(hash, (index, hash), |&(_, hash)| hash);
    }

    pub fn get(&self, index: u32) -> &Rc<T> {
        self.items[index as usize].as_ref().expect("whatever holds an index marks it")
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, &Rc<T>)> {
        self.items.iter().enumerate().filter_map(|(index, item)| Some((index, item.as_ref()?)))
    }

    /// How many items are alive.
    pub fn count(&self) -> usize {
        self.indices.len()
    }

    /// One more than the largest index.
    pub fn bound(&self) -> usize {
        self.items.len()
    }

    pub fn sweep(&mut self, marked: &[bool]) {
        self.indices.retain(|&mut (index, _)| marked[index as usize]);
        for (index, slot) in self.items.iter_mut().enumerate() {
            if slot.take_if(|_| !marked[index]).is_some() {
                self.free.push(index as u32);
            }
        }
    }
}
