//! What the VM shares with the front ends: settings, importers and the syntax of types.
//!
//! It lies below both, so that a VM which only loads bytecode needs no front end.
#![forbid(unsafe_code)]

mod importer;
mod language;
pub mod lexer;
pub mod limits;
mod settings;
pub mod type_syntax;

pub use importer::{FileImporter, Importer, NoImports};
pub use language::Language;
pub use settings::{
    Convertibility, EraseMode, HostClass, HostFunction, HostProperty, Semantics, Settings, Subtyping,
};
