//! What a context wants of an expression, and the conversion that gives it that.

use super::Checker;
use crate::kf::Result;
use crate::kf::checked::{Destination, Node};
use crate::kf::convertibility::{Misfit, Refusal};
use crate::kf::syntax::{Annotation, Expression, Kind as Syntax};
use crate::kf::types::{Ty, Type};
use crate::limits;
use kafkavm_bytecode::Span;

/// What an expression's context asks of it.
#[derive(Clone, Copy)]
pub enum Want {
    /// Its value, at its own type.
    Value,
    /// Nothing. Branches need no common type.
    Discard,
    Type(Wanted),
}

#[derive(Clone, Copy)]
pub struct Wanted {
    pub ty: Ty,
    pub destination: Destination,
    /// The annotation that asks for it, to show in an error.
    pub cause: Option<Span>,
}

impl Want {
    pub fn of(ty: Ty, destination: Destination) -> Want {
        Want::Type(Wanted { ty, destination, cause: None })
    }

    pub fn because(self, annotation: Annotation) -> Want {
        match self {
            Want::Type(wanted) => {
                Want::Type(Wanted { cause: annotation.written.map(|ty| ty.span), ..wanted })
            }
            _ => self,
        }
    }

    pub fn ty(self) -> Option<Ty> {
        if let Want::Type(wanted) = self { Some(wanted.ty) } else { None }
    }

    /// Whether the context counts on the value having its static type.
    pub fn relies_on_type(self) -> bool {
        match self {
            Want::Value => true,
            Want::Discard => false,
            Want::Type(wanted) => wanted.ty != Ty::ANY && wanted.destination == Destination::Local,
        }
    }
}

impl<'a> Checker<'a, '_> {
    /// Gives `node`, which was checked from `expression`, the type that is wanted.
    pub(super) fn coerce(
        &mut self,
        expression: &Expression,
        node: Node<'a>,
        wanted: Wanted,
    ) -> Result<Node<'a>> {
        self.require(expression, node.ty, wanted)?;
        if node.ty == Ty::NEVER {
            return Ok(node);
        }
        if wanted.destination == Destination::Result {
            let unchecked = matches!(expression.kind, Syntax::Assign(place, _) if !matches!(place.kind, Syntax::Variable(_)));
            self.context.frame.results.push(if unchecked { Ty::ANY } else { node.ty });
        }
        Ok(self.at(expression.span).convert(node, wanted.ty, wanted.destination))
    }

    /// Fails unless `value`, of type `found`, may be converted.
    pub(super) fn require(&mut self, value: &Expression, found: Ty, wanted: Wanted) -> Result<()> {
        match self.refusal(found, wanted.ty, value.span)? {
            Some(misfit) => Err(self.mismatch(value, found, wanted, misfit)),
            None => Ok(()),
        }
    }

    pub(super) fn converts(&mut self, source: Ty, target: Ty, span: Span) -> Result<bool> {
        Ok(self.refusal(source, target, span)?.is_none())
    }

    /// Why a conversion is not allowed, if it is not: the method to blame, where there is one.
    fn refusal(&mut self, source: Ty, target: Ty, span: Span) -> Result<Option<Option<Misfit<'a>>>> {
        // Across a boundary, an erased class converts to its own written type under either rule.
        if let (Type::Class(own), Type::Class(_)) = (self.types.get(source), self.types.get(target))
            && self.types.family(own).erased
            && self.types.members(source).ancestors.first() == Some(&target)
        {
            return Ok(None);
        }
        let outcome = self.conversions.check(&mut self.types, source, target);
        self.types.within_limits()?;
        match outcome {
            Ok(()) => Ok(None),
            Err(Refusal::Inconsistent(misfit)) => Ok(Some(misfit)),
            Err(Refusal::TooLarge) => {
                Err(limits::exceeded(limits::TYPE_COMPARISONS, "pairs of types to compare", span))
            }
        }
    }

    /// Marks a conversion that is known to be allowed, blaming the value's place.
    pub(super) fn convert(&self, value: Node<'a>, ty: Ty, destination: Destination) -> Node<'a> {
        self.at(value.span).convert(value, ty, destination)
    }

    /// Converts between the written and the erased type of a declaration. That is always allowed.
    pub(super) fn across_boundary(&self, value: Node<'a>, ty: Ty, destination: Destination) -> Node<'a> {
        if value.ty == ty || value.ty == Ty::NEVER { value } else { self.convert(value, ty, destination) }
    }
}
