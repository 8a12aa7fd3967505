//! What compiled code shares with the VM, and the one calling convention that all of it uses.
//!
//! A function's words go in six integer and eight float registers, and the rest through
//! [`Context::arguments`], so no argument is ever on the stack. Every function returns a tag and a
//! payload, so any two can meet in a tail call.

use super::{CodeAddress, ExitId, SiteId, StubFrame};
use crate::{Cast, CastCache, Raw, Runtime, Slot, Tag};

pub const INTEGER_REGISTERS: usize = 6;
pub const FLOAT_REGISTERS: usize = 8;
pub const REGISTERS: usize = INTEGER_REGISTERS + FLOAT_REGISTERS;
const ARGUMENT_WORDS: usize = REGISTERS + 2 * (kafkavm_bytecode::limits::PARAMETERS + 1);
/// The most operands that a slow path takes.
pub const OPERANDS: usize = 3;
const FIRST_MERGE_ENTRIES: usize = 1 << 8;

/// What compiled code asks of the VM, by way of [`Context::serve`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    /// Run this function, which is not compiled, on the arguments.
    Interpret(kafkavm_bytecode::FunctionId),
    /// Go on in the interpreter from this exit. The compiled frame is gone.
    Deoptimize(ExitId),
    /// Make the call that this generic site describes.
    Call(SiteId),
    /// Apply a waiting cast to a result, and hold the outcome in this slot.
    Finish { result: Raw, cast: Cast, slot: Slot },
}

pub mod request {
    pub const DEOPTIMIZE: u32 = u32::MAX;
    pub const CALL: u32 = u32::MAX - 1;
    pub const FINISH: u32 = u32::MAX - 2;
}

/// The VM's answer to a [`Request`]: a result, code to jump to, or a failure. No result has tag zero.
#[repr(transparent)]
pub struct Reply(Raw);

impl Reply {
    /// Unwinds to the latest `enter`.
    pub const FAILED: Reply = Reply(Raw { tag: 0, payload: 0 });

    #[inline]
    pub fn result(result: Raw) -> Reply {
        Reply(result)
    }

    /// A tail call of `code`, with [`Context::arguments`].
    pub fn jump(code: CodeAddress) -> Reply {
        Reply(Raw { tag: 0, payload: code.get() as u64 })
    }
}

/// Serves a request, given its number and the frame pointer of the stub that makes it.
pub type Serve = unsafe extern "C" fn(*mut Context, u32, StubFrame) -> Reply;

/// A slow path, given its immediate and the stub's frame pointer. It returns true to unwind.
pub type Cold = unsafe extern "C" fn(*mut Context, u64, StubFrame) -> bool;

/// Compiled code holds its address in a pinned register, so it must not move once code has run.
#[repr(C)]
pub struct Context {
    /// A function that calls others leaves for the interpreter if the stack pointer is below this.
    pub stack_limit: usize,

    /// The stack pointer of the latest `enter`.
    pub unwind: usize,
    /// For the waiting stub: what to call, and the [`waiting_word`] for its result.
    pub next_code: usize,
    pub next_cast: u64,
    /// For a generic call: its site, and the tag of a receiver of type `any`.
    pub site: u64,
    pub receiver_tag: u64,
    pub runtime: Runtime,
    /// For the inner waiting stub: the same as `next_code` and `next_cast`, which it then sets.
    pub inner_code: usize,
    pub inner_cast: u64,
    pub serve: Serve,
    pub collect: Cold,
    /// Under `--deopt-stress`, the guards left until one is made to fail.
    pub guards_left: i64,

    /// The operands of a slow path. The first becomes its result, with tag zero if it failed.
    pub operands: [Raw; OPERANDS],
    /// Two casts, and what they merge to.
    pub merge_cache: CastCache,
    /// The integer registers, the float registers, and the words that fit in neither.
    pub arguments: [u64; ARGUMENT_WORDS],
}

/// A waiting cast, with whether its outcome is held as a pointer.
pub fn waiting_word(cast: Cast, slot: Slot) -> u64 {
    u64::from(slot == Slot::Pointer) << 32 | u64::from(cast.0)
}

impl Context {
    pub fn new(runtime: Runtime, serve: Serve, collect: Cold) -> Context {
        Context {
            stack_limit: 0,

            unwind: 0,
            next_code: 0,
            next_cast: 0,
            inner_code: 0,
            inner_cast: 0,
            site: 0,
            receiver_tag: 0,
            runtime,
            serve,
            collect,
            guards_left: i64::MAX,
            operands: [Raw::default(); OPERANDS],
            merge_cache: CastCache::with_entries(FIRST_MERGE_ENTRIES),
            arguments: [0; ARGUMENT_WORDS],
        }
    }

    /// Decodes the number that [`Context::serve`] was given.
    #[inline]
    pub fn request(&self, number: u32) -> Request {
        let [first, second, third, ..] = self.arguments;
        match number {
            request::DEOPTIMIZE => Request::Deoptimize(ExitId { unit: second as u32, index: first as u32 }),
            request::CALL => Request::Call(SiteId::from_word(self.site)),
            request::FINISH => Request::Finish {
                result: Raw { tag: first, payload: second },
                cast: Cast(third as u32),
                slot: if third >> 32 == 0 { Slot::Any } else { Slot::Pointer },
            },
            function => Request::Interpret(kafkavm_bytecode::FunctionId(function)),
        }
    }

    /// Must follow each major collection, which may reuse the numbers of casts.
    pub fn forget_merges(&mut self) {
        self.merge_cache.clear();
    }

    /// Merges the cast in the high half of `key` with the one in the low half, and caches the outcome.
    pub fn merge(&mut self, key: u64) -> Option<Cast> {
        let merged = self.runtime.mutator().merge(Cast((key >> 32) as u32), Cast(key as u32))?;
        self.merge_cache.insert(key, Tag(merged.0.into()));
        Some(merged)
    }

    #[inline]
    pub fn put_argument(&mut self, cursor: &mut ArgumentCursor, slot: Slot, argument: Raw) {
        if slot == Slot::Any {
            self.arguments[cursor.next(false)] = argument.tag;
        }
        self.arguments[cursor.next(slot == Slot::Float)] = argument.payload;
    }

    /// The same, where the places are known already.
    #[inline(always)]
    pub fn put_argument_at(&mut self, ArgumentPlaces { tag, payload }: ArgumentPlaces, argument: Raw) {
        // SAFETY: places are checked when they are made.
        unsafe {
            *self.arguments.get_unchecked_mut(usize::from(tag)) = argument.tag;
            *self.arguments.get_unchecked_mut(usize::from(payload)) = argument.payload;
        }
    }

    #[inline]
    pub fn take_argument(&self, cursor: &mut ArgumentCursor, slot: Slot) -> Raw {
        let tag = if slot == Slot::Any { self.arguments[cursor.next(false)] } else { slot.tag().0 };
        Raw { tag, payload: self.arguments[cursor.next(slot == Slot::Float)] }
    }
}

/// Gives a call's words their places in [`Context::arguments`], in order.
#[derive(Default)]
pub struct ArgumentCursor {
    integers: usize,
    floats: usize,
    spilled: usize,
}

/// Where one argument's words go. A tag that is not passed has the payload's place, and is overwritten.
#[derive(Clone, Copy)]
pub struct ArgumentPlaces {
    tag: u16,
    payload: u16,
}

impl ArgumentCursor {
    pub fn places(&mut self, slot: Slot) -> ArgumentPlaces {
        let tag = (slot == Slot::Any).then(|| self.next(false) as u16);
        let payload = self.next(slot == Slot::Float) as u16;
        assert!(REGISTERS + self.spilled <= ARGUMENT_WORDS);
        ArgumentPlaces { tag: tag.unwrap_or(payload), payload }
    }

    #[inline]
    pub fn next(&mut self, float: bool) -> usize {
        let (first, used) = match float {
            false if self.integers < INTEGER_REGISTERS => (0, &mut self.integers),
            true if self.floats < FLOAT_REGISTERS => (INTEGER_REGISTERS, &mut self.floats),
            _ => (REGISTERS, &mut self.spilled),
        };
        *used += 1;
        first + *used - 1
    }
}
