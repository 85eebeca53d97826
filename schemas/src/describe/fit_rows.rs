//! The columns of the tables that list fits and their parameters.

use super::Rows;
use super::fits::{INTERVALS, interval, joint_ref, widths};
use crate::fit::{Estimate, Fit, Metric, Scores, Slot};

/// The columns that say which fit a row is about.
pub fn add_identity<'r, R>(rows: &mut Rows<'r, R>, fit: impl Fn(&'r R) -> Fit<'r>) {
    rows.text("id", |row| Some(fit(row).id()));
    rows.text("file", |row| Some(fit(row).file_names().join(" + ")));
    rows.text("model", |row| Some(fit(row).model_name()));
    rows.text("fit_type", |row| Some(fit(row).fit_type().name()));
    rows.text("label", |row| fit(row).label());
}

/// How a fit was made, and how good it is.
pub fn add_outcome<'r, R>(
    rows: &mut Rows<'r, R>,
    fit: impl Fn(&'r R) -> Fit<'r>,
    scores: impl Fn(&'r R) -> &'r Scores,
) {
    let slot = |row| -> Option<&Slot> { if let Fit::Slot(_, slot) = fit(row) { Some(slot) } else { None } };
    rows.text("object", |row| fit(row).object());
    rows.boolean("is_joint", |row| Some(slot(row).is_none()));
    rows.text("joint_ref", |row| joint_ref(fit(row)));
    rows.text("selection", |row| Some(slot(row)?.selection.json()));
    rows.text("fit_alg", |row| Some(fit(row).fit_alg()));
    rows.text("timestamp", |row| Some(fit(row).timestamp()));
    rows.text("noise_type", |row| Some(&slot(row)?.noise.as_ref()?.noise_type));
    rows.number("sigma_eff", |row| Some(slot(row)?.noise.as_ref()?.sigma_eff));
    for &metric in Metric::ALL {
        rows.number(metric.name(), |row| scores(row).get(metric));
    }
    rows.boolean("has_conf_ci", |row| Some(fit(row).uncertainty().conf_ci.is_some()));
    rows.boolean("has_mcmc", |row| Some(fit(row).uncertainty().mcmc.is_some()));
}

/// One fitted value, with its errors and bounds.
pub fn add_estimate<'r, R>(rows: &mut Rows<'r, R>, estimate: impl Fn(&'r R) -> &'r Estimate) {
    rows.count("slice", |row| Some(estimate(row).slice?.0));
    rows.number("time", |row| Some(estimate(row).slice?.1));
    rows.text("name", |row| Some(&estimate(row).name));
    rows.number("value", |row| Some(estimate(row).value));
    rows.number("stderr", |row| estimate(row).stderr);
    rows.number("init_value", |row| estimate(row).init_value);
    rows.number("min", |row| Some(estimate(row).constraint.as_ref()?.min));
    rows.number("max", |row| Some(estimate(row).constraint.as_ref()?.max));
    rows.boolean("vary", |row| Some(estimate(row).constraint.as_ref()?.vary));
    rows.text("expr", |row| estimate(row).constraint.as_ref()?.expr.as_ref());
    for (name, _, of) in INTERVALS {
        for sigma in widths(rows.items().iter().flat_map(|row| of(estimate(row)))) {
            let ends = |row| interval(of(estimate(row)), sigma);
            rows.number(&format!("{name}_low_{sigma}"), |row| Some(ends(row)?.low));
            rows.number(&format!("{name}_high_{sigma}"), |row| Some(ends(row)?.high));
        }
    }
}
