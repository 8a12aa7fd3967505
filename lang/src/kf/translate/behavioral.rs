//! The behavioral semantics: a conversion checks what it can at once, and a wrapper enforces the rest.

use super::Translation;
use super::builder::{Builder, Trust, to_any};
use crate::core::Expression;
use crate::kf::checked::Conversion;
use crate::kf::types::Ty;
use kafkavm_bytecode::{CastKind, Mode, TypeId};

pub struct Behavioral;

impl Translation for Behavioral {
    fn trust(&self) -> Trust {
        Trust::Everything
    }

    fn convert(&mut self, builder: &mut Builder, value: Expression, conversion: Conversion) -> Expression {
        let source = builder.made(conversion.source);
        let target = builder.made(conversion.target);
        let has_no_behavior = conversion.source.is_primitive() || conversion.source == Ty::NULL;
        if target == TypeId::ANY && has_no_behavior {
            to_any(value)
        } else if builder.is_subtype(source, target) {
            value
        } else {
            builder.cast(CastKind::Behavioral, value, source, conversion)
        }
    }

    fn mode(&self) -> Mode {
        Mode::Guarded
    }
}
