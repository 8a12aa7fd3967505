//! Checks operators and built-in functions, which take no conversions.

use super::Checker;
use super::errors::error;
use super::wanted::Want;
use crate::kf::Result;
use crate::kf::checked::{self, Child, Deferred, Node};
use crate::kf::syntax::Expression;
use crate::kf::types::{Ty, Type};
use kafkavm_bytecode::{Kind, Primitive, Span};

impl<'a> Checker<'a, '_> {
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        written: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        let arena = self.arena;
        let operands = &*arena
            .alloc_slice_try_fill_iter(written.iter().map(|operand| self.expression(operand, Want::Value)))?;
        let nodes = self.at(span);
        match (primitive, operands) {
            (Primitive::Len, &[value]) if self.may_be_an_object(value) => {
                return Ok(nodes.deferred(Deferred::Length(nodes.child(value)), Ty::INT));
            }
            (Primitive::Len, &[value]) if let Some(signature) = self.offered(value.ty, "len", 0) => {
                let length = self.method_call(value, "len", Some(signature), Vec::new(), span);
                if self.primitive_result(Primitive::Count, &[length]).is_none() {
                    let message = format!(
                        "`len` of {} gives {}",
                        self.types.show(value.ty),
                        self.types.show(length.ty)
                    );
                    return Err(error(message).at(span).help("a length is an int"));
                }
                return Ok(nodes.primitive(Primitive::Count, &[length], Ty::INT));
            }
            _ => {}
        }
        let ty = self
            .primitive_result(primitive, operands)
            .ok_or_else(|| self.bad_operands(primitive, written, operands, span))?;
        Ok(nodes.node(checked::Kind::Primitive(primitive, operands), ty))
    }

    /// Whether indexing a value, or taking its length, may turn out to call a method. The library calls those by name.
    pub(super) fn may_be_an_object(&self, value: Node) -> bool {
        value.ty.is_unknown() && !self.modules.is_library(value.span.source)
    }

    /// The one type that the result can have, else `any`; or nothing, if the operands cannot fit.
    pub(super) fn primitive_result(&mut self, primitive: Primitive, operands: &[Node]) -> Option<Ty> {
        if let (Primitive::Equal | Primitive::NotEqual, [left, right]) = (primitive, operands)
            && left.ty != right.ty
            && left.ty.is_primitive()
            && right.ty.is_primitive()
        {
            return None;
        }
        let kinds = operands.iter().map(|operand| self.types.kind(operand.ty));
        let mut results = primitive.overloads().iter().filter(|overload| overload.admits_each(kinds.clone()));
        let first = results.next()?.result;
        Some(match first {
            _ if results.any(|other| other.result != first) => Ty::ANY,
            Kind::Int => Ty::INT,
            Kind::Float => Ty::FLOAT,
            Kind::Bool => Ty::BOOL,
            Kind::String => Ty::STRING,
            Kind::Array => self.types.intern(Type::Array(Ty::STRING)),
            _ => Ty::UNIT,
        })
    }

    /// A condition or a count. It takes no cast: `check` looks at it when the program runs.
    pub(super) fn operand(&mut self, check: Primitive, written: &Expression<'a>) -> Result<Child<'a>> {
        let operand = self.child(written, Want::Value)?;
        match self.primitive_result(check, std::slice::from_ref(operand)) {
            Some(_) => Ok(operand),
            None => Err(self.bad_operand(check, written, operand.ty)),
        }
    }
}
