//! Makes files, and adds fits to them and joint fits to an archive.

use std::collections::BTreeMap;

use h5lite::Result;

use super::derive::optimization;
use super::hashes::{self, Start};
use super::inputs::Scope;
use super::model::Origin;
use super::statistics::Sums;
use super::window::Axes;
use super::{
    Archive, Array, DataFile, Fingerprint, FitType, Identity, Joint, Metric, NewFit, Parameter, Params,
    Projection, Schema, Scores, Uncertainty, save,
};
use crate::error::{ensure, error};

impl DataFile {
    /// A measurement without fits. `time` is `None` for a single spectrum.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the shape of the data does not fit the time and energy axes.
    pub fn new(
        schema: Schema,
        name: impl Into<String>,
        data: Array,
        energy: Array,
        time: Option<Array>,
        aux_axis: Option<Array>,
    ) -> Result<Self> {
        let name = name.into();
        let time = match time {
            Some(time) => time,
            None => Array::new(&[0], &[])?,
        };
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
    ///
    /// # Errors
    ///
    /// - `InvalidInput` if the curve does not have the shape of its selection, if the noise is not positive
    ///   or has another shape than the data, or if the fit has too much or too little for the file's
    ///   schema.
    /// - `Corrupt` if the data or the corrections do not fit the axes, or if `fit_settings` is not JSON with
    ///   the keys that it needs.
    pub fn add(&mut self, new: NewFit) -> Result<()> {
        let start = new.start()?;
        let derived = self.derive(new)?;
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
            derived.handle(optimization(&[&derived], Scope::File, &start)?, None)
        };
        self.slots.push(derived.into_slot(identity, Some(free)));
        Ok(())
    }
}

impl Archive {
    /// Adds a joint fit of schema 7, and a slot to each of its files. Its label and its
    /// uncertainty can then be set on what is returned.
    ///
    /// A share is the name of a file, its 2d fit, and that fit's name for each joint parameter that
    /// it has. The model's name and the settings are those of the first file by name.
    ///
    /// # Errors
    ///
    /// `NotFound` if a share names no file of the archive. `InvalidInput` in schema 2, without any share, or
    /// if a share is not 2d or repeats a file. Otherwise as for [`DataFile::add`].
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
        let start = Start::of(&params);
        let fits = Vec::from_iter(derived.values().map(|(_, fit, _)| fit));
        ensure!(!fits.is_empty(), InvalidInput, "a joint fit needs a file");
        let by_likelihood = fits.iter().all(|fit| fit.noise.scores_by_likelihood());
        let scores = Sums::joint(&Vec::from_iter(fits.iter().map(|fit| fit.sums[0])))
            .scores(start.free() as f64, by_likelihood);
        let mut joint = Joint {
            model_name: fits[0].new.model_name.clone(),
            optimization: optimization(&fits, Scope::Project, &start)?,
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
