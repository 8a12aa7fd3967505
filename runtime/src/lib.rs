//! Values, the collector, the class table, the coercion composer and built-ins.
//!
//! The meaning of each operation is written here once. The interpreter calls it, and so do compiled
//! code's slow paths.

mod budget;
pub mod builtins;
mod cast;
mod class;
pub mod coercion;
mod contents;
mod extension;
pub mod feedback;
mod folders;
mod globals;
pub mod heap;
mod interner;
mod mutator;
pub mod native;
mod planner;
mod policy;
mod precision;
mod program;
mod proof;
mod region;
mod runtime;
pub mod signals;
mod streams;
mod tail_calls;
pub mod value;

pub use budget::{Budget, interruption};
pub use cast::{Cast, Check, Form, Plan};
pub use class::{Class, ClassTable, Method};
pub use extension::Linked;
pub use folders::Folders;
pub use globals::Globals;
pub use mutator::{Invocation, Mutator};
pub use planner::{
    CastCache, Derivation, Indexing, Lookup, Operand, Passage, Planner, Rebuild, Relabelling, RelabellingId,
    Selector, SiteCounts, WrapperCast, WrapperSite,
};
pub use policy::{CastPolicy, Enforcement};
pub use program::LoadedProgram;
pub use proof::{Arrays, Origin, Proofs};
pub use region::{Purpose, Recycled, Region};
pub use runtime::{Proving, Runtime, RuntimeOptions};
pub use streams::Streams;
pub use value::{Raw, Slot, Tag, Value};

/// Why a program stops. The VM adds where it was.
pub type Fault = Box<kafkavm_bytecode::Diagnostic>;
