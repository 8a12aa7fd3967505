//! `kafkavm check`: everything that `run` does before the program starts.

use std::path::PathBuf;

use clap::Args;
use kafkavm_lang::FileImporter;
use kafkavm_vm::Error;

use crate::flags::ProgramFlags;
use crate::input::SourceFile;

/// Check a program's syntax and types without running it
#[derive(Args)]
pub struct Check {
    /// The program: .kf, .kfc, .grift or .gtlc
    file: PathBuf,
    #[command(flatten)]
    flags: ProgramFlags,
}

impl Check {
    pub fn execute(self) -> Result<(), Error> {
        let settings = self.flags.options()?.settings;
        let SourceFile { language, name, bytes } = SourceFile::read(&self.file)?;
        kafkavm_lang::compile(language, &name, &bytes, &settings, &mut FileImporter)?;
        Ok(())
    }
}
