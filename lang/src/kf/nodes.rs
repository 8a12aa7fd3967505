//! Builds the checked trees that no source has, in which forms are written out.

use super::checked::{Child, Children, Deferred, Destination, Function, Kind, Node, Variable};
use super::syntax::{Identifier, Literal, Logic};
use super::types::Ty;
use crate::core::VariableId;
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Primitive, Span, Table};

pub type Variables<'a> = Table<VariableId, Variable<'a>>;

/// Makes nodes that stand at one place.
#[derive(Clone, Copy)]
pub struct Nodes<'a> {
    pub arena: &'a Bump,
    pub span: Span,
}

impl<'a> Nodes<'a> {
    pub fn node(self, kind: Kind<'a>, ty: Ty) -> Node<'a> {
        Node { kind, ty, span: self.span }
    }

    pub fn child(self, node: Node<'a>) -> Child<'a> {
        self.arena.alloc(node)
    }

    pub fn children(self, nodes: &[Node<'a>]) -> Children<'a> {
        self.arena.alloc_slice_copy(nodes)
    }

    pub fn literal(self, literal: Literal<'a>) -> Node<'a> {
        Node::literal(literal, self.span)
    }

    pub fn text(self, text: &str) -> Node<'a> {
        self.literal(Literal::String(self.arena.alloc_slice_copy(text.as_bytes())))
    }

    pub fn deferred(self, deferred: Deferred<'a>, ty: Ty) -> Node<'a> {
        self.node(Kind::Deferred(self.arena.alloc(deferred)), ty)
    }

    pub fn convert(self, value: Node<'a>, ty: Ty, destination: Destination) -> Node<'a> {
        self.node(Kind::Convert(self.child(value), destination), ty)
    }

    pub fn primitive(self, primitive: Primitive, operands: &[Node<'a>], ty: Ty) -> Node<'a> {
        self.node(Kind::Primitive(primitive, self.children(operands)), ty)
    }

    pub fn block(self, statements: &[Node<'a>], result: Node<'a>) -> Node<'a> {
        self.node(Kind::Block(self.children(statements), self.child(result)), result.ty)
    }

    /// A block with no value.
    pub fn statements(self, statements: &[Node<'a>]) -> Node<'a> {
        self.block(statements, self.literal(Literal::Unit))
    }

    pub fn choice(self, condition: Node<'a>, then: Node<'a>, otherwise: Node<'a>, ty: Ty) -> Node<'a> {
        self.node(Kind::If(self.child(condition), self.child(then), self.child(otherwise)), ty)
    }

    pub fn unless(self, condition: Node<'a>, otherwise: Node<'a>) -> Node<'a> {
        self.choice(condition, self.literal(Literal::Unit), self.statements(&[otherwise]), Ty::UNIT)
    }

    pub fn and(self, left: Node<'a>, right: Node<'a>) -> Node<'a> {
        self.node(Kind::Logic(Logic::And, self.child(left), self.child(right)), Ty::BOOL)
    }

    /// With no `signature` the call is dynamic.
    pub fn send(
        self,
        receiver: Node<'a>,
        method: &'a str,
        signature: Option<Ty>,
        arguments: &[Node<'a>],
        ty: Ty,
    ) -> Node<'a> {
        let receiver = self.child(receiver);
        self.node(
            Kind::Call { receiver, method: Some(method), signature, arguments: self.children(arguments) },
            ty,
        )
    }

    pub fn exact(
        self,
        receiver: Node<'a>,
        method: &'a str,
        signature: Ty,
        arguments: &[Node<'a>],
        ty: Ty,
    ) -> Node<'a> {
        self.node(
            Kind::Exact {
                receiver: self.child(receiver),
                method,
                signature,
                arguments: self.children(arguments),
            },
            ty,
        )
    }

    pub fn is(self, value: Node<'a>, ty: Ty) -> Node<'a> {
        self.node(Kind::Is(self.child(value), ty), Ty::BOOL)
    }

    pub fn narrow(self, value: Node<'a>, ty: Ty) -> Node<'a> {
        self.node(Kind::Narrow(self.child(value)), ty)
    }

    /// Fails with `operand`, and a message that ends by describing `value`.
    pub fn refuse(self, message: &str, value: Node<'a>) -> Node<'a> {
        let described = self.primitive(Primitive::Describe, &[value], Ty::STRING);
        let message = self.primitive(Primitive::Add, &[self.text(message), described], Ty::STRING);
        let raise = self.primitive(Primitive::Raise, &[self.text(Code::Operand.name()), message], Ty::UNIT);
        self.node(Kind::Fail(self.child(raise)), Ty::NEVER)
    }

    /// A variable that no name reaches, and a use of it.
    pub fn variable(
        self,
        variables: &mut Variables<'a>,
        name: &'a str,
        ty: Ty,
        in_transit: bool,
    ) -> (VariableId, Node<'a>) {
        let variable =
            variables.push(Variable { name: Identifier { text: name, span: self.span }, ty, in_transit });
        (variable, self.node(Kind::Variable(variable), ty))
    }

    /// Parameters of these types, which only pass their arguments on, and a use of each.
    pub fn parameters(self, variables: &mut Variables<'a>, types: &[Ty]) -> (Vec<VariableId>, Vec<Node<'a>>) {
        types.iter().map(|&ty| self.variable(variables, "argument", ty, true)).unzip()
    }

    pub fn declare(self, variable: VariableId, value: Node<'a>) -> Node<'a> {
        self.node(Kind::Let(variable, self.child(value)), Ty::UNIT)
    }

    /// Adds a `let` of `value` to `statements`, and gives a use of it that stands where the value did.
    pub fn hold(
        self,
        variables: &mut Variables<'a>,
        statements: &mut Vec<Node<'a>>,
        name: &'a str,
        value: Node<'a>,
    ) -> Node<'a> {
        let (variable, used) = self.variable(variables, name, value.ty.inhabited(), false);
        statements.push(self.declare(variable, value));
        Node { span: value.span, ..used }
    }

    /// As [`Nodes::hold`], for an argument that has been converted to `ty`.
    pub fn hold_argument(
        self,
        variables: &mut Variables<'a>,
        statements: &mut Vec<Node<'a>>,
        value: Node<'a>,
        ty: Ty,
    ) -> Node<'a> {
        let (variable, used) = self.variable(variables, "argument", ty, true);
        statements.push(self.declare(variable, value));
        Node { span: value.span, ..used }
    }

    /// A function that traces leave out, and whose result nothing has checked.
    pub fn function(self, name: &'a str, ty: Ty, parameters: &[VariableId], body: Node<'a>) -> Function<'a> {
        let parameters = self.arena.alloc_slice_copy(parameters);
        Function {
            name,
            span: self.span,
            ty,
            parameters,
            body,
            results: &[Ty::ANY],
            synthetic: true,
            exported: false,
        }
    }
}
