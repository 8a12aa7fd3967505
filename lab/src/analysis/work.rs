//! The exact counts of a series, and how much of its casts the proofs remove.

use super::Lattice;
use crate::statistics::mean;
use crate::store::rows::Counts;

/// Each figure is absent if it was not measured.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Work {
    /// The mean of each of [`super::Metric::COUNTS`] over the configurations.
    pub means: [Option<f64>; 4],
    pub sites: Option<Removal>,
    pub checks: Option<Removal>,
}

/// What the proofs remove.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Removal {
    Share(f64),
    NothingToRemove,
}

impl Removal {
    pub fn share(self) -> Option<f64> {
        if let Removal::Share(share) = self { Some(share) } else { None }
    }

    /// Each program that has casts weighs the same.
    fn over(programs: impl Iterator<Item = Removal> + Clone) -> Option<Removal> {
        mean(programs.clone().filter_map(Removal::share)).map(Removal::Share).or(programs.clone().next())
    }
}

impl Work {
    pub fn of(lattice: &Lattice) -> Work {
        let counted = || lattice.points.values().filter_map(|point| point.counts);
        // Summed over the configurations, each with what it has without proofs and with them.
        let removal = |pair: fn(Counts) -> Option<(u64, u64)>| {
            let all = mean(counted().filter_map(pair).map(|(all, _)| all as f64))?;
            let left = mean(counted().filter_map(pair).map(|(_, left)| left as f64))?;
            Some(if all > 0.0 {
                Removal::Share((1.0 - left / all).max(0.0))
            } else {
                Removal::NothingToRemove
            })
        };
        let counts: [fn(Counts) -> u64; 4] =
            [|c| c.checks, |c| c.wrappers_made, |c| c.calls_through, |c| c.steps];
        let mean_of = |count: fn(Counts) -> u64| {
            let drawn = lattice.mean_of(|_, point| Some(count(point.counts?) as f64));
            drawn.map(|mean| mean.value).or_else(|| mean(counted().map(|counts| count(counts) as f64)))
        };
        Work {
            means: counts.map(mean_of),
            sites: removal(|c| Some((c.cast_sites, c.cast_sites.saturating_sub(c.cast_sites_proved)))),
            checks: removal(|c| Some((c.checks_without_proofs?, c.checks))),
        }
    }

    pub fn over(programs: &[Work]) -> Work {
        Work {
            means: std::array::from_fn(|count| mean(programs.iter().filter_map(|work| work.means[count]))),
            sites: Removal::over(programs.iter().filter_map(|work| work.sites)),
            checks: Removal::over(programs.iter().filter_map(|work| work.checks)),
        }
    }
}
