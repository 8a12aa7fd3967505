//! The interpreter, tiering, limits and the safe Rust API.

mod error;
mod options;

pub use error::{Blamed, Call, Error, Position, printable};
pub use kafkavm_bytecode::{BlameMode, Code, Side};
pub use kafkavm_lang::{Convertibility, EraseMode, Semantics, Settings};
pub use options::{Checking, Flag, FlagValue, Options, TailCasts, Tier, Topic, Wrappers};
