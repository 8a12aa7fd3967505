//! What a lattice says about adding types: which units cost most, and in which order to type them.

use std::collections::BTreeMap;

use super::Lattice;
use super::standing::{self, Factor, Noise};
use crate::configuration::{Configuration, Unit, free_units};
use crate::statistics::{Margins, maximum};

/// Past this many units, a sample of 100·N configurations says too little about the N²/2 pairs.
const MOST_UNITS_FOR_PAIRS: usize = 64;
const FITTING_ROUNDS: usize = 8;
/// A boundary is named only if it stands out, and adds this much.
const NOTABLE: f64 = 1.1;
/// Samples that are spread over the share of typed parts are compared within this many bands of it.
const BANDS: usize = 10;

/// The amount with a unit typed, over that with it erased.
pub struct UnitCost {
    pub unit: usize,
    pub factor: Factor,
    /// The other unit whose being erased raises the factor most, and the factor then. A costly boundary
    /// hides in the plain factor, since typing a unit closes it as often as opens it.
    pub boundary: Option<(usize, Factor)>,
}

impl UnitCost {
    pub fn highest(&self) -> Factor {
        self.boundary.map_or(self.factor, |(_, factor)| factor)
    }
}

/// A point's log overhead, and the variance that noise gives that.
#[derive(Clone, Copy)]
struct Height {
    logarithm: f64,
    variance: f64,
}

struct Contrasts<'a> {
    lattice: &'a Lattice<'a>,
    heights: BTreeMap<&'a Configuration, Height>,
    noise: Noise,
    margins: Margins,
}

/// Those that stand out come first, and then by what their types cost. A timeout counts as if it had just
/// finished in time.
pub fn unit_costs(lattice: &Lattice) -> Vec<UnitCost> {
    let free = free_units(&lattice.program.units);
    let limit = lattice.baseline.amount.map(|unit| lattice.longest_repeat / unit);
    let worst = limit.filter(|_| !lattice.reading.is_exact()).and(maximum(lattice.overheads().chain(limit)));
    let noise = Noise::of(lattice);
    let heights = lattice.points.iter().filter_map(|(configuration, point)| {
        let logarithm = if point.timed_out() { worst } else { point.overhead }?.ln();
        Some((configuration, Height { logarithm, variance: noise.at(lattice, point) }))
    });
    let others = if free.len() <= MOST_UNITS_FOR_PAIRS { &free[..] } else { &[] };
    let margins = Margins::among(free.len() * others.len().max(1));
    let contrasts = Contrasts { lattice, heights: heights.collect(), noise, margins };

    let cost = |&unit: &usize| {
        let others: Vec<usize> = others.iter().copied().filter(|&other| other != unit).collect();
        let mut factors = match lattice.program.samples[..] {
            [] => contrasts.of_pairs(unit, &others),
            _ => contrasts.of_groups(unit, &others, free.len()),
        };
        let plain = factors.remove(0)?;
        let boundaries = others.into_iter().zip(factors).filter_map(|(other, factor)| Some((other, factor?)));
        let boundaries =
            boundaries.filter(|(_, factor)| factor.is_high() && factor.value() > plain.value() * NOTABLE);
        Some(UnitCost {
            unit,
            factor: plain,
            boundary: boundaries.max_by(|a, b| a.1.value().total_cmp(&b.1.value())),
        })
    };
    let mut costs: Vec<UnitCost> = free.iter().filter_map(cost).collect();
    costs.sort_by(|a, b| {
        let (a, b) = (a.highest(), b.highest());
        b.is_high().cmp(&a.is_high()).then(b.value().total_cmp(&a.value()))
    });
    costs
}

/// Tests for all configurations, and then for those that erase each of the `others`.
fn conditions(others: &[usize]) -> impl Iterator<Item = impl Fn(&Configuration) -> bool> {
    let erased = [None].into_iter().chain(others.iter().copied().map(Some));
    erased.map(|other| move |key: &Configuration| other.is_none_or(|other| !key.is_typed(other)))
}

impl Contrasts<'_> {
    /// In a whole lattice, each configuration is set against the one that differs only in this unit.
    fn of_pairs(&self, unit: usize, others: &[usize]) -> Vec<Option<Factor>> {
        let units = &self.lattice.program.units;
        let erased = self.heights.iter().filter(|(key, _)| !key.is_typed(unit) && key.allows(units, unit));
        let pairs = erased.filter_map(|(&key, below)| {
            let above = self.heights.get(&key.with_typed(unit))?;
            Some((key, above.logarithm - below.logarithm, above.variance + below.variance))
        });
        let pairs: Vec<_> = pairs.collect();
        let factors = conditions(others).map(|holds| {
            let own = || pairs.iter().filter(|(key, ..)| holds(key));
            let rises: Vec<f64> = own().map(|&(_, rise, _)| rise).collect();
            let variance = own().map(|&(.., variance)| variance).sum();
            standing::of_pairs(self.lattice, &rises, variance, self.noise.freedom, &self.margins)
        });
        factors.collect()
    }

    /// In a sample, those that type the unit are set against those that erase it. Even counts then leave doubt.
    fn of_groups(&self, unit: usize, others: &[usize], free: usize) -> Vec<Option<Factor>> {
        let units = &self.lattice.program.units;
        let pinned = Configuration::least_typed(units).typed_count();
        // In a spread sample a typed unit mostly has typed company, and would be charged with the cost of that.
        let band = |key: &Configuration| match self.lattice.program.by_part {
            true => key.typed_count().saturating_sub(pinned + usize::from(key.is_typed(unit))) * BANDS / free,
            false => 0,
        };
        let allowed = self.heights.iter().filter(|(key, _)| key.allows(units, unit));
        let banded: Vec<_> = allowed.map(|(&key, height)| (key, band(key).min(BANDS - 1), height)).collect();
        let factors = conditions(others).map(|holds| {
            let mut groups = Groups::default();
            for (key, band, height) in banded.iter().filter(|(key, ..)| holds(key)) {
                groups.add(*band, key.is_typed(unit), height.logarithm);
            }
            groups.contrast(&self.margins)
        });
        factors.collect()
    }
}

/// For each band, the count, the sum and the sum of squares of the values with a unit erased, and with it typed.
#[derive(Default)]
struct Groups([[(f64, f64, f64); 2]; BANDS]);

impl Groups {
    fn add(&mut self, band: usize, typed: bool, value: f64) {
        let (count, sum, squares) = &mut self.0[band][usize::from(typed)];
        *count += 1.0;
        *sum += value;
        *squares += value * value;
    }

    /// The typed mean less the erased mean. Each band that has both weighs as much as it is precise.
    fn contrast(&self, margins: &Margins) -> Option<Factor> {
        let mut total = 0.0;
        let mut weights = 0.0;
        let mut scatter = 0.0;
        let mut freedom = 0.0;
        for band @ [(erased, erased_sum, _), (typed, typed_sum, _)] in self.0 {
            if erased > 0.0 && typed > 0.0 {
                let weight = erased * typed / (erased + typed);
                total += weight * (typed_sum / typed - erased_sum / erased);
                weights += weight;
                scatter += band
                    .map(|(count, sum, squares)| (squares - sum * sum / count).max(0.0))
                    .iter()
                    .sum::<f64>();
                freedom += erased + typed - 2.0;
            }
        }
        let margin = margins.of(scatter / freedom / weights, freedom as usize);
        (weights > 0.0).then(|| Factor::of_logarithm(total / weights, margin, false))
    }
}

/// Units in the order of typing them. A part comes after those around it.
pub struct Orders {
    pub best: Vec<usize>,
    pub worst: Vec<usize>,
    /// Whether they come from a fit, since not every configuration was measured.
    pub estimated: bool,
}

pub fn orders(lattice: &Lattice) -> Option<Orders> {
    let free = free_units(&lattice.program.units);
    let worst = maximum(lattice.overheads()).filter(|_| !free.is_empty())?;
    let units = &lattice.program.units;
    let is_whole = match lattice.program.samples[..] {
        [] => lattice.points.len() == lattice.planned,
        _ => free.len() < usize::BITS as usize && lattice.points.len() == 1 << free.len(),
    };
    if is_whole {
        // One failing step outweighs any sum of slow ones.
        let failing = worst * (free.len() + 1) as f64;
        let cost = |key| lattice.points.get(&key).and_then(|point| point.overhead).unwrap_or(failing);
        let costs = (0..1 << free.len()).map(|mask| Configuration::of_exact_mask(units, mask).map(cost));
        let costs: Vec<Option<f64>> = costs.collect();
        let order = |sign| cheapest_path(&costs, sign).into_iter().map(|bit| free[bit]).collect();
        return Some(Orders { best: order(1.0), worst: order(-1.0), estimated: false });
    }
    let fit = match lattice.program.by_part {
        true => Fit::of_costs(&unit_costs(lattice), &free),
        false => Fit::of(lattice, &free, 2.0 * worst),
    };
    let order = |sign| fit.greedy_path(units, &free, sign);
    Some(Orders { best: order(1.0), worst: order(-1.0), estimated: true })
}

/// The order of setting bits that makes `sign` times the sum of the costs on the way least. A mask
/// with no cost is no configuration, and the way does not pass it.
fn cheapest_path(costs: &[Option<f64>], sign: f64) -> Vec<usize> {
    let bits = costs.len().trailing_zeros() as usize;
    // For each mask: the least sum that reaches it, and the bit that is set last.
    let mut reach = vec![(0.0, 0); costs.len()];
    for mask in 1..costs.len() {
        let ways = (0..bits).rev().filter(|bit| mask >> bit & 1 == 1);
        let cost = costs[mask].map_or(f64::INFINITY, |cost| sign * cost);
        let ways = ways.map(|bit| (reach[mask ^ (1 << bit)].0 + cost, bit));
        reach[mask] = ways.min_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0)).expect("a bit is set");
    }
    let mut mask = costs.len() - 1;
    let mut path = Vec::new();
    while mask != 0 {
        path.push(reach[mask].1);
        mask ^= 1 << reach[mask].1;
    }
    path.reverse();
    path
}

/// Log overhead as a sum over units and over pairs of units, with +1 for typed and -1 for erased.
/// The pairs matter, since a boundary costs when its two sides differ.
struct Fit {
    single: Vec<f64>,
    /// Symmetric, and empty if there are too many units.
    pairs: Vec<Vec<f64>>,
}

impl Fit {
    /// Least squares, one weight at a time. A failure counts as the overhead `failing`.
    fn of(lattice: &Lattice, free: &[usize], failing: f64) -> Fit {
        let signs =
            |&unit: &usize| lattice.points.keys().map(|c| if c.is_typed(unit) { 1 } else { -1 }).collect();
        let signs: Vec<Vec<i8>> = free.iter().map(signs).collect();
        let mut residuals: Vec<f64> =
            lattice.points.values().map(|p| p.overhead.unwrap_or(failing).ln()).collect();
        let ones = vec![1; residuals.len()];
        let mut absorb = |a: &[i8], b: &[i8]| {
            let terms = || a.iter().zip(b).map(|(a, b)| f64::from(a * b));
            let weight =
                terms().zip(&residuals).map(|(term, rest)| term * rest).sum::<f64>() / a.len() as f64;
            terms().zip(&mut residuals).for_each(|(term, rest)| *rest -= weight * term);
            weight
        };
        let paired = if free.len() <= MOST_UNITS_FOR_PAIRS { free.len() } else { 0 };
        let mut fit = Fit { single: vec![0.0; free.len()], pairs: vec![vec![0.0; paired]; paired] };
        for _ in 0..FITTING_ROUNDS {
            absorb(&ones, &ones);
            for (weight, unit) in fit.single.iter_mut().zip(&signs) {
                *weight += absorb(unit, &ones);
            }
            for (a, b) in (0..paired).flat_map(|a| (0..a).map(move |b| (a, b))) {
                fit.pairs[a][b] += absorb(&signs[a], &signs[b]);
                fit.pairs[b][a] = fit.pairs[a][b];
            }
        }
        fit
    }

    /// Parts vary together in their samples, which least squares over so few of them cannot untangle.
    fn of_costs(costs: &[UnitCost], free: &[usize]) -> Fit {
        let mut single = vec![0.0; free.len()];
        for cost in costs {
            single[free.partition_point(|&unit| unit < cost.unit)] = cost.factor.value().ln() / 2.0;
        }
        Fit { single, pairs: Vec::new() }
    }

    /// At each step, the unit whose typing makes `sign` times the fitted cost least.
    fn greedy_path(&self, units: &[Unit], free: &[usize], sign: f64) -> Vec<usize> {
        let mut reached = Configuration::least_typed(units);
        let mut state = vec![-1.0; self.single.len()];
        let mut path = Vec::new();
        loop {
            let change = |unit: usize| {
                let pairs = self.pairs.get(unit).into_iter().flatten().zip(&state);
                sign * (self.single[unit] + pairs.map(|(weight, other)| weight * other).sum::<f64>())
            };
            let erased =
                (0..state.len()).filter(|&unit| state[unit] < 0.0 && reached.allows(units, free[unit]));
            let Some(next) = erased.min_by(|&a, &b| change(a).total_cmp(&change(b))) else { return path };
            state[next] = 1.0;
            reached.set_typed(free[next]);
            path.push(free[next]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Results;
    use crate::configuration::test_parts;
    use crate::sampling::Sampling;
    use crate::synthetic::{self, assert_near};

    #[test]
    fn the_best_order_looks_past_its_first_step_and_avoids_failures() {
        let folders = [synthetic::folder(synthetic::manifest(3, &["concrete"]), |_, digits| match digits {
            "110" | "101" => Ok(50.0),
            "010" => Err("cast"),
            "001" => Ok(3.0),
            _ => Ok(1.0),
        })];
        let results = Results::merge(&folders, Default::default()).unwrap();
        let orders = orders(&results.programs[0].lattices[0]).unwrap();
        assert_eq!((orders.best, orders.worst, orders.estimated), (vec![2, 1, 0], vec![1, 0, 2], false));
    }

    #[test]
    fn the_costliest_unit_comes_first() {
        let factor =
            |digits: &str, unit: usize, factor| if &digits[unit..=unit] == "1" { factor } else { 1.0 };
        let time = |_: &str, digits: &str| Ok(factor(digits, 0, 0.5) * factor(digits, 1, 3.0));
        let folders = [synthetic::folder(synthetic::manifest(3, &["behavioral"]), time)];
        let costs =
            unit_costs(&Results::merge(&folders, Default::default()).unwrap().programs[0].lattices[0]);
        assert_eq!(costs.iter().map(|cost| cost.unit).collect::<Vec<_>>(), [1, 2, 0]);
        assert_near(Some(costs[0].factor.value()), 3.0);
        assert_eq!(costs[0].boundary, None);
    }

    fn by_part(annotations: usize, time: impl Fn(&str) -> f64) -> [crate::store::Folder; 1] {
        let mut manifest = synthetic::manifest(0, &["behavioral"]);
        let program = &mut manifest.programs[0];
        program.units = test_parts(annotations);
        program.by_part = true;
        program.samples = Sampling::Automatic.draw("p", &program.units, true, 1).unwrap();
        [synthetic::folder(manifest, |_, digits| Ok(time(digits)))]
    }

    #[test]
    fn a_part_is_not_charged_for_the_share_that_is_typed_beside_it() {
        // Each typed part adds 2%, which makes 24 times over all of them. One part doubles the time.
        let doubling = |digits: &str| if digits.get(41..42) == Some("1") { 2.0 } else { 1.0 };
        let folders =
            by_part(40, |digits| 1.02_f64.powi(digits.matches('1').count() as i32) * doubling(digits));
        let costs =
            unit_costs(&Results::merge(&folders, Default::default()).unwrap().programs[0].lattices[0]);
        assert_eq!(costs[0].unit, 41);
        assert!((1.9..2.2).contains(&costs[0].factor.value()), "{}", costs[0].factor.value());
        assert!((0.97..1.07).contains(&costs[costs.len() / 2].factor.value()));
    }

    #[test]
    fn an_order_types_each_part_after_those_around_it() {
        for annotations in [2, 5] {
            let folders =
                by_part(annotations, |digits| if digits.get(3..4) == Some("1") { 0.1 } else { 1.0 });
            let results = Results::merge(&folders, Default::default()).unwrap();
            let lattice = &results.programs[0].lattices[0];
            let orders = orders(lattice).unwrap();
            assert_eq!(orders.estimated, annotations == 5);
            assert_eq!((&orders.best[..3], orders.worst.last()), (&[0, 2, 3][..], Some(&3)));
            for order in [orders.best, orders.worst] {
                let place = |unit| order.iter().position(|&other| other == unit).unwrap();
                for (index, unit) in lattice.program.units.iter().enumerate() {
                    assert!(unit.within.is_none_or(|outer| place(outer) < place(index)));
                }
            }
        }
    }

    #[test]
    fn a_timeout_costs_its_limit() {
        let time = |_: &str, digits: &str| if digits.ends_with('1') { Err("timeout") } else { Ok(1.0) };
        let folders = [synthetic::folder(synthetic::manifest(2, &["behavioral"]), time)];
        let costs =
            unit_costs(&Results::merge(&folders, Default::default()).unwrap().programs[0].lattices[0]);
        assert_eq!(costs[0].unit, 1);
        assert_near(Some(costs[0].factor.value()), 30.0);
    }

    #[test]
    fn a_costly_boundary_outranks_a_small_steady_cost() {
        let folders = [synthetic::folder(synthetic::manifest(3, &["behavioral"]), |_, digits| {
            let steady = if digits.starts_with('1') { 1.5 } else { 1.0 };
            Ok(steady
                * if digits.ends_with("01") {
                    20.0
                } else if digits.ends_with("10") {
                    10.0
                } else {
                    1.0
                })
        })];
        let folders = folders.map(|folder| synthetic::with_noise(folder, 2, || 1.0));
        let costs =
            unit_costs(&Results::merge(&folders, Default::default()).unwrap().programs[0].lattices[0]);
        let (other, factor) = costs[0].boundary.unwrap();
        assert_eq!((costs[0].unit, other), (2, 1));
        assert_near(Some(factor.value()), 20.0);
    }

    #[test]
    fn a_sampled_lattice_types_the_two_sides_of_a_costly_boundary_together() {
        let mut manifest = synthetic::manifest(14, &["behavioral"]);
        manifest.programs[0].samples =
            Sampling::Automatic.draw("p", &manifest.programs[0].units, false, 1).unwrap();
        let time = |_: &str, digits: &str| Ok(if digits.get(3..4) == digits.get(9..10) { 1.0 } else { 20.0 });
        let folders = [synthetic::folder(manifest, time)];
        let orders =
            orders(&Results::merge(&folders, Default::default()).unwrap().programs[0].lattices[0]).unwrap();
        let gap = |order: &[usize]| {
            let place = |unit| order.iter().position(|&other| other == unit).unwrap();
            place(3).abs_diff(place(9))
        };
        assert_eq!((gap(&orders.best), gap(&orders.worst), orders.estimated), (1, 13, true));
    }
}
