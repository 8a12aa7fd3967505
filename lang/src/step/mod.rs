//! A small-step evaluator of the pure calculus, written straight from its rules.
//!
//! It is the reference that the VM is tested against, so it has its own terms, subtyping and wrappers.

mod import;
mod print;
mod reduce;
mod syntax;
mod typing;
mod wrap;

use crate::{Importer, Language, Rejection, Settings, driver};
use kafkavm_bytecode::{Blame, Code, Diagnostic, Source};
use std::io::Write;
use syntax::{Address, Class, ClassIndex, Term, Type};

/// A class table, a heap, and a term to reduce.
pub struct Machine {
    classes: Vec<Class>,
    heap: Vec<Object>,
    term: Term,
    /// The type that the term had at the start.
    ty: Type,
    /// Whether a typed object can be in `any` with no wrapper.
    mixed: bool,
    sources: Vec<Source>,
}

struct Object {
    class: ClassIndex,
    fields: Vec<Address>,
}

/// The rules of reduction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    New,
    Read,
    Write,
    StaticCall,
    DynamicCall,
    StructuralCast,
    BehavioralCast,
    Sequence,
    Let,
}

/// What one attempt at a step did.
#[derive(Debug)]
pub enum Step {
    Reduced(Rule),
    /// The term is an address.
    Done,
    /// The rule's premises do not hold.
    Stuck(Rule, Box<Diagnostic>),
    /// The term is nested too deeply to go on.
    TooDeep,
}

/// Loads a program of the pure calculus, and lends its machine to `drive`.
pub fn with_machine<T>(
    language: Language,
    name: &str,
    bytes: &[u8],
    settings: &Settings,
    importer: &mut dyn Importer,
    drive: impl FnOnce(&mut Machine) -> T,
) -> Result<T, Rejection> {
    crate::large_stack::on_large_stack(|| {
        let (program, sources) = driver::to_core(language, name, bytes, settings, importer)?;
        match import::machine(&program) {
            Ok(machine) => Ok(drive(&mut Machine { sources, ..machine })),
            Err(diagnostic) => Err(Rejection { diagnostic, sources }),
        }
    })
}

impl Machine {
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// Prints the term, each reduction with the classes and objects that it makes, and then the value.
    pub fn trace(&mut self, limit: u64, out: &mut dyn Write) -> Result<(), Box<Diagnostic>> {
        let mut say = |text: String| {
            writeln!(out, "{text}")
                .map_err(|error| Diagnostic::new(Code::Io, format!("cannot write: {error}")))
        };
        say(format!("   {}", self.show_term()))?;
        for _ in 0..limit {
            let classes = self.classes.len();
            let objects = self.heap.len();
            match self.step() {
                Step::Reduced(rule) => say(format!("-> {}    // {}", self.show_term(), rule.name()))?,
                Step::Done => break,
                Step::Stuck(_, diagnostic) => return Err(diagnostic),
                Step::TooDeep => return Err(Diagnostic::new(Code::Stack, "the term is nested too deeply")),
            }
            for class in classes..self.classes.len() {
                say(self.show_class(class))?;
            }
            for address in objects..self.heap.len() {
                say(self.show_object(address))?;
            }
        }
        let unfinished = || {
            Diagnostic::new(Code::Fuel, format!("the program has not finished after {limit} steps"))
                .help("allow more with `--fuel N`")
        };
        say(self.value().ok_or_else(unfinished)?)
    }

    /// The result as the VM prints it, once the term is an address.
    pub fn value(&self) -> Option<String> {
        Some(format!("<{}>", self.bare_name(self.heap[self.term.address()?].class)))
    }

    /// The name of the class inside all the wrappers.
    fn bare_name(&self, class: ClassIndex) -> &str {
        &self.classes[self.classes[class].wraps.map_or(class, |wraps| wraps.bare)].name
    }
}

impl Rule {
    pub fn name(self) -> &'static str {
        match self {
            Rule::New => "new",
            Rule::Read => "field read",
            Rule::Write => "field write",
            Rule::StaticCall => "static call",
            Rule::DynamicCall => "dynamic call",
            Rule::StructuralCast => "structural cast",
            Rule::BehavioralCast => "behavioral cast",
            Rule::Sequence => "sequence",
            Rule::Let => "let",
        }
    }
}

fn blamed(blame: &Blame, message: String) -> Box<Diagnostic> {
    let mut diagnostic = Diagnostic::new(Code::Cast, message).at(blame.span);
    diagnostic.blame = Some(blame.clone());
    diagnostic
}
