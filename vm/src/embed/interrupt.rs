//! Stopping a program from outside.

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
