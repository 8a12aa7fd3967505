//! What a context wants of an expression, and the conversion that gives it that.

use super::Checker;
use crate::kf::Result;
use crate::kf::checked::{Destination, Kind, Node};
use crate::kf::convertibility::Refusal;
use crate::kf::syntax::{Annotation, Expression};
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
    /// Fails unless `value`, of type `found`, may be converted.
    pub(super) fn require(&mut self, value: &Expression, found: Ty, wanted: Wanted) -> Result<()> {
        // Across a boundary, an erased class converts to its own written type under either rule.
        if let (Type::Class(source), Type::Class(target)) = (self.types.get(found), self.types.get(wanted.ty))
            && self.named_shapes.get(usize::from(source)) == Some(&target)
        {
            return Ok(());
        }
        self.conversions.check(&mut self.types, found, wanted.ty).map_err(|refusal| match refusal {
            Refusal::Inconsistent(misfit) => self.mismatch(value, found, wanted, misfit),
            Refusal::TooLarge => {
                limits::exceeded(limits::TYPE_COMPARISONS, "pairs of types to compare", value.span)
            }
        })
    }

    /// Marks a conversion that is known to be allowed, blaming the value's place.
    pub(super) fn convert(&self, value: Node<'a>, ty: Ty, destination: Destination) -> Node<'a> {
        Node { kind: Kind::Convert(self.arena.alloc(value), destination), ty, span: value.span }
    }
}
