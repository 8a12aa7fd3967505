//! What a host can do with a loaded program: call it, be called by it, and hold its values.
//!
//! Invariant: whatever the host has is an `any`. It enters typed code only through a dynamic operation
//! or a cast, so nothing that the host passes can break a type.

mod arrays;
mod callbacks;
mod calls;
mod guest;
mod handles;
mod interrupt;
mod objects;
mod value;

pub use arrays::Item;
pub(crate) use callbacks::Offer;
pub use guest::Guest;
pub use interrupt::Interrupter;
pub use value::{Kind, Value};

use crate::Error;
use crate::machine::Machine;
use kafkavm_bytecode::{Access, Code, Diagnostic, Label, LabelId, Notation, Source, Span, TypeId};
use kafkavm_runtime::{ClassTable, Fault, Runtime, Tag};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A value as the run time has it, which is good only until the next collection.
type Inner = kafkavm_runtime::Value;

/// The host's share of a machine.
pub(crate) struct Embedding {
    pub handles: handles::Handles,
    objects: objects::HostObjects,
    routes: calls::Routes,
    /// A finished error that a callback has passed on, while the program unwinds.
    passing: Option<Error>,
    /// Whether the current run has been told of an interrupt.
    interrupt_delivered: bool,
    /// What is blamed when no declaration is at hand.
    label: LabelId,
    /// Made when they are first needed, since most programs have no host that asks.
    directory: Option<Directory>,
}

/// What the host can name.
struct Directory {
    functions: FxHashMap<String, kafkavm_bytecode::ClassId>,
    classes: FxHashMap<String, kafkavm_bytecode::ClassId>,
    declarations: FxHashMap<Tag, LabelId>,
    /// Array types, by how their element type is written, without spaces.
    arrays: FxHashMap<String, TypeId>,
}

impl Embedding {
    /// Adds to the program a place that stands for the host.
    pub fn new(runtime: &mut Runtime) -> Embedding {
        let (program, text) = (Rc::make_mut(&mut runtime.program), "an operation of the host");
        let span = Span { source: program.sources.len() as u32, start: 0, end: text.len() as u32 };
        program.sources.push(Source { name: "<host>".to_owned(), text: text.to_owned() });
        Embedding {
            handles: handles::Handles::new(),
            objects: objects::HostObjects::default(),
            routes: calls::Routes::default(),
            passing: None,
            interrupt_delivered: false,
            label: program.labels.push(Label { span, types: None, written: None }),
            directory: None,
        }
    }

    /// Must follow each collection.
    pub fn collected(&mut self, runtime: &mut Runtime) {
        self.routes.forget();
        runtime.heap.dead_host_objects.drain(..).for_each(|key| self.objects.finalize(key));
    }
}

impl Directory {
    fn of(runtime: &Runtime) -> Directory {
        let (program, types) = (&runtime.program, &runtime.types);
        let exports = |functions: bool| {
            (program.exports.iter().rev())
                .filter(|export| types.signature(program.classes[export.class].ty).is_some() == functions)
                .map(|export| (export.name.clone(), export.class))
                .collect()
        };
        let declarations = program.exports.iter().map(|it| (ClassTable::of_class(it.class), it.label));
        let arrays = types.all().iter().rev().filter_map(|(id, ty)| match *ty {
            kafkavm_bytecode::Type::Array(element) => {
                Some((without_spaces(&Notation::Kafka.show(types, element)), id))
            }
            _ => None,
        });
        Directory {
            functions: exports(true),
            classes: exports(false),
            declarations: declarations.collect(),
            arrays: arrays.collect(),
        }
    }
}

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

#[cold]
fn misuse(message: impl Into<String>) -> Fault {
    Diagnostic::new(Code::Usage, message)
}

impl Machine {
    fn directory(&mut self) -> &Directory {
        self.embedding.directory.get_or_insert_with(|| Directory::of(&self.context.runtime))
    }

    /// What is blamed when the host misuses a value: its declaration, if it has one.
    fn label_for(&mut self, value: Inner) -> LabelId {
        let declared = self.directory().declarations.get(&value.bare().tag()).copied();
        declared.unwrap_or(self.embedding.label)
    }

    fn access_to(&mut self, value: Inner) -> Access {
        Access::Dynamic(self.context.runtime.program.host_mode, self.label_for(value))
    }

    /// Takes a bare value that the host has made into `any`, as the program's own code would.
    fn inject(&mut self, value: Inner) -> Result<Inner, Fault> {
        let label = self.label_for(value);
        self.context.runtime.inject(value, label)
    }

    #[cold]
    fn not_a(&self, wanted: &str, value: Inner) -> Fault {
        let found = self.context.runtime.classes.describe(value);
        Diagnostic::new(Code::Cast, format!("the host needs {wanted}, but has {found}"))
    }

    /// The error for a fault that has reached the host.
    #[cold]
    pub(crate) fn report(&mut self, fault: Fault) -> Error {
        let passed_on = self.embedding.passing.take();
        passed_on.unwrap_or_else(|| Error::new(self.locate(fault), &self.context.runtime.program.sources))
    }
}
