//! Merges folders of runs into one lattice for each program and series.
//!
//! A run's overhead is always taken against the baseline of its own folder, since shards may have
//! run on different machines.

pub mod advice;
mod metric;
pub mod standing;
pub mod summary;
pub mod work;

use std::collections::{BTreeMap, BTreeSet};

pub use metric::Metric;

use crate::configuration::Configuration;
use crate::error::{Result, refuse};
use crate::series::Series;
use crate::statistics::{Estimate, mean, median, minimum};
use crate::store::Folder;
use crate::store::manifest::Program;
use crate::store::rows::{Chooser, Counts, Row, Settled, outcome};

/// How the rows of a configuration become its amount: a time or a count.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub metric: Metric,
    pub without_gc: bool,
    /// Take the fastest run, and not the median.
    pub fastest: bool,
}

impl Reading {
    fn amount(self, row: &Row) -> Option<f64> {
        let amount = self.metric.of(row).filter(|_| row.outcome == outcome::OK)?;
        let excluded = row.gc_seconds.filter(|_| self.without_gc).unwrap_or(0.0);
        // No ratio can be taken to a count of 0.
        Some(if self.is_exact() { amount.max(1.0) } else { (amount - excluded).max(1e-9) })
    }

    pub fn is_exact(self) -> bool {
        self.metric != Metric::Time
    }

    fn typical(self, values: impl Iterator<Item = f64>) -> Option<f64> {
        if self.fastest { minimum(values) } else { median(values) }
    }
}

/// Borrows from the folders that it was merged from.
pub struct Results<'a> {
    pub folders: &'a [Folder],
    pub reading: Reading,
    pub series: Vec<&'a Series>,
    pub programs: Vec<ProgramResults<'a>>,
}

pub struct ProgramResults<'a> {
    pub program: &'a Program,
    /// The first folder that has it.
    pub folder: &'a Folder,
    pub lattices: Vec<Lattice<'a>>,
}

/// One program under one series.
pub struct Lattice<'a> {
    pub program: &'a Program,
    pub series: &'a Series,
    /// How many points there are once every shard has finished.
    pub planned: usize,
    pub reading: Reading,
    pub points: BTreeMap<Configuration, Point<'a>>,
    /// The search's own runs, against its own runs of the baseline.
    pub searched: BTreeMap<Configuration, Point<'a>>,
    pub search_runs: usize,
    /// The timed runs, and those of them in which compilation did not settle.
    pub timed_runs: usize,
    pub unsettled_runs: usize,
    pub baseline: Point<'a>,
    /// Each good run of the baseline over the median of them.
    pub baseline_ratios: Vec<f64>,
    pub baseline_outputs: BTreeSet<&'a str>,
    /// The seconds that each repeat may take, on average, before a run times out.
    pub longest_repeat: f64,
}

/// The runs of one configuration.
#[derive(Clone, Debug, Default)]
pub struct Point<'a> {
    /// The first run that was not `ok`. One is enough to leave a configuration without a time.
    pub failure: Option<&'a Row>,
    /// Seconds, or a count. It is absent also if that was not measured.
    pub amount: Option<f64>,
    /// The good runs that have an amount.
    pub runs: Vec<Run<'a>>,
    pub counts: Option<Counts>,
    /// Absent also if the baseline has no time.
    pub overhead: Option<f64>,
    pub compile_seconds: Option<f64>,
    pub gc_seconds: Option<f64>,
}

impl<'a> Point<'a> {
    fn of(runs: &[Run<'a>], reading: Reading) -> Self {
        let good = || runs.iter().filter(|run| run.amount.is_some());
        Point {
            failure: runs.iter().map(|run| run.row).find(|row| row.outcome != outcome::OK),
            runs: good().copied().collect(),
            counts: runs.iter().find_map(|run| run.row.counts()),
            amount: reading.typical(good().filter_map(|run| run.amount)),
            overhead: reading.typical(good().filter_map(|run| run.overhead)),
            compile_seconds: median(good().filter_map(|run| run.row.compile_seconds)),
            gc_seconds: median(good().filter_map(|run| run.row.gc_seconds)),
        }
    }

    pub fn timed_out(&self) -> bool {
        self.failure.is_some_and(|row| row.outcome == outcome::TIMEOUT)
    }
}

/// A row, with its amount and overhead if it is good.
#[derive(Clone, Copy, Debug)]
pub struct Run<'a> {
    pub row: &'a Row,
    pub amount: Option<f64>,
    pub overhead: Option<f64>,
}

impl<'a> Results<'a> {
    pub fn merge(folders: &'a [Folder], reading: Reading) -> Result<Results<'a>> {
        let mut results = Results { folders, reading, series: Vec::new(), programs: Vec::new() };
        for folder in folders {
            results.admit(folder)?;
        }
        for entry in &mut results.programs {
            for series in &results.series {
                let covers = |folder: &&Folder| {
                    folder.manifest.series.contains(series)
                        && folder.manifest.programs.iter().any(|program| program.name == entry.program.name)
                };
                let own: Vec<&Folder> = folders.iter().filter(covers).collect();
                if !own.is_empty() {
                    entry.lattices.push(Lattice::of(entry.program, series, &own, reading));
                }
            }
        }
        Ok(results)
    }

    fn admit(&mut self, folder: &'a Folder) -> Result<()> {
        let path = folder.path.display();
        for series in &folder.manifest.series {
            match self.series.iter().find(|known| known.name == series.name) {
                None => self.series.push(series),
                Some(known) if *known == series => {}
                Some(known) => refuse!(
                    "cannot merge {path}: its series `{}` ran with `{}`, and another folder's with `{}`",
                    series.name,
                    series.arguments().join(" "),
                    known.arguments().join(" ")
                ),
            }
        }
        for program in &folder.manifest.programs {
            let Some(known) = self.programs.iter().find(|known| known.program.name == program.name) else {
                self.programs.push(ProgramResults { program, folder, lattices: Vec::new() });
                continue;
            };
            let workload = folder.manifest.flags.workload_difference(&known.folder.manifest.flags);
            if let Some(difference) = program.difference(known.program).or(workload) {
                refuse!("cannot merge {path} with {}: {difference}", known.folder.path.display());
            }
        }
        Ok(())
    }

    pub fn lattices_of(&self, series: &Series) -> impl Iterator<Item = &Lattice<'a>> {
        self.programs.iter().filter_map(move |program| program.under(series))
    }
}

impl<'a> ProgramResults<'a> {
    pub fn under(&self, series: &Series) -> Option<&Lattice<'a>> {
        self.lattices.iter().find(|lattice| lattice.series == series)
    }
}

impl<'a> Lattice<'a> {
    fn of(program: &'a Program, series: &'a Series, folders: &[&'a Folder], reading: Reading) -> Self {
        let mut baseline = Vec::new();
        let mut baseline_ratios = Vec::new();
        let mut runs: BTreeMap<Configuration, Vec<Run>> = BTreeMap::new();
        let mut searched = runs.clone();
        let own = |folder: &&'a Folder| {
            folder.rows.iter().filter(move |row| row.program == program.name && row.series == series.name)
        };
        for rows in folders.iter().map(own) {
            let baselines = |chooser| {
                let chosen = rows.clone().filter(move |row| row.is_baseline() && row.chosen_by == chooser);
                chosen.filter_map(|row| reading.amount(row))
            };
            let planned_unit = reading.typical(baselines(Chooser::Plan));
            let search_unit = reading.typical(baselines(Chooser::Search)).or(planned_unit);
            let middle = median(baselines(Chooser::Plan));
            baseline_ratios.extend(baselines(Chooser::Plan).filter_map(|amount| Some(amount / middle?)));
            for row in rows {
                let is_planned = row.chosen_by == Chooser::Plan;
                let amount = reading.amount(row);
                let unit = if is_planned { planned_unit } else { search_unit };
                let run = Run { row, amount, overhead: amount.zip(unit).map(|(amount, unit)| amount / unit) };
                match Configuration::try_from(row.configuration.clone()) {
                    Ok(configuration) if is_planned => runs.entry(configuration).or_default().push(run),
                    Ok(configuration) => searched.entry(configuration).or_default().push(run),
                    Err(_) => baseline.extend(is_planned.then_some(run)),
                }
            }
        }
        let count = |is_wanted: fn(&&Row) -> bool| folders.iter().flat_map(own).filter(is_wanted).count();
        let point = |runs: &[Run<'a>]| match Point::of(runs, reading) {
            Point { failure: Some(row), .. } => Point { failure: Some(row), ..Point::default() },
            point => point,
        };
        let flags = &folders[0].manifest.flags;
        let outputs = baseline.iter().map(|run| run.row.output_hash.as_str());
        Lattice {
            program,
            series,
            planned: program.configurations().len(),
            points: runs.into_iter().map(|(configuration, runs)| (configuration, point(&runs))).collect(),
            searched: searched
                .into_iter()
                .map(|(configuration, runs)| (configuration, point(&runs)))
                .collect(),
            search_runs: count(|row| row.chosen_by == Chooser::Search),
            timed_runs: count(|row| row.settled.is_some()),
            unsettled_runs: count(|row| row.settled == Some(Settled::No)),
            reading,
            baseline: Point::of(&baseline, reading),
            baseline_ratios,
            baseline_outputs: outputs.filter(|hash| !hash.is_empty()).collect(),
            longest_repeat: flags.timeout / (f64::from(flags.warmup) + f64::from(flags.repeat)).max(1.0),
        }
    }

    pub fn overheads(&self) -> impl Iterator<Item = f64> {
        self.points.values().filter_map(|point| point.overhead)
    }

    pub fn failed(&self) -> usize {
        self.points.values().filter(|point| point.failure.is_some()).count()
    }

    /// The mean of `value` over the whole lattice, leaving out the points where it has none. If the lattice
    /// is sampled, only the draws count: its two ends are always run, and would bias the mean.
    pub fn mean_of(&self, value: impl Fn(&Configuration, &Point) -> Option<f64>) -> Option<Estimate> {
        if self.program.samples.is_empty() {
            return mean(self.points.iter().filter_map(|(key, point)| value(key, point)))
                .map(Estimate::exact);
        }
        let of_sample =
            |sample: &Vec<Configuration>| mean(sample.iter().filter_map(|c| value(c, self.points.get(c)?)));
        Estimate::of_samples(&self.program.samples.iter().filter_map(of_sample).collect::<Vec<_>>())
    }

    /// The share of configurations whose overhead is at most `bound`. A failure is within no bound.
    pub fn share_within(&self, bound: f64) -> Option<Estimate> {
        self.baseline.amount?;
        let is_within = |point: &Point| match point.failure {
            Some(_) => Some(false),
            None => point.overhead.map(|overhead| overhead <= bound * (1.0 + 1e-12)),
        };
        if self.program.samples.is_empty() {
            return self.mean_of(|_, point| is_within(point).map(f64::from));
        }
        let draws = self.program.samples.iter().flatten();
        let draws: Vec<f64> =
            draws.filter_map(|drawn| is_within(self.points.get(drawn)?)).map(f64::from).collect();
        Some(Estimate::of_draws(mean(draws.iter().copied())?, draws.len()))
    }

    /// A configuration that timed out, or else the slowest, whether the plan or the search chose it.
    pub fn worst(&self) -> Option<(&Configuration, &Point<'a>)> {
        self.worst_among(self.contenders())
    }

    /// The points that may be the worst. One that the search has timed again counts by those runs, since its first
    /// were picked for being slow.
    pub fn contenders(&self) -> impl Iterator<Item = (&Configuration, &Point<'a>)> {
        let is_retimed = |key| self.searched.get(key).is_some_and(|again| again.overhead.is_some());
        let standing =
            self.points.iter().filter(move |(key, point)| point.failure.is_some() || !is_retimed(*key));
        standing.chain(&self.searched)
    }

    pub fn worst_among<'p>(
        &self,
        points: impl Iterator<Item = (&'p Configuration, &'p Point<'a>)>,
    ) -> Option<(&'p Configuration, &'p Point<'a>)> {
        let cost = |point: &Point| if point.timed_out() { Some(f64::INFINITY) } else { point.overhead };
        let costs = points.filter_map(|entry| Some((cost(entry.1)?, entry)));
        costs.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, entry)| entry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic::{self, assert_near, configuration};

    fn shard(baseline: f64, digits: &str, seconds: f64) -> Folder {
        let time = |_: &str, c: &str| Ok(if c == "baseline" { baseline } else { seconds });
        let mut folder = synthetic::folder(synthetic::manifest(1, &["behavioral"]), time);
        folder.rows.retain(|row| row.is_baseline() || row.configuration == digits);
        folder
    }

    #[test]
    fn each_shard_is_measured_against_its_own_baseline() {
        let folders = [shard(1.0, "0", 3.0), shard(10.0, "1", 20.0)];
        let results = Results::merge(&folders, Default::default()).unwrap();
        let lattice = &results.programs[0].lattices[0];
        assert_eq!(lattice.overheads().collect::<Vec<_>>(), [3.0, 2.0]);
        assert_eq!(lattice.baseline_ratios, [1.0, 1.0]);
    }

    #[test]
    fn one_bad_run_fails_its_configuration() {
        let mut folders = [shard(1.0, "1", 3.0)];
        let bad = Row { run: 2, outcome: "wrong".into(), ..folders[0].rows[0].clone() };
        folders[0].rows.push(bad);
        let results = Results::merge(&folders, Default::default()).unwrap();
        let point = &results.programs[0].lattices[0].points[&configuration("1")];
        assert_eq!((point.failure.unwrap().run, point.overhead), (2, None));
    }

    #[test]
    fn a_reading_may_drop_collection_or_take_the_fastest_run() {
        let mut folders = [shard(1.0, "1", 3.0)];
        folders[0].rows[0].gc_seconds = Some(1.0);
        let slow = Row { run: 2, seconds: Some(7.0), ..folders[0].rows[0].clone() };
        folders[0].rows.push(slow);
        for (without_gc, fastest, expected) in [(false, false, 5.0), (true, false, 4.0), (false, true, 3.0)] {
            let results =
                Results::merge(&folders, Reading { without_gc, fastest, ..Reading::default() }).unwrap();
            assert_near(results.programs[0].lattices[0].overheads().next(), expected);
        }
    }

    #[test]
    fn the_searchs_runs_have_their_own_baseline_and_stay_out_of_the_mean() {
        let mut folders = [shard(1.0, "1", 3.0)];
        let searched = |row: Row| Row { chosen_by: Chooser::Search, ..row };
        folders[0].rows.extend(shard(2.0, "0", 16.0).rows.into_iter().map(searched));
        let results = Results::merge(&folders, Default::default()).unwrap();
        let summary = summary::Summary::of(&results.programs[0].lattices[0]);
        assert_eq!((summary.measured, summary.worst, summary.noise), (1, Some(8.0), None));
        assert_near(summary.mean.map(|mean| mean.value), 3.0);
    }

    #[test]
    fn unlike_folders_are_not_merged() {
        let refusal = |change: fn(&mut crate::store::manifest::Manifest)| {
            let mut folders = [shard(1.0, "0", 1.0), shard(1.0, "1", 1.0)];
            change(&mut folders[1].manifest);
            Results::merge(&folders, Default::default()).err().unwrap().to_string()
        };
        assert!(refusal(|m| m.programs[0].source_hash.push('1')).contains("source of p.kf has changed"));
        assert!(refusal(|m| m.flags.arguments.push("9".into())).contains("arguments differ"));
        assert!(
            refusal(|m| drop(m.series[0].flags.insert("gc-stress".into(), None))).contains("--gc-stress")
        );
    }
}
