//! Chooses the configurations to run: all of them, or seeded random samples.

use std::collections::BTreeSet;
use std::str::FromStr;

use fastrand::Rng;

use crate::configuration::{Configuration, Unit, free_units};
use crate::error::{Result, refuse};

const EXHAUSTIVE_BY_DEFAULT: usize = 9;
pub const EXHAUSTIVE_LIMIT: usize = 16;
const DEFAULT_SAMPLES: usize = 10;
const CONFIGURATIONS_PER_UNIT: usize = 10;
/// A program has hundreds of parts, and a sample that is spread over them needs no more draws for that.
const CONFIGURATIONS_BY_PART: usize = 30;
/// The samples are recorded in full, so their size is bounded.
const DIGIT_LIMIT: usize = 30_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// Exhaustive up to 9 free units, and past that 10 samples.
    #[default]
    Automatic,
    Exhaustive,
    /// Without a size, each sample has 10·N configurations, or 30 if the units are parts.
    Samples {
        count: usize,
        size: Option<usize>,
    },
    /// Only the fully typed and the fully erased configuration. It is recorded as one sample of none.
    Ends,
}

impl FromStr for Sampling {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let number = |digits: &str| match digits.parse() {
            Ok(number @ 1..) => Ok(number),
            _ => Err(
                "write `all`, `ends`, a number of samples such as `5`, or a number and a size such as `5x20`",
            ),
        };
        Ok(match text.split_once('x') {
            None if text == "all" => Sampling::Exhaustive,
            None if text == "ends" => Sampling::Ends,
            None => Sampling::Samples { count: number(text)?, size: None },
            Some((count, size)) => Sampling::Samples { count: number(count)?, size: Some(number(size)?) },
        })
    }
}

impl Sampling {
    /// Draws with replacement, so that the samples are independent. No samples means all.
    pub(crate) fn draw(
        self,
        program: &str,
        units: &[Unit],
        by_part: bool,
        seed: u64,
    ) -> Result<Vec<Vec<Configuration>>> {
        let free = free_units(units).len();
        let (count, size) = match self {
            Sampling::Exhaustive if free > EXHAUSTIVE_LIMIT => {
                refuse!("{program} has {free} units, and `--samples all` takes at most {EXHAUSTIVE_LIMIT}")
            }
            Sampling::Ends if free > 0 => (1, Some(0)),
            Sampling::Samples { count, size } if free > 0 => (count, size),
            Sampling::Automatic if free > EXHAUSTIVE_BY_DEFAULT => (DEFAULT_SAMPLES, None),
            _ => return Ok(Vec::new()),
        };
        let size =
            size.unwrap_or(if by_part { CONFIGURATIONS_BY_PART } else { CONFIGURATIONS_PER_UNIT * free });
        if count.saturating_mul(size).saturating_mul(units.len()) > DIGIT_LIMIT {
            refuse!(
                "{count} samples of {size} configurations are too many for the {} units of {program}; \
                 ask `--samples KxSIZE` for at most {} in all",
                units.len(),
                DIGIT_LIMIT / units.len()
            );
        }
        let mut random = Rng::with_seed(seed);
        let sample = if by_part { spread_sample } else { uniform_sample };
        Ok((0..count).map(|_| sample(units, size, &mut random)).collect())
    }
}

fn uniform_sample(units: &[Unit], size: usize, random: &mut Rng) -> Vec<Configuration> {
    (0..size).map(|_| Configuration::choose(units, |_| random.bool())).collect()
}

/// Cuts the range from no free unit typed to all into `size` equal stretches, and draws once from each.
/// Uniform draws would all have about the same share typed.
fn spread_sample(units: &[Unit], size: usize, random: &mut Rng) -> Vec<Configuration> {
    let counts = free_units(units).len() + 1;
    let draw = |stretch| {
        let count = (stretch * counts + random.usize(..counts)) / size;
        with_typed_count(units, count, random)
    };
    (0..size).map(draw).collect()
}

/// Types free units in a random order, each after those around it, until `count` are typed.
fn with_typed_count(units: &[Unit], count: usize, random: &mut Rng) -> Configuration {
    let mut configuration = Configuration::least_typed(units);
    let mut order = free_units(units);
    random.shuffle(&mut order);
    let mut left = count;
    for unit in order {
        let outwards = std::iter::successors(Some(unit), |&inner| units[inner].within);
        let erased: Vec<usize> = outwards.take_while(|&unit| !configuration.is_typed(unit)).collect();
        for &unit in erased.iter().rev() {
            if left == 0 {
                return configuration;
            }
            configuration.set_typed(unit);
            left -= 1;
        }
    }
    configuration
}

/// Each configuration to run, once and in order. The lattice's two ends are always among them.
pub fn chosen(units: &[Unit], samples: &[Vec<Configuration>]) -> Vec<Configuration> {
    let mut all = BTreeSet::from([Configuration::least_typed(units), Configuration::most_typed(units)]);
    if samples.is_empty() {
        all.extend((0..1 << free_units(units).len()).map(|mask| Configuration::of_mask(units, mask)));
    }
    all.extend(samples.iter().flatten().cloned());
    all.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::configuration::{Pin, test_parts, test_units};

    fn shape(sampling: Sampling, units: &[Unit]) -> Vec<usize> {
        sampling.draw("p", units, false, 1).unwrap().iter().map(Vec::len).collect()
    }

    #[test]
    fn sampling_starts_at_ten_free_units() {
        let mut units = test_units(10);
        assert_eq!(shape(Sampling::Automatic, &units), [100; 10]);
        assert!(shape("all".parse().unwrap(), &units).is_empty());
        units[3].pinned = Some(Pin::Typed);
        assert!(shape(Sampling::Automatic, &units).is_empty());
        assert_eq!(chosen(&units, &[]).len(), 512);
        assert_eq!(shape("2".parse().unwrap(), &units), [90; 2]);
        assert_eq!(shape("3x7".parse().unwrap(), &units), [7; 3]);
    }

    #[test]
    fn the_seed_decides_the_samples_and_both_ends_always_run() {
        let units = test_units(70);
        let draw =
            |seed| Sampling::Samples { count: 2, size: Some(3) }.draw("p", &units, false, seed).unwrap();
        assert_eq!(draw(1), draw(1));
        assert_ne!(draw(1), draw(2));
        let chosen = chosen(&units, &draw(1));
        assert_eq!((chosen.len(), chosen[0].typed_count(), chosen[7].typed_count()), (8, 0, 70));
    }

    #[test]
    fn each_sample_of_parts_covers_the_shares_evenly() {
        let units = test_parts(100);
        let samples = Sampling::Automatic.draw("p", &units, true, 1).unwrap();
        assert_eq!(samples.len(), 10);
        for sample in &samples {
            assert_eq!(sample.len(), 30);
            for (stretch, drawn) in sample.iter().enumerate() {
                assert!((stretch * 401 / 30..=(stretch + 1) * 401 / 30).contains(&drawn.typed_count()));
                assert!((0..400).all(|unit| !drawn.is_typed(unit) || drawn.allows(&units, unit)));
            }
        }
        assert_eq!(chosen(&test_parts(2), &[]).len(), 7 * 7);
    }

    #[test]
    fn impossible_requests_are_refused() {
        for text in ["", "0", "3x0", "x", "-1", "most"] {
            assert!(text.parse::<Sampling>().is_err(), "{text}");
        }
        assert!(Sampling::Exhaustive.draw("p", &test_units(64), false, 1).is_err());
        assert!(
            Sampling::Samples { count: usize::MAX, size: None }.draw("p", &test_units(3), false, 1).is_err()
        );
    }
}
