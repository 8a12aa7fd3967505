//! The gradually typed lambda calculus, in the syntax of the Grift compiler.
//!
//! One pass over the s-expressions checks types and inserts behavioral casts. Recursive functions,
//! wherever they are bound, become top-level functions of the core.

mod build;
mod chain;
mod checker;
mod erasure;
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
mod units;

use crate::{Granularity, Outline, Semantics, Settings, UnitMap, Units, core};
use erasure::{Erasure, Survey};
use kafkavm_bytecode::{BlameMode, Code, Diagnostic, Discipline, Source, Span};
use reader::Datum;
use units::Catalogue;

pub use chain::Chain;
pub use output::TIMER_REPORT;

type Checked<T> = Result<T, Box<Diagnostic>>;

pub(crate) fn parse(source: &Source, settings: &Settings, discipline: Discipline) -> Checked<core::Program> {
    if discipline == Discipline::Wrapping && settings.semantics != Semantics::Behavioral {
        let message = format!("the lambda calculus has no {} semantics", settings.semantics.name());
        return Err(Diagnostic::new(Code::Usage, message).help("it has behavioral, monotonic and forgetful"));
    }
    let forms = reader::read(&source.text)?;
    let mut erasure = Erasure::default();
    if !settings.erase.is_empty() {
        // Erasure may hide a type error. Then there is no typed program whose output this one must match.
        let survey = survey(&forms, false)
            .or_else(|_| survey(&forms, true).map(|erased| Survey { result: None, ..erased }))?;
        erasure = Catalogue::new(&source.name, &forms, &survey.annotations).erasure(settings, &survey)?;
    }
    Ok(checker::check(&forms, settings.blame.unwrap_or(BlameMode::D), discipline, erasure)?.0)
}

pub(crate) fn outline(source: &Source, granularity: Granularity, settings: &Settings) -> Checked<Outline> {
    let forms = reader::read(&source.text)?;
    let survey = match survey(&forms, false) {
        Err(_) if !settings.erase.is_empty() => {
            parse(source, settings, Discipline::Wrapping).and_then(|_| survey(&forms, true))?
        }
        typed => typed?,
    };
    let listing = Catalogue::new(&source.name, &forms, &survey.annotations).list(granularity);
    let units = Units { names: listing.names, sources: vec![source.clone()], inferred_any: Vec::new() };
    Ok(Outline { units, within: listing.within, reads_input: survey.reads_input })
}

pub(crate) fn unit_map(source: &Source) -> Option<UnitMap> {
    let catalogue = Catalogue::new(&source.name, &reader::read(&source.text).ok()?, &[]);
    Some(UnitMap { extents: catalogue.top_level(), files: catalogue.list(Granularity::File).names })
}

/// Only the checker can tell which forms are types, since a variable may hide a keyword. The monotonic discipline
/// accepts all that the others do.
fn survey<'s>(forms: &[Datum<'s>], erased: bool) -> Checked<Survey<'s>> {
    let erasure = Erasure { everything: erased, ..Erasure::default() };
    let (_, mut survey) = checker::check(forms, BlameMode::D, Discipline::Monotonic, erasure)?;
    survey.annotations.sort_by_key(|annotation| annotation.parts[0].span.start);
    Ok(survey)
}

fn syntax(message: impl Into<String>, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Syntax, message).at(span)
}

fn ill_typed(message: impl Into<String>, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Type, message).at(span)
}
