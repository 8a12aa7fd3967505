//! The host's own objects, by the keys that stand for them in the heap.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// By the key that each one's stand-in on the heap holds.
#[derive(Default)]
pub struct HostObjects {
    objects: Vec<Option<Box<dyn Any + Send>>>,
    free: Vec<u64>,
}

impl HostObjects {
    pub fn get<T: Any>(&mut self, key: u64) -> Option<&mut T> {
        self.objects[key as usize].as_mut()?.downcast_mut()
    }

    pub fn add(&mut self, object: Box<dyn Any + Send>) -> u64 {
        let key = self.free.pop().unwrap_or_else(|| {
            self.objects.push(None);
            self.objects.len() as u64 - 1
        });
        self.objects[key as usize] = Some(object);
        key
    }

    pub fn finalize(&mut self, key: u64) {
        let object = self.objects[key as usize].take();
        self.free.push(key);
        // A panic has been reported by its hook, and is no fault of whatever code happened to collect.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(object)));
    }
}

impl Drop for HostObjects {
    fn drop(&mut self) {
        (0..self.objects.len() as u64).for_each(|key| self.finalize(key));
    }
}
