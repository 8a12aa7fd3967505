//! The gradually typed lambda calculus, in the syntax of the Grift compiler.
//!
//! One pass over the s-expressions checks types and inserts behavioral casts. Recursive functions,
//! wherever they are bound, become top-level functions of the core.

mod build;
mod chain;
mod checker;
mod forms;
mod lift;
mod operators;
mod output;
mod reader;
mod recursion;
#[cfg(test)]
mod tests;
mod tuples;
mod types;

use crate::{Semantics, Settings, core};
use kafkavm_bytecode::{BlameMode, Code, Diagnostic, Source, Span};

pub use chain::Chain;
pub use output::TIMER_REPORT;

type Checked<T> = Result<T, Box<Diagnostic>>;

pub(crate) fn parse(source: &Source, settings: &Settings) -> Checked<core::Program> {
    if settings.semantics != Semantics::Behavioral {
        let message = format!("the lambda calculus has no {} semantics", settings.semantics.name());
        return Err(Diagnostic::new(Code::Usage, message).help("it is always behavioral"));
    }
    if !settings.erase.is_empty() {
        return Err(Diagnostic::new(Code::Usage, "a program of the lambda calculus has no units to erase"));
    }
    let forms = reader::read(&source.text)?;
    checker::check(&forms, settings.blame.unwrap_or(BlameMode::D))
}

fn syntax(message: impl Into<String>, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Syntax, message).at(span)
}

fn ill_typed(message: impl Into<String>, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Type, message).at(span)
}
