//! The interpreter's stack, as the rest of the VM uses it.

use super::code::Code;
use super::fast;
use super::frame::{Frame, HEADER_SIZE, Marker};
use super::op::offset;
use kafkavm_bytecode::{Code as ErrorCode, Diagnostic, FunctionId, Pc, Register};
use kafkavm_runtime::heap::{Heap, out_of_memory};
use kafkavm_runtime::native::{StubFrame, Waiting};
use kafkavm_runtime::{Fault, Purpose, Raw, Recycled, Runtime, Tag, Value};

/// Invariant: the top frame and all those below it are live, and their code outlives them.
pub struct Stack {
    pub(super) top: Frame,
    bottom: usize,
    /// Frames end before this, but for a few markers.
    end: usize,
    region: Recycled,
}

/// What the top of the stack was at some time.
#[derive(Clone, Copy)]
pub struct Mark(Frame);

impl Stack {
    pub fn new(size: usize) -> Result<Stack, Fault> {
        let spare = 4 * (HEADER_SIZE + Frame::MARKER_SIZE);
        let region = Recycled::new(Purpose::Frames, size.saturating_add(spare)).map_err(out_of_memory)?;
        // SAFETY: the region has room to spare.
        let top = unsafe { Frame::bottom(region.start()) };
        Ok(Stack { top, bottom: top.base as usize, end: region.start() + size, region })
    }

    /// Gives the system back the memory past this many bytes, a multiple of the page size, if there are no frames.
    pub fn trim(&mut self, kept: usize) {
        let unused = self.region.start() + kept..self.region.end();
        if !unused.is_empty() && self.top.base as usize == self.bottom {
            // SAFETY: there are no frames.
            unsafe { self.region.discard(unused) };
        }
    }

    /// The top frame, if it is a marker.
    #[inline]
    pub fn marker(&self) -> Option<Marker> {
        // SAFETY: the invariant.
        unsafe { self.top.marker() }
    }

    /// Where the top frame is. It must be no marker.
    #[inline]
    pub fn place(&self) -> (FunctionId, Pc) {
        // SAFETY: the invariant.
        let code = unsafe { self.top.code().as_ref() }.expect("a marker has no code");
        (code.id, code.pc(self.top.ip))
    }

    #[inline]
    pub fn pop(&mut self) {
        // SAFETY: the invariant.
        self.top = unsafe { self.top.caller() };
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark(self.top)
    }

    /// # Safety
    /// The marked frame must not have been popped or have moved on.
    #[inline]
    pub unsafe fn cut_back(&mut self, mark: Mark) {
        self.top = mark.0;
    }

    /// Marks that the host, or a stub, enters the interpreter. This marker always fits, so that a trace can
    /// cross it when the stack is full.
    ///
    /// # Safety
    /// The stub must stay on the native stack until the marker is cut off. Nothing may be pushed once
    /// [`Stack::is_overfull`] holds.
    #[inline(always)]
    pub unsafe fn push_entry(&mut self, native: Option<StubFrame>) {
        // SAFETY: the invariant, and the region goes on for some markers past `end`.
        self.top = unsafe { self.top.push_marker(self.top.above(), Marker::Entry { native }) };
    }

    /// # Safety
    /// What the cast gives must fit the frame below, in that slot.
    #[inline]
    pub unsafe fn push_waiting(&mut self, Waiting { cast, slot, open }: Waiting) -> Result<(), Fault> {
        let base = self.room_for(Frame::MARKER_SIZE)?;
        // SAFETY: there is room.
        self.top = unsafe { self.top.push_marker(base, Marker::Waiting { cast, slot, open }) };
        Ok(())
    }

    /// # Safety
    /// The code must have its ops, which include `pc`, and outlive the frame. The caller must set the
    /// registers that are live there before anything runs or collects.
    #[inline]
    pub unsafe fn push(&mut self, code: *mut Code, pc: Pc) -> Result<(), Fault> {
        // SAFETY: the caller's contract, and there is room.
        unsafe {
            let base = self.room_for((*code).frame_size)?;
            self.top = self.top.push(base, code, (*code).entry.add(pc as usize));
        }
        Ok(())
    }

    /// The base for a new frame of this size.
    #[inline]
    fn room_for(&self, size: usize) -> Result<*mut Raw, Fault> {
        // SAFETY: the invariant.
        let base = unsafe { self.top.above() };
        if base as usize + size > self.end { Err(self.overflow()) } else { Ok(base) }
    }

    #[inline]
    pub fn is_overfull(&self) -> bool {
        self.top.base as usize > self.end
    }

    #[cold]
    pub fn overflow(&self) -> Fault {
        let message =
            format!("the stack is full: calls need more than {} bytes", self.end - self.region.start());
        Diagnostic::new(ErrorCode::Stack, message)
            .help("look for a recursion with no end, or raise the limit with --max-stack")
    }

    /// Runs until an op needs the slow path.
    ///
    /// # Safety
    /// The top frame must be about to run its op, with its live registers set.
    #[inline]
    pub unsafe fn run_fast_paths(&mut self, runtime: &mut Runtime) {
        // SAFETY: the invariant and the caller's contract.
        unsafe { fast::run(&mut self.top, runtime, self.end) };
    }

    /// As [`Stack::run_fast_paths`], and gives the number of instructions, with the one that needs the slow path.
    ///
    /// # Safety
    /// As for [`Stack::run_fast_paths`].
    pub unsafe fn count_fast_paths(&mut self, runtime: &mut Runtime) -> u64 {
        // SAFETY: the invariant and the caller's contract.
        unsafe {
            let steps = fast::run_counting(&mut self.top, runtime, self.end);
            steps + u64::from(self.marker().is_none() && !(*self.top.ip).is_idle_cast())
        }
    }

    /// # Safety
    /// The top frame's instruction must be done, and fall through.
    #[inline]
    pub unsafe fn advance(&mut self) {
        self.top.ip = self.top.ip.wrapping_add(1);
    }

    /// Finishes the call that the top frame is suspended in.
    ///
    /// # Safety
    /// It must be so suspended, and `result` fit the call's register.
    #[inline]
    pub unsafe fn receive(&mut self, result: Raw) {
        // SAFETY: the invariant and the caller's contract.
        self.top = unsafe { self.top.receive(result) };
    }

    /// As [`Stack::receive`], for a result that may still need its wrapper object.
    ///
    /// # Safety
    /// As for [`Stack::receive`].
    #[inline]
    pub unsafe fn receive_from_code(&mut self, mut result: Raw, heap: &mut Heap) {
        // SAFETY: the invariant and the caller's contract. A suspended op's `a` is the register for its result.
        unsafe {
            if Tag(result.tag).is_wrapper()
                && let Some(code) = self.top.code().as_ref()
            {
                result = heap.hold(result.result(), code.slots[(*self.top.ip).a as usize / size_of::<Raw>()]);
            }
            self.receive(result);
        }
    }

    /// The top frame's first register. That of a marker holds the result that it has received.
    #[inline]
    pub fn registers(&self) -> *const Raw {
        self.top.base
    }

    /// # Safety
    /// The register must be live in the top frame, which is no marker.
    #[inline]
    pub unsafe fn get(&self, register: Register) -> Value {
        // SAFETY: the caller's contract. Being live, it was a root of every collection.
        unsafe { (*self.top.register(offset(register))).value((*self.top.code()).slot(register)) }
    }

    /// # Safety
    /// The top frame must be no marker, and `value` have the register's type.
    #[inline]
    pub unsafe fn set(&mut self, register: Register, value: Value, heap: &mut Heap) {
        // SAFETY: the caller's contract. Having a slot, the register is in the frame.
        unsafe {
            let raw = heap.hold(value, (*self.top.code()).slot(register));
            self.top.register(offset(register)).write(raw);
        }
    }
}
