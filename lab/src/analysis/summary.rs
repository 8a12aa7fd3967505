//! The headline figures of a series, and of two series side by side, for one program or over several.

use std::collections::BTreeMap;

use super::standing::{self, Factor, Noise};
use super::work::Work;
use super::{Lattice, Point};
use crate::configuration::Configuration;
use crate::statistics::{Estimate, Margins, geometric_mean, maximum, mean, median, minimum, quantile};
use crate::store::rows::outcome;

pub const BOUNDS: [f64; 3] = [1.1, 2.0, 10.0];

#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub measured: usize,
    /// Of the configurations that ran correctly, like `mean`. Only this takes in those that the search chose.
    pub worst: Option<f64>,
    /// Geometric.
    pub mean: Option<Estimate>,
    pub typed: Option<f64>,
    /// How the fully typed configuration failed, if it did.
    pub typed_failure: Option<String>,
    pub within: [Option<Estimate>; BOUNDS.len()],
    /// Configurations by outcome.
    pub failures: BTreeMap<String, usize>,
    /// How far from their median 90% of the baseline's runs lie, as a share of it.
    pub noise: Option<f64>,
    pub work: Work,
    /// Absent if no run says whether it settled.
    pub unsettled_runs: Option<usize>,
    /// The worst of the search's own runs.
    pub searched: Option<(Configuration, f64)>,
    search_timed_out: bool,
}

impl Summary {
    pub fn of(lattice: &Lattice) -> Summary {
        let typed = lattice.points.get(&Configuration::most_typed(&lattice.program.units));
        let mut failures = BTreeMap::new();
        for row in lattice.points.values().filter_map(|point| point.failure) {
            *failures.entry(row.outcome.clone()).or_default() += 1;
        }
        let deviations = lattice.baseline_ratios.iter().map(|ratio| (ratio - 1.0).abs());
        let searched =
            lattice.worst_among(lattice.searched.iter().filter(|(_, point)| point.failure.is_none()));
        let searched =
            searched.and_then(|(configuration, point)| Some((configuration.clone(), point.overhead?)));
        Summary {
            measured: lattice.points.len(),
            worst: maximum(lattice.contenders().filter_map(|(_, point)| point.overhead)),
            searched,
            search_timed_out: lattice.searched.values().any(Point::timed_out),
            work: Work::of(lattice),
            unsettled_runs: (lattice.timed_runs > 0).then_some(lattice.unsettled_runs),
            mean: lattice.mean_of(|_, point| point.overhead.map(f64::ln)).map(|mean| mean.map(f64::exp)),
            typed: typed.and_then(|point| point.overhead),
            typed_failure: typed.and_then(|point| Some(point.failure?.outcome.clone())),
            within: BOUNDS.map(|bound| lattice.share_within(bound)),
            failures,
            noise: quantile(deviations, 0.9)
                .filter(|_| lattice.baseline_ratios.len() > 1 && !lattice.reading.is_exact()),
        }
    }

    /// Each program weighs the same, however many configurations it has.
    pub fn over(programs: &[Summary]) -> Summary {
        let each = |figure: fn(&Summary) -> Option<f64>| programs.iter().filter_map(figure);
        let mut failures = BTreeMap::new();
        for (code, count) in programs.iter().flat_map(|summary| &summary.failures) {
            *failures.entry(code.clone()).or_default() += count;
        }
        let share =
            |bound: usize| mean(programs.iter().filter_map(|summary| Some(summary.within[bound]?.value)));
        Summary {
            measured: programs.iter().map(|summary| summary.measured).sum(),
            worst: maximum(each(|summary| summary.worst)),
            mean: geometric_mean(each(|summary| Some(summary.mean?.value))).map(Estimate::exact),
            typed: geometric_mean(each(|summary| summary.typed)),
            typed_failure: None,
            searched: None,
            search_timed_out: programs.iter().any(|summary| summary.search_timed_out),
            work: Work::over(&programs.iter().map(|summary| summary.work).collect::<Vec<_>>()),
            unsettled_runs: programs.iter().filter_map(|summary| summary.unsettled_runs).reduce(|a, b| a + b),
            within: std::array::from_fn(|bound| share(bound).map(Estimate::exact)),
            failures,
            noise: median(each(|summary| summary.noise)),
        }
    }

    /// Then the true worst is past `worst`.
    pub fn has_timeouts(&self) -> bool {
        self.search_timed_out || self.failures.contains_key(outcome::TIMEOUT)
    }
}

/// The amount of one series over that of another, on the configurations that ran under both.
#[derive(Clone, Debug, Default)]
pub struct Ratio {
    pub compared: usize,
    /// Those that failed under either.
    pub left_out: usize,
    pub mean: Option<Estimate>,
    pub least: Option<f64>,
    pub most: Option<f64>,
    /// The mean over all those compared, with an interval that allows for noise. Only one program has it.
    pub finding: Option<Factor>,
}

impl Ratio {
    pub fn of(lattice: &Lattice, reference: &Lattice) -> Ratio {
        let ratio =
            |key: &Configuration, point: &Point| Some(point.amount? / reference.points.get(key)?.amount?);
        let ratios: Vec<f64> = lattice.points.iter().filter_map(|(key, point)| ratio(key, point)).collect();
        let shared = lattice.points.keys().filter(|key| reference.points.contains_key(key)).count();
        let (own, other) = (Noise::of(lattice), Noise::of(reference));
        let variances = lattice.points.iter().filter_map(|(key, point)| {
            ratio(key, point).map(|_| own.at(lattice, point) + other.at(reference, &reference.points[key]))
        });
        let logarithms: Vec<f64> = ratios.iter().map(|ratio| ratio.ln()).collect();
        let freedom = own.freedom.min(other.freedom);
        Ratio {
            finding: standing::of_pairs(lattice, &logarithms, variances.sum(), freedom, &Margins::among(1)),
            compared: ratios.len(),
            left_out: shared - ratios.len(),
            mean: lattice.mean_of(|key, point| ratio(key, point).map(f64::ln)).map(|mean| mean.map(f64::exp)),
            least: minimum(ratios.iter().copied()),
            most: maximum(ratios),
        }
    }

    pub fn over(programs: &[Ratio]) -> Ratio {
        Ratio {
            finding: None,
            compared: programs.iter().map(|ratio| ratio.compared).sum(),
            left_out: programs.iter().map(|ratio| ratio.left_out).sum(),
            mean: geometric_mean(programs.iter().filter_map(|ratio| Some(ratio.mean?.value)))
                .map(Estimate::exact),
            least: minimum(programs.iter().filter_map(|ratio| ratio.least)),
            most: maximum(programs.iter().filter_map(|ratio| ratio.most)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Results;
    use crate::store::rows::Row;
    use crate::synthetic::{self, assert_near, configuration};

    fn summary(folder: crate::store::Folder) -> Summary {
        Summary::of(&Results::merge(&[folder], Default::default()).unwrap().programs[0].lattices[0])
    }

    fn mixed() -> Summary {
        summary(synthetic::folder(synthetic::manifest(2, &["concrete"]), |_, digits| match digits {
            "baseline" | "00" => Ok(2.0),
            "01" => Ok(32.0),
            "10" => Err("cast"),
            _ => Ok(1.0),
        }))
    }

    #[test]
    fn failures_are_counted_and_are_within_no_bound() {
        let summary = mixed();
        assert_eq!((summary.measured, summary.worst, summary.typed), (4, Some(16.0), Some(0.5)));
        assert_near(summary.mean.map(|mean| mean.value), 2.0);
        assert_eq!(summary.within, [Some(Estimate::exact(0.5)); 3]);
        assert_eq!(summary.failures, BTreeMap::from([("cast".to_owned(), 1)]));
    }

    #[test]
    fn programs_weigh_the_same() {
        let time = |_: &str, digits: &str| Ok(if digits == "baseline" { 1.0 } else { 8.0 });
        let large = summary(synthetic::folder(synthetic::manifest(6, &["concrete"]), time));
        let both = Summary::over(&[mixed(), large]);
        assert_near(both.mean.map(|mean| mean.value), 4.0);
        assert_near(both.typed, 2.0);
        assert_eq!(
            (both.measured, both.worst, both.within[2]),
            (68, Some(16.0), Some(Estimate::exact(0.75)))
        );
    }

    #[test]
    fn samples_give_intervals_that_the_two_ends_do_not_bias() {
        let mut manifest = synthetic::manifest(2, &["behavioral"]);
        manifest.programs[0].samples =
            [["01", "01"], ["10", "01"]].map(|s| s.map(configuration).to_vec()).to_vec();
        let summary = summary(synthetic::folder(manifest, |_, digits| match digits {
            "baseline" | "01" => Ok(1.0),
            "10" => Ok(16.0),
            _ => Ok(100.0),
        }));
        let mean = summary.mean.unwrap();
        assert_near(Some(mean.value), 2.0);
        assert_near(mean.interval.map(|(_, high)| high.log2()), 1.0 + 12.706);
        assert_eq!(summary.within[1], Some(Estimate::of_draws(0.75, 4)));
        assert_eq!(summary.worst, Some(100.0));
    }

    #[test]
    fn noise_is_the_baselines_spread() {
        let mut folder = synthetic::folder(synthetic::manifest(0, &["behavioral"]), |_, _| Ok(2.0));
        let baseline = folder.rows[1].clone();
        folder.rows.extend([1.8, 2.2].map(|seconds| Row { seconds: Some(seconds), ..baseline.clone() }));
        assert_near(summary(folder).noise, 0.1);
    }

    #[test]
    fn a_failed_baseline_gives_no_overheads() {
        let time = |_: &str, digits: &str| if digits == "1" { Ok(1.0) } else { Err("user") };
        let summary = summary(synthetic::folder(synthetic::manifest(1, &["behavioral"]), time));
        assert_eq!((summary.worst, summary.mean, summary.within[0], summary.noise), (None, None, None, None));
    }

    #[test]
    fn a_ratio_is_of_times_on_the_same_configurations() {
        let manifest = synthetic::manifest(2, &["behavioral fast", "behavioral slow"]);
        let folders = [synthetic::folder(manifest, |series, digits| match (series, digits) {
            ("behavioral fast", _) => Ok(1.0),
            (_, "11") => Err("timeout"),
            (_, "01") => Ok(16.0),
            _ => Ok(2.0),
        })];
        let results = Results::merge(&folders, Default::default()).unwrap();
        let lattices = &results.programs[0].lattices;
        let ratio = Ratio::of(&lattices[1], &lattices[0]);
        assert_eq!((ratio.compared, ratio.left_out, ratio.least, ratio.most), (3, 1, Some(2.0), Some(16.0)));
        assert_near(ratio.mean.map(|mean| mean.value), 4.0);
    }
}
