//! Names the units of a program, and decides which annotations `--erase` reads as `any`.

use super::syntax::{Annotation, Program, SiteId, UnitId};
use super::{Result, closest};
use crate::Granularity;
use kafkavm_bytecode::{Code, Diagnostic, Table};
use rustc_hash::{FxHashMap, FxHashSet};

const ALL: &str = "all";

pub struct Erasure {
    sites: Table<SiteId, bool>,
    units: Table<UnitId, bool>,
}

impl Erasure {
    /// `names` may mix granularities.
    pub fn new(program: &Program, names: &[String]) -> Result<Erasure> {
        let named: FxHashSet<&str> =
            names.iter().map(String::as_str).filter(|name| !name.is_empty()).collect();
        // Only the names of files and annotations have a point, and they take longer to list.
        let fine = named.iter().any(|name| name.contains('.'));
        let declarations = declaration_names(program);
        let (files, annotations) =
            if fine { (file_names(program), site_names(program)) } else { (vec![], vec![]) };

        let known: FxHashSet<&str> =
            declarations.iter().chain(&files).chain(&annotations).map(String::as_str).collect();
        if let Some(unknown) = named.iter().filter(|&&name| name != ALL && !known.contains(name)).min() {
            return Err(no_such_unit(program, unknown, known));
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

        // Where annotations are erased one by one, a unit is erased when it has none left.
        let one_by_one = annotations.iter().any(|name| named.contains(&**name));
        let mut units: Table<UnitId, bool> = whole.items().iter().map(|&whole| whole || one_by_one).collect();
        for (id, site) in program.sites.iter() {
            units[site.unit] &= sites[id];
        }
        Ok(Erasure { sites, units })
    }

    pub fn erases(&self, annotation: Annotation) -> bool {
        annotation.site.is_some_and(|site| self.sites[site])
    }

    pub fn erases_unit(&self, unit: UnitId) -> bool {
        self.units[unit]
    }

    pub fn erases_everything(&self) -> bool {
        self.units.items().iter().all(|&erased| erased)
    }
}

pub fn unit_names(program: &Program, granularity: Granularity) -> Vec<String> {
    match granularity {
        Granularity::Declaration => {
            // A class and a function of one name are one unit. `main` is parsed first, and listed last.
            let mut names = declaration_names(program);
            names.rotate_left(1);
            let mut seen = FxHashSet::default();
            names.retain(|name| seen.insert(name.clone()));
            names
        }
        Granularity::File => file_names(program),
        Granularity::Annotation => site_names(program),
    }
}

fn declaration_names(program: &Program) -> Vec<String> {
    let name = |text: &str| if text == ALL { format!("::{ALL}") } else { text.to_owned() };
    program.units.items().iter().map(|unit| name(unit.text)).collect()
}

fn file_names(program: &Program) -> Vec<String> {
    numbered(program.files.iter().map(|path| {
        let path = path.replace(',', "%2C");
        if path.contains('.') { path } else { format!("./{path}") }
    }))
}

/// Such as `Circle.r`, `Circle.area.return`, `total.shapes`, `total.let.sum` and `main.as.2`.
fn site_names(program: &Program) -> Vec<String> {
    numbered(program.sites.items().iter().map(|site| {
        let words = std::iter::once(program.units[site.unit].text).chain(site.path);
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(".")
    }))
}

/// Tells repeated names apart, as `name`, `name.2` and so on.
fn numbered(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut counts = FxHashMap::<String, usize>::default();
    let number = |name: String| {
        let count = counts.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 { name } else { format!("{name}.{count}") }
    };
    names.map(number).collect()
}

fn no_such_unit(program: &Program, name: &str, known: FxHashSet<&str>) -> Box<Diagnostic> {
    const MOST_LISTED: usize = 20;
    let mut listed = unit_names(program, Granularity::Declaration);
    if listed.len() > MOST_LISTED {
        listed.splice(MOST_LISTED.., ["…".to_owned()]);
    }
    let mut error = Diagnostic::new(Code::Usage, format!("there is no unit named `{name}` to erase"))
        .note(format!("the program's units are {}", listed.join(", ")));
    error.help = closest(name, known).map(|meant| format!("did you mean `{meant}`?"));
    error
}
