//! KafKa's type rules, which take a syntax tree to the core. Subtyping is the only conversion.
//!
//! This file has the declarations and the scopes.

mod calls;
mod expressions;
mod extension;
mod nominal;
mod places;
mod types;

pub(crate) use extension::Extension;

use super::Outcome;
use super::syntax::{self, Binder, Word};
use crate::core::{Class, ClassId, Expression, Function, FunctionId, Kind, Program, Variable, VariableId};
use crate::{Settings, limits};
use expressions::Wanted;
use kafkavm_bytecode::{
    Code, Constant, Diagnostic, Field, Global, GlobalId, HostId, HostImport, Label, LabelId, Name, Side,
    Span, Subtyping, Table, TypeId, Types, names,
};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn check(tree: &syntax::Program, settings: &Settings) -> Outcome<Program> {
    let header = tree.header;
    let mut checker = Checker {
        program: Program {
            types: Types::default(),
            labels: Table::default(),
            variables: Table::default(),
            classes: Table::default(),
            functions: Table::default(),
            globals: Table::default(),
            hosts: Table::default(),
            main: Expression { kind: Kind::Constant(Constant::Unit), ty: TypeId::ANY, span: Span::default() },
            initializer: None,
            blame: settings.blame.unwrap_or(header.blame),
            discipline: header.discipline,
            mixed: header.mixed,
            twins: header.twins,
            host_mode: header.host_mode,
            for_host: Default::default(),
        },
        subtyping: Subtyping::limited(header.twins, limits::TYPE_COMPARISONS),
        type_names: FxHashMap::default(),
        class_ids: FxHashMap::default(),
        inferred_depths: FxHashMap::default(),
        meanings: FxHashMap::default(),
        locals: Vec::new(),
        inherited_methods: 0,
        this: None,
        context: Context::default(),
    };
    checker.program.types.set_value_tuples(header.value_tuples);
    match checker.whole(tree) {
        Ok(()) => Ok(checker.program),
        // The type error is only where the comparisons ran out.
        Err(error) if checker.subtyping.gave_up() => {
            Err(limits::exceeded(limits::TYPE_COMPARISONS, "comparisons of types", error.marks[0].0))
        }
        Err(error) => Err(error),
    }
}

#[derive(Clone, Debug)]
enum Meaning {
    Variable(VariableId),
    Function(FunctionId, TypeId),
    Constant(Constant),
    Global(GlobalId),
    Host(HostId),
}

/// The class whose methods are being checked.
struct This<'s> {
    class: ClassId,
    fields: FxHashMap<&'s str, u32>,
    /// The signatures of its adapters.
    adapters: FxHashMap<Name, Vec<TypeId>>,
}

/// What is known about the innermost function.
#[derive(Default)]
struct Context {
    /// Main has none.
    result: Option<TypeId>,
    /// In a loop's body, whether a `break` has been seen.
    breaks: Option<bool>,
}

struct Checker<'s> {
    program: Program,
    subtyping: Subtyping,
    type_names: FxHashMap<&'s str, TypeId>,
    class_ids: FxHashMap<TypeId, ClassId>,
    /// How many array literals, one inside another, each inferred type comes from.
    inferred_depths: FxHashMap<TypeId, usize>,
    /// What each name means, innermost last.
    meanings: FxHashMap<&'s str, Vec<Meaning>>,
    /// The variables in scope, in the order of their declarations.
    locals: Vec<&'s str>,
    inherited_methods: usize,
    this: Option<This<'s>>,
    context: Context,
}

fn type_error(message: impl Into<String>, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Type, message).at(span)
}

fn defined_twice(name: Word) -> Box<Diagnostic> {
    type_error(format!("`{}` is defined twice", name.text), name.span)
}

fn require_distinct(binders: &[Binder]) -> Outcome<()> {
    let mut seen = FxHashSet::default();
    binders
        .iter()
        .find(|binder| !seen.insert(binder.name.text))
        .map_or(Ok(()), |again| Err(defined_twice(again.name)))
}

impl<'s> Checker<'s> {
    fn whole(&mut self, tree: &syntax::Program<'s>) -> Outcome<()> {
        self.declare_types(tree)?;
        self.declare_nominal_types(tree)?;
        self.declare_values(tree)?;
        self.program.initializer = tree.initializer.map(|name| self.initializer(name)).transpose()?;
        for (id, class) in tree.classes.iter().enumerate().filter(|(_, class)| !class.interface) {
            self.methods(id.into(), class)?;
        }
        for function in &tree.functions {
            let function =
                self.function(function, function.shown.as_deref().unwrap_or(function.name.text), true)?;
            self.program.functions.push(function);
        }
        if let Some(main) = &tree.main {
            self.program.main = self.expression(main, Wanted::Printed)?;
        }
        Ok(())
    }

    fn declare_values(&mut self, tree: &syntax::Program<'s>) -> Outcome<()> {
        for (id, function) in tree.functions.iter().enumerate() {
            let ty = self.function_type(function)?;
            self.define(function.name, Meaning::Function(id.into(), ty))?;
        }
        for (name, value) in &tree.constants {
            self.define(*name, Meaning::Constant(value.clone()))?;
        }
        for global in &tree.globals {
            let ty = self.annotated(global.ty.as_ref())?;
            let id = self.program.globals.push(Global { name: global.name.text.into(), ty });
            self.define(global.name, Meaning::Global(id))?;
        }
        for &(name, arity) in &tree.hosts {
            let id = self.program.hosts.push(HostImport { name: name.text.into(), arity });
            self.define(name, Meaning::Host(id))?;
        }
        for class in &tree.classes {
            require_distinct(&class.fields)?;
            let fields = class.fields.iter().map(|field| {
                Ok(Field { name: field.name.text.into(), ty: self.annotated(field.ty.as_ref())? })
            });
            let fields = fields.collect::<Outcome<_>>()?;
            let ty = self.type_names[class.name.text];
            let admits = self.nominal_types(&class.admits)?;
            let id = self.program.classes.push(Class {
                name: class.shown.clone(),
                span: class.name.span,
                ty,
                interface: class.interface,
                fields,
                methods: Vec::new(),
                role: class.role.clone(),
                exported: class.exported,
                admits,
                adapters: Vec::new(),
            });
            self.class_ids.insert(ty, id);
        }
        Ok(())
    }

    fn initializer(&self, Word { text, span }: Word) -> Outcome<FunctionId> {
        match self.meaning(text) {
            Some(&Meaning::Function(function, ty)) if self.signature(ty).parameters.is_empty() => {
                Ok(function)
            }
            Some(_) => Err(type_error("the initializer must be a function that takes nothing", span)),
            None => Err(self.unknown_name(text, span)),
        }
    }

    fn define(&mut self, name: Word<'s>, meaning: Meaning) -> Outcome<()> {
        self.meanings.insert(name.text, vec![meaning]).map_or(Ok(()), |_| Err(defined_twice(name)))
    }

    fn meaning(&self, name: &str) -> Option<&Meaning> {
        self.meanings.get(name)?.last()
    }

    fn methods(&mut self, id: ClassId, class: &syntax::Class<'s>) -> Outcome<()> {
        let mut adapters = FxHashMap::<_, Vec<_>>::default();
        for adapter in &class.adapters {
            let signature = self.function_type(adapter)?;
            adapters.entry(self.program.types.name(adapter.name.text)).or_default().push(signature);
        }
        self.this = Some(This {
            class: id,
            adapters,
            fields: class.fields.iter().map(|field| field.name.text).zip(0..).collect(),
        });
        for method in &class.methods {
            let method = self.function(method, method.name.text, false)?;
            self.program.classes[id].methods.push(method);
        }
        for adapter in &class.adapters {
            let adapter = self.function(adapter, adapter.name.text, false)?;
            self.program.classes[id].adapters.push(adapter);
        }
        self.check_descent(id)?;
        self.this = None;
        Ok(())
    }

    /// A function that `is_value` is no method, and gets its twin from the header and not from an overload.
    fn function(&mut self, function: &syntax::Function<'s>, name: &str, is_value: bool) -> Outcome<Function> {
        let ty = self.function_type(function)?;
        let signature = self.signature(ty);
        require_distinct(&function.parameters)?;
        let binders = || function.parameters.iter().zip(&signature.parameters);

        let outer =
            std::mem::replace(&mut self.context, Context { result: Some(signature.result), breaks: None });
        let (parameters, body) = self.scoped(|checker| {
            let parameters = binders().map(|(binder, &ty)| checker.bind(binder.name.text, ty)).collect();
            let body = function.body.as_ref().expect("only an interface's methods lack bodies");
            Ok((parameters, checker.expression(body, Wanted::Type(signature.result))?))
        })?;
        self.context = outer;

        let twin = (is_value && self.program.twins && !signature.is_untyped()).then(|| {
            binders()
                .map(|(binder, &ty)| self.cast_label(binder.name.span, TypeId::ANY, ty, Side::Value, None))
                .collect()
        });
        Ok(Function {
            name: name.into(),
            span: function.name.span,
            ty,
            parameters,
            body,
            synthetic: false,
            twin,
            exported: function.exported,
        })
    }

    /// Runs `step`, and forgets the variables that it binds.
    fn scoped<T>(&mut self, step: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = self.locals.len();
        let result = step(self);
        for name in self.locals.drain(outer..) {
            self.meanings.get_mut(name).and_then(Vec::pop);
        }
        result
    }

    fn bind(&mut self, name: &'s str, ty: TypeId) -> VariableId {
        let variable = self.program.variables.push(Variable { name: name.into(), ty });
        self.meanings.entry(name).or_default().push(Meaning::Variable(variable));
        self.locals.push(name);
        variable
    }

    fn label(&mut self, span: Span) -> LabelId {
        self.program.labels.push(Label::at(span))
    }

    fn cast_label(
        &mut self,
        span: Span,
        source: TypeId,
        target: TypeId,
        side: Side,
        written: Option<String>,
    ) -> LabelId {
        let types = Some(self.contrast(source, target));
        self.program.labels.push(Label { span, types, written, side })
    }

    fn unknown_name(&self, name: &str, span: Span) -> Box<Diagnostic> {
        let known = self.meanings.iter().filter(|(_, meanings)| !meanings.is_empty()).map(|(name, _)| *name);
        suggest(type_error(format!("unknown name `{name}`"), span), name, known)
    }
}

/// Adds a hint, if one of the `known` names is close to `name`.
fn suggest<'n>(error: Box<Diagnostic>, name: &str, known: impl Iterator<Item = &'n str>) -> Box<Diagnostic> {
    error.maybe_help(names::hint(name, known))
}
