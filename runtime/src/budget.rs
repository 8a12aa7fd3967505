//! What stops a program that would go on: its fuel, and the host's interrupt.

use crate::Fault;
use kafkavm_bytecode::{Code, Diagnostic};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
pub struct Budget {
    /// Counts down. Compiled code does that itself, if there is a limit.
    pub fuel: i64,
    /// What each outermost call starts with, what the next one will, and what the latest did.
    usual: i64,
    next: i64,
    granted: i64,
    interrupted: Arc<AtomicBool>,
}

const UNLIMITED: i64 = i64::MAX;

impl Budget {
    pub fn new(limit: Option<u64>, interrupted: Arc<AtomicBool>) -> Budget {
        let usual = limit.map_or(UNLIMITED, amount);
        Budget { fuel: usual, usual, next: usual, granted: usual, interrupted }
    }

    pub fn is_limited(&self) -> bool {
        self.usual != UNLIMITED
    }

    pub fn interrupt_flag(&self) -> &Arc<AtomicBool> {
        &self.interrupted
    }

    pub fn set_fuel_of_next_call(&mut self, fuel: u64) {
        self.next = amount(fuel);
    }

    #[inline]
    pub fn start_call(&mut self) {
        self.granted = std::mem::replace(&mut self.next, self.usual);
        self.fuel = self.granted;
    }

    /// For work that is no call. Gives what [`Budget::resume`] needs to undo it.
    pub fn set_aside(&mut self) -> [i64; 3] {
        [&mut self.fuel, &mut self.next, &mut self.granted].map(|fuel| std::mem::replace(fuel, self.usual))
    }

    pub fn resume(&mut self, set_aside: [i64; 3]) {
        [self.fuel, self.next, self.granted] = set_aside;
    }

    /// Gives nothing if the latest call had no limit.
    pub fn left(&self) -> Option<u64> {
        (self.granted != UNLIMITED).then_some(self.fuel.max(0) as u64)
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
        let fuel = self.granted;
        Diagnostic::new(Code::Fuel, format!("out of fuel after about {fuel} calls and loop turns"))
    }
}

fn amount(fuel: u64) -> i64 {
    fuel.min(UNLIMITED as u64 - 1) as i64
}

#[cold]
pub fn interruption() -> Fault {
    Diagnostic::new(Code::Interrupt, "the program was interrupted")
}
