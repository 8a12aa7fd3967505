//! Takes an error to its handler, or else adds where it happened.
//!
//! Where it is raised, one walk of the stack finds whether a handler waits. The error then passes down through each
//! run of interpreted or compiled frames, until one of them has that handler.

use super::{Flow, Machine};
use crate::error::{Blamed, Error, Position, SharedSources};
use crate::interpreter::Trace;
use kafkavm_bytecode::{Code, FunctionId, Pc, Register, Role};
use kafkavm_runtime::heap::{Effort, Tracer};
use kafkavm_runtime::{Fault, Raw, Runtime, Slot, Tag, Value};
use std::sync::Arc;

/// What is known of the error in flight, beyond its fault.
pub(super) struct Raising {
    fate: Fate,
    /// What `Fail` was last given, as an `any`. It is a root.
    thrown: Raw,
    /// The error that the host was told of that, and which it may pass on.
    reported: Option<Error>,
    /// Where an error that is raised again had been.
    earlier: Option<Trace>,
    /// Made for the first error.
    sources: Option<Arc<SharedSources>>,
}

#[derive(Default)]
enum Fate {
    #[default]
    Unknown,
    /// A handler waits, at the end of these calls.
    Caught(Trace),
    /// The host will get it.
    Uncaught,
}

/// What raises a caught error again. The last part of its tuple stands for this, and the second has the message.
#[derive(Clone)]
struct Record {
    fault: Fault,
    trace: Trace,
    passed_on: Option<Error>,
}

impl Raising {
    pub fn new() -> Raising {
        Raising {
            fate: Fate::Unknown,
            thrown: Value::null().raw(),
            reported: None,
            earlier: None,
            sources: None,
        }
    }

    pub fn forget_sources(&mut self) {
        self.sources = None;
    }

    pub fn is_caught(&self) -> bool {
        matches!(self.fate, Fate::Caught(_))
    }

    pub fn trace(&mut self, tracer: &mut Tracer) {
        // SAFETY: it holds a value.
        unsafe { tracer.any(&raw mut self.thrown) };
    }

    pub fn throw(&mut self, value: Value) {
        self.thrown = value.raw();
        self.reported = None;
    }
}

fn can_be_caught(fault: &Fault) -> bool {
    match fault.code {
        Code::Stack | Code::Heap | Code::Fuel | Code::Interrupt | Code::Internal => false,
        Code::Io => !fault.message.starts_with("cannot write the output"),
        _ => true,
    }
}

impl Machine {
    /// Decides a fault's fate while the frames that it was raised in are still there. Later calls change nothing.
    #[cold]
    pub(super) fn notice(&mut self, fault: Fault) -> Fault {
        if !self.context.runtime.planner.program.has_handlers || !can_be_caught(&fault) {
            // It may have overtaken an error on the way to its handler.
            if let Fate::Caught(_) = std::mem::take(&mut self.raising.fate) {
                self.host.passing = None;
            }
            return self.locate(fault);
        }
        if let Fate::Unknown = self.raising.fate {
            let Some(trace) = self.trace_to_handler() else {
                self.raising.fate = Fate::Uncaught;
                return self.locate(fault);
            };
            self.raising.fate = Fate::Caught(trace);
            self.raising.earlier = None;
            if self.stack.marker().is_none() {
                let (function, pc) = self.stack.place();
                self.codes[function].sites[pc as usize].has_failed = true;
            }
        }
        fault
    }

    /// Gives nothing if the host comes before any handler.
    fn trace_to_handler(&self) -> Option<Trace> {
        let program = &self.context.runtime.planner.program;
        let mut trace = self.raising.earlier.clone().unwrap_or_default();
        let mut is_caught = false;
        for call @ (function, pc) in self.stack.calls(self.tiering.jit()).map_while(|call| call) {
            trace.add(program, call);
            is_caught |= program.handler_at(function, pc).is_some();
            if is_caught && trace.has_left_library() {
                break;
            }
        }
        is_caught.then_some(trace)
    }

    fn locate(&mut self, mut fault: Fault) -> Fault {
        let mut trace = self.raising.earlier.take().unwrap_or_default();
        if fault.trace.is_empty() {
            let program = &self.context.runtime.planner.program;
            self.stack.calls(self.tiering.jit()).flatten().for_each(|call| trace.add(program, call));
            trace.attach_to(&mut fault, program);
        }
        fault
    }

    pub fn sources(&mut self) -> Arc<SharedSources> {
        let all = &self.context.runtime.planner.program.sources;
        self.raising.sources.get_or_insert_with(|| Arc::new(SharedSources::new(all.clone()))).clone()
    }

    /// The error for the host. One that a callback has passed on is finished already.
    #[cold]
    pub fn report(&mut self, fault: Fault) -> Error {
        let is_thrown =
            matches!(std::mem::take(&mut self.raising.fate), Fate::Uncaught) && fault.code == Code::User;
        let fault = self.locate(fault);
        let error = self.host.passing.take().unwrap_or_else(|| {
            let error = Error::with_sources(fault, Some(self.sources()));
            if is_thrown {
                self.raising.reported.get_or_insert_with(|| error.clone());
            }
            error
        });
        if !self.is_running() {
            if matches!(error.code(), Code::Stack | Code::Heap | Code::Fuel | Code::Interrupt) {
                self.trim_stacks();
            }
            self.raising.throw(Value::null());
            let Runtime { heap, planner, .. } = &mut self.context.runtime;
            if heap.keeps_history() {
                heap.end_host_call(0, None, &planner.classes);
            }
        }
        error
    }

    /// For a fault of a host's function, which only brings a thrown value along if it is the error that had it.
    #[cold]
    pub(super) fn failed_in_host(&mut self) -> Fault {
        let errors = self.host.passing.as_ref().zip(self.raising.reported.as_ref());
        if errors.is_none_or(|(passed, reported)| !passed.is(reported)) {
            self.raising.throw(Value::null());
        }
        self.failure.take().expect("it was just held")
    }

    /// Runs on for as long as the frames since the latest entry catch their errors.
    #[cold]
    pub(super) fn recover(&mut self, mut fault: Fault) -> Result<Flow, Fault> {
        loop {
            fault = self.notice(fault);
            if !self.raising.is_caught()
                || !self.stack.unwind_to_handler(&self.context.runtime.planner.program)
            {
                return Err(fault);
            }
            self.failure = Some(fault);
            // SAFETY: the top frame is at a `Catch`, and what is live there was live all through its range.
            match unsafe { self.run_frames() } {
                Ok(flow) => return Ok(flow),
                Err(next) => fault = next,
            }
        }
    }

    /// # Safety
    /// The top frame must be at this `Catch`, for the error in flight.
    pub(super) unsafe fn step_catch(&mut self, id: FunctionId, pc: Pc, to: Register) -> Result<Flow, Fault> {
        let (Fate::Caught(mut trace), Some(mut fault)) =
            (std::mem::take(&mut self.raising.fate), self.failure.take())
        else {
            unreachable!("only an error leads to a handler")
        };
        trace.note_catch(id);
        self.context.runtime.streams.forget_failure();
        let passed_on = self.host.passing.take();
        let blame = match &passed_on {
            Some(error) => error.blame().map(Blamed::to_string),
            None => self.blame_line(&fault, &trace),
        };
        let message = std::mem::take(&mut fault.message);
        let texts = [fault.code.name(), &message, blame.as_deref().unwrap_or("")];
        let [code, message, blame] = self
            .new_strings(texts)
            .or_else(|_| self.collect(Effort::Full, None).and_then(|()| self.new_strings(texts)))?;

        let thrown = if fault.code == Code::User {
            // SAFETY: it holds a value, and is a root.
            unsafe { self.raising.thrown.value(Slot::Any) }
        } else {
            Value::null()
        };
        self.raising.throw(Value::null());
        let runtime = &mut self.context.runtime;
        let key = self.host.objects.add(Box::new(Record { fault, trace, passed_on }));
        // SAFETY: that is the class of plain host objects.
        let record = unsafe { runtime.heap.new_host_object(Tag::HOST, key) };
        let classes = &runtime.planner.classes;
        let class = runtime.planner.class_made_at(id, pc, classes.caught_type());
        // SAFETY: the tuple's parts are `any`s, or are held as the proofs found that these can be. `to` is an `any`.
        unsafe {
            let caught = runtime.heap.new_object(
                class,
                classes.layout(class),
                &[code, message, thrown, blame, record],
            );
            self.stack.set(to, caught, &mut runtime.heap);
            self.stack.advance();
        }
        Ok(Flow::Continue)
    }

    fn new_strings(&mut self, [first, second, third]: [&str; 3]) -> Result<[Value; 3], Fault> {
        let mut string = |text: &str| self.context.runtime.heap.new_string(&[text.as_bytes()]);
        Ok([string(first)?, string(second)?, string(third)?])
    }

    /// What would follow `blame: ` in the report.
    fn blame_line(&mut self, fault: &Fault, trace: &Trace) -> Option<String> {
        let program = &self.context.runtime.planner.program;
        let blame = fault.blame.as_ref()?;
        let span = trace.outside_library(program, blame.span);
        let position = Position::within(span, self.sources().get());
        Some(Blamed { position, side: blame.side, label: blame.written.clone() }.to_string())
    }

    /// The error that `value` stands for, if it is an `Error` that holds what a handler received.
    pub(super) fn raise_again(&mut self, value: Value) -> Option<Fault> {
        let classes = &self.context.runtime.planner.classes;
        let error = Some(value.bare()).filter(|bare| *classes.role(bare.tag()) == Role::Error)?;
        // SAFETY: it is a bare object, and that is its first field.
        let caught = unsafe { classes.layout(error.tag()).fields().first()?.read(error.payload()) };
        let record = self.host.objects.get::<Record>(classes.host_key(classes.part(caught, 4)?)?)?;
        let mut message = Vec::new();
        classes.part(caught, 1)?.as_text()?.append_to(&mut message, usize::MAX);

        let Record { mut fault, trace, passed_on } = record.clone();
        fault.message = String::from_utf8_lossy(&message).into_owned();
        self.raising.throw(classes.part(caught, 2)?);
        self.raising.earlier = Some(trace);
        self.raising.reported.clone_from(&passed_on);
        self.host.passing = passed_on;
        Some(fault)
    }
}
