//! Makes files and slots from the results of a fit, with all their hashes and metrics.

use std::collections::BTreeMap;

use h5lite::Result;
use serde_json::{Value, json};

use super::hashes::{self, FixedBounds, Start};
use super::inputs::{Input, Inputs};
use super::model::Origin;
use super::noise::{GAUSSIAN, PER_POINT, POISSON};
use super::statistics::{Sums, Weights};
use super::window::{Axes, Corrections, Window};
use super::{
    Archive, Array, DataFile, Details, Fingerprint, FitType, Identity, Joint, Metric, Metrics, Noise,
    Optimization, Parameter, Params, Projection, Schema, Scores, Selection, Slot, Uncertainty, python, save,
};
use crate::error::{ensure, error};

/// The noise of the measured data, before any averaging.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum DeclaredNoise {
    /// None is declared.
    #[default]
    Unknown,
    /// One sigma for all points.
    Gaussian(f64),
    /// A sigma for each point, in the shape of the data. Schema 7 only.
    PerPoint(Array),
    /// Counting noise, with this many counts for each unit of the data. Schema 7 only.
    Poisson(f64),
}

/// The result of a fit, from which [`DataFile::add`] derives all else that a slot holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewFit {
    /// The name of the model.
    pub model_name: String,
    /// The type of the fit, and the part of the data that it was made on.
    pub selection: Selection,
    /// The fitted parameters.
    pub params: Params,
    /// The fitted curve.
    pub fit: Array,
    /// The optimiser of the last stage; by default `leastsq`.
    pub fit_alg: String,
    /// The noise that the fit was weighted by.
    pub noise: DeclaredNoise,
    /// JSON with at least `backend`, `fit_alg_1` and `stages`. Schema 7 needs it, and 2 has no place for it.
    pub fit_settings: Option<String>,
    /// For schema 7: each time-dependent parameter, its models, and their frequency or else -1.
    pub dynamics: Vec<(String, Vec<String>, f64)>,
    /// The number of free parameters of a slice-by-slice fit in schema 2; by default all.
    pub free_parameters: Option<usize>,
    /// A name for it. Schema 7 only.
    pub label: Option<String>,
    /// How well the parameters are known.
    pub uncertainty: Uncertainty,
    /// All else. A slice-by-slice fit in schema 7 needs `params_meta` and `params_init`.
    pub details: Details,
}

impl NewFit {
    /// A fit with nothing but what each must have.
    pub fn new(model_name: impl Into<String>, selection: Selection, params: Params, fit: Array) -> Self {
        let (noise, fit_settings, dynamics, free_parameters, label, uncertainty, details) =
            Default::default();
        let (model_name, fit_alg) = (model_name.into(), "leastsq".into());
        Self {
            model_name,
            selection,
            params,
            fit,
            fit_alg,
            noise,
            fit_settings,
            dynamics,
            free_parameters,
            label,
            uncertainty,
            details,
        }
    }

    fn start(&self) -> Result<Option<Start>> {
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

/// What follows from a [`NewFit`] and its file alone.
struct Derived {
    new: NewFit,
    file_name: String,
    observed: Array,
    /// `observed_sha256` or `fit_view_sha256`.
    observed_hash: String,
    noise: Noise,
    input: Input,
    sums: Vec<Sums>,
}

impl DataFile {
    /// A measurement without fits. `time` is `None` for a single spectrum.
    pub fn new(
        schema: Schema,
        name: impl Into<String>,
        data: Array,
        energy: Array,
        time: Option<Array>,
        aux_axis: Option<Array>,
    ) -> Result<Self> {
        let (name, time) = (name.into(), time.map_or_else(|| Array::new(&[0], &[]), Ok)?);
        let file = Self {
            fingerprint: Fingerprint::new(schema, &data, &energy, &time, aux_axis.as_ref()),
            original_path: name.clone(),
            origin: Origin::New(name.clone()),
            name,
            shape: data.shape().to_vec(),
            e_lim: None,
            t_lim: None,
            data: data.into(),
            energy: energy.into(),
            time: time.into(),
            aux_axis: aux_axis.map(Into::into),
            slots: Vec::new(),
        };
        let fits = Axes::load(&file)?.shape().as_ref() == Some(&file.shape);
        ensure!(fits, InvalidInput, "data of shape {:?} do not fit their time and energy axes", file.shape);
        Ok(file)
    }

    /// Adds a slot, with its observed curve, metrics, hashes and keys.
    pub fn add(&mut self, new: NewFit) -> Result<()> {
        let (start, derived) = (new.start()?, self.derive(new)?);
        let new = &derived.new;
        let free =
            new.free_parameters.or(start.as_ref().map(Start::free)).unwrap_or(new.params.names().len());
        let identity = if self.fingerprint.schema() == Schema::Two {
            ensure!(
                new.fit_settings.is_none() && new.dynamics.is_empty(),
                InvalidInput,
                "schema 2 has no place for fit_settings and dynamics"
            );
            Identity::Keys {
                archive_slot_key: None,
                history_key: hashes::history_key(
                    &self.fingerprint.text(),
                    &self.name,
                    &new.model_name,
                    &new.selection,
                ),
                observed_sha256: derived.observed_hash.clone(),
            }
        } else {
            let start =
                start.ok_or_else(|| error!(InvalidInput, "schema 7 needs params_meta and params_init"))?;
            derived.handle(optimization(&[&derived], false, &start)?, None)
        };
        self.slots.push(derived.into_slot(identity, Some(free)));
        Ok(())
    }

    fn derive(&self, mut new: NewFit) -> Result<Derived> {
        let (schema, axes, data) = (self.fingerprint.schema(), Axes::load(self)?, self.data.load()?);
        ensure!(axes.shape().as_deref() == Some(data.shape()), Corrupt, "the data do not fit their axes");
        let window = axes.window(&new.selection);
        let (given, needed) = (new.fit.shape(), window.shape());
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
            new.noise.on(schema, new.selection.fit_type(), &window, &self.shape)?;
        let slices = if new.selection.fit_type() == FitType::Sbs { window.rows.len() } else { 1 };
        let sums = Sums::per_slice(
            &observed.to_f64(),
            &new.fit.to_f64(),
            Weights::new(Some(&noise), sigma.as_deref()),
            slices,
        );
        new.details.sigma = sigma.map(|sigma| Array::new(&needed, &sigma)).transpose()?.map(Into::into);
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

impl DeclaredNoise {
    /// The attributes, the item of `input_files`, and the sigma of each observed point.
    fn on(
        &self,
        schema: Schema,
        fit_type: FitType,
        window: &Window,
        shape: &[u64],
    ) -> Result<(Noise, Option<Value>, Option<Vec<f64>>)> {
        let (mut noise, rows) = (Noise::unknown(schema), window.averaged());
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
                (noise.noise_type, noise.sigma_data) = (GAUSSIAN.into(), sigma);
                noise.sigma_eff = noise.effective_sigma(fit_type, rows);
                (noise, Some(json!({"kind": GAUSSIAN, "sigma": python::repr(sigma)})), None)
            }
            &Self::Poisson(scale) => {
                (noise.noise_type, noise.noise_scale) = (POISSON.into(), Some(scale * rows as f64));
                (noise, Some(json!({"kind": POISSON, "scale": python::repr(scale)})), None)
            }
            Self::PerPoint(sigma) => {
                ensure!(
                    sigma.shape() == shape,
                    InvalidInput,
                    "sigma must have the shape of the data, {shape:?}"
                );
                (noise.noise_type, noise.sigma_type) = (GAUSSIAN.into(), PER_POINT.into());
                let record = hashes::record(Some(&Array::new(shape, &sigma.to_f64())?));
                let squares = window.reduce(&window.pick(sigma).to_f64(), |sum, sigma| sum + sigma * sigma);
                let sigma = squares.iter().map(|sum| sum.sqrt() / rows as f64).collect();
                (noise, Some(json!({"kind": GAUSSIAN, "sigma": record})), Some(sigma))
            }
        })
    }
}

/// The fits must be sorted by the names of their files.
fn optimization(fits: &[&Derived], is_joint: bool, start: &Start) -> Result<Optimization> {
    let mut optimization = Optimization {
        hash: String::new(),
        input_files: Inputs { is_joint, entries: fits.iter().map(|fit| fit.input.clone()).collect() }.text(),
        model_structure: python::compact(&fits.iter().map(|fit| fit.new.structure(&fit.file_name)).collect()),
        fit_settings: fits[0]
            .new
            .fit_settings
            .as_deref()
            .map(python::parse)
            .transpose()?
            .as_ref()
            .map(python::spaced),
    };
    optimization.hash =
        hashes::optimization(&optimization, fits[0].new.selection.fit_type(), start, FixedBounds::Ignored)?;
    Ok(optimization)
}

impl Derived {
    fn handle(&self, optimization: Optimization, joint_ref: Option<String>) -> Identity {
        let handle = hashes::handle(&optimization.hash, &self.file_name);
        Identity::Handle { handle, fit_view_sha256: self.observed_hash.clone(), optimization, joint_ref }
    }

    /// A share of a joint fit has no count of free parameters, and no metric that needs one.
    fn into_slot(self, identity: Identity, free: Option<usize>) -> Slot {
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

impl Archive {
    /// Adds a joint fit of schema 7, and a slot to each of its files. Its label and its
    /// uncertainty can then be set on what is returned.
    ///
    /// A share is the name of a file, its 2d fit, and that fit's name for each joint parameter that
    /// it has. The model's name and the settings are those of the first file by name.
    pub fn add_joint(
        &mut self,
        params: Vec<Parameter>,
        shares: impl IntoIterator<Item = (String, NewFit, BTreeMap<String, String>)>,
    ) -> Result<&mut Joint> {
        ensure!(self.schema == Schema::Seven, InvalidInput, "schema 2 has no joint fits");
        let mut derived = BTreeMap::new();
        for (name, new, parameter_map) in shares {
            let place = self.files.iter().position(|file| file.name == name);
            let place = place.ok_or_else(|| error!(NotFound, "there is no file {name:?}"))?;
            let is_valid = new.selection.fit_type() == FitType::TwoD && !derived.contains_key(&name);
            ensure!(is_valid, InvalidInput, "each file has one share in a joint fit, and that is 2d");
            derived.insert(name, (place, self.files[place].derive(new)?, parameter_map));
        }
        let (start, fits) = (Start::of(&params), Vec::from_iter(derived.values().map(|(_, fit, _)| fit)));
        ensure!(!fits.is_empty(), InvalidInput, "a joint fit needs a file");
        let by_likelihood = fits.iter().all(|fit| fit.noise.scores_by_likelihood());
        let scores = Sums::joint(&Vec::from_iter(fits.iter().map(|fit| fit.sums[0])))
            .scores(start.free() as f64, by_likelihood);
        let mut joint = Joint {
            model_name: fits[0].new.model_name.clone(),
            optimization: optimization(&fits, true, &start)?,
            projections: Vec::new(),
            fit_alg: fits[0].new.fit_alg.clone(),
            timestamp: save::now(),
            label: None,
            metrics: Scores::from_fn(|metric| scores.get(metric).filter(|_| metric != Metric::R2)),
            params: Params::Long(params).into(),
            uncertainty: Uncertainty::default(),
            origin: Origin::New(format!("joint/{}", fits[0].new.model_name)),
        };
        for (file_name, (place, fit, parameter_map)) in derived {
            let identity = fit.handle(joint.optimization.clone(), Some(joint.optimization.hash.clone()));
            let slot = fit.into_slot(identity, None);
            joint.projections.push(Projection { file_name, handle: slot.key().to_owned(), parameter_map });
            self.files[place].slots.push(slot);
        }
        self.joints.push(joint);
        Ok(self.joints.last_mut().expect("one was just added"))
    }
}
