//! The subcommands, one file each.

mod check;
mod coerce;
mod completions;
mod lattice;
mod report;
mod step;

use clap::Subcommand;
use kafkavm_vm::Error;

#[derive(Subcommand)]
pub enum Command {
    Check(check::Check),
    Step(step::Step),
    Coerce(coerce::Coerce),
    Lattice(Box<lattice::Lattice>),
    Report(report::Report),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(self) -> Result<(), Error> {
        match self {
            Command::Check(command) => command.execute(),
            Command::Step(command) => command.execute(),
            Command::Coerce(command) => command.execute(),
            Command::Lattice(command) => command.execute(),
            Command::Report(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}
