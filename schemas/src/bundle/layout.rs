//! The names of a bundle's files, and the columns of its tables.

use std::fmt;
use std::path::{Component, Path};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType::{self, Float64, Int64, Utf8};
use arrow_schema::{Field, Schema, SchemaRef, TimeUnit};

use crate::Result;
use crate::error::error;

pub(super) const MANIFEST: &str = "manifest.json";
pub(super) const HASHES: &str = "manifest.sha256";
pub(super) const EVENTS: &str = "events.sqlite";
pub(super) const STATUS: &str = "status.sqlite";
pub(super) const LOG: &str = "run.log";
pub(super) const CONFIG: &str = "config.toml";
pub(super) const EQUIPMENT: &str = "equipment.toml";
pub(super) const CALIBRATION: &str = "calibration.json";
pub(super) const PACKAGES: &str = "env/packages.json";
pub(super) const LOCKFILE: &str = "env/uv.lock";
/// Names with this in them are left out of the seal.
pub(super) const IN_FLIGHT: &str = ".in-flight.";
/// Held by whoever writes. With this name, one that a kill leaves behind never enters a seal.
pub(super) const LOCK: &str = "writer.in-flight.lock";
/// Recovery keeps here, whole, each file that it could not read to the end.
pub(super) const DAMAGED: &str = "damaged/";
pub(super) const TIME: &str = "t_mono_ns";

const PARQUET: &str = ".parquet";
const STREAM: &str = ".in-flight.arrows";

/// One of the tables of a bundle.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Table {
    /// One row for each reading of each channel.
    Scalars,
    /// What happened during the run.
    Events,
    /// The health of each device, about once a second.
    Status,
    /// The native records of the adapter family with this name.
    Device(String),
    /// The time of each frame of the camera with this name.
    Frames(String),
}

impl Table {
    /// The Parquet file or database that holds it in a sealed bundle.
    pub fn path(&self) -> String {
        let extension = if self.is_database() { ".sqlite" } else { PARQUET };
        format!("{self}{extension}")
    }

    pub(super) fn is_database(&self) -> bool {
        matches!(self, Self::Events | Self::Status)
    }

    pub(super) fn stream_path(&self) -> String {
        format!("{self}{STREAM}")
    }

    pub(super) fn of_parquet(path: &str) -> Option<Self> {
        Self::of_stem(path.strip_suffix(PARQUET).filter(|_| !path.contains(IN_FLIGHT))?)
    }

    pub(super) fn of_stream(path: &str) -> Option<Self> {
        Self::of_stem(path.strip_suffix(STREAM)?)
    }

    fn of_stem(stem: &str) -> Option<Self> {
        match stem.split_once('/') {
            None => (stem == "scalars").then_some(Self::Scalars),
            // macOS puts a `._name` beside each file that it copies to a foreign drive.
            Some((_, name)) if name.contains('/') || name.starts_with("._") => None,
            Some(("device_records", adapter)) => Some(Self::Device(adapter.into())),
            Some(("video", name)) => Some(Self::Frames(name.strip_suffix(".frames")?.into())),
            Some(_) => None,
        }
    }

    /// The columns that the format prescribes. Device records have others after these.
    pub(super) fn schema(&self) -> SchemaRef {
        let label = || DataType::Dictionary(Box::new(DataType::Int32), Box::new(Utf8));
        let required = |name, data_type| Field::new(name, data_type, false);
        let optional = |name, data_type| Field::new(name, data_type, true);
        Arc::new(Schema::new(match self {
            Self::Scalars => vec![
                required(TIME, Int64),
                required("t_mono_s", Float64),
                required("channel", label()),
                required("value", Float64),
                required("value_kind", label()),
                optional("raw_value", Float64),
                optional("raw_text", Utf8),
                optional("raw_kind", label()),
                required("unit", label()),
                optional("uncertainty", Float64),
                required("status", label()),
                optional("source_record_id", Utf8),
                optional("source_field", Utf8),
            ],
            Self::Events => vec![
                required("id", Int64),
                required(TIME, Int64),
                required("t_utc", Utf8),
                required("kind", Utf8),
                required("severity", Utf8),
                required("source", Utf8),
                required("message", Utf8),
                optional("metadata_json", Utf8),
            ],
            Self::Status => vec![
                required("id", Int64),
                required("adapter", Utf8),
                required("device", Utf8),
                required(TIME, Int64),
                required("t_utc", Utf8),
                required("health", Utf8),
                optional("fields_json", Utf8),
            ],
            Self::Device(_) => {
                vec![required("record_id", Utf8), required(TIME, Int64), required("t_utc", timestamp())]
            }
            Self::Frames(_) => vec![
                required("frame_idx", Int64),
                required(TIME, Int64),
                required("t_utc", timestamp()),
                required("capture_latency_s", Float64),
                required("camera", label()),
            ],
        }))
    }
}

/// The path without its extension, such as `device_records/watlow`.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalars => f.write_str("scalars"),
            Self::Events => f.write_str("events"),
            Self::Status => f.write_str("status"),
            Self::Device(adapter) => write!(f, "device_records/{adapter}"),
            Self::Frames(camera) => write!(f, "video/{camera}.frames"),
        }
    }
}

pub(super) fn timestamp() -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
}

/// The sort key of every table.
pub(super) fn times(batch: &RecordBatch) -> Result<&[i64]> {
    let column = batch.column_by_name(TIME).and_then(|column| column.as_primitive_opt::<Int64Type>());
    let column = column.filter(|column| column.null_count() == 0);
    Ok(column.ok_or_else(|| error!(Corrupt, "there is no column {TIME} of 64-bit integers"))?.values())
}

pub(super) fn temporary(path: &str) -> String {
    format!("{path}.tmp")
}

/// Whether a path names something below the folder that it starts from.
pub(super) fn stays_inside(path: &str) -> bool {
    !path.is_empty() && Path::new(path).components().all(|part| matches!(part, Component::Normal(_)))
}
