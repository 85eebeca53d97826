//! Recomputes the metrics, and the noise that they rest on.

use std::collections::HashMap;

use super::{agree, and_more};
use crate::Report;
use crate::fit::hashes::Start;
use crate::fit::inputs::Inputs;
use crate::fit::model::Origin;
use crate::fit::noise::{CONSTANT, GAUSSIAN, PER_POINT, POISSON, UNKNOWN, USER_SUPPLIED};
use crate::fit::statistics::{Sums, Weights};
use crate::fit::{
    Archive, Array, DataFile, FitType, Identity, Joint, Metric, Metrics, Noise, Params, Scores, Slot,
};

const OF_THE_BARE_SCHEMA: &[Metric] = &[Metric::Chi2, Metric::Chi2Red, Metric::R2, Metric::Aic, Metric::Bic];
const OF_A_JOINT_FIT: &[Metric] =
    &[Metric::Chi2Raw, Metric::Chi2RedRaw, Metric::Chi2, Metric::Chi2Red, Metric::Aic, Metric::Bic];

/// `averaged` is the number of spectra in each observed one.
pub fn check_noise(file: &DataFile, slot: &Slot, averaged: Option<usize>, report: &mut Report) {
    let Some(noise) = &slot.noise else { return };
    let mut complain = |name, message: String| report.error("noise", &slot.origin.attribute(name), message);
    if noise.sigma_source != USER_SUPPLIED {
        complain("sigma_source", format!("{:?} is not a known source", noise.sigma_source));
    }
    let has_constant_sigma =
        match (&*noise.noise_type, &*noise.sigma_type, noise.is_late(), &slot.details.sigma) {
            (GAUSSIAN, CONSTANT, _, None) => true,
            (UNKNOWN, CONSTANT, _, None)
            | (POISSON, CONSTANT, true, None)
            | (GAUSSIAN, PER_POINT, true, Some(_)) => false,
            (kind, sigma_type, ..) => {
                let message = format!(
                    "{kind:?} with sigma_type {sigma_type:?} is unknown, or does not fit noise_scale or sigma"
                );
                complain("noise_type", message);
                return;
            }
        };
    let inputs = slot.optimization().and_then(|optimization| Inputs::parse(&optimization.input_files).ok());
    let declared =
        inputs.and_then(|inputs| inputs.of_file(&file.name).ok()?.noise.clone()).unwrap_or_default();
    let kind = declared["kind"].as_str().unwrap_or(UNKNOWN);
    if noise.is_late() && kind != noise.noise_type {
        complain("noise_type", format!("it is {:?}, but input_files declares {kind:?}", noise.noise_type));
    }
    let number = |key| declared[key].as_str().and_then(|text| text.parse().ok()).unwrap_or(f64::NAN);
    let sigma_data = if noise.is_late() || !has_constant_sigma { number("sigma") } else { noise.sigma_data };
    let mut expected = vec![("sigma_data", noise.sigma_data, sigma_data)];
    if let Some(rows) = averaged {
        expected.push(("sigma_eff", noise.sigma_eff, noise.effective_sigma(slot.fit_type(), rows)));
        if let Some(scale) = noise.noise_scale {
            expected.push(("noise_scale", scale, number("scale") * rows as f64));
        }
    }
    for (name, stored, computed) in expected {
        if !agree(stored, computed, 1e-12 * computed.abs()) {
            complain(name, format!("it is {stored}, but the declared noise gives {computed}"));
        }
    }
}

/// Stored metrics beside what they should come from.
struct Comparison<'a> {
    origin: &'a Origin,
    is_per_slice: bool,
    stored: &'a [Scores],
    sums: Vec<Sums>,
    by_likelihood: bool,
    tolerance: f64,
}

impl Comparison<'_> {
    /// Each slice in which a metric is wrong, with the stored and the computed value.
    fn mismatches(&self, metric: Metric, free: f64) -> impl Iterator<Item = (usize, f64, f64)> {
        self.stored.iter().zip(&self.sums).enumerate().filter_map(move |(slice, (stored, sums))| {
            let stored = stored.get(metric)?;
            let computed = sums.scores(free, self.by_likelihood).get(metric)?;
            // A value near 0 can be the difference of large ones.
            let margin = match metric {
                Metric::Chi2Raw | Metric::Chi2RedRaw => 0.0,
                Metric::Chi2 | Metric::Chi2Red => sums.chi2_rounding,
                Metric::R2 => self.tolerance,
                Metric::Aic | Metric::Bic => self.tolerance * sums.points + sums.chi2_rounding,
            };
            // The spread of a constant curve is 0 or rounding noise, by the order of summing.
            let is_undefined =
                metric == Metric::R2 && sums.spread <= (self.tolerance * 1e-2).powi(2) * sums.squares;
            let agrees = is_undefined || agree(stored, computed, margin + self.tolerance * computed.abs());
            (!agrees).then_some((slice, stored, computed))
        })
    }

    /// The number of free parameters that most metrics speak for, where the archive does not store it.
    fn infer_free(&self, least: usize, most: Option<usize>) -> f64 {
        let guesses = self.stored.iter().zip(&self.sums).take(3).flat_map(|(stored, sums)| {
            let value = |metric| stored.get(metric).unwrap_or(f64::NAN);
            let information = sums.information(self.by_likelihood);
            [
                sums.points - value(Metric::Chi2Raw) / value(Metric::Chi2RedRaw),
                sums.points - value(Metric::Chi2) / value(Metric::Chi2Red),
                (value(Metric::Aic) - information) / 2.0,
                (value(Metric::Bic) - information) / sums.points.ln(),
            ]
        });
        let possible = least as f64..=most.map_or(f64::MAX, |most| most as f64);
        let guesses =
            [least as f64].into_iter().chain(guesses.map(f64::round).filter(|free| possible.contains(free)));
        let wrong = |&free: &f64| {
            Metric::ALL.iter().map(|&metric| self.mismatches(metric, free).count()).sum::<usize>()
        };
        guesses.min_by_key(wrong).unwrap_or_default()
    }

    fn object(&self, metric: Metric) -> String {
        if self.is_per_slice {
            self.origin.child("metrics_per_slice")
        } else {
            self.origin.attribute(metric.name())
        }
    }

    /// `curves` is the object to blame if it no longer fits any metric.
    fn report(&self, required: &[Metric], free: f64, curves: &str, report: &mut Report) {
        for &metric in
            required.iter().filter(|&&metric| self.stored.iter().any(|row| row.get(metric).is_none()))
        {
            report.error("metric", &self.object(metric), format!("{} is missing", metric.name()));
        }
        let describe = |&metric: &Metric| {
            let mut mismatches = self.mismatches(metric, free);
            let (slice, stored, computed) = mismatches.next()?;
            let name = metric.name();
            let more = and_more(mismatches.count(), "slice");
            let place = if self.is_per_slice { format!(" of slice {slice}") } else { String::new() };
            Some((
                metric,
                format!("{name}{place} is stored as {stored}, but the curves give {computed}{more}"),
            ))
        };
        let wrong: Vec<_> = Metric::ALL.iter().filter_map(describe).collect();
        let is_wrong = |metric| wrong.iter().any(|(wrong, _)| *wrong == metric);
        // One damaged metric is wrong alone. If two are that rest on the same sums, the curves have changed.
        let pairs =
            [(Metric::Chi2Raw, Metric::Chi2RedRaw), (Metric::Chi2Raw, Metric::R2), (Metric::R2, Metric::Aic)];
        if pairs.into_iter().any(|(a, b)| is_wrong(a) && is_wrong(b)) {
            let names = Vec::from_iter(wrong.iter().map(|(metric, _)| metric.name())).join(", ");
            report.error(
                "metric",
                curves,
                format!("fit or observed no longer gives {names}: {}", wrong[0].1),
            );
            return;
        }
        for (metric, message) in wrong {
            report.error("metric", &self.object(metric), message);
        }
    }

    /// Without noise attributes, chi-square is raw, NaN, or scaled by a sigma that is not stored.
    fn adopt_unstated_noise(&mut self, report: &mut Report) {
        let ratios = self
            .stored
            .iter()
            .zip(&self.sums)
            .filter_map(|(row, sums)| Some(row.get(Metric::Chi2)? / sums.chi2_raw));
        let mut ratios: Vec<_> = ratios.collect();
        ratios.sort_by(f64::total_cmp);
        let ratio = ratios.get(ratios.len() / 2).copied().unwrap_or(f64::NAN);
        let is_raw = |row: &Scores, sums: &Sums| {
            let free =
                row.get(Metric::Chi2Red).map_or(f64::NAN, |reduced| sums.points - sums.chi2_raw / reduced);
            free >= 0.0 && agree(free, free.round(), self.tolerance * sums.points)
        };
        // If either of the two is raw, the other has to be.
        let is_raw = agree(ratio, 1.0, self.tolerance)
            || self.stored.first().zip(self.sums.first()).is_some_and(|(row, sums)| is_raw(row, sums));
        if !is_raw && !ratio.is_nan() {
            let message =
                "chi2 is scaled by a sigma that the archive does not hold, so its size cannot be checked";
            report.warning("unchecked", &self.object(Metric::Chi2), message);
        }
        let scale = if is_raw { 1.0 } else { ratio };
        for sums in &mut self.sums {
            sums.chi2 = sums.chi2_raw * scale;
        }
    }
}

/// Returns the sums of a slot that is scored as a whole. The curves must have one shape.
pub fn check_slot(
    slot: &Slot,
    [observed, fit]: [&Array; 2],
    sigma: Option<&[f64]>,
    params: Option<&Params>,
    start: Option<&Start>,
    report: &mut Report,
) -> Option<Sums> {
    let stored = match &slot.metrics {
        Metrics::Scalar(scores) => vec![*scores],
        Metrics::PerSlice(slices) => report.take(slices.load())?.into_owned(),
    };
    let is_per_slice = slot.fit_type() == FitType::Sbs;
    let slices = if is_per_slice { observed.shape()[0] } else { 1 };
    if stored.len() as u64 != slices || is_per_slice != matches!(slot.metrics, Metrics::PerSlice(_)) {
        report.error(
            "shape",
            &slot.origin.child("metrics_per_slice"),
            format!("it has {} rows for {slices} slices", stored.len()),
        );
        return None;
    }
    let weights = Weights::new(slot.noise.as_ref(), sigma);
    let mut comparison = Comparison {
        origin: &slot.origin,
        is_per_slice,
        stored: &stored,
        sums: Sums::per_slice(&observed.to_f64(), &fit.to_f64(), weights, stored.len()),
        by_likelihood: slot.noise.as_ref().is_some_and(Noise::scores_by_likelihood),
        tolerance: observed.tolerance().max(fit.tolerance()),
    };
    let required = match (&slot.noise, slot.joint_ref()) {
        (None, _) => OF_THE_BARE_SCHEMA,
        (_, Some(_)) => Metric::OF_A_SHARE,
        _ => Metric::ALL,
    };
    if slot.noise.is_none() {
        comparison.adopt_unstated_noise(report);
    }
    let may_be_joint = slot.fit_type() == FitType::TwoD && matches!(slot.identity, Identity::Keys { .. });
    let free = match start.map(Start::free) {
        Some(own) if may_be_joint => comparison.infer_free(own, None),
        Some(own) => own as f64,
        None => comparison.infer_free(0, params.map(|params| params.names().len())),
    };
    comparison.report(required, free, &slot.origin.child("fit"), report);
    comparison.sums.first().copied().filter(|_| !is_per_slice)
}

/// `sums` has those of each slot under its handle.
pub fn check_joint(
    archive: &Archive,
    joint: &Joint,
    free: usize,
    sums: &HashMap<&str, Sums>,
    report: &mut Report,
) -> Option<()> {
    let shares: Vec<_> =
        joint.projections.iter().map(|share| sums.get(&*share.handle).copied()).collect::<Option<_>>()?;
    let slots: Vec<_> = archive.shares(joint).map(|(_, slot)| slot).collect();
    let tolerances = slots.iter().filter_map(|slot| Some(slot.observed.load().ok()?.tolerance()));
    let comparison = Comparison {
        origin: &joint.origin,
        is_per_slice: false,
        stored: &[joint.metrics],
        sums: vec![Sums::joint(&shares)],
        by_likelihood: slots.iter().all(|slot| slot.noise.as_ref().is_some_and(Noise::scores_by_likelihood)),
        tolerance: tolerances.fold(1e-9, f64::max),
    };
    comparison.report(OF_A_JOINT_FIT, free as f64, joint.origin.path(), report);
    Some(())
}
