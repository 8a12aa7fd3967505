//! All that depends on the processor. Each has two files: an implementation of [`Processor`], which builds
//! on any machine, and the assembly of the routines that [`Addresses`] lists.
//!
//! The rest of the compiler assumes three things of a processor. Cranelift's `tail` convention has six integer
//! and eight float registers for arguments. It has a pinned register, for the context. And a frame pointer points
//! to the caller's frame pointer, with the return address, unsigned, in the next word.
//!
//! Unwinding skips only compiled frames and stubs: Rust code has always returned first.

mod aarch64;
#[cfg_attr(target_arch = "aarch64", allow(dead_code))]
mod x86_64;

use cranelift_codegen::binemit::Reloc;

pub(crate) use aarch64::Aarch64;
pub(crate) use routines::{addresses, enter};

#[cfg(target_arch = "aarch64")]
pub(crate) type Host = Aarch64;
/// Where there is no JIT, nothing asks it for code.
#[cfg(not(target_arch = "aarch64"))]
pub(crate) type Host = x86_64::X86_64;

cfg_select! {
    all(any(target_arch = "x86_64", target_arch = "aarch64"), target_os = "linux", not(kafkavm_no_jit)) => {
        #[path = "linked.rs"]
        mod routines;
    }
    _ => {
        #[path = "absent.rs"]
        mod routines;
    }
}

pub const SUPPORTED: bool = routines::SUPPORTED;

/// The few instructions that are written without Cranelift.
pub(crate) trait Processor {
    /// A direct branch goes less than this many bytes.
    const BRANCH_REACH: usize;

    /// Appends the entry of a function that is not compiled, which passes its number to `serve` from anywhere.
    fn thunk(function: u32, serve: usize, code: &mut Vec<u8>);

    /// A direct branch, which must be within reach. It fits in the prologue of any function that calls.
    fn jump(from: usize, to: usize) -> Vec<u8>;

    /// Fills in an address that Cranelift left open, `at` this offset of code that has not been placed yet.
    /// `target` is an offset for a relative address. Gives nothing if that is out of reach, or for a kind that
    /// compiled code never needs.
    fn relocate(code: &mut [u8], kind: Reloc, at: usize, target: i64) -> Option<()>;
}

pub(crate) struct Addresses {
    /// Takes a request's number in a scratch register, and passes it to `Context::serve`.
    pub serve: usize,
    /// Takes an exit's index, and the number of its unit.
    pub deoptimize: usize,
    /// Stands in for the callee at a generic site.
    pub generic_call: usize,
    /// Calls `next_code` with `next_cast` waiting. If its caller is its own frame, it merges the two
    /// casts and jumps instead, so a chain of tail calls has one such frame.
    pub waiting: usize,
    /// As `waiting`, for `inner_code` and `inner_cast`. As `next_code`, it makes two casts wait.
    pub waiting_inner: usize,
    /// Takes a slow path and its immediate, and preserves every register.
    pub cold: usize,
    /// As `cold`, for the slow path of a relabelling, with two sources after its id. It first tries the cast cache.
    pub relabel: usize,
    /// The return address of a link to a return barrier. It goes on by the link that the barrier keeps.
    pub barrier: usize,
    /// Takes some code, and the frame pointer and the stack pointer of its frame. It drops all frames above that.
    pub land: usize,
    /// The return addresses that identify a frame of `enter` and one of `waiting`.
    pub in_enter: usize,
    pub in_waiting: usize,
}
