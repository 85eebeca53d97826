//! Finding files and fits in an archive.

use h5lite::Result;

use super::model::Origin;
use super::{
    Archive, DataFile, Fingerprint, FitType, Identity, Joint, Lazy, Optimization, Params, Scores, Slot,
    Uncertainty,
};

/// Which fits are wanted. Several values of one kind are alternatives; none means any.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Query {
    files: Vec<String>,
    models: Vec<String>,
    fit_types: Vec<FitType>,
}

impl Query {
    /// All fits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fits of the file of this name, and joint fits that it is part of.
    pub fn file(mut self, name: impl Into<String>) -> Self {
        self.files.push(name.into());
        self
    }

    /// Fits of this model.
    pub fn model(mut self, name: impl Into<String>) -> Self {
        self.models.push(name.into());
        self
    }

    /// Fits of this type. Joint fits are 2d.
    pub fn fit_type(mut self, fit_type: FitType) -> Self {
        self.fit_types.push(fit_type);
        self
    }

    fn matches(&self, fit: &Fit) -> bool {
        (self.files.is_empty()
            || fit.file_names().iter().any(|name| self.files.iter().any(|wanted| wanted == name)))
            && (self.models.is_empty() || self.models.iter().any(|wanted| wanted == fit.model_name()))
            && (self.fit_types.is_empty() || self.fit_types.contains(&fit.fit_type()))
    }
}

/// A slot or a joint fit, with what it belongs to.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Fit<'a> {
    /// A fit of one file, or its share of a joint fit.
    Slot(&'a DataFile, &'a Slot),
    /// A fit of several files.
    Joint(&'a Archive, &'a Joint),
}

impl Archive {
    /// The slots of each file and then the joint fits, as far as they match.
    ///
    /// # Examples
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/fit/v7-0.20.0-all-types.fit.h5");
    /// use labarc_schemas::fit::{Archive, FitType, Query};
    ///
    /// let archive = Archive::open(path)?;
    /// assert_eq!(archive.fits(&Query::new()).len(), 6);
    /// assert_eq!(archive.fits(&Query::new().fit_type(FitType::Spectrum)).len(), 3);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn fits(&self, query: &Query) -> Vec<Fit<'_>> {
        let slots =
            self.files.iter().flat_map(|file| file.slots.iter().map(move |slot| Fit::Slot(file, slot)));
        slots
            .chain(self.joints.iter().map(|joint| Fit::Joint(self, joint)))
            .filter(|fit| query.matches(fit))
            .collect()
    }

    /// The files that hold a measurement, wherever it lies now and whatever it is called.
    ///
    /// The content decides. Among files with the same content, the name and then the path break the
    /// tie, and if neither does, all are returned.
    pub fn find_file(&self, content: &Fingerprint, name: &str, original_path: &str) -> Vec<&DataFile> {
        let candidates = || self.files.iter().filter(|file| file.fingerprint == *content);
        let likeness = |file: &DataFile| (file.name == name, file.original_path == original_path);
        let best = candidates().map(likeness).max();
        candidates().filter(|file| Some(likeness(file)) == best).collect()
    }

    /// The slots that hold each file's share of a joint fit.
    pub(super) fn shares<'a>(&'a self, joint: &'a Joint) -> impl Iterator<Item = (&'a DataFile, &'a Slot)> {
        joint.projections.iter().filter_map(|share| {
            let file = self.files.iter().find(|file| file.name == share.file_name)?;
            Some((file, file.slots.iter().find(|slot| slot.key() == share.handle)?))
        })
    }
}

/// The same field of a slot or a joint fit.
macro_rules! field {
    ($fit:expr, $name:ident) => {
        match $fit {
            Fit::Slot(_, slot) => &slot.$name,
            Fit::Joint(_, joint) => &joint.$name,
        }
    };
}

impl<'a> Fit<'a> {
    /// Its key in any archive: the handle, the hash of a joint fit, or in schema 2 the `history_key`.
    ///
    /// Two fits of a schema 2 archive share an ID if their files differ only in the original path.
    pub fn id(self) -> &'a str {
        match self {
            Self::Slot(_, slot) => slot.key(),
            Self::Joint(_, joint) => &joint.optimization.hash,
        }
    }

    /// The first eight digits of that, which is what people see and type.
    pub fn short_id(self) -> &'a str {
        self.id().get(..8).unwrap_or(self.id())
    }

    /// In schema 2, the stored `archive_slot_key`. It follows from the file's place in its archive, so in
    /// another archive it may stand for another fit.
    pub fn slot_key(self) -> Option<&'a str> {
        match self {
            Self::Slot(_, Slot { identity: Identity::Keys { archive_slot_key, .. }, .. }) => {
                archive_slot_key.as_deref()
            }
            _ => None,
        }
    }

    /// The path of its group, if it was read from an archive.
    pub fn object(self) -> Option<&'a str> {
        self.origin().group().map(|group| group.path())
    }

    /// The names of the files that it was made on.
    pub fn file_names(self) -> Vec<&'a str> {
        match self {
            Self::Slot(file, _) => vec![&file.name],
            Self::Joint(_, joint) => joint.projections.iter().map(|share| share.file_name.as_str()).collect(),
        }
    }

    /// The slot itself, or each share of a joint fit.
    pub fn slots(self) -> Vec<(&'a DataFile, &'a Slot)> {
        match self {
            Self::Slot(file, slot) => vec![(file, slot)],
            Self::Joint(archive, joint) => archive.shares(joint).collect(),
        }
    }

    /// The name of the model.
    pub fn model_name(self) -> &'a str {
        field!(self, model_name)
    }

    /// The type of the fit.
    pub fn fit_type(self) -> FitType {
        if let Self::Slot(_, slot) = self { slot.fit_type() } else { FitType::TwoD }
    }

    /// The name that its user gave it.
    pub fn label(self) -> Option<&'a str> {
        field!(self, label).as_deref()
    }

    /// The optimiser of the last stage.
    pub fn fit_alg(self) -> &'a str {
        field!(self, fit_alg)
    }

    /// When it was made, in ISO 8601.
    pub fn timestamp(self) -> &'a str {
        field!(self, timestamp)
    }

    /// The fitted parameters.
    pub fn params(self) -> &'a Lazy<Params> {
        field!(self, params)
    }

    /// How well they are known.
    pub fn uncertainty(self) -> &'a Uncertainty {
        field!(self, uncertainty)
    }

    /// The metrics of the [whole](super::Metrics::overall) fit.
    ///
    /// # Errors
    ///
    /// As for [`Lazy::load`], if the metrics are stored for each slice.
    pub fn scores(self) -> Result<Scores> {
        match self {
            Self::Slot(_, slot) => slot.metrics.overall(),
            Self::Joint(_, joint) => Ok(joint.metrics),
        }
    }

    pub(super) fn origin(self) -> &'a Origin {
        field!(self, origin)
    }

    pub(super) fn optimization(self) -> Option<&'a Optimization> {
        match self {
            Self::Slot(_, slot) => slot.optimization(),
            Self::Joint(_, joint) => Some(&joint.optimization),
        }
    }
}

/// Such as `baseline fit 296cf6cc of "peak" to "scan"`.
impl std::fmt::Display for Fit<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind = if matches!(self, Self::Joint(..)) { "joint" } else { self.fit_type().name() };
        write!(
            f,
            "{kind} fit {} of {:?} to {:?}",
            self.short_id(),
            self.model_name(),
            self.file_names().join(" + ")
        )
    }
}
