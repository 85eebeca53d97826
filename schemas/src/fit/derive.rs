//! Works out the observed curve, noise, hashes and metrics of a new fit.

use std::collections::BTreeMap;

use h5lite::Result;
use serde_json::{Value, json};

use super::hashes::{self, FixedBounds, Start};
use super::inputs::{Input, Inputs, Scope};
use super::model::Origin;
use super::noise::{GAUSSIAN, PER_POINT, POISSON};
use super::statistics::{Sums, Weights};
use super::window::{Axes, Corrections, Window};
use super::{
    Array, DataFile, DeclaredNoise, FitType, Identity, Metric, Metrics, NewFit, Noise, Optimization, Params,
    Schema, Scores, Slot, python, save,
};
use crate::error::ensure;

/// What follows from a [`NewFit`] and its file alone.
pub(super) struct Derived {
    pub(super) new: NewFit,
    file_name: String,
    observed: Array,
    /// `observed_sha256` or `fit_view_sha256`.
    pub(super) observed_hash: String,
    pub(super) noise: Noise,
    input: Input,
    pub(super) sums: Vec<Sums>,
}

impl DataFile {
    pub(super) fn derive(&self, mut new: NewFit) -> Result<Derived> {
        let schema = self.fingerprint.schema();
        let axes = Axes::load(self)?;
        let data = self.data.load()?;
        ensure!(axes.shape().as_deref() == Some(data.shape()), Corrupt, "the data do not fit their axes");
        let window = axes.window(&new.selection);
        let given = new.fit.shape();
        let needed = window.shape();
        ensure!(
            given == needed,
            InvalidInput,
            "the fit has the shape {given:?}, but {} is {needed:?}",
            new.selection
        );
        let corrections = Corrections::load(&new.details, &window)?;
        let observed = window.observed(&data, &corrections)?;
        let version_stamp = hashes::version_stamp(
            &self.fingerprint,
            corrections.dark.as_deref(),
            corrections.calibration.as_deref(),
        );
        let (noise, declared, sigma) =
            new.noise.in_window(schema, new.selection.fit_type(), &window, &self.shape)?;
        let slices = if new.selection.fit_type() == FitType::Sbs { window.rows.len() } else { 1 };
        let sums = Sums::per_slice(
            &observed.to_f64(),
            &new.fit.to_f64(),
            Weights::new(Some(&noise), sigma.as_deref()),
            slices,
        );
        new.details.sigma = match sigma {
            Some(sigma) => Some(Array::new(&needed, &sigma)?.into()),
            None => None,
        };
        Ok(Derived {
            observed_hash: match schema {
                Schema::Two => hashes::sha256(observed.bytes()),
                Schema::Seven => hashes::fit_view(
                    &observed,
                    &window.energy,
                    window.time.as_ref(),
                    axes.aux_axis.as_deref(),
                ),
            },
            input: Input {
                file_name: self.name.clone(),
                version_stamp,
                selection: new.selection.json().into(),
                noise: declared,
            },
            file_name: self.name.clone(),
            new,
            observed,
            noise,
            sums,
        })
    }
}

impl NewFit {
    pub(super) fn start(&self) -> Result<Option<Start>> {
        Ok(match (&self.params, &self.details.params_meta, &self.details.params_init) {
            (Params::Long(rows), ..) => Some(Start::of(rows)),
            (_, Some(constraints), Some(init)) => {
                Some(Start::per_slice(constraints.load()?.into_owned(), &*init.load()?))
            }
            _ => None,
        })
    }

    fn structure(&self, file_name: &str) -> Value {
        let dynamics = self
            .dynamics
            .iter()
            .map(|(target, models, rate)| (target, json!([target, models, python::repr(*rate)])));
        json!([file_name, [[self.model_name], Vec::from_iter(BTreeMap::from_iter(dynamics).into_values())]])
    }
}

impl DeclaredNoise {
    /// The attributes, the item of `input_files`, and the sigma of each observed point.
    fn in_window(
        &self,
        schema: Schema,
        fit_type: FitType,
        window: &Window,
        shape: &[u64],
    ) -> Result<(Noise, Option<Value>, Option<Vec<f64>>)> {
        let mut noise = Noise::unknown(schema);
        let rows = window.averaged();
        let is_in_two = matches!(self, Self::Unknown | Self::Gaussian(_));
        ensure!(
            schema != Schema::Two || is_in_two,
            InvalidInput,
            "schema 2 knows only one sigma for all points"
        );
        if let Self::Gaussian(size) | Self::Poisson(size) = self {
            ensure!(size.is_finite() && *size > 0.0, InvalidInput, "the noise must be positive, not {size}");
        }
        Ok(match self {
            Self::Unknown => (noise, None, None),
            &Self::Gaussian(sigma) => {
                noise.noise_type = GAUSSIAN.into();
                noise.sigma_data = sigma;
                noise.sigma_eff = noise.effective_sigma(fit_type, rows);
                (noise, Some(json!({"kind": GAUSSIAN, "sigma": python::repr(sigma)})), None)
            }
            &Self::Poisson(scale) => {
                noise.noise_type = POISSON.into();
                noise.noise_scale = Some(scale * rows as f64);
                (noise, Some(json!({"kind": POISSON, "scale": python::repr(scale)})), None)
            }
            Self::PerPoint(sigma) => {
                ensure!(
                    sigma.shape() == shape,
                    InvalidInput,
                    "sigma must have the shape of the data, {shape:?}"
                );
                noise.noise_type = GAUSSIAN.into();
                noise.sigma_type = PER_POINT.into();
                let record = hashes::record(Some(&Array::new(shape, &sigma.to_f64())?));
                let squares = window.reduce(&window.pick(sigma).to_f64(), |sum, sigma| sum + sigma * sigma);
                let sigma = squares.iter().map(|sum| sum.sqrt() / rows as f64).collect();
                (noise, Some(json!({"kind": GAUSSIAN, "sigma": record})), Some(sigma))
            }
        })
    }
}

/// The fits must be sorted by the names of their files.
pub(super) fn optimization(fits: &[&Derived], scope: Scope, start: &Start) -> Result<Optimization> {
    let inputs = Inputs { scope, entries: fits.iter().map(|fit| fit.input.clone()).collect() };
    let fit_settings = match &fits[0].new.fit_settings {
        Some(text) => Some(python::spaced(&python::parse(text)?)),
        None => None,
    };
    let mut optimization = Optimization {
        hash: String::new(),
        input_files: inputs.text(),
        model_structure: python::compact(&fits.iter().map(|fit| fit.new.structure(&fit.file_name)).collect()),
        fit_settings,
    };
    optimization.hash =
        hashes::optimization(&optimization, fits[0].new.selection.fit_type(), start, FixedBounds::Ignored)?;
    Ok(optimization)
}

impl Derived {
    pub(super) fn handle(&self, optimization: Optimization, joint_ref: Option<String>) -> Identity {
        let handle = hashes::handle(&optimization.hash, &self.file_name);
        Identity::Handle { handle, fit_view_sha256: self.observed_hash.clone(), optimization, joint_ref }
    }

    /// A share of a joint fit has no count of free parameters, and no metric that needs one.
    pub(super) fn into_slot(self, identity: Identity, free: Option<usize>) -> Slot {
        let NewFit { model_name, selection, params, fit, fit_alg, label, uncertainty, details, .. } =
            self.new;
        let score = |sums: &Sums| {
            let all = sums.scores(free.unwrap_or(0) as f64, self.noise.scores_by_likelihood());
            Scores::from_fn(|metric| {
                all.get(metric).filter(|_| free.is_some() || Metric::OF_A_SHARE.contains(&metric))
            })
        };
        Slot {
            metrics: match selection.fit_type() {
                FitType::Sbs => Metrics::PerSlice(Vec::from_iter(self.sums.iter().map(score)).into()),
                _ => Metrics::Scalar(score(&self.sums[0])),
            },
            origin: Origin::New(format!("{}/{model_name}", self.file_name)),
            timestamp: save::now(),
            noise: Some(self.noise),
            params: params.into(),
            observed: self.observed.into(),
            fit: fit.into(),
            model_name,
            selection,
            identity,
            fit_alg,
            label,
            uncertainty,
            details,
        }
    }
}
