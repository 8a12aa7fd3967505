//! The classes, functions and expressions that a semantics adds, as text that the core's own checker reads.

use super::builder::{Builder, block, unit};
use super::interface::{Type, Value};
use crate::core::{self, Expression, Function, Kind};
use crate::kfc::Extension;
use crate::{limits, semantics};
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Diagnostic, LIBRARY_PREFIX, Source, Span, TypeId};
use rustc_hash::FxHashSet;
use std::cell::RefCell;
use std::mem::swap;

/// All that one translation defines. It becomes a source of the library, so that a failure in it is placed at the
/// program's nearest call. It outlives the builder, since an error may quote it.
pub struct Definitions {
    source: u32,
    text: RefCell<String>,
    arena: Bump,
}

impl Definitions {
    /// `source` is the number that it will have among the program's sources.
    pub fn new(source: usize) -> Definitions {
        Definitions { source: source as u32, text: RefCell::default(), arena: Bump::new() }
    }

    pub fn into_source(self, semantics: &str) -> Option<Source> {
        let text = self.text.into_inner();
        (!text.is_empty()).then(|| Source { name: format!("{LIBRARY_PREFIX}{semantics}.kfc"), text })
    }
}

pub(super) struct CoreText<'p> {
    definitions: &'p Definitions,
    /// How many bytes of those have been checked.
    checked: usize,
    twins: bool,
    /// A semantics that adds no text needs none.
    extension: Option<Box<Extension<'p>>>,
    named: FxHashSet<TypeId>,
}

impl<'p> CoreText<'p> {
    pub fn new(definitions: &'p Definitions, twins: bool) -> CoreText<'p> {
        CoreText { definitions, checked: 0, twins, extension: None, named: FxHashSet::default() }
    }
}

impl<'p> Builder<'p> {
    /// Adds classes, interfaces, functions and constants to the program, in the syntax of `.kfc`. The text may have the
    /// directives `#type`, `#global` and `#initializer`, and no statements. Its names never clash with the program's.
    ///
    /// It is checked at the next [`evaluate`](Builder::evaluate), so texts that are added before then may name each other.
    /// A failure in it is reported, and blamed, at the program's nearest call.
    pub fn define(&mut self, text: &str) {
        let mut all = self.core_text.definitions.text.borrow_mut();
        match limits::check(all.len() + text.len(), limits::SOURCE_BYTES, "bytes of core text", self.place) {
            Ok(()) => all.extend([text, "\n"]),
            Err(fault) => drop(self.fault.get_or_insert(fault)),
        }
    }

    /// A name for the core type of `ty`, which core text can use wherever it takes a type. That type is shallow,
    /// unless the semantics trusts everything.
    pub fn spell(&mut self, ty: Type) -> String {
        let made = self.made(ty.0);
        if made.is_primitive_or_any() {
            return self.types.show(made);
        }
        let name = format!("type {}", made.0);
        if self.core_text.named.insert(made) {
            let name = self.core_text.definitions.arena.alloc_str(&name);
            self.extension().name_type(name, made);
        }
        format!("`{name}`")
    }

    /// The result of core text, such as `check(<any> value); value`, in which `value` is a variable that holds the value.
    /// It has the value's core type, or `any` for a plain `null`.
    ///
    /// The text is the inside of a block, and sees what was [defined](Builder::define). Its casts blame the hook's place.
    pub fn evaluate(&mut self, value: Value, text: &str) -> Value {
        self.step(value, |builder, value| {
            builder.check_definitions();
            if value.ty == TypeId::NEVER || builder.fault.is_some() {
                return value;
            }
            let text = &*builder.core_text.definitions.arena.alloc_str(text);
            let place = builder.place;
            builder.with_extension(|extension| extension.apply(text, value, place)).unwrap_or_else(|error| {
                builder.refuse_text(error.note(format!("the core text is: {text}")));
                unit(place)
            })
        })
    }

    fn check_definitions(&mut self) {
        let Definitions { source, text, arena } = self.core_text.definitions;
        let start = std::mem::replace(&mut self.core_text.checked, text.borrow().len());
        if start == self.core_text.checked || self.fault.is_some() {
            return;
        }
        let text = &*arena.alloc_str(&text.borrow()[start..]);
        let start = Span { source: *source, start: start as u32, end: start as u32 };
        if let Err(error) = self.with_extension(|extension| extension.declare(text, start)) {
            self.refuse_text(error);
        }
    }

    fn refuse_text(&mut self, mut error: Box<Diagnostic>) {
        let semantics = self.settings.chosen_semantics();
        error.message = match error.code {
            Code::Type => semantics::ill_typed(semantics, &error.message).message,
            _ => format!("in the core text of the semantics `{semantics}`: {}", error.message),
        };
        self.fault.get_or_insert(error);
    }

    fn extension(&mut self) -> &mut Extension<'p> {
        let program = self.program;
        let twins = self.core_text.twins;
        self.core_text.extension.get_or_insert_with(|| {
            Box::new(Extension::new(
                program.classes.len(),
                program.functions.len(),
                program.globals.len(),
                twins,
            ))
        })
    }

    fn with_extension<T>(&mut self, check: impl FnOnce(&mut Extension<'p>) -> T) -> T {
        // The text may have casts of both kinds.
        self.has_bare_references = true;
        self.has_wrappers = true;
        self.extension();
        let Builder { types, labels, variables, core_text, .. } = self;
        let extension = core_text.extension.as_mut().expect("it was just made");
        let mut exchange = |program: &mut core::Program| {
            swap(&mut program.types, types);
            swap(&mut program.labels, labels);
            swap(&mut program.variables, variables);
        };
        exchange(extension.program());
        let outcome = check(extension);
        exchange(extension.program());
        outcome
    }

    /// Checks what is still unchecked, and gives all that was defined.
    pub(super) fn take_additions(&mut self) -> Option<Box<Extension<'p>>> {
        self.check_definitions();
        self.core_text.extension.take()
    }
}

/// Puts the definitions after the program's own, where no host can name them.
pub(super) fn add(program: &mut core::Program, mut extension: Box<Extension>) {
    for class in extension.take_classes(program.classes.len()) {
        program.classes.push(core::Class { exported: false, ..class });
    }
    for function in std::mem::take(&mut extension.functions) {
        program.functions.push(Function { exported: false, ..function });
    }
    for global in &extension.program().globals.items()[program.globals.len()..] {
        program.globals.push(global.clone());
    }
    let Some(&(first, _)) = extension.initializers.first() else { return };
    let span = program.functions[first].span;
    let own = program
        .initializer
        .and_then(|id| Some((id, program.types.signature(program.functions[id].ty)?.result)));
    let call = |(function, ty)| Expression { kind: Kind::Call(function, Vec::new()), ty, span };
    let calls = extension.initializers.iter().copied().chain(own).map(call).collect();
    let initializer = Function {
        name: "initialize".to_owned(),
        span,
        ty: program.types.function([], TypeId::UNIT),
        parameters: Vec::new(),
        body: block(calls, unit(span), span),
        synthetic: true,
        twin: None,
        exported: false,
    };
    program.initializer = Some(program.functions.push(initializer));
}
