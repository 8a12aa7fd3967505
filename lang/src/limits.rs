//! What the front ends accept. Past any of these the answer is `error[limit]`.
//!
//! Every pass recurses over trees, and relies on [`NESTING`] and [`STACK_BYTES`] to do so safely.

pub use kafkavm_common::limits::{PARAMETERS, SOURCE_BYTES, STACK_BYTES, TYPE_NESTING};
pub(crate) use kafkavm_common::limits::{check, exceeded};

/// The depth of an expression. Each operator of a chain and each `else if` is one level.
pub const NESTING: usize = 10_000;
/// The variables of one function that are in scope at once.
pub const LOCALS: usize = 60_000;
/// Classes and interfaces in a program.
pub const CLASSES: usize = 60_000;
/// The fields of one class, and also its methods.
pub const MEMBERS: usize = 60_000;
/// The pairs of types that checking a program compares. Two rings of classes need one for each pair of classes.
pub const TYPE_COMPARISONS: usize = 5_000_000;
/// The files of a program.
pub const FILES: usize = 10_000;
/// Classes above one class, each named by the one before.
pub const LINEAGE: usize = 1_000;
/// The depth of a type argument. Endless instantiation passes this, or the next.
pub const ARGUMENT_NESTING: usize = 100;
/// The instances of generic types, and also those of generic functions and methods.
pub const INSTANCES: usize = 50_000;
/// What a program may grow by as it is written out: the expressions in those instances, inherited members, and the
/// declarations that modules see of each other.
pub const EXPANSION: usize = 4_000_000;
/// The errors that one check reports.
pub const ERRORS: usize = 20;
