//! `kafkavm check`: everything that `run` does before the program starts.

use std::path::PathBuf;

use clap::Args;
use kafkavm_vm::Error;

use crate::flags::RunFlags;
use crate::input::Arguments;
use crate::output;

/// Check a program's syntax and types without running it
#[derive(Args)]
pub struct Check {
    /// The program: .kf, .kfc, .kbc, .grift or .gtlc
    file: PathBuf,
    #[command(flatten)]
    flags: RunFlags,
}

impl Check {
    pub fn execute(self) -> Result<(), Error> {
        let mut vm = Arguments::default().vm(self.flags.options()?)?;
        vm.load_file(&self.file)?;
        output::hint(&vm);
        Ok(())
    }
}
