//! Ranks models that were fitted to the same data.

use std::collections::HashMap;

use h5lite::Result;

use super::hashes::sha256;
use super::part::load_optional;
use super::{Array, DataFile, Fit, FitType, Identity, Metric, Params, Scores, Slot};
use crate::error::{ensure, error};

/// Fits in order of merit, the best first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranking {
    /// What they are ranked by.
    pub metric: Metric,
    /// One for each fit.
    pub ranks: Vec<Rank>,
}

/// One fit in a [`Ranking`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rank {
    /// Its place among the fits that were given.
    pub index: usize,
    /// Its value of the metric.
    pub value: f64,
    /// How far that lies above the best one.
    pub difference: f64,
    /// All its metrics.
    pub scores: Scores,
}

/// Sorts fits into groups with the same observed values on the same axes, and returns their places.
/// Names, stored types and schemas do not matter.
///
/// # Errors
///
/// As for [`Lazy::load`](super::Lazy::load) of the observed curves and the axes.
pub fn group_by_data(fits: &[Fit]) -> Result<Vec<Vec<usize>>> {
    let mut groups = Vec::new();
    let mut places = HashMap::new();
    for (index, fit) in fits.iter().enumerate() {
        let mut views: Vec<_> = fit.slots().into_iter().map(view).collect::<Result<_>>()?;
        views.sort();
        // Slices are scored one by one, which no other fit of the same data is.
        let place = *places.entry((views, fit.fit_type() == FitType::Sbs)).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Vec::new());
        }
        groups[place].push(index);
    }
    Ok(groups)
}

fn values_hash(array: &Array) -> String {
    sha256(Vec::from_iter(array.to_f64().into_iter().flat_map(f64::to_le_bytes)))
}

/// Hashes of the observed values and their axes, and the shape: all that must be equal for the same data.
fn view((file, slot): (&DataFile, &Slot)) -> Result<Vec<String>> {
    let window = super::window::Axes::load(file)?.window(&slot.selection);
    let observed = slot.observed.load()?;
    let arrays = [Some(&*observed), Some(&window.energy), window.time.as_ref()];
    Ok(arrays.into_iter().flatten().map(values_hash).chain([format!("{:?}", observed.shape())]).collect())
}

/// Ranks fits by a reduced chi-square, AIC or BIC. [`Metric::Chi2Red`] stands for its raw form
/// where no fit declares noise.
///
/// # Errors
///
/// `InvalidInput` for any other metric, for fits of different data, for one file's share of a joint fit,
/// and if the metric is missing from a fit or not defined alike for all. Otherwise as for [`group_by_data`].
pub fn rank(fits: &[Fit], metric: Metric) -> Result<Ranking> {
    let is_fair = matches!(metric, Metric::Chi2Red | Metric::Chi2RedRaw | Metric::Aic | Metric::Bic);
    ensure!(
        is_fair,
        InvalidInput,
        "{} favours the model with more parameters, so it ranks nothing",
        metric.name()
    );
    if let [first, second, ..] = &group_by_data(fits)?[..] {
        let a = fits[first[0]];
        let b = fits[second[0]];
        let is_one_sbs = (a.fit_type() == FitType::Sbs) != (b.fit_type() == FitType::Sbs);
        let reason = if is_one_sbs { "only one is scored slice by slice" } else { "their data differ" };
        return Err(error!(InvalidInput, "the {a} and the {b} cannot be ranked: {reason}"));
    }
    let has_noise =
        |fit: &Fit| fit.slots().iter().any(|(_, slot)| slot.noise.as_ref().is_none_or(|n| n.is_declared()));
    let metric =
        if metric == Metric::Chi2Red && !fits.iter().any(has_noise) { Metric::Chi2RedRaw } else { metric };
    let definitions: Vec<_> = fits.iter().map(|&fit| definition(fit, metric)).collect::<Result<_>>()?;
    if let Some(other) = definitions.iter().position(|definition| *definition != definitions[0]) {
        let name = metric.name();
        let ours = &definitions[0];
        let theirs = &definitions[other];
        let has_raw = |fit: &Fit| fit.scores().is_ok_and(|scores| scores.get(Metric::Chi2RedRaw).is_some());
        let advice =
            if fits.iter().all(has_raw) { "; chi2_red_raw is defined alike for all fits" } else { "" };
        let first = fits[0];
        let other = fits[other];
        let reason = format!("one rests on {ours}, and the other on {theirs}{advice}");
        return Err(error!(InvalidInput, "the {first} and the {other} cannot be ranked by {name}: {reason}"));
    }
    let rank = |(index, fit): (usize, &Fit)| {
        let scores = fit.scores()?;
        let value = scores.get(metric).filter(|value| value.is_finite());
        let value =
            value.ok_or_else(|| error!(InvalidInput, "the {fit} has no value for {}", metric.name()))?;
        Ok(Rank { index, value, difference: 0.0, scores })
    };
    let mut ranks: Vec<_> = fits.iter().enumerate().map(rank).collect::<Result<_>>()?;
    ranks.sort_by(|a, b| a.value.total_cmp(&b.value));
    let best = ranks.first().map_or(0.0, |best| best.value);
    for rank in &mut ranks {
        rank.difference = rank.value - best;
    }
    Ok(Ranking { metric, ranks })
}

/// What a metric rests on besides the residuals, in words. Fits can be ranked together if these are equal.
fn definition(fit: Fit, metric: Metric) -> Result<String> {
    if let Fit::Slot(_, slot) = fit {
        let advice =
            "is one file's share of a joint fit, whose free parameters cannot be split among the files";
        ensure!(
            slot.joint_ref().is_none() && !counts_others_parameters(slot)?,
            InvalidInput,
            "the {fit} {advice}"
        );
    }
    let mut slots: Vec<_> =
        fit.slots().into_iter().map(|share| Ok((view(share)?, share.1))).collect::<Result<_>>()?;
    slots.sort_by(|a, b| a.0.cmp(&b.0));
    let of_slot = |slot: &Slot| {
        let is_weighted = match metric {
            Metric::Chi2RedRaw => false,
            Metric::Chi2Red => true,
            _ => slot.noise.as_ref().is_some_and(|noise| noise.scores_by_likelihood()),
        };
        Ok(match (&slot.noise, load_optional(slot.details.sigma.as_ref())?) {
            _ if !is_weighted => "unweighted residuals".to_owned(),
            (None, _) => "noise that the archive does not state".to_owned(),
            (Some(noise), _) if !noise.is_declared() => "no declared noise".to_owned(),
            (_, Some(sigma)) => format!("the sigma array {}", &values_hash(&sigma)[..8]),
            (Some(noise), _) if noise.sigma_eff.is_nan() => format!("noise of the kind {noise}"),
            (Some(noise), _) => format!("a sigma of {}", noise.sigma_eff),
        })
    };
    Ok(slots.into_iter().map(|(_, slot)| of_slot(slot)).collect::<Result<Vec<_>>>()?.join(" and "))
}

/// Schema 2 marks no share of a joint fit, but its metrics count the parameters of all files.
fn counts_others_parameters(slot: &Slot) -> Result<bool> {
    if slot.fit_type() != FitType::TwoD || !matches!(slot.identity, Identity::Keys { .. }) {
        return Ok(false);
    }
    let params = slot.params.load()?;
    let scores = slot.metrics.overall()?;
    let Params::Long(rows) = &*params else { return Ok(false) };
    // With k free parameters and n points, BIC - AIC = k (ln n - 2).
    let penalty =
        scores.get(Metric::Bic).zip(scores.get(Metric::Aic)).map_or(f64::NAN, |(bic, aic)| bic - aic);
    let counted = penalty / ((slot.observed.load()?.len() as f64).ln() - 2.0);
    Ok(counted.round() > rows.iter().filter(|row| row.constraint.vary).count() as f64)
}
