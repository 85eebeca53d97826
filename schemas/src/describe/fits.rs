//! Fits in words.

use super::Facts;
use super::text::count;
use crate::fit::{Archive, Estimate, Fit, Interval, Metric, rank};

pub fn facts(archive: &Archive) -> Facts {
    let fits = archive.files.iter().map(|file| file.slots.len() as u64).sum();
    let mut holds = vec![count(archive.files.len() as u64, "file"), count(fits, "fit")];
    if !archive.joints.is_empty() {
        holds.push(count(archive.joints.len() as u64, "joint fit"));
    }
    let mut facts = Facts::default();
    facts.add("project", &archive.project_name);
    facts.add("holds", holds.join(", "));
    facts.add("created", &archive.timestamp_created);
    facts.add("last saved", format!("{} by {}", archive.timestamp_updated, archive.trspecfit_version));
    facts
}

/// The hash of the joint fit that this is a share of.
pub fn joint_ref(fit: Fit<'_>) -> Option<&str> {
    if let Fit::Slot(_, slot) = fit { slot.joint_ref() } else { None }
}

/// The fit type, as people are shown it.
pub fn kind(fit: Fit) -> String {
    match (fit, joint_ref(fit)) {
        (Fit::Joint(..), _) => "joint 2d".into(),
        (_, Some(joint)) => format!("share of {}", joint.get(..8).unwrap_or(joint)),
        _ => fit.fit_type().name().into(),
    }
}

/// What it was fitted to.
pub fn data(fit: Fit) -> String {
    let part = if let Fit::Slot(_, slot) = fit { format!(", {}", slot.selection) } else { String::new() };
    format!("{} of {}{part}", kind(fit), fit.file_names().join(" + "))
}

/// What may stand beside a ranking. A column invites comparing, so a metric that would be refused may not.
pub fn other_metrics(fits: &[Fit], ranked_by: Metric) -> Vec<Metric> {
    let mut others = vec![Metric::Chi2Red, Metric::Chi2RedRaw, Metric::Aic, Metric::Bic, Metric::R2];
    others.retain(|&other| other != ranked_by && (other == Metric::R2 || rank(fits, other).is_ok()));
    others
}

/// The two kinds of interval: their name in CSV, their heading, and where they are.
pub type Kind = (&'static str, &'static str, fn(&Estimate) -> &[Interval]);
pub const INTERVALS: [Kind; 2] = [("ci", "CI", |e| &e.confidence), ("mcmc", "MCMC", |e| &e.credible)];

pub fn widths<'a>(intervals: impl Iterator<Item = &'a Interval>) -> Vec<f64> {
    let mut widths: Vec<_> = intervals.map(|interval| interval.sigma).collect();
    widths.sort_by(f64::total_cmp);
    widths.dedup();
    widths
}

pub fn interval(intervals: &[Interval], sigma: f64) -> Option<&Interval> {
    intervals.iter().find(|interval| interval.sigma == sigma)
}

/// Whether the error means anything: lmfit gives a fixed parameter one of 0.
pub fn is_fixed(estimate: &Estimate) -> bool {
    estimate.constraint.as_ref().is_some_and(|constraint| !constraint.vary && constraint.expr.is_none())
}
