//! The subcommands, one file each.

mod check;
mod coerce;
mod compare;
mod compile;
mod completions;
mod disasm;
mod lattice;
mod laws;
mod profile;
mod repl;
mod report;
mod run;
mod step;
mod translate;

use clap::Subcommand;
use kafkavm_vm::Error;

// Only the flags of the command that is given are built, which shortens every start.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Run a program
    Run(run::Run),
    /// Evaluate declarations and expressions as they are typed
    Repl(repl::Repl),
    /// Check a program's syntax and types without running it, and report several errors at once
    Check(check::Check),
    /// Print a program with its casts made explicit, as .kfc text that `run` accepts
    Translate(translate::Translate),
    /// Compile a program, under one semantics, to a .kbc file that `run` accepts
    Compile(compile::Compile),
    /// List a program's classes and bytecode
    Disasm(disasm::Disasm),
    /// Print each reduction of a program of the pure calculus, and each class that a cast generates
    Step(step::Step),
    /// Show the coercion of each cast in a chain of types, and their composed normal form
    Coerce(coerce::Coerce),
    /// Time every mix of typed and erased units under each semantics, and report what types cost
    Lattice(Box<lattice::Lattice>),
    /// Merge folders of results from `lattice`, print a summary, and write a page with plots
    Report(report::Report),
    /// Run programs under four semantics, or those named, and show the outcomes side by side
    ///
    /// With one file, it shows each run's output and then each failure in full. With several, it shows a column
    /// for each file. A run that fails is a result, so the exit status is still 0.
    Compare(compare::Compare),
    /// Run a program, and rank its casts by what they cost
    ///
    /// The counts are exact. Sites rank by the sum of their checks, the wrappers that they made, and the calls
    /// that went through those. `run` leaves out the sites that are proved unable to fail. A program that fails is
    /// profiled up to its failure.
    Profile(profile::Profile),
    /// Test a semantics on generated programs, and print its row of the litmus table
    ///
    /// Law 1: the translation is well typed. Law 2: it can only stop a program. What that prints is a prefix of what
    /// optional prints, and any other outcome than optional's is a `cast` error. Law 3: no cast fails in a program that
    /// has no `any`, or under `--erase all`. A program that breaks a law is shrunk and shown, and the exit status is 1.
    Laws(laws::Laws),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(self) -> Result<(), Error> {
        match self {
            Command::Run(command) => command.execute(),
            Command::Repl(command) => command.execute(),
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
            Command::Laws(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}
