//! Where each column of the model comes from in a stored group.

use std::collections::HashMap;
use std::ops::Range;

use arrow_array::{ArrayRef, UInt64Array};
use arrow_schema::{DataType, Field};
use h5lite::{Dataset, Result};

use crate::error::error;
use crate::events::Layout;
use crate::events::numbers::{self, Numbers};
use crate::events::units::{self, Fractions, TimeUnit};

/// A dataset of numbers with one axis.
#[derive(Clone, Debug)]
pub(in crate::events) struct Stored {
    pub dataset: Dataset,
    pub data_type: DataType,
}

impl Stored {
    /// Fails unless it has `length` rows, if that is given.
    pub fn new(dataset: Dataset, length: Option<u64>) -> Result<Self> {
        let fault = match (dataset.shape(), numbers::data_type_of(dataset.datatype())) {
            (_, None) => error!(Corrupt, "it holds {}, not numbers", dataset.datatype()),
            (&[rows], Some(data_type)) => match length {
                Some(length) if rows != length => error!(Corrupt, "it has {rows} rows, for {length} events"),
                _ => return Ok(Self { dataset, data_type }),
            },
            (shape, _) => error!(Corrupt, "it has {} axes, not one", shape.len()),
        };
        Err(fault.in_object(dataset.path()))
    }

    pub fn len(&self) -> u64 {
        self.dataset.len()
    }

    pub fn read(&self, rows: &Range<u64>) -> Result<ArrayRef> {
        numbers::read(&self.dataset.slice(rows.clone())?)
    }

    pub fn read_as<T>(&self, rows: &Range<u64>, convert: impl FnOnce(Numbers) -> Result<T>) -> Result<T> {
        convert(Numbers { array: &self.read(rows)?, name: self.dataset.path(), first_row: rows.start })
    }
}

/// A dataset of times in any unit.
#[derive(Clone, Debug)]
pub(in crate::events) struct Times {
    pub stored: Stored,
    pub unit: TimeUnit,
    pub signed: bool,
}

impl Times {
    /// Only a group of [`Layout::Other`] can have negative times. The others have none, whatever type holds
    /// them.
    ///
    /// A `unit` that is given overrules that of the dataset.
    pub fn new(stored: Stored, layout: Layout, unit: Option<TimeUnit>) -> Result<Self> {
        let signed = layout == Layout::Other && !stored.data_type.is_unsigned_integer();
        Ok(Self { unit: unit.map_or_else(|| TimeUnit::of(&stored.dataset), Ok)?, signed, stored })
    }

    pub fn is_exact(&self) -> bool {
        self.stored.data_type.is_integer() && self.unit.is_whole_ns()
    }

    /// Nanoseconds, as the bits of an `i64` if they are signed.
    pub fn read(&self, rows: &Range<u64>) -> Result<UInt64Array> {
        self.stored.read_as(rows, |times| self.unit.convert(times, self.signed, Fractions::Round))
    }
}

#[derive(Clone, Debug)]
pub(in crate::events) enum Source {
    /// As it is, with its units.
    Plain(Stored, Option<String>),
    Time(Times),
    Ticks(Times),
    /// The time of its pulse and its time of flight, added.
    PulseTime {
        signed: bool,
        is_exact: bool,
    },
    /// x is 0, and y is 1.
    Pixel {
        axis: usize,
        may_lack: bool,
    },
    /// A value of each pulse, with its type and its units.
    ByPulse(Dataset, DataType, Option<String>),
    /// A position, and the factor that it was multiplied by.
    Subpixel(Stored, f64),
}

impl Source {
    pub fn plain(stored: Stored) -> Result<Self> {
        let units = units::of(&stored.dataset)?;
        let original = super::text(stored.dataset.as_object(), units::ORIGINAL_UNITS);
        let original = original.filter(|original| Some(units::for_scipp(original)) == units.as_deref());
        Ok(Self::Plain(stored, original.or(units)))
    }

    /// `None` unless the dataset holds numbers or flags.
    pub fn by_pulse(dataset: Dataset) -> Option<Self> {
        let is_flag = dataset.datatype().is_bool();
        let data_type = if is_flag { DataType::Boolean } else { numbers::data_type_of(dataset.datatype())? };
        let units = super::text(dataset.as_object(), "units");
        Some(Self::ByPulse(dataset, data_type, units))
    }

    pub fn field(&self, name: &str, time_origin: Option<&str>) -> Field {
        let time = |signed| if signed { DataType::Int64 } else { DataType::UInt64 };
        let (data_type, units, is_exact) = match self {
            Self::Plain(stored, units) => (stored.data_type.clone(), units.as_deref(), true),
            Self::Time(times) => (time(times.signed), Some("ns"), times.is_exact()),
            Self::Ticks(_) => (DataType::UInt16, Some("tick"), true),
            Self::PulseTime { signed, is_exact } => (time(*signed), Some("ns"), *is_exact),
            Self::ByPulse(_, data_type, units) => (data_type.clone(), units.as_deref(), true),
            Self::Pixel { .. } => (DataType::UInt16, Some("pixel"), true),
            Self::Subpixel(..) => (DataType::Float64, Some("pixel"), true),
        };
        let metadata = [
            ("units", units),
            ("rounded", (!is_exact).then_some("true")),
            ("origin", time_origin.filter(|_| name == "timestamp")),
        ];
        let metadata = metadata.into_iter().filter_map(|(key, value)| Some((key.into(), value?.into())));
        let is_nullable = matches!(self, Self::Pixel { may_lack: true, .. });
        Field::new(name, data_type, is_nullable).with_metadata(HashMap::from_iter(metadata))
    }
}

/// A fault in one column leaves the others readable.
#[derive(Clone, Debug)]
pub(in crate::events) struct Column {
    pub name: String,
    pub source: Result<Source>,
}
