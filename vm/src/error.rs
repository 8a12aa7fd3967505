//! A failure as the host sees it: its parts, and the report that people read.

mod excerpt;
mod report;

use std::fmt;

use kafkavm_bytecode::{Code, Diagnostic, Side, Source, Span, Suspect};
use serde::Serialize;

use excerpt::Place;
pub use report::printable;

/// Why a program was refused, or stopped. It displays as the whole report, with no final newline.
#[derive(Clone)]
pub struct Error(Box<Parts>);

#[derive(Clone)]
struct Parts {
    code: Code,
    message: String,
    position: Option<Position>,
    blame: Option<Blamed>,
    suspects: Vec<Position>,
    trace: Vec<Call>,
    report: String,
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

impl Error {
    /// Resolves the diagnostic's spans, which need not lie within `sources`.
    pub fn new(diagnostic: Box<Diagnostic>, sources: &[Source]) -> Error {
        let blame = diagnostic.blame.as_ref().map(|blame| Blamed {
            position: Position::of(blame.span, sources),
            side: blame.side,
            label: blame.written.clone(),
        });
        let trace: Vec<_> = (diagnostic.trace.iter())
            .map(|entry| Call {
                function: entry.function.clone(),
                position: Position::of(entry.span, sources),
            })
            .collect();
        let position = diagnostic.marks.first().map(|&(span, _)| Position::of(span, sources));
        let suspects: Vec<_> = (diagnostic.suspects.iter().cloned())
            .map(|Suspect { file, line, column }| Position { file, line, column })
            .collect();
        let report = report::render(&diagnostic, sources, blame.as_ref(), &suspects, &trace);
        let Diagnostic { code, message, .. } = *diagnostic;
        Error(Box::new(Parts { code, message, position, blame, suspects, trace, report }))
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
        self.0.code
    }

    /// What follows `error[CODE]: ` in the report, uncut and unescaped.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the fault was noticed.
    pub fn position(&self) -> Option<&Position> {
        self.0.position.as_ref()
    }

    pub fn blame(&self) -> Option<&Blamed> {
        self.0.blame.as_ref()
    }

    /// With the option `blame-history`, the conversions whose types the faulty value of a failed cast does not fit.
    pub fn suspects(&self) -> &[Position] {
        &self.0.suspects
    }

    /// The innermost call first.
    pub fn trace(&self) -> &[Call] {
        &self.0.trace
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0.report)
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
