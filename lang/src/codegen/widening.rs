//! Keeps the steps of subtyping that the verifier needs. A value usually goes straight to a register of any type
//! above its own, but subtyping is not transitive through a nominal type.

use super::control::Destination;
use super::emitter::Emitter;
use crate::core::{Expression, Kind};
use kafkavm_bytecode::{Register, Span, TypeId};

impl Emitter<'_, '_> {
    /// A register with the same value, which can be used wherever a `ty` can.
    pub fn widened(&mut self, from: Register, ty: TypeId, span: Span) -> Register {
        let types = &self.generator.program.types;
        let own = types.public(self.type_of(from));
        if !types.has_nominal_types() || own == ty || !own.admits_wrappers() {
            return from;
        }
        let to = self.allocate(ty);
        self.copy(to, from, span);
        to
    }

    /// Whether a block's or a branch's result only fits the destination by way of the type of the whole.
    pub fn needs_own_type(&mut self, expression: &Expression, destination: Destination) -> bool {
        let results = match &expression.kind {
            _ if !self.generator.program.types.has_nominal_types() || !expression.ty.admits_wrappers() => {
                return false;
            }
            Kind::Block(_, result) => [result, result],
            Kind::If { then, otherwise, .. } => [then, otherwise],
            Kind::Try { body, handler, .. } => [body, handler],
            _ => return false,
        };
        let wanted = match destination {
            Destination::Nowhere => return false,
            Destination::Register(to) => self.type_of(to),
            Destination::Return { first_waiting } => {
                self.waiting[first_waiting..].last().map_or(self.result, |cast| cast.source)
            }
        };
        let generator = &mut *self.generator;
        wanted != expression.ty
            && !results
                .iter()
                .all(|result| generator.subtyping.holds(&generator.program.types, result.ty, wanted))
    }
}
