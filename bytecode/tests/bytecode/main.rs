//! Tests of the verifier, subtyping, liveness and the file format, mostly on programs compiled from core text.

mod file;
mod liveness;
mod subtyping;
mod verifier;

use kafkavm_bytecode::Program;
use kafkavm_lang::{Language, NoImports, Settings};

fn compile(text: &str) -> Program {
    kafkavm_lang::compile(Language::Core, "test.kfc", text.as_bytes(), &Settings::default(), &mut NoImports)
        .unwrap_or_else(|rejection| panic!("{:?}", rejection.diagnostic))
}
