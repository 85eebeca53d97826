//! The rows of the Parquet tables, as a writer is given them.

use crate::Result;
use crate::bundle::Field;
use crate::bundle::time::NS_PER_SECOND;
use crate::error::{ensure, error};

/// One reading of one channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scalar {
    /// Nanoseconds from the start of the run.
    pub t_mono_ns: i64,
    /// The channel's name.
    pub channel: String,
    /// A float, a boolean, or an integer that a float holds exactly.
    pub value: Field,
    /// The unit of the value.
    pub unit: String,
    /// The reading before calibration: a number, a boolean, text or null.
    pub raw: Field,
    /// Absolute, in the same unit.
    pub uncertainty: Option<f64>,
    /// `ok`, or what was wrong, such as `overload`.
    pub status: String,
    /// The device record that it was taken from.
    pub source_record_id: Option<String>,
    /// The field of that record.
    pub source_field: Option<String>,
}

impl Scalar {
    /// A sound reading with nothing more to it.
    pub fn new(t_mono_ns: i64, channel: &str, value: impl Into<Field>, unit: &str) -> Self {
        Self {
            t_mono_ns,
            channel: channel.into(),
            value: value.into(),
            unit: unit.into(),
            raw: Field::Null,
            uncertainty: None,
            status: "ok".into(),
            source_record_id: None,
            source_field: None,
        }
    }

    pub(super) fn into_row(self) -> Result<Vec<Field>> {
        ensure!(!self.channel.is_empty(), InvalidInput, "a channel needs a name");
        let (value, value_kind) = number(&self.value)?;
        let (raw_value, raw_text, raw_kind) = match self.raw {
            Field::Null => (None, None, None),
            Field::Text(text) => (None, Some(text), Some("str")),
            other => number(&other).map(|(value, kind)| (Some(value), None, Some(kind)))?,
        };
        Ok(vec![
            self.t_mono_ns.into(),
            (self.t_mono_ns as f64 / NS_PER_SECOND).into(),
            self.channel.into(),
            value.into(),
            value_kind.into(),
            raw_value.into(),
            raw_text.into(),
            raw_kind.into(),
            self.unit.into(),
            self.uncertainty.into(),
            self.status.into(),
            self.source_record_id.into(),
            self.source_field.into(),
        ])
    }
}

fn number(field: &Field) -> Result<(f64, &'static str)> {
    let kind = match field {
        Field::Bool(_) => "bool",
        Field::Int(_) => "int",
        Field::Float(_) => "float",
        other => {
            return Err(error!(InvalidInput, "a reading is a number or a boolean, not {}", other.shown()));
        }
    };
    let inexact = || error!(InvalidInput, "a float cannot hold {} exactly", field.shown());
    Ok((field.to_float().ok_or_else(inexact)?, kind))
}

/// What one device reported at one time, in its own terms.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DeviceRecord {
    /// Nanoseconds from the start of the run.
    pub t_mono_ns: i64,
    /// The device's family, which names the file.
    pub adapter: String,
    /// Its name.
    pub device: String,
    /// Its values. Any named `record_id`, `t_mono_ns` or `t_utc` give way to the format's own.
    pub fields: Vec<(String, Field)>,
}

impl DeviceRecord {
    /// With no fields yet.
    pub fn new(t_mono_ns: i64, adapter: &str, device: &str) -> Self {
        Self { t_mono_ns, adapter: adapter.into(), device: device.into(), fields: Vec::new() }
    }

    /// Adds a field.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Into<Field>) -> Self {
        self.fields.push((name.into(), value.into()));
        self
    }
}

/// When one frame of a video was taken.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// Nanoseconds from the start of the run.
    pub t_mono_ns: i64,
    /// The camera's name.
    pub camera: String,
    /// Its place in the video, from 0. `None` means the one after the last.
    pub frame_idx: Option<i64>,
    /// The seconds from its capture to its arrival.
    pub capture_latency_s: f64,
}

impl Frame {
    /// The camera's next frame, with no latency.
    pub fn new(t_mono_ns: i64, camera: &str) -> Self {
        Self { t_mono_ns, camera: camera.into(), frame_idx: None, capture_latency_s: 0.0 }
    }
}
