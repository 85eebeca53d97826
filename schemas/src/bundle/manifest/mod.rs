//! `manifest.json`, schema version 2. As in capa, an unknown key is an error.
//!
//! Free-form values keep what JSON has no room for (`NaN`, `Infinity`, an integer over 64 bits) as a
//! string that starts with U+FDD0, so that it is written back as it was found.

/// Defines a closed set of words.
macro_rules! words {
    ($(#[$outer:meta])* $name:ident { $($(#[$inner:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$outer])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$inner])* #[doc = concat!("(`", $word, "`)")] #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// The word that the format uses.
            pub fn code(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.code())
            }
        }
    };
}
pub(super) use words;

/// Defines JSON objects that refuse unknown keys.
macro_rules! objects {
    ($($(#[$outer:meta])* $name:ident { $($(#[$inner:meta])* $field:ident: $type:ty,)+ })+) => {$(
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        $(#[$outer])*
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$inner])* pub $field: $type,)+
        }
    )+};
}

mod camera;
mod contents;
mod provenance;

use std::collections::BTreeMap;
use std::path::Path;

use chrono::{DateTime, Utc};
use serde_json::{Map, Value, json};

pub use camera::*;
pub use contents::*;
pub use provenance::*;

use super::directory::Files;
use super::faults::InFile;
use super::{durable, layout, python_json, time};
use crate::Result;
use crate::error::{ensure, error};

const VERSION: i64 = 2;
/// How capa's `exit_reason` starts for a run that it found dead at its next launch.
const LAUNCH_REASON: &str = "recovered after hard exit";

words! {
    /// How the run ended.
    #[derive(Default)]
    RunStatus {
        /// It has not, or nothing was left alive to say so.
        #[default]
        Running = "running",
        /// As planned.
        Completed = "completed",
        /// The operator or a safety check stopped it.
        Aborted = "aborted",
        /// The program failed or was killed.
        Crashed = "crashed",
    }
}

words! {
    /// How far the files are from being fit to archive, whatever became of the run.
    #[derive(Default)]
    BundleStatus {
        /// Rows are in their in-flight streams.
        #[default]
        Open = "open",
        /// The streams are being turned into Parquet.
        Finalizing = "finalizing",
        /// Only the hashes are lacking. No known program writes this.
        FinalizedUnverified = "finalized_unverified",
        /// Finished. A kill can still have come before the hashes were written.
        Sealed = "sealed",
        /// The files did not match their fresh hashes.
        VerificationFailed = "verification_failed",
    }
}

objects! {
    /// What a run was, how it ended and what its bundle holds.
    Manifest {
        /// Any text; usually the name of the folder.
        run_id: String,
        /// Always 2.
        bundle_schema_version: i64,
        /// The instant from which every `t_mono_ns` counts.
        #[serde(with = "time")]
        started_utc: DateTime<Utc>,
        /// After a crash, the time of recovery: see [`is_end_inferred`](Self::is_end_inferred).
        #[serde(default, with = "time::optional")]
        ended_utc: Option<DateTime<Utc>>,
        /// The host's own clock at the start, or 0. No time in the bundle depends on it.
        started_mono_ns_anchor: i64,
        /// How the run ended.
        #[serde(default)]
        run_status: RunStatus,
        /// The state of the files.
        #[serde(default)]
        bundle_status: BundleStatus,
        /// Why the run ended, in free text.
        exit_reason: Option<String>,
        /// Who ran it.
        operator: Operator,
        /// What was tested.
        sample: Sample,
        /// What drove the rig.
        procedure: Procedure,
        /// The kind of experiment.
        domain_profile: Option<DomainProfile>,
        /// Free labels.
        #[serde(default)]
        tags: Vec<String>,
        /// The build of capa that recorded it.
        capa: Capa,
        /// The interpreter that ran capa.
        python: Python,
        /// The computer.
        platform: Platform,
        /// The copy of the dependency lockfile.
        lockfile: Lockfile,
        /// The plugins that were loaded.
        #[serde(default)]
        plugins: Vec<Plugin>,
        /// The tables; empty until the bundle is finalized.
        #[serde(default)]
        data_shape: DataShape,
        /// How well each of the recorder's queues kept up.
        #[serde(default)]
        queue_health: BTreeMap<String, QueueHealth>,
        /// How many samples each source lost.
        #[serde(default)]
        dropped_samples: BTreeMap<String, i64>,
        /// What was claimed at sealing, which says nothing of the files today.
        #[serde(default)]
        integrity: Integrity,
        /// Every camera, recorded or not.
        #[serde(default)]
        cameras: Vec<Camera>,
        /// What was chosen to be recorded.
        recording: Option<Recording>,
        /// Anything else.
        #[serde(default)]
        custom: Map<String, Value>,
    }
}

impl Manifest {
    /// For a run that starts now, on this computer, with no capa and no Python behind it.
    pub fn new(run_id: &str, sample: &str, operator: &str, procedure: &str) -> Self {
        let manifest = json!({
            "run_id": run_id,
            "bundle_schema_version": VERSION,
            "started_utc": time::format_with_z(&time::now()),
            "started_mono_ns_anchor": 0,
            "operator": { "id": operator },
            "sample": { "id": sample },
            "procedure": { "id": procedure },
            "capa": { "version": "none" },
            "python": { "version": "none", "implementation": "none", "executable": "" },
            "platform": Platform::here(),
            "lockfile": { "path": null, "sha256": null },
            "custom": { "labarc": { "version": env!("CARGO_PKG_VERSION") } },
        });
        serde_json::from_value(manifest).expect("every required key is given")
    }

    /// Whether `ended_utc` is only the time at which a crash was noticed: by recovery, or by capa's next
    /// launch.
    pub fn is_end_inferred(&self) -> bool {
        let is_flagged = self.custom.get("inferred_ended_utc") == Some(&Value::Bool(true));
        // At a launch capa sets no flag. It leaves the bundle open, and gives a reason that outlasts the
        // seal.
        let has_launch_reason = self.exit_reason.as_ref().is_some_and(|it| it.starts_with(LAUNCH_REASON));
        let is_marked = self.bundle_status == BundleStatus::Open || has_launch_reason;
        is_flagged || (self.run_status == RunStatus::Crashed && self.ended_utc.is_some() && is_marked)
    }

    /// As strict JSON, in which `NaN` and `Infinity` are strings.
    pub fn to_json(&self) -> Value {
        let mut value = json!(self);
        python_json::unmark(&mut value);
        value
    }

    pub(super) fn read(files: &Files) -> Result<Self> {
        if !files.has(layout::MANIFEST) {
            let message =
                "there is no such file: it was deleted, or the run died before it recorded anything";
            return Err(error!(NotFound, "{message}").in_object(layout::MANIFEST));
        }
        Self::parse(&files.text(layout::MANIFEST)?).in_file(layout::MANIFEST)
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        let is_blank = text.chars().all(|c| c == '\0' || c.is_whitespace());
        ensure!(!is_blank, Corrupt, "it is empty; if the run is not sealed, finalizing it makes a new one");
        // The version goes first, since another one explains any other fault.
        let all: Value = python_json::parse(text).map_err(|fault| error!(Corrupt, "not JSON: {fault}"))?;
        let version = all["bundle_schema_version"].as_i64();
        let version = version.ok_or_else(|| error!(Corrupt, "there is no integer bundle_schema_version"))?;
        ensure!(version == VERSION, Unsupported, "schema version {version}; only {VERSION} can be read");
        let manifest: Self = python_json::parse(text).map_err(|fault| error!(Corrupt, "{fault}"))?;
        match misshapen(&all, &json!(manifest)) {
            Some(path) => Err(error!(Corrupt, "{} has the wrong JSON type", &path[1..])),
            None => Ok(manifest),
        }
    }

    pub(super) fn save(&self, root: &Path) -> Result<()> {
        durable::write(root, layout::MANIFEST, python_json::pretty(self).as_bytes())
    }
}

/// serde also takes a list for an object and an object for a word, and capa does not.
fn misshapen(given: &Value, understood: &Value) -> Option<String> {
    let within = |key: &dyn std::fmt::Display, a, b| Some(format!(".{key}{}", misshapen(a, b)?));
    match (given, understood) {
        (Value::Object(a), Value::Object(b)) => a.iter().find_map(|(key, a)| within(key, a, b.get(key)?)),
        (Value::Array(a), Value::Array(b)) => {
            a.iter().zip(b).zip(0..).find_map(|((a, b), at)| within(&at, a, b))
        }
        (Value::Object(_) | Value::Array(_), _) => Some(String::new()),
        _ => None,
    }
}
