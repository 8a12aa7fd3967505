//! The optimizing compiler: bytecode and feedback to SSA, its passes, lowering to Cranelift, and code memory.
//!
//! Compiled code raises no error of its own. Where a guess fails or an error is due, it leaves for the
//! interpreter at an earlier point, and the interpreter does the rest.

mod backend;
mod background;
mod bridge;
mod build;
mod code;
mod compiler;
mod helpers;
mod ir;
mod lower;
mod optimize;
mod perf_map;
mod results;
mod running;
mod stubs;
mod tables;
mod vectors;

pub use compiler::Jit;
