//! The terms on which the VM and a compiler deal with each other. They are here, below the compiler, so
//! that the VM builds without one.

pub mod context;
mod deoptimization;

pub use context::{ArgumentCursor, ArgumentPlaces, Context, Reply, Request};
pub use deoptimization::{Deoptimization, ExitReason, RestoredFrame, RestoredState, Waiting};

use crate::feedback::Site;
use crate::{Cast, Selector, Slot};
use kafkavm_bytecode::{Callee, FunctionId, HostId, Pc, Program};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// What is compiled: a function from its start, or one of its loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    pub function: FunctionId,
    pub loop_start: Option<Pc>,
}

impl Unit {
    pub fn name(self, program: &Program) -> String {
        let function = &program.functions[self.function].name;
        self.loop_start.map_or_else(|| function.clone(), |pc| format!("{function}, loop at {pc}"))
    }
}

/// Where some machine code starts that follows the convention of [`context`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct CodeAddress(NonZeroUsize);

impl CodeAddress {
    /// # Safety
    /// Such code must start there. Whoever runs it must know that it has not been freed since.
    #[inline]
    pub unsafe fn new(address: usize) -> CodeAddress {
        // SAFETY: no code is at address zero.
        CodeAddress(unsafe { NonZeroUsize::new_unchecked(address) })
    }

    #[inline]
    pub fn get(self) -> usize {
        self.0.get()
    }
}

/// The frame pointer of a stub that has called the VM. The compiled frames that are suspended lie below it.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct StubFrame(NonZeroUsize);

impl StubFrame {
    #[inline]
    pub fn address(self) -> usize {
        self.0.get()
    }
}

/// One of a compiled unit's exits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExitId {
    pub unit: u32,
    pub index: u32,
}

/// One of a compiled unit's generic sites.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SiteId {
    pub unit: u32,
    pub index: u32,
}

impl SiteId {
    pub fn word(self) -> u64 {
        u64::from(self.unit) << 32 | u64::from(self.index)
    }

    #[inline]
    fn from_word(word: u64) -> SiteId {
        SiteId { unit: (word >> 32) as u32, index: word as u32 }
    }
}

#[derive(Clone)]
pub struct JitOptions {
    /// Whether code counts down the fuel.
    pub fuel: bool,
    /// A flag for loops and calls to watch.
    pub interrupted: Option<Arc<AtomicBool>>,
    /// Whether guards count down [`Context::guards_left`], and fail at zero.
    pub deopt_stress: bool,
    /// Whether the host does nothing but run the program, and so holds none of its values.
    pub standalone: bool,
    pub print_ir: bool,
    pub print_asm: bool,
    pub perf_map: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Speculation {
    /// Guard on the feedback, and leave out what has never run.
    Bold,
    /// Guard on the feedback.
    Cautious,
    /// The same, but give calls and casts a path for the classes that they have not met.
    Tolerant,
    /// Leave only for errors.
    None,
}

/// What has come of compiling a unit.
#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Done(CodeAddress),
    /// Another thread is making its code.
    Started,
    /// That thread could not be made, or a `fork` left it behind.
    Lost,
    /// It is too large, or code memory is full.
    Refused,
}

/// What the interpreter has seen of one function.
pub struct Feedback<'a> {
    pub calls: u64,
    /// The calls before any of its loops was compiled, if one is. Nothing in that loop has counted since.
    pub calls_counted_in_loops: Option<u64>,
    /// One for each instruction, or none if it has never run.
    pub sites: &'a [Site],
}

#[derive(Clone, Copy, Debug)]
pub enum GenericCallee {
    Program(Callee),
    /// The method of a bare receiver, with arguments that its wrapper has converted already.
    Unwrapped(Selector),
    Host(HostId),
}

/// A call that compiled code may leave to the VM.
#[derive(Debug)]
pub struct GenericSite {
    pub callee: GenericCallee,
    pub function: FunctionId,
    pub pc: Pc,
    /// Then its payload is passed first, and its tag is in the context.
    pub receiver_is_any: bool,
    /// Of the other arguments.
    pub slots: Box<[Slot]>,
    /// For a tail call, the waiting casts that compiled code has not dealt with.
    pub tail: Option<Box<[Cast]>>,
    pub result: Slot,
}
