//! Translates a checked program to the core. The four semantics share one walk, and each has a file
//! that says how it enforces conversions.

mod behavioral;
mod builder;
mod concrete;
mod expressions;
mod optional;
mod transient;

use super::checked::{self, Conversion};
use super::types::Ty;
use crate::core::{self, Expression, Kind};
use crate::{Semantics, Settings};
use builder::{Builder, Trust, block, to_any};
use kafkavm_bytecode::{Field, Global, LabelId, Mode, TypeId};
use rustc_hash::FxHashSet;

/// What sets one semantics apart.
trait Translation {
    fn trust(&self) -> Trust;

    /// Enforces a conversion, or does not.
    fn convert(&mut self, builder: &mut Builder, value: Expression, conversion: Conversion) -> Expression;

    /// Takes in a value of type `ty` that was stored, passed or returned.
    fn read(&mut self, _builder: &mut Builder, value: Expression, _ty: Ty) -> Expression {
        value
    }

    /// The mode of dynamic calls and loads.
    fn mode(&self) -> Mode {
        Mode::Plain
    }

    /// The mode of dynamic stores.
    fn store_mode(&self) -> Mode {
        self.mode()
    }

    /// Whether typed methods and functions have untyped twins.
    fn has_twins(&self) -> bool {
        false
    }
}

pub fn translate(program: &checked::Program, settings: &Settings) -> core::Program {
    let translation: Box<dyn Translation> = match settings.semantics {
        Semantics::Optional => Box::new(optional::Optional),
        Semantics::Transient => Box::new(transient::Transient::new(program)),
        Semantics::Concrete => Box::new(concrete::Concrete),
        Semantics::Behavioral => Box::new(behavioral::Behavioral),
    };
    let builder = Builder::new(program, translation.trust(), translation.has_twins());
    let has_adapters = program.classes.items().iter().any(|class| !class.adapters.is_empty());
    let mut walk = Walk { program, builder, translation, has_adapters };
    let classes = program.classes.items().iter().map(|class| walk.class(class)).collect();
    let functions = program.functions.items().iter().map(|function| walk.callable(function)).collect();
    let main = to_any(walk.expression(&program.main));
    let Walk { mut builder, translation, .. } = walk;
    let globals = program
        .globals
        .items()
        .iter()
        .map(|&(name, ty)| Global { name: name.to_owned(), ty: builder.local(ty) })
        .collect();
    core::Program {
        types: builder.types,
        labels: builder.labels,
        variables: builder.variables,
        classes,
        functions,
        globals,
        hosts: program.hosts.clone(),
        main,
        initializer: program.initializer,
        blame: settings.blame.unwrap_or_default(),
        mixed: false,
        twins: translation.has_twins(),
        host_mode: translation.store_mode(),
    }
}

struct Walk<'p> {
    program: &'p checked::Program<'p>,
    builder: Builder<'p>,
    translation: Box<dyn Translation + 'p>,
    has_adapters: bool,
}

impl Walk<'_> {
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
        self.translation.has_twins().then(|| concrete::twin_labels(&mut self.builder, function))?
    }

    /// A top-level function or a closure.
    fn callable(&mut self, function: &checked::Function) -> core::Function {
        core::Function { twin: self.twin_labels(function), ..self.function(function) }
    }

    fn function(&mut self, function: &checked::Function) -> core::Function {
        let mut entry = Vec::new();
        let parameters = function.parameters.iter().map(|&variable| {
            let checked::Variable { name, ty, .. } = self.program.variables[variable];
            let passed = self.builder.stored(ty);
            if passed == self.builder.variables[variable].ty {
                return variable;
            }
            let (parameter, argument) = self.builder.variable(name, passed);
            let value = self.translation.read(&mut self.builder, argument, ty);
            entry.push(Expression {
                kind: Kind::Let(variable, Box::new(value)),
                ty: TypeId::UNIT,
                span: name.span,
            });
            parameter
        });
        let parameters = parameters.collect();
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
}
