//! `kafkavm lattice`: times every mix of typed and erased units, and then reports.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::{Arg, Args, ValueEnum, value_parser};
use kafkavm_lab::{
    Comparison, Flags, Input, Measures, Measuring, Mode, Reporting, Request, Sampling, Search, Series, Shard,
};
use kafkavm_lang::Granularity;
use kafkavm_vm::{Code, Error, Flag, FlagValue, Options, Semantics, Topic};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::report::{self, failure};
use crate::flags::RunFlags;
use crate::input::is_standard_input;
use crate::{output, semantics_list};

const MOST_WARNINGS: usize = 10;

#[derive(Args)]
#[command(mut_arg("semantics", several_semantics), mut_arg("erase", |erase| erase.hide(true)))]
pub struct Lattice {
    /// Fully typed programs: .kf, .grift or .gtlc
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The folder for the results. If it has some already, measuring resumes
    #[arg(long, value_name = "DIR", required_unless_present = "dry_run")]
    out: Option<PathBuf>,
    /// Discard the results that the folder has
    #[arg(long)]
    overwrite: bool,
    /// List the units and the series, count the runs, and stop
    #[arg(long)]
    dry_run: bool,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,

    /// Make a series for each value of a flag of `run`, as in wrappers=compose,chain. May be repeated
    #[arg(long, value_name = "FLAG=A,B", help_heading = "Series")]
    compare: Vec<Comparison>,
    /// Make a series from flags of `run`, as in "eager=--checking eager". May be repeated
    #[arg(long, value_name = "NAME=FLAGS", help_heading = "Series")]
    series: Vec<Mode>,

    /// What counts as a unit
    #[arg(long, value_enum, default_value_t, value_name = "UNIT", help_heading = "Configurations")]
    by: By,
    /// Keep these units typed in every configuration
    #[arg(long, value_name = "UNIT,..", value_delimiter = ',', help_heading = "Configurations")]
    pin_typed: Vec<String>,
    /// Keep these units erased in every configuration
    #[arg(long, value_name = "UNIT,..", value_delimiter = ',', help_heading = "Configurations")]
    pin_erased: Vec<String>,
    /// Every configuration, the two ends, K samples of 10·N (30 by part), or K samples of SIZE
    /// [default: ends with --search, all up to 9 units, else 10]
    #[arg(long, value_name = "all|ends|K|KxSIZE", help_heading = "Configurations")]
    samples: Option<Sampling>,
    /// Decides the samples and the order of the runs
    #[arg(long, value_name = "N", default_value_t = Request::SEED, help_heading = "Configurations")]
    seed: u64,
    /// Do only the Ith of N parts of the work, counting from 1
    #[arg(long, value_name = "I/N", help_heading = "Configurations")]
    shard: Option<Shard>,
    /// Then climb through each lattice by counts, and time the configurations that lead
    #[arg(long, value_enum, value_name = "GOAL", help_heading = "Configurations")]
    search: Option<Goal>,
    /// The most runs that the search takes for each program and series [default: it counts a tenth of the lattice]
    #[arg(long, value_name = "N", requires = "search", help_heading = "Configurations")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    budget: Option<u32>,

    /// Count each configuration's work, and time nothing
    #[arg(long, help_heading = "Each run")]
    counts_only: bool,
    /// Time each configuration, and count nothing
    #[arg(long, conflicts_with = "counts_only", help_heading = "Each run")]
    no_counts: bool,
    /// Fresh processes for each configuration
    #[arg(long, value_name = "N", default_value_t = Request::RUNS, help_heading = "Each run")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    runs: u32,
    /// Then give N more to whichever configuration of each lattice is the slowest, and report the fastest runs
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Each run")]
    retest: u32,
    /// Repeats of main that each process discards
    #[arg(long, value_name = "N", default_value_t = Request::WARMUP, help_heading = "Each run")]
    warmup: u32,
    /// Repeats of main that it times once compilation has settled, if more than 5
    #[arg(long, value_name = "N", default_value_t = Request::REPEAT, help_heading = "Each run")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    repeat: u32,
    /// Go on repeating until this much time has passed
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Each run")]
    #[arg(default_value_t = Request::REPEAT_FOR.as_secs_f64())]
    repeat_for: f64,
    /// Stop a process after this long, and record a timeout
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Each run")]
    #[arg(default_value_t = Request::TIMEOUT.as_secs_f64())]
    timeout: f64,
    /// Let the lines of output that match differ from the baseline's. May be repeated
    #[arg(long, value_name = "REGEX", help_heading = "Each run")]
    ignore: Vec<String>,
    /// Every run's standard input, or - for this command's [default: that, if piped and a program reads it]
    #[arg(long, value_name = "FILE", help_heading = "Each run")]
    input: Option<PathBuf>,

    /// What the programs' `args()` gives
    #[arg(last = true)]
    arguments: Vec<OsString>,
    #[command(flatten)]
    flags: RunFlags,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum By {
    /// A class, an interface, a top-level function or define, or main
    #[default]
    Declaration,
    /// A source file
    File,
    /// A written type
    Annotation,
    /// A type at any depth inside a written one. Samples are spread evenly over the share that is typed
    Part,
}

#[derive(Clone, Copy, ValueEnum)]
enum Goal {
    /// The configuration with the highest overhead
    Worst,
}

fn several_semantics(flag: Arg) -> Arg {
    semantics_list::flag(flag)
        .help(
            "The semantics to measure. `all` is the paper's four, and `every` adds the rest \
             [default: all, or behavioral with --compare, --series or a lambda program]",
        )
        .help_heading("Series")
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| (0.0..1e9).contains(seconds)).ok_or("write seconds, such as 0.5")
}

impl Lattice {
    pub fn execute(self) -> Result<(), Error> {
        let plan = self.request()?.plan().map_err(failure)?;
        let warnings = plan.warnings();
        for warning in warnings.iter().take(MOST_WARNINGS) {
            output::complain(format_args!("warning: {warning}"));
        }
        if warnings.len() > MOST_WARNINGS {
            output::complain(format_args!(
                "warning: and {} more such places",
                warnings.len() - MOST_WARNINGS
            ));
        }
        let Some(out) = self.out.filter(|_| !self.dry_run) else { return output::print(plan) };

        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, stop.clone())
                .map_err(|error| Error::plain(Code::Io, format!("cannot listen for signals: {error}")))?;
        }
        let mut how = Measuring::default();
        (how.overwrite, how.quiet) = (self.overwrite, self.quiet);
        plan.measure(&out, how, &stop).map_err(failure)?;
        let mut reporting = Reporting::default();
        reporting.fastest = self.retest > 0;
        report::show(&[out], &reporting)
    }

    fn request(&self) -> Result<Request, Error> {
        if self.files.iter().any(|file| is_standard_input(file)) {
            return Err(usage(
                "`lattice` runs each program in many processes, so it needs a file, and not `-`",
            ));
        }
        let executable = std::env::current_exe().map_err(|error| {
            Error::plain(Code::Io, format!("cannot find the kafkavm executable: {error}"))
        })?;
        let mut request = Request::new(executable, self.files.clone(), self.all_series()?);
        request.by = match self.by {
            By::Declaration => Granularity::Declaration,
            By::File => Granularity::File,
            By::Annotation => Granularity::Annotation,
            By::Part => Granularity::Part,
        };
        request.pin_typed = self.pin_typed.clone();
        request.pin_erased = self.pin_erased.clone();
        request.search = self.search.map(|Goal::Worst| {
            let mut search = Search::default();
            search.budget = self.budget;
            search
        });
        request.sampling = self.samples.or(self.search.map(|_| Sampling::Ends)).unwrap_or_default();
        request.measures = match (self.counts_only, self.no_counts) {
            (true, _) => Measures::Counts,
            (_, true) => Measures::Times,
            _ => Measures::TimesAndCounts,
        };
        request.seed = self.seed;
        request.shard = self.shard.unwrap_or(Shard::WHOLE);
        request.runs = self.runs;
        request.retest = self.retest;
        request.warmup = self.warmup;
        request.repeat = self.repeat;
        request.repeat_for = Duration::from_secs_f64(self.repeat_for);
        request.timeout = Duration::from_secs_f64(self.timeout);
        request.ignore = self.ignore.clone();
        request.arguments = self.arguments.clone();
        request.allow_read = self.flags.allow_read.clone();
        request.allow_write = self.flags.allow_write.clone();
        request.input = match &self.input {
            Some(path) if path.as_os_str() == "-" => Input::Inherited,
            Some(path) => Input::File(path.clone()),
            None if std::io::stdin().is_terminal() => Input::Empty,
            None => Input::InheritedIfRead,
        };
        Ok(request)
    }

    fn all_series(&self) -> Result<Vec<Series>, Error> {
        let compares_modes = !self.compare.is_empty() || !self.series.is_empty();
        let has_lambda = semantics_list::has_lambda_program(&self.files);
        let mut names = if compares_modes || has_lambda { "behavioral" } else { "all" };
        let mut common = Flags::new();
        for (name, value) in self.flags.given() {
            match *name {
                "semantics" => names = value,
                "erase" => {
                    return Err(usage(
                        "`lattice` erases each unit in turn; to keep some erased, use `--pin-erased`",
                    ));
                }
                _ => drop(common.insert(name.to_string(), (!is_switch(name)).then(|| value.clone()))),
            }
        }
        let semantics = semantics_list::expand(names, Semantics::ALL, &self.files);
        let all = Series::combine_named(&semantics, &self.series, &self.compare, &common).map_err(failure)?;
        for series in &all {
            check(series, &self.flags)
                .map_err(|error| usage(&format!("in the series `{}`: {}", series.name, error.message())))?;
        }
        Ok(all)
    }
}

/// Refuses now what `run` would refuse in the middle of measuring.
fn check(series: &Series, common: &RunFlags) -> Result<(), Error> {
    let mut options = Options::default();
    options.settings.choose_semantics(&series.semantics);
    options.allow_read = common.allow_read.clone();
    options.allow_write = common.allow_write.clone();
    for (name, value) in &series.flags {
        if !Flag::ALL.iter().any(|flag| flag.name == name && flag.topic != Topic::Embedding) {
            return Err(usage(&format!("`run` has no flag `--{name}`")));
        }
        if is_switch(name) && value.is_some() {
            return Err(usage(&format!(
                "`--{name}` takes no value; write `--series \"off=\" --series \"on=--{name}\"`"
            )));
        }
        options.set(name, value.as_deref().unwrap_or_default())?;
    }
    options.validate()
}

fn is_switch(name: &str) -> bool {
    Flag::ALL.iter().any(|flag| flag.name == name && flag.value == FlagValue::Switch)
}

fn usage(message: &str) -> Error {
    Error::plain(Code::Usage, message)
}
