//! Checks calls of functions, closures, cases and built-ins.

use super::Checker;
use super::errors::wrong_count;
use super::inference::{Application, Scheme};
use super::names::Meaning;
use super::wanted::Want;
use crate::kf::checked::{Destination, Kind, Node};
use crate::kf::syntax::{Declared, Expression, Kind as Syntax};
use crate::kf::types::Ty;
use crate::kf::{Result, library};
use kafkavm_bytecode::{Primitive, Span};

pub const FAIL: &str = "fail";

impl<'a> Checker<'a, '_> {
    pub(super) fn call(
        &mut self,
        callee: &Expression<'a>,
        arguments: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let Syntax::Variable(name) = callee.kind else {
            let function = self.expression(callee, Want::Value)?;
            return self.call_value(function, callee.span, arguments, span);
        };
        match self.meaning(name, callee.span) {
            Some(meaning) => self.call_named(meaning, callee.span, arguments, want, span),
            None => self.built_in(name, callee.span, arguments, span),
        }
    }

    pub(super) fn call_named(
        &mut self,
        meaning: Meaning<'a>,
        name: Span,
        arguments: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        match meaning {
            Meaning::Case(case) => self.case_value(case, Some(arguments), want, span),
            Meaning::Declared(id) if matches!(self.declaration(id).kind, Declared::Function(_)) => {
                let scheme = self.function_scheme(id)?;
                let application = self.apply(&scheme, arguments, want, span)?;
                let mut function = self.function_value(id, application.type_arguments, name)?;
                if let Kind::Convert(erased, _) = function.kind {
                    function.kind = Kind::Crossing(erased);
                }
                Ok(self.function_call(function, Some(function.ty), &application.arguments, span))
            }
            _ => {
                let function = self.named_value(meaning, Want::Value, name)?;
                self.call_value(function, name, arguments, span)
            }
        }
    }

    fn call_value(
        &mut self,
        function: Node<'a>,
        callee: Span,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        if function.ty.is_unknown() {
            let arguments = self.dynamic_arguments(arguments)?;
            return Ok(self.function_call(function, None, &arguments, span));
        }
        if self.types.signature(function.ty).is_none() {
            return Err(self.not_a_function(function.ty, callee));
        }
        let Application { arguments, .. } =
            self.apply(&Scheme::of(function.ty), arguments, Want::Value, span)?;
        Ok(self.function_call(function, Some(function.ty), &arguments, span))
    }

    fn function_call(
        &self,
        function: Node<'a>,
        signature: Option<Ty>,
        arguments: &[Node<'a>],
        span: Span,
    ) -> Node<'a> {
        let nodes = self.at(span);
        let kind = Kind::Call {
            receiver: nodes.child(function),
            method: None,
            signature,
            arguments: nodes.children(arguments),
        };
        nodes.node(kind, self.result_of(signature))
    }

    /// A dynamic call has no signature.
    pub(super) fn result_of(&self, signature: Option<Ty>) -> Ty {
        signature.map_or(Ty::ANY, |signature| self.types.arrow(signature).1)
    }

    pub(super) fn dynamic_arguments(&mut self, arguments: &[Expression<'a>]) -> Result<Vec<Node<'a>>> {
        arguments
            .iter()
            .map(|argument| self.expression(argument, Want::of(Ty::ANY, Destination::Stored)))
            .collect()
    }

    fn built_in(
        &mut self,
        name: &str,
        name_span: Span,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        let intrinsic = || library::intrinsic(name).filter(|_| self.modules.is_library(span.source));
        match (Primitive::built_in(name).or_else(intrinsic), arguments) {
            (Some(primitive), _) => self.primitive(primitive, arguments, span),
            (None, [value]) if name == FAIL => {
                let mut value = self.expression(value, Want::Value)?;
                // Whatever catches it gets it as an `any`.
                if self.program.catches && value.ty != Ty::NEVER {
                    value = self.convert(value, Ty::ANY, Destination::Stored);
                }
                Ok(self.at(span).node(Kind::Fail(self.arena.alloc(value)), Ty::NEVER))
            }
            (None, _) if name == FAIL => Err(wrong_count(1, arguments.len(), span)),
            (None, _) => Err(self.unknown_name(name, name_span)),
        }
    }
}
