//! Carries out a plan: runs the jobs that a folder lacks, judges each against the baseline, and records it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::AtomicBool;

use super::Plan;
use super::output::Output;
use super::process::{self, Ending};
use super::progress::Progress;
use super::retest::Standings;
use super::schedule::Job;
use super::timing::Timing;
use crate::error::{At, Error, Result, refuse};
use crate::store::rows::{BASELINE, Row, outcome};
use crate::store::{self, INPUT, Writer};
use crate::text::{printable, shortened};

/// Where each child leaves its statistics. The folder's lock keeps the name to one child at a time.
const STATISTICS: &str = ".statistics.json";

/// The output of the first baseline run that got to its end.
struct Reference {
    hash: String,
    /// Absent after resuming, until the same output is seen again.
    head: Option<Vec<u8>>,
}

pub struct Runner<'a> {
    plan: &'a Plan,
    folder: &'a Path,
    stop: &'a AtomicBool,
    writer: Writer,
    progress: Progress,
    standings: Standings,
    /// By the names of the program and the series.
    references: HashMap<(String, String), Reference>,
}

impl<'a> Runner<'a> {
    pub fn run(plan: &'a Plan, folder: &'a Path, how: super::Measuring, stop: &'a AtomicBool) -> Result<()> {
        let (writer, rows) = Writer::open(folder, &plan.manifest, how.overwrite)?;
        if !plan.input.is_empty() {
            store::replace(&folder.join(INPUT), &plan.input)?;
        }
        let key = |row: &Row| (row.program.clone(), row.series.clone(), row.configuration.clone());
        let done: HashSet<_> = rows.iter().map(|row| (key(row), row.run)).collect();
        let mut pending = plan.schedule.jobs.clone();
        pending.retain(|&job| !done.contains(&(key(&blank_row(plan, job)), job.run)));

        let first_runs = plan.schedule.jobs.iter().filter(|job| job.run == 1);
        let jobs: HashMap<_, _> = first_runs.map(|&job| (key(&blank_row(plan, job)), job)).collect();
        let mut standings = Standings::default();
        for (row, &job) in rows.iter().filter_map(|row| Some((row, jobs.get(&key(row))?))) {
            standings.note(Job { run: row.run, ..job }, good_seconds(row));
        }
        let retested = rows.iter().filter(|row| !row.is_baseline() && row.run > plan.request.runs).count();

        let total = plan.schedule.jobs.len() + plan.retests();
        let progress = Progress::start(
            total - pending.len() - plan.retests().saturating_sub(retested),
            total,
            how.quiet,
        );
        let mut runner =
            Runner { plan, folder, stop, writer, progress, standings, references: HashMap::new() };
        rows.iter().for_each(|row| runner.adopt_reference(row));
        runner.find_references(&mut pending)?;
        pending.into_iter().try_for_each(|job| runner.perform(job).map(drop))?;
        runner.retest()
    }

    /// Takes the lattices in turn, so that one configuration's runs are far apart in time.
    fn retest(&mut self) -> Result<()> {
        loop {
            let round = self.standings.next_round(self.plan.request.runs, self.plan.request.retest);
            if round.is_empty() {
                return Ok(());
            }
            round.into_iter().try_for_each(|job| self.perform(job).map(drop))?;
        }
    }

    fn adopt_reference(&mut self, row: &Row) {
        if row.is_baseline() && !row.output_hash.is_empty() {
            let reference = Reference { hash: row.output_hash.clone(), head: None };
            self.references.entry(series_of(row)).or_insert(reference);
        }
    }

    /// Runs a baseline for each series that has no reference. Where that does not get to its end, there is
    /// nothing to compare with and every run would likely time out, so the series waits for a later attempt.
    fn find_references(&mut self, pending: &mut Vec<Job>) -> Result<()> {
        let all: BTreeSet<_> = pending.iter().map(|job| (job.program, job.series)).collect();
        for (program, series) in all {
            let belongs = |job: &Job| (job.program, job.series) == (program, series);
            let key = series_of(&blank_row(self.plan, Job { program, series, configuration: None, run: 0 }));
            if self.references.contains_key(&key) {
                continue;
            }
            if let Some(index) = pending.iter().position(|job| belongs(job) && job.configuration.is_none()) {
                let row = self.perform(pending.remove(index))?;
                if row.outcome != outcome::OK {
                    let Row { program, series, outcome, detail, .. } = row;
                    let warning =
                        format!("the baseline of {program} fails under {series} ({outcome}: {detail})");
                    self.progress.say(&format!("warning: {}", printable(&warning)));
                }
            }
            if !self.references.contains_key(&key) {
                let before = pending.len();
                pending.retain(|job| !belongs(job));
                self.progress.skip(before - pending.len());
            }
        }
        Ok(())
    }

    fn perform(&mut self, job: Job) -> Result<Row> {
        let plan = self.plan;
        let statistics = self.folder.join(STATISTICS);
        // The child of a killed measurement may still have the old file open.
        let _ = fs::remove_file(&statistics);
        let ending = process::run(self.command(job)?, plan.request.timeout, &plan.ignore, self.stop);
        let timing = fs::read(&statistics).ok().and_then(|json| serde_json::from_slice(&json).ok());
        let _ = fs::remove_file(&statistics);
        if let Some(file) =
            plan.sources[job.program].iter().chain([&plan.executable]).find(|f| f.has_changed())
        {
            refuse!(
                "{} changed during the measurement; the runs from before that are kept",
                file.path.display()
            );
        }

        let mut row = blank_row(plan, job);
        match ending.at(&plan.request.executable)? {
            Ending::Interrupted => {
                return Err(Error::Interrupted { done: self.progress.done, total: self.progress.total });
            }
            Ending::TimedOut => {
                row.outcome = outcome::TIMEOUT.to_owned();
                row.detail = format!("stopped after {} s", plan.manifest.flags.timeout);
            }
            Ending::Exited { status, output, errors } => {
                self.judge(&mut row, status, &errors, timing)?;
                if row.outcome != outcome::CRASH {
                    self.compare(&mut row, output);
                }
            }
        }
        self.writer.append(&row)?;
        self.standings.note(job, good_seconds(&row));
        self.progress.advance();
        Ok(row)
    }

    fn command(&self, job: Job) -> Result<Command> {
        let Plan { request, manifest, schedule, .. } = self.plan;
        let mut command = Command::new(&request.executable);
        command.arg("run").arg(&request.files[job.program]).args(manifest.series[job.series].arguments());
        match schedule.configuration(job) {
            Some(configuration) => {
                command.args(configuration.erase_flags(&manifest.programs[job.program].units))
            }
            None => command.arg("--erase=all"),
        };
        command.args(request.folder_flags());
        command.arg(format!("--repeat={}", request.warmup.saturating_add(request.repeat)));
        command.arg(format!("--repeat-for={}", manifest.flags.repeat_for));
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
        let request = &self.plan.request;
        let (outcome, detail) = match reported_error(errors) {
            _ if status.success() => match timing.and_then(|t| t.fill(row, request.warmup, request.repeat)) {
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

    fn compare(&mut self, row: &mut Row, output: Output) {
        row.output_hash = output.hash.clone();
        self.adopt_reference(row);
        let Some(reference) = self.references.get_mut(&series_of(row)) else { return };
        if reference.hash == output.hash {
            reference.head.get_or_insert(output.head);
        } else if row.outcome == outcome::OK {
            row.outcome = outcome::WRONG.to_owned();
            row.detail = output.describe_difference(reference.head.as_deref());
        }
    }
}

fn good_seconds(row: &Row) -> Option<f64> {
    row.seconds.filter(|_| row.outcome == outcome::OK)
}

fn series_of(row: &Row) -> (String, String) {
    (row.program.clone(), row.series.clone())
}

fn blank_row(plan: &Plan, job: Job) -> Row {
    let series = &plan.manifest.series[job.series];
    Row {
        program: plan.manifest.programs[job.program].name.clone(),
        semantics: series.semantics.clone(),
        series: series.name.clone(),
        configuration: plan.schedule.configuration(job).map_or(BASELINE.to_owned(), ToString::to_string),
        run: job.run,
        ..Row::default()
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
