//! Stopping a program from outside, and what else surrounds each run or call that the host makes.

use crate::machine::Machine;
use kafkavm_bytecode::Code;
use kafkavm_runtime::Fault;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops a VM's program from any thread. It may outlive the VM.
#[derive(Clone, Debug)]
pub struct Interrupter(pub(crate) Arc<AtomicBool>);

impl Interrupter {
    /// Has the current run or call fail with `interrupt`, or the next one if it ends first.
    ///
    /// So a request is never lost. A host function cannot swallow it either: it stands until the
    /// outermost call has returned. Compiled code only notices with [`crate::Options::interruptible`].
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Withdraws a request that no run or call has noticed.
    pub fn cancel(&self) {
        self.0.store(false, Ordering::Relaxed);
    }
}

impl Machine {
    /// Runs the program's code. The outermost run uses up an interrupt that it met, and flushes the output.
    #[inline(always)]
    pub(crate) fn run_for_host<T>(
        &mut self,
        work: impl FnOnce(&mut Machine) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let outermost = !self.is_running();
        self.on_own_stack(|machine| {
            let outcome = machine.context.runtime.budget.check_interrupt().and_then(|()| work(machine));
            if outcome.as_ref().is_err_and(|fault| fault.code == Code::Interrupt) {
                machine.embedding.interrupt_delivered = true;
            }
            if outermost {
                if machine.embedding.interrupt_delivered {
                    machine.embedding.interrupt_delivered = false;
                    machine.context.runtime.budget.interrupt_flag().store(false, Ordering::Relaxed);
                }
                if let (Err(fault), Ok(_)) = (machine.context.runtime.streams.flush(), &outcome) {
                    return Err(fault);
                }
            }
            outcome
        })
    }
}
