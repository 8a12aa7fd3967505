//! `--search worst`: climbs through each lattice by counts, and then times the configurations that lead.
//!
//! Each choice follows from the rows so far, so a search that is interrupted resumes like any other run.

use std::collections::BTreeMap;

use super::climb;
use super::launch::{Purpose, Subject};
use super::runner::Runner;
use crate::configuration::{Configuration, free_units};
use crate::error::Result;
use crate::statistics::median;
use crate::store::manifest::{Measures, Program, Protocol, Search};
use crate::store::rows::{Chooser, Counts, Row, outcome};

/// The two with the most steps, the one whose casts do the most, and the slowest of the plan's.
const FINALISTS: usize = 4;
/// The bounds on the default number of counted runs.
const FEWEST_PER_UNIT: usize = 2;
const MOST_BY_DEFAULT: usize = 200;
/// The baseline and the two ends.
const ALWAYS_COUNTED: usize = 3;

/// The runs for one program and series.
#[derive(Debug, Default, PartialEq)]
pub struct Budget {
    counted: usize,
    finalists: usize,
    /// Each times the baseline and every finalist.
    rounds: usize,
}

impl Budget {
    pub fn of(flags: &Protocol, program: &Program) -> Budget {
        let free = free_units(&program.units).len();
        let Some(Search { budget }) = flags.search.filter(|_| free > 0) else { return Budget::default() };
        let rounds = if flags.measures == Measures::Counts { 0 } else { flags.runs as usize };
        let Some(budget) = budget.map(|budget| budget as usize) else {
            let tenth = ((1 << free.min(16)) / 10_usize).saturating_sub(ALWAYS_COUNTED);
            let counted = tenth.max(FEWEST_PER_UNIT * free).min(MOST_BY_DEFAULT);
            return Budget { counted, finalists: FINALISTS, rounds };
        };
        // Timing gets at most half.
        let rounds = rounds.min(budget / 4);
        let finalists = (budget / 2).checked_div(rounds).map_or(0, |each| FINALISTS.min(each - 1));
        Budget { counted: budget - rounds * (finalists + 1), finalists, rounds }
    }

    pub fn total(&self) -> usize {
        self.counted + self.rounds * (self.finalists + 1)
    }
}

/// What the rows say about one program and series.
#[derive(Default)]
struct Survey {
    /// None for a configuration that fails.
    counts: BTreeMap<Configuration, Option<Counts>>,
    planned_times: BTreeMap<Configuration, Vec<f64>>,
    /// The search's own runs: those that only counted, and its last run of each configuration and of the baseline.
    counted: usize,
    last_runs: BTreeMap<Option<Configuration>, u32>,
    timed: BTreeMap<Option<Configuration>, usize>,
}

impl Survey {
    fn note(&mut self, row: &Row) {
        let configuration = Configuration::try_from(row.configuration.clone()).ok();
        if row.chosen_by == Chooser::Search {
            let is_new = configuration.as_ref().is_some_and(|new| !self.counts.contains_key(new));
            self.counted += usize::from(is_new);
            *self.timed.entry(configuration.clone()).or_default() += usize::from(!is_new);
            self.last_runs.insert(configuration.clone(), row.run);
        }
        let Some(configuration) = configuration else { return };
        if row.chosen_by == Chooser::Plan && row.outcome == outcome::OK {
            self.planned_times.entry(configuration.clone()).or_default().extend(row.seconds);
        }
        self.counts.entry(configuration).or_insert(row.counts().filter(|_| row.outcome == outcome::OK));
    }

    /// With the highest first.
    fn ranked(&self, count: fn(&Counts) -> u64) -> impl Iterator<Item = &Configuration> {
        let mut all: Vec<_> =
            self.counts.iter().filter_map(|(key, counts)| Some((count(counts.as_ref()?), key))).collect();
        all.sort();
        all.into_iter().rev().map(|(_, key)| key)
    }

    fn finalists(&self, most: usize) -> Vec<Configuration> {
        let times =
            self.planned_times.iter().filter_map(|(key, times)| Some((median(times.iter().copied())?, key)));
        let slowest = times.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, key)| key);
        let mut by_steps = self.ranked(|counts| counts.steps);
        let leaders = [by_steps.next(), self.ranked(Counts::enforcement).next(), slowest];
        let mut finalists = Vec::new();
        for key in leaders.into_iter().flatten().chain(by_steps) {
            if finalists.len() < most && !finalists.contains(key) {
                finalists.push(key.clone());
            }
        }
        finalists
    }
}

pub fn run(runner: &mut Runner) -> Result<()> {
    let manifest = &runner.plan.manifest;
    let rows = std::mem::take(&mut runner.rows);
    for (program, description) in manifest.programs.iter().enumerate() {
        for (series, name) in manifest.series.iter().map(|series| &series.name).enumerate() {
            let budget = Budget::of(&manifest.flags, description);
            let mut survey = Survey::default();
            rows.iter()
                .filter(|row| row.program == description.name && row.series == *name)
                .for_each(|row| survey.note(row));
            let spent = |survey: &Survey| survey.counted + survey.timed.values().sum::<usize>();
            search(runner, (program, series), &budget, &mut survey)?;
            runner.progress.skip(budget.total().saturating_sub(spent(&survey)));
        }
    }
    Ok(())
}

fn search(
    runner: &mut Runner,
    (program, series): (usize, usize),
    budget: &Budget,
    survey: &mut Survey,
) -> Result<()> {
    let manifest = &runner.plan.manifest;
    let mut record = |survey: &mut Survey, configuration: Option<Configuration>, purpose| {
        let run = survey.last_runs.get(&configuration).map_or(1, |last| last.saturating_add(1));
        let subject =
            Subject { program, series, configuration: configuration.as_ref(), chosen_by: Chooser::Search };
        runner.record(subject, run, purpose).map(|row| survey.note(&row))
    };
    // With nothing to compare with, there is nowhere to climb from.
    if survey.counts.values().all(Option::is_none) {
        return Ok(());
    }
    while survey.counted < budget.counted {
        let step = |count: fn(&Counts) -> u64| {
            let heights = survey
                .counts
                .iter()
                .map(|(key, counts)| (key, counts.as_ref().map(|counts| count(counts) as f64)));
            climb::next(
                &manifest.programs[program].units,
                &heights.collect(),
                budget.counted - survey.counted,
                manifest.seed,
            )
        };
        // A wrapper's work is no step, so the runs that steps cannot use look for the most of that.
        let Some(by_steps) = step(|counts| counts.steps) else { break };
        let by_casts =
            if by_steps.has_hope { None } else { step(Counts::enforcement).filter(|step| step.has_hope) };
        let next = by_casts.unwrap_or(by_steps).configuration;
        record(survey, Some(next), Purpose::Count)?;
    }
    let finalists = survey.finalists(budget.finalists);
    for round in 0..budget.rounds {
        for configuration in [None].into_iter().chain(finalists.iter().cloned().map(Some)) {
            if survey.timed.get(&configuration).is_none_or(|&done| done <= round) {
                record(survey, configuration, Purpose::Time)?;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic;

    #[test]
    fn a_budget_is_kept_and_by_default_a_tenth_of_the_lattice_is_counted() {
        let mut manifest = synthetic::manifest(9, &["behavioral"]);
        manifest.flags.runs = 3;
        for budget in 1..100 {
            manifest.flags.search = Some(Search { budget: Some(budget) });
            let shares = Budget::of(&manifest.flags, &manifest.programs[0]);
            assert!(shares.total() == budget as usize && 2 * shares.counted >= shares.total(), "{shares:?}");
        }
        manifest.flags.search = Some(Search::default());
        assert_eq!(Budget::of(&manifest.flags, &manifest.programs[0]).counted + ALWAYS_COUNTED, 512 / 10);
    }
}
