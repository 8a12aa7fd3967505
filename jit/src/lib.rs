//! The optimizing compiler.
#![allow(dead_code, unused_imports)]

mod context;
mod metadata;
mod stubs;

pub use context::{Context, Places, Reply, Request};
pub use metadata::{
    Departure, GenericCallee, GenericSite, Reason, ResumedFrame, Resumption, Unit, Waiting, waiting_below,
};
pub use stubs::{SUPPORTED, enter};

use kafkavm_bytecode::FunctionId;
use kafkavm_runtime::{Region, Runtime, feedback::Site};
use std::sync::{Arc, atomic::AtomicBool};

pub struct JitOptions {
    pub fuel: bool,
    pub interrupted: Option<Arc<AtomicBool>>,
    pub deopt_stress: bool,
    pub print_ir: bool,
    pub print_asm: bool,
    pub perf_map: bool,
}

pub enum Speculation {
    Bold,
    Cautious,
    None,
}

pub struct Feedback<'a> {
    pub calls: u64,
    pub sites: &'a [Site],
}

pub struct Jit {
    metadata: metadata::Metadata,
    exit_buffer: Region,
}

impl Jit {
    pub fn new(_: &Runtime, _: JitOptions) -> Option<Jit> {
        None
    }

    pub fn compile<'a>(
        &mut self,
        _: &mut Runtime,
        _: Unit,
        _: Speculation,
        _: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) -> Option<usize> {
        None
    }

    pub fn discard(&mut self, _: Unit, _: Reason) {}
}
