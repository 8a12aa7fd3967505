//! The host's own objects, which a program can hold and pass but not look into.

use super::{Guest, Value};
use crate::Error;
use kafkavm_runtime::heap::Heap;
use std::any::{Any, type_name};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// By the key that each one's stand-in on the heap holds.
#[derive(Default)]
pub(super) struct HostObjects {
    objects: Vec<Option<Box<dyn Any + Send>>>,
    free: Vec<u64>,
}

impl HostObjects {
    fn add(&mut self, object: Box<dyn Any + Send>) -> u64 {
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

impl Guest<'_> {
    /// Gives the program an object with no methods, which stands for `object`.
    ///
    /// `object` is dropped by the collection that finds it dead, or else with the VM.
    pub fn new_host_object(&mut self, object: impl Any + Send) -> Result<Value, Error> {
        let key = self.machine.embedding.objects.add(Box::new(object));
        self.make(|machine| Ok(machine.context.runtime.heap.new_host_object(key)))
    }

    /// The object that `value` stands for. If it is no host object of type `T`, that is a `cast` error.
    pub fn host_object<T: Any>(&mut self, value: Value) -> Result<&mut T, Error> {
        let (inner, objects) = (self.inner(value)?, &self.machine.embedding.objects.objects);
        let is_one = |&key: &u64| objects[key as usize].as_ref().is_some_and(|object| object.is::<T>());
        let Some(key) = Heap::host_key(inner).filter(is_one) else {
            let wanted = format!("a host object of type `{}`", type_name::<T>());
            return Err(self.machine.report(self.machine.not_a(&wanted, inner)));
        };
        let object = self.machine.embedding.objects.objects[key as usize].as_mut();
        Ok(object.and_then(|object| object.downcast_mut()).expect("its type was just checked"))
    }
}
