//! Run bundles: the folder in which capa keeps all that one run of a test rig recorded.
//!
//! | To | Use |
//! |---|---|
//! | read a bundle in any state | [`Bundle`] |
//! | read or check one in a ZIP archive | [`Zipped`] |
//! | record a run | [`Writer`] |
//! | seal a bundle, or recover one after a crash | [`finalize`], [`preview_finalize`] |
//! | check one | [`verify`] |
//! | find those below a folder | [`catalog`] |
//!
//! ```
//! use labarc_schemas::bundle::{Bundle, Filter, Manifest, RunStatus, Scalar, Table, Writer};
//!
//! # let runs = tempfile::tempdir()?;
//! let path = runs.path().join("first");
//! let run = Writer::create(&path, Manifest::new("first", "PMMA-7", "ada", "free_run"))?;
//! run.scalar(Scalar::new(run.now(), "heater.pv", 21.5, "degC"))?;
//! assert!(run.finish(RunStatus::Completed, None)?.report.is_ok());
//!
//! let bundle = Bundle::open(&path)?;
//! for batch in bundle.read(&Table::Scalars, &Filter::new().channels(["heater.pv"]))? {
//!     assert_eq!(batch?.num_rows(), 1);
//! }
//! # Ok::<(), labarc_schemas::Error>(())
//! ```
//!
//! Reading and verifying go through [`Directory`] alone. They change no byte and leave no file.

mod catalog;
mod directory;
mod durable;
mod faults;
mod field;
mod finalize;
mod folder;
mod hashes;
mod journal;
mod layout;
mod liveness;
mod lock;
pub mod manifest;
mod read;
mod sort;
mod sqlite;
mod stored;
mod stream;
mod time;
mod verify;
mod write;
mod zip;

use crate::python_json;

pub use catalog::{CatalogEntry, State, catalog};
pub use directory::Directory;
pub use field::Field;
pub use finalize::{Finalized, Salvage, finalize, preview_finalize};
pub use folder::Folder;
pub use journal::{DeviceStatus, Event, Health, Level};
pub use layout::Table;
pub use manifest::{BundleStatus, Manifest, RunStatus};
pub use read::{Bundle, Channel, Fill, Filter, Rows, Video};
pub use verify::verify;
pub use write::{DeviceRecord, Frame, Reply, Scalar, Writer};
pub use zip::Zipped;
