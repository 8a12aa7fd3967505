//! Calls a semantics' hooks, and checks what a user's semantics gives back.

use super::Walk;
use super::interface::{Conversion, Origin, Read, Value};
use crate::core::{self, Expression, Kind};
use crate::kf::checked::{self, Destination};
use crate::kf::types::Ty;
use crate::limits;
use kafkavm_bytecode::{Diagnostic, Span, TypeId, notation};
use std::sync::atomic::{AtomicU64, Ordering};

/// Numbers the calls of hooks in the whole process, since a value could be kept from one program to the next.
static TURNS: AtomicU64 = AtomicU64::new(0);

impl Walk<'_> {
    pub(super) fn convert(&mut self, value: Expression, conversion: checked::Conversion) -> Expression {
        let value = self.lend(value, conversion.span);
        let converted = self.translation.convert(&mut self.builder, value, Conversion(conversion));
        let wanted = match conversion.destination {
            Destination::Local | Destination::Ascription => self.builder.local(conversion.target),
            Destination::Stored | Destination::Override | Destination::Result => {
                self.builder.stored(conversion.target)
            }
        };
        self.accept(converted, wanted, "convert")
    }

    pub(super) fn read(&mut self, value: Expression, ty: Ty, origin: Origin) -> Expression {
        let span = value.span;
        let value = self.lend(value, span);
        let read = self.translation.read(&mut self.builder, value, Read { ty, origin, span });
        let wanted = self.builder.local(ty);
        self.accept(read, wanted, "read")
    }

    fn lend(&mut self, expression: Expression, place: Span) -> Value {
        self.builder.place = place;
        if !self.builder.is_built_in {
            self.builder.turn = TURNS.fetch_add(1, Ordering::Relaxed);
        }
        Value { expression, turn: self.builder.turn, steps: 0 }
    }

    fn accept(&mut self, value: Value, wanted: TypeId, hook: &str) -> Expression {
        let builder = &mut self.builder;
        let value = builder.claim(value);
        if builder.is_built_in {
            value
        } else if wanted == TypeId::ANY {
            builder.tag(value)
        } else if builder.is_subtype(value.ty, wanted) {
            value
        } else {
            let (found, wanted) = notation::contrast(&builder.types, value.ty, wanted);
            builder.refuse(&format!("`{hook}` gave `{found}`, where it trusts that there is `{wanted}`"))
        }
    }
}

/// Later passes recurse, and have the stack for about what the built-in semantics add to the deepest program.
pub(super) fn check_depth(program: &core::Program) -> Result<(), Box<Diagnostic>> {
    const DEEPEST: usize = 3 * limits::NESTING;
    let methods =
        program.classes.items().iter().flat_map(|class| class.methods.iter().chain(&class.adapters));
    let bodies = methods.chain(program.functions.items()).map(|function| &function.body);
    let mut pending: Vec<_> = bodies.chain([&program.main]).map(|body| (body, 1)).collect();
    while let Some((expression, depth)) = pending.pop() {
        limits::check(depth, DEEPEST, "levels of nesting in a translation", expression.span)?;
        pending.extend(expression.operands().map(|operand| (operand, depth + 1)));
        if let Kind::Lambda(closure) = &expression.kind {
            pending.push((&closure.body, depth + 1));
        }
    }
    Ok(())
}
