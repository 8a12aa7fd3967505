//! The host's own objects, which a program can hold and pass but not look into.

use super::{Guest, Value, misuse, not_a};
use crate::Error;
use kafkavm_bytecode::Role;
use kafkavm_runtime::Tag;
use std::any::{Any, type_name};

impl Guest<'_> {
    /// Gives the program an object with no methods, which stands for `object`.
    ///
    /// `object` is dropped by the collection that finds it dead, or else with the VM.
    pub fn new_host_object(&mut self, object: impl Any + Send) -> Result<Value, Error> {
        self.host_object_with(Tag::HOST, Box::new(object))
    }

    /// The same, for an object of a [registered class](crate::Vm::register_class).
    pub fn new_host_object_of(&mut self, class: &str, object: impl Any + Send) -> Result<Value, Error> {
        let planner = &self.machine.context.runtime.planner;
        match self.machine.host.directory(planner).hosts_class(&Role::Host, Some(class)) {
            Some(tag) => self.host_object_with(tag, Box::new(object)),
            None => Err(self.machine.report(misuse(format!("the program was not given a class `{class}`")))),
        }
    }

    fn host_object_with(&mut self, class: Tag, object: Box<dyn Any + Send>) -> Result<Value, Error> {
        let key = self.machine.host.objects.add(object);
        // SAFETY: it is a class of the host's objects.
        self.make(|machine| Ok(unsafe { machine.context.runtime.heap.new_host_object(class, key) }))
    }

    /// The object that `value` stands for. If it is no host object of type `T`, that is a `cast` error.
    #[inline]
    pub fn host_object<T: Any>(&mut self, value: Value) -> Result<&mut T, Error> {
        let inner = self.inner(value)?;
        let is_one = |&key: &u64| self.machine.host.objects.get::<T>(key).is_some();
        let Some(key) = self.machine.context.runtime.planner.classes.host_key(inner).filter(is_one) else {
            let wanted = format!("a host object of type `{}`", type_name::<T>());
            return Err(self.machine.report(not_a(&wanted, inner, &self.machine.context.runtime)));
        };
        Ok(self.machine.host.objects.get(key).expect("its type was just checked"))
    }

    /// Says how much memory a host object holds outside the VM, in place of what was said before.
    ///
    /// That counts as heap until the object dies: it brings collections nearer, and may be refused with `heap`.
    pub fn set_outside_bytes(&mut self, object: Value, bytes: usize) -> Result<(), Error> {
        self.make(|machine| {
            let inner = machine.host.handles.take_in(object)?;
            let runtime = &mut machine.context.runtime;
            let key = runtime
                .planner
                .classes
                .host_key(inner)
                .ok_or_else(|| not_a("a host object", inner, runtime))?;
            runtime.heap.set_outside_bytes(key, bytes).map(|()| super::Inner::UNIT)
        })
        .map(drop)
    }
}
