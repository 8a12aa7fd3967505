//! The stack that the recursive passes run on.

use crate::{Rejection, limits};
use kafkavm_bytecode::{Code, Diagnostic};

/// Runs a pass on a stack that is deep enough for any tree within the limits, whatever the caller's is.
pub(crate) fn on_large_stack<T>(pass: impl FnOnce() -> Result<T, Rejection>) -> Result<T, Rejection> {
    try_on_large_stack(pass).map_err(|diagnostic| Rejection { diagnostic, sources: Vec::new() })?
}

/// Fails where the process may not map such a stack, as under `ulimit -v`. `stacker` would panic.
pub(crate) fn try_on_large_stack<T>(pass: impl FnOnce() -> T) -> Result<T, Box<Diagnostic>> {
    let mut trial = Vec::<u8>::new();
    if trial.try_reserve_exact(limits::STACK_BYTES + (1 << 20)).is_err() {
        let megabytes = limits::STACK_BYTES >> 20;
        let message = format!("the system refuses the {megabytes} MB of address space that compiling needs");
        return Err(Diagnostic::new(Code::Heap, message));
    }
    drop(std::hint::black_box(trial));
    Ok(stacker::grow(limits::STACK_BYTES, pass))
}
