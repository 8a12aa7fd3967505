//! `kafkavm translate`: a program's core, as text.

use std::path::PathBuf;

use clap::Args;
use kafkavm_lang::FileImporter;
use kafkavm_vm::Error;

use crate::flags::ProgramFlags;
use crate::input::SourceFile;
use crate::output;

#[derive(Args)]
pub struct Translate {
    /// The program: .kf, .kfc, .grift or .gtlc, or - for .kf on standard input
    file: PathBuf,
    #[command(flatten)]
    flags: ProgramFlags,
}

impl Translate {
    pub fn execute(self) -> Result<(), Error> {
        let settings = self.flags.options()?.settings;
        let SourceFile { language, name, bytes } = SourceFile::read(&self.file)?;
        output::print(kafkavm_lang::translate(language, &name, &bytes, &settings, &mut FileImporter)?)
    }
}
