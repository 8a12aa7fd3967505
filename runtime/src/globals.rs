//! The variables that all of a program's functions see.

use crate::heap::Tracer;
use crate::{Fault, Raw, Slot, Tag, Value};
use kafkavm_bytecode::{Code, Diagnostic, GlobalId, Program};

/// Invariant: each is an `any` of its global's type, or has the tag [`Tag::UNSET`]. They move only if the capacity changes.
pub struct Globals(Vec<Raw>);

impl Globals {
    pub(crate) fn new(count: usize) -> Globals {
        Globals(vec![Raw::default(); count])
    }

    pub(crate) fn grow_to(&mut self, count: usize) {
        self.0.resize(count, Raw::default());
    }

    pub(crate) fn capacity(&self) -> usize {
        self.0.capacity()
    }

    pub fn get(&self, global: GlobalId, program: &Program) -> Result<Value, Fault> {
        let raw = self.0[usize::from(global)];
        if raw.tag == Tag::UNSET.0 {
            let message = format!("`{}` is used before it has a value", program.globals[global].name);
            return Err(Diagnostic::new(Code::Null, message));
        }
        // SAFETY: the invariant, and globals are roots.
        Ok(unsafe { raw.value(Slot::Any) })
    }

    /// # Safety
    /// `value` must have the global's type.
    pub unsafe fn set(&mut self, global: GlobalId, value: Value) {
        self.0[usize::from(global)] = value.raw();
    }

    pub fn unset_all(&mut self) {
        self.0.fill(Raw::default());
    }

    /// Where compiled code finds it.
    pub fn address(&self, global: GlobalId) -> *const Raw {
        &raw const self.0[usize::from(global)]
    }

    pub(crate) fn trace(&mut self, tracer: &mut Tracer) {
        // SAFETY: each holds a value, or a tag that has no pointer.
        self.0.iter_mut().for_each(|global| unsafe { tracer.any(global) });
    }
}
