//! Which part of a file's data a fit was made on.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use h5lite::{Error, Result};
use serde_json::{Value, json};

use super::python;
use crate::error::{ensure, error};

/// The four kinds of fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FitType {
    /// The mean of the spectra before the pump.
    Baseline,
    /// One spectrum, or the mean over a range of times.
    Spectrum,
    /// Slice by slice: each spectrum by itself.
    Sbs,
    /// Time and energy at once.
    TwoD,
}

impl FitType {
    /// Its name in an archive: `baseline`, `spectrum`, `sbs` or `2d`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline => "baseline",
            Self::Spectrum => "spectrum",
            Self::Sbs => "sbs",
            Self::TwoD => "2d",
        }
    }

    /// Whether its curves have a time axis.
    pub(super) fn keeps_time(self) -> bool {
        matches!(self, Self::Sbs | Self::TwoD)
    }
}

impl FromStr for FitType {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known =
            [Self::Baseline, Self::Spectrum, Self::Sbs, Self::TwoD].into_iter().find(|t| t.name() == name);
        known.ok_or_else(|| error!(Corrupt, "the fit type {name:?} is not baseline, spectrum, sbs or 2d"))
    }
}

/// The times of a [`Selection`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Times {
    /// All rows of the data.
    All,
    /// These rows, counted as in a Python slice.
    Rows(Range<i64>),
    /// The times from the first value to the second, both included. If the two are equal, the first
    /// time at or after them.
    Between(f64, f64),
}

/// The type of a fit and the part of the data that it was made on.
///
/// Keys are hashed from its [text](Self::json), in which `3` and `3.0` differ.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    fit_type: FitType,
    json: String,
    times: Times,
    columns: Option<Range<i64>>,
}

impl Selection {
    /// A selection as trspecfit would write it. Only a spectrum can be chosen by
    /// [`Times::Between`], and a slice-by-slice fit takes all rows.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if this type of fit cannot be made on such times.
    pub fn new(fit_type: FitType, times: Times, columns: Range<i64>) -> Result<Self> {
        let spectrum = |kind, first: Value, last: Value| {
            if first == last {
                json!({"time_point": first, "time_range": null, "time_type": kind})
            } else {
                json!({"time_point": null, "time_range": [first, last], "time_type": kind})
            }
        };
        let mut value = match (fit_type, &times) {
            (FitType::Baseline, Times::All) => json!({"base_t_ind": []}),
            (FitType::Baseline, Times::Rows(rows)) => json!({"base_t_ind": [rows.start, rows.end]}),
            (FitType::Spectrum, Times::All) => spectrum("abs", Value::Null, Value::Null),
            (FitType::Spectrum, Times::Rows(rows)) => {
                spectrum("ind", rows.start.into(), rows.end.saturating_sub(1).into())
            }
            (FitType::Spectrum, &Times::Between(a, b)) => spectrum("abs", python::float(a), python::float(b)),
            (FitType::Sbs | FitType::TwoD, Times::All) => json!({"t_lim": null}),
            (FitType::TwoD, Times::Rows(rows)) => json!({"t_lim": [rows.start, rows.end]}),
            _ => return Err(error!(InvalidInput, "a {} fit cannot be made on {times:?}", fit_type.name())),
        };
        value["e_lim"] = json!([columns.start, columns.end]);
        Self::from_json(fit_type, python::spaced(&value))
    }

    /// A selection from its text in an archive.
    pub(super) fn from_json(fit_type: FitType, json: impl Into<String>) -> Result<Self> {
        let json = json.into();
        let value = python::parse(&json)?;
        ensure!(value.is_object(), Corrupt, "the selection {json} is not a JSON object");
        let indices = |key| Ok::<_, Error>(pair(&value, key)?.map(|(start, end)| start as i64..end as i64));
        let times = match fit_type {
            FitType::Baseline => indices("base_t_ind")?.map_or(Times::All, Times::Rows),
            FitType::Spectrum => spectrum_times(&value)?,
            FitType::Sbs => Times::All,
            FitType::TwoD => indices("t_lim")?.map_or(Times::All, Times::Rows),
        };
        let is_cropped_in_time = fit_type == FitType::Sbs && !value["t_lim"].is_null();
        ensure!(
            !is_cropped_in_time,
            Corrupt,
            "a slice-by-slice fit takes all times, but its selection is {json}"
        );
        Ok(Self { fit_type, times, columns: indices("e_lim")?, json })
    }

    /// The type of the fit.
    pub fn fit_type(&self) -> FitType {
        self.fit_type
    }

    /// The text that is stored and hashed.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// The times.
    pub fn times(&self) -> &Times {
        &self.times
    }

    /// The positions along the energy axis, or `None` for all.
    pub fn columns(&self) -> Option<Range<i64>> {
        self.columns.clone()
    }

    /// The rows on a time axis. A file without one has a single row.
    pub(super) fn rows_on(&self, time: &[f64]) -> Range<usize> {
        let count = |keep: &dyn Fn(f64) -> bool| time.iter().filter(|&&t| keep(t)).count();
        match &self.times {
            _ if time.is_empty() => 0..1,
            Times::All => 0..time.len(),
            Times::Rows(rows) => slice(rows, time.len()),
            &Times::Between(a, b) => {
                let start = count(&|t| t < a);
                let end = if a == b { start + 1 } else { count(&|t| t <= b) };
                start..end.clamp(start, time.len())
            }
        }
    }

    pub(super) fn columns_of(&self, length: usize) -> Range<usize> {
        self.columns.as_ref().map_or(0..length, |columns| slice(columns, length))
    }
}

/// Such as `rows 0:3, columns 4:38`.
impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.times {
            Times::All => {}
            Times::Rows(rows) => write!(f, "rows {}:{}, ", rows.start, rows.end)?,
            Times::Between(a, b) if a == b => write!(f, "time {a}, ")?,
            Times::Between(a, b) => write!(f, "time {a} to {b}, ")?,
        }
        match &self.columns {
            Some(columns) => write!(f, "columns {}:{}", columns.start, columns.end),
            None => f.write_str("all columns"),
        }
    }
}

/// The positions that a Python slice picks from a list of `length`.
fn slice(range: &Range<i64>, length: usize) -> Range<usize> {
    let length = length as i64;
    let place = |index: i64| (if index < 0 { index + length } else { index }).clamp(0, length) as usize;
    place(range.start)..place(range.end).max(place(range.start))
}

fn pair(selection: &Value, key: &str) -> Result<Option<(f64, f64)>> {
    let numbers = selection[key].as_array().map(|items| Vec::from_iter(items.iter().map(python::number)));
    match (&selection[key], numbers.as_deref()) {
        (Value::Null, _) | (_, Some([])) => Ok(None),
        (_, Some(&[Some(first), Some(second)])) => Ok(Some((first, second))),
        (other, _) => Err(error!(Corrupt, "the selection's {key} is {other}, not two numbers")),
    }
}

fn spectrum_times(selection: &Value) -> Result<Times> {
    let point = python::number(&selection["time_point"]).map(|time| (time, time));
    match (point.or(pair(selection, "time_range")?), selection["time_type"].as_str()) {
        (None, _) => Ok(Times::All),
        (Some((a, b)), Some("abs")) => Ok(Times::Between(a, b)),
        (Some((a, b)), Some("ind")) => Ok(Times::Rows((a as i64).max(0)..((b + 1.0) as i64).max(0))),
        _ => Err(error!(Corrupt, "the selection's time_type is {}, not abs or ind", selection["time_type"])),
    }
}
