//! The interpreter, tiering, limits and the safe Rust API.
//!
//! A host makes a [`Vm`], registers what it offers, and loads a program. Then it runs that, adds to it, or uses
//! its functions and values through a [`Guest`].
//!
//! ```
//! # #[cfg(feature = "lang")] {
//! use kafkavm_vm::{Code, Format, Options, Value, Vm};
//!
//! let mut vm = Vm::new(Options::default())?;
//! vm.register("twice", "(int)->int", |_, arguments| Ok(Value::from(2 * arguments[0].int()?)))?;
//! vm.load(Format::Source, "sum.kf", b"fn sum(a: int, b: int): int { twice(a) + b }")?;
//!
//! let mut guest = vm.guest()?;
//! let sum = guest.function("sum")?;
//! assert_eq!(guest.call(sum, &[20.into(), 2.into()])?.int()?, 42);
//!
//! let error = guest.call(sum, &[true.into(), 2.into()]).unwrap_err();
//! assert_eq!(error.code(), Code::Cast);
//! assert_eq!(error.blame().unwrap().to_string(), "sum.kf:1:7 (context)");
//! # }
//! # Ok::<(), kafkavm_vm::Error>(())
//! ```
//!
//! The Cargo features `jit` and `lang` are on by default. Without `jit` every tier is the interpreter. Without
//! `lang` only [`Format::Bytecode`] can be loaded.

mod compiler;
mod embed;
mod entries;
mod error;
mod front_end;
mod hint;
mod host;
mod interpreter;
mod machine;
mod options;
mod statistics;
mod tiering;
mod vm;

pub use embed::{Buffer, Declaration, Guest, Interrupter, Item, Loan};
pub use error::{Blamed, Call, Error, Position, printable};
pub use host::{Kind, Value};
pub use kafkavm_bytecode::{BlameMode, Code, DeclarationKind, Side};
pub use kafkavm_common::{
    Convertibility, EraseMode, FileImporter, Importer, NoImports, Semantics, Settings, Subtyping,
};
#[cfg(feature = "lang")]
pub use kafkavm_lang::semantics;
pub use options::{Checking, Compiling, Flag, FlagValue, Options, Pauses, TailCasts, Tier, Topic, Wrappers};
pub use statistics::{Boundary, Counts, Statistics};
pub use vm::{Format, Vm};

/// This library's version, as `MAJOR.MINOR.PATCH`.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Whether this platform has a JIT. Without one, every tier is the interpreter.
pub const HAS_JIT: bool = compiler::Jit::SUPPORTED;
