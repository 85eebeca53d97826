//! Computes the metrics from the curves.

use super::{Metric, Noise, Scores};
use crate::fit::noise::{GAUSSIAN, POISSON};

/// What turns residuals into chi-square.
#[derive(Clone, Copy)]
pub(super) enum Weights<'a> {
    None,
    Constant(f64),
    PerPoint(&'a [f64]),
    Poisson(f64),
}

impl<'a> Weights<'a> {
    pub fn new(noise: Option<&Noise>, sigma: Option<&'a [f64]>) -> Self {
        match (noise, sigma) {
            (Some(noise), Some(sigma)) if noise.noise_type == GAUSSIAN => Self::PerPoint(sigma),
            (Some(noise), _) if noise.noise_type == POISSON => {
                Self::Poisson(noise.noise_scale.unwrap_or(f64::NAN))
            }
            (Some(noise), _) if noise.noise_type == GAUSSIAN && !noise.sigma_eff.is_nan() => {
                Self::Constant(noise.sigma_eff)
            }
            _ => Self::None,
        }
    }
}

/// All that the metrics take from the curves.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub points: f64,
    pub chi2_raw: f64,
    /// NaN without declared noise.
    pub chi2: f64,
    /// The sum of squares around the mean.
    pub spread: f64,
    /// The sum of squares around 0.
    pub squares: f64,
    /// How far rounding can move `chi2`, beyond a part of its own size.
    pub chi2_rounding: f64,
}

impl Sums {
    /// The sums of each of `slices` equal parts of the curves, which must be equally long.
    pub fn per_slice(observed: &[f64], fit: &[f64], weights: Weights, slices: usize) -> Vec<Self> {
        let length = observed.len().checked_div(slices).unwrap_or(0);
        let slice = |index: usize| {
            let range = index * length..(index + 1) * length;
            let weights = match weights {
                Weights::PerPoint(sigma) => Weights::PerPoint(&sigma[range.clone()]),
                uniform => uniform,
            };
            Self::new(&observed[range.clone()], &fit[range], weights)
        };
        (0..slices).map(slice).collect()
    }

    fn new(observed: &[f64], fit: &[f64], weights: Weights) -> Self {
        let pairs = || observed.iter().zip(fit);
        let points = observed.len() as f64;
        let total = observed.iter().sum::<f64>();
        let chi2_raw = pairs().map(|(o, f)| (o - f).powi(2)).sum();
        let (chi2, chi2_rounding) = match weights {
            Weights::None => (f64::NAN, 0.0),
            Weights::Constant(sigma) => (chi2_raw / sigma / sigma, 0.0),
            Weights::PerPoint(sigma) => {
                (pairs().zip(sigma).map(|((o, f), s)| ((o - f) / s).powi(2)).sum(), 0.0)
            }
            // The terms of a deviance are as large as the counts, and nearly cancel.
            Weights::Poisson(scale) => (
                pairs().map(|(&o, &f)| deviance(o, f, scale)).sum(),
                8.0 * f64::EPSILON * scale * total.abs(),
            ),
        };
        let spread = observed.iter().map(|o| (o - total / points).powi(2)).sum();
        Self { points, chi2_raw, chi2, spread, squares: observed.iter().map(|o| o * o).sum(), chi2_rounding }
    }

    /// The sums of a joint fit, which has no `r2`.
    pub fn joint(shares: &[Self]) -> Self {
        let sum = |get: fn(&Self) -> f64| shares.iter().map(get).sum();
        Self {
            points: sum(|share| share.points),
            chi2_raw: sum(|share| share.chi2_raw),
            chi2: sum(|share| share.chi2),
            spread: f64::NAN,
            squares: f64::NAN,
            chi2_rounding: sum(|share| share.chi2_rounding),
        }
    }

    /// The term that AIC and BIC add their penalty to. Where `by_likelihood`, it is chi-square.
    pub fn information(&self, by_likelihood: bool) -> f64 {
        if by_likelihood {
            self.chi2
        } else if self.chi2_raw > 0.0 {
            self.points * (self.chi2_raw / self.points).ln()
        } else {
            f64::NAN
        }
    }

    pub fn scores(&self, free: f64, by_likelihood: bool) -> Scores {
        let reduced = |chi2: f64| if self.points > free { chi2 / (self.points - free) } else { f64::NAN };
        Scores::from_fn(|metric| {
            Some(match metric {
                Metric::Chi2Raw => self.chi2_raw,
                Metric::Chi2RedRaw => reduced(self.chi2_raw),
                Metric::Chi2 => self.chi2,
                Metric::Chi2Red => reduced(self.chi2),
                Metric::R2 if self.spread == 0.0 => f64::NAN,
                Metric::R2 => 1.0 - self.chi2_raw / self.spread,
                Metric::Aic => self.information(by_likelihood) + 2.0 * free,
                Metric::Bic => self.information(by_likelihood) + free * self.points.ln(),
            })
        })
    }
}

/// The squared Poisson residual. Below a floor, where the logarithm fails, it goes on in a straight line.
fn deviance(observed: f64, fit: f64, scale: f64) -> f64 {
    if observed.is_nan() || fit.is_nan() {
        return f64::NAN;
    } else if observed == 0.0 {
        return 2.0 * scale * fit.max(0.0);
    }
    let floor = 0.001 / scale;
    let mean = fit.max(floor);
    let half = (observed * (observed / mean).ln() - observed + mean).clamp(0.0, f64::INFINITY);
    let residual = (2.0 * scale * half).sqrt().copysign(observed - mean);
    let distance = (mean - observed).abs();
    let slope = if fit >= floor {
        0.0
    } else if distance <= 1e-6 * mean {
        -(scale / mean).sqrt()
    } else {
        -(scale / 2.0).sqrt() * distance / (mean * half.sqrt())
    };
    (residual + slope * (fit - floor)).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn metrics_equal_those_of_trspecfit() {
        let cases = [
            (Weights::Constant(0.5), false, [7.0, 3.5, 0.6932857072621283, -0.5341255704980905]),
            (Weights::PerPoint(&[0.5; 4]), true, [7.0, 3.5, 11.0, 9.772588722239782]),
            (
                Weights::Poisson(2.0),
                true,
                [2.7313026500405866, 1.3656513250202933, 6.731302650040586, 5.503891372280368],
            ),
        ];
        for (weights, by_likelihood, [chi2, reduced, aic, bic]) in cases {
            let scores =
                Sums::new(&[0.0, 2.0, 5.0, 9.0], &[0.5, 2.5, 4.0, 9.5], weights).scores(2.0, by_likelihood);
            for (&metric, expected) in
                Metric::ALL.iter().zip([1.75, 0.875, chi2, reduced, 0.9619565217391304, aic, bic])
            {
                assert!((scores.get(metric).unwrap() - expected).abs() < 1e-13, "{metric:?} of {scores:?}");
            }
        }
        let below_floor = Sums::new(&[1.0, 0.0], &[-0.001, -1.0], Weights::Poisson(2.0));
        assert!((below_floor.chi2 - 39.761593493172406).abs() < 1e-12);
    }
}
