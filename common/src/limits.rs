//! The limits that the VM shares with the front ends, which state the rest.

use kafkavm_bytecode::{Code, Diagnostic, Span};

/// The size of one file, and of a program with all that it imports.
pub const SOURCE_BYTES: usize = 64 << 20;
/// The depth of a type, written or inferred.
pub const TYPE_NESTING: usize = 1_000;
/// The parameters of a function or a function type, and the arguments of a call.
pub const PARAMETERS: usize = 255;
/// The stack on which a program is compiled and loaded. Only the part that is touched takes memory.
pub const STACK_BYTES: usize = 512 << 20;

/// Fails if `count` of `what`, a plural, is more than `limit`.
pub fn check(count: usize, limit: usize, what: &str, span: Span) -> Result<(), Box<Diagnostic>> {
    if count <= limit { Ok(()) } else { Err(exceeded(limit, what, span)) }
}

#[cold]
pub fn exceeded(limit: usize, what: &str, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Limit, format!("too many {what}: the limit is {limit}"))
        .mark(span, "the limit is passed here")
}
