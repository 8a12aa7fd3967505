//! The flags that several commands share, made from the VM's own table of options.

use std::ffi::OsStr;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint, value_parser};
use kafkavm_vm::{Compiling, Error, Flag, FlagValue, Options, Tier, Topic};

/// Every flag of `run` that sets an option of the VM.
pub type RunFlags = Flags<true>;
/// Only the flags that shape the compiled program.
pub type ProgramFlags = Flags<false>;

/// Whoever gives one of these needs each run to compile at the same points.
const EXACTING: [&str; 7] =
    ["jit-threshold", "fuel", "print-ir", "print-asm", "gc-stress", "deopt-stress", "fail-allocation"];

pub struct Flags<const RUNS: bool> {
    /// The flags that were given, by name, with their values. Folders are apart, since a path need not be text.
    given: Vec<(&'static str, String)>,
    pub allow_read: Vec<PathBuf>,
    pub allow_write: Vec<PathBuf>,
}

impl<const RUNS: bool> Flags<RUNS> {
    pub fn options(&self) -> Result<Options, Error> {
        self.options_without(&[])
    }

    /// As if the flags of these names were not given.
    pub fn options_without(&self, names: &[&str]) -> Result<Options, Error> {
        let mut options = Options::default();
        // A signal ends the whole process, so loops need not poll for it.
        options.interruptible = false;
        options.standalone = true;
        options.allow_read = self.allow_read.clone();
        options.allow_write = self.allow_write.clone();
        for (name, value) in self.given.iter().filter(|(name, _)| !names.contains(name)) {
            options.set(name, value)?;
        }
        options.validate()?;
        if options.compiling == Compiling::Auto {
            let is_exact = EXACTING.iter().any(|name| self.has(name));
            options.compiling = if is_exact { Compiling::Exact } else { Compiling::Background };
        }
        if options.tier == Tier::Jit && !kafkavm_vm::HAS_JIT {
            crate::errors::remark("note", "this platform has no JIT, so `--tier jit` interprets");
        }
        Ok(options)
    }

    pub fn given(&self) -> &[(&'static str, String)] {
        &self.given
    }

    pub fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    pub fn value(&self, name: &str) -> Option<&str> {
        self.given.iter().find(|(given, _)| *given == name).map(|(_, value)| value.as_str())
    }

    /// The flags on offer, each with the heading that it has in `--help`.
    fn offered() -> impl Iterator<Item = (&'static Flag, &'static str)> {
        Flag::ALL.iter().filter_map(|flag| match flag.topic {
            Topic::Language => Some((flag, "Types")),
            Topic::Casts if RUNS => Some((flag, "Casts")),
            Topic::Tiers if RUNS => Some((flag, "Compiling")),
            Topic::Limits if RUNS => Some((flag, "Limits")),
            Topic::Files if RUNS => Some((flag, "Files")),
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
            .value_parser(PossibleValuesParser::new(flag.choices())),
        FlagValue::Units => argument.value_name("all|UNIT,..").action(ArgAction::Append),
        FlagValue::Folder => argument
            .value_name("DIR")
            .help(format!("{}. May be repeated", flag.help))
            .action(ArgAction::Append)
            .value_parser(value_parser!(PathBuf))
            .value_hint(ValueHint::DirPath),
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
        let given =
            Self::offered().filter(|(flag, _)| flag.value != FlagValue::Folder).filter_map(|(flag, _)| {
                let values: Vec<_> = matches.get_raw(flag.name)?.map(OsStr::to_string_lossy).collect();
                let given = matches.value_source(flag.name) == Some(ValueSource::CommandLine);
                given.then(|| (flag.name, values.join(",")))
            });
        let folders = |name| {
            let given = RUNS.then(|| matches.get_many(name)).flatten();
            given.into_iter().flatten().cloned().collect()
        };
        Ok(Flags {
            given: given.collect(),
            allow_read: folders("allow-read"),
            allow_write: folders("allow-write"),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let more = Self::from_arg_matches(matches)?;
        self.given.extend(more.given);
        self.allow_read.extend(more.allow_read);
        self.allow_write.extend(more.allow_write);
        Ok(())
    }
}
