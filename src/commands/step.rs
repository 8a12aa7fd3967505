//! `kafkavm step`: the reductions of the pure calculus, one by one.

use std::path::PathBuf;

use clap::Args;
use kafkavm_lang::{FileImporter, step};
use kafkavm_vm::Error;

use crate::flags::ProgramFlags;
use crate::input::SourceFile;
use crate::output::Output;

#[derive(Args)]
pub struct Step {
    /// The program: .kf, .kfc or - for .kf on standard input, with nothing but classes, calls and casts
    file: PathBuf,
    /// Stop with `fuel` after N steps
    #[arg(long, value_name = "N", default_value_t = 1000)]
    fuel: u64,
    #[command(flatten)]
    flags: ProgramFlags,
}

impl Step {
    pub fn execute(self) -> Result<(), Error> {
        let settings = self.flags.options()?.settings;
        let SourceFile { language, name, bytes } = SourceFile::read(&self.file)?;
        step::with_machine(language, &name, &bytes, &settings, &mut FileImporter, |machine| {
            machine
                .trace(self.fuel, &mut Output)
                .map_err(|diagnostic| Error::new(diagnostic, machine.sources()))
        })?
    }
}
