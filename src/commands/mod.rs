//! The subcommands, one file each.

mod check;
mod completions;

use clap::Subcommand;
use kafkavm_vm::Error;

#[derive(Subcommand)]
pub enum Command {
    Check(check::Check),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(self) -> Result<(), Error> {
        match self {
            Command::Check(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}
