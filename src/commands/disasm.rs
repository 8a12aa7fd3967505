//! `kafkavm disasm`: a program's bytecode, as text.

use std::path::PathBuf;

use clap::Args;
use kafkavm_vm::Error;

use crate::flags::ProgramFlags;
use crate::{compiled, output};

#[derive(Args)]
pub struct Disasm {
    /// A .kbc file, or a program to compile first: .kf, .kfc, .grift or .gtlc, or - for .kf on standard input
    file: PathBuf,
    #[command(flatten)]
    flags: ProgramFlags,
}

impl Disasm {
    pub fn execute(self) -> Result<(), Error> {
        let settings = self.flags.options()?.settings;
        let program = match compiled::has_extension(&self.file, &["kbc"]) {
            true => compiled::from_bytecode(&self.file)?,
            false => compiled::from_source(&self.file, &settings)?,
        };
        output::print(kafkavm_bytecode::disassemble(&program))
    }
}
