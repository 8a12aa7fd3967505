//! Walks the stack, through interpreted and compiled frames alike, for roots and for call traces.

use crate::interpreter::frame::{Frame, Marker};
use crate::interpreter::op::offset;
use crate::machine::Machine;
use kafkavm_bytecode::{FunctionId, Pc, Program, Register, Span, TraceEntry};
use kafkavm_runtime::heap::Tracer;
use kafkavm_runtime::{Fault, Raw, Runtime, Slot, Tag, Value};
use std::collections::VecDeque;

/// How many calls a trace keeps at each end.
const TRACE_ENDS: usize = 100;

/// The top frame first.
fn frames(top: Frame) -> impl Iterator<Item = Frame> {
    std::iter::successors(Some(top), |frame| {
        (!matches!(frame.marker(), Some(Marker::Bottom))).then(|| frame.caller())
    })
}

impl Machine {
    /// Collects. The top frame is either about to run its op, or suspended in a call with `arguments`.
    #[inline(never)]
    pub(crate) fn collect(&mut self, full: bool, arguments: Option<&mut [Value]>) -> Result<(), Fault> {
        let (top, suspended) = (self.frame, arguments.is_some());
        let mut last = std::ptr::null_mut();
        for (depth, frame) in frames(top).enumerate() {
            if std::mem::replace(&mut last, frame.ip) != frame.ip || depth == 1 {
                find_roots(&self.context.runtime, frame, suspended || depth > 0);
            }
        }
        let majors = self.context.runtime.heap.statistics().major_collections;
        let (codes, jit, held) = (self.codes, self.tiering.jit(), &mut self.embedding.handles.held);
        // SAFETY: each root holds what its frame's types or its safepoint's map say, and none is left out.
        let roots = |tracer: &mut Tracer| unsafe {
            held.iter_mut().for_each(|raw| tracer.any(raw));
            arguments.into_iter().flatten().for_each(|value| tracer.any((&raw mut *value).cast()));
            for (depth, frame) in frames(top).enumerate() {
                trace_frame(frame, suspended || depth > 0, jit, tracer);
            }
            if tracer.is_major() {
                jit.inspect(|jit| jit.trace_constants(tracer));
                for code in &*codes {
                    code.casts.values().flatten().for_each(|&cast| tracer.cast(cast));
                    let sites = code
                        .sites
                        .iter()
                        .flat_map(|site| site.second.as_deref().into_iter().chain([&site.tags]));
                    sites.flat_map(|tags| &tags.seen).for_each(|seen| tracer.tag(seen.tag));
                }
            }
        };
        // SAFETY: as above.
        let outcome = unsafe { self.context.runtime.collect(full, roots) };
        if self.context.runtime.heap.statistics().major_collections != majors {
            self.context.forget_merges();
        }
        self.embedding.collected(&mut self.context.runtime);
        outcome
    }

    /// Adds to a fresh fault where it was noticed, and the calls that led there.
    #[cold]
    pub(crate) fn locate(&self, mut fault: Fault) -> Fault {
        if !fault.trace.is_empty() {
            return fault;
        }
        let program = &*self.context.runtime.program;
        let (mut inner, mut outer, mut skipped) = (Vec::new(), VecDeque::new(), false);
        let mut add = |call @ (function, _): (FunctionId, Pc)| match inner.len() {
            _ if program.functions[function].synthetic => {}
            TRACE_ENDS => {
                skipped |= outer.len() == TRACE_ENDS && outer.pop_front().is_some();
                outer.push_back(call);
            }
            _ => inner.push(call),
        };
        for frame in frames(self.frame) {
            // SAFETY: code outlives its frames, and an entry's stub is on the native stack while it is.
            unsafe {
                match (frame.marker(), self.tiering.jit()) {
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
fn find_roots(runtime: &Runtime, frame: Frame, suspended: bool) {
    // SAFETY: code outlives its frames, and no reference to it is in use during a collection.
    let Some(code) = (unsafe { frame.code().as_mut() }) else { return };
    let (id, pc, slots) = (code.id, code.pc(frame.ip), &code.slots);
    code.roots.entry((pc, suspended)).or_insert_with(|| {
        let awaited = runtime.program.functions[id].code[pc as usize].written().filter(|_| suspended);
        let is_root = |&register: &Register| {
            Some(register) != awaited && matches!(slots[usize::from(register)], Slot::Any | Slot::Pointer)
        };
        runtime.live_registers(id, pc + Pc::from(suspended)).into_iter().filter(is_root).collect()
    });
}

/// # Safety
/// `find_roots` must have seen the frame, and `suspended` be true of it.
unsafe fn trace_frame(frame: Frame, suspended: bool, jit: Option<&kafkavm_jit::Jit>, tracer: &mut Tracer) {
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
        match (marker, jit) {
            (Marker::Waiting { cast, .. }, _) => tracer.cast(cast),
            (Marker::Entry { native: Some(stub) }, Some(jit)) => jit.trace_below(stub, tracer),
            _ => {}
        }
    }
}
