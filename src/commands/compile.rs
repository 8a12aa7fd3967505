//! `kafkavm compile`: a program as a bytecode file.

use std::fs;
use std::path::PathBuf;

use clap::Args;
use kafkavm_vm::{Code, Error};

use crate::compiled;
use crate::flags::ProgramFlags;
use crate::input::{is_standard_input, usage};

#[derive(Args)]
pub struct Compile {
    /// The program: .kf, .kfc, .grift or .gtlc, or - for .kf on standard input
    file: PathBuf,
    /// Where to write the bytecode [default: FILE, with the extension .kbc]
    #[arg(short, long, value_name = "FILE.kbc")]
    output: Option<PathBuf>,
    #[command(flatten)]
    flags: ProgramFlags,
}

impl Compile {
    pub fn execute(self) -> Result<(), Error> {
        if is_standard_input(&self.file) && self.output.is_none() {
            return Err(usage("a program from standard input has no name, so `compile` needs `-o FILE.kbc`"));
        }
        let output = self.output.unwrap_or_else(|| self.file.with_extension("kbc"));
        if compiled::has_extension(&output, &["kf", "kfc", "grift", "gtlc"]) {
            return Err(usage(format!(
                "`{}` names a source file, which bytecode must not replace",
                output.display()
            )));
        }
        let mut settings = self.flags.options()?.settings;
        settings.for_host = true;
        let program = compiled::from_source(&self.file, &settings)?;
        fs::write(&output, kafkavm_bytecode::encode(&program))
            .map_err(|error| Error::plain(Code::Io, format!("cannot write `{}`: {error}", output.display())))
    }
}
