//! The host's access to a loaded program: handles, strings, and the frame of every other operation.

use super::{Inner, Value, not_a};
use crate::machine::Machine;
use crate::{Code, Error};
use kafkavm_bytecode::{Primitive, TypeId};
use kafkavm_runtime::Fault;
use kafkavm_runtime::heap::Effort;
use kafkavm_runtime::value::Text;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering;

/// A loaded program, as its host uses it. [`Vm::guest`](crate::Vm::guest) gives one, and so does each
/// call of a host function.
///
/// The host is untyped code: what it passes is enforced as any other `any` is, under the program's
/// semantics. A released handle, or another VM's, is a `usage` error. After any error the VM can go on.
pub struct Guest<'vm> {
    pub(super) machine: &'vm mut Machine,
    /// A running program belongs to its thread.
    _not_send: PhantomData<*mut ()>,
}

impl Guest<'_> {
    #[inline]
    pub(crate) fn new(machine: &mut Machine) -> Guest<'_> {
        Guest { machine, _not_send: PhantomData }
    }

    /// Ends a handle. It does nothing to other values.
    pub fn release(&mut self, value: Value) -> Result<(), Error> {
        self.machine.host.handles.release(value).map_err(|fault| self.machine.report(fault))
    }

    /// A new handle to the same thing, which outlives every scope and lasts until it is released.
    pub fn keep(&mut self, value: Value) -> Result<Value, Error> {
        let inner = self.inner(value)?;
        Ok(self.machine.host.handles.hand_out_any(inner, &self.machine.context.runtime.planner.classes, true))
    }

    /// Runs `work`, and then releases the handles that were made meanwhile, except by [`Guest::keep`].
    pub fn scope<T>(&mut self, work: impl FnOnce(&mut Guest) -> T) -> T {
        let outer = self.machine.host.handles.open_scope();
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut Guest::new(self.machine))));
        self.machine.host.handles.close_scope(outer);
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// The meaning of `==`: numbers and strings by value, `.kf`'s tuples and cases by their parts, and all else by identity.
    pub fn same(&mut self, left: Value, right: Value) -> Result<bool, Error> {
        let operands = [self.inner(left)?, self.inner(right)?];
        if !self.machine.context.runtime.planner.classes.compares_by_parts(operands[0].bare().tag()) {
            return Ok(operands[0].same(operands[1]));
        }
        let equal = self.operate(|machine| {
            machine.context.runtime.services(TypeId::BOOL).primitive(Primitive::Equal, &operands)
        })?;
        Ok(equal.as_bool() == Some(true))
    }

    /// A string of any bytes.
    pub fn new_string(&mut self, bytes: impl AsRef<[u8]>) -> Result<Value, Error> {
        self.make(|machine| machine.context.runtime.heap.new_string(&[bytes.as_ref()]))
    }

    /// The bytes of a string, where they lie. Anything else is a `cast` error.
    pub fn bytes(&mut self, string: Value) -> Result<&[u8], Error> {
        let text = self.flat_text(string)?;
        // SAFETY: nothing collects while this guest is borrowed.
        Ok(unsafe { &*std::ptr::from_ref(text.flat().unwrap_or_default()) })
    }

    /// A string, with its bytes in one run. Making that run may collect.
    fn flat_text(&mut self, string: Value) -> Result<Text, Error> {
        let inner = self.inner(string)?;
        let Some(text) = inner.as_text() else {
            return Err(self.machine.report(not_a("a string", inner, &self.machine.context.runtime)));
        };
        if text.flat().is_some() {
            return Ok(text);
        }
        self.make(|machine| {
            let inner = machine.host.handles.take_in(string)?;
            inner.as_text().map(|text| machine.context.runtime.heap.flatten(&text).map(drop)).transpose()?;
            Ok(Inner::UNIT)
        })?;
        Ok(self.inner(string)?.as_text().expect("it was a string"))
    }

    /// A copy of a string's bytes and then a zero byte, which stays at one address for as long as the
    /// handle lasts. It is meant for passing to C.
    pub fn pinned_bytes(&mut self, string: Value) -> Result<&[u8], Error> {
        let text = self.flat_text(string)?;
        Ok(self.machine.host.handles.pin(string, text.flat().unwrap_or_default()))
    }

    /// The string that `str(value)` would give.
    pub fn show(&mut self, value: Value) -> Result<Value, Error> {
        let is_outermost = !self.machine.is_running();
        self.make(|machine| {
            let value = machine.host.handles.take_in(value)?;
            let text = machine.context.runtime.services(TypeId::STRING).show(value);
            // An interrupt stops one operation of the host's, unless that was made within a call.
            let is_interrupted = text.as_ref().is_err_and(|fault| fault.code == Code::Interrupt);
            if is_interrupted && is_outermost {
                machine.context.runtime.budget.interrupt_flag().store(false, Ordering::Relaxed);
            }
            let text = text?;
            machine.context.runtime.heap.new_string(&[&text])
        })
    }

    /// The length of an array or a string. Anything else is a `cast` error.
    pub fn length(&mut self, value: Value) -> Result<usize, Error> {
        let inner = self.inner(value)?;
        let length = inner.as_text().map(Text::length).or_else(|| self.machine.array_length(inner));
        length.ok_or_else(|| {
            self.machine.report(not_a("an array or a string", inner, &self.machine.context.runtime))
        })
    }

    #[inline]
    pub(super) fn inner(&mut self, value: Value) -> Result<Inner, Error> {
        self.machine.host.handles.take_in(value).map_err(|fault| self.machine.report(fault))
    }

    /// Does what may cast or collect, which needs more stack than the host's thread may have.
    pub(super) fn operate<T>(
        &mut self,
        work: impl FnOnce(&mut Machine) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        self.machine
            .with_fuel_aside(|machine| machine.on_own_stack(work))
            .map_err(|fault| self.machine.report(fault))
    }

    /// Does what may allocate, and hands out its result. If the heap is full, `work` runs again after
    /// a collection.
    pub(super) fn make(
        &mut self,
        mut work: impl FnMut(&mut Machine) -> Result<Inner, Fault>,
    ) -> Result<Value, Error> {
        self.operate(|machine| {
            let mut made = match work(machine) {
                Err(fault) if fault.code == Code::Heap => {
                    machine.collect(Effort::Full, Some(&mut []))?;
                    [work(machine)?]
                }
                outcome => [outcome?],
            };
            if machine.context.runtime.heap.collection_is_due() {
                machine.collect(Effort::AsNeeded, Some(&mut made))?;
            }
            Ok(machine.host.handles.hand_out(made[0], &machine.context.runtime.planner.classes))
        })
    }
}
