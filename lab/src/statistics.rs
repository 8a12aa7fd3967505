//! Averages, quantiles and confidence intervals. Each gives nothing for no values.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    mean(values.into_iter().map(f64::ln)).map(f64::exp)
}

pub fn maximum(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().reduce(f64::max)
}

pub fn minimum(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().reduce(f64::min)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// Interpolates between the two nearest values.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let place = values.len().checked_sub(1)? as f64 * share;
    let below = values[place.floor() as usize];
    let above = values[place.ceil() as usize];
    Some(below + (above - below) * place.fract())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// The 95% confidence interval, if the value comes from samples.
    pub interval: Option<(f64, f64)>,
}

impl Estimate {
    pub fn exact(value: f64) -> Estimate {
        Estimate { value, interval: None }
    }

    /// The mean of one figure from each independent sample, with Student's interval.
    pub fn of_samples(figures: &[f64]) -> Option<Estimate> {
        let value = mean(figures.iter().copied())?;
        let freedom = figures.len() - 1;
        let interval = (freedom > 0).then(|| {
            let variance =
                figures.iter().map(|figure| (figure - value).powi(2)).sum::<f64>() / freedom as f64;
            let margin = student_95(freedom) * (variance / figures.len() as f64).sqrt();
            (value - margin, value + margin)
        });
        Some(Estimate { value, interval })
    }

    /// A share of independent draws, with Wilson's interval, which leaves doubt even where all draws agree.
    pub fn of_draws(share: f64, draws: usize) -> Estimate {
        let pull = 1.959_964_f64.powi(2) / draws as f64;
        let margin = (pull * (share * (1.0 - share) + pull / 4.0)).sqrt();
        let [low, high] = [-margin, margin].map(|margin| (share + pull / 2.0 + margin) / (1.0 + pull));
        Estimate { value: share, interval: Some((low.clamp(0.0, share), high.clamp(share, 1.0))) }
    }

    pub fn with_margin(value: f64, margin: Option<f64>) -> Estimate {
        Estimate { value, interval: margin.map(|margin| (value - margin, value + margin)) }
    }

    /// `change` must keep order.
    pub fn map(self, change: impl Fn(f64) -> f64) -> Estimate {
        Estimate {
            value: change(self.value),
            interval: self.interval.map(|(low, high)| (change(low), change(high))),
        }
    }
}

/// The sum of squares about the mean.
pub fn scatter(values: &[f64]) -> f64 {
    let middle = mean(values.iter().copied()).unwrap_or(0.0);
    values.iter().map(|value| (value - middle).powi(2)).sum()
}

/// Margins that hold for all of several estimates at once, 95% of the time, by Bonferroni's rule. The highest of
/// many noisy figures would often lie outside an ordinary interval.
pub struct Margins {
    doubt: f64,
    /// Student's point for each number of degrees of freedom that has been asked for.
    points: RefCell<BTreeMap<usize, f64>>,
}

impl Margins {
    pub fn among(estimates: usize) -> Margins {
        Margins { doubt: 0.05 / estimates.max(1) as f64, points: RefCell::default() }
    }

    /// For an estimate with this variance, which itself rests on `freedom` degrees of freedom.
    pub fn of(&self, variance: f64, freedom: usize) -> Option<f64> {
        // More freedom than this hardly narrows a margin.
        let freedom = Some(freedom.min(200)).filter(|&freedom| freedom > 0)?;
        Some(
            *self.points.borrow_mut().entry(freedom).or_insert_with(|| student(self.doubt, freedom))
                * variance.sqrt(),
        )
    }
}

/// The point that Student's t exceeds in size with the chance `doubt`.
fn student(doubt: f64, freedom: usize) -> f64 {
    // The distribution is a finite series in the angle whose tangent is t / √freedom.
    let within = |angle: f64| {
        let (sine, cosine) = angle.sin_cos();
        let mut term = if freedom % 2 == 1 { cosine } else { 1.0 };
        let mut sum = 0.0;
        for power in (freedom % 2..freedom - 1).step_by(2) {
            sum += term;
            term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
        }
        if freedom % 2 == 1 { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
    };
    let (low, _) = (0..50).fold((0.0, FRAC_PI_2), |(low, high), _| match f64::midpoint(low, high) {
        middle if within(middle) < 1.0 - doubt => (middle, high),
        middle => (low, middle),
    });
    low.tan() * (freedom as f64).sqrt()
}

/// The two-sided 95% point of Student's t distribution.
fn student_95(freedom: usize) -> f64 {
    const FEW: [f64; 9] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];
    // Past the table, the Cornish-Fisher expansion is right to three decimals.
    let n = freedom as f64;
    FEW.get(freedom - 1)
        .copied()
        .unwrap_or(1.959_964 + 2.372_3 / n + 2.822_5 / n.powi(2) + 2.555_8 / n.powi(3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn averages() {
        assert_eq!(median([9.0, 1.0, 2.0]), Some(2.0));
        assert_eq!(median([9.0, 1.0, 2.0, 4.0]), Some(3.0));
        assert_eq!(quantile([0.0, 10.0], 0.95), Some(9.5));
        assert!((geometric_mean([1.0, 4.0, 16.0]).unwrap() - 4.0).abs() < 1e-12);
        assert_eq!((median([]), geometric_mean([]), Estimate::of_samples(&[])), (None, None, None));
    }

    #[test]
    fn shares_get_wilsons_interval() {
        for (share, draws, expected) in [(0.5, 100, (0.4038, 0.5962)), (1.0, 10, (0.7225, 1.0))] {
            let (low, high) = Estimate::of_draws(share, draws).interval.unwrap();
            assert!((low - expected.0).abs() < 1e-4 && (high - expected.1).abs() < 1e-4, "{low} {high}");
        }
    }

    #[test]
    fn margins_widen_with_the_number_of_estimates() {
        for (estimates, freedom, published) in [(1, 1, 12.706), (1, 2, 4.303), (5, 7, 3.499), (50, 30, 3.646)]
        {
            let margin = Margins::among(estimates).of(4.0, freedom).unwrap();
            assert!((margin / 2.0 - published).abs() < 1e-3, "{margin}");
        }
        assert_eq!(Margins::among(1).of(4.0, 0), None);
    }

    #[test]
    fn intervals_follow_students_distribution() {
        for (freedom, published) in [(10, 2.228), (20, 2.086), (120, 1.980)] {
            assert!((student_95(freedom) - published).abs() < 1e-3, "{freedom}");
        }
        let (low, high) = Estimate::of_samples(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap().interval.unwrap();
        assert!((low - 1.037).abs() < 1e-3 && (high - 4.963).abs() < 1e-3);
        assert_eq!(Estimate::of_samples(&[2.0]), Some(Estimate::exact(2.0)));
    }
}
