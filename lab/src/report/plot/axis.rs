//! An axis, linear or logarithmic, with ticks at round numbers.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::statistics::{maximum, minimum};

const MOST_TICKS: usize = 8;

#[derive(Clone)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    is_logarithmic: bool,
    ticks: Vec<f64>,
    /// Follows each tick's number.
    suffix: &'static str,
}

impl Axis {
    pub fn linear(range: Range<f64>, ticks: Vec<f64>, suffix: &'static str) -> Axis {
        Axis { low: range.start, high: range.end, is_logarithmic: false, ticks, suffix }
    }

    /// Takes in all the values with a margin, and is wide enough not to make noise look like much.
    pub fn logarithmic(values: &[f64], suffix: &'static str) -> Option<Axis> {
        let low = minimum(values.iter().copied())?;
        let high = maximum(values.iter().copied())?;
        let margin = (high / low).powf(0.04).max((1.5 * low / high).sqrt());
        let low = low / margin;
        let high = high * margin;

        let decades = low.log10().floor() as i32..=high.log10().ceil() as i32;
        let ticks_at = |multiples: &[f64]| -> Vec<f64> {
            let all = decades.clone().flat_map(|power| multiples.iter().map(move |m| m * 10_f64.powi(power)));
            all.filter(|tick| (low..=high).contains(tick)).collect()
        };
        let densities: [&[f64]; 5] = [
            &[1.0, 1.1, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0],
            &[1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0],
            &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
            &[1.0, 2.0, 5.0],
            &[1.0, 3.0],
        ];
        let least_step = (high / low).powf(1.0 / (MOST_TICKS + 1) as f64);
        let has_room = |ticks: &Vec<f64>| ticks.windows(2).all(|pair| pair[1] / pair[0] >= least_step);
        let ticks = densities.into_iter().map(ticks_at).find(has_room).unwrap_or_else(|| {
            let powers = ticks_at(&[1.0]);
            powers.iter().copied().step_by(powers.len().div_ceil(MOST_TICKS)).collect()
        });
        Some(Axis { low, high, is_logarithmic: true, ticks, suffix })
    }

    /// The value that lies `share` of the way along a logarithmic axis.
    pub fn along(&self, share: f64) -> f64 {
        self.low * (self.high / self.low).powf(share)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        let scale = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        let share = (scale(*value) - scale(self.low)) / (scale(self.high) - scale(self.low));
        start + (share * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, tick: &f64) -> String {
        format!("{}{}", format!("{tick:.9}").trim_end_matches('0').trim_end_matches('.'), self.suffix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64]) -> String {
        let axis = Axis::logarithmic(values, "×").unwrap();
        axis.ticks.iter().map(|tick| axis.format_ext(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_every_scale() {
        assert_eq!(labels(&[1.0]), "0.9× 1× 1.1× 1.2×");
        assert_eq!(labels(&[0.9, 30.0]), "1× 2× 5× 10× 20×");
        assert_eq!(labels(&[1.0, 37_000.0]), "1× 10× 100× 1000× 10000×");
    }
}
