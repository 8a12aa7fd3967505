//! `kafkavm completions`: a script that teaches a shell the commands and flags.

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use kafkavm_vm::{Error, semantics};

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
        clap_complete::generate(self.shell, &mut CommandLine::command(), command_name(), &mut script);
        output::print(String::from_utf8_lossy(&script))
    }
}

/// A command with semantics of its own goes by its executable's name.
fn command_name() -> String {
    let is_plain = semantics::names().into_iter().all(semantics::is_built_in);
    let own = std::env::current_exe().ok().filter(|_| !is_plain);
    own.and_then(|path| Some(path.file_stem()?.to_str()?.to_owned())).unwrap_or("kafkavm".to_owned())
}
