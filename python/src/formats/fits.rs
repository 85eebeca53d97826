//! Fit archives.

use std::path::PathBuf;

use h5lite::{Error, ErrorKind, Reason, Result};
use labarc_schemas::describe::{self, Rows, fit_rows};
use labarc_schemas::fit::{self, Fit, Query};
use pyo3::prelude::*;

use super::table::Table;
use super::{Lines, about};
use crate::call;
use crate::error::Refusal;

type Tables = Vec<(&'static str, Table)>;

fn tables(batches: Vec<(&'static str, arrow_array::RecordBatch)>) -> Tables {
    batches.into_iter().map(|(name, batch)| (name, Table::of_batch(batch))).collect()
}

fn nth<T>(items: impl IntoIterator<Item = T>, index: usize) -> Result<T> {
    let missing =
        || Error::new(ErrorKind::InvalidInput, "there are fewer").with_reason(Reason::IndexOutOfRange);
    items.into_iter().nth(index).ok_or_else(missing)
}

/// Fits and files go by their places in it.
#[pyclass(frozen, module = "h5lite._native")]
pub struct Archive(fit::Archive);

impl Archive {
    fn fits(&self) -> Vec<Fit<'_>> {
        self.0.fits(&Query::new())
    }
}

#[pymethods]
impl Archive {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        call::run(py, Refusal::Value, || about(&path, fit::Archive::open(&path)).map(Self))
    }

    fn facts(&self) -> Lines {
        describe::fits::facts(&self.0).0
    }

    fn schema(&self) -> &'static str {
        self.0.schema.version()
    }

    fn plot_config(&self) -> Option<&str> {
        self.0.plot_config.as_deref()
    }

    /// The name and the shape of each measured file.
    fn files(&self) -> Vec<(&str, Vec<u64>)> {
        self.0.files.iter().map(|file| (file.name.as_str(), file.shape.clone())).collect()
    }

    fn file_tables(&self, py: Python<'_>, index: usize) -> PyResult<Tables> {
        call::run(py, Refusal::Value, || nth(&self.0.files, index)?.tables().map(tables))
    }

    /// A row for each fit.
    fn listing(&self, py: Python<'_>) -> PyResult<Table> {
        call::run(py, Refusal::Value, || {
            let scored =
                self.fits().into_iter().map(|fit| Ok((fit, fit.scores()?))).collect::<Result<Vec<_>>>()?;
            let mut rows = Rows::new(&scored);
            fit_rows::add_identity(&mut rows, |(fit, _)| *fit);
            fit_rows::add_outcome(&mut rows, |(fit, _)| *fit, |(_, scores)| scores);
            rows.into_batch().map(Table::of_batch)
        })
    }

    /// A row for each fitted value of one fit, or of all.
    fn params(&self, py: Python<'_>, index: Option<usize>) -> PyResult<Table> {
        call::run(py, Refusal::Value, || {
            let fits = if let Some(index) = index { vec![nth(self.fits(), index)?] } else { self.fits() };
            let mut estimates = Vec::new();
            for fit in fits {
                estimates.extend(fit.estimates()?.into_iter().map(|estimate| (fit, estimate)));
            }
            let mut rows = Rows::new(&estimates);
            fit_rows::add_identity(&mut rows, |(fit, _)| *fit);
            fit_rows::add_estimate(&mut rows, |(_, estimate)| estimate);
            rows.into_batch().map(Table::of_batch)
        })
    }

    fn fit_tables(&self, py: Python<'_>, index: usize) -> PyResult<Tables> {
        call::run(py, Refusal::Value, || nth(self.fits(), index)?.tables().map(tables))
    }

    /// The shape of its curves. A joint fit has none of its own.
    fn fit_shape(&self, py: Python<'_>, index: usize) -> PyResult<Option<Vec<u64>>> {
        call::run(py, Refusal::Value, || match nth(self.fits(), index)? {
            Fit::Slot(_, slot) => Ok(Some(slot.fit.load()?.shape().to_vec())),
            _ => Ok(None),
        })
    }
}
