//! Whether a figure stands out from the noise. A report claims nothing that does not.

use super::{Lattice, Point};
use crate::statistics::{Estimate, Margins, mean, scatter};

/// A factor is a finding only if its whole interval lies this far from 1. Where code happens to lie in memory
/// moves a time by a few percent, in every run alike.
pub const LEAST_EFFECT: f64 = 1.05;

/// A ratio, with its interval. It has none if it is exact, or if too few runs say how far to trust it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Factor {
    pub estimate: Estimate,
    pub is_exact: bool,
}

impl Factor {
    pub fn of_logarithm(logarithm: f64, margin: Option<f64>, is_exact: bool) -> Factor {
        // Past this the interval says nothing, and would not even print.
        let margin = margin.filter(|&margin| !is_exact && margin < 20.0);
        Factor { estimate: Estimate::with_margin(logarithm, margin).map(f64::exp), is_exact }
    }

    pub fn value(self) -> f64 {
        self.estimate.value
    }

    pub fn bounds(self) -> (f64, f64) {
        let unknown = if self.is_exact { (self.value(), self.value()) } else { (0.0, f64::INFINITY) };
        self.estimate.interval.unwrap_or(unknown)
    }

    pub fn is_high(self) -> bool {
        self.bounds().0 > LEAST_EFFECT
    }

    pub fn is_low(self) -> bool {
        self.bounds().1 < 1.0 / LEAST_EFFECT
    }
}

/// How runs of one and the same configuration differ, pooled over a lattice.
#[derive(Clone, Copy)]
pub struct Noise {
    /// Of the logarithm of one run's time.
    pub variance: f64,
    pub freedom: usize,
}

impl Noise {
    pub fn of(lattice: &Lattice) -> Noise {
        let points = lattice.points.values().chain(lattice.searched.values()).chain([&lattice.baseline]);
        let (sum, freedom) = points.map(logarithms).fold((0.0, 0), |(sum, freedom), runs| {
            (sum + scatter(&runs), freedom + runs.len().saturating_sub(1))
        });
        Noise { variance: sum / freedom.max(1) as f64, freedom }
    }

    /// The variance of the logarithm of a point's time.
    pub fn at(self, lattice: &Lattice, point: &Point) -> f64 {
        // A median is less steady than a mean, and a minimum hardly steadier than one run.
        let share = if lattice.reading.fastest { 1.0 } else { 1.6 / point.runs.len() as f64 };
        self.variance * share.min(1.0)
    }
}

fn logarithms(point: &Point) -> Vec<f64> {
    point.runs.iter().filter_map(|run| Some(run.overhead?.ln())).collect()
}

/// The overhead of a point that was picked for being the highest. One run may have met a hiccup of any size,
/// so it gets no interval.
pub fn of_worst(lattice: &Lattice, point: &Point) -> Option<Factor> {
    let noise = Noise::of(lattice);
    let own = logarithms(point);
    let own_variance = scatter(&own) / own.len().saturating_sub(1).max(1) as f64;
    let variance = noise.variance.max(own_variance) + noise.at(lattice, &lattice.baseline);
    let margins = Margins::among(lattice.points.len() + lattice.searched.len());
    let margin = margins.of(variance, noise.freedom).filter(|_| own.len() > 1);
    Some(Factor::of_logarithm(point.overhead?.ln(), margin, lattice.reading.is_exact()))
}

/// The geometric mean of ratios that are each of two points, given as logarithms. Its margin allows both for
/// their spread and for the `variance` that noise alone gives their sum.
pub fn of_pairs(
    lattice: &Lattice,
    pairs: &[f64],
    variance: f64,
    freedom: usize,
    margins: &Margins,
) -> Option<Factor> {
    /// Fewer pairs say next to nothing about their spread.
    const FEWEST: usize = 4;
    let count = pairs.len() as f64;
    let by_noise = margins.of(variance / (count * count), freedom);
    let by_spread =
        (pairs.len() >= FEWEST).then(|| margins.of(scatter(pairs) / (count - 1.0) / count, pairs.len() - 1));
    let margin = by_noise.into_iter().chain(by_spread.flatten()).reduce(f64::max);
    Some(Factor::of_logarithm(mean(pairs.iter().copied())?, margin, lattice.reading.is_exact()))
}
