//! A file's arrays, and the part of them that a selection picks.

use std::borrow::Cow;
use std::ops::Range;

use h5lite::{Datatype, Result};

use super::part::load_optional;
use super::{Array, DataFile, Details, FitType, Selection};
use crate::error::ensure;

/// The axes of a file.
pub(super) struct Axes<'a> {
    pub energy: Cow<'a, Array>,
    pub time: Cow<'a, Array>,
    pub aux_axis: Option<Cow<'a, Array>>,
    times: Vec<f64>,
}

/// The rows and the columns of the data that a fit was made on.
pub(super) struct Window {
    fit_type: FitType,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    width: usize,
    pub energy: Array,
    /// `None` if the file has no time axis.
    pub time: Option<Array>,
}

/// What was done to the raw data before a fit.
pub(super) struct Corrections<'a> {
    pub dark: Option<Cow<'a, Array>>,
    pub calibration: Option<Cow<'a, Array>>,
}

impl<'a> Axes<'a> {
    pub fn load(file: &'a DataFile) -> Result<Self> {
        let energy = file.energy.load()?;
        let time = file.time.load()?;
        Ok(Self { times: time.to_f64(), energy, time, aux_axis: load_optional(file.aux_axis.as_ref())? })
    }

    /// The shape that the data must have, unless an axis is not a list.
    pub fn shape(&self) -> Option<Vec<u64>> {
        match (self.time.shape(), self.energy.shape()) {
            ([0], &[energies]) => Some(vec![energies]),
            (&[times], &[energies]) => Some(vec![times, energies]),
            _ => None,
        }
    }

    pub fn window(&self, selection: &Selection) -> Window {
        let rows = selection.rows_on(&self.times);
        let columns = selection.columns_of(self.energy.len());
        Window {
            fit_type: selection.fit_type(),
            energy: self.energy.crop(columns.clone()),
            time: (!self.time.is_empty()).then(|| self.time.crop(rows.clone())),
            width: self.energy.len(),
            rows,
            columns,
        }
    }
}

impl<'a> Corrections<'a> {
    pub fn load(details: &'a Details, window: &Window) -> Result<Self> {
        let dark = load_optional(details.dark.as_ref())?;
        let calibration = load_optional(details.calibration.as_ref())?;
        for (name, array) in [("dark", &dark), ("calibration", &calibration)] {
            let fits = array.as_ref().is_none_or(|array| array.shape() == [window.width as u64]);
            ensure!(fits, Corrupt, "its {name} is not as long as the energy axis");
        }
        Ok(Self { dark, calibration })
    }

    pub fn is_empty(&self) -> bool {
        self.dark.is_none() && self.calibration.is_none()
    }
}

impl Window {
    /// The shape of the curves.
    pub fn shape(&self) -> Vec<u64> {
        let rows = self.fit_type.keeps_time().then_some(self.rows.len());
        rows.into_iter().chain([self.columns.len()]).map(|length| length as u64).collect()
    }

    /// How many spectra are averaged into each observed one.
    pub fn averaged(&self) -> usize {
        if self.fit_type.keeps_time() { 1 } else { self.rows.len() }
    }

    /// The picked elements of an array that has the shape of the data.
    pub fn pick(&self, data: &Array) -> Array {
        let positions =
            self.rows.clone().flat_map(|row| self.columns.clone().map(move |at| row * self.width + at));
        let shape = if self.averaged() == 1 {
            self.shape()
        } else {
            vec![self.rows.len() as u64, self.columns.len() as u64]
        };
        data.gather(shape, positions)
    }

    /// The picked data, corrected.
    pub fn corrected(&self, data: &Array, corrections: &Corrections) -> Vec<f64> {
        let mut values = self.pick(data).to_f64();
        let mut apply = |correction: &Option<Cow<Array>>, operation: fn(f64, f64) -> f64| {
            let Some(correction) = correction else { return };
            let terms = correction.crop(self.columns.clone()).to_f64();
            for (value, &term) in values.iter_mut().zip(terms.iter().cycle()) {
                *value = operation(*value, term);
            }
        };
        apply(&corrections.dark, |value, dark| value - dark);
        apply(&corrections.calibration, |value, calibration| value / calibration);
        values
    }

    /// Folds the picked values that are averaged into each observed point.
    pub fn reduce(&self, values: &[f64], add: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let length = if self.fit_type.keeps_time() { values.len() } else { self.columns.len() };
        (0..length)
            .map(|first| values.iter().skip(first).step_by(length).fold(0.0, |sum, &x| add(sum, x)))
            .collect()
    }

    /// The observed curve in the type, and with the rounding, that NumPy gives it.
    pub fn observed(&self, data: &Array, corrections: &Corrections) -> Result<Array> {
        let is_mean = self.averaged() != 1 || (self.fit_type == FitType::Baseline && self.time.is_some());
        if !is_mean && corrections.is_empty() {
            return Ok(self.pick(data));
        }
        let values = self.corrected(data, corrections);
        let count = self.averaged() as f64;
        if data.float_size() == Some(4) && corrections.is_empty() {
            let sums = self.reduce(&values, |sum, x| (sum as f32 + x as f32).into());
            let bytes = sums.iter().flat_map(|sum| ((sum / count) as f32).to_le_bytes()).collect();
            return Array::from_bytes(Datatype::of::<f32>()?, &self.shape(), bytes);
        }
        Array::new(
            &self.shape(),
            &Vec::from_iter(self.reduce(&values, |sum, x| sum + x).iter().map(|sum| sum / count)),
        )
    }
}
