//! Checks calls of methods.

use super::errors::error;
use super::inference::{Application, Scheme};
use super::wanted::Want;
use super::{Checker, Reading};
use crate::kf::checked::{Deferred, Destination, Kind, MethodCall, Node};
use crate::kf::syntax::{Expression, Identifier};
use crate::kf::types::{Ty, Type};
use crate::kf::{Result, library};
use kafkavm_bytecode::Span;

impl<'a> Checker<'a, '_> {
    pub(super) fn send(
        &mut self,
        receiver: &Expression<'a>,
        name: Identifier<'a>,
        written: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        if let Some(meaning) = self.qualified(receiver, name)? {
            return self.call_named(meaning, receiver.span.to(name.span), written, want, span);
        }
        let receiver = self.expression(receiver, Want::Value)?;
        if receiver.ty.is_unknown() {
            let arguments = self.dynamic_arguments(written)?;
            return Ok(self.method_call(receiver, name.text, None, arguments, span));
        }
        if self.modules.is_library(span.source) && library::is_private(name.text) {
            let owner = self.private_owner(receiver.ty, name.text);
            return self.call_without_override(owner, name, written, want, span);
        }
        let method = self.types.members(receiver.ty).methods.get(name.text).copied();
        let method = method.ok_or_else(|| self.unknown_method(&receiver, name))?;
        // Only a class has the instances of its generic methods.
        let is_class = matches!(self.types.get(receiver.ty), Type::Class(_))
            && self.types.declaration(receiver.ty).is_some_and(|id| !self.class(id).interface);
        let scheme = match self.declared_method(method.owner, name.text) {
            Some(declared) if is_class && !declared.type_parameters.is_empty() => {
                self.method_scheme(method.owner, name.text)?
            }
            Some(declared) => Scheme::of(method.signature).declared_by(&declared.function),
            None => Scheme::of(method.signature),
        };
        let application = self.apply(&scheme, written, want, span)?;
        if application.type_arguments.is_empty() {
            return Ok(self.method_call(
                receiver,
                name.text,
                Some(method.signature),
                application.arguments,
                span,
            ));
        }
        let nodes = self.at(span);
        let call = self.planned_call(name.text, application);
        let deferred = match receiver.kind {
            Kind::This => Deferred::OnThis { owner: None, call },
            _ => Deferred::GenericCall { receiver: nodes.child(receiver), plain: method.signature, call },
        };
        Ok(nodes.deferred(deferred, self.result_of(Some(call.signature))))
    }

    pub(super) fn super_call(
        &mut self,
        name: Identifier<'a>,
        written: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let this = self.context.this.ok_or_else(|| {
            error("`super` outside a method").at(span).help("only methods have `this` and `super`")
        })?;
        let parent =
            self.types.members(this).parent.expect("`super` is a keyword only in a class that extends one");
        let method = self.types.members(parent).methods.get(name.text).copied();
        let method =
            method.ok_or_else(|| self.unknown_method(&self.at(span).node(Kind::This, parent), name))?;
        self.call_without_override(method.owner, name, written, want, span)
    }

    fn private_owner(&mut self, class: Ty, name: &str) -> Ty {
        let lineage = [&[class][..], &self.types.members(class).ancestors].concat();
        lineage
            .into_iter()
            .find(|&owner| self.declared_method(owner, name).is_some())
            .expect("the library is right")
    }

    fn call_without_override(
        &mut self,
        owner: Ty,
        name: Identifier<'a>,
        written: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let scheme = self.method_scheme(owner, name.text)?;
        let application = self.apply(&scheme, written, want, span)?;
        let call = self.planned_call(name.text, application);
        Ok(self
            .at(span)
            .deferred(Deferred::OnThis { owner: Some(owner), call }, self.result_of(Some(call.signature))))
    }

    /// A method as its class declares it, with its own type parameters still open.
    fn method_scheme(&mut self, owner: Ty, name: &str) -> Result<Scheme<'a>> {
        let shape = self.types.shape(owner).expect("an owner is a class");
        let class = self.types.declaration(owner).expect("an owner is declared");
        let declared = self.declared_method(owner, name).expect("the owner declares it");
        let reading = if self.types.family_of(shape) == self.families[&class].own {
            Reading::Erased
        } else {
            Reading::Written
        };
        let inferred = self.types.parameters(declared.type_parameters);
        let signature = self.method_type(class, declared, inferred, reading)?;
        let given = (self.types.family(shape).parameters, self.types.arguments(shape));
        Ok(Scheme { inferred, given, ..Scheme::of(signature).declared_by(&declared.function) })
    }

    fn planned_call(
        &self,
        method: &'a str,
        Application { type_arguments, signature, arguments }: Application<'a>,
    ) -> MethodCall<'a> {
        MethodCall { method, type_arguments, signature, arguments: self.arena.alloc_slice_copy(&arguments) }
    }

    /// The signature of a method that a form calls, if the type has one of that arity.
    pub(super) fn offered(&mut self, ty: Ty, name: &str, arity: usize) -> Option<Ty> {
        self.types.shape(ty)?;
        let signature = self.types.members(ty).methods.get(name)?.signature;
        (self.types.arrow(signature).0.len() == arity).then_some(signature)
    }

    /// A call whose arguments have been converted. With no `signature` it is dynamic.
    pub(super) fn method_call(
        &self,
        receiver: Node<'a>,
        method: &'a str,
        signature: Option<Ty>,
        mut arguments: Vec<Node<'a>>,
        span: Span,
    ) -> Node<'a> {
        let nodes = self.at(span);
        let ty = self.result_of(signature);
        match (receiver.kind, signature) {
            (Kind::This, Some(signature)) => {
                let call =
                    self.planned_call(method, Application { type_arguments: &[], signature, arguments });
                nodes.deferred(Deferred::OnThis { owner: None, call }, ty)
            }
            // A like type promises nothing at run time, so the call is dynamic and its result is converted.
            _ if matches!(self.types.get(receiver.ty), Type::Like(_)) => {
                for argument in arguments.iter_mut().filter(|argument| argument.ty != Ty::NEVER) {
                    *argument = self.convert(*argument, Ty::ANY, Destination::Stored);
                }
                nodes.convert(nodes.send(receiver, method, None, &arguments, Ty::ANY), ty, Destination::Local)
            }
            _ => nodes.send(receiver, method, signature, &arguments, ty),
        }
    }
}
