//! The `kafkavm` command: reads the command line, runs one subcommand, and turns its outcome into a status.
//!
//! A crate that has [semantics] of its own builds a command that knows them:
//!
//! ```no_run
//! # use kafkavm_command::semantics::{Builder, Conversion, Translation, Trust, Value};
//! # struct Mine;
//! # impl Translation for Mine {
//! #     fn trust(&self) -> Trust { Trust::Nothing }
//! #     fn convert(&mut self, _: &mut Builder, value: Value, _: Conversion) -> Value { value }
//! # }
//! fn main() -> std::process::ExitCode {
//!     kafkavm_command::semantics::register("mine", || Mine).expect("the name is free");
//!     kafkavm_command::main()
//! }
//! ```
#![forbid(unsafe_code)]

mod commands;
mod compiled;
mod errors;
mod flags;
mod input;
pub mod laws;
mod output;
mod parties;
mod semantics_list;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use kafkavm_vm::{Code, Error, Format};

use crate::output::Output;

pub use kafkavm_lang::semantics;
/// For [`laws`], and to embed the VM.
pub use kafkavm_vm as vm;

const VERSION: &str = if kafkavm_vm::HAS_JIT {
    kafkavm_vm::VERSION
} else {
    concat!(env!("CARGO_PKG_VERSION"), " (interpreter only: this platform has no JIT)")
};

const EXIT_STATUSES: &str = "\
Exit status:
  0    success
  1    the program failed while it ran
  2    wrong flags, or a file that cannot be read
  3    the program was refused: syntax, type, limit or bytecode
  70   a fault in kafkavm itself
  130  interrupted";

/// Runs gradually typed programs under the optional, transient, concrete, behavioral and other semantics
#[derive(Parser)]
#[command(name = "kafkavm", version = VERSION, args_override_self = true, arg_required_else_help = false)]
#[command(after_help = EXIT_STATUSES)]
struct CommandLine {
    #[command(subcommand)]
    command: commands::Command,
}

/// Runs the command on this process's arguments. It takes over the panic hook, the signals and the standard streams.
pub fn main() -> ExitCode {
    main_with(&Vec::from_iter(std::env::args_os()))
}

/// As [`main`], on these words, of which the first is the command's name. `lattice` still runs this executable.
pub fn main_with(words: &[OsString]) -> ExitCode {
    std::panic::set_hook(Box::new(|panic| {
        if semantics::claim_panic(panic) {
            return;
        }
        let place = panic.location().map_or(String::new(), |place| format!(", at {place}"));
        let message = panic.payload_as_str().unwrap_or("a panic");
        output::abandon(&Error::plain(Code::Internal, format!("a fault in kafkavm{place}: {message}")))
    }));
    kafkavm_lab::exit_with_parent();
    let outcome = match CommandLine::try_parse_from(words) {
        Ok(line) => line.command.execute(),
        Err(help) if !help.use_stderr() => output::print(help.render()),
        Err(mistake) if errors::heed_unparsed(words.iter().cloned()) => {
            let report = usage_report(mistake);
            Err(Error::plain(Code::Usage, report.split_once("]: ").map_or(&*report, |(_, message)| message)))
        }
        Err(mistake) => {
            output::complain(usage_report(mistake));
            return ExitCode::from(Code::Usage.exit_status());
        }
    };
    let flushed = Output.flush().map_err(output::failure);
    match outcome.and(flushed) {
        Ok(()) => ExitCode::SUCCESS,
        // A reader such as `head` has seen all that it wants.
        Err(error) if error.code() == Code::Io && output::reader_left() => ExitCode::SUCCESS,
        Err(error) => {
            errors::report(&error);
            ExitCode::from(error.code().exit_status())
        }
    }
}

/// Clap's own layout is kept, with its suggestions and its usage line.
fn usage_report(mut mistake: clap::Error) -> String {
    let tip = match (mistake.get(ContextKind::InvalidArg), mistake.get(ContextKind::InvalidSubcommand)) {
        (Some(ContextValue::String(word)), _)
            if mistake.kind() == ErrorKind::UnknownArgument && !word.starts_with('-') =>
        {
            Some("a program's own arguments go after `--`".to_owned())
        }
        (_, Some(ContextValue::String(word))) if Format::of_path(word.as_ref()).is_some() => {
            Some(format!("to run it, use `kafkavm run {word}`"))
        }
        _ => None,
    };
    if let Some(tip) = tip {
        mistake.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    let text = mistake.render().to_string();
    let lines: Vec<_> = text.trim_start_matches("error: ").lines().map(kafkavm_vm::printable).collect();
    format!("error[{}]: {}", Code::Usage.name(), lines.join("\n"))
}
