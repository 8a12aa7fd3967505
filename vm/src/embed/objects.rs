//! The host's own objects, which a program can hold and pass but not look into.

use super::{Guest, Value, not_a};
use crate::Error;
use kafkavm_runtime::heap::Heap;
use std::any::{Any, type_name};

impl Guest<'_> {
    /// Gives the program an object with no methods, which stands for `object`.
    ///
    /// `object` is dropped by the collection that finds it dead, or else with the VM.
    pub fn new_host_object(&mut self, object: impl Any + Send) -> Result<Value, Error> {
        let key = self.machine.host.objects.add(Box::new(object));
        self.make(|machine| Ok(machine.context.runtime.heap.new_host_object(key)))
    }

    /// The object that `value` stands for. If it is no host object of type `T`, that is a `cast` error.
    pub fn host_object<T: Any>(&mut self, value: Value) -> Result<&mut T, Error> {
        let inner = self.inner(value)?;
        let is_one = |&key: &u64| self.machine.host.objects.get::<T>(key).is_some();
        let Some(key) = Heap::host_key(inner).filter(is_one) else {
            let wanted = format!("a host object of type `{}`", type_name::<T>());
            return Err(self.machine.report(not_a(&wanted, inner, &self.machine.context.runtime)));
        };
        Ok(self.machine.host.objects.get(key).expect("its type was just checked"))
    }
}
