//! The noise that a fit was weighted by.

use std::fmt;

use super::{FitType, Schema};

pub(super) const UNKNOWN: &str = "unknown";
pub(super) const GAUSSIAN: &str = "gaussian";
pub(super) const POISSON: &str = "poisson";
pub(super) const CONSTANT: &str = "constant";
pub(super) const PER_POINT: &str = "per_point";
pub(super) const USER_SUPPLIED: &str = "user_supplied";

/// The noise attributes of a slot. A number that does not apply is NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// `unknown`, `gaussian` or `poisson`.
    pub noise_type: String,
    /// Where sigma came from: `user_supplied`.
    pub sigma_source: String,
    /// `constant`, or `per_point` if the slot has a [`sigma`](super::Details::sigma) array.
    pub sigma_type: String,
    /// The sigma of one measured point.
    pub sigma_data: f64,
    /// The sigma of one observed point, which may be a mean.
    pub sigma_eff: f64,
    /// Counts for each unit of an observed point. Only slots from trspecfit 0.17 on have it.
    pub noise_scale: Option<f64>,
}

impl Noise {
    /// No declared noise, as the last release of this schema says it.
    pub(super) fn unknown(schema: Schema) -> Self {
        Self {
            noise_type: UNKNOWN.into(),
            sigma_source: USER_SUPPLIED.into(),
            sigma_type: CONSTANT.into(),
            sigma_data: f64::NAN,
            sigma_eff: f64::NAN,
            noise_scale: (schema != Schema::Two).then_some(f64::NAN),
        }
    }

    pub(super) fn is_declared(&self) -> bool {
        self.noise_type != UNKNOWN
    }

    /// Whether the slot follows the rules that came with trspecfit 0.17.
    pub(super) fn is_late(&self) -> bool {
        self.noise_scale.is_some()
    }

    /// Whether AIC and BIC start from chi-square, rather than from the logarithm of the residuals.
    pub(super) fn scores_by_likelihood(&self) -> bool {
        self.is_late() && self.is_declared()
    }

    /// What `sigma_eff` should be where `rows` spectra were averaged.
    pub(super) fn effective_sigma(&self, fit_type: FitType, rows: usize) -> f64 {
        let counts_rows = self.is_late() || fit_type == FitType::Baseline;
        if counts_rows { self.sigma_data / (rows as f64).sqrt() } else { self.sigma_data }
    }
}

/// Such as `sigma 0.3`.
impl fmt::Display for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.noise_type.as_str(), self.sigma_type.as_str()) {
            (GAUSSIAN, PER_POINT) => f.write_str("sigma per point"),
            (GAUSSIAN, _) => write!(f, "sigma {}", self.sigma_data),
            (POISSON, _) => write!(f, "Poisson, scale {}", self.noise_scale.unwrap_or(f64::NAN)),
            (other, _) => f.write_str(other),
        }
    }
}
