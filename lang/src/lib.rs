//! Parsers, checkers, the four translations to one typed core, and code generation.
#![forbid(unsafe_code)]

mod braces;
mod codegen;
pub mod core;
mod driver;
mod kf;
mod kfc;
pub mod lambda;
pub mod limits;
mod numbers;
mod settings;
mod source;
pub mod step;
mod units;

pub use driver::{Language, Rejection, compile, compile_on_this_stack, outline, translate, units};
pub use settings::{Convertibility, EraseMode, Granularity, HostFunction, Semantics, Settings};
pub use source::{FileImporter, Importer, NoImports, decode};
pub use units::{Outline, Units};
