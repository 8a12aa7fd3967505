//! The subcommands, one file each.

mod check;
mod coerce;
mod compare;
mod compile;
mod completions;
mod disasm;
mod lattice;
mod profile;
mod report;
mod run;
mod step;
mod translate;

use clap::Subcommand;
use kafkavm_vm::Error;

#[derive(Subcommand)]
pub enum Command {
    Run(run::Run),
    Check(check::Check),
    Translate(translate::Translate),
    Compile(compile::Compile),
    Disasm(disasm::Disasm),
    Step(step::Step),
    Coerce(coerce::Coerce),
    Lattice(Box<lattice::Lattice>),
    Report(report::Report),
    Compare(compare::Compare),
    Profile(profile::Profile),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(self) -> Result<(), Error> {
        match self {
            Command::Run(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Translate(command) => command.execute(),
            Command::Compile(command) => command.execute(),
            Command::Disasm(command) => command.execute(),
            Command::Step(command) => command.execute(),
            Command::Coerce(command) => command.execute(),
            Command::Lattice(command) => command.execute(),
            Command::Report(command) => command.execute(),
            Command::Compare(command) => command.execute(),
            Command::Profile(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}
