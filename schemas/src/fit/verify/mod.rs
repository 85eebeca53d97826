//! Checks an archive against the rules of its schema.

mod hashes;
mod links;
mod plausible;
mod scores;
mod shapes;
mod types;

use std::collections::HashMap;

use h5lite::{File, Finding, Result};

use super::model::Origin;
use super::statistics::Sums;
use super::window::{Axes, Corrections, Window};
use super::{Archive, Array, DataFile, Schema, Slot};
use crate::{Kind, Report, parallel};

pub(super) use links::check as check_links;

/// The codes of errors that a copy keeps as they are, so that they can still be found in it.
pub(super) const KEPT_BY_A_COPY: [&str; 5] = ["metric", "observed", "noise", "components", "label"];

pub(crate) fn verify(file: &File) -> Report {
    let mut report = Report::new(Kind::FitArchive);
    let Some((archive, faults)) = report.take(Archive::salvage(file)) else { return report };
    report.findings.extend(faults.into_iter().map(Finding::from));
    report.findings.append(&mut check(&archive).findings);
    report.findings.append(&mut types::check(file, &archive));
    report.findings.extend(parallel::map(archive.fits(&super::Query::new()), plausible::check).concat());
    let uncovered = archive.schema.pick(
        "no hash covers the parameters, fitted curves, metrics, noise, intervals, chains or times of saving",
        "no hash covers the fitted values and their errors, fitted curves, components, metrics, sigma arrays, \
         intervals, correlations, chains, labels, model texts, original paths or times of saving",
    );
    report.notes.push(format!("{uncovered}; curves and metrics were checked against each other"));
    report
}

/// The checks that need no file, so that an archive can be checked before it is saved.
pub(super) fn check(archive: &Archive) -> Report {
    let mut report = Report::new(Kind::FitArchive);
    let mut sums = HashMap::new();
    check_time(&archive.timestamp_created, "/metadata@timestamp_created", &mut report);
    check_time(&archive.timestamp_updated, "/metadata@timestamp_updated", &mut report);
    for file in &archive.files {
        let measurement = Measurement::check(archive.schema, file, &mut report);
        let outcomes = parallel::map(&file.slots, |slot| {
            let mut report = Report::new(Kind::FitArchive);
            (slot.key(), check_slot(file, measurement.as_ref(), slot, &mut report), report.findings)
        });
        for (key, slot_sums, findings) in outcomes {
            if let Some(slot_sums) = slot_sums {
                sums.insert(key, slot_sums);
            }
            report.findings.extend(findings);
        }
    }

    for joint in &archive.joints {
        check_time(&joint.timestamp, &joint.origin.attribute("timestamp"), &mut report);
        let params = report.take(joint.params.load());
        shapes::check_uncertainty(&joint.origin, &joint.uncertainty, params.as_deref(), &mut report);
        if let Some(start) = params.and_then(|params| shapes::long(&joint.origin, &params, &mut report)) {
            hashes::check_optimization(
                &joint.origin,
                &joint.optimization,
                super::FitType::TwoD,
                Some(&start),
                &mut report,
            );
            scores::check_joint(archive, joint, start.free(), &sums, &mut report);
        }
    }
    links::check(archive, &mut report);
    report
}

/// The arrays of a file, once they are known to fit each other.
struct Measurement<'a> {
    axes: Axes<'a>,
    data: std::borrow::Cow<'a, Array>,
}

impl<'a> Measurement<'a> {
    fn check(schema: Schema, file: &'a DataFile, report: &mut Report) -> Option<Self> {
        // Both are loaded before either can end the check, so that the faults of both are reported.
        let axes = report.take(Axes::load(file));
        let data = report.take(file.data.load());
        let axes = axes?;
        let data = data?;
        hashes::check_file(schema, file, &axes, &data, report);
        if file.shape != data.shape() {
            let message = format!("it is {:?}, but the data have the shape {:?}", file.shape, data.shape());
            report.error("shape", &file.origin.attribute("shape"), message);
        }
        if axes.shape().as_deref() != Some(data.shape()) {
            let time = axes.time.shape();
            let energy = axes.energy.shape();
            let message =
                format!("data of shape {:?} do not fit time {time:?} and energy {energy:?}", data.shape());
            report.error("shape", file.origin.path(), message);
            return None;
        }
        Some(Self { axes, data })
    }
}

/// Returns the sums of a slot that is scored as a whole.
fn check_slot(
    file: &DataFile,
    measurement: Option<&Measurement>,
    slot: &Slot,
    report: &mut Report,
) -> Option<Sums> {
    check_time(&slot.timestamp, &slot.origin.attribute("timestamp"), report);
    let observed = report.take(slot.observed.load());
    let fit = report.take(slot.fit.load());
    let params = report.take(slot.params.load());
    let start =
        params.as_ref().and_then(|params| shapes::check_params(slot, params, observed.as_deref(), report));
    shapes::check_uncertainty(&slot.origin, &slot.uncertainty, params.as_deref(), report);
    hashes::check_keys(file, slot, start.as_ref(), report);
    let window = measurement.map(|measurement| measurement.axes.window(&slot.selection));
    scores::check_noise(file, slot, window.as_ref().map(Window::averaged), report);

    let observed = observed?;
    hashes::check_observed(slot, &observed, measurement.map(|m| &m.axes).zip(window.as_ref()), report);
    if let Some((measurement, window)) = measurement.zip(window) {
        let outcome = check_selected(slot, measurement, &window, &observed, report);
        report.take(outcome.map_err(|fault| fault.in_object(slot.origin.path())));
    }
    let fit = fit?;
    let sigma = shapes::check_curves(slot, &observed, &fit, report)?;
    scores::check_slot(slot, [&observed, &fit], sigma.as_deref(), params.as_deref(), start.as_ref(), report)
}

/// Holds `observed` against the part of the data that the selection names.
fn check_selected(
    slot: &Slot,
    Measurement { data, .. }: &Measurement,
    window: &Window,
    observed: &Array,
    report: &mut Report,
) -> Result<()> {
    let object = slot.origin.child("observed");
    if observed.shape() != window.shape() {
        let message =
            format!("its shape is {:?}, but {} is {:?}", observed.shape(), slot.selection, window.shape());
        report.error("shape", &object, message);
        return Ok(());
    }
    let corrections = Corrections::load(&slot.details, window)?;
    let expected = window.observed(data, &corrections)?.to_f64();
    let sizes = window.reduce(&window.corrected(data, &corrections), |largest, x| largest.max(x.abs()));
    let is_exact = window.averaged() == 1 && corrections.is_empty();
    let tolerance = if is_exact { 0.0 } else { observed.tolerance() };
    let found = observed.to_f64();
    let mut wrong = (0..found.len()).filter(|&at| !agree(found[at], expected[at], tolerance * sizes[at]));
    if let Some(first) = wrong.next() {
        let place = place(first, observed.shape());
        let more = and_more(wrong.count(), "value");
        let found = found[first];
        let expected = expected[first];
        let message =
            format!("at {place} it is {found}, but the data ({}) give {expected}{more}", slot.selection);
        // Before trspecfit 0.18, a single spectrum could be fitted only by setting the curve by hand.
        let is_set_by_hand = window.time.is_none() && slot.fit_type() == super::FitType::Baseline;
        if is_set_by_hand {
            report.warning("observed", &object, message);
        } else {
            report.error("observed", &object, message);
        }
    }
    Ok(())
}

fn check_time(text: &str, object: &str, report: &mut Report) {
    if !text.is_empty() && chrono::DateTime::parse_from_rfc3339(text).is_err() {
        report.warning("timestamp", object, format!("{text:?} is not a time in ISO 8601 with its zone"));
    }
}

/// NaN agrees with NaN.
fn agree(a: f64, b: f64, margin: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan()) || ((a - b).is_finite() && (a - b).abs() <= margin)
}

/// The indices of a row-major position.
fn place(position: usize, shape: &[u64]) -> String {
    match *shape {
        [_, width] => format!("[{}, {}]", position as u64 / width, position as u64 % width),
        _ => format!("[{position}]"),
    }
}

fn and_more(count: usize, noun: &str) -> String {
    match count {
        0 => String::new(),
        1 => format!("; 1 more {noun} differs"),
        _ => format!("; {count} more {noun}s differ"),
    }
}

/// Notes an error unless a stored hash or key is the computed one.
fn expect_hash(
    code: &'static str,
    origin: &Origin,
    name: &str,
    [stored, computed]: [&str; 2],
    of: &str,
    report: &mut Report,
) {
    if stored != computed {
        report.error(code, &origin.attribute(name), format!("it is {stored:?}, but {of} {computed:?}"));
    }
}
