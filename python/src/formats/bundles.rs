//! Reading and recording run bundles.

use std::ops::Bound as End;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use h5lite::{Error, ErrorKind, Result};
use labarc_schemas::bundle::{self, Fill, Filter, Manifest, RunStatus, State, Writer};
use labarc_schemas::describe::{self, Rows, Verdict};
use pyo3::prelude::*;

use super::owned::Owned;
use super::table::Table;
use super::{Lines, about, to_json};
use crate::call;
use crate::error::{self, Refusal};

#[pyclass(frozen, module = "h5lite._native")]
pub struct Bundle {
    bundle: Arc<bundle::Bundle>,
    path: PathBuf,
}

#[pymethods]
impl Bundle {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let bundle = call::run(py, Refusal::Value, || about(&path, bundle::Bundle::open(&path)))?;
        Ok(Self { bundle: Arc::new(bundle), path })
    }

    fn facts(&self, py: Python<'_>) -> PyResult<Lines> {
        call::run(py, Refusal::Value, || {
            let state = State::of(&self.path, self.bundle.manifest());
            Ok(describe::run::facts(&self.bundle, Some(state)).0)
        })
    }

    fn manifest_json(&self) -> String {
        self.bundle.manifest().to_json().to_string()
    }

    fn snapshot_json(&self, py: Python<'_>, path: &str) -> PyResult<String> {
        call::run(py, Refusal::Key, || to_json(&self.bundle.snapshot(path)?))
    }

    fn log_json(&self, py: Python<'_>) -> PyResult<String> {
        call::run(py, Refusal::Value, || to_json(&self.bundle.log()?))
    }

    fn table_names(&self) -> Vec<String> {
        self.bundle.tables().iter().map(ToString::to_string).collect()
    }

    /// The rows from `start` up to `stop`, in nanoseconds. A grid has its step in those too, and its fill.
    fn table(
        &self,
        py: Python<'_>,
        name: &str,
        channels: Option<Vec<String>>,
        times: (Option<i64>, Option<i64>),
        is_wide: bool,
        grid: Option<(i64, String)>,
    ) -> PyResult<Table> {
        let (start, stop) = times;
        let mut filter = Filter::new()
            .times((start.map_or(End::Unbounded, End::Included), stop.map_or(End::Unbounded, End::Excluded)));
        if let Some(channels) = channels {
            filter = filter.channels(channels);
        }
        let bundle = Arc::clone(&self.bundle);
        let table = call::run(py, Refusal::Key, || {
            let mut tables = bundle.tables().into_iter().chain([bundle::Table::Scalars]);
            let missing = || Error::new(ErrorKind::NotFound, format!("the bundle has no table {name:?}"));
            let table = tables.find(|table| table.to_string() == name).ok_or_else(missing)?;
            let grid = grid.map(|(step, name)| fill(&name).map(|fill| (step, fill))).transpose()?;
            let read = move || match grid {
                Some((step, fill)) => bundle.read_on_grid(&filter, step, fill),
                None if is_wide => bundle.read_wide(&filter),
                None => bundle.read(&table, &filter),
            };
            Ok(Table::new(read()?.schema(), move || Ok(Box::new(read()?))))
        })?;
        error::warn(py, self.bundle.warnings())?;
        Ok(table)
    }

    fn channels(&self, py: Python<'_>) -> PyResult<Table> {
        let bundle = Arc::clone(&self.bundle);
        call::run_aside(py, move || {
            let channels = bundle.channels(&Filter::new())?;
            let mut rows = Rows::new(&channels);
            rows.text("name", |channel| Some(&channel.name));
            rows.text("units", |channel| Some(channel.units.join(", ")));
            rows.count("rows", |channel| channel.rows.try_into().ok());
            rows.number("min", |channel| Some(channel.range?.0));
            rows.number("max", |channel| Some(channel.range?.1));
            rows.into_batch().map(Table::of_batch)
        })
    }

    fn query(&self, py: Python<'_>, sql: String) -> PyResult<Table> {
        let bundle = Arc::clone(&self.bundle);
        call::run_aside(py, move || bundle.query(&sql).map(Table::of_batch))
    }
}

fn fill(name: &str) -> Result<Fill> {
    let known = [Fill::Last, Fill::Mean, Fill::Linear].into_iter().find(|fill| fill.code() == name);
    known.ok_or_else(|| Error::new(ErrorKind::Conversion, "the fill is 'last', 'mean' or 'linear'"))
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct Recorder {
    writer: RwLock<Owned<Writer>>,
    path: PathBuf,
}

fn ended() -> Error {
    Error::new(ErrorKind::InvalidInput, "the recording has ended")
}

impl Recorder {
    fn with<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&Writer) -> Result<T> + Send) -> PyResult<T> {
        call::run(py, Refusal::Value, || {
            work(self.writer.read().unwrap_or_else(PoisonError::into_inner).get()?)
        })
    }
}

#[pymethods]
impl Recorder {
    #[new]
    fn start(
        py: Python<'_>,
        path: PathBuf,
        sample: &str,
        operator: &str,
        procedure: &str,
        tags: Vec<String>,
    ) -> PyResult<Self> {
        let run_id = path.file_name().unwrap_or_default().to_string_lossy();
        let mut manifest = Manifest::new(&run_id, sample, operator, procedure);
        manifest.tags = tags;
        let writer = call::run(py, Refusal::Value, || about(&path, Writer::create(&path, manifest)))?;
        Ok(Self { writer: RwLock::new(Owned::new(writer)), path })
    }

    fn now(&self, py: Python<'_>) -> PyResult<i64> {
        self.with(py, |writer| Ok(writer.now()))
    }

    /// Takes one line of the protocol of `labarc bundle record`.
    fn write_line(&self, py: Python<'_>, line: &str) -> PyResult<()> {
        self.with(py, |writer| writer.write_line(line, writer.now()).map(drop))
    }

    /// Seals the bundle, and returns what `labarc verify --json` would print of it.
    fn finish(&self, py: Python<'_>, status: &str, reason: Option<&str>) -> PyResult<String> {
        call::run(py, Refusal::Value, || {
            let mut statuses = [RunStatus::Completed, RunStatus::Aborted, RunStatus::Crashed].into_iter();
            let unknown = || Error::new(ErrorKind::InvalidInput, "a run is completed, aborted or crashed");
            let status = statuses.find(|known| known.code() == status).ok_or_else(unknown)?;
            let writer =
                self.writer.write().unwrap_or_else(PoisonError::into_inner).take().ok_or_else(ended)?;
            to_json(&Verdict::of_path(&self.path, writer.finish(status, reason)?.report))
        })
    }
}
