//! The calls that led to an error. They stay places in the code until the error is reported, since most of those
//! that a handler catches never are.

use kafkavm_bytecode::{Diagnostic, FunctionId, LIBRARY_PREFIX, Pc, Span, TraceEntry};
use kafkavm_runtime::LoadedProgram;
use std::collections::VecDeque;

/// How many calls a trace keeps at each end.
const ENDS: usize = 100;

pub type Place = (FunctionId, Pc);

/// The innermost call first. It starts at the program's own code, if any of that is in it.
#[derive(Clone, Default)]
pub struct Trace {
    inner: Vec<Place>,
    outer: VecDeque<Place>,
    skipped: bool,
    has_left_library: bool,
    /// The function that caught the error before. If that raises it again, its call is here already.
    caught_in: Option<FunctionId>,
}

impl Trace {
    pub fn add(&mut self, program: &LoadedProgram, call @ (function, _): Place) {
        if self.caught_in.take() == Some(function) || program.functions[function].synthetic {
            return;
        }
        if !self.has_left_library && !is_in_library(program, span_of(program, call)) {
            *self = Trace { has_left_library: true, ..Trace::default() };
        }
        if self.inner.len() < ENDS {
            self.inner.push(call);
        } else {
            self.skipped |= self.outer.len() == ENDS && self.outer.pop_front().is_some();
            self.outer.push_back(call);
        }
    }

    pub fn has_left_library(&self) -> bool {
        self.has_left_library
    }

    pub fn note_catch(&mut self, function: FunctionId) {
        self.caught_in = Some(function);
    }

    /// What an error says in place of `span`, which may be in the library.
    pub fn outside_library(&self, program: &LoadedProgram, span: Span) -> Span {
        let nearest = self.inner.first().filter(|_| self.has_left_library && is_in_library(program, span));
        nearest.map_or(span, |&call| span_of(program, call))
    }

    /// Adds to a fresh fault where it was noticed, and the calls that led there.
    pub fn attach_to(self, fault: &mut Diagnostic, program: &LoadedProgram) {
        let marks = fault.marks.iter_mut().map(|(span, _)| span);
        for span in marks.chain(fault.blame.as_mut().map(|blame| &mut blame.span)) {
            *span = self.outside_library(program, *span);
        }
        let gap = self.skipped.then(|| TraceEntry { function: "…".to_owned(), span: Span::default() });
        let entry = |call @ (function, _): Place| TraceEntry {
            function: program.functions[function].name.clone(),
            span: span_of(program, call),
        };
        fault.trace =
            self.inner.into_iter().map(entry).chain(gap).chain(self.outer.into_iter().map(entry)).collect();
        if let Some(&TraceEntry { span, .. }) = fault.trace.first() {
            let caption = if fault.marks.is_empty() { "" } else { "noticed here" };
            match fault.marks.first_mut() {
                Some((blamed, caption)) if *blamed == span => caption.push_str(", where it was noticed"),
                _ => fault.marks.insert(0, (span, caption.to_owned())),
            }
        }
    }
}

/// The function may have been replaced since a handler caught the error.
fn span_of(program: &LoadedProgram, (function, pc): Place) -> Span {
    let spans = &program.functions[function].spans;
    *spans.get(pc as usize).unwrap_or(&spans[0])
}

fn is_in_library(program: &LoadedProgram, span: Span) -> bool {
    program.sources.get(span.source as usize).is_some_and(|source| source.name.starts_with(LIBRARY_PREFIX))
}
