//! What the front ends accept. Past any of these the answer is `error[limit]`.
//!
//! Every pass recurses over trees, and relies on [`NESTING`] and [`STACK_BYTES`] to do so safely.

use kafkavm_bytecode::{Code, Diagnostic, Span};

/// The size of one file, and of a program with all that it imports.
pub const SOURCE_BYTES: usize = 64 << 20;
/// The depth of an expression. Each operator of a chain and each `else if` is one level.
pub const NESTING: usize = 10_000;
/// The depth of a type, written or inferred.
pub const TYPE_NESTING: usize = 1_000;
/// The parameters of a function or a function type, and the arguments of a call.
pub const PARAMETERS: usize = 255;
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

/// The stack that the driver gives the passes. Only the part that they touch takes memory.
pub const STACK_BYTES: usize = 512 << 20;

/// Fails if `count` of `what`, a plural, is more than `limit`.
pub(crate) fn check(count: usize, limit: usize, what: &str, span: Span) -> Result<(), Box<Diagnostic>> {
    if count <= limit { Ok(()) } else { Err(exceeded(limit, what, span)) }
}

#[cold]
pub(crate) fn exceeded(limit: usize, what: &str, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Limit, format!("too many {what}: the limit is {limit}"))
        .mark(span, "the limit is passed here")
}
