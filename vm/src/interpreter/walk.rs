//! Walks the stack, through interpreted and compiled frames alike, for roots and for call traces.

use super::frame::{Frame, Marker};
use super::op::offset;
use super::stack::Stack;
use crate::compiler::Jit;
use kafkavm_bytecode::{FunctionId, Pc, Program, Register, Span, TraceEntry};
use kafkavm_runtime::heap::Tracer;
use kafkavm_runtime::native::StubFrame;
use kafkavm_runtime::{Fault, LoadedProgram, Raw, Slot, Tag};
use std::collections::VecDeque;

/// How many calls a trace keeps at each end.
const TRACE_ENDS: usize = 100;

impl Stack {
    /// The top frame first. Each is live for as long as the stack is borrowed.
    fn frames(&self) -> impl Iterator<Item = Frame> {
        // SAFETY: the stack's invariant.
        let caller = |frame: &Frame| unsafe {
            (!matches!(frame.marker(), Some(Marker::Bottom))).then(|| frame.caller())
        };
        std::iter::successors(Some(self.top), caller)
    }

    /// The stubs that have called the VM. Every compiled frame is below one of them.
    pub fn stubs(&self) -> impl Iterator<Item = StubFrame> {
        // SAFETY: the frames are live.
        let markers = self.frames().filter_map(|frame| unsafe { frame.marker() });
        markers.filter_map(|marker| if let Marker::Entry { native } = marker { native } else { None })
    }

    /// Reports the roots of the frames, down to those that this collection may skip.
    ///
    /// # Safety
    /// The top frame must be `suspended` in a call, or else about to run its op.
    pub unsafe fn trace(
        &self,
        suspended: bool,
        program: &LoadedProgram,
        jit: Option<&Jit>,
        tracer: &mut Tracer,
    ) {
        let mut last = std::ptr::null_mut();
        for (depth, frame) in self.frames().enumerate() {
            let suspended = suspended || depth > 0;
            // SAFETY: the frames are live, and all but the top are suspended.
            unsafe {
                // A recursion has the same roots in frame after frame.
                if std::mem::replace(&mut last, frame.ip) != frame.ip || depth == 1 {
                    find_roots(program, frame, suspended);
                }
                tracer.frame();
                trace_frame(frame, suspended, tracer);
                if tracer.may_skip(frame.count_scan_below()) {
                    return;
                }
                if let (Some(Marker::Entry { native: Some(stub) }), Some(jit)) = (frame.marker(), jit) {
                    jit.trace_below(stub, tracer);
                }
            }
        }
    }

    /// Adds to a fresh fault where it was noticed, and the calls that led there.
    #[cold]
    pub fn locate(&self, mut fault: Fault, program: &Program, jit: Option<&Jit>) -> Fault {
        if !fault.trace.is_empty() {
            return fault;
        }
        let mut inner = Vec::new();
        let mut outer = VecDeque::new();
        let mut skipped = false;
        let mut add = |call @ (function, _): (FunctionId, Pc)| match inner.len() {
            _ if program.functions[function].synthetic => {}
            TRACE_ENDS => {
                skipped |= outer.len() == TRACE_ENDS && outer.pop_front().is_some();
                outer.push_back(call);
            }
            _ => inner.push(call),
        };
        for frame in self.frames() {
            // SAFETY: code outlives its frames, and an entry's stub is on the native stack while it is.
            unsafe {
                match (frame.marker(), jit) {
                    (None, _) => add(((*frame.code()).id, (*frame.code()).pc(frame.ip))),
                    (Some(Marker::Entry { native: Some(stub) }), Some(jit)) => {
                        jit.calls_below(stub).for_each(&mut add)
                    }
                    _ => {}
                }
            }
        }
        let gap = skipped.then(|| TraceEntry { function: "…".to_owned(), span: Span::default() });
        let entry = |call| trace_entry(program, call);
        fault.trace = inner.into_iter().map(entry).chain(gap).chain(outer.into_iter().map(entry)).collect();
        if let Some(&TraceEntry { span, .. }) = fault.trace.first() {
            let caption = if fault.marks.is_empty() { "" } else { "noticed here" };
            match fault.marks.first_mut() {
                Some((blamed, caption)) if *blamed == span => caption.push_str(", where it was noticed"),
                _ => fault.marks.insert(0, (span, caption.to_owned())),
            }
        }
        fault
    }
}

fn trace_entry(program: &Program, (function, pc): (FunctionId, Pc)) -> TraceEntry {
    let function = &program.functions[function];
    TraceEntry { function: function.name.clone(), span: function.spans[pc as usize] }
}

/// Has the frame's code remember which registers hold pointers at this point.
///
/// # Safety
/// The frame must be live.
unsafe fn find_roots(program: &LoadedProgram, frame: Frame, suspended: bool) {
    // SAFETY: code outlives its frames, and no reference to it is in use during a collection.
    let Some(code) = (unsafe { frame.code().as_mut() }) else { return };
    let id = code.id;
    let pc = code.pc(frame.ip);
    let slots = &code.slots;
    code.roots.entry((pc, suspended)).or_insert_with(|| {
        let awaited = program.functions[id].code[pc as usize].written().filter(|_| suspended);
        let is_root = |&register: &Register| {
            Some(register) != awaited && matches!(slots[usize::from(register)], Slot::Any | Slot::Pointer)
        };
        program.live_registers(id, pc + Pc::from(suspended)).into_iter().filter(is_root).collect()
    });
}

/// # Safety
/// `find_roots` must have seen the frame, and `suspended` be true of it.
unsafe fn trace_frame(frame: Frame, suspended: bool, tracer: &mut Tracer) {
    let pointer = |raw: *mut Raw| raw.cast::<u64>().wrapping_add(1);
    // SAFETY: the caller's contract. A marker that is not suspended has received a result.
    unsafe {
        let Some(marker) = frame.marker() else {
            let code = &*frame.code();
            for &register in &code.roots[&(code.pc(frame.ip), suspended)] {
                let raw = frame.register(offset(register));
                if code.slot(register) == Slot::Any { tracer.any(raw) } else { tracer.pointer(pointer(raw)) }
            }
            return;
        };
        match (*frame.base).tag {
            _ if suspended => {}
            tag if tag == Tag::POINTER.0 => tracer.pointer(pointer(frame.base)),
            _ => tracer.any(frame.base),
        }
        if let Marker::Waiting { cast, .. } = marker {
            tracer.cast(cast);
        }
    }
}
