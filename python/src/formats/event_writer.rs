//! Writing neutron files: events, and histograms that are counted or added up.

use std::path::PathBuf;
use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::ArrowError;
use h5lite::{MemoryFile, Result, WriteOptions};
use labarc_schemas::events::{
    self, Binning, Conversion, Layout, RustpixTable, Size, Stream, TofBins, WriterOptions,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::neutrons::{Events, Histogram, Masks};
use super::owned::Owned;
use super::table::{arrow_error, take_stream};
use super::{about, columns};
use crate::call::{self, lock};
use crate::error::Refusal;

/// `labarc._event_writer.Settings`.
#[derive(FromPyObject)]
struct Settings {
    /// `None` keeps the file in memory.
    path: Option<PathBuf>,
    /// One of `w`, `x` and `a`.
    mode: String,
    /// One of `A`, `B` and `C`.
    layout: String,
    size: Option<(u16, u16)>,
    flight_path: Option<f64>,
    tof_offset: Option<f64>,
    commit_interval: Option<f64>,
    /// If the events are rustpix's own tables, what the positions of their neutrons are multiplied by.
    rustpix_factor: Option<f64>,
    allows_loss: bool,
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct NeutronWriter {
    writer: Mutex<Owned<events::NeutronWriter>>,
    memory: MemoryFile,
    rustpix: Option<RustpixTable>,
}

fn stream(name: &str) -> PyResult<Stream> {
    let stream = [Stream::Hits, Stream::Neutrons].into_iter().find(|stream| stream.name() == name);
    stream
        .ok_or_else(|| PyValueError::new_err(format!("the group is \"hits\" or \"neutrons\", not {name:?}")))
}

fn at_angles(sources: &[(f64, Py<Events>)]) -> Vec<(f64, events::Events)> {
    sources.iter().map(|(angle, events)| (*angle, events.get().0.clone())).collect()
}

impl NeutronWriter {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut events::NeutronWriter) -> Result<T> + Send,
    ) -> PyResult<T> {
        call::run(py, Refusal::Value, || work(lock(&self.writer).get_mut()?))
    }

    fn append(&self, py: Python<'_>, stream: Stream, batch: Result<RecordBatch, ArrowError>) -> PyResult<()> {
        self.with(py, |writer| {
            let batch = batch.map_err(arrow_error)?;
            let Some(table) = &self.rustpix else { return writer.append(stream, &batch) };
            let events = table.to_events(stream, &batch, writer.rows(stream)?)?;
            writer.append(stream, &events)
        })
    }
}

#[pymethods]
impl NeutronWriter {
    #[new]
    fn open(py: Python<'_>, settings: Settings) -> PyResult<Self> {
        let mut options = WriterOptions::default();
        options.layout = match &*settings.layout {
            "A" => Layout::A,
            "B" => Layout::B,
            "C" => Layout::C,
            _ => return Err(PyValueError::new_err("the layout is 'A', 'B' or 'C'")),
        };
        options.drops_gap_events = settings.allows_loss;
        options.super_resolution_factor = settings.rustpix_factor.unwrap_or(1.0);
        let rustpix = settings.rustpix_factor.map(|factor| {
            let mut table = RustpixTable::default();
            table.super_resolution_factor = factor;
            table
        });
        options.size = settings.size.map(|(width, height)| Size::new(width, height));
        options.conversion = Conversion::new(settings.flight_path, settings.tof_offset);
        let interval = settings.commit_interval.map(std::time::Duration::try_from_secs_f64).transpose();
        options.commit_interval = interval.map_err(|fault| PyValueError::new_err(fault.to_string()))?;
        let memory = MemoryFile::new();
        let writer = call::run(py, Refusal::Value, || {
            options.conversion.check()?;
            let file_options = WriteOptions::new().replace(settings.mode == "w");
            let writer = match &settings.path {
                None => file_options.create_in(memory.clone()),
                Some(path) if settings.mode == "a" => about(path, file_options.open_or_create(path)),
                Some(path) => about(path, file_options.create(path)),
            };
            events::NeutronWriter::new(writer?, options)
        })?;
        Ok(Self { writer: Mutex::new(Owned::new(writer)), memory, rustpix })
    }

    fn append_arrays(
        &self,
        py: Python<'_>,
        group: &str,
        arrays: Vec<(String, Bound<'_, PyAny>)>,
    ) -> PyResult<()> {
        let stream = stream(group)?;
        let mut named = Vec::new();
        for (name, array) in &arrays {
            named.push((name, columns::from_numpy(name, array)?));
        }
        self.append(py, stream, RecordBatch::try_from_iter(named))
    }

    fn append_table(&self, group: &str, table: &Bound<'_, PyAny>) -> PyResult<()> {
        let stream = stream(group)?;
        for batch in take_stream(table)? {
            table.py().check_signals()?;
            self.append(table.py(), stream, batch)?;
        }
        Ok(())
    }

    fn write_metadata(&self, py: Python<'_>, json: &str) -> PyResult<()> {
        self.with(py, |writer| writer.write_metadata_json(json))
    }

    /// Returns how many events were counted, outside the range, outside the detector, and masked.
    fn bin_events(
        &self,
        py: Python<'_>,
        sources: Vec<(f64, Py<Events>)>,
        tof_range: (i128, i128),
        bins: usize,
        size: (u16, u16),
        masks: Option<&Masks>,
    ) -> PyResult<[u64; 4]> {
        let sources = at_angles(&sources);
        self.with(py, |writer| {
            let mut binning =
                Binning::new(TofBins::new(tof_range.0..tof_range.1, bins)?, Size::new(size.0, size.1));
            if let Some(masks) = masks {
                binning = binning.with_masks(&masks.0)?;
            }
            let tally = writer.bin_events(&sources, &binning, |_, _| call::stop_if_interrupted())?;
            Ok([tally.counted, tally.outside_range, tally.outside_detector, tally.masked])
        })
    }

    fn write_masks(&self, py: Python<'_>, masks: &Masks) -> PyResult<()> {
        self.with(py, |writer| writer.write_masks(&masks.0))
    }

    fn write_exposure(&self, py: Python<'_>, sources: Vec<(f64, Py<Events>)>) -> PyResult<()> {
        let sources = at_angles(&sources);
        self.with(py, |writer| writer.write_exposure(&sources))
    }

    fn sum_histograms(&self, py: Python<'_>, parts: Vec<Py<Histogram>>) -> PyResult<u128> {
        let parts = Vec::from_iter(parts.iter().map(|part| part.get().0.clone()));
        self.with(py, |writer| writer.sum_histograms(&parts, |_, _| call::stop_if_interrupted()))
    }

    fn commit(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, events::NeutronWriter::commit)
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        call::run(py, Refusal::Value, || {
            lock(&self.writer).take().map_or(Ok(()), events::NeutronWriter::close)
        })
    }

    /// Gives up the file without what is not committed.
    fn discard(&self, py: Python<'_>) {
        py.detach(|| drop(lock(&self.writer).take()));
    }

    /// The file, if it is in memory.
    fn image(&self) -> Vec<u8> {
        self.memory.to_vec()
    }
}
