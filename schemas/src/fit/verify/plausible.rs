//! Holds the fitted parameters against each other, since no hash covers them.

use h5lite::Finding;

use super::agree;
use crate::fit::part::load_optional;
use crate::fit::{Estimate, Fit};

/// These are warnings: an optimiser may have its reasons. Tables that cannot be read are reported elsewhere.
pub(super) fn check(fit: Fit) -> Vec<Finding> {
    let intervals = load_optional(fit.uncertainty().conf_ci.as_ref()).ok().flatten();
    let best_fit = |estimate: &Estimate| {
        let table = intervals.as_ref().filter(|_| matches!(estimate.slice, None | Some((0, _))))?;
        let row = table.row_names()?.iter().position(|name| *name == estimate.name)?;
        table.floats("best fit").ok()?.get(row).copied()
    };
    let doubt = |estimate: &Estimate| {
        let Estimate { name, value, stderr, constraint, .. } = estimate;
        let bounds = constraint.as_ref().filter(|it| it.vary && (*value < it.min || *value > it.max));
        let margin = stderr.filter(|it| it.is_finite()).unwrap_or(0.0).max(1e-6 * value.abs());
        if let Some(bounds) = bounds {
            Some(format!("{name} is {value}, outside its bounds of {} to {}", bounds.min, bounds.max))
        } else if let Some(stderr) = stderr.filter(|&stderr| stderr < 0.0) {
            Some(format!("{name} has the negative error {stderr}"))
        } else {
            let best = best_fit(estimate).filter(|&best| !agree(best, *value, margin))?;
            Some(format!("{name} is {value}, but its confidence intervals lie around {best}"))
        }
    };
    let first = fit.estimates().unwrap_or_default().iter().find_map(doubt);
    Vec::from_iter(first.map(|message| Finding::warning("parameter", &fit.origin().child("params"), message)))
}
