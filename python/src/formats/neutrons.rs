//! Reading neutron files.

use std::ops::Range;
use std::path::PathBuf;

use h5lite::File;
use labarc_schemas::describe;
use labarc_schemas::events::{self, Axis, Conversion, Exposure, PixelMasks, Size};
use labarc_tables::ReadOptions;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::table::Table;
use super::{Lines, about, conversions};
use crate::call;
use crate::error::Refusal;

/// The flight path in metres and the offset in nanoseconds.
type Beamline = (Option<f64>, Option<f64>);

fn beamline(conversion: &Conversion) -> Beamline {
    (conversion.flight_path_m, conversion.tof_offset_ns)
}

/// The proton charge in picocoulombs and the duration in seconds.
fn exposure(exposure: Exposure) -> (Option<f64>, Option<f64>) {
    (exposure.proton_charge_pc, exposure.duration_s)
}

fn pixels(size: Size) -> (u16, u16) {
    (size.width, size.height)
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct NeutronFile(events::NeutronFile, File);

impl NeutronFile {
    fn read(file: File) -> h5lite::Result<Self> {
        Ok(Self(events::NeutronFile::read(&file)?, file))
    }
}

#[pymethods]
impl NeutronFile {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        call::run(py, Refusal::Value, || about(&path, File::open(&path).and_then(Self::read)))
    }

    #[staticmethod]
    fn of_bytes(py: Python<'_>, bytes: PyBackedBytes) -> PyResult<Self> {
        call::run(py, Refusal::Value, || Self::read(File::from_bytes(bytes)?))
    }

    fn events(&self, py: Python<'_>) -> PyResult<Vec<Events>> {
        call::run(py, Refusal::Value, || self.0.all_events().into_iter().map(|it| it.map(Events)).collect())
    }

    /// The events that are meant where none are named.
    fn main_events(&self, py: Python<'_>) -> PyResult<Events> {
        call::run(py, Refusal::Value, || self.0.main_events().map(Events))
    }

    fn run(&self, py: Python<'_>) -> PyResult<Option<Run>> {
        call::run(py, Refusal::Value, || Ok(events::Run::of(&self.1).map(Run)))
    }

    fn log(&self, py: Python<'_>, path: &str) -> PyResult<Table> {
        let read =
            call::run(py, Refusal::Value, || conversions::read(&self.1, path, &ReadOptions::default()))?;
        conversions::with_warnings(py, read)
    }

    fn histogram(&self, py: Python<'_>) -> PyResult<Option<Histogram>> {
        call::run(py, Refusal::Value, || Ok(self.0.histogram()?.map(Histogram)))
    }

    fn metadata_json(&self, py: Python<'_>) -> PyResult<Option<String>> {
        call::run(py, Refusal::Value, || self.0.metadata_json())
    }

    fn masks(&self, py: Python<'_>) -> PyResult<Option<Masks>> {
        call::run(py, Refusal::Value, || Ok(self.0.pixel_masks()?.map(Masks)))
    }
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct Masks(pub PixelMasks);

#[pymethods]
impl Masks {
    /// The width and the height, and the dead and the hot pixels row by row.
    fn flags(&self) -> ((u16, u16), Vec<bool>, Vec<bool>) {
        (pixels(self.0.size), self.0.dead.clone(), self.0.hot.clone())
    }

    fn union(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        call::run(py, Refusal::Value, || self.0.union(&other.0).map(Self))
    }
}

#[pyclass(frozen, module = "h5lite._native")]
pub struct Run(events::Run);

#[pymethods]
impl Run {
    /// The title, the instrument, the sample, the run and the experiment.
    fn names(&self) -> [Option<&str>; 5] {
        let run = &self.0;
        [&run.title, &run.instrument, &run.sample, &run.run_number, &run.experiment].map(Option::as_deref)
    }

    fn times(&self) -> (Option<&str>, Option<&str>) {
        (self.0.start_time.as_deref(), self.0.end_time.as_deref())
    }

    fn exposure(&self) -> (Option<f64>, Option<f64>) {
        exposure(self.0.exposure)
    }

    fn logs(&self) -> Vec<String> {
        self.0.logs.clone()
    }

    fn facts(&self) -> Lines {
        describe::entry::facts(&self.0).0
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

    fn with_time_units(&self, py: Python<'_>, tof: Option<&str>, pulses: Option<&str>) -> PyResult<Self> {
        call::run(py, Refusal::Value, || self.0.with_time_units(tof, pulses).map(Self))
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
    fn beamline(&self) -> Beamline {
        beamline(self.0.conversion())
    }

    fn exposure(&self, py: Python<'_>) -> PyResult<(Option<f64>, Option<f64>)> {
        call::run(py, Refusal::Value, || Ok(exposure(self.0.exposure())))
    }

    fn tof_edges(&self) -> Option<Vec<f64>> {
        self.0.tof_edges()
    }

    /// The nanoseconds that its bins cover, and their number.
    fn tof_bins(&self, py: Python<'_>) -> PyResult<((i128, i128), usize)> {
        let bins = call::run(py, Refusal::Value, || self.0.tof_bins())?;
        Ok(((bins.range().start, bins.range().end), bins.count()))
    }

    /// The wavelength at the centre of each bin of time of flight, if that is known.
    fn wavelengths(&self) -> Option<Vec<f64>> {
        let middles = |edges: Vec<f64>| edges.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        let times = self.0.tof_edges().map_or_else(|| self.0.axes().tof.centres(), middles);
        times.into_iter().map(|time| self.0.conversion().wavelength_angstrom(time)).collect()
    }

    fn write_frames(&self, py: Python<'_>, angle: usize, folder: PathBuf, name: &str) -> PyResult<()> {
        call::run(py, Refusal::Value, || {
            self.0.write_frames(angle, None, &folder, name, |_, _| call::stop_if_interrupted())
        })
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
