//! Semantics by name, and all that it takes to define one.
//!
//! A semantics implements [`Translation`], and is [registered](register) under a name, which
//! [`Settings::semantics_name`](crate::Settings::semantics_name) and `--semantics` then take.
//!
//! ```
//! use kafkavm_lang::semantics::{self, Builder, Conversion, Translation, Trust, Value};
//! use kafkavm_lang::{Language, NoImports, Settings};
//!
//! /// Checks the shape of a value as it leaves `any`, and nothing else.
//! struct Doorman;
//!
//! impl Translation for Doorman {
//!     fn trust(&self) -> Trust {
//!         Trust::Nothing
//!     }
//!
//!     fn convert(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value {
//!         if conversion.source().is_any() { builder.structural_cast(value, conversion) } else { value }
//!     }
//! }
//!
//! semantics::register("doorman", || Doorman).unwrap();
//! let mut settings = Settings::default();
//! settings.choose_semantics("doorman");
//! let source = b"fn half(x): int { x }";
//! let core = kafkavm_lang::translate(Language::Kf, "half.kf", source, &settings, &mut NoImports).unwrap();
//! assert!(core.contains("<int> x"));
//! ```

mod faults;
mod registry;

pub use crate::kf::translate::{
    Builder, Conversion, Destination, Origin, Read, Shape, Translation, Trust, Type, Value,
};
pub use faults::claim_panic;
pub(crate) use faults::{catching_panics, ill_typed, panicked};
pub use kafkavm_bytecode::{Discipline, Mode};
pub(crate) use registry::{Entry, chosen};
pub use registry::{NameError, check_name, fits_lambda_calculus, is_built_in, names, register};
