//! Walks compiled frames by their frame pointers, and marks how far down the stack has not run.
//!
//! Each frame starts with a *link* to its caller. A collection replaces a few links by links to a *return
//! barrier*, which keeps the real link and goes on there. A return uses up its link and a call writes a new
//! one, so a barrier that a walk finds shows that nothing below it has run since it was placed. Tail calls
//! and deoptimization keep a link as it is, and unwinding drops it, so none of them knows about barriers.

use crate::stubs;
use kafkavm_runtime::Cast;
use kafkavm_runtime::heap::{Scans, Tracer};
use kafkavm_runtime::native::StubFrame;
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

/// Each stretch of this many bytes of the stack has one barrier at most.
const STRETCH: usize = 4 << 10;
const STRETCH_UNDER_STRESS: usize = 128;

/// A suspended frame, of compiled code or of the waiting stub. A link is one of these.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NativeFrame {
    pub pointer: usize,
    /// Where it goes on.
    pub return_address: usize,
}

impl NativeFrame {
    /// Where it keeps its cast, if it is the waiting stub's.
    pub fn waiting_cast(self) -> Option<*mut Cast> {
        (self.return_address == stubs::addresses().in_waiting).then_some((self.pointer - 8) as *mut Cast)
    }
}

/// To the barrier's stub this is a frame, so it starts with its link.
#[repr(C)]
struct Barrier {
    caller: NativeFrame,
    /// Of the caller and all below it.
    scans: Cell<Scans>,
}

/// The caller of the frame at `pointer`, unless that is `enter`, and the barrier between the two.
///
/// # Safety
/// A stub's frame or a compiled frame must be there, for as long as the barrier is used.
#[inline]
unsafe fn caller_of<'a>(pointer: usize) -> Option<(NativeFrame, Option<&'a Barrier>)> {
    let stubs = stubs::addresses();
    // SAFETY: such frames all start with a link, and barriers last as long as the code.
    unsafe {
        let link = *(pointer as *const NativeFrame);
        if link.return_address == stubs.barrier {
            let barrier = &*(link.pointer as *const Barrier);
            return Some((barrier.caller, Some(barrier)));
        }
        (link.return_address != stubs.in_enter).then_some((link, None))
    }
}

/// Each frame below a stub's, down to that of `enter`.
///
/// # Safety
/// The stub must be on the stack for as long as this is used.
pub unsafe fn frames_below(stub: StubFrame) -> impl Iterator<Item = NativeFrame> {
    // SAFETY: the caller's contract.
    let caller = |pointer: usize| unsafe { caller_of(pointer) }.map(|(frame, _)| frame);
    std::iter::successors(caller(stub.address()), move |frame| caller(frame.pointer))
}

/// The barrier of each stretch that has had one. The stack points to them, so they never move.
#[derive(Default)]
pub struct Barriers(RefCell<FxHashMap<usize, Box<Barrier>>>);

impl Barriers {
    /// Visits the frames below a stub that this collection needs, and places barriers among them.
    ///
    /// # Safety
    /// The stub must be on the stack, and `visit` must report each frame's roots.
    pub unsafe fn scan_below(
        &self,
        stub: StubFrame,
        tracer: &mut Tracer,
        mut visit: impl FnMut(NativeFrame, &mut Tracer),
    ) {
        let shift = if tracer.is_stressed() { STRETCH_UNDER_STRESS } else { STRETCH }.ilog2();
        let mut callee = stub.address();
        // Of the current stretch: the last link that could take a barrier, and whether any link has one.
        let mut candidate = None;
        let mut has_barrier = false;
        // SAFETY: the caller's contract, and each caller is a frame too.
        while let Some((frame, barrier)) = unsafe { caller_of(callee) } {
            if let Some(barrier) = barrier {
                if tracer.may_skip(barrier.scans.get()) {
                    return;
                }
                barrier.scans.set(barrier.scans.get().and_one_more());
                has_barrier = true;
            } else if callee != stub.address() && frame.waiting_cast().is_none() {
                // The cold stub's return keeps every register, and tail calls know a waiting frame by its link.
                candidate = Some(callee);
            }
            tracer.frame();
            visit(frame, tracer);
            // Only one run of frames can leave a stretch, and this walk has seen all its links there.
            if frame.pointer >> shift != callee >> shift {
                if let Some(link) = candidate.filter(|_| !has_barrier) {
                    // SAFETY: so the stretch's barrier is not in use.
                    unsafe { self.place(link as *mut NativeFrame, link >> shift) };
                }
                (candidate, has_barrier) = (None, false);
            }
            callee = frame.pointer;
        }
    }

    /// # Safety
    /// `link` must lead to a compiled frame that is suspended in a call, and no live link to the stretch's barrier.
    unsafe fn place(&self, link: *mut NativeFrame, stretch: usize) {
        // SAFETY: the caller's contract.
        let caller = unsafe { *link };
        let mut barriers = self.0.borrow_mut();
        let barrier = Barrier { caller, scans: Cell::new(Scans::NONE.and_one_more()) };
        let barrier = barriers.entry(stretch).insert_entry(Box::new(barrier)).into_mut();
        let pointer = &raw const **barrier as usize;
        // SAFETY: the barrier's stub restores the link, and changes no register that a call keeps.
        unsafe { *link = NativeFrame { pointer, return_address: stubs::addresses().barrier } };
    }
}
