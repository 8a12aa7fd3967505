//! The optimizing compiler: bytecode and feedback to SSA, its passes, lowering to Cranelift, and code memory.
//!
//! Compiled code raises no error of its own. Where a guess fails or an error is due, it leaves for the
//! interpreter at an earlier point, and the interpreter does the rest.

mod bridge;
mod build;
mod code_memory;
mod compiler;
mod context;
mod helpers;
mod ir;
mod lower;
mod metadata;
mod optimize;
mod perf_map;
mod results;
mod stubs;
mod tables;

pub use compiler::{Feedback, Jit, JitOptions, Speculation};
pub use context::{Context, Places, Reply, Request};
pub use metadata::{
    Departure, GenericCallee, GenericSite, Reason, ResumedFrame, Resumption, Unit, Waiting, waiting_below,
};
pub use stubs::{SUPPORTED, enter};
