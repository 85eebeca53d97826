//! trspecfit's archives of time-resolved spectroscopy fits, in schemas 2 and 7.
//!
//! An [`Archive`] holds [`DataFile`]s, and each of those the [`Slot`]s of its fits. The same types
//! are read, merged and saved. Arrays and tables are [`Lazy`], so listing an archive is cheap.
//!
//! ```
//! use labarc_schemas::fit::*;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("beamtime.fit.h5");
//! let counts = Array::new(&[3], &[1.0, 2.0, 4.0])?;
//! let energy = Array::new(&[3], &[84.0, 84.5, 85.0])?;
//! let mut file = DataFile::new(Schema::Two, "Au 4f", counts, energy, None, None)?;
//! let selection = Selection::new(FitType::Spectrum, Times::All, 0..3)?;
//! let params = Params::Long(vec![Parameter::new("y0", 1.0, 2.0)]);
//! file.add(NewFit::new("offset", selection, params, Array::new(&[3], &[2.0; 3])?))?;
//!
//! let mut archive = Archive::new(Schema::Two, "beamtime");
//! archive.files.push(file);
//! archive.save(&path, OnConflict::Refuse)?;
//!
//! let archive = Archive::open(&path)?;
//! let fit = archive.fits(&Query::new().model("offset"))[0];
//! assert_eq!(fit.scores()?.get(Metric::Chi2Raw), Some(5.0));
//! assert_eq!(fit.estimates()?[0].value, 2.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod add;
mod array;
mod compare;
mod derive;
mod details;
mod estimates;
mod export;
mod hashes;
mod inputs;
mod merge;
mod metrics;
mod model;
mod new_fit;
mod noise;
mod params;
mod part;
mod python;
mod query;
mod read;
mod remove;
mod rename;
mod save;
mod selection;
mod statistics;
mod table;
mod verify;
mod window;
mod write;

pub use array::Array;
pub use compare::{Rank, Ranking, group_by_data, rank};
pub use details::{Details, Mcmc, ModelYaml, Uncertainty};
pub use estimates::{Estimate, Interval};
pub use hashes::Fingerprint;
pub use merge::{Merged, OnConflict};
pub use metrics::{Metric, Metrics, Scores};
pub use model::{Archive, DataFile, Identity, Joint, Optimization, Projection, Schema, Slot};
pub use new_fit::{DeclaredNoise, NewFit};
pub use noise::Noise;
pub use params::{Constraint, Parameter, Params};
pub use part::Lazy;
pub use query::{Fit, Query};
pub(crate) use read::is_archive;
pub use selection::{FitType, Selection, Times};
pub use table::{Column, Table};
pub(crate) use verify::verify;
