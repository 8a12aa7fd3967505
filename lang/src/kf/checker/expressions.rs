//! Checks expressions, and among them blocks and branches. The type that is wanted flows inward.

use super::errors::error;
use super::wanted::{Want, Wanted};
use super::{Checker, Reading};
use crate::kf::checked::{Child, Deferred, Destination, Kind, Node};
use crate::kf::modules::Space;
use crate::kf::syntax::{
    self, Annotation, Binding, Expression, HIDDEN, Identifier, Kind as Syntax, Literal, Pattern, PatternKind,
};
use crate::kf::types::{Form, Ty};
use crate::kf::{Result, library};
use kafkavm_bytecode::{Primitive, Span};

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
            Syntax::Match(value, arms) => return self.matching(value, arms, want, span),
            Syntax::Try(body, &caught, handler) => return self.attempt(body, caught, handler, want, span),
            _ => self.own_type(expression, want)?,
        };
        if let Want::Type(wanted) = want { self.coerce(expression, node, wanted) } else { Ok(node) }
    }

    /// As [`Checker::expression`], but if more errors are wanted it goes on past one here.
    pub(super) fn expression_or_never(
        &mut self,
        expression: &Expression<'a>,
        want: Want,
    ) -> Result<Node<'a>> {
        let depth = self.context.scope.depth();
        let checked = self.expression(expression, want);
        self.context.scope.leave(depth.min(self.context.scope.depth()));
        Ok(self.recovery.attempt(checked)?.unwrap_or(self.never(expression.span)))
    }

    /// Stands for what had an error. It fits everywhere, so that no other error follows from it.
    pub(super) fn never(&self, span: Span) -> Node<'a> {
        Node { kind: Kind::Break, ty: Ty::NEVER, span }
    }

    /// An expression that finds its own type, though what is wanted may guide it.
    fn own_type(&mut self, expression: &Expression<'a>, want: Want) -> Result<Node<'a>> {
        let span = expression.span;
        match expression.kind {
            Syntax::Literal(literal) => Ok(Node::literal(literal, span)),
            Syntax::Variable(name) => {
                let meaning = self.meaning(name, span).ok_or_else(|| self.unknown_name(name, span))?;
                self.named_value(meaning, want, span)
            }
            Syntax::This => {
                Ok(Node { kind: Kind::This, ty: self.context.this.ok_or_else(|| self.no_this(span))?, span })
            }
            Syntax::Field(name) => {
                self.field(name, span).map(|(field, ty)| Node { kind: Kind::Field(field), ty, span })
            }
            Syntax::Member(left, &name) => self.member(left, name, want, span),
            Syntax::Part(tuple, index) => self.part(tuple, index, span),
            Syntax::Index(holder, index) => self.load(holder, index, span),
            Syntax::Assign(place, value) => self.assignment(place, value, want, span),
            Syntax::Lambda(function) => self.lambda(function),
            Syntax::Array(items) => self.array(items, want, span),
            Syntax::Tuple(parts) => self.tuple(parts, want, span),
            Syntax::New(made, arguments) => self.construction(made, arguments, want, span),
            Syntax::Call(callee, arguments) => self.call(callee, arguments, want, span),
            Syntax::Send(receiver, &method, arguments) => self.send(receiver, method, arguments, want, span),
            Syntax::Super(&method, arguments) => self.super_call(method, arguments, want, span),
            Syntax::Operator(primitive, operands) => self.primitive(primitive, operands, span),
            Syntax::Logic(logic, left, right) => {
                let right = self.operand(Primitive::Condition, right)?;
                let left = self.operand(Primitive::Condition, left)?;
                Ok(Node { kind: Kind::Logic(logic, left, right), ty: Ty::BOOL, span })
            }
            Syntax::As(value, annotation, span) => self.ascription(value, annotation, span),
            Syntax::Is(value, ty) => self.type_test(value, ty, span),
            Syntax::If(condition, then, _) => self.one_branch(condition, then, span),
            Syntax::While(condition, body) => self.while_loop(condition, body, span),
            Syntax::For { variable, low, high, body } => {
                self.counted_loop(*variable, [low, high], body, span)
            }
            Syntax::ForEach { pattern, items, body } => self.each_item(pattern, items, body, span),
            Syntax::Return(value) => self.return_value(value, span),
            Syntax::Break => self.jump(Kind::Break, "break", span),
            Syntax::Continue => self.jump(Kind::Continue, "continue", span),
            Syntax::Let(..)
            | Syntax::Unpack(..)
            | Syntax::Block(..)
            | Syntax::Match(..)
            | Syntax::Try(..) => {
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
        let depth = self.context.scope.depth();
        let mut done = Vec::with_capacity(statements.len());
        for statement in statements {
            self.statement(statement, &mut done)?;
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
        self.context.scope.leave(depth);
        Ok(self.at(span).block(&done, result))
    }

    pub(super) fn statement(&mut self, statement: &Expression<'a>, done: &mut Vec<Node<'a>>) -> Result<()> {
        let depth = self.context.scope.depth();
        let (checked, pattern) = match statement.kind {
            Syntax::Let(&binding, value) => {
                let pattern = Pattern { kind: PatternKind::Bind(binding), span: binding.name.span, size: 1 };
                (self.variable(binding, value, statement.span).map(|node| done.push(node)), pattern)
            }
            Syntax::Unpack(pattern, annotation, value) => {
                (self.variables_of(pattern, annotation, value, done), *pattern)
            }
            _ => return self.expression_or_never(statement, Want::Discard).map(|node| done.push(node)),
        };
        if self.recovery.attempt(checked)?.is_none() {
            self.context.scope.leave(depth);
            self.bind_unchecked(&pattern)?;
            done.push(self.never(statement.span));
        }
        Ok(())
    }

    /// Declares the variables of a `let` that had an error, so that their uses have none.
    fn bind_unchecked(&mut self, pattern: &Pattern<'a>) -> Result<()> {
        match pattern.kind {
            PatternKind::Bind(binding) => self.bind(binding.name, Ty::ANY).map(drop),
            PatternKind::Tuple(parts) => parts.iter().try_for_each(|part| self.bind_unchecked(part)),
            PatternKind::Wildcard | PatternKind::Literal(_) | PatternKind::Case(..) => Ok(()),
        }
    }

    fn variable(
        &mut self,
        Binding { name, annotation }: Binding<'a>,
        written: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let (value, ty) = if annotation.written.is_some() || self.erasure.erases(annotation) {
            let ty = self.annotated(annotation, Reading::Erased)?;
            (self.expression(written, Want::of(ty, Destination::Local).because(annotation))?, ty)
        } else {
            let value = self.inferred_value(name, written)?;
            (value, value.ty.inhabited())
        };
        Ok(self.at(span).declare(self.bind(name, ty)?, value))
    }

    /// The value of a variable or a global that takes its type from it.
    pub(super) fn inferred_value(&mut self, name: Identifier, written: &Expression<'a>) -> Result<Node<'a>> {
        let warnings = self.inferred_any.len();
        let value = self.expression(written, Want::Value)?;
        let intended = matches!(written.kind, Syntax::As(..)) || name.text.starts_with(HIDDEN);
        if value.ty.inhabited() == Ty::ANY && !intended && self.inferred_any.len() == warnings {
            self.inferred_any.push(name.span);
        }
        Ok(value)
    }

    fn variables_of(
        &mut self,
        pattern: &Pattern<'a>,
        annotation: Annotation<'a>,
        written: &Expression<'a>,
        done: &mut Vec<Node<'a>>,
    ) -> Result<()> {
        let want = match annotation.written {
            Some(_) => Want::of(self.annotated(annotation, Reading::Erased)?, Destination::Ascription)
                .because(annotation),
            None => Want::Value,
        };
        let value = self.expression(written, want)?;

        self.unpack(pattern, value, done)
    }

    fn branches(
        &mut self,
        condition: &Expression<'a>,
        [then, otherwise]: [&Expression<'a>; 2],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let condition = self.operand(Primitive::Condition, condition)?;
        let mut arms = [self.expression_or_never(then, want)?, self.expression(otherwise, want)?];
        let ty = self.common_type(&mut arms, want, span);
        Ok(self.at(span).choice(*condition, arms[0], arms[1], ty))
    }

    /// The type of the expression at `span`, whose value is that of one of `arms`.
    pub(super) fn common_type(&mut self, arms: &mut [Node<'a>], want: Want, span: Span) -> Ty {
        let ty = self.types.join(arms.iter().map(|arm| arm.ty));
        if let Want::Value = want {
            self.join(arms, ty, span);
        }
        ty
    }

    /// Converts the parts of the expression at `span` to the type that was inferred for them all.
    pub(super) fn join(&mut self, parts: &mut [Node<'a>], ty: Ty, span: Span) {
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
        let nodes = self.at(span);
        let condition = self.operand(Primitive::Condition, condition)?;
        let then = nodes.statements(&[self.expression(then, Want::Discard)?]);
        Ok(nodes.choice(*condition, then, nodes.literal(Literal::Unit), Ty::UNIT))
    }

    fn attempt(
        &mut self,
        body: &Expression<'a>,
        binding: Binding<'a>,
        handler: &Expression<'a>,
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let body = self.expression_or_never(body, want)?;
        let class = self.modules.find_in_library(Space::Types, library::ERROR).expect("`catch` loads it");
        let class = self.types.open_instance(self.families[&class].own);
        let nodes = self.at(binding.name.span);
        let (caught, report) = nodes.variable(&mut self.variables, "caught", Ty::ANY, false);
        let depth = self.context.scope.depth();
        let error =
            self.bind_value(binding, nodes.deferred(Deferred::New(nodes.children(&[report])), class))?;
        let mut arms = [body, self.at(handler.span).block(&[error], self.expression(handler, want)?)];
        self.context.scope.leave(depth);
        let ty = self.common_type(&mut arms, want, span);
        Ok(Node {
            kind: Kind::Try { body: nodes.child(arms[0]), caught, handler: nodes.child(arms[1]) },
            ty,
            span,
        })
    }

    fn return_value(&mut self, value: &Expression<'a>, span: Span) -> Result<Node<'a>> {
        let Some(want) = self.context.frame.result else {
            return Err(error("`return` outside a function")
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
        let ty = self.annotated(annotation, Reading::Erased)?;
        let wanted = Wanted { ty, destination: Destination::Ascription, cause: Some(span) };
        let node = match value.kind {
            Syntax::Array(items) => self.array(items, Want::Type(wanted), value.span)?,
            _ => self.expression(value, Want::Value)?,
        };
        self.require(value, node.ty, wanted)?;
        Ok(self.at(span).convert(node, ty, wanted.destination))
    }

    fn type_test(
        &mut self,
        value: &Expression<'a>,
        written: &syntax::Type<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let value = self.expression(value, Want::Value)?;
        let mut ty = self.resolve(written, Reading::Tested)?;
        if let Some(&parameter) = self.types.mentioned(ty).first() {
            let error =
                error(format!("`is` cannot name the type parameter `{}`", self.types.show(parameter)));
            return Err(error.at(written.span).help(
                "`is` looks only at the value: name a class or a built-in type, with no type arguments",
            ));
        }
        // Every instance of a nominal class passes for the one in which all is `any`.
        if let Some(shape) = self.types.shape(ty) {
            let family = self.types.family_of(shape);
            ty = match self.types.families[family].form {
                Form::Structural => self.types.instance(family, self.types.arguments(shape)),
                Form::Nominal | Form::Enum => self.types.loose_instance(family),
            };
        }
        Ok(self.at(span).is(value, ty))
    }
}
