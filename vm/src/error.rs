//! A failure as the host sees it: its parts, and the report that people read.

mod excerpt;
mod report;
mod sources;

use std::fmt;
use std::sync::{Arc, OnceLock};

use kafkavm_bytecode::{Blame, Code, Diagnostic, Side, Source, Span, Suspect, TraceEntry};
use serde::Serialize;

use excerpt::Place;
pub use report::printable;
pub(crate) use sources::{SharedSources, Sources};

/// Why a program was refused, or stopped. It displays as the whole report, with no final newline.
///
/// The positions and the report of a running program's error are worked out when they are first asked for.
#[derive(Clone)]
pub struct Error(Arc<Parts>);

struct Parts {
    diagnostic: Box<Diagnostic>,
    /// Absent if the next two are known already, or need none.
    sources: Option<Arc<SharedSources>>,
    places: OnceLock<Box<Places>>,
    report: OnceLock<String>,
}

struct Places {
    position: Option<Position>,
    blame: Option<Blamed>,
    suspects: Vec<Position>,
    trace: Vec<Call>,
}

/// A place in a source file. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Position {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

/// The conversion that a cast failure blames.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Blamed {
    pub position: Position,
    pub side: Side,
    /// The label that the programmer wrote, in the lambda calculus.
    pub label: Option<String>,
}

/// A call that was in progress. One named `…` stands for calls left out of a long trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    pub function: String,
    pub position: Position,
}

impl Places {
    fn of(diagnostic: &Diagnostic, sources: Sources) -> Box<Places> {
        let position = |span| Position::within(span, sources);
        let blamed =
            |it: &Blame| Blamed { position: position(it.span), side: it.side, label: it.written.clone() };
        let call =
            |entry: &TraceEntry| Call { function: entry.function.clone(), position: position(entry.span) };
        let suspect = |Suspect { file, line, column }| Position { file, line, column };
        Box::new(Places {
            position: diagnostic.marks.first().map(|&(span, _)| position(span)),
            blame: diagnostic.blame.as_ref().map(blamed),
            suspects: diagnostic.suspects.iter().cloned().map(suspect).collect(),
            trace: diagnostic.trace.iter().map(call).collect(),
        })
    }
}

impl Error {
    /// Resolves the diagnostic's spans, which need not lie within `sources`.
    pub fn new(diagnostic: Box<Diagnostic>, sources: &[Source]) -> Error {
        let error = Error::with_sources(diagnostic, None);
        if !sources.is_empty() {
            error.report(Sources::unindexed(sources));
        }
        error
    }

    pub(crate) fn with_sources(diagnostic: Box<Diagnostic>, sources: Option<Arc<SharedSources>>) -> Error {
        Error(Arc::new(Parts { diagnostic, sources, places: OnceLock::new(), report: OnceLock::new() }))
    }

    fn sources(&self) -> Sources<'_> {
        self.0.sources.as_deref().map_or(Sources::unindexed(&[]), SharedSources::get)
    }

    fn places(&self, sources: Sources) -> &Places {
        self.0.places.get_or_init(|| Places::of(&self.0.diagnostic, sources))
    }

    fn report(&self, sources: Sources) -> &str {
        self.0.report.get_or_init(|| report::render(&self.0.diagnostic, sources, self.places(sources)))
    }

    pub(crate) fn has_position(&self) -> bool {
        !self.0.diagnostic.marks.is_empty()
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is(&self, other: &Error) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// An error that has no place in the program.
    pub fn plain(code: Code, message: impl Into<String>) -> Error {
        Error::new(Diagnostic::new(code, message), &[])
    }

    /// What a host function fails with, for a reason of its own.
    pub fn host(message: impl fmt::Display) -> Error {
        Error::plain(Code::Host, message.to_string())
    }

    pub fn code(&self) -> Code {
        self.0.diagnostic.code
    }

    /// What follows `error[CODE]: ` in the report, uncut and unescaped.
    pub fn message(&self) -> &str {
        &self.0.diagnostic.message
    }

    /// Where the fault was noticed.
    pub fn position(&self) -> Option<&Position> {
        self.places(self.sources()).position.as_ref()
    }

    pub fn blame(&self) -> Option<&Blamed> {
        self.places(self.sources()).blame.as_ref()
    }

    /// With the option `blame-history`, the conversions whose types the faulty value of a failed cast does not fit.
    pub fn suspects(&self) -> &[Position] {
        &self.places(self.sources()).suspects
    }

    /// The innermost call first.
    pub fn trace(&self) -> &[Call] {
        &self.places(self.sources()).trace
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.report(self.sources()))
    }
}

/// The report too, since that is what `unwrap` and a failing `main` should show.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}

impl Position {
    /// Where the span starts. One that is outside its source gets the nearest place within it.
    pub fn of(span: Span, sources: &[Source]) -> Position {
        Position::within(span, Sources::unindexed(sources))
    }

    pub(crate) fn within(span: Span, sources: Sources) -> Position {
        let unknown = || Position { file: "?".into(), line: 1, column: 1 };
        Place::of(span, sources).map_or_else(unknown, |place| place.position())
    }
}

impl fmt::Display for Position {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}:{}", printable(&self.file), self.line, self.column)
    }
}

impl fmt::Display for Blamed {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} ({})", self.position, self.side.name())?;
        self.label.iter().try_for_each(|label| write!(out, " \"{}\"", printable(label)))
    }
}

#[cfg(test)]
mod tests;
