//! The behavioral semantics: a conversion checks what it can at once, and a wrapper enforces the rest.
//!
//! Monotonic and forgetful put their casts in the same places. They differ in what a cast does when it runs.

use crate::semantics::{Builder, Conversion, Discipline, Mode, Translation, Trust, Value};

pub struct Behavioral(pub Discipline);

impl Translation for Behavioral {
    fn trust(&self) -> Trust {
        Trust::Everything
    }

    fn convert(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value {
        builder.behavioral_cast(value, conversion)
    }

    fn mode(&self) -> Mode {
        Mode::Guarded
    }

    fn discipline(&self) -> Discipline {
        self.0
    }
}
