//! The one type checker of all four semantics. This file has declarations, and the types that they write.

mod calls;
mod errors;
mod expressions;
mod scope;
mod wanted;

use super::Result;
use super::checked::{self, Destination, Kind, Node};
use super::convertibility::Conversions;
use super::erasure::Erasure;
use super::syntax::{self, Annotation, Identifier, Named, TypeKind, UnitId};
use super::types::{Shape, ShapeId, Ty, Type, Types};
use crate::core::{ClassId, FunctionId};
use crate::{EraseMode, Settings};
use bumpalo::Bump;
use kafkavm_bytecode::{HostId, HostImport, Span, Table};
use rustc_hash::FxHashMap;
use scope::Scope;
use wanted::Want;

pub fn check<'a>(
    arena: &'a Bump,
    program: &syntax::Program<'a>,
    erasure: &Erasure,
    settings: &Settings,
) -> Result<checked::Program<'a>> {
    let mut checker = Checker {
        arena,
        program,
        erasure,
        boundaries: settings.erase_mode == EraseMode::Boundary && !erasure.erases_everything(),
        types: Types::default(),
        conversions: Conversions::new(settings.convertibility),
        named_shapes: Vec::new(),
        classes: Table::default(),
        signatures: Vec::new(),
        hosts: Table::default(),
        host_functions: Vec::new(),
        host_ids: FxHashMap::default(),
        scope: Scope::default(),
        unit: None,
        this: None,
        frame: Frame::default(),
        inferred_any: Vec::new(),
    };
    checker.declare()?;
    checker.define()
}

struct Checker<'a, 'p> {
    arena: &'a Bump,
    program: &'p syntax::Program<'a>,
    erasure: &'p Erasure,
    /// Whether typed units see erased declarations at their written types.
    boundaries: bool,
    types: Types<'a>,
    conversions: Conversions,
    /// What each class's name means in a type: its own shape, or across a boundary its written one.
    named_shapes: Vec<ShapeId>,
    classes: Table<ClassId, checked::Class<'a>>,
    /// The types of the program's own top-level functions.
    signatures: Vec<Ty>,
    /// The host functions that the program has named so far. They are numbered after its own.
    hosts: Table<HostId, HostImport>,
    host_functions: Vec<checked::Function<'a>>,
    host_ids: FxHashMap<&'a str, (FunctionId, Ty)>,
    scope: Scope<'a>,
    unit: Option<UnitId>,
    this: Option<ClassId>,
    frame: Frame,
    inferred_any: Vec<Span>,
}

/// What is known about the innermost function.
#[derive(Default)]
struct Frame {
    /// `main` has none.
    result: Option<Want>,
    results: Vec<Ty>,
    /// Inside a loop's body, whether a `break` has left it.
    broken: Option<bool>,
    /// How many variables were in scope before it.
    outer_variables: usize,
}

/// How to read an annotation that is erased.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Erased,
    Written,
}

impl<'a> Checker<'a, '_> {
    /// Gives every declaration its type, so that bodies may use them in any order.
    fn declare(&mut self) -> Result<()> {
        let classes = &self.program.classes.items;
        for (name, _) in classes {
            let id = self.add_shape(name);
            self.named_shapes.push(id);
        }
        for (index, (name, class)) in classes.iter().enumerate() {
            if self.boundaries && class.methods.items.iter().any(|(_, method)| self.is_erased(method)) {
                self.types.shapes[index.into()].erased = true;
                self.named_shapes[index] = self.add_shape(name);
            }
        }
        for (index, (_, class)) in classes.iter().enumerate() {
            let id = ClassId::from(index);
            let own = ShapeId::from(index);
            let named = self.named_shapes[index];
            self.classes[id].interface = class.interface;
            for &(name, annotation) in &class.fields.items {
                let ty = self.annotated(annotation, Reading::Erased)?;
                self.classes[id].fields.add(name, ty);
            }
            for (name, method) in &class.methods.items {
                let ty = self.signature(method, Reading::Erased)?;
                self.types.shapes[own].methods.add(*name, ty);
                if named != own {
                    let ty = self.signature(method, Reading::Written)?;
                    self.types.shapes[named].methods.add(*name, ty);
                }
            }
        }
        for (_, function) in &self.program.functions.items {
            let ty = self.signature(function, Reading::Erased)?;
            self.signatures.push(ty);
        }
        Ok(())
    }

    /// Adds an interface with no methods yet.
    fn add_shape(&mut self, name: &Identifier<'a>) -> ShapeId {
        let id = self.types.shapes.push(Shape {
            name: name.text,
            span: name.span,
            methods: Named::default(),
            erased: false,
        });
        let ty = self.types.intern(Type::Class(id));
        self.classes.push(checked::Class { ty, interface: true, fields: Named::default(), methods: vec![] });
        id
    }

    fn define(mut self) -> Result<checked::Program<'a>> {
        let program = self.program;
        for (index, (_, class)) in program.classes.items.iter().enumerate() {
            (self.unit, self.this) = (class.unit, Some(index.into()));
            for (name, method) in class.methods.items.iter().filter(|_| !class.interface) {
                let method = self.function(name.text, method)?;
                self.classes[index.into()].methods.push(method);
            }
        }
        self.this = None;
        let mut functions = Vec::new();
        for (name, function) in &program.functions.items {
            self.unit = function.unit;
            functions.push(self.function(name.text, function)?);
        }
        let (unit, main) = program.main.expect("the first file was parsed");
        self.unit = Some(unit);
        let main = self.expression(main, Want::Discard)?;
        self.inferred_any.sort_by_key(|span| (span.source, span.start));
        Ok(checked::Program {
            types: self.types,
            variables: self.scope.variables,
            classes: self.classes,
            functions: functions.into_iter().chain(self.host_functions).collect(),
            hosts: self.hosts,
            main,
            inferred_any: self.inferred_any,
        })
    }

    fn function(&mut self, name: &'a str, function: &syntax::Function<'a>) -> Result<checked::Function<'a>> {
        let ty = self.signature(function, Reading::Erased)?;
        let (parameter_types, result) = self.types.signature(ty).expect("a signature is a function type");
        let want = Want::of(result, Destination::Result).because(function.result);
        let frame = Frame { result: Some(want), outer_variables: self.scope.depth(), ..Frame::default() };
        let outer = std::mem::replace(&mut self.frame, frame);
        let parameters = function.parameters.iter().zip(parameter_types);
        let parameters =
            self.arena.alloc_slice_fill_iter(parameters.map(|(&(name, _), &ty)| self.scope.bind(name, ty)));
        let body = self.expression(function.body.expect("only an interface's methods lack bodies"), want)?;
        let frame = std::mem::replace(&mut self.frame, outer);
        self.scope.leave(frame.outer_variables);
        let results = self.arena.alloc_slice_copy(&frame.results);
        Ok(checked::Function { name, span: function.span, ty, parameters, body, results, synthetic: false })
    }

    /// The function that stands for one of the host's. The host is untyped code.
    fn host_function(
        &mut self,
        (name, declared): (Identifier<'a>, &syntax::Type<'a>),
    ) -> Result<(FunctionId, Ty)> {
        if let Some(&known) = self.host_ids.get(name.text) {
            return Ok(known);
        }
        let ty = self.resolve(declared, Reading::Written)?;
        let (TypeKind::Function(written, written_result), Some((types, result))) =
            (declared.kind, self.types.signature(ty))
        else {
            unreachable!("the parser only accepts function types for the host");
        };
        let mut parameters = Vec::new();
        let mut arguments = Vec::new();
        for (&ty, &syntax::Type { span, .. }) in types.iter().zip(written) {
            let variable = self.scope.variables.push((Identifier { text: "argument", span }, ty));
            parameters.push(variable);
            arguments.push(self.convert(
                Node { kind: Kind::Variable(variable), ty, span },
                Ty::ANY,
                Destination::Stored,
            ));
        }
        let host = self.hosts.push(HostImport { name: name.text.to_owned(), arity: types.len() as u32 });
        let kind = Kind::CallHost(host, self.arena.alloc_slice_copy(&arguments));
        let body =
            self.convert(Node { kind, ty: Ty::ANY, span: written_result.span }, result, Destination::Result);
        let id = FunctionId::from(self.signatures.len() + self.host_functions.len());
        self.host_functions.push(checked::Function {
            name: name.text,
            span: name.span.to(declared.span),
            ty,
            parameters: self.arena.alloc_slice_copy(&parameters),
            body,
            results: &[Ty::ANY],
            synthetic: true,
        });
        self.host_ids.insert(name.text, (id, ty));
        Ok((id, ty))
    }

    fn is_erased(&self, function: &syntax::Function) -> bool {
        let parameters = function.parameters.iter().map(|&(_, annotation)| annotation);
        parameters.chain([function.result]).any(|annotation| self.erasure.changes(annotation))
    }

    /// How the code being checked sees a declaration of the unit `owner`.
    fn reading(&self, owner: Option<UnitId>) -> Reading {
        let typed = self.unit.is_some_and(|unit| !self.erasure.erases_unit(unit));
        if self.boundaries && typed && owner != self.unit { Reading::Written } else { Reading::Erased }
    }

    fn signature(&mut self, function: &syntax::Function<'a>, reading: Reading) -> Result<Ty> {
        let parameters =
            function.parameters.iter().map(|&(_, annotation)| self.annotated(annotation, reading));
        let parameters = parameters.collect::<Result<Vec<_>>>()?;
        let result = self.annotated(function.result, reading)?;
        Ok(self.types.intern(Type::Function(self.arena.alloc_slice_copy(&parameters), result)))
    }

    fn annotated(&mut self, annotation: Annotation<'a>, reading: Reading) -> Result<Ty> {
        match annotation.written {
            Some(written) if reading == Reading::Written || !self.erasure.erases(annotation) => {
                self.resolve(written, reading)
            }
            _ => Ok(Ty::ANY),
        }
    }

    fn resolve(&mut self, written: &syntax::Type<'a>, reading: Reading) -> Result<Ty> {
        if reading == Reading::Erased && self.erasure.erases_part(written) {
            return Ok(Ty::ANY);
        }
        let shape = |name| match self.program.classes.position(name) {
            Some(index) => Ok(self.named_shapes[index]),
            None => Err(self.unknown_type(name, written.span)),
        };
        let ty = match written.kind {
            TypeKind::Any => return Ok(Ty::ANY),
            TypeKind::Named(name) => match Ty::built_in(name) {
                Some(built_in) => return Ok(built_in),
                None => Type::Class(shape(name)?),
            },
            TypeKind::Like(name) => Type::Like(shape(name)?),
            TypeKind::Array(element) => Type::Array(self.resolve(element, reading)?),
            TypeKind::Function(parameters, result) => {
                let parameters = parameters.iter().map(|parameter| self.resolve(parameter, reading));
                let parameters = parameters.collect::<Result<Vec<_>>>()?;
                Type::Function(self.arena.alloc_slice_copy(&parameters), self.resolve(result, reading)?)
            }
        };
        Ok(self.types.intern(ty))
    }
}
