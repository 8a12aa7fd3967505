//! How much a program may do and has used: its fuel, its heap, and the time that collecting takes.

use super::{Guest, misuse};
use crate::Error;
use kafkavm_runtime::heap::Effort;
use std::time::Duration;

impl Guest<'_> {
    /// Gives the next run, call or snippet this much fuel, in place of the option `fuel`. A host function cannot.
    ///
    /// Code that counts no fuel, or counts it too coarsely for so little, is first thrown away.
    pub fn set_fuel(&mut self, fuel: u64) -> Result<(), Error> {
        if self.machine.is_running() {
            return Err(self
                .machine
                .report(misuse("a host function cannot set the fuel of the call that it is in")));
        }
        self.machine.set_fuel_of_next_call(fuel);
        Ok(())
    }

    /// What is left of the fuel of the outermost call that is in progress, or else of the latest. Gives nothing if that
    /// had no limit.
    pub fn fuel_left(&self) -> Option<u64> {
        self.machine.context.runtime.budget.left()
    }

    /// The size of the heap, as `max-heap` limits it. Just after [`Guest::collect`] that is what is alive, and
    /// otherwise it also has the garbage that no collection has found yet.
    pub fn heap_bytes(&self) -> usize {
        self.machine.context.runtime.heap.bytes()
    }

    /// Collects the whole heap, and drops the host objects that have died.
    pub fn collect(&mut self) -> Result<(), Error> {
        self.operate(|machine| machine.collect(Effort::Full, Some(&mut [])))?;
        self.machine.trim_stacks();
        Ok(())
    }

    /// Collects the nursery, and then marks the old generation for about this long, if that is under way or near. A
    /// host that does so when it is idle takes that work out of its calls. Says whether there is more to mark.
    pub fn collect_step(&mut self, time: Duration) -> Result<bool, Error> {
        self.operate(|machine| machine.collect(Effort::For(time), Some(&mut [])))?;
        Ok(self.machine.context.runtime.heap.is_marking())
    }
}
