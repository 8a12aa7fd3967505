//! The optional semantics: types are checked, and then forgotten. Every call is dynamic.

use super::Translation;
use super::builder::{Builder, Trust, to_any};
use crate::core::Expression;
use crate::kf::checked::Conversion;

pub struct Optional;

impl Translation for Optional {
    fn trust(&self) -> Trust {
        Trust::Nothing
    }

    fn convert(&mut self, _: &mut Builder, value: Expression, _: Conversion) -> Expression {
        to_any(value)
    }
}
