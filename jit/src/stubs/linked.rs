//! Assembles this processor's stubs, and finds them.

use super::Addresses;
use kafkavm_runtime::native::Context;
use kafkavm_runtime::native::context::request;
use kafkavm_runtime::{CastCache, Raw, Tag};
use std::mem::offset_of;

pub const SUPPORTED: bool = true;

#[cfg(target_arch = "aarch64")]
macro_rules! assembly {
    () => {
        include_str!("aarch64.s")
    };
}

#[cfg(target_arch = "x86_64")]
macro_rules! assembly {
    () => {
        include_str!("x86_64.s")
    };
}

std::arch::global_asm!(
    include_str!("elf.s"),
    assembly!(),
    ".purgem stub",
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
    index_mask = const Tag::INDEX_MASK,
    operands = const offset_of!(Context, operands),
    relabellings = const CastCache::RELABELLINGS,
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
    fn kafkavm_jit_relabel();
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
        relabel: address(kafkavm_jit_relabel),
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

/// As [`Context::merge`], with -1 for nothing.
extern "C" fn merge(context: &mut Context, key: u64) -> i64 {
    context.merge(key).map_or(-1, |merged| merged.0.into())
}
