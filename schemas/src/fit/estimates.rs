//! All that is known of each parameter, gathered from the tables that hold it.

use h5lite::Result;

use super::part::load_optional;
use super::{Column, Constraint, DataFile, Details, Fit, Params, Table};
use crate::error::error;

/// One fitted value with its errors. What the archive does not hold is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The name of the parameter.
    pub name: String,
    /// The number and the time of the slice, in a slice-by-slice fit.
    pub slice: Option<(usize, f64)>,
    /// The fitted value.
    pub value: f64,
    /// The standard error.
    pub stderr: Option<f64>,
    /// The start value.
    pub init_value: Option<f64>,
    /// What the optimiser was allowed to do with it.
    pub constraint: Option<Constraint>,
    /// Its confidence intervals, the narrowest first.
    pub confidence: Vec<Interval>,
    /// Its intervals from the quantiles of the Markov chain, likewise.
    pub credible: Vec<Interval>,
}

/// The values of a parameter at some sigma below and above its best one. They may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// How many sigma.
    pub sigma: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Estimate {
    /// A value of which nothing else is known.
    fn bare(name: &str, value: f64) -> Self {
        Self {
            name: name.to_owned(),
            slice: None,
            value,
            stderr: None,
            init_value: None,
            constraint: None,
            confidence: Vec::new(),
            credible: Vec::new(),
        }
    }
}

impl Fit<'_> {
    /// An estimate for each parameter, slice after slice.
    ///
    /// # Errors
    ///
    /// As for [`Lazy::load`](super::Lazy::load) of each table, and `Corrupt` if a joint fit has a row for
    /// each slice.
    pub fn estimates(self) -> Result<Vec<Estimate>> {
        let mut estimates = match (&*self.params().load()?, self) {
            (Params::Long(rows), _) => rows
                .iter()
                .map(|row| Estimate {
                    stderr: row.stderr,
                    init_value: Some(row.init_value),
                    constraint: Some(row.constraint.clone()),
                    ..Estimate::bare(&row.name, row.value)
                })
                .collect(),
            (Params::Wide(table), Fit::Slot(file, slot)) => of_slices(table, file, &slot.details)?,
            _ => return Err(error!(Corrupt, "a joint fit has no slices").in_object(self.origin().path())),
        };
        let conf_ci = load_optional(self.uncertainty().conf_ci.as_ref())?;
        let mcmc = load_optional(self.uncertainty().mcmc.as_ref())?;
        // In a slice-by-slice fit, the intervals describe only the first slice.
        for estimate in
            estimates.iter_mut().take_while(|estimate| matches!(estimate.slice, None | Some((0, _))))
        {
            let name = estimate.name.as_str();
            estimate.confidence =
                conf_ci.as_ref().and_then(|table| intervals(table, name)).unwrap_or_default();
            // trspecfit 0.9.0 fills the rows of parameters that were not sampled with -1.
            let sampled = mcmc
                .as_ref()
                .filter(|mcmc| mcmc.flatchain.columns().is_empty() || mcmc.flatchain.column(name).is_some());
            estimate.credible =
                sampled.and_then(|mcmc| intervals(mcmc.ci.as_ref()?, name)).unwrap_or_default();
        }
        Ok(estimates)
    }
}

/// The estimates of a slice-by-slice fit, whose `values` have a row for each slice.
fn of_slices(values: &Table, file: &DataFile, details: &Details) -> Result<Vec<Estimate>> {
    let times = file.time.load()?.to_f64();
    let init = load_optional(details.params_init.as_ref())?;
    let stderr = load_optional(details.params_stderr.as_ref())?;
    let constraints = load_optional(details.params_meta.as_ref())?.unwrap_or_default();
    let mut estimates = Vec::new();
    for slice in 0..values.rows() {
        for (name, value) in values.labels().into_iter().zip(values.numbers_in(slice)) {
            let cell = |table: Option<&Table>| table?.floats(name).ok()?.get(slice).copied();
            let constraint = constraints.iter().find(|(known, _)| known == name);
            estimates.push(Estimate {
                slice: Some((slice, times.get(slice).copied().unwrap_or(f64::NAN))),
                stderr: cell(stderr.as_deref()).filter(|stderr| !stderr.is_nan()),
                init_value: cell(init.as_deref()),
                constraint: constraint.map(|(_, constraint)| constraint.clone()),
                ..Estimate::bare(name, value)
            });
        }
    }
    Ok(estimates)
}

/// Pairs the columns whose labels are a number and its negative.
fn intervals(table: &Table, name: &str) -> Option<Vec<Interval>> {
    let row = table.row_names()?.iter().position(|known| known == name)?;
    let ends = table.columns().iter().filter_map(|(label, column)| match column {
        Column::Float(values) => Some((label.trim().parse::<f64>().ok()?, values[row])),
        _ => None,
    });
    let interval = |(sigma, high): (f64, f64)| {
        Some(Interval { sigma, low: ends.clone().find(|end| end.0 == -sigma)?.1, high })
    };
    let mut intervals: Vec<_> = ends.clone().filter(|end| end.0 > 0.0).filter_map(interval).collect();
    intervals.sort_by(|a, b| a.sigma.total_cmp(&b.sigma));
    Some(intervals)
}
