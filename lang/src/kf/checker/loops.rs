//! Checks loops, and writes `for .. in` out as a counted loop or a `while`.

use super::Checker;
use super::errors::error;
use super::wanted::Want;
use crate::core::VariableId;
use crate::kf::Result;
use crate::kf::checked::{Child, Deferred, Destination, Element, Kind, Node, Protocol};
use crate::kf::syntax::{Expression, Identifier, Kind as Syntax, Literal, Pattern};
use crate::kf::types::{Ty, Type};
use kafkavm_bytecode::{Primitive, Span};

const ITERABLE: Protocol = &[("iter", 0)];
const ITERATOR: Protocol = &[("has_next", 0), ("next", 0)];

/// How a loop gets its items.
enum Walk<'a> {
    Counted { index: VariableId, length: Node<'a> },
    While(Node<'a>),
}

impl<'a> Checker<'a, '_> {
    pub(super) fn while_loop(
        &mut self,
        condition: &Expression<'a>,
        body: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let forever = matches!(condition.kind, Syntax::Literal(Literal::Bool(true)));
        let outer = self.context.frame.broken.take();
        let condition = self.operand(Primitive::Condition, condition);
        self.context.frame.broken = outer;
        let condition = condition?;
        let (body, broken) = self.loop_body(body)?;
        Ok(Node {
            kind: Kind::While(condition, body),
            ty: if forever && !broken { Ty::NEVER } else { Ty::UNIT },
            span,
        })
    }

    /// Also says whether a `break` leaves it.
    fn loop_body(&mut self, body: &Expression<'a>) -> Result<(Child<'a>, bool)> {
        let outer = self.context.frame.broken.replace(false);
        let body = self.child(body, Want::Discard);
        let broken = std::mem::replace(&mut self.context.frame.broken, outer) == Some(true);
        Ok((body?, broken))
    }

    pub(super) fn counted_loop(
        &mut self,
        name: Identifier<'a>,
        [low, high]: [&Expression<'a>; 2],
        body: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let low = self.operand(Primitive::Count, low)?;
        let high = self.operand(Primitive::Count, high)?;
        let depth = self.context.scope.depth();
        let variable = self.bind(name, Ty::INT)?;
        let (body, _) = self.loop_body(body)?;
        self.context.scope.leave(depth);
        Ok(Node { kind: Kind::For { variable, low, high, body }, ty: Ty::UNIT, span })
    }

    pub(super) fn jump(&mut self, kind: Kind<'a>, keyword: &str, span: Span) -> Result<Node<'a>> {
        let Some(broken) = &mut self.context.frame.broken else {
            return Err(error(format!("`{keyword}` outside a loop's body"))
                .mark(span, "no loop of this function is around it"));
        };
        *broken |= matches!(kind, Kind::Break);
        Ok(Node { kind, ty: Ty::NEVER, span })
    }

    pub(super) fn each_item(
        &mut self,
        pattern: &Pattern<'a>,
        items: &Expression<'a>,
        body: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let mut statements = Vec::new();
        let mut source = self.expression(items, Want::Value)?;
        if !matches!(source.kind, Kind::This) {
            source = self.at(items.span).hold(&mut self.variables, &mut statements, "items", source);
        }
        source.span = items.span;
        let (walk, item) = match self.types.element(source.ty) {
            Some(element) => self.walk_array(source, element),
            None if source.ty == Ty::ANY => self.walk_either(source, &mut statements),
            None => self.walk_object(source, &mut statements)?,
        };
        let depth = self.context.scope.depth();
        let mut turn = Vec::new();
        self.unpack(pattern, item, &mut turn)?;
        let (body, _) = self.loop_body(body)?;
        self.context.scope.leave(depth);
        let nodes = self.at(span);
        let body = nodes.child(nodes.block(&turn, *body));
        let kind = match walk {
            Walk::Counted { index, length } => Kind::For {
                variable: index,
                low: nodes.child(nodes.literal(Literal::Int(0))),
                high: nodes.child(length),
                body,
            },
            Walk::While(condition) => Kind::While(nodes.child(condition), body),
        };
        Ok(nodes.block(&statements, nodes.node(kind, Ty::UNIT)))
    }

    fn walk_array(&mut self, array: Node<'a>, element: Ty) -> (Walk<'a>, Node<'a>) {
        let nodes = self.at(array.span);
        let (index, at) = nodes.variable(&mut self.variables, "index", Ty::INT, false);
        let item =
            nodes.node(Kind::Load(Element { array: nodes.child(array), index: nodes.child(at) }), element);
        (Walk::Counted { index, length: nodes.primitive(Primitive::Len, &[array], Ty::INT) }, item)
    }

    fn walk_object(
        &mut self,
        object: Node<'a>,
        statements: &mut Vec<Node<'a>>,
    ) -> Result<(Walk<'a>, Node<'a>)> {
        let span = object.span;
        let iter = self.offered(object.ty, "iter", 0).ok_or_else(|| self.not_iterable(object.ty, span))?;
        let iterator = self.method_call(object, "iter", Some(iter), Vec::new(), span);
        let iterator = self.iterator(iterator, statements);
        let mut step = |method: &'static str| {
            let signature = self.offered(iterator.ty, method, 0);
            let call = self.method_call(iterator, method, signature, Vec::new(), span);
            let is_fit = method == "next" || self.primitive_result(Primitive::Condition, &[call]).is_some();
            match iterator.ty == Ty::ANY || signature.is_some() && is_fit {
                true => Ok(call),
                false => Err(self.not_an_iterator(iterator.ty, span)),
            }
        };
        Ok((Walk::While(step("has_next")?), step("next")?))
    }

    /// Holds what `iter()` gave. If its type does not say that it has the methods, it is tested.
    fn iterator(&mut self, value: Node<'a>, statements: &mut Vec<Node<'a>>) -> Node<'a> {
        let nodes = self.at(value.span);
        let iterator = nodes.hold(&mut self.variables, statements, "iterator", value);
        if iterator.ty == Ty::ANY {
            let refusal = nodes
                .refuse("`iter()` must give an object with `has_next()` and `next()`, and not ", iterator);
            statements.push(nodes.unless(
                nodes.deferred(Deferred::Offers(nodes.child(iterator), ITERATOR), Ty::BOOL),
                refusal,
            ));
        }
        iterator
    }

    /// One loop serves an array and an object, and asks at each turn which it has.
    fn walk_either(&mut self, source: Node<'a>, statements: &mut Vec<Node<'a>>) -> (Walk<'a>, Node<'a>) {
        let nodes = self.at(source.span);
        let int = |value| nodes.literal(Literal::Int(value));
        let is_array = nodes.is(source, self.types.intern(Type::Array(Ty::ANY)));
        let is_array = nodes.hold(&mut self.variables, statements, "is_array", is_array);
        let (counter, index) = nodes.variable(&mut self.variables, "index", Ty::INT, false);
        statements.push(nodes.declare(counter, int(0)));

        let refusal = nodes.refuse("`for` takes an array, or an object with `iter()`, and not ", source);
        let mut opening = vec![
            nodes.unless(nodes.deferred(Deferred::Offers(nodes.child(source), ITERABLE), Ty::BOOL), refusal),
        ];
        let opened = self.iterator(nodes.send(source, "iter", None, &[], Ty::ANY), &mut opening);
        let iterator = nodes.choice(is_array, source, nodes.block(&opening, opened), Ty::ANY);
        let iterator = nodes.hold(&mut self.variables, statements, "iterator", iterator);

        let in_bounds = nodes.primitive(
            Primitive::Less,
            &[index, nodes.primitive(Primitive::Len, &[source], Ty::INT)],
            Ty::BOOL,
        );
        let has_next = nodes.primitive(
            Primitive::Condition,
            &[nodes.send(iterator, "has_next", None, &[], Ty::ANY)],
            Ty::BOOL,
        );
        let mut taking = Vec::new();
        let load = nodes
            .node(Kind::Load(Element { array: nodes.child(source), index: nodes.child(index) }), Ty::ANY);
        let loaded = nodes.hold(&mut self.variables, &mut taking, "item", load);
        let next_index = nodes.convert(
            nodes.primitive(Primitive::Add, &[index, int(1)], Ty::INT),
            Ty::INT,
            Destination::Local,
        );
        taking.push(nodes.node(Kind::SetVariable(counter, nodes.child(next_index)), Ty::INT));
        let item = nodes.choice(
            is_array,
            nodes.block(&taking, loaded),
            nodes.send(iterator, "next", None, &[], Ty::ANY),
            Ty::ANY,
        );
        (Walk::While(nodes.choice(is_array, in_bounds, has_next, Ty::BOOL)), item)
    }
}
