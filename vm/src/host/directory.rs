//! Finds a program's functions, classes and types by the names that a host uses.

use kafkavm_bytecode::{ClassId, LabelId, Notation, Type, TypeId};
use kafkavm_runtime::{Planner, Tag};
use rustc_hash::FxHashMap;

/// What the host can name.
pub struct Directory {
    pub functions: FxHashMap<String, ClassId>,
    pub classes: FxHashMap<String, ClassId>,
    pub declarations: FxHashMap<Tag, LabelId>,
    /// Array types, by how their element type is written, without spaces.
    arrays: FxHashMap<String, TypeId>,
}

impl Directory {
    pub(super) fn of(planner: &Planner) -> Directory {
        let program = &planner.program;
        let types = &planner.types;
        let exports = |functions: bool| {
            (program.exports.iter().rev())
                .filter(|export| types.signature(program.classes[export.class].ty).is_some() == functions)
                .map(|export| (export.name.clone(), export.class))
                .collect()
        };
        let declarations = program.exports.iter().map(|it| (Tag::of_class(it.class), it.label));
        let arrays = types.all().iter().rev().filter_map(|(id, ty)| match *ty {
            Type::Array(element) => Some((without_spaces(&Notation::Kafka.show(types, element)), id)),
            _ => None,
        });
        Directory {
            functions: exports(true),
            classes: exports(false),
            declarations: declarations.collect(),
            arrays: arrays.collect(),
        }
    }

    /// The program's type of arrays of this element, as source writes that.
    pub fn array_of(&self, element: &str) -> Option<TypeId> {
        self.arrays.get(&without_spaces(element)).copied()
    }
}

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}
