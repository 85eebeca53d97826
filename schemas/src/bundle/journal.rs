//! The rows of the two databases.

use serde_json::{Map, Value};

use super::manifest::words;

words! {
    /// How much an event matters.
    #[derive(Default)]
    Level {
        /// Part of a normal run.
        #[default]
        Info = "info",
        /// Worth a look.
        Warning = "warning",
        /// Something failed.
        Error = "error",
    }
}

words! {
    /// How well a device works.
    Health {
        /// Fully.
        Ok = "ok",
        /// With faults.
        Degraded = "degraded",
        /// Not at all.
        Down = "down",
    }
}

/// Something that happened during a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// Nanoseconds from the start of the run.
    pub t_mono_ns: i64,
    /// A name for what happened, such as `comm_error`.
    pub kind: String,
    /// How much it matters.
    pub severity: Level,
    /// `engine`, `operator`, `procedure:<name>` or `<adapter>:<device>`.
    pub source: String,
    /// For people.
    pub message: String,
    /// For programs.
    pub metadata: Map<String, Value>,
}

impl Event {
    /// With no metadata.
    pub fn new(t_mono_ns: i64, severity: Level, source: &str, kind: &str, message: &str) -> Self {
        Self {
            t_mono_ns,
            kind: kind.into(),
            severity,
            source: source.into(),
            message: message.into(),
            metadata: Map::new(),
        }
    }
}

/// How one device was at one time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DeviceStatus {
    /// Nanoseconds from the start of the run.
    pub t_mono_ns: i64,
    /// The device's family.
    pub adapter: String,
    /// Its name.
    pub device: String,
    /// How well it worked.
    pub health: Health,
    /// Whatever else it reported.
    pub fields: Map<String, Value>,
}

impl DeviceStatus {
    /// With no further fields.
    pub fn new(t_mono_ns: i64, adapter: &str, device: &str, health: Health) -> Self {
        Self { t_mono_ns, adapter: adapter.into(), device: device.into(), health, fields: Map::new() }
    }
}
