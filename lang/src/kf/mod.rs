//! The source language, `.kf`: its parser, its one checker, and its translations to the core.

mod checked;
mod checker;
mod convertibility;
mod erasure;
mod instantiate;
mod ledger;
mod library;
mod load;
mod modules;
mod nodes;
mod parser;
mod recovery;
mod survey;
mod syntax;
#[cfg(test)]
mod tests;
pub(crate) mod translate;
mod types;

pub(crate) use ledger::{Addition, Ledger};

use crate::semantics::Entry;
use crate::{Errors, Granularity, Importer, Outline, Rejection, Settings, UnitMap, Units, core, limits};
use bumpalo::Bump;
use erasure::Erasure;
use kafkavm_bytecode::{Diagnostic, LIBRARY_PREFIX, Source};
use modules::Modules;
use recovery::Recovery;

type Result<T, E = Box<Diagnostic>> = std::result::Result<T, E>;

/// Checks the program that starts at `first`, with any additions in the `ledger`, and makes its casts explicit.
pub fn to_core(
    first: Source,
    ledger: Option<&mut Ledger>,
    settings: &Settings,
    semantics: &Entry,
    importer: &mut dyn Importer,
) -> Result<(core::Program, Vec<Source>), Rejection> {
    let ((translated, definitions), mut sources) = with_program(
        first,
        ledger,
        settings,
        importer,
        &mut Recovery::up_to(1),
        |_, _, checked, sources| {
            let definitions = translate::Definitions::new(sources.len());
            (translate::translate(checked, settings, semantics, &definitions), definitions)
        },
    )?;
    sources.extend(definitions.into_source(semantics.name));
    match translated {
        Ok(program) => Ok((program, sources)),
        Err(diagnostic) => Err(Rejection { diagnostic, sources }),
    }
}

pub fn errors(first: Source, settings: &Settings, importer: &mut dyn Importer) -> Errors {
    let mut recovery = Recovery::up_to(limits::ERRORS);
    let Err(Rejection { diagnostic, sources }) =
        with_program(first, None, settings, importer, &mut recovery, |_, _, _, _| ())
    else {
        return Errors::default();
    };
    let mut diagnostics = recovery.found;
    diagnostics.push(*diagnostic);
    diagnostics.sort_by_key(|error| error.marks.first().map(|(span, _)| (span.source, span.start)));
    diagnostics.dedup();
    Errors { diagnostics, sources }
}

pub fn outline(
    first: Source,
    granularity: Granularity,
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<Outline, Rejection> {
    let ((listing, inferred_any), mut sources) = with_program(
        first,
        None,
        settings,
        importer,
        &mut Recovery::up_to(1),
        |parsed, modules, checked, _| {
            (erasure::list_units(parsed, modules, granularity), checked.inferred_any.clone())
        },
    )?;
    while sources.len() > 1 && sources.pop_if(|source| source.name.starts_with(LIBRARY_PREFIX)).is_some() {}
    let reads_input = sources.iter().any(|source| calls_input(&source.text));
    let units = Units { names: listing.names, sources, inferred_any };
    Ok(Outline { units, within: listing.within, reads_input })
}

/// Only parses, so the program's types need not be right.
pub fn unit_map(first: Source, importer: &mut dyn Importer) -> Option<UnitMap> {
    let arena = Bump::new();
    let mut sources = vec![first];
    let recovery = &mut Recovery::up_to(1);
    let parsed = load::load(&arena, &mut sources, &[], &Settings::default(), importer, recovery).ok()?;
    let modules = Modules::new(&parsed, recovery).ok()?;
    let names = erasure::declaration_names(&parsed, &modules);
    let extent =
        |declared: &syntax::Declaration| Some((declared.span, names[usize::from(declared.unit?)].clone()));
    let extents = parsed.declarations.items().iter().filter_map(extent).collect();
    Some(UnitMap { extents, files: erasure::file_names(&parsed) })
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
    mut ledger: Option<&mut Ledger>,
    settings: &Settings,
    importer: &mut dyn Importer,
    recovery: &mut Recovery,
    then: impl FnOnce(&syntax::Program, &Modules, &checked::Program, &[Source]) -> T,
) -> Result<(T, Vec<Source>), Rejection> {
    let arena = Bump::new();
    let mut sources = vec![first];
    let additions = ledger.as_ref().map_or(&[][..], |ledger| &ledger.additions);
    let outcome =
        load::load(&arena, &mut sources, additions, settings, importer, recovery).and_then(|mut parsed| {
            if let Some(ledger) = &mut ledger {
                ledger.reconcile(&mut parsed, &sources);
            }
            let modules = Modules::new(&parsed, recovery)?;
            let erasure = Erasure::new(&parsed, &modules, &settings.erase)?;
            let templates = checker::check(&arena, &parsed, &modules, &erasure, settings, ledger, recovery)?;
            let program = instantiate::instantiate(&arena, templates, &sources, settings)?;
            Ok(then(&parsed, &modules, &program, &sources))
        });
    match outcome {
        Ok(value) => Ok((value, sources)),
        Err(diagnostic) => Err(Rejection { diagnostic, sources }),
    }
}
