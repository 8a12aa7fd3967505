//! Walks the stack, through interpreted and compiled frames alike, for roots, call traces and handlers.

use super::frame::{Frame, Marker};
use super::op::offset;
use super::stack::Stack;
use super::trace::Place;
use crate::compiler::Jit;

use kafkavm_runtime::heap::Tracer;
use kafkavm_runtime::native::StubFrame;
use kafkavm_runtime::{LoadedProgram, Raw, Slot, Tag};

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

    /// The calls in progress, innermost first, with nothing for each place where the host called.
    pub fn calls(&self, jit: Option<&Jit>) -> impl Iterator<Item = Option<Place>> {
        self.frames().flat_map(move |frame| {
            // SAFETY: code outlives its frames, and an entry's stub is on the native stack while it is.
            let (own, compiled) = unsafe {
                match frame.marker() {
                    None => (Some(Some(((*frame.code()).id, (*frame.code()).pc(frame.ip)))), None),
                    Some(Marker::Entry { native: Some(stub) }) => {
                        (None, jit.map(|jit| jit.calls_below(stub)))
                    }
                    Some(Marker::Entry { native: None }) => (Some(None), None),
                    Some(Marker::Bottom | Marker::Waiting { .. }) => (None, None),
                }
            };
            own.into_iter().chain(compiled.into_iter().flatten().map(Some))
        })
    }

    /// Cuts back to the nearest frame since the latest entry that has a handler, and leaves that at its `Catch`.
    pub fn unwind_to_handler(&mut self, program: &LoadedProgram) -> bool {
        // SAFETY: the frames are live.
        let is_entry = |frame: &Frame| matches!(unsafe { frame.marker() }, Some(Marker::Entry { .. }));
        let handler = self.frames().take_while(|frame| !is_entry(frame)).find_map(|frame| {
            // SAFETY: code outlives its frames.
            let code = unsafe { frame.code().as_ref() }?;
            let catch = program.handler_at(code.id, code.pc(frame.ip))?;
            Some(Frame { ip: code.entry.wrapping_add(catch as usize), ..frame })
        });
        self.top = handler.unwrap_or(self.top);
        handler.is_some()
    }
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
        let live = if suspended { program.live_during_call(id, pc) } else { program.live_registers(id, pc) };
        live.into_iter()
            .filter(|&register| matches!(slots[usize::from(register)], Slot::Any | Slot::Pointer))
            .collect()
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
