//! Checks expressions. The type that is wanted reaches into blocks, branches and array literals.

use super::{Checker, type_error};
use crate::core::{Expression, Kind};
use crate::kfc::Outcome;
use crate::kfc::syntax::{Binder, Form, Node, Word};
use crate::limits;
use kafkavm_bytecode::{CastKind, Constant, Primitive, Side, Span, Type, TypeId};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Anything,
    /// The value is dropped.
    Nothing,
    Type(TypeId),
    /// Main's value, of any type, which reaches the VM as an `any`.
    Printed,
}

/// An expression without its position.
pub(super) type Typed = Outcome<(Kind, TypeId)>;

pub(super) fn literal(value: Constant) -> (Kind, TypeId) {
    let ty = value.ty().expect("no literal is a singleton");
    (Kind::Constant(value), ty)
}

pub(super) fn at(span: Span, (kind, ty): (Kind, TypeId)) -> Expression {
    Expression { kind, ty, span }
}

fn constant(value: Constant, span: Span) -> Expression {
    at(span, literal(value))
}

/// `<any> value`
pub(super) fn tagged(value: Expression) -> Expression {
    let Expression { ty: source, span, .. } = value;
    if source == TypeId::ANY || source == TypeId::NEVER {
        return value;
    }
    let kind = Kind::Cast { kind: CastKind::Structural, value: Box::new(value), source, label: None };
    Expression { kind, ty: TypeId::ANY, span }
}

impl<'s> Checker<'s> {
    pub(super) fn infer(&mut self, node: &Node<'s>) -> Outcome<Expression> {
        self.expression(node, Wanted::Anything)
    }

    pub(super) fn expression(&mut self, node: &Node<'s>, wanted: Wanted) -> Outcome<Expression> {
        let expression = at(node.span, self.form(node, wanted)?);
        match wanted {
            Wanted::Type(ty) => self.require(&expression, ty).map(|()| expression),
            Wanted::Printed => Ok(tagged(expression)),
            Wanted::Anything | Wanted::Nothing => Ok(expression),
        }
    }

    fn form(&mut self, node: &Node<'s>, wanted: Wanted) -> Typed {
        let children = &node.children[..];
        let span = node.span;
        match &node.form {
            Form::Literal(value) => Ok(literal(value.clone())),
            Form::Name(_) | Form::Field(_) | Form::Index(_) => self.read(node),
            Form::Assign(operator) => self.assign(&children[0], *operator, &children[1], span),
            Form::This => Ok((Kind::This, self.program.classes[self.this(span)?.class].ty)),
            Form::Lambda(function) => self.function(function, "", true).map(|lambda| {
                let ty = lambda.ty;
                (Kind::Lambda(Box::new(lambda)), ty)
            }),
            Form::Let(binder) => self.declaration(binder, &children[0]),
            Form::Operator(primitive) => self.primitive(*primitive, children, span),
            Form::And => self.logical(children, false),
            Form::Or => self.logical(children, true),
            Form::Cast(kind, target, side, written) => {
                let target = self.resolve(target)?;
                self.cast(*kind, &children[0], target, *side, written.as_deref(), span)
            }
            Form::Is(ty) => {
                Ok((Kind::Is(Box::new(self.infer(&children[0])?), self.resolve(ty)?), TypeId::BOOL))
            }
            Form::Try(caught) => self.attempt(&children[0], *caught, &children[1], wanted),
            Form::Ascription(ty) => {
                let ty = self.resolve(ty)?;
                self.expression(&children[0], Wanted::Type(ty))
                    .map(|value| (Kind::Block(Vec::new(), Box::new(value)), ty))
            }
            Form::Call(None) => self.call(node, wanted),
            Form::Call(Some(mode)) => self.dynamic_send(node, None, None, *mode),
            Form::DynamicSend(name, signature, mode) => {
                self.dynamic_send(node, Some(*name), signature.as_deref(), *mode)
            }
            Form::StaticSend(name, signature) => self.static_send(node, *name, signature),
            Form::New(made) => self.construction(node, made),
            Form::Array => self.array(node, wanted),
            Form::Block => self.scoped(|checker| checker.block(children, wanted)),
            Form::If => self.conditional(node, wanted),
            Form::While => self.while_loop(&children[0], &children[1]),
            Form::For(binder) => self.for_loop(binder, children),
            Form::Return => self.return_value(&children[0], span),
            Form::Break => self.jump(Kind::Break, span),
            Form::Continue => self.jump(Kind::Continue, span),
        }
    }

    fn declaration(&mut self, binder: &Binder<'s>, value: &Node<'s>) -> Typed {
        let written = binder.ty.as_ref().map(|ty| self.resolve(ty)).transpose()?;
        let value = self.expression(value, written.map_or(Wanted::Anything, Wanted::Type))?;
        let variable = self.bind(binder.name.text, written.unwrap_or(value.ty));
        let ty = if value.ty == TypeId::NEVER { TypeId::NEVER } else { TypeId::UNIT };
        Ok((Kind::Let(variable, Box::new(value)), ty))
    }

    /// The right operand is evaluated unless the left one is `decisive`.
    fn logical(&mut self, operands: &[Node<'s>], decisive: bool) -> Typed {
        let condition = Box::new(self.checked(Primitive::Condition, &operands[0])?);
        let right = Box::new(self.checked(Primitive::Condition, &operands[1])?);
        let early = Box::new(constant(Constant::Bool(decisive), condition.span));
        let (then, otherwise) = if decisive { (early, right) } else { (right, early) };
        Ok((Kind::If { condition, then, otherwise }, TypeId::BOOL))
    }

    fn cast(
        &mut self,
        kind: CastKind,
        value: &Node<'s>,
        target: TypeId,
        side: Side,
        written: Option<&str>,
        span: Span,
    ) -> Typed {
        let value = Box::new(self.infer(value)?);
        let passes = kind == CastKind::Structural && target == TypeId::ANY;
        let label =
            (!passes).then(|| self.cast_label(span, value.ty, target, side, written.map(String::from)));
        Ok((Kind::Cast { kind, source: value.ty, value, label }, target))
    }

    fn array(&mut self, node: &Node<'s>, wanted: Wanted) -> Typed {
        if let Wanted::Type(ty) = wanted
            && let Type::Array(element) = self.program.types[ty]
        {
            let items = node.children.iter().map(|item| self.expression(item, Wanted::Type(element)));
            return Ok((Kind::Sequence(items.collect::<Outcome<_>>()?), ty));
        }
        let items = node.children.iter().map(|item| self.infer(item)).collect::<Outcome<Vec<_>>>()?;
        let element = match items.iter().try_fold(TypeId::NEVER, |element, item| self.join(element, item))? {
            TypeId::NEVER => TypeId::ANY,
            TypeId::NULL => {
                return Err(type_error("the class of these elements is not known", node.span)
                    .help("name it with `as [C]`"));
            }
            element => element,
        };
        let ty = self.program.types.intern(Type::Array(element));
        let depth = self.inferred_depths.get(&element).unwrap_or(&0) + 1;
        limits::check(depth, limits::TYPE_NESTING, "levels of nesting in a type", node.span)?;
        self.inferred_depths.insert(ty, depth);
        Ok((Kind::Sequence(items), ty))
    }

    fn block(&mut self, children: &[Node<'s>], wanted: Wanted) -> Typed {
        let (result, statements) = children.split_last().expect("a block has a result");
        let statements = statements.iter().map(|statement| self.expression(statement, Wanted::Nothing));
        let statements = statements.collect::<Outcome<Vec<_>>>()?;
        let diverges = statements.iter().any(|statement| statement.ty == TypeId::NEVER);
        if diverges && matches!(result.form, Form::Literal(Constant::Unit)) {
            return Ok((
                Kind::Block(statements, Box::new(constant(Constant::Unit, result.span))),
                TypeId::NEVER,
            ));
        }
        let result = self.expression(result, wanted)?;
        let ty = if diverges { TypeId::NEVER } else { result.ty };
        Ok((Kind::Block(statements, Box::new(result)), ty))
    }

    fn conditional(&mut self, node: &Node<'s>, wanted: Wanted) -> Typed {
        let condition = Box::new(self.checked(Primitive::Condition, &node.children[0])?);
        let wanted = if node.children.len() == 3 { wanted } else { Wanted::Nothing };
        let mut arm = |index| match node.children.get(index) {
            Some(arm) if wanted == Wanted::Nothing => self.expression(arm, wanted).map(dropped),
            Some(arm) => self.expression(arm, wanted),
            None => Ok(constant(Constant::Unit, node.span)),
        };
        let then = Box::new(arm(1)?);
        let otherwise = Box::new(arm(2)?);
        let ty = self.type_of_either(&then, &otherwise, wanted)?;
        Ok((Kind::If { condition, then, otherwise }, ty))
    }

    fn type_of_either(&mut self, first: &Expression, second: &Expression, wanted: Wanted) -> Outcome<TypeId> {
        match wanted {
            Wanted::Type(ty) if [first.ty, second.ty] != [TypeId::NEVER; 2] => Ok(ty),
            _ => self.join(first.ty, second),
        }
    }

    fn attempt(&mut self, body: &Node<'s>, caught: Word<'s>, handler: &Node<'s>, wanted: Wanted) -> Typed {
        let block = |checker: &mut Self, block| -> Outcome<_> {
            let block = checker.expression(block, wanted)?;
            Ok(Box::new(if wanted == Wanted::Nothing { dropped(block) } else { block }))
        };
        let body = block(self, body)?;
        self.scoped(|checker| {
            let caught = checker.bind(caught.text, TypeId::ANY);
            let handler = block(checker, handler)?;
            let ty = checker.type_of_either(&body, &handler, wanted)?;
            Ok((Kind::Try { body, caught, handler }, ty))
        })
    }

    fn while_loop(&mut self, condition: &Node<'s>, body: &Node<'s>) -> Typed {
        let endless = matches!(condition.form, Form::Literal(Constant::Bool(true)));
        let outer = self.context.breaks.take();
        let condition = Box::new(self.checked(Primitive::Condition, condition)?);
        self.context.breaks = outer;
        let (body, breaks) = self.loop_body(body)?;
        Ok((Kind::While { condition, body }, if endless && !breaks { TypeId::NEVER } else { TypeId::UNIT }))
    }

    fn for_loop(&mut self, binder: &Binder<'s>, children: &[Node<'s>]) -> Typed {
        let low = Box::new(self.checked(Primitive::Count, &children[0])?);
        let high = Box::new(self.checked(Primitive::Count, &children[1])?);
        let ty = binder.ty.as_ref().map_or(Ok(TypeId::INT), |ty| self.resolve(ty))?;
        if ty != TypeId::INT && ty != TypeId::ANY {
            return Err(type_error("the variable of a `for` is an `int` or `any`", binder.name.span));
        }
        self.scoped(|checker| {
            let variable = checker.bind(binder.name.text, ty);
            Ok((Kind::For { variable, low, high, body: checker.loop_body(&children[2])?.0 }, TypeId::UNIT))
        })
    }

    /// Also says whether the body has a `break`.
    fn loop_body(&mut self, body: &Node<'s>) -> Outcome<(Box<Expression>, bool)> {
        let outer = self.context.breaks.replace(false);
        let body = Box::new(self.expression(body, Wanted::Nothing)?);
        Ok((body, std::mem::replace(&mut self.context.breaks, outer) == Some(true)))
    }

    fn jump(&mut self, kind: Kind, span: Span) -> Typed {
        let breaks =
            self.context.breaks.as_mut().ok_or_else(|| type_error("this is outside a loop's body", span))?;
        *breaks |= matches!(kind, Kind::Break);
        Ok((kind, TypeId::NEVER))
    }

    fn return_value(&mut self, value: &Node<'s>, span: Span) -> Typed {
        let result = self.context.result.ok_or_else(|| type_error("`return` is outside a function", span))?;
        Ok((Kind::Return(Box::new(self.expression(value, Wanted::Type(result))?)), TypeId::NEVER))
    }
}

/// `{ value; }`
fn dropped(value: Expression) -> Expression {
    let Expression { ty, span, .. } = value;
    let kind = Kind::Block(vec![value], Box::new(constant(Constant::Unit, span)));
    Expression { kind, ty: if ty == TypeId::NEVER { ty } else { TypeId::UNIT }, span }
}
