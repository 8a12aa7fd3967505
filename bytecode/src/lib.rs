//! Types and their relations, the instruction set, its verifier and the file format.
#![forbid(unsafe_code)]

pub mod cycles;
mod diagnostic;
mod disassemble;
mod file;
mod handlers;
mod holder;
mod id;
mod instruction;
mod kind;
pub mod limits;
pub mod link;
mod liveness;
pub mod names;
pub mod notation;
mod primitive;
mod program;
mod subtyping;
mod types;
mod verify;

pub use diagnostic::{Blame, Code, Diagnostic, LIBRARY_PREFIX, Side, Source, Span, Suspect, TraceEntry};
pub use disassemble::disassemble;
pub use file::{FORMAT_VERSION, MAGIC, decode, encode};
pub use handlers::Handlers;
pub use holder::Holder;
pub use id::{ClassId, FunctionId, GlobalId, HostId, LabelId, Table};
pub use instruction::{Access, Arguments, Callee, CastKind, Constant, Instruction, Mode, Pc, Register};
pub use kind::Kind;
pub use liveness::Liveness;
pub use primitive::{
    ClassIntrinsic, Effect, FloatOperation, Flow, IntOperation, Intrinsic, Lowering, MathFunction, Overload,
    Primitive, Relation, UnaryOperation,
};
pub use program::{
    BlameMode, Class, Declaration, DeclarationKind, Discipline, Export, Field, Function, Global, HostImport,
    Label, Method, Program, Role,
};
pub use subtyping::Subtyping;
pub use types::{MethodType, Name, Notation, Representation, Signature, Type, TypeId, Types};
pub use verify::{Verified, verify};

/// For sorts that are seldom done. A heap takes a tenth of the code of a slice's sort, which counts in the small library.
pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    std::collections::BinaryHeap::from_iter(items).into_sorted_vec()
}
