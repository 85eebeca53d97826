//! An archive, its measured files, and the fits that were made on them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use h5lite::{Group, Result};

use super::part::{Parts, any};
use super::{
    Array, Details, Fingerprint, FitType, Lazy, Metrics, Noise, Params, Scores, Selection, Uncertainty,
};
use crate::parallel;

/// The layout of an archive. No trspecfit release reads both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schema {
    /// That of trspecfit 0.9 to 0.13.
    Two,
    /// That of trspecfit 0.14 and later.
    Seven,
}

impl Schema {
    /// Its `schema_version`.
    pub fn version(self) -> &'static str {
        self.pick("2", "7")
    }

    pub(super) fn pick<T>(self, two: T, seven: T) -> T {
        if self == Self::Two { two } else { seven }
    }

    /// The group that holds the measured files.
    pub(super) fn files(self) -> &'static str {
        self.pick("/files", "/project/files")
    }
}

pub(super) const JOINTS: &str = "/project/joint";

/// A fit archive. Its arrays and tables stay in the file until they are loaded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Archive {
    /// Its layout.
    pub schema: Schema,
    /// The name of the project.
    pub project_name: String,
    /// The program that saved last: a trspecfit version, or `labarc` and its version.
    pub trspecfit_version: String,
    /// The time of the first save, in ISO 8601.
    pub timestamp_created: String,
    /// The time of the last save.
    pub timestamp_updated: String,
    /// trspecfit's display settings, as JSON. Schema 7 only.
    pub plot_config: Option<String>,
    /// The measurements, each with its fits.
    pub files: Vec<DataFile>,
    /// The fits of several files at once. Schema 7 only.
    pub joints: Vec<Joint>,
}

/// One measurement, and the fits that were made on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataFile {
    /// Its name in the project. In schema 2, names can repeat.
    pub name: String,
    /// Where it was loaded from, as its user gave that.
    pub original_path: String,
    /// The shape of the data: time and energy, or energy alone.
    pub shape: Vec<u64>,
    /// The stored identity of its content.
    pub fingerprint: Fingerprint,
    /// The energy window when it was first saved. Schema 2 only; each slot has its own.
    pub e_lim: Option<[i64; 2]>,
    /// The time window, likewise.
    pub t_lim: Option<[i64; 2]>,
    /// The data: after any correction in schema 2, and before it in schema 7.
    pub data: Lazy<Array>,
    /// The energy axis.
    pub energy: Lazy<Array>,
    /// The time axis, which is empty for a single spectrum.
    pub time: Lazy<Array>,
    /// The axis that profile models run along. Schema 7 only.
    pub aux_axis: Option<Lazy<Array>>,
    /// The fits, in the order of their numbers.
    pub slots: Vec<Slot>,
    pub(super) origin: Origin,
}

/// One fit of one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slot {
    /// The name of the model.
    pub model_name: String,
    /// The type of the fit, and the part of the data that it was made on.
    pub selection: Selection,
    /// Its hashes and keys.
    pub identity: Identity,
    /// The optimiser of the last stage.
    pub fit_alg: String,
    /// When it was made, in ISO 8601.
    pub timestamp: String,
    /// A name that its user gave it. Schema 7 only.
    pub label: Option<String>,
    /// The noise. Only an archive that keeps to the bare text of schema 2 has none.
    pub noise: Option<Noise>,
    /// How good it is.
    pub metrics: Metrics,
    /// The fitted parameters.
    pub params: Lazy<Params>,
    /// The data that it was made on.
    pub observed: Lazy<Array>,
    /// The fitted curve, of the same shape.
    pub fit: Lazy<Array>,
    /// How well the parameters are known.
    pub uncertainty: Uncertainty,
    /// All else.
    pub details: Details,
    pub(super) origin: Origin,
}

/// The hashes and keys of a [`Slot`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Identity {
    /// In schema 2, a slot is known by its file, model, fit type and selection.
    #[non_exhaustive]
    Keys {
        /// Its key in the archive that it was read from; `None` for a new slot.
        archive_slot_key: Option<String>,
        /// Its key in any archive. It is computed on reading, whatever is stored.
        history_key: String,
        /// The stored hash of the observed curve.
        observed_sha256: String,
    },
    /// In schema 7, it is known by all that the optimiser started from.
    #[non_exhaustive]
    Handle {
        /// Its key in any archive.
        handle: String,
        /// The stored hash of the observed curve and its axes.
        fit_view_sha256: String,
        /// What the optimiser started from.
        optimization: Optimization,
        /// The hash of the joint fit, if the slot is one file's share of one.
        joint_ref: Option<String>,
    },
}

/// What an optimiser started from, in schema 7. The texts are JSON, and are hashed as they stand.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Optimization {
    /// The stored hash of these, the constraints and the start values.
    pub hash: String,
    /// Each file with the version of its data, its selection and its declared noise.
    pub input_files: String,
    /// The names of the models of each file.
    pub model_structure: String,
    /// The settings of the optimiser.
    pub fit_settings: Option<String>,
}

/// A 2d fit of several files at once. Each file has a slot with its share.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Joint {
    /// The name of the model.
    pub model_name: String,
    /// What the optimiser started from. Its hash is the key of the joint fit.
    pub optimization: Optimization,
    /// The share of each file.
    pub projections: Vec<Projection>,
    /// The optimiser of the last stage.
    pub fit_alg: String,
    /// When it was made, in ISO 8601.
    pub timestamp: String,
    /// A name that its user gave it.
    pub label: Option<String>,
    /// How good it is, over all files.
    pub metrics: Scores,
    /// The fitted parameters of all files.
    pub params: Lazy<Params>,
    /// How well they are known.
    pub uncertainty: Uncertainty,
    pub(super) origin: Origin,
}

/// One file's share of a [`Joint`] fit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Projection {
    /// The name of the file.
    pub file_name: String,
    /// The handle of the slot.
    pub handle: String,
    /// The slot's name for each of the joint fit's parameters that it has.
    pub parameter_map: BTreeMap<String, String>,
}

/// Where a file or a fit came from.
#[derive(Clone)]
pub(super) enum Origin {
    Stored(Arc<Group>),
    /// With something to call it by.
    New(String),
}

impl Origin {
    pub fn path(&self) -> &str {
        match self {
            Self::Stored(group) => group.path(),
            Self::New(name) => name,
        }
    }

    pub fn group(&self) -> Option<&Arc<Group>> {
        if let Self::Stored(group) = self { Some(group) } else { None }
    }

    /// Whether both come from one reading of one group.
    pub fn is(&self, other: &Self) -> bool {
        self.group().zip(other.group()).is_some_and(|(a, b)| Arc::ptr_eq(a, b))
    }

    pub fn child(&self, name: &str) -> String {
        format!("{}/{name}", self.path())
    }

    pub fn attribute(&self, name: &str) -> String {
        format!("{}/metadata@{name}", self.path())
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Archive {
    /// Reads every array and table into memory.
    ///
    /// # Errors
    ///
    /// As for [`Lazy::load`], for the first part that cannot be read.
    pub fn load(&self) -> Result<()> {
        let slots = self.files.iter().flat_map(|file| &file.slots).map(Slot::parts);
        let files = self.files.iter().map(|file| file.parts(self.schema));
        let joints = self.joints.iter().map(Joint::parts);
        parallel::map(files.chain(slots).chain(joints), hold_all).into_iter().collect()
    }
}

fn hold_all(parts: Parts) -> Result<()> {
    for (_, part) in parts {
        if let Some(part) = part {
            part.hold()?;
        }
    }
    Ok(())
}

impl DataFile {
    /// The path of its group, if it was read from an archive.
    pub fn object(&self) -> Option<&str> {
        self.origin.group().map(|group| group.path())
    }

    pub(super) fn parts(&self, schema: Schema) -> Parts<'_> {
        vec![
            (schema.pick("data", "data_raw"), Some(&self.data)),
            ("energy", Some(&self.energy)),
            ("time", Some(&self.time)),
            ("aux_axis", any(&self.aux_axis)),
        ]
    }
}

impl Slot {
    /// The type of the fit.
    pub fn fit_type(&self) -> FitType {
        self.selection.fit_type()
    }

    /// The hash of the joint fit, if this is one file's share of one.
    pub fn joint_ref(&self) -> Option<&str> {
        if let Identity::Handle { joint_ref, .. } = &self.identity { joint_ref.as_deref() } else { None }
    }

    /// What identifies it within its file: one slot replaces another if their keys are equal.
    pub(super) fn key(&self) -> &str {
        let (Identity::Keys { history_key: key, .. } | Identity::Handle { handle: key, .. }) = &self.identity;
        key
    }

    pub(super) fn optimization(&self) -> Option<&Optimization> {
        if let Identity::Handle { optimization, .. } = &self.identity { Some(optimization) } else { None }
    }

    pub(super) fn parts(&self) -> Parts<'_> {
        let per_slice = if let Metrics::PerSlice(slices) = &self.metrics { Some(slices as _) } else { None };
        let own: Parts = vec![
            ("params", Some(&self.params)),
            ("observed", Some(&self.observed)),
            ("fit", Some(&self.fit)),
            ("metrics_per_slice", per_slice),
        ];
        [own, self.uncertainty.parts(), self.details.parts()].concat()
    }
}

impl Joint {
    pub(super) fn parts(&self) -> Parts<'_> {
        [vec![("params", Some(&self.params as _))], self.uncertainty.parts()].concat()
    }
}
