//! Names the units of a program, and turns the names that `--erase` gives into an [`Erasure`].

use super::Checked;
use super::erasure::{Annotation, Erasure, Survey};
use super::reader::Datum;
use crate::units::{self, ALL, Listing, Namer};
use crate::{EraseMode, Granularity, Settings};
use kafkavm_bytecode::Span;
use rustc_hash::FxHashSet;
use std::path::Path;

const MAIN: &str = "main";

/// Every unit of every granularity. No two have one name, except an annotation and its outermost part.
pub struct Catalogue<'s> {
    file: String,
    /// The top-level `define`s in order, and then `main`.
    declarations: Vec<String>,
    /// Each top-level form, with the name that it defines and the index of its declaration.
    forms: Vec<(Span, &'s str, usize)>,
    parts: Listing,
    /// The place of each part, with the index of its declaration.
    places: Vec<(Span, usize)>,
}

impl<'s> Catalogue<'s> {
    pub fn new(path: &str, top_level: &[Datum<'s>], annotations: &[Annotation]) -> Catalogue<'s> {
        let mut namer = Namer::default();
        let defined: Vec<&str> = top_level.iter().map(|form| defined_name(form).unwrap_or(MAIN)).collect();
        let main = defined.iter().filter(|&&name| name != MAIN).count();
        let mut declarations = Vec::new();
        let mut forms = Vec::new();
        for (form, name) in top_level.iter().zip(defined) {
            forms.push((form.span, name, if name == MAIN { main } else { declarations.len() }));
            if name != MAIN {
                declarations.push(namer.fresh(units::declaration_name(name)));
            }
        }
        declarations.push(namer.fresh(MAIN.to_owned()));
        let file = Path::new(path).file_name().unwrap_or_default().to_string_lossy();
        let file = namer.fresh(units::file_name(&file));

        let mut parts = Listing::default();
        let mut places = Vec::new();
        for annotation in annotations {
            let start = annotation.parts[0].span.start;
            let (_, owner, declaration) = forms[forms.partition_point(|(form, ..)| form.end <= start)];
            let name = namer.fresh(units::annotation_name([owner].into_iter().chain(annotation.path)));
            parts.add(&name, &annotation.parts, &mut namer);
            places.extend(annotation.parts.iter().map(|part| (part.span, declaration)));
        }
        Catalogue { file, declarations, forms, parts, places }
    }

    /// Each top-level form, with the name of its unit.
    pub fn top_level(&self) -> Vec<(Span, String)> {
        self.forms
            .iter()
            .map(|&(span, _, declaration)| (span, self.declarations[declaration].clone()))
            .collect()
    }

    pub fn list(self, granularity: Granularity) -> Listing {
        match granularity {
            Granularity::Declaration => Listing::flat(self.declarations),
            Granularity::File => Listing::flat(vec![self.file]),
            Granularity::Annotation => {
                let parts = self.parts.names.into_iter().zip(self.parts.within);
                Listing::flat(parts.filter_map(|(name, within)| within.is_none().then_some(name)).collect())
            }
            Granularity::Part => self.parts,
        }
    }

    /// The names in `settings` may mix granularities.
    pub fn erasure(&self, settings: &Settings, survey: &Survey) -> Checked<Erasure<'s>> {
        let named: FxHashSet<&str> =
            settings.erase.iter().map(String::as_str).filter(|name| !name.is_empty()).collect();
        let known = self.declarations.iter().chain([&self.file]).chain(&self.parts.names);
        let known: FxHashSet<&str> = known.map(String::as_str).collect();
        if let Some(unknown) = units::first_unknown(&named, &known) {
            return Err(units::no_such_unit(unknown, self.declarations.clone(), known));
        }

        let everything = named.contains(ALL) || named.contains(&*self.file);
        let whole: Vec<bool> =
            self.declarations.iter().map(|name| everything || named.contains(&**name)).collect();
        // Where parts are erased one by one, a declaration is typed while it has an annotation left.
        let one_by_one = self.parts.names.iter().any(|name| named.contains(&**name));
        let mut is_typed: Vec<bool> = whole.iter().map(|&whole| !whole && !one_by_one).collect();
        let mut erasure = Erasure::default();
        for (index, &(span, declaration)) in self.places.iter().enumerate() {
            if whole[declaration] || named.contains(&*self.parts.names[index]) {
                erasure.parts.insert(span);
            } else if self.parts.within[index].is_none() {
                is_typed[declaration] = true;
            }
        }
        if settings.erase_mode == EraseMode::Boundary {
            let typed = self.forms.iter().filter(|&&(_, _, declaration)| is_typed[declaration]);
            erasure.guarded_forms = typed.map(|&(span, name, _)| (span, name)).collect();
        }
        erasure.result = survey.result;
        Ok(erasure)
    }
}

/// The name in `(define x ..)` or `(define (f ..) ..)`.
fn defined_name<'s>(form: &Datum<'s>) -> Option<&'s str> {
    let [keyword, target, ..] = form.list()? else { return None };
    let name = target.symbol().or_else(|| target.list()?.first()?.symbol());
    name.filter(|_| keyword.is("define"))
}
