//! Copies methods into classes, and writes out the calls that depend on which class has the code.
//!
//! What is no part of a class's type is a *hidden* method of it: an instance of a generic method, a method that
//! `super` reaches, or a private one of the library.

use super::copy::Instance;
use super::{Task, Writer};
use crate::core::ClassId;
use crate::kf::checked::{Destination, Function, Kind, MethodCall, Node};
use crate::kf::checker::Template;
use crate::kf::nodes::Nodes;
use crate::kf::syntax::{DeclarationId, Identifier};
use crate::kf::types::{Form, Substitution, Ty};
use kafkavm_bytecode::Span;
use kafkavm_bytecode::link::Key;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct HiddenMethod<'a> {
    /// The class whose own method it is. With none, each class has its override.
    pub of: Option<DeclarationId>,
    pub method: &'a str,
    pub type_arguments: &'a [Ty],
}

/// An instance of a generic method that is called on something other than `this`, and its signature there.
pub type GenericUse<'a> = (HiddenMethod<'a>, Ty);

impl<'a, 'p> Writer<'a, 'p> {
    pub(super) fn define_methods(&mut self, class: ClassId) {
        for &(name, method) in &self.types.members(self.classes[class].ty).methods.items {
            let count = self.template(method.owner, name.text).type_parameters.len();
            let function = self.method(class, method.owner, name.text, self.types.anys(count));
            self.classes[class].methods.push(function);
            if count > 0 {
                let (classes, uses) = self.generic_methods.entry(name.text).or_default();
                classes.push(class);
                uses.clone().into_iter().for_each(|wanted| self.offer(class, wanted));
            }
        }
    }

    fn template(&self, owner: Ty, method: &'a str) -> &'p Template<'a> {
        &self.code.bodies[&(self.types.declaration(owner).expect("an owner is declared"), method)]
    }

    fn method_bindings(&self, owner: Ty, method: &'a str, type_arguments: &[Ty]) -> Substitution {
        self.types.bindings(owner).with(self.template(owner, method).type_parameters, type_arguments)
    }

    fn method_signature(&mut self, owner: Ty, method: &'a str, type_arguments: &[Ty]) -> Ty {
        let mut bindings = self.method_bindings(owner, method, type_arguments);
        self.types.substitute(self.template(owner, method).function.ty, &mut bindings)
    }

    /// A copy for `class` of a method that `owner` declares.
    pub(super) fn method(
        &mut self,
        class: ClassId,
        owner: Ty,
        method: &'a str,
        type_arguments: &[Ty],
    ) -> Function<'a> {
        let function = &self.template(owner, method).function;
        let is_generic = self.types.shape(owner).is_some_and(|shape| !self.types.arguments(shape).is_empty());
        let is_extra = owner != self.classes[class].ty || is_generic || !type_arguments.is_empty();
        let bindings = self.method_bindings(owner, method, type_arguments);
        self.copy_function(function, &mut Instance { bindings, this: Some(class), is_extra })
    }

    /// It is the same in every class, and no source can spell it.
    fn hidden_name(&mut self, hidden: HiddenMethod<'a>) -> &'a str {
        if let Some(known) = self.hidden_names.get(&hidden) {
            return known;
        }
        let mut name = hidden.method.to_owned();
        if let Some(class) = hidden.of {
            name = format!("{}.{name}", self.program.declarations[class].name.text);
        }
        if !hidden.type_arguments.is_empty() {
            name += &format!(
                "<{}>",
                hidden.type_arguments.iter().map(|&ty| self.types.show(ty)).collect::<Vec<_>>().join(", ")
            );
        }
        let name = self.arena.alloc_str(&self.namer.fresh(name));
        self.hidden_names.entry(hidden).or_insert(name)
    }

    /// Gives `class` a hidden method, and gives its name and signature.
    fn hidden_method(&mut self, class: ClassId, owner: Ty, hidden: HiddenMethod<'a>) -> (&'a str, Ty) {
        let name = self.hidden_name(hidden);
        if let Some(&signature) = self.hidden_signatures.get(&(class, name)) {
            return (name, signature);
        }
        self.types.admit(hidden.type_arguments, self.template(owner, hidden.method).function.span);
        let signature = self.method_signature(owner, hidden.method, hidden.type_arguments);
        self.hidden_signatures.insert((class, name), signature);
        self.tasks.push_back(Task::Hidden(class, name, owner, hidden));
        (name, self.reach(signature))
    }

    pub(super) fn call_on_this(
        &mut self,
        class: ClassId,
        owner: Option<Ty>,
        call: MethodCall<'a>,
        nodes: Nodes<'a>,
    ) -> Node<'a> {
        let MethodCall { method, type_arguments, signature, arguments } = call;
        let this = nodes.node(Kind::This, self.classes[class].ty);
        let hidden = HiddenMethod {
            of: owner.and_then(|owner| self.types.declaration(owner)),
            method,
            type_arguments,
        };
        if let Some(owner) = owner {
            let (name, own) = self.hidden_method(class, owner, hidden);
            return self.converting(own, signature, arguments, nodes.span, |arguments, ty| {
                nodes.exact(this, name, own, arguments, ty)
            });
        }
        let methods = &self.types.members(this.ty).methods;
        let (declared, real) = methods.items[methods.position(method).expect("a class has what it inherits")];
        if type_arguments.iter().all(|&ty| ty == Ty::ANY) {
            let own = real.signature;
            return self.converting(own, signature, arguments, declared.span, |arguments, ty| {
                nodes.send(this, method, Some(own), arguments, ty)
            });
        }
        let (name, own) = self.hidden_method(class, real.owner, hidden);
        self.converting(own, signature, arguments, declared.span, |arguments, ty| {
            nodes.exact(this, name, own, arguments, ty)
        })
    }

    /// Makes a call at the signature `own` of an override, for a caller that sees `seen`. Conversions blame `declared`.
    pub(super) fn converting(
        &self,
        own: Ty,
        seen: Ty,
        arguments: &[Node<'a>],
        declared: Span,
        call: impl FnOnce(&[Node<'a>], Ty) -> Node<'a>,
    ) -> Node<'a> {
        let (parameters, result) = self.types.arrow(own);
        let (_, wanted) = self.types.arrow(seen);
        let nodes = self.at(declared);
        let convert = |value: Node<'a>, ty, destination| {
            if value.ty == ty || value.ty == Ty::NEVER {
                value
            } else {
                nodes.convert(value, ty, destination)
            }
        };
        if own == seen {
            return call(arguments, result);
        }
        let arguments: Vec<_> = arguments
            .iter()
            .zip(parameters)
            .map(|(&value, &ty)| convert(value, ty, Destination::Override))
            .collect();
        convert(call(&arguments, result), wanted, Destination::Local)
    }

    /// The receiver's type is structural, so its class may not have the instance. Then the one for `any` serves.
    pub(super) fn generic_call(
        &mut self,
        receiver: Node<'a>,
        plain: Ty,
        call: MethodCall<'a>,
        nodes: Nodes<'a>,
    ) -> Node<'a> {
        let MethodCall { method, type_arguments, signature, arguments } = call;
        let (parameters, result) = self.types.arrow(signature);
        if signature == plain && type_arguments.iter().all(|&ty| ty == Ty::ANY) {
            return nodes.send(receiver, method, Some(plain), arguments, result);
        }
        let hidden = HiddenMethod { of: None, method, type_arguments };
        let interface = self.generic_interface((hidden, signature), nodes.span);
        let mut statements = Vec::new();
        let receiver = nodes.hold(&mut self.variables, &mut statements, "receiver", receiver);
        let hold = |(&value, &ty)| nodes.hold_argument(&mut self.variables, &mut statements, value, ty);
        let arguments: Vec<Node> = arguments.iter().zip(parameters).map(hold).collect();
        let direct = nodes.exact(
            nodes.narrow(receiver, interface),
            self.hidden_name(hidden),
            signature,
            &arguments,
            result,
        );

        let (plain_parameters, plain_result) = self.types.arrow(plain);
        let loosen =
            |(&value, &ty): (&Node<'a>, &Ty)| self.at(value.span).convert(value, ty, Destination::Stored);
        let loosened: Vec<Node> = arguments.iter().zip(plain_parameters).map(loosen).collect();
        let indirect = nodes.convert(
            nodes.send(receiver, method, Some(plain), &loosened, plain_result),
            result,
            Destination::Local,
        );
        nodes.block(&statements, nodes.choice(nodes.is(receiver, interface), direct, indirect, result))
    }

    fn generic_interface(&mut self, wanted @ (hidden, signature): GenericUse<'a>, span: Span) -> Ty {
        if let Some(&known) = self.generic_uses.get(&wanted) {
            return known;
        }
        let text = self.hidden_name(hidden);
        let key = Key::of((hidden.method, self.key_of_all(&[hidden.type_arguments, &[signature]].concat())));
        let interface =
            self.made_up_class(Identifier { text, span }, key, Form::Nominal, vec![(text, signature)]);
        let interface = self.classes[interface].ty;
        self.generic_uses.insert(wanted, interface);
        let (classes, uses) = self.generic_methods.entry(hidden.method).or_default();
        uses.push(wanted);
        classes.clone().into_iter().for_each(|class| self.offer(class, wanted));
        interface
    }

    /// Lets a class answer a call of a generic method directly, if its instance has just that signature.
    fn offer(&mut self, class: ClassId, wanted @ (hidden, signature): GenericUse<'a>) {
        self.growth += 1;
        let owner = self
            .types
            .members(self.classes[class].ty)
            .methods
            .get(hidden.method)
            .expect("it is listed for that")
            .owner;
        if self.template(owner, hidden.method).type_parameters.len() == hidden.type_arguments.len()
            && self.method_signature(owner, hidden.method, hidden.type_arguments) == signature
        {
            self.hidden_method(class, owner, hidden);
            self.classes[class].admits.push(self.generic_uses[&wanted]);
        }
    }
}
