//! The interpreter's code, its stack and its fast paths. What a fast path declines is left to the machine.

mod code;
mod codes;
mod fast;
mod frame;
mod op;
mod opcode;
mod primitives;
mod stack;
mod trace;
mod walk;

pub use code::{Code, Heat};
pub use codes::Codes;
pub use frame::Marker;
pub use stack::Stack;
pub use trace::Trace;
