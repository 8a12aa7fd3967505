//! The stubs for x86-64.
//!
//! They rely on Cranelift's `tail` convention being System V's for arguments in registers, with results
//! in `rax` and `rcx`, and on `r15` being the pinned register. Unwinding skips only compiled frames and
//! stubs: Rust code has always returned first.

use super::Addresses;
use cranelift_codegen::binemit::Reloc;
use kafkavm_runtime::native::Context;
use kafkavm_runtime::native::context::request;
use kafkavm_runtime::{CastCache, Raw, Tag};
use std::mem::offset_of;

pub const SUPPORTED: bool = true;

std::arch::global_asm!(
    include_str!("x86_64.s"),
    arguments = const offset_of!(Context, arguments),
    unwind = const offset_of!(Context, unwind),
    serve = const offset_of!(Context, serve),
    next_code = const offset_of!(Context, next_code),
    next_cast = const offset_of!(Context, next_cast),
    inner_code = const offset_of!(Context, inner_code),
    inner_cast = const offset_of!(Context, inner_cast),
    cast_cache = const offset_of!(Context, runtime.planner.cache),
    merge_cache = const offset_of!(Context, merge_cache),
    multiplier = const CastCache::MULTIPLIER,
    shift = const CastCache::SHIFT,
    mask = const CastCache::MASK,
    address = const CastCache::ADDRESS,
    index_bits = const Tag::INDEX_BITS,
    pointer = const Tag::POINTER.0,
    first_wrapper = const Tag::FIRST_WRAPPER,
    deoptimize = const request::DEOPTIMIZE,
    call = const request::CALL,
    finish = const request::FINISH,
    merge = sym merge,
);

unsafe extern "C" {
    fn kafkavm_jit_enter(context: *mut std::ffi::c_void, code: usize) -> Raw;
    fn kafkavm_jit_in_enter();
    fn kafkavm_jit_serve();
    fn kafkavm_jit_deoptimize();
    fn kafkavm_jit_generic_call();
    fn kafkavm_jit_waiting();
    fn kafkavm_jit_waiting_inner();
    fn kafkavm_jit_in_waiting();
    fn kafkavm_jit_cold();
    fn kafkavm_jit_barrier();
    fn kafkavm_jit_land();
}

#[inline]
pub fn addresses() -> Addresses {
    let address = |stub: unsafe extern "C" fn()| stub as usize;
    Addresses {
        serve: address(kafkavm_jit_serve),
        deoptimize: address(kafkavm_jit_deoptimize),
        generic_call: address(kafkavm_jit_generic_call),
        waiting: address(kafkavm_jit_waiting),
        waiting_inner: address(kafkavm_jit_waiting_inner),
        cold: address(kafkavm_jit_cold),
        barrier: address(kafkavm_jit_barrier),
        land: address(kafkavm_jit_land),
        in_enter: address(kafkavm_jit_in_enter),
        in_waiting: address(kafkavm_jit_in_waiting),
    }
}

#[inline]
pub unsafe fn enter(context: *mut Context, code: usize) -> Raw {
    // SAFETY: the contract of `Jit::enter`.
    unsafe { kafkavm_jit_enter(context.cast(), code) }
}

/// Appends the entry of a function that is not compiled: `mov eax, function; mov r11, serve; jmp r11`.
pub fn thunk(function: u32, serve: usize, code: &mut Vec<u8>) {
    code.push(0xb8);
    code.extend(function.to_le_bytes());
    code.extend([0x49, 0xbb]);
    code.extend(serve.to_le_bytes());
    code.extend([0x41, 0xff, 0xe3]);
}

/// A jump between two places in code memory. It is shorter than the prologue of any function that calls.
pub fn jump(from: usize, to: usize) -> Vec<u8> {
    [0xe9].into_iter().chain((to.wrapping_sub(from + 5) as u32).to_le_bytes()).collect()
}

/// Fills in an address that Cranelift left open, `at` this offset of code that has not been placed yet.
/// `target` is an offset for a relative address. Gives nothing for a kind that compiled code never needs.
pub fn relocate(code: &mut [u8], kind: Reloc, at: usize, target: i64) -> Option<()> {
    let bytes: &[u8] = match kind {
        Reloc::X86CallPCRel4 | Reloc::X86PCRel4 => &i32::try_from(target - at as i64).ok()?.to_le_bytes(),
        Reloc::Abs8 => &target.to_le_bytes(),
        _ => return None,
    };
    code[at..at + bytes.len()].copy_from_slice(bytes);
    Some(())
}

/// As [`Context::merge`], with -1 for nothing.
extern "C" fn merge(context: &mut Context, key: u64) -> i64 {
    context.merge(key).map_or(-1, |merged| merged.0.into())
}
