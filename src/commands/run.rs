//! `kafkavm run`: runs a program, again and again if it is being timed, and records what that cost.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, value_parser};
use kafkavm_vm::{Code, Compiling, Counts, Error, Statistics, Vm};
use serde::Serialize;

use crate::errors::{self, ErrorFlags};
use crate::flags::RunFlags;
use crate::input::{Arguments, ReplayedInput, load, usage};
use crate::output::{self, Output};
use crate::parties;

const STATS_FORMAT_VERSION: u32 = 1;

#[derive(Args)]
pub struct Run {
    /// The program: .kf, .kfc, .kbc, .grift or .gtlc, or - for .kf on standard input
    file: PathBuf,
    #[command(flatten)]
    arguments: Arguments,
    #[command(flatten)]
    flags: RunFlags,
    /// Write times and counts to this file (or `-`) as JSON, also if the program fails
    #[arg(long, value_name = "FILE", help_heading = "Measuring")]
    stats: Option<PathBuf>,
    /// Run main N times in one VM, and print only the first run's output
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Measuring")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    repeat: u32,
    /// Go on repeating until this much time has passed
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Measuring")]
    repeat_for: Option<Duration>,
    /// From the last of --repeat on, go on until N repeats in a row have compiled nothing
    #[arg(long, value_name = "N", help_heading = "Measuring")]
    settle: Option<u32>,
    /// Start no repeat for the sake of --settle that might end later than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "settle", help_heading = "Measuring")]
    settle_within: Option<Duration>,
    /// Interpret, and add exact counts of checks, wrappers and instructions to the statistics
    #[arg(long, requires = "stats", help_heading = "Measuring")]
    count: bool,
    #[command(flatten)]
    errors: ErrorFlags,
}

#[derive(Serialize)]
struct Stats {
    format_version: u32,
    #[serde(flatten)]
    totals: Statistics,
    #[serde(skip_serializing_if = "Option::is_none")]
    counts: Option<Counts>,
    runs: Vec<Timing>,
}

/// One run of main. Its seconds include the other two.
#[derive(Serialize)]
struct Timing {
    seconds: f64,
    compile_seconds: f64,
    gc_seconds: f64,
}

impl Run {
    pub fn execute(self) -> Result<(), Error> {
        let started = Instant::now();
        self.errors.apply();
        let mut options = self.flags.options()?;
        options.count = self.count;
        // A repeat that compiled nothing itself could still have waited for code, or be about to earn some.
        if self.settle.is_some() {
            options.compiling = Compiling::Exact;
        }
        let settings = options.settings.clone();
        let mut vm = self.arguments.vm(options)?;
        output::flush_on_signals();
        let loaded = load(&mut vm, &self.file);
        if loaded.as_ref().is_err_and(|error| error.code() == Code::Usage) {
            return loaded;
        }
        // The file is made first, so that a wrong path does not cost a long run.
        let stats_file = self.stats.as_deref().map(create_stats_file).transpose()?;
        output::hint(&vm);
        let mut runs = vec![];
        let outcome = loaded.and_then(|()| self.repeat(&mut vm, &mut runs, started));
        let stats = Stats {
            format_version: STATS_FORMAT_VERSION,
            totals: vm.statistics(),
            counts: vm.counts(),
            runs,
        };
        let written = stats_file.map_or(Ok(()), |file| stats.write(file));
        if let Err(error) = &outcome
            && errors::as_json()
            && let Some(parties) = parties::of(error, &self.file, &settings)
        {
            errors::name_parties(parties);
        }
        // The process is about to end, which frees a large heap faster.
        std::mem::forget(vm);
        outcome.and(written)
    }

    /// `elapsed` is the time of the `runs`, and `age` that of the whole command.
    fn wants_more(&self, runs: &[Timing], elapsed: Duration, age: Duration, compiling: f64) -> bool {
        let lasts = |time: Duration| self.repeat_for.is_some_and(|wanted| time < wanted);
        let Some(last) = runs.last().filter(|_| runs.len() >= self.repeat as usize && !lasts(elapsed)) else {
            return true;
        };
        let Some(settle) = self.settle else { return false };
        let quiet = runs.iter().rev().take(settle as usize).take_while(|run| run.compile_seconds == 0.0);
        let is_settled = quiet.count() == settle as usize
            && runs.len() >= self.repeat as usize + settle as usize - 1
            && !lasts(elapsed.saturating_sub(Duration::from_secs_f64(compiling)));
        // The next repeat may be slower than the last.
        let end = age + Duration::from_secs_f64(1.5 * last.seconds);
        !is_settled && self.settle_within.is_none_or(|limit| end < limit)
    }

    fn repeat(&self, vm: &mut Vm, runs: &mut Vec<Timing>, started: Instant) -> Result<(), Error> {
        let start = Instant::now();
        let input = ReplayedInput::default();
        while self.wants_more(runs, start.elapsed(), started.elapsed(), vm.statistics().compile_seconds) {
            if self.repeat > 1 || self.repeat_for.is_some() || self.settle.is_some() {
                vm.set_input(input.clone());
            }
            if runs.len() == 1 {
                vm.set_output(io::sink());
                vm.set_error_output(io::sink());
            }
            let before = vm.statistics();
            let outcome = vm.run();
            let after = vm.statistics();
            runs.push(Timing {
                seconds: after.run_seconds - before.run_seconds,
                compile_seconds: after.compile_seconds - before.compile_seconds,
                gc_seconds: after.gc_seconds - before.gc_seconds,
            });
            outcome?;
        }
        Ok(())
    }
}

impl Stats {
    fn write(&self, mut file: impl Write) -> Result<(), Error> {
        let json = serde_json::to_string_pretty(self).map_err(io::Error::from);
        json.and_then(|json| file.write_all((json + "\n").as_bytes()))
            .map_err(|error| Error::plain(Code::Io, format!("cannot write the statistics: {error}")))
    }
}

fn create_stats_file(path: &Path) -> Result<Box<dyn Write>, Error> {
    // Opening standard output again would write over what the program prints to a file.
    if path == "-" || path == "/dev/stdout" {
        return Ok(Box::new(Output));
    }
    let name = path.display();
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    if kafkavm_vm::Format::of_path(&target).is_some() {
        return Err(usage(format!("`--stats` would overwrite the program `{name}`: name a .json file")));
    }
    let file = File::create(path).map_err(|error| usage(format!("cannot write `{name}`: {error}")))?;
    Ok(Box::new(file))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected seconds, such as `2` or `0.5`")
}
