//! The source language, `.kf`: its parser, its one checker, and its four translations to the core.

mod checked;
mod checker;
mod convertibility;
mod erasure;
mod load;
mod parser;
mod syntax;
#[cfg(test)]
mod tests;
mod translate;
mod types;

use crate::{Granularity, Importer, Outline, Rejection, Settings, Units, core};
use bumpalo::Bump;
use erasure::Erasure;
use kafkavm_bytecode::{Diagnostic, Source};

type Result<T, E = Box<Diagnostic>> = std::result::Result<T, E>;

/// Checks the program that starts at `first`, and makes its casts explicit.
pub fn to_core(
    first: Source,
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<(core::Program, Vec<Source>), Rejection> {
    with_program(first, settings, importer, |_, checked| translate::translate(checked, settings))
}

pub fn outline(
    first: Source,
    granularity: Granularity,
    importer: &mut dyn Importer,
) -> Result<Outline, Rejection> {
    let ((listing, inferred_any), sources) =
        with_program(first, &Settings::default(), importer, |parsed, checked| {
            (erasure::list_units(parsed, granularity), checked.inferred_any.clone())
        })?;
    let reads_input = sources.iter().any(|source| calls_input(&source.text));
    let units = Units { names: listing.names, sources, inferred_any };
    Ok(Outline { units, within: listing.within, reads_input })
}

fn calls_input(text: &str) -> bool {
    text.match_indices("input").any(|(start, word)| {
        !text[..start].ends_with(kafkavm_common::lexer::continues_name)
            && text[start + word.len()..].trim_start().starts_with('(')
    })
}

/// Loads and checks a program, and lends its trees to `then`.
fn with_program<T>(
    first: Source,
    settings: &Settings,
    importer: &mut dyn Importer,
    then: impl FnOnce(&syntax::Program, &checked::Program) -> T,
) -> Result<(T, Vec<Source>), Rejection> {
    let arena = Bump::new();
    let mut sources = vec![first];
    let outcome = load::load(&arena, &mut sources, &settings.hosts, importer).and_then(|parsed| {
        let erasure = Erasure::new(&parsed, &settings.erase)?;
        let checked = checker::check(&arena, &parsed, &erasure, settings)?;
        Ok(then(&parsed, &checked))
    });
    match outcome {
        Ok(value) => Ok((value, sources)),
        Err(diagnostic) => Err(Rejection { diagnostic, sources }),
    }
}
