//! Chooses the next configuration to count, on the way to the highest count.
//!
//! A count is close to a sum over units and over pairs of units, in which a few terms are large and most are
//! nothing. So each step fits such a sum to the counts so far, and goes where that promises most.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::configuration::{Configuration, Unit, free_units};

/// Past this many units there are too many pairs to fit.
const MOST_UNITS_FOR_PAIRS: usize = 20;
/// The fit takes in this many of the highest counts, which bounds the time of a step.
const MOST_FITTED: usize = 64;
/// Each round of fitting gives more room to the terms that the last found large.
const REFITS: usize = 8;
/// How much smaller than a unit's term those of a pair are expected to be, as ratios of variances.
const PAIR_PRIOR: f64 = 0.1;
const BOUNDARY_PRIOR: f64 = 0.03;
/// The standard deviations of doubt that count in a candidate's favour, while runs are plenty.
const OPTIMISM: f64 = 1.5;
/// A candidate is out of the running once it lies this many of them below the highest count.
const RULED_OUT: f64 = 4.0;

pub struct Step {
    pub configuration: Configuration,
    /// Whether any candidate could still be higher than all that is known.
    pub has_hope: bool,
}

/// `heights` has nothing for a configuration that fails. `left` is the number of runs to come, with this one.
pub fn next(
    units: &[Unit],
    heights: &BTreeMap<&Configuration, Option<f64>>,
    left: usize,
    seed: u64,
) -> Option<Step> {
    let free = free_units(units);
    let mut random = Rng::with_seed(seed.wrapping_add(heights.len() as u64));
    let mut known: Vec<(&Configuration, f64)> =
        heights.iter().filter_map(|(&key, &height)| Some((key, height?))).collect();
    known.sort_by(|a, b| b.1.total_cmp(&a.1));
    known.truncate(MOST_FITTED);
    let fit = Fit::of(&free, &known);

    // The random start keeps the climb from staying on one hill.
    let &(leader, top) = known.first()?;
    let starts = [leader.clone(), Configuration::choose(units, |_| random.bool())];
    let mut candidates = BTreeSet::new();
    for start in starts {
        for centre in [fit.summit_from(units, start.clone()), start] {
            candidates.extend(free.iter().map(|&unit| centre.flipped(units, unit)));
            candidates.insert(centre);
        }
    }
    candidates.retain(|candidate| !heights.contains_key(candidate));

    let optimism = OPTIMISM * (left as f64 / free.len() as f64).min(1.0);
    let lowest = known.last()?.1;
    let mut has_hope = known.len() <= free.len();
    let scored = candidates.into_iter().map(|candidate| {
        let signs = signs(&free, &candidate);
        let (height, doubt) = (fit.height(&signs), fit.doubt(&signs));
        // Counts are whole numbers.
        has_hope |= height + RULED_OUT * doubt >= top + 1.0;
        let rise = height + optimism * doubt - lowest;
        (if rise > 0.0 { rise * chance_of_running(&free, heights, &candidate) } else { rise }, candidate)
    });
    let (_, configuration) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Step { configuration, has_hope })
}

/// The share of configurations that did not fail, with the nearest weighing most.
fn chance_of_running(
    free: &[usize],
    heights: &BTreeMap<&Configuration, Option<f64>>,
    at: &Configuration,
) -> f64 {
    if heights.values().all(Option::is_some) {
        return 1.0;
    }
    let (good, all) = heights.iter().fold((0.0, 0.0), |(good, all), (key, height)| {
        let distance = free.iter().filter(|&&unit| key.is_typed(unit) != at.is_typed(unit)).count();
        let weight = (distance as f64).powi(-4);
        (good + if height.is_some() { weight } else { 0.0 }, all + weight)
    });
    good / all
}

/// 1 for each free unit that is typed, and -1 for each that is erased. A last 1 stands for no unit.
fn signs(free: &[usize], configuration: &Configuration) -> Vec<f64> {
    free.iter().map(|&unit| if configuration.is_typed(unit) { 1.0 } else { -1.0 }).chain([1.0]).collect()
}

/// A weight times the product of two signs, each shifted. A shift of 1 or -1 makes a sign 0 on one side.
struct Term {
    of: (usize, usize),
    shifts: (f64, f64),
    weight: f64,
    /// How large the weight is expected to be, as a variance.
    prior: f64,
}

impl Term {
    fn at(&self, signs: &[f64]) -> f64 {
        (signs[self.of.0] + self.shifts.0) * (signs[self.of.1] + self.shifts.1)
    }
}

/// Bayesian regression, in which each term's prior is learnt from the counts.
struct Fit<'a> {
    free: &'a [usize],
    terms: Vec<Term>,
    /// The value of each term in each known configuration.
    rows: Vec<Vec<f64>>,
    /// The Cholesky factor of the covariances between those configurations.
    factor: Vec<Vec<f64>>,
    /// Heights are fitted as their distance below the highest, over their range.
    top: f64,
    range: f64,
}

impl<'a> Fit<'a> {
    /// `known` starts with the highest.
    fn of(free: &'a [usize], known: &[(&Configuration, f64)]) -> Fit<'a> {
        let none = free.len();
        let paired = if none <= MOST_UNITS_FOR_PAIRS { none } else { 0 };
        let share = 1.0 / none as f64;
        let term = |of, shifts, prior| Term { of, shifts, weight: 0.0, prior };
        let singles = (0..none).map(|unit| term((unit, none), (0.0, 0.0), share));
        let pairs = (0..paired).flat_map(|a| (0..a).map(move |b| (a, b)));
        // A boundary costs in both directions, or only while one side is typed and the other erased.
        let pairs = pairs.flat_map(|pair| {
            [((0.0, 0.0), PAIR_PRIOR), ((1.0, -1.0), BOUNDARY_PRIOR), ((-1.0, 1.0), BOUNDARY_PRIOR)]
                .map(|(shifts, prior)| term(pair, shifts, prior * share))
        });
        let terms = singles.chain(pairs).chain([term((none, none), (0.0, 0.0), 1.0)]).collect();
        let top = known.first().map_or(0.0, |first| first.1);
        let range = known.last().map_or(0.0, |last| top - last.1).max(1.0);
        let mut fit = Fit { free, terms, rows: Vec::new(), factor: Vec::new(), top, range };
        fit.rows = known.iter().map(|(key, _)| fit.row(&signs(free, key))).collect();
        let heights: Vec<f64> = known.iter().map(|(_, height)| (height - top) / range).collect();
        for _ in 0..REFITS {
            fit.solve(&heights);
            fit.learn_priors();
        }
        fit.solve(&heights);
        fit
    }

    fn row(&self, signs: &[f64]) -> Vec<f64> {
        self.terms.iter().map(|term| term.at(signs)).collect()
    }

    fn covariance(&self, first: &[f64], second: &[f64]) -> f64 {
        self.terms.iter().zip(first).zip(second).map(|((term, a), b)| term.prior * a * b).sum()
    }

    fn solve(&mut self, heights: &[f64]) {
        /// What no sum of terms explains, as a variance.
        const MISFIT: f64 = 1e-6;
        self.factor.clear();
        for (index, row) in self.rows.iter().enumerate() {
            let mut line =
                self.whitened(self.rows[..index].iter().map(|earlier| self.covariance(row, earlier)));
            line.push(((self.covariance(row, row) - dot(&line, &line)).max(0.0) + MISFIT).sqrt());
            self.factor.push(line);
        }
        let heights = self.whitened(heights.iter().copied());
        for term in 0..self.terms.len() {
            self.terms[term].weight = self.terms[term].prior * dot(&self.column(term), &heights);
        }
    }

    /// One step of expectation and maximization.
    fn learn_priors(&mut self) {
        for index in 0..self.terms.len() {
            let column = self.column(index);
            let term = &mut self.terms[index];
            let doubt = term.prior - term.prior.powi(2) * dot(&column, &column);
            term.prior = term.weight.powi(2) + doubt.max(0.0);
        }
    }

    fn column(&self, term: usize) -> Vec<f64> {
        self.whitened(self.rows.iter().map(|row| row[term]))
    }

    /// The values, divided by the factor.
    fn whitened(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut result = Vec::new();
        for (line, value) in self.factor.iter().zip(values) {
            result.push((value - dot(line, &result)) / line[result.len()]);
        }
        result
    }

    fn height(&self, signs: &[f64]) -> f64 {
        self.top + self.range * self.terms.iter().map(|term| term.weight * term.at(signs)).sum::<f64>()
    }

    /// The standard deviation of that height.
    fn doubt(&self, signs: &[f64]) -> f64 {
        let row = self.row(signs);
        let explained = self.whitened(self.rows.iter().map(|known| self.covariance(&row, known)));
        self.range * (self.covariance(&row, &row) - dot(&explained, &explained)).max(0.0).sqrt()
    }

    /// Changes one unit at a time, for as long as the fit rises.
    fn summit_from(&self, units: &[Unit], mut at: Configuration) -> Configuration {
        let mut height = self.height(&signs(self.free, &at));
        loop {
            let before = height;
            for &unit in self.free {
                let next = at.flipped(units, unit);
                let next_height = self.height(&signs(self.free, &next));
                if next_height > height {
                    (at, height) = (next, next_height);
                }
            }
            if height <= before {
                return at;
            }
        }
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::configuration::{test_parts, test_units};

    /// The highest that it meets in this many runs, with the two ends.
    fn climb(units: &[Unit], runs: usize, height: impl Fn(&Configuration) -> Option<f64>) -> f64 {
        let ends = [Configuration::least_typed(units), Configuration::most_typed(units)];
        let mut known = BTreeMap::from(ends.map(|end| (end.clone(), height(&end))));
        while known.len() < runs {
            let heights = known.iter().map(|(key, height)| (key, *height)).collect();
            let Some(Step { configuration, .. }) = next(units, &heights, runs - known.len(), 1) else {
                break;
            };
            assert!(
                (0..units.len())
                    .all(|unit| !configuration.is_typed(unit) || configuration.allows(units, unit))
            );
            assert!(known.insert(configuration.clone(), height(&configuration)).is_none());
        }
        known.into_values().flatten().fold(0.0, f64::max)
    }

    /// Each boundary costs while its first unit is typed and its second erased. One in eight fails.
    fn boundaries(configuration: &Configuration) -> Option<f64> {
        let costs = [(0, 1, 900.0), (2, 1, 300.0), (1, 4, 500.0), (4, 5, 40.0), (6, 2, 90.0), (7, 5, 10.0)];
        let open = costs.iter().filter(|&&(a, b, _)| configuration.is_typed(a) && !configuration.is_typed(b));
        let fails = configuration.is_typed(3) && configuration.is_typed(5) && !configuration.is_typed(6);
        (!fails).then(|| 1e4 + open.map(|&(.., cost)| cost).sum::<f64>())
    }

    #[test]
    fn a_tenth_of_the_lattice_finds_its_top() {
        let units = test_units(8);
        let all = (0..256).filter_map(|mask| boundaries(&Configuration::of_mask(&units, mask)));
        assert_eq!(climb(&units, 25, boundaries), all.fold(0.0, f64::max));
    }

    #[test]
    fn it_keeps_to_the_configurations_that_there_are_and_ends_with_them() {
        assert_eq!(climb(&test_parts(1), 20, |key| Some(key.typed_count() as f64 % 4.0)), 3.0);
        assert_eq!(climb(&test_units(3), 20, |_| None), 0.0);
    }
}
