//! The sizes past which the verifier rejects a program. The front ends report them as `limit`.

/// Registers in one function.
pub const REGISTERS: usize = 65_535;
/// Parameters of one function, not counting a receiver.
pub const PARAMETERS: usize = 255;
/// Fields of one class, variables that one closure captures, or parts of one tuple.
pub const FIELDS: usize = 65_535;
/// Loops inside one another.
pub const LOOP_DEPTH: usize = 4_096;
/// The pairs of types that verifying compares. Two rings of classes need one for each pair of classes.
pub const TYPE_COMPARISONS: usize = 8_000_000;

/// The methods of each nominal type that each class descends from, in all.
pub const INHERITED_METHODS: usize = 100_000_000;
