//! The optional semantics: types are checked, and then forgotten. Every call is dynamic.

use crate::semantics::{Builder, Conversion, Translation, Trust, Value};

pub struct Optional;

impl Translation for Optional {
    fn trust(&self) -> Trust {
        Trust::Nothing
    }

    fn convert(&mut self, builder: &mut Builder, value: Value, _: Conversion) -> Value {
        builder.as_any(value)
    }
}
