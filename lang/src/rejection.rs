//! The error that every front end gives.

use kafkavm_bytecode::{Diagnostic, Source};

/// Why a program cannot run, with the sources that the diagnostic's spans point into.
#[derive(Clone, Debug)]
pub struct Rejection {
    pub diagnostic: Box<Diagnostic>,
    pub sources: Vec<Source>,
}

/// Errors that do not follow from each other, in the order of the source.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Errors {
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Vec<Source>,
}
