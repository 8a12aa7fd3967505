//! What stops a program that would go on: its fuel, and the host's interrupt.

use crate::Fault;
use kafkavm_bytecode::{Code, Diagnostic};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
pub struct Budget {
    /// Counts down. Compiled code does that itself, if there is a limit.
    pub fuel: i64,
    limit: Option<u64>,
    interrupted: Arc<AtomicBool>,
}

impl Budget {
    pub fn new(limit: Option<u64>, interrupted: Arc<AtomicBool>) -> Budget {
        Budget { fuel: i64::MAX, limit, interrupted }
    }

    pub fn is_limited(&self) -> bool {
        self.limit.is_some()
    }

    pub fn interrupt_flag(&self) -> &Arc<AtomicBool> {
        &self.interrupted
    }

    #[inline]
    pub fn refill(&mut self) {
        self.fuel = self.limit.map_or(i64::MAX, |fuel| i64::try_from(fuel).unwrap_or(i64::MAX));
    }

    /// Uses some fuel, and fails if that was too much or the program is interrupted.
    #[inline]
    pub fn spend(&mut self, fuel: usize) -> Result<(), Fault> {
        self.fuel = self.fuel.saturating_sub_unsigned(fuel as u64);
        if self.fuel < 0 { Err(self.out_of_fuel()) } else { self.check_interrupt() }
    }

    #[inline]
    pub fn check_interrupt(&self) -> Result<(), Fault> {
        if self.interrupted.load(Ordering::Relaxed) { Err(interruption()) } else { Ok(()) }
    }

    #[cold]
    fn out_of_fuel(&self) -> Fault {
        let fuel = self.limit.unwrap_or(u64::MAX);
        Diagnostic::new(Code::Fuel, format!("out of fuel after about {fuel} calls and loop turns"))
    }
}

#[cold]
fn interruption() -> Fault {
    Diagnostic::new(Code::Interrupt, "the program was interrupted")
}
