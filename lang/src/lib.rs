//! Parsers, checkers, the four translations to one typed core, and code generation.
#![forbid(unsafe_code)]

pub mod core;
mod settings;

pub use settings::{Convertibility, EraseMode, Granularity, HostFunction, Semantics, Settings};
