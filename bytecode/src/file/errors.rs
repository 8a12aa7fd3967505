//! The ways in which a file can be unreadable.

use crate::{Code, Diagnostic};

pub(super) type Decoded<T> = Result<T, Box<Diagnostic>>;

pub(super) fn error(message: impl Into<String>) -> Box<Diagnostic> {
    Diagnostic::new(Code::Bytecode, message)
}

pub(super) fn truncated(how: &str) -> Box<Diagnostic> {
    error(format!("the bytecode file is truncated: {how}")).help("compile the source again")
}

pub(super) fn damaged(how: &str) -> Box<Diagnostic> {
    error(format!("the bytecode file is damaged: {how}")).help("compile the source again")
}

pub(super) fn too_new(how: &str) -> Box<Diagnostic> {
    error(format!("the bytecode file is too new: {how}"))
        .help("use a newer kafkavm, or compile the source again with this one")
}
