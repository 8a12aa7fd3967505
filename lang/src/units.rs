//! What the languages share about units: their names, and how the parts of a type lie in each other.

use kafkavm_bytecode::{Code, Diagnostic, Source, Span, names};
use rustc_hash::{FxHashMap, FxHashSet};

/// What counts as one unit of a lattice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Granularity {
    /// A class, an interface, a top-level function or `define`, or `main`.
    #[default]
    Declaration,
    File,
    Annotation,
    /// A written type, or a type at any depth inside one. Erasing it erases those inside it.
    Part,
}

/// The name that erases every unit.
pub const ALL: &str = "all";

/// The parts of a program that can be erased one by one.
#[derive(Clone, Debug)]
pub struct Units {
    /// In the order of the source. [`crate::Settings::erase`] accepts each, and none holds a comma.
    pub names: Vec<String>,
    pub sources: Vec<Source>,
    /// Where inference puts `any` into the program, even with nothing erased.
    pub inferred_any: Vec<Span>,
}

/// All that a lattice needs to know about a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    pub units: Units,
    /// For each unit, the earlier one that it lies directly inside. Only the parts of a type have one.
    pub within: Vec<Option<usize>>,
    pub reads_input: bool,
}

/// A written type, or a type at any depth inside one, other than the dynamic type.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub span: Span,
    /// The part directly around it, among those of its annotation. They are numbered in reading order.
    pub within: Option<usize>,
}

/// The units of one granularity.
#[derive(Default)]
pub struct Listing {
    pub names: Vec<String>,
    pub within: Vec<Option<usize>>,
}

impl Listing {
    /// Units that do not lie in each other.
    pub fn flat(names: Vec<String>) -> Listing {
        Listing { within: vec![None; names.len()], names }
    }

    /// Adds an annotation, and the parts inside it. The first of `parts`, if it has any, is itself.
    pub fn add(&mut self, annotation: &str, parts: &[Part], namer: &mut Namer) {
        let first = self.names.len();
        self.names.push(annotation.to_owned());
        self.within.push(None);
        for (index, part) in parts.iter().enumerate().skip(1) {
            self.names.push(namer.fresh(format!("{annotation}/{index}")));
            self.within.push(part.within.map(|outer| first + outer));
        }
    }
}

/// Tells repeated names apart, as `name`, `name.2` and so on.
#[derive(Default)]
pub struct Namer {
    /// How often each name has been wanted. A name that was given out counts too.
    counts: FxHashMap<String, usize>,
}

impl Namer {
    pub fn fresh(&mut self, wanted: String) -> String {
        let count = self.counts.entry(wanted.clone()).or_default();
        *count += 1;
        match *count {
            1 => wanted,
            count => self.fresh(format!("{wanted}.{count}")),
        }
    }
}

/// The name of a declaration's unit.
pub fn declaration_name(declared: &str) -> String {
    if declared == ALL { format!("::{ALL}") } else { declared.to_owned() }
}

/// The name of a file's unit, which always has a point.
pub fn file_name(path: &str) -> String {
    let path = path.replace(',', "%2C");
    if path.contains('.') { path } else { format!("./{path}") }
}

/// The name of an annotation, before it is numbered. Empty words are skipped.
pub fn annotation_name<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(".")
}

/// The first in the alphabet of the `named` that is no unit.
pub fn first_unknown<'a>(named: &FxHashSet<&'a str>, known: &FxHashSet<&str>) -> Option<&'a str> {
    named.iter().copied().filter(|&name| name != ALL && !known.contains(name)).min()
}

pub fn no_such_unit(name: &str, mut declarations: Vec<String>, known: FxHashSet<&str>) -> Box<Diagnostic> {
    const MOST_LISTED: usize = 20;
    if declarations.len() > MOST_LISTED {
        declarations.splice(MOST_LISTED.., ["…".to_owned()]);
    }
    let mut error = Diagnostic::new(Code::Usage, format!("there is no unit named `{name}` to erase"))
        .note(format!("the program's units are {}", declarations.join(", ")));
    error.help = names::hint(name, known);
    error
}
