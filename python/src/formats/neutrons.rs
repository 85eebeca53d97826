//! Reading neutron files.

use std::ops::Range;
use std::path::PathBuf;

use h5lite::File;
use labarc_schemas::events::{self, Axis, Conversion, Size};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::about;
use super::table::Table;
use crate::call;
use crate::error::Refusal;

/// The flight path in metres and the offset in nanoseconds.
type Beamline = (Option<f64>, Option<f64>);

fn beamline(conversion: &Conversion) -> Beamline {
    (conversion.flight_path_m, conversion.tof_offset_ns)
}

fn pixels(size: Size) -> (u16, u16) {
    (size.width, size.height)
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct NeutronFile(events::NeutronFile);

#[pymethods]
impl NeutronFile {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        call::run(py, Refusal::Value, || about(&path, events::NeutronFile::open(&path)).map(Self))
    }

    #[staticmethod]
    fn of_bytes(py: Python<'_>, bytes: PyBackedBytes) -> PyResult<Self> {
        call::run(py, Refusal::Value, || events::NeutronFile::read(&File::from_bytes(bytes)?).map(Self))
    }

    fn events(&self, py: Python<'_>) -> PyResult<Vec<Events>> {
        call::run(py, Refusal::Value, || self.0.all_events().into_iter().map(|it| it.map(Events)).collect())
    }

    fn histogram(&self, py: Python<'_>) -> PyResult<Option<Histogram>> {
        call::run(py, Refusal::Value, || Ok(self.0.histogram()?.map(Histogram)))
    }

    fn metadata_json(&self, py: Python<'_>) -> PyResult<Option<String>> {
        call::run(py, Refusal::Value, || self.0.metadata_json())
    }

    /// The width and the height, and the dead and the hot pixels row by row.
    #[expect(clippy::type_complexity, reason = "Python unpacks it at once")]
    fn masks(&self, py: Python<'_>) -> PyResult<Option<((u16, u16), Vec<bool>, Vec<bool>)>> {
        call::run(py, Refusal::Value, || {
            Ok(self.0.pixel_masks()?.map(|it| (pixels(it.size), it.dead, it.hot)))
        })
    }
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct Events(pub events::Events);

#[pymethods]
impl Events {
    fn path(&self) -> &str {
        self.0.path()
    }

    fn layout(&self) -> &'static str {
        self.0.layout().code()
    }

    fn count(&self) -> u64 {
        self.0.len()
    }

    fn size(&self) -> Option<(u16, u16)> {
        self.0.size().map(pixels)
    }

    fn beamline(&self) -> Beamline {
        beamline(self.0.conversion())
    }

    fn rows(&self, start: u64, stop: u64) -> Self {
        Self(self.0.rows(start..stop))
    }

    fn select(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Self> {
        call::run(py, Refusal::Key, || self.0.select(&names).map(Self))
    }

    fn with_grid(&self, py: Python<'_>, first_id: u64, size: (u16, u16)) -> PyResult<Self> {
        call::run(py, Refusal::Value, || self.0.with_grid(first_id, Size::new(size.0, size.1)).map(Self))
    }

    fn table(&self, py: Python<'_>) -> PyResult<Table> {
        let events = self.0.clone();
        call::run(py, Refusal::Value, || {
            Ok(Table::new(events.batches()?.schema(), move || Ok(Box::new(events.batches()?))))
        })
    }

    fn tof_range(&self, py: Python<'_>) -> PyResult<Option<(i128, i128)>> {
        let events = self.0.clone();
        call::run_aside(py, move || Ok(events.tof_range()?.map(|range| (range.start, range.end))))
    }

    fn size_or_extent(&self, py: Python<'_>) -> PyResult<(u16, u16)> {
        let events = self.0.clone();
        call::run_aside(py, move || events.size_or_extent().map(pixels))
    }
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct Histogram(pub events::Histogram);

#[pymethods]
impl Histogram {
    fn layout(&self) -> &'static str {
        self.0.layout().code()
    }

    fn beamline(&self) -> Beamline {
        beamline(self.0.conversion())
    }

    /// The centres of the bins along each axis.
    fn axes(&self) -> [Vec<f64>; 4] {
        let axes = self.0.axes();
        [&axes.rot_angle, &axes.tof, &axes.y, &axes.x].map(Axis::centres)
    }

    /// The energy at the centre of each bin of time of flight, if that is known.
    fn energies(&self) -> Option<Vec<f64>> {
        let tof = &self.0.axes().tof;
        match self.0.energy_ev() {
            Some(stored) if stored.len() == tof.bins() => Some(stored.to_vec()),
            _ => tof.centres().into_iter().map(|time| self.0.conversion().energy_ev(time)).collect(),
        }
    }

    fn read<'py>(&self, py: Python<'py>, bins: [(usize, usize); 4]) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let histogram = self.0.clone();
        let bins: [Range<usize>; 4] = bins.map(|(start, end)| start..end);
        Ok(PyArray1::from_vec(py, call::run_aside(py, move || histogram.read(bins))?))
    }

    fn spectrum<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let histogram = self.0.clone();
        let [angles, ..] = histogram.axes().shape();
        Ok(PyArray1::from_vec(py, call::run_aside(py, move || histogram.spectrum(0..angles, None))?))
    }

    fn image<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let histogram = self.0.clone();
        let [angles, bins, ..] = histogram.axes().shape();
        Ok(PyArray1::from_vec(py, call::run_aside(py, move || histogram.image(0..angles, 0..bins))?))
    }
}
