//! A weak hash-consing table: equal items share one index, and a sweep frees unmarked ones for reuse.

use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::rc::Rc;

#[derive(Debug)]
pub struct Interner<T> {
    items: Vec<Option<Rc<T>>>,
    indices: FxHashMap<Rc<T>, u32>,
    free: Vec<u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { items: Vec::new(), indices: FxHashMap::default(), free: Vec::new() }
    }
}

impl<T: Eq + Hash> Interner<T> {
    pub fn intern(&mut self, item: T) -> u32 {
        if let Some(&index) = self.indices.get(&item) {
            return index;
        }
        let index = self.reserve();
        self.define(index, item);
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
        let item = Rc::new(item);
        self.items[index as usize] = Some(item.clone());
        self.indices.insert(item, index);
    }

    pub fn get(&self, index: u32) -> &Rc<T> {
        self.items[index as usize].as_ref().expect("whatever holds an index marks it")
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
        for (index, slot) in self.items.iter_mut().enumerate() {
            if let Some(item) = slot.take_if(|_| !marked[index]) {
                self.indices.remove(&item);
                self.free.push(index as u32);
            }
        }
    }
}
