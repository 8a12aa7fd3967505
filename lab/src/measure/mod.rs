//! Measuring: a `Request` is checked into a `Plan`, whose runs go into a folder.

mod climb;
mod launch;
mod output;
mod process;
mod progress;
mod request;
mod retest;
mod runner;
mod schedule;
mod search;
mod timing;
mod watch;

use std::fmt;
use std::path::Path;
use std::sync::atomic::AtomicBool;

pub use process::exit_with_parent;
pub use request::{Input, Request};

use crate::configuration::Pin;
use crate::error::Result;
use crate::store::manifest::Manifest;
use crate::text::{counted, printable};
use watch::Watched;

/// A checked request. It displays as its units, series and number of runs.
pub struct Plan {
    request: Request,
    manifest: Manifest,
    schedule: schedule::Schedule,
    ignore: Vec<regex_lite::Regex>,
    input: Vec<u8>,
    executable: Watched,
    /// The files of each program.
    sources: Vec<Vec<Watched>>,
}

/// The choices that do not affect the results.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Measuring {
    /// Discard the folder's results, where the default is to resume them.
    pub overwrite: bool,
    /// Show no progress on standard error.
    pub quiet: bool,
}

impl Plan {
    pub fn warnings(&self) -> Vec<String> {
        let places = self.manifest.programs.iter().flat_map(|program| &program.inferred_any);
        places.map(|place| format!("{place}: inference gives `any` here, even when fully typed")).collect()
    }

    /// The most runs that follow those of the schedule.
    fn retests(&self) -> usize {
        let programs = self.schedule.configurations.iter().filter(|own| !own.is_empty()).count();
        programs * self.manifest.series.len() * self.request.retest as usize
    }

    /// The most runs that the search takes.
    fn search_runs(&self) -> usize {
        let each = self
            .manifest
            .programs
            .iter()
            .map(|program| search::Budget::of(&self.manifest.flags, program).total());
        each.sum::<usize>() * self.manifest.series.len()
    }

    /// Runs whatever `folder` does not hold yet. Setting `stop` ends that with `Error::Interrupted`.
    pub fn measure(&self, folder: &Path, how: Measuring, stop: &AtomicBool) -> Result<()> {
        runner::Runner::run(self, folder, how, stop)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (program, configurations) in self.manifest.programs.iter().zip(&self.schedule.configurations) {
            let units = counted(program.units.len(), "unit");
            let count = counted(configurations.len(), "configuration");
            writeln!(f, "{}: {units}, {count}", program.name)?;
            for unit in &program.units {
                let pin = match unit.pinned {
                    Some(Pin::Typed) => " (always typed)",
                    Some(Pin::Erased) => " (always erased)",
                    None => "",
                };
                writeln!(f, "  {}{pin}", printable(&unit.name))?;
            }
        }
        for series in &self.manifest.series {
            writeln!(f, "series {}: {}", series.name, series.arguments().join(" "))?;
        }
        writeln!(f, "{}, with the baselines", counted(self.schedule.jobs.len() + self.retests(), "run"))?;
        match self.search_runs() {
            0 => Ok(()),
            runs => writeln!(f, "and at most {} to search", counted(runs, "run")),
        }
    }
}
