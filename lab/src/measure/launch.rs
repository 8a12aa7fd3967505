//! Runs one configuration in a process of its own, to time it or to count its work.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::AtomicBool;

use super::Plan;
use super::output::Output;
use super::process::{self, Ending};
use super::timing::Timing;
use crate::configuration::Configuration;
use crate::error::{At, Result, refuse};
use crate::store::INPUT;
use crate::store::rows::{BASELINE, Chooser, Row, outcome};
use crate::text::shortened;

/// Where each child leaves its statistics. The folder's lock keeps the name to one child at a time.
const STATISTICS: &str = ".statistics.json";
/// The share of the timeout within which a process waits for compilation to settle.
const SETTLING_SHARE: f64 = 0.75;

/// What to run. The numbers are indices into the manifest.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub program: usize,
    pub series: usize,
    /// None for the baseline.
    pub configuration: Option<&'a Configuration>,
    pub chosen_by: Chooser,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Time,
    Count,
    CountWithoutProofs,
}

pub struct Launcher<'a> {
    pub plan: &'a Plan,
    pub folder: &'a Path,
    pub stop: &'a AtomicBool,
}

impl Subject<'_> {
    pub fn blank_row(self, plan: &Plan, run: u32) -> Row {
        let series = &plan.manifest.series[self.series];
        Row {
            program: plan.manifest.programs[self.program].name.clone(),
            semantics: series.semantics.clone(),
            series: series.name.clone(),
            configuration: self.configuration.map_or(BASELINE.to_owned(), ToString::to_string),
            run,
            chosen_by: self.chosen_by,
            ..Row::default()
        }
    }
}

impl Launcher<'_> {
    /// Gives the process's row, and its output if it got to an end. Gives nothing if the measurement is interrupted.
    pub fn launch(
        &self,
        subject: Subject,
        run: u32,
        purpose: Purpose,
    ) -> Result<Option<(Row, Option<Output>)>> {
        let plan = self.plan;
        let statistics = self.folder.join(STATISTICS);
        // The child of a killed measurement may still have the old file open.
        let _ = fs::remove_file(&statistics);
        let ending =
            process::run(self.command(subject, purpose)?, plan.request.timeout, &plan.ignore, self.stop);
        let timing = fs::read(&statistics).ok().and_then(|json| serde_json::from_slice(&json).ok());
        let _ = fs::remove_file(&statistics);
        if let Some(file) =
            plan.sources[subject.program].iter().chain([&plan.executable]).find(|f| f.has_changed())
        {
            refuse!(
                "{} changed during the measurement; the runs from before that are kept",
                file.path.display()
            );
        }

        let mut row = subject.blank_row(plan, run);
        Ok(match ending.at(&plan.request.executable)? {
            Ending::Interrupted => None,
            Ending::TimedOut => {
                row.outcome = outcome::TIMEOUT.to_owned();
                row.detail = format!("stopped after {} s", plan.manifest.flags.timeout);
                Some((row, None))
            }
            Ending::Exited { status, output, errors } => {
                self.judge(&mut row, status, &errors, timing)?;
                let output = (row.outcome != outcome::CRASH).then_some(output);
                Some((row, output))
            }
        })
    }

    fn command(&self, subject: Subject, purpose: Purpose) -> Result<Command> {
        let Plan { request, manifest, .. } = self.plan;
        let flags = &manifest.flags;
        let mut command = Command::new(&request.executable);
        command
            .arg("run")
            .arg(&request.files[subject.program])
            .args(manifest.series[subject.series].arguments());
        match subject.configuration {
            Some(configuration) => {
                command.args(configuration.erase_flags(&manifest.programs[subject.program].units))
            }
            None => command.arg("--erase=all"),
        };
        command.args(request.folder_flags());
        match purpose {
            Purpose::Time => command.args([
                format!("--repeat={}", flags.warmup.saturating_add(1)),
                format!("--repeat-for={}", flags.repeat_for),
                format!("--settle={}", flags.settled_repeats),
                format!("--settle-within={}", flags.timeout * SETTLING_SHARE),
            ]),
            Purpose::Count => command.arg("--count"),
            Purpose::CountWithoutProofs => command.args(["--count", "--proofs=off"]),
        };
        command.arg("--stats").arg(Path::new(".").join(self.folder).join(STATISTICS));
        command.arg("--").args(&request.arguments);
        let input = self.folder.join(INPUT);
        command.stdin(if self.plan.input.is_empty() {
            Stdio::null()
        } else {
            File::open(&input).at(&input)?.into()
        });
        Ok(command)
    }

    fn judge(&self, row: &mut Row, status: ExitStatus, errors: &str, timing: Option<Timing>) -> Result<()> {
        let flags = &self.plan.manifest.flags;
        let fill = |timing: Timing| match timing.counts {
            Some(counts) => {
                row.set_counts(counts);
                Some(())
            }
            None => timing.fill(row, flags.warmup, flags.settled_repeats),
        };
        let (outcome, detail) = match reported_error(errors) {
            _ if status.success() => match timing.and_then(fill) {
                Some(()) => (outcome::OK, String::new()),
                None => (outcome::CRASH, "it wrote no statistics".to_owned()),
            },
            // These tell of the request or the disk, not of the configuration, and must not stick to it.
            Some(("usage" | "io", detail)) => {
                refuse!("`run` failed for {} under {}: {detail}", row.program, row.series)
            }
            Some(error) => error,
            None => (outcome::CRASH, format!("{status} {}", shortened(errors.trim(), 200)).trim().to_owned()),
        };
        (row.outcome, row.detail) = (outcome.to_owned(), detail);
        Ok(())
    }
}

/// The code of `error[CODE]: message`, and the message with the place that is blamed or marked.
fn reported_error(errors: &str) -> Option<(&str, String)> {
    let line_after = |prefix| errors.lines().find_map(|line| line.trim_start().strip_prefix(prefix));
    let (code, message) = line_after("error[")?.split_once("]: ")?;
    let message = shortened(message, 200);
    Some(match line_after("blame: ").or(line_after("--> ")) {
        Some(place) => (code, format!("{message}, at {place}")),
        None => (code, message),
    })
}
