//! The few routines that are written in assembly, where a platform has them.

#[cfg(all(target_arch = "x86_64", target_os = "linux", not(kafkavm_no_jit)))]
#[path = "x86_64.rs"]
mod platform;

#[cfg(not(all(target_arch = "x86_64", target_os = "linux", not(kafkavm_no_jit))))]
mod platform {
    use super::{Addresses, Context, Raw};

    pub const SUPPORTED: bool = false;

    pub fn addresses() -> Addresses {
        unreachable!("nothing is compiled on this platform")
    }

    pub fn thunk(_: u32, _: usize, _: &mut Vec<u8>) {}

    pub fn jump(_: usize, _: usize) -> Vec<u8> {
        Vec::new()
    }

    pub unsafe fn enter(_: *mut Context, _: usize) -> Raw {
        unreachable!("nothing is compiled on this platform")
    }
}

use crate::Context;
use kafkavm_runtime::Raw;
pub(crate) use platform::{addresses, jump, thunk};

/// Whether this platform has a JIT. Without one, every tier is the interpreter.
pub const SUPPORTED: bool = platform::SUPPORTED;

pub(crate) struct Addresses {
    /// Takes a request's number in a scratch register, and passes it to [`Context::serve`].
    pub serve: usize,
    /// Takes an exit's number.
    pub deoptimize: usize,
    /// Stands in for the callee at a generic site.
    pub generic_call: usize,
    /// Calls `next_code` with `next_cast` waiting. If its caller is its own frame, it merges the two
    /// casts and jumps instead, so a chain of tail calls has one such frame.
    pub waiting: usize,
    /// As `waiting`, for `inner_code` and `inner_cast`. As `next_code`, it makes two casts wait.
    pub waiting_inner: usize,
    /// Takes a [`crate::context::Cold`] and its immediate, and preserves every register.
    pub cold: usize,
    /// The return addresses that identify a frame of `enter` and one of `waiting`.
    pub in_enter: usize,
    pub in_waiting: usize,
}

/// Runs compiled code on [`Context::arguments`]. Gives nothing if it was unwound by a failure.
///
/// # Safety
/// `code` must be compiled for this context, or a stub, and the arguments must be the ones it takes.
#[inline]
pub unsafe fn enter(context: *mut Context, code: usize) -> Option<Raw> {
    // SAFETY: the caller's contract.
    Some(unsafe { platform::enter(context, code) }).filter(|result| result.tag != 0)
}
