//! The flags that several commands share, made from the VM's own table of options.

use std::ffi::OsStr;

use clap::builder::PossibleValuesParser;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use kafkavm_vm::{Error, Flag, FlagValue, Options, Tier, Topic};

/// Every flag of `run` that sets an option of the VM.
pub type RunFlags = Flags<true>;
/// Only the flags that shape the compiled program.
pub type ProgramFlags = Flags<false>;

/// The flags that were given, by name, with their values.
pub struct Flags<const RUNS: bool>(Vec<(&'static str, String)>);

impl<const RUNS: bool> Flags<RUNS> {
    pub fn options(&self) -> Result<Options, Error> {
        let mut options = Options::default();
        // A signal ends the whole process, so loops need not poll for it.
        options.interruptible = false;
        options.standalone = true;
        for (name, value) in &self.0 {
            options.set(name, value)?;
        }
        options.validate()?;
        if options.tier == Tier::Jit && !kafkavm_vm::HAS_JIT {
            crate::output::complain("note: this platform has no JIT, so `--tier jit` interprets");
        }
        Ok(options)
    }

    pub fn given(&self) -> &[(&'static str, String)] {
        &self.0
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(given, _)| *given == name)
    }

    /// The flags on offer, each with the heading that it has in `--help`.
    fn offered() -> impl Iterator<Item = (&'static Flag, &'static str)> {
        Flag::ALL.iter().filter_map(|flag| match flag.topic {
            Topic::Language => Some((flag, "Types")),
            Topic::Casts if RUNS => Some((flag, "Casts")),
            Topic::Tiers if RUNS => Some((flag, "Compiling")),
            Topic::Limits if RUNS => Some((flag, "Limits")),
            Topic::Debugging if RUNS => Some((flag, "Debugging the VM")),
            _ => None,
        })
    }
}

fn argument(flag: &'static Flag) -> Arg {
    let argument = Arg::new(flag.name).long(flag.name).help(flag.help);
    match flag.value {
        FlagValue::Switch => argument.action(ArgAction::SetTrue),
        FlagValue::Choice(names) => argument
            .value_name("NAME")
            .help(format!("{} [default: {}]", flag.help, names[0]))
            .value_parser(PossibleValuesParser::new(names)),
        FlagValue::Units => argument.value_name("all|UNIT,..").action(ArgAction::Append),
        FlagValue::Size => argument.value_name("SIZE").allow_negative_numbers(true),
        _ => argument.value_name("N").allow_negative_numbers(true),
    }
}

impl<const RUNS: bool> Args for Flags<RUNS> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::offered().map(|(flag, heading)| argument(flag).help_heading(heading)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const RUNS: bool> FromArgMatches for Flags<RUNS> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = Self::offered().filter_map(|(flag, _)| {
            let values: Vec<_> = matches.get_raw(flag.name)?.map(OsStr::to_string_lossy).collect();
            let given = matches.value_source(flag.name) == Some(ValueSource::CommandLine);
            given.then(|| (flag.name, values.join(",")))
        });
        Ok(Flags(given.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}
