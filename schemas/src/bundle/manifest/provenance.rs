//! Who ran what, and with which software.

use std::{env, fs};

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::bundle::time;

/// The specimen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    /// Its label.
    pub id: String,
    /// Any other keys, such as `material`.
    #[serde(flatten)]
    pub details: Map<String, Value>,
}

objects! {
    /// A person.
    Operator {
        /// Their short name.
        id: String,
        /// Their full name.
        display_name: Option<String>,
    }

    /// The program that steers a run.
    Procedure {
        /// A dotted name.
        id: String,
        /// Its version.
        version: Option<String>,
    }

    /// A kind of experiment, whose details are in `profiles/`.
    DomainProfile {
        /// A dotted name, of which the last part names the file.
        id: String,
        /// The test standards followed.
        #[serde(default)]
        standard_refs: Vec<String>,
    }

    /// A build of capa.
    Capa {
        /// `none` where labarc made the recording.
        version: String,
        /// The commit.
        git_sha: Option<String>,
        /// Whether there were changes on top of the commit.
        git_dirty: Option<bool>,
        /// When it was built.
        #[serde(default, with = "time::optional")]
        build_time: Option<DateTime<Utc>>,
        /// Which engine ran.
        engine_version: Option<String>,
    }

    /// A Python interpreter.
    Python {
        /// `none` where labarc made the recording.
        version: String,
        /// Such as `CPython`.
        implementation: String,
        /// Its path.
        executable: String,
    }

    /// A computer.
    Platform {
        /// The operating system.
        os: String,
        /// The processor's architecture.
        machine: String,
        /// The host name.
        node: String,
    }

    /// The lockfile of the Python environment. Both keys must be there, and are null together.
    Lockfile {
        /// Where it is in the bundle.
        #[serde(deserialize_with = "Option::deserialize")]
        path: Option<String>,
        /// Its hash, in hex.
        #[serde(deserialize_with = "Option::deserialize")]
        sha256: Option<String>,
    }

    /// An extension of capa.
    #[derive(Default)]
    Plugin {
        /// A dotted name.
        id: String,
        /// Its version.
        version: String,
        /// The Python distribution that it came in.
        package: String,
        /// The object that was loaded.
        entry_point: String,
        /// The hash of the distribution.
        distribution_hash: String,
    }
}

impl Platform {
    pub(in crate::bundle) fn here() -> Self {
        let node = fs::read_to_string("/proc/sys/kernel/hostname").ok();
        let node = node.or_else(|| ["COMPUTERNAME", "HOSTNAME"].iter().find_map(|name| env::var(name).ok()));
        let node = node.unwrap_or_default().trim().to_owned();
        Self { os: env::consts::OS.into(), machine: env::consts::ARCH.into(), node }
    }
}

impl DomainProfile {
    /// Its file in the bundle.
    pub fn path(&self) -> String {
        format!("profiles/{}.toml", self.id.rsplit('.').next().unwrap_or_default())
    }
}
