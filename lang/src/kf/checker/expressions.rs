//! Checks blocks, branches, loops, variables and arrays. The type that is wanted flows inward.

use super::wanted::{Want, Wanted};
use super::{Checker, Reading};
use crate::core::VariableId;
use crate::kf::Result;
use crate::kf::checked::{Child, Destination, Element, Kind, Node};
use crate::kf::syntax::{
    self, Annotation, Expression, HIDDEN_VARIABLES, Identifier, Kind as Syntax, Literal,
};
use crate::kf::types::{Ty, Type};
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic, Primitive, Span};

impl<'a> Checker<'a, '_> {
    pub(super) fn child(&mut self, expression: &Expression<'a>, want: Want) -> Result<Child<'a>> {
        Ok(self.arena.alloc(self.expression(expression, want)?))
    }

    pub(super) fn expression(&mut self, expression: &Expression<'a>, want: Want) -> Result<Node<'a>> {
        let span = expression.span;
        let node = match expression.kind {
            Syntax::Block(statements, last) => return self.block(statements, last, want, span),
            Syntax::If(condition, then, Some(otherwise)) => {
                return self.branches(condition, [then, otherwise], want, span);
            }
            Syntax::Array(items) => self.array(items, want, span),
            Syntax::Assign(place, value) => self.assignment(place, value, want, span),
            _ => self.own_type(expression),
        }?;
        let Want::Type(wanted) = want else { return Ok(node) };
        self.require(expression, node.ty, wanted)?;
        if node.ty == Ty::NEVER {
            return Ok(node);
        }
        if wanted.destination == Destination::Result {
            let unchecked = matches!(node.kind, Kind::SetField { .. } | Kind::Store { .. });
            self.frame.results.push(if unchecked { Ty::ANY } else { node.ty });
        }
        Ok(Node { span, ..self.convert(node, wanted.ty, wanted.destination) })
    }

    /// An expression that finds its own type.
    fn own_type(&mut self, expression: &Expression<'a>) -> Result<Node<'a>> {
        let span = expression.span;
        match expression.kind {
            Syntax::Literal(literal) => Ok(Node::literal(literal, span)),
            Syntax::Variable(name) => self.name(name, span),
            Syntax::This => match self.this {
                Some(class) => Ok(Node { kind: Kind::This, ty: self.classes[class].ty, span }),
                None => Err(self.no_this(span)),
            },
            Syntax::Field(name) => {
                self.field(name, span).map(|(field, ty)| Node { kind: Kind::Field(field), ty, span })
            }
            Syntax::Index(array, index) => {
                self.element(array, index).map(|(element, ty)| Node { kind: Kind::Load(element), ty, span })
            }
            Syntax::Lambda(function) => self.lambda(function),
            Syntax::New(made, arguments) => self.construction(made, arguments, span),
            Syntax::Call(callee, arguments) => self.call(callee, arguments, span),
            Syntax::Send(receiver, method, arguments) => self.send(receiver, *method, arguments, span),
            Syntax::Operator(primitive, operands) => self.primitive(primitive, operands, span),
            Syntax::Logic(logic, left, right) => {
                let right = self.operand(Primitive::Condition, right)?;
                let left = self.operand(Primitive::Condition, left)?;
                Ok(Node { kind: Kind::Logic(logic, left, right), ty: Ty::BOOL, span })
            }
            Syntax::As(value, annotation, span) => self.ascription(value, annotation, span),
            Syntax::If(condition, then, _) => self.one_branch(condition, then, span),
            Syntax::While(condition, body) => self.while_loop(condition, body, span),
            Syntax::For { variable, low, high, body } => self.for_loop(*variable, [low, high], body, span),
            Syntax::Return(value) => self.return_value(value, span),
            Syntax::Break => self.jump(Kind::Break, "break", span),
            Syntax::Continue => self.jump(Kind::Continue, "continue", span),
            Syntax::Let(..) | Syntax::Block(..) | Syntax::Array(_) | Syntax::Assign(..) => {
                unreachable!("these are checked against what their context wants")
            }
        }
    }

    fn block(
        &mut self,
        statements: &[Expression<'a>],
        last: Option<&Expression<'a>>,
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let depth = self.scope.depth();
        let mut done = Vec::with_capacity(statements.len());
        for statement in statements {
            done.push(match statement.kind {
                Syntax::Let(name, annotation, value) => {
                    self.declaration(*name, annotation, value, statement.span)?
                }
                _ => self.expression(statement, Want::Discard)?,
            });
        }
        let ending = done.last().map(|&node| if let Kind::Let(_, &value) = node.kind { value } else { node });
        let result = match (last, ending) {
            (Some(last), _) => self.expression(last, want)?,
            (None, Some(ending)) if ending.ty == Ty::NEVER => {
                done.pop();
                ending
            }
            (None, _) => self
                .expression(&Expression::new(Syntax::Literal(Literal::Unit), span), want)
                .map_err(|error| super::errors::block_without_value(error, statements.last(), ending))?,
        };
        self.scope.leave(depth);
        let kind = Kind::Block(self.arena.alloc_slice_copy(&done), self.arena.alloc(result));
        Ok(Node { kind, ty: result.ty, span })
    }

    fn declaration(
        &mut self,
        name: Identifier<'a>,
        annotation: Annotation<'a>,
        written_value: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let (value, ty) = if annotation.written.is_some() || self.erasure.erases(annotation) {
            let ty = self.annotated(annotation, Reading::Erased)?;
            (self.child(written_value, Want::of(ty, Destination::Local).because(annotation))?, ty)
        } else {
            let warnings = self.inferred_any.len();
            let value = self.child(written_value, Want::Value)?;
            let ty = inhabited(value.ty);
            let intended =
                matches!(written_value.kind, Syntax::As(..)) || HIDDEN_VARIABLES.contains(&name.text);
            if ty == Ty::ANY && !intended && self.inferred_any.len() == warnings {
                self.inferred_any.push(name.span);
            }
            (value, ty)
        };
        Ok(Node { kind: Kind::Let(self.bind(name, ty)?, value), ty: Ty::UNIT, span })
    }

    fn bind(&mut self, name: Identifier<'a>, ty: Ty) -> Result<VariableId> {
        let count = self.scope.depth() - self.frame.outer_variables + 1;
        limits::check(count, limits::LOCALS, "local variables", name.span)?;
        Ok(self.scope.bind(name, ty))
    }

    fn branches(
        &mut self,
        condition: &Expression<'a>,
        [then, otherwise]: [&Expression<'a>; 2],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let condition = self.operand(Primitive::Condition, condition)?;
        let mut arms = [self.expression(then, want)?, self.expression(otherwise, want)?];
        let ty = self.types.join(arms.map(|arm| arm.ty));
        if let Want::Value = want {
            self.join(&mut arms, ty, span);
        }
        let [then, otherwise] = self.arena.alloc(arms);
        Ok(Node { kind: Kind::If(condition, then, otherwise), ty, span })
    }

    /// Converts the parts of the expression at `span` to the type that was inferred for them all.
    fn join(&mut self, parts: &mut [Node<'a>], ty: Ty, span: Span) {
        if ty == Ty::ANY && parts.iter().all(|part| part.ty != Ty::ANY) {
            self.inferred_any.push(span);
        }
        for part in parts.iter_mut().filter(|part| part.ty != Ty::NEVER) {
            *part = Node { kind: Kind::Join(self.arena.alloc(*part)), ty, span: part.span };
        }
    }

    fn one_branch(
        &mut self,
        condition: &Expression<'a>,
        then: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let condition = self.operand(Primitive::Condition, condition)?;
        let unit = &*self.arena.alloc(Node::literal(Literal::Unit, span));
        let then = std::slice::from_ref(self.child(then, Want::Discard)?);
        let then = self.arena.alloc(Node { kind: Kind::Block(then, unit), ..*unit });
        Ok(Node { kind: Kind::If(condition, then, unit), ty: Ty::UNIT, span })
    }

    fn while_loop(
        &mut self,
        condition: &Expression<'a>,
        body: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let forever = matches!(condition.kind, Syntax::Literal(Literal::Bool(true)));
        let outer = self.frame.broken.take();
        let condition = self.operand(Primitive::Condition, condition)?;
        self.frame.broken = Some(false);
        let body = self.child(body, Want::Discard)?;
        let broken = std::mem::replace(&mut self.frame.broken, outer) == Some(true);
        Ok(Node {
            kind: Kind::While(condition, body),
            ty: if forever && !broken { Ty::NEVER } else { Ty::UNIT },
            span,
        })
    }

    fn for_loop(
        &mut self,
        name: Identifier<'a>,
        [low, high]: [&Expression<'a>; 2],
        body: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let low = self.operand(Primitive::Count, low)?;
        let high = self.operand(Primitive::Count, high)?;
        let depth = self.scope.depth();
        let outer = self.frame.broken.replace(false);
        let variable = self.bind(name, Ty::INT)?;
        let body = self.child(body, Want::Discard)?;
        self.frame.broken = outer;
        self.scope.leave(depth);
        Ok(Node { kind: Kind::For { variable, low, high, body }, ty: Ty::UNIT, span })
    }

    fn jump(&mut self, kind: Kind<'a>, keyword: &str, span: Span) -> Result<Node<'a>> {
        let Some(broken) = &mut self.frame.broken else {
            return Err(Diagnostic::new(Code::Type, format!("`{keyword}` outside a loop's body"))
                .mark(span, "no loop of this function is around it"));
        };
        *broken |= matches!(kind, Kind::Break);
        Ok(Node { kind, ty: Ty::NEVER, span })
    }

    fn return_value(&mut self, value: &Expression<'a>, span: Span) -> Result<Node<'a>> {
        let Some(want) = self.frame.result else {
            return Err(Diagnostic::new(Code::Type, "`return` outside a function")
                .at(span)
                .help("a program ends after its last statement, or stops with `fail(..)`"));
        };
        Ok(Node { kind: Kind::Return(self.child(value, want)?), ty: Ty::NEVER, span })
    }

    /// A closure's own place is its parameter list.
    fn lambda(&mut self, function: &syntax::Function<'a>) -> Result<Node<'a>> {
        let function = self.arena.alloc(self.function("", function)?);
        Ok(Node { ty: function.ty, span: function.span, kind: Kind::Lambda(function) })
    }

    fn ascription(
        &mut self,
        value: &Expression<'a>,
        annotation: Annotation<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let wanted = Wanted {
            ty: self.annotated(annotation, Reading::Erased)?,
            destination: Destination::Ascription,
            cause: Some(span),
        };
        let node = match value.kind {
            Syntax::Array(items) => self.array(items, Want::Type(wanted), value.span)?,
            _ => self.expression(value, Want::Value)?,
        };
        self.require(value, node.ty, wanted)?;
        Ok(Node { span, ..self.convert(node, wanted.ty, wanted.destination) })
    }

    fn array(&mut self, items: &[Expression<'a>], want: Want, span: Span) -> Result<Node<'a>> {
        let wanted = match want {
            Want::Type(wanted) => Some(Wanted {
                ty: self.types.element(wanted.ty).unwrap_or(Ty::ANY),
                destination: Destination::Stored,
                ..wanted
            }),
            Want::Value | Want::Discard => None,
        };
        let items = items.iter().map(|item| self.expression(item, wanted.map_or(Want::Value, Want::Type)));
        let mut items = items.collect::<Result<Vec<_>>>()?;
        let element = wanted.map(|wanted| wanted.ty).unwrap_or_else(|| {
            let element = inhabited(self.types.join(items.iter().map(|item| item.ty)));
            self.join(&mut items, element, span);
            element
        });
        let ty = self.types.intern(Type::Array(element));
        limits::check(self.types.depth(ty), limits::TYPE_NESTING, "levels of nesting in a type", span)?;
        Ok(Node { kind: Kind::Array(self.arena.alloc_slice_copy(&items)), ty, span })
    }

    fn field(&self, name: Identifier, span: Span) -> Result<(u32, Ty)> {
        let class = self.this.ok_or_else(|| self.no_this(span))?;
        let fields = &self.classes[class].fields;
        let position = fields.position(name.text).ok_or_else(|| self.unknown_field(class, name))?;
        Ok((position as u32, fields.items[position].1))
    }

    fn element(&mut self, array: &Expression<'a>, index: &Expression<'a>) -> Result<(Element<'a>, Ty)> {
        let span = array.span;
        let array = self.child(array, Want::Value)?;
        let ty = match self.types.element(array.ty) {
            Some(element) => element,
            None if array.ty.is_unknown() => Ty::ANY,
            None => return Err(self.not_an_array(array.ty, span)),
        };
        Ok((Element { array, index: self.operand(Primitive::Count, index)? }, ty))
    }

    fn assignment(
        &mut self,
        place: &Expression<'a>,
        value: &Expression<'a>,
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let used = want.relies_on_type();
        let (kind, ty) = match place.kind {
            Syntax::Variable(name) => {
                let (variable, ty) =
                    self.scope.find(name).ok_or_else(|| self.not_a_variable(name, place.span))?;
                let cause = Some(self.scope.variables[variable].0.span);
                let want = Want::Type(Wanted { ty, destination: Destination::Local, cause });
                (Kind::SetVariable(variable, self.child(value, want)?), ty)
            }
            Syntax::Field(name) => {
                let (field, ty) = self.field(name, place.span)?;
                (
                    Kind::SetField {
                        field,
                        value: self.child(value, Want::of(ty, Destination::Stored))?,
                        used,
                    },
                    ty,
                )
            }
            Syntax::Index(array, index) => {
                let (element, ty) = self.element(array, index)?;
                (
                    Kind::Store {
                        element,
                        value: self.child(value, Want::of(ty, Destination::Stored))?,
                        used,
                    },
                    ty,
                )
            }
            _ => unreachable!("the parser only assigns to places"),
        };
        Ok(Node { kind, ty, span })
    }
}

/// The type that a variable or an element gets from a value of type `ty`.
fn inhabited(ty: Ty) -> Ty {
    if ty == Ty::NULL || ty == Ty::NEVER { Ty::ANY } else { ty }
}
