//! What the package `labarc` needs: the three formats, and their tables.

mod bundles;
mod columns;
mod conversions;
mod event_writer;
mod fits;
mod neutrons;
mod owned;
mod table;

use std::path::{Path, PathBuf};

use h5lite::{ErrorKind, File, Limits, Result};
use labarc_schemas::Kind;
use labarc_schemas::bundle::{Folder, Zipped};
use labarc_schemas::describe::Verdict;
use pyo3::prelude::*;

use crate::call;
use crate::error::Refusal;

/// Labels, each with its lines.
type Lines = Vec<(&'static str, Vec<String>)>;

/// Names the file in an error that names no object.
fn about<T>(path: &Path, outcome: Result<T>) -> Result<T> {
    outcome.map_err(|error| error.in_object(&path.to_string_lossy()))
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|fault| std::io::Error::other(fault).into())
}

/// The code of what a path holds.
#[pyfunction]
fn kind_of(py: Python<'_>, path: PathBuf) -> PyResult<&'static str> {
    call::run(py, Refusal::Os, || {
        let is_bundle = path.is_dir() || Zipped::is_at(&path);
        Ok(if is_bundle { Kind::RunBundle } else { Kind::of(&about(&path, File::open(&path))?) }.code())
    })
}

/// What `labarc verify --json` prints.
#[pyfunction]
fn verify(py: Python<'_>, path: PathBuf, is_for_linked_files: bool) -> PyResult<String> {
    call::run_aside(py, move || {
        if path.is_dir() {
            let report = about(&path, labarc_schemas::bundle::verify(Folder::new(&path)))?;
            return to_json(&Verdict::of_path(&path, report));
        }
        if Zipped::is_at(&path) {
            let report = Zipped::open(&path, Limits::default()).and_then(labarc_schemas::bundle::verify);
            return to_json(&Verdict::of_path(&path, about(&path, report)?));
        }
        let check = if is_for_linked_files {
            labarc_schemas::verify_with_linked_files
        } else {
            labarc_schemas::verify
        };
        match File::open(&path) {
            Ok(file) => to_json(&Verdict::of_path(&path, check(&file))),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotHdf5 | ErrorKind::NotFound | ErrorKind::Io) =>
            {
                about(&path, Err(error))
            }
            Err(damage) => to_json(&Verdict::unopened(&path, Some(Kind::Hdf5), damage)),
        }
    })
}

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<bundles::Bundle>()?;
    module.add_class::<bundles::Recorder>()?;
    module.add_class::<event_writer::NeutronWriter>()?;
    module.add_class::<fits::Archive>()?;
    module.add_class::<neutrons::Events>()?;
    module.add_class::<neutrons::Histogram>()?;
    module.add_class::<neutrons::NeutronFile>()?;
    module.add_class::<neutrons::Masks>()?;
    module.add_class::<neutrons::Run>()?;
    module.add_class::<table::Table>()?;
    module.add_function(wrap_pyfunction!(conversions::import_table, module)?)?;
    module.add_function(wrap_pyfunction!(conversions::read_table, module)?)?;
    module.add_function(wrap_pyfunction!(kind_of, module)?)?;
    module.add_function(wrap_pyfunction!(verify, module)?)
}
