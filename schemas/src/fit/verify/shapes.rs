//! Checks that the parts of a fit agree with each other in shape and in names.

use super::{agree, and_more, place};
use crate::Report;
use crate::fit::hashes::Start;
use crate::fit::model::Origin;
use crate::fit::part::load_optional;
use crate::fit::{Array, FitType, Lazy, Params, Slot, Table, Uncertainty};

const LNSIGMA: &str = "__lnsigma";

fn load<'a, T: Clone>(part: &'a Option<Lazy<T>>, report: &mut Report) -> Option<std::borrow::Cow<'a, T>> {
    report.take(load_optional(part.as_ref())).flatten()
}

pub fn long(origin: &Origin, params: &Params, report: &mut Report) -> Option<Start> {
    let Params::Long(rows) = params else {
        report.error("shape", &origin.child("params"), "it has a row for each slice, not for each parameter");
        return None;
    };
    if let Some(row) =
        rows.iter().find(|r| [r.value, r.constraint.min, r.constraint.max].iter().any(|x| x.is_nan()))
    {
        report.warning(
            "value",
            &origin.child("params"),
            format!("the value or a bound of {:?} is NaN", row.name),
        );
    }
    Some(Start::of(rows))
}

/// Returns what the fit started from, if the slot tells.
pub fn check_params(
    slot: &Slot,
    params: &Params,
    observed: Option<&Array>,
    report: &mut Report,
) -> Option<Start> {
    let Slot { origin, details, .. } = slot;
    // Nothing here needs the models. They are loaded only so that a fault in them is reported.
    load(&details.model_yaml, report);
    let constraints = load(&details.params_meta, report);
    let init = load(&details.params_init, report);
    let stderr = load(&details.params_stderr, report);
    let table = match params {
        _ if slot.fit_type() != FitType::Sbs => return long(origin, params, report),
        Params::Wide(table) if table.is_numeric() => table,
        _ => {
            report.error(
                "shape",
                &origin.child("params"),
                "it is not a table of numbers with a row for each slice",
            );
            return None;
        }
    };
    if let Some(&[slices, _]) =
        observed.map(Array::shape).filter(|shape| shape.first() != Some(&(table.rows() as u64)))
    {
        report.error(
            "shape",
            &origin.child("params"),
            format!("it has {} rows for {slices} slices", table.rows()),
        );
    }
    for (name, other) in [("params_init", &init), ("params_stderr", &stderr)] {
        let differs = |other: &Table| {
            !other.is_numeric() || (other.rows(), other.labels()) != (table.rows(), table.labels())
        };
        if other.as_deref().is_some_and(differs) {
            report.error("shape", &origin.child(name), "its rows and columns are not those of params");
        }
    }
    let constraints = constraints?.into_owned();
    if !constraints.iter().map(|(name, _)| name).eq(table.labels()) {
        report.error("shape", &origin.child("params_meta"), "its names are not the columns of params");
    }
    Some(Start::per_slice(constraints, &*init?))
}

pub fn check_uncertainty(
    origin: &Origin,
    uncertainty: &Uncertainty,
    params: Option<&Params>,
    report: &mut Report,
) {
    let conf_ci = load(&uncertainty.conf_ci, report);
    let correl = load(&uncertainty.correl, report);
    let mcmc = load(&uncertainty.mcmc, report);
    if correl.as_ref().is_some_and(|table| !table.is_numeric() || table.rows() != table.columns().len()) {
        report.error("shape", &origin.child("correl"), "it is not a square table of numbers");
    }
    if mcmc.as_ref().is_some_and(|mcmc| !mcmc.flatchain.is_numeric()) {
        report.error("shape", &origin.child("mcmc/flatchain"), "it is not a table of numbers");
    }
    fn row_names(table: &Table) -> Vec<&str> {
        table.row_names().into_iter().flatten().map(String::as_str).collect()
    }
    let Some(known) = params.map(Params::names) else { return };
    for (part, names) in [
        ("conf_ci", conf_ci.as_deref().map(row_names)),
        ("correl", correl.as_deref().map(Table::labels)),
        ("mcmc/flatchain", mcmc.as_ref().map(|mcmc| mcmc.flatchain.labels())),
        ("mcmc/ci", mcmc.as_ref().and_then(|mcmc| mcmc.ci.as_ref()).map(row_names)),
    ] {
        if let Some(name) = names.into_iter().flatten().find(|name| *name != LNSIGMA && !known.contains(name))
        {
            report.warning(
                "reference",
                &origin.child(part),
                format!("it names {name:?}, which is not in params"),
            );
        }
    }
}

/// Returns the sigma of each point, or `None` if the curves cannot be scored.
pub fn check_curves(
    slot: &Slot,
    observed: &Array,
    fit: &Array,
    report: &mut Report,
) -> Option<Option<Vec<f64>>> {
    let Slot { origin, details, .. } = slot;
    let initial = load(&details.fit_ini, report);
    let sigma = load(&details.sigma, report);
    let mut has_the_shape = |name, array: Option<&Array>| {
        let Some(shape) = array.map(Array::shape) else { return true };
        if shape != observed.shape() {
            let message = format!("its shape is {shape:?}, but that of observed is {:?}", observed.shape());
            report.error("shape", &origin.child(name), message);
        }
        shape == observed.shape()
    };
    has_the_shape("fit_ini", initial.as_deref());
    let fit_has_it = has_the_shape("fit", Some(fit));
    let sigma_has_it = has_the_shape("sigma", sigma.as_deref());
    let can_be_scored = fit_has_it && sigma_has_it;
    check_components(slot, fit, report);
    let has_its_axes = observed.shape().len() == 1 + usize::from(slot.fit_type().keeps_time());
    (can_be_scored && has_its_axes && sigma.is_some() == details.sigma.is_some())
        .then(|| sigma.map(|s| s.to_f64()))
}

fn check_components(slot: &Slot, fit: &Array, report: &mut Report) -> Option<()> {
    let object = &slot.origin.child("components");
    let names = load(&slot.details.component_names, report);
    let components = load(&slot.details.components, report)?;
    if slot.details.component_names.is_none() {
        report.error("not-found", &slot.origin.child("component_names"), "it is missing");
    }
    let count = names?.len();
    let (&width, slices) = fit.shape().split_last()?;
    let shape = [slices, &[count as u64, width]].concat();
    if components.shape() != shape {
        report.error("shape", object, format!("its shape is {:?}, not {shape:?}", components.shape()));
        return None;
    }
    let values = components.to_f64();
    let curve = fit.to_f64();
    let width = width as usize;
    let tolerance = fit.tolerance().max(components.tolerance());
    let terms =
        |at: usize| values.iter().skip(at / width * count * width + at % width).step_by(width).take(count);
    let size = |at| terms(at).map(|term| term.abs()).sum::<f64>();
    // Where a peak has died away, two ways to evaluate it agree only on the scale of the whole curve.
    let margin = tolerance * (0..curve.len()).map(size).fold(0.0, f64::max);
    let mut wrong = (0..curve.len()).filter(|&at| !agree(terms(at).sum(), curve[at], margin));
    let first = wrong.next()?;
    let place = place(first, fit.shape());
    let sum = terms(first).sum::<f64>();
    let more = and_more(wrong.count(), "value");
    report.error(
        "components",
        object,
        format!("at {place} they add up to {sum}, but fit is {}{more}", curve[first]),
    );
    Some(())
}
