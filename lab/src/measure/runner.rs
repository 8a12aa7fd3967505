//! Carries out a plan: runs the jobs that a folder lacks, judges each against the baseline, and records it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::Plan;
use super::launch::{Launcher, Purpose, Subject};
use super::output::Output;
use super::progress::Progress;
use super::retest::Standings;
use super::schedule::Job;
use super::search;
use crate::error::{Error, Result};
use crate::store::manifest::Measures;
use crate::store::rows::{Chooser, Counts, Row, outcome};
use crate::store::{self, INPUT, Writer};
use crate::text::printable;

/// The output of the first baseline run that got to its end.
struct Reference {
    hash: String,
    /// Absent after resuming, until the same output is seen again.
    head: Option<Vec<u8>>,
}

/// The names of a program, a series and a configuration.
type Key = (String, String, String);

pub struct Runner<'a> {
    pub plan: &'a Plan,
    launcher: Launcher<'a>,
    writer: Writer,
    pub progress: Progress,
    standings: Standings,
    /// By the names of the program and the series.
    references: HashMap<(String, String), Reference>,
    /// None where the counted run did not get to its end.
    counts: HashMap<Key, Option<Counts>>,
    /// The series whose baseline could not be counted, as every configuration would likely time out too.
    uncountable: HashSet<(String, String)>,
    /// All that the folder holds, if a search will need it.
    pub rows: Vec<Row>,
}

impl<'a> Runner<'a> {
    pub fn run(plan: &'a Plan, folder: &'a Path, how: super::Measuring, stop: &'a AtomicBool) -> Result<()> {
        let (writer, all_rows) = Writer::open(folder, &plan.manifest, how.overwrite)?;
        if !plan.input.is_empty() {
            store::replace(&folder.join(INPUT), &plan.input)?;
        }
        let rows: Vec<&Row> = all_rows.iter().filter(|row| row.chosen_by == Chooser::Plan).collect();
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

        let planned = plan.schedule.jobs.len() + plan.retests();
        let searched = (all_rows.len() - rows.len()).min(plan.search_runs());
        let done = planned - pending.len() - plan.retests().saturating_sub(retested) + searched;
        let progress = Progress::start(done, planned + plan.search_runs(), how.quiet);
        writer.warnings.iter().for_each(|warning| progress.say(&format!("warning: {}", printable(warning))));
        let mut runner = Runner {
            plan,
            launcher: Launcher { plan, folder, stop },
            writer,
            progress,
            standings,
            references: HashMap::new(),
            counts: HashMap::new(),
            uncountable: HashSet::new(),
            rows: Vec::new(),
        };
        all_rows.into_iter().for_each(|row| runner.remember(row));
        runner.find_references(&mut pending)?;
        pending.into_iter().try_for_each(|job| runner.perform(job).map(drop))?;
        runner.retest()?;
        search::run(&mut runner)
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

    fn remember(&mut self, row: Row) {
        self.adopt_reference(&row);
        if row.seconds.is_some() || row.steps.is_some() {
            self.counts.insert(key(&row), row.counts());
            if row.is_baseline() && row.steps.is_none() {
                self.uncountable.insert(series_of(&row));
            }
        }
        if self.plan.request.search.is_some() {
            self.rows.push(row);
        }
    }

    fn perform(&mut self, job: Job) -> Result<Row> {
        let purpose =
            if self.plan.request.measures == Measures::Counts { Purpose::Count } else { Purpose::Time };
        let row = self.record(subject(self.plan, job), job.run, purpose)?;
        self.standings.note(job, good_seconds(&row));
        Ok(row)
    }

    /// Runs the subject, and writes its row.
    pub fn record(&mut self, subject: Subject, run: u32, purpose: Purpose) -> Result<Row> {
        let (mut row, output) = self.launch(subject, run, purpose)?;
        if row.outcome == outcome::OK
            && self.plan.request.measures != Measures::Times
            && let Some(counts) = self.counts_of(subject, &row)?
        {
            row.set_counts(counts);
        }
        output.into_iter().for_each(|output| self.compare(&mut row, output));
        self.writer.append(&row)?;
        self.remember(row.clone());
        self.progress.advance();
        Ok(row)
    }

    fn launch(&self, subject: Subject, run: u32, purpose: Purpose) -> Result<(Row, Option<Output>)> {
        let Progress { done, total, .. } = self.progress;
        self.launcher.launch(subject, run, purpose)?.ok_or(Error::Interrupted { done, total })
    }

    /// The counts for a row that got to its end. A configuration is counted once, however often it runs.
    fn counts_of(&self, subject: Subject, row: &Row) -> Result<Option<Counts>> {
        let mut counts = match (self.counts.get(&key(row)), row.counts()) {
            (Some(&known), _) => return Ok(known),
            (None, Some(counts)) => counts,
            (None, None) if self.uncountable.contains(&series_of(row)) => return Ok(None),
            (None, None) => {
                let (counted, _) = self.launch(subject, 1, Purpose::Count)?;
                let Some(counts) = counted.counts() else {
                    let Row { program, series, configuration, outcome, detail, .. } = counted;
                    let warning = format!(
                        "cannot count {configuration} of {program} under {series} ({outcome}: {detail})"
                    );
                    self.progress.say(&format!("warning: {}", printable(&warning)));
                    return Ok(None);
                };
                counts
            }
        };
        let has_casts = counts.cast_sites + counts.enforcement() > 0;
        counts.checks_without_proofs = match subject.chosen_by {
            _ if !has_casts || !self.plan.manifest.series[subject.series].has_proofs() => Some(counts.checks),
            Chooser::Plan => self.launch(subject, 1, Purpose::CountWithoutProofs)?.0.checks,
            Chooser::Search => None,
        };
        Ok(Some(counts))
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

fn key(row: &Row) -> Key {
    (row.program.clone(), row.series.clone(), row.configuration.clone())
}

fn subject(plan: &Plan, job: Job) -> Subject<'_> {
    let Job { program, series, .. } = job;
    Subject { program, series, configuration: plan.schedule.configuration(job), chosen_by: Chooser::Plan }
}

fn blank_row(plan: &Plan, job: Job) -> Row {
    subject(plan, job).blank_row(plan, job.run)
}
