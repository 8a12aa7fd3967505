//! The few routines that are written in assembly, where a platform has them.

#[cfg(all(target_arch = "x86_64", target_os = "linux", not(kafkavm_no_jit)))]
#[path = "x86_64.rs"]
mod platform;

#[cfg(not(all(target_arch = "x86_64", target_os = "linux", not(kafkavm_no_jit))))]
mod platform {
    use super::Addresses;
    use kafkavm_runtime::Raw;
    use kafkavm_runtime::native::Context;

    pub const SUPPORTED: bool = false;

    pub fn addresses() -> Addresses {
        unreachable!("nothing is compiled on this platform")
    }

    pub fn thunk(_: u32, _: usize, _: &mut Vec<u8>) {}

    pub fn jump(_: usize, _: usize) -> Vec<u8> {
        Vec::new()
    }

    pub fn relocate(_: &mut [u8], _: cranelift_codegen::binemit::Reloc, _: usize, _: i64) -> Option<()> {
        None
    }

    pub unsafe fn enter(_: *mut Context, _: usize) -> Raw {
        unreachable!("nothing is compiled on this platform")
    }
}

pub(crate) use platform::{addresses, enter, jump, relocate, thunk};

pub const SUPPORTED: bool = platform::SUPPORTED;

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
    /// The return address of a link to a return barrier. It goes on by the link that the barrier keeps.
    pub barrier: usize,
    /// Takes some code, and the frame pointer and the stack pointer of its frame. It drops all frames above that.
    pub land: usize,
    /// The return addresses that identify a frame of `enter` and one of `waiting`.
    pub in_enter: usize,
    pub in_waiting: usize,
}
