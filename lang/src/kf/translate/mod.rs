//! Translates a checked program to the core. All semantics share one walk, which calls a [`Translation`] wherever a
//! type could be enforced. Each built-in one has a file.

mod behavioral;
mod builder;
mod concrete;
mod core_text;
mod expressions;
mod history;
mod hooks;
mod interface;
mod operations;
mod optional;
mod transient;

pub use super::checked::Destination;
pub use builder::Builder;
pub(super) use core_text::Definitions;
pub use interface::{Conversion, Origin, Read, Shape, Translation, Trust, Type, Value};
pub(crate) use {behavioral::Behavioral, concrete::Concrete, optional::Optional, transient::Transient};

use super::{Result, checked};
use crate::Settings;
use crate::core::{self, Expression, Kind, VariableId};
use crate::semantics::{self, Entry};
use builder::{block, to_any};
use kafkavm_bytecode::{Field, Global, LabelId, Mode, TypeId};
use rustc_hash::FxHashSet;

pub(super) fn translate(
    program: &checked::Program,
    settings: &Settings,
    semantics: &Entry,
    definitions: &Definitions,
) -> Result<core::Program> {
    let walk = || Walk::new(program, settings, definitions, (semantics.make)()).finish();
    if semantics::is_built_in(semantics.name) && !settings.blame_history {
        return walk();
    }
    let translated = semantics::catching_panics(walk)
        .map_err(|message| semantics::panicked(semantics.name, &message))??;
    hooks::check_depth(&translated)?;
    Ok(translated)
}

struct Walk<'p> {
    program: &'p checked::Program<'p>,
    builder: Builder<'p>,
    translation: Box<dyn Translation>,
    mode: Mode,
    store_mode: Mode,
    has_twins: bool,
    has_adapters: bool,
}

impl<'p> Walk<'p> {
    fn new(
        program: &'p checked::Program,
        settings: &'p Settings,
        definitions: &'p Definitions,
        translation: Box<dyn Translation>,
    ) -> Self {
        let has_twins = translation.has_twins();
        Walk {
            program,
            builder: Builder::new(program, settings, definitions, translation.trust(), has_twins),
            mode: translation.mode(),
            store_mode: translation.store_mode(),
            has_twins,
            has_adapters: program.classes.items().iter().any(|class| !class.adapters.is_empty()),
            translation,
        }
    }

    fn finish(mut self) -> Result<core::Program> {
        let program = self.program;
        let mut classes: Vec<_> = program.classes.items().iter().map(|class| self.class(class)).collect();
        let mut functions =
            program.functions.items().iter().map(|function| self.callable(function)).collect();
        let mut main = to_any(self.expression(&program.main));
        let mut builder = self.builder;
        let initializer = match builder.settings.blame_history {
            true => history::write_out(&mut builder, &mut classes, &mut functions, &mut main),
            false => program.initializer,
        };
        let globals = program
            .globals
            .items()
            .iter()
            .map(|&(name, ty)| Global { name: name.to_owned(), ty: builder.local(ty) })
            .collect();
        let for_host = builder.for_host();
        let additions = builder.take_additions();
        if let Some(fault) = builder.fault {
            return Err(fault);
        }
        let wraps = builder.has_wrappers || [self.mode, self.store_mode].contains(&Mode::Guarded);
        let mut translated = core::Program {
            types: builder.types,
            labels: builder.labels,
            variables: builder.variables,
            classes: classes.into_iter().collect(),
            functions: functions.into_iter().collect(),
            globals,
            hosts: program.hosts.clone(),
            main,
            initializer,
            blame: builder.settings.blame.unwrap_or_default(),
            discipline: self.translation.discipline(),
            mixed: wraps && builder.has_bare_references,
            twins: self.has_twins,
            host_mode: self.store_mode,
            for_host,
        };
        if let Some(additions) = additions {
            core_text::add(&mut translated, additions);
        }
        Ok(translated)
    }

    fn class(&mut self, class: &checked::Class) -> core::Class {
        let fields = class
            .fields
            .iter()
            .map(|&(name, ty)| Field { name: name.to_owned(), ty: self.builder.stored(ty) })
            .collect();
        let ty = self.builder.made(class.ty);
        let mut methods = Vec::new();
        for method in &class.methods {
            methods.push(self.function(method));
            if let Some(labels) = self.builder.is_declared(class).then(|| self.twin_labels(method)).flatten()
            {
                methods.push(concrete::twin_method(&mut self.builder, ty, method, &labels));
            }
        }
        core::Class {
            name: class.name.text.to_owned(),
            span: class.name.span,
            ty,
            interface: class.interface,
            fields,
            methods,
            role: class.role.clone(),
            exported: class.exported,
            admits: class.admits.iter().map(|&admitted| self.builder.made(admitted)).collect(),
            adapters: self.adapters(class),
        }
    }

    /// Leaves out those that the method itself can stand for under this semantics.
    fn adapters(&mut self, class: &checked::Class) -> Vec<core::Function> {
        let mut adapters: Vec<_> = class.hidden.iter().map(|method| self.function(method)).collect();
        let mut made = FxHashSet::default();
        for (adapter, own) in &class.adapters {
            let [own, seen] = [*own, adapter.ty].map(|signature| self.builder.made(signature));
            let [own_is_untyped, seen_is_untyped] =
                [own, seen].map(|it| self.builder.types.untyped(it) == it);
            let fits = own_is_untyped == seen_is_untyped && self.builder.is_subtype(own, seen);
            if !fits && made.insert((adapter.name, seen)) {
                adapters.push(self.function(adapter));
            }
        }
        adapters
    }

    fn twin_labels(&mut self, function: &checked::Function) -> Option<Vec<LabelId>> {
        self.has_twins.then(|| concrete::twin_labels(&mut self.builder, function))?
    }

    /// A top-level function or a closure.
    fn callable(&mut self, function: &checked::Function) -> core::Function {
        core::Function { twin: self.twin_labels(function), ..self.function(function) }
    }

    fn function(&mut self, function: &checked::Function) -> core::Function {
        let mut entry = Vec::new();
        let parameters =
            function.parameters.iter().map(|&variable| self.parameter(variable, &mut entry)).collect();
        let body = self.expression(&function.body);
        core::Function {
            name: function.name.to_owned(),
            span: function.span,
            ty: self.builder.made(function.ty),
            parameters,
            body: if entry.is_empty() { body } else { block(entry, body, function.body.span) },
            synthetic: function.synthetic,
            twin: None,
            exported: function.exported,
        }
    }

    /// Gives the variable that receives the argument, and adds to `entry` what takes it in from there.
    fn parameter(&mut self, variable: VariableId, entry: &mut Vec<Expression>) -> VariableId {
        let checked::Variable { name, ty, in_transit } = self.program.variables[variable];
        let span = name.span;
        let passed = self.builder.stored(ty);
        if passed != self.builder.variables[variable].ty {
            let (parameter, argument) = self.builder.variable(name, passed);
            let value = Box::new(self.read(argument, ty, Origin::Parameter));
            entry.push(Expression { kind: Kind::Let(variable, value), ty: TypeId::UNIT, span });
            return parameter;
        }
        if !in_transit {
            let argument = Expression { kind: Kind::Variable(variable), ty: passed, span };
            let value = self.read(argument, ty, Origin::Parameter);
            if !matches!(value.kind, Kind::Variable(_)) {
                entry.push(Expression {
                    kind: Kind::SetVariable(variable, Box::new(value)),
                    ty: passed,
                    span,
                });
            }
        }
        variable
    }
}
