//! Writes out indexing and `len` on an `any`, which call an object's methods.
//!
//! In a program where no class has such a method, they stay the plain operations on arrays, unless it is open.

use super::Writer;
use crate::kf::checked::{Destination, Element, Kind, Node, Protocol};
use crate::kf::nodes::Nodes;
use crate::kf::syntax::{Identifier, Literal};
use crate::kf::types::{Form, Ty};
use kafkavm_bytecode::link::Key;
use kafkavm_bytecode::{Primitive, Span};

/// Whether a variable has a type, where no value has one that is absent.
pub fn test<'a>(nodes: Nodes<'a>, value: Node<'a>, ty: Option<Ty>) -> Node<'a> {
    ty.map_or(nodes.literal(Literal::Bool(false)), |ty| nodes.is(value, ty))
}

impl<'a> Writer<'a, '_> {
    /// The interface with these methods, if some class has them.
    pub(super) fn protocol(&mut self, protocol: Protocol) -> Option<Ty> {
        if let Some(&known) = self.protocols.get(protocol) {
            return known;
        }
        let follower = self.classes.items().iter().filter(|class| !class.interface).find(|class| {
            let has = |wanted| {
                class.signatures.iter().any(|&(name, ty)| (name, self.types.arrow(ty).0.len()) == wanted)
            };
            protocol.iter().copied().all(has)
        });
        let span = follower.map(|class| class.name.span).or(self.is_open.then(Span::default));
        let interface = span.map(|span| {
            let untyped = |&(name, arity)| (name, self.types.function(self.types.anys(arity), Ty::ANY));
            let signatures = protocol.iter().map(untyped).collect();
            let text = self.arena.alloc_str(&format!("With_{}", protocol[0].0));
            let class = self.made_up_class(
                Identifier { text, span },
                Key::of(protocol),
                Form::Structural,
                signatures,
            );
            self.classes[class].ty
        });
        self.protocols.insert(protocol, interface);
        interface
    }

    pub(super) fn dynamic_load(
        &mut self,
        Element { array, index }: Element<'a>,
        nodes: Nodes<'a>,
    ) -> Node<'a> {
        let load = |holder, index| nodes.node(Kind::Load(of_array(nodes, holder, index)), Ty::ANY);
        let Some(interface) = self.protocol(&[("get", 1)]) else { return load(*array, *index) };
        let mut statements = Vec::new();
        let holder = nodes.hold(&mut self.variables, &mut statements, "holder", *array);
        let key = nodes.hold(&mut self.variables, &mut statements, "key", *index);
        let call = nodes.send(holder, "get", None, &[as_any(nodes, key)], Ty::ANY);
        nodes.block(&statements, nodes.choice(nodes.is(holder, interface), call, load(holder, key), Ty::ANY))
    }

    pub(super) fn dynamic_store(
        &mut self,
        Element { array, index }: Element<'a>,
        value: Node<'a>,
        nodes: Nodes<'a>,
    ) -> Node<'a> {
        let store = |holder, index, value| {
            nodes.node(
                Kind::Store {
                    element: of_array(nodes, holder, index),
                    value: nodes.child(value),
                    used: false,
                },
                Ty::ANY,
            )
        };
        let Some(interface) = self.protocol(&[("set", 2)]) else { return store(*array, *index, value) };
        let mut statements = Vec::new();
        let holder = nodes.hold(&mut self.variables, &mut statements, "holder", *array);
        let key = nodes.hold(&mut self.variables, &mut statements, "key", *index);
        // An array's index is checked before the value is evaluated.
        if !matches!(value.kind, Kind::Convert(Node { kind: Kind::Variable(_) | Kind::Literal(_), .. }, _)) {
            let count = self.at(key.span).primitive(
                Primitive::Count,
                &[*of_array(nodes, holder, key).index],
                Ty::INT,
            );
            statements.push(nodes.unless(nodes.is(holder, interface), count));
        }
        let item = nodes.hold_argument(&mut self.variables, &mut statements, value, Ty::ANY);
        let call =
            nodes.block(&[nodes.send(holder, "set", None, &[as_any(nodes, key), item], Ty::ANY)], item);
        nodes.block(
            &statements,
            nodes.choice(nodes.is(holder, interface), call, store(holder, key, item), Ty::ANY),
        )
    }

    pub(super) fn dynamic_length(&mut self, value: Node<'a>, nodes: Nodes<'a>) -> Node<'a> {
        let length = |value| nodes.primitive(Primitive::Len, &[value], Ty::INT);
        let Some(interface) = self.protocol(&[("len", 0)]) else { return length(value) };
        let mut statements = Vec::new();
        let holder = nodes.hold(&mut self.variables, &mut statements, "holder", value);
        let call =
            nodes.primitive(Primitive::Count, &[nodes.send(holder, "len", None, &[], Ty::ANY)], Ty::INT);
        nodes.block(&statements, nodes.choice(nodes.is(holder, interface), call, length(holder), Ty::INT))
    }
}

fn as_any<'a>(nodes: Nodes<'a>, value: Node<'a>) -> Node<'a> {
    Nodes { span: value.span, ..nodes }.convert(value, Ty::ANY, Destination::Stored)
}

/// An index that is no int may suit an object, so it is refused only when it meets an array.
fn of_array<'a>(nodes: Nodes<'a>, array: Node<'a>, index: Node<'a>) -> Element<'a> {
    let index = if index.ty == Ty::INT || index.ty.is_unknown() { index } else { as_any(nodes, index) };
    Element { array: nodes.child(array), index: nodes.child(index) }
}
