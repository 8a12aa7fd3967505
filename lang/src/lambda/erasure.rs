//! What the checker is told to erase, and what it finds out about a program's annotations.
//!
//! Erasure reads written types, or parts of them, as `Dyn`. A binding with no annotation still takes the
//! type of its value, as in the configurations that Grift's papers measure.

use crate::units::Part;
use kafkavm_bytecode::{Kind, Span};
use rustc_hash::FxHashSet;

/// The words that name an annotation within its top-level form. Empty ones are skipped.
pub type Path<'s> = [&'s str; 2];

/// A written type that erasure would change.
pub struct Annotation<'s> {
    pub path: Path<'s>,
    /// The first is the whole type.
    pub parts: Vec<Part>,
}

/// What checking a program finds, beside its translation.
#[derive(Default)]
pub struct Survey<'s> {
    pub annotations: Vec<Annotation<'s>>,
    /// The kind of the program's value, unless its type is `Dyn`.
    pub result: Option<Kind>,
    pub reads_input: bool,
}

#[derive(Default)]
pub struct Erasure<'s> {
    pub everything: bool,
    pub parts: FxHashSet<Span>,
    /// The top-level forms that see other definitions at their written types, each with its own name.
    pub guarded_forms: Vec<(Span, &'s str)>,
    /// The kind of the program's value with nothing erased, which decides how it is printed.
    pub result: Option<Kind>,
}

impl Erasure<'_> {
    pub fn erases(&self, part: Span) -> bool {
        self.everything || self.parts.contains(&part)
    }

    /// Whether the code at `place` sees the top-level `definition` at its written type.
    pub fn guards(&self, place: Span, definition: &str) -> bool {
        let next = self.guarded_forms.partition_point(|(form, _)| form.end <= place.start);
        self.guarded_forms
            .get(next)
            .is_some_and(|&(form, own)| form.start <= place.start && own != definition)
    }
}
