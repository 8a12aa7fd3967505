//! `kafkavm completions`: a script that teaches a shell the commands and flags.

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use kafkavm_vm::Error;

use crate::{CommandLine, output};

#[derive(Args)]
#[command(after_help = "For example, in ~/.bashrc:\n  source <(kafkavm completions bash)")]
pub struct Completions {
    /// The shell to write the script for
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Result<(), Error> {
        // The generator panics when a write fails, so it writes to memory.
        let mut script = vec![];
        clap_complete::generate(self.shell, &mut CommandLine::command(), "kafkavm", &mut script);
        output::print(String::from_utf8_lossy(&script))
    }
}
