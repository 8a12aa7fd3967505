//! Scopes whose bindings see each other: `letrec`, the top level, and bodies with `define`s.
//!
//! A function that is bound at its own type needs no storage. Any other binding is a [`Cell`].

use super::build::At;
use super::checker::{Binding, Checker, distinct};
use super::forms::{Clause, Header, malformed};
use super::lift::{Group, SPREAD};
use super::reader::Datum;
use super::{Checked, syntax};
use crate::core::{Expression, Function, FunctionId, Kind, VariableId};
use crate::limits;
use kafkavm_bytecode::{Global, GlobalId, Primitive, Span, Type, TypeId};

/// A recursive binding that is empty until its definition has run.
pub struct Cell<'s> {
    name: &'s str,
    /// Absent until the first use of a `define` with no annotation.
    ty: Option<TypeId>,
    place: Place,
}

#[derive(Clone, Copy)]
enum Place {
    Global(GlobalId),
    /// A box that holds a vector of no items, or of one.
    Local(VariableId),
}

impl Cell<'_> {
    pub fn variable(&self) -> Option<VariableId> {
        if let Place::Local(variable) = self.place { Some(variable) } else { None }
    }
}

struct Definition<'d, 's> {
    name: &'s str,
    span: Span,
    ty: Option<TypeId>,
    value: Value<'d, 's>,
}

enum Value<'d, 's> {
    Function(Header<'d, 's>),
    Other(&'d Datum<'s>),
}

enum Item<'d, 's> {
    Define(Definition<'d, 's>),
    Evaluate(&'d Datum<'s>),
    /// The body of a `letrec`.
    Body(&'d [Datum<'s>]),
}

impl<'s> Checker<'s> {
    pub fn top_level(&mut self, forms: &[Datum<'s>], at: At) -> Checked<Expression> {
        if !self.erasure.guarded_forms.is_empty() {
            self.note_written_types(forms)?;
        }
        let items = self.items(forms, true)?;
        self.recursive_scope(items, true, at)
    }

    fn note_written_types(&mut self, forms: &[Datum<'s>]) -> Checked<()> {
        let erasure = std::mem::take(&mut self.erasure);
        for item in self.items(forms, true)? {
            let Item::Define(Definition { name, ty, value, .. }) = item else { continue };
            let written = match (ty, value) {
                (Some(ty), _) => ty,
                (None, Value::Function(header)) => self
                    .program
                    .types
                    .function(header.parameter_types(), header.result.unwrap_or(TypeId::ANY)),
                (None, Value::Other(_)) => continue,
            };
            self.written_types.insert(name, written);
        }
        self.erasure = erasure;
        Ok(())
    }

    /// One or more expressions, among which there may be `define`s.
    pub fn body(&mut self, forms: &[Datum<'s>], at: At) -> Checked<Expression> {
        let items = self.items(forms, false)?;
        if let Some(Item::Define(last)) = items.last() {
            return Err(syntax("a body must end in an expression, not a `define`", last.span));
        }
        let at = At(forms.last().map_or(at.0, |last| last.span));
        if items.iter().any(|item| matches!(item, Item::Define(_))) {
            return self.recursive_scope(items, false, at);
        }
        let mut statements = forms.iter().map(|form| self.expression(form)).collect::<Checked<Vec<_>>>()?;
        let result = statements.pop().unwrap_or_else(|| at.unit());
        Ok(at.block(statements, result))
    }

    pub fn letrec(&mut self, clauses: &Datum<'s>, body: &[Datum<'s>], at: At) -> Checked<Expression> {
        let mut items = Vec::new();
        for clause in self.bindings("letrec", clauses)? {
            let mut definition = self.definition(clause.name, clause)?;
            if let Value::Other(_) = definition.value {
                definition.ty.get_or_insert(TypeId::ANY);
            }
            items.push(Item::Define(definition));
        }
        items.push(Item::Body(body));
        self.recursive_scope(items, false, at)
    }

    fn items<'d>(&mut self, forms: &'d [Datum<'s>], global: bool) -> Checked<Vec<Item<'d, 's>>> {
        // The name of an annotation starts with that of its top-level definition already.
        let owner = |name| if global { "" } else { name };
        let item = |form: &'d Datum<'s>| {
            let Some(rest) = self.special(form, "define") else { return Ok(Item::Evaluate(form)) };
            let Some(call) = rest.first().and_then(Datum::list) else {
                let clause = self.clause(Some(rest), form.span, |name| ["define", owner(name)])?;
                return self.definition(owner(clause.name), clause).map(Item::Define);
            };
            let name = call.first().and_then(Datum::symbol).ok_or_else(|| malformed("define", form.span))?;
            let value = Value::Function(self.header(owner(name), &call[1..], &rest[1..], form.span)?);
            Ok(Item::Define(Definition { name, span: call[0].span, ty: None, value }))
        };
        forms.iter().map(item).collect()
    }

    fn definition<'d>(
        &mut self,
        owner: &'s str,
        Clause { name, span, ty, value }: Clause<'d, 's>,
    ) -> Checked<Definition<'d, 's>> {
        let value = match self.special(value, "lambda") {
            Some(rest) => Value::Function(self.lambda_header(owner, rest, value.span)?),
            None => Value::Other(value),
        };
        Ok(Definition { name, span, ty, value })
    }

    /// The value of the last item. Every function exists before any item runs.
    fn recursive_scope(&mut self, mut items: Vec<Item<'_, 's>>, global: bool, at: At) -> Checked<Expression> {
        distinct(items.iter().filter_map(|item| match item {
            Item::Define(definition) => Some((definition.name, definition.span)),
            _ => None,
        }))?;
        let group = self.groups.len();
        let bundle = self.variable("captured", TypeId::UNIT);
        self.groups.push(Group::new(bundle));
        self.scoped(|this| {
            let mut bindings = Vec::new();
            for item in &mut items {
                let Item::Define(definition) = item else {
                    bindings.push(None);
                    continue;
                };
                let binding = this.prepare(definition, group, global)?;
                this.declare(definition.name, binding);
                bindings.push(Some(binding));
            }

            // Functions are checked last, when the types of the other definitions are known.
            let mut statements = Vec::new();
            for (item, binding) in items.iter().zip(&bindings) {
                match (item, *binding) {
                    (Item::Evaluate(form), _) => statements.push(this.expression(form)?),
                    (Item::Body(forms), _) => statements.push(this.body(forms, at)?),
                    (
                        Item::Define(Definition { value: Value::Other(form), .. }),
                        Some(Binding::Cell(cell)),
                    ) => {
                        let value = this.expression(form)?;
                        statements.push(this.fill_cell(cell, value)?);
                    }
                    _ => {}
                }
            }
            let result = match items.last() {
                Some(Item::Define(_)) => at.unit(),
                _ => statements.pop().unwrap_or_else(|| at.unit()),
            };
            let mut all: Vec<_> =
                bindings.iter().filter_map(|&binding| this.empty_cell(binding?, at)).collect();
            all.push(at.bind(bundle, at.unit()));
            for (item, binding) in items.iter().zip(bindings) {
                if let (Item::Define(Definition { value: Value::Function(header), .. }), Some(binding)) =
                    (item, binding)
                {
                    all.extend(this.define_function(header, binding)?);
                }
            }
            all.append(&mut statements);
            Ok(at.block(all, result))
        })
    }

    /// Settles how a definition is held, and what a function with no result type returns.
    fn prepare(
        &mut self,
        definition: &mut Definition<'_, 's>,
        group: usize,
        global: bool,
    ) -> Checked<Binding> {
        let Definition { name, span, mut ty, .. } = *definition;
        if let Value::Function(header) = &mut definition.value {
            let written = ty.and_then(|ty| self.program.types.signature(ty)).map(|written| written.result);
            let result = header.result.or(written).unwrap_or(TypeId::ANY);
            let own = self.program.types.function(header.parameter_types(), result);
            if *ty.get_or_insert(own) == own {
                header.result = Some(result);
            }
            if ty == Some(own) && (global || header.parameters.len() + SPREAD <= limits::PARAMETERS) {
                let function = self.reserve_function(name, own, span);
                self.groups[group].functions.push(function);
                return Ok(Binding::Function(function, group));
            }
        }
        let place = match global {
            true => {
                Place::Global(self.program.globals.push(Global { name: name.to_owned(), ty: TypeId::ANY }))
            }
            false => Place::Local(self.local(name, TypeId::ANY, span)?),
        };
        self.cells.push(Cell { name, ty: None, place });
        if let Some(ty) = ty {
            self.settle_cell(self.cells.len() - 1, ty);
        }
        Ok(Binding::Cell(self.cells.len() - 1))
    }

    fn reserve_function(&mut self, name: &str, ty: TypeId, span: Span) -> FunctionId {
        let name = name.to_owned();
        let parameters = Vec::new();
        let body = At(span).unit();
        self.program.functions.push(Function {
            name,
            span,
            ty,
            parameters,
            body,
            synthetic: false,
            twin: None,
            exported: true,
        })
    }

    /// Checks a function's body, and gives the statement that stores it, if it needs one.
    fn define_function(&mut self, header: &Header<'_, 's>, binding: Binding) -> Checked<Option<Expression>> {
        match binding {
            Binding::Function(function, group) => {
                let name = std::mem::take(&mut self.program.functions[function].name);
                self.open_groups.push(group);
                self.program.functions[function] = self.function(&name, header)?;
                self.open_groups.pop();
                Ok(None)
            }
            Binding::Cell(cell) => {
                let closure = self.closure(header)?;
                self.fill_cell(cell, closure).map(Some)
            }
            Binding::Variable(_) => Ok(None),
        }
    }

    /// A cell's type, which is `ty` unless it has one already.
    fn settle_cell(&mut self, cell: usize, ty: TypeId) -> TypeId {
        let ty = *self.cells[cell].ty.get_or_insert(ty);
        match self.cells[cell].place {
            Place::Global(global) => self.program.globals[global].ty = ty,
            Place::Local(variable) => {
                let content = self.content_type(ty);
                self.program.variables[variable].ty = self.program.types.intern(Type::Ref(content));
            }
        }
        ty
    }

    fn content_type(&mut self, ty: TypeId) -> TypeId {
        self.program.types.intern(Type::Array(ty))
    }

    fn empty_cell(&mut self, binding: Binding, at: At) -> Option<Expression> {
        let Binding::Cell(cell) = binding else { return None };
        let variable = self.cells[cell].variable()?;
        let ty = self.cells[cell].ty?;
        let nothing = at.make(self.content_type(ty), Kind::Sequence(Vec::new()));
        Some(at.bind(variable, at.make(self.program.variables[variable].ty, Kind::Sequence(vec![nothing]))))
    }

    fn fill_cell(&mut self, cell: usize, value: Expression) -> Checked<Expression> {
        let at = At(value.span);
        let ty = self.settle_cell(cell, value.ty);
        let value = self.convert(value, ty)?;
        Ok(match self.cells[cell].place {
            Place::Global(global) => at.make(ty, Kind::SetGlobal(global, value.into())),
            Place::Local(variable) => {
                let content = at.make(self.content_type(ty), Kind::Sequence(vec![value]));
                at.store(self.read(variable, at), at.int(0), content)
            }
        })
    }

    /// A `define` that is used before its type is known becomes `Dyn`.
    pub fn read_cell(&mut self, cell: usize, at: At) -> Expression {
        let ty = self.settle_cell(cell, TypeId::ANY);
        let variable = match self.cells[cell].place {
            Place::Global(global) => return at.make(ty, Kind::Global(global)),
            Place::Local(variable) => variable,
        };
        let content_type = self.content_type(ty);
        let content = || at.load(content_type, self.read(variable, at), at.int(0));
        let is_empty = at.equal(at.primitive(TypeId::INT, Primitive::Len, [content()]), at.int(0));
        let message = at.text(&format!("`{}` is used before its definition has run", self.cells[cell].name));
        at.choose(
            is_empty,
            at.make(TypeId::NEVER, Kind::Fail(message.into())),
            at.load(ty, content(), at.int(0)),
        )
    }
}
