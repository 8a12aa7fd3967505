//! Names the units of a program, and decides which annotations, or parts of them, `--erase` reads as `any`.

use super::Result;
use super::modules::Modules;
use super::syntax::{Annotation, Identifier, Program, Site, SiteId, Type, TypeKind, UnitId};
use crate::Granularity;
use crate::units::{self, ALL, Listing, Namer, Part};
use kafkavm_bytecode::{Span, Table};
use rustc_hash::FxHashSet;

pub struct Erasure {
    sites: Table<SiteId, bool>,
    units: Table<UnitId, bool>,
    /// The erased types inside annotations, and the annotations that have any.
    parts: FxHashSet<Span>,
    partly_erased: FxHashSet<SiteId>,
    everything: bool,
}

impl Erasure {
    /// `names` may mix granularities.
    pub fn new(program: &Program, modules: &Modules, names: &[String]) -> Result<Erasure> {
        let named: FxHashSet<&str> =
            names.iter().map(String::as_str).filter(|name| !name.is_empty()).collect();
        // Only the names of files, annotations and parts have a point, and they take longer to list.
        let fine = named.iter().any(|name| name.contains('.'));
        let declarations = declaration_names(program, modules);
        let (files, annotations) =
            if fine { (file_names(program), site_names(program, modules)) } else { (vec![], vec![]) };
        let by_part = named.iter().any(|name| name.contains('/'));
        let part_names = if by_part { list_parts(program, modules).names } else { vec![] };

        let known = declarations.iter().chain(&files).chain(&annotations).chain(&part_names);
        let known: FxHashSet<&str> = known.map(String::as_str).collect();
        if let Some(unknown) = units::first_unknown(&named, &known) {
            let listed = list_units(program, modules, Granularity::Declaration).names;
            return Err(units::no_such_unit(unknown, listed, known));
        }

        let is_named =
            |names: &[String], index: usize| names.get(index).is_some_and(|name| named.contains(&**name));
        let whole: Table<UnitId, bool> = (program.units.iter())
            .map(|(id, unit)| {
                named.contains(ALL)
                    || is_named(&declarations, id.into())
                    || is_named(&files, unit.span.source as usize)
            })
            .collect();
        let sites: Table<SiteId, bool> = program
            .sites
            .iter()
            .map(|(id, site)| whole[site.unit] || is_named(&annotations, id.into()))
            .collect();

        let mut parts = FxHashSet::default();
        let mut partly_erased = FxHashSet::default();
        let mut first = 0;
        for (id, site) in program.sites.iter().filter(|_| by_part) {
            let own = parts_of(site);
            for (_, part) in (first..).zip(&own).filter(|&(index, _)| is_named(&part_names, index)) {
                parts.insert(part.span);
                partly_erased.insert(id);
            }
            // A `let` with no annotation has no parts, and is still listed.
            first += own.len().max(1);
        }

        // Where annotations are erased one by one, a unit is erased when it has none left.
        let one_by_one = !parts.is_empty() || annotations.iter().any(|name| named.contains(&**name));
        let mut units: Table<UnitId, bool> = whole.items().iter().map(|&whole| whole || one_by_one).collect();
        for (id, site) in program.sites.iter() {
            units[site.unit] &= sites[id];
        }
        let everything = units.items().iter().all(|&erased| erased);
        Ok(Erasure { sites, units, parts, partly_erased, everything })
    }

    pub fn erases(&self, annotation: Annotation) -> bool {
        annotation
            .site
            .is_some_and(|site| if site == SiteId::LIBRARY { self.everything } else { self.sites[site] })
    }

    pub fn erases_part(&self, part: &Type) -> bool {
        self.parts.contains(&part.span)
    }

    /// Whether all or some of an annotation is erased.
    pub fn changes(&self, annotation: Annotation) -> bool {
        self.erases(annotation) || annotation.site.is_some_and(|site| self.partly_erased.contains(&site))
    }

    /// The library is in no unit.
    pub fn erases_unit(&self, unit: Option<UnitId>) -> bool {
        unit.map_or(self.everything, |unit| self.units[unit])
    }

    pub fn erases_everything(&self) -> bool {
        self.everything
    }
}

pub fn list_units(program: &Program, modules: &Modules, granularity: Granularity) -> Listing {
    match granularity {
        Granularity::Declaration => {
            // A class and a function of one name are one unit. `main` is parsed first, and listed last.
            let mut names = declaration_names(program, modules);
            names.rotate_left(1);
            let mut seen = FxHashSet::default();
            names.retain(|name| seen.insert(name.clone()));
            Listing::flat(names)
        }
        Granularity::File => Listing::flat(file_names(program)),
        Granularity::Annotation => Listing::flat(site_names(program, modules)),
        Granularity::Part => list_parts(program, modules),
    }
}

pub fn declaration_names(program: &Program, modules: &Modules) -> Vec<String> {
    let name = |&unit| units::declaration_name(&qualified_name(program, modules, unit));
    program.units.items().iter().map(name).collect()
}

/// Such as `Circle`, or `shapes.kf::Circle` in a module.
fn qualified_name(program: &Program, modules: &Modules, unit: Identifier) -> String {
    match unit.span.source {
        source if modules.is_outermost(source) => unit.text.to_owned(),
        source => format!("{}::{}", units::file_name(&program.files[source as usize].path), unit.text),
    }
}

pub fn file_names(program: &Program) -> Vec<String> {
    let mut namer = Namer::default();
    program.files.iter().map(|file| namer.fresh(units::file_name(&file.path))).collect()
}

/// Such as `Circle.r`, `Circle.area.return`, `total.shapes`, `total.let.sum` and `main.as.2`.
fn site_names(program: &Program, modules: &Modules) -> Vec<String> {
    let mut namer = Namer::default();
    let name = |site: &Site| {
        let unit = qualified_name(program, modules, program.units[site.unit]);
        namer.fresh(units::annotation_name([unit.as_str()].into_iter().chain(site.path)))
    };
    program.sites.items().iter().map(name).collect()
}

fn list_parts(program: &Program, modules: &Modules) -> Listing {
    let mut listing = Listing::default();
    let mut namer = Namer::default();
    for (site, name) in program.sites.items().iter().zip(site_names(program, modules)) {
        listing.add(&name, &parts_of(site), &mut namer);
    }
    listing
}

/// The parts of a site's type, in reading order.
fn parts_of(site: &Site) -> Vec<Part> {
    let mut parts = Vec::new();
    let mut pending = Vec::from_iter(site.written.iter().map(|whole| (whole, None)));
    while let Some((ty, within)) = pending.pop() {
        if matches!(ty.kind, TypeKind::Any) {
            continue;
        }
        pending.extend(ty.parts().rev().map(|inner| (inner, Some(parts.len()))));
        parts.push(Part { span: ty.span, within });
    }
    parts
}
