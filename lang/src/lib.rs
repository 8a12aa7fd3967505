//! Parsers, checkers, the translations to one typed core, and code generation.
#![forbid(unsafe_code)]

mod braces;
mod codegen;
pub mod core;
mod driver;
mod kf;
mod kfc;
pub mod lambda;
mod large_stack;
pub mod limits;
mod numbers;
mod rejection;
pub mod semantics;
#[doc(hidden)]
pub mod session;
mod source;
pub mod step;
mod unit_map;
mod units;

pub use driver::{compile, compile_on_this_stack, errors, outline, outline_with, translate, units};
pub use kafkavm_common::{
    Convertibility, EraseMode, FileImporter, HostClass, HostFunction, HostProperty, Importer, Language,
    NoImports, Semantics, Settings, Subtyping,
};
pub use rejection::{Errors, Rejection};
pub use source::decode;
pub use unit_map::UnitMap;
pub use units::{Granularity, Outline, Units};
