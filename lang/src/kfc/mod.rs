//! Core programs as text (`.kfc`): KafKa in its authors' syntax, extended to the whole core.
//!
//! What [`print`] writes, [`parse`] reads back as a program with the same output and the same error code.

mod checker;
mod lexer;
mod parser;
mod printer;
mod spelling;
mod syntax;
#[cfg(test)]
mod tests;

use crate::{Settings, core};
use kafkavm_bytecode::{Diagnostic, Source};

pub(crate) use checker::Extension;
pub(crate) use printer::print;

type Outcome<T> = Result<T, Box<Diagnostic>>;

pub(crate) fn parse(source: &Source, settings: &Settings) -> Outcome<core::Program> {
    let tokens = lexer::tokenize(&source.text)?;
    checker::check(&parser::parse(&tokens)?, settings)
}
