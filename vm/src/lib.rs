//! The interpreter, tiering, limits and the safe Rust API.

mod error;
mod interpreter;
mod machine;
mod native;
mod options;
mod statistics;
mod tiering;
mod vm;
mod walk;

pub use error::{Blamed, Call, Error, Position, printable};
pub use kafkavm_bytecode::{BlameMode, Code, Side};
pub use kafkavm_lang::{Convertibility, EraseMode, Semantics, Settings};
pub use options::{Checking, Flag, FlagValue, Options, TailCasts, Tier, Topic, Wrappers};
pub use statistics::{Boundary, Statistics};
pub use vm::{Format, Vm};

/// Whether this platform has a JIT. Without one, every tier is the interpreter.
pub const HAS_JIT: bool = kafkavm_jit::SUPPORTED;
