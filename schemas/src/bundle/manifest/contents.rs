//! What the manifest says of the recorded data.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::bundle::layout;

words! {
    /// The shape of the scalars.
    #[derive(Default)]
    SampleLayout {
        /// A row for each channel and time.
        #[default]
        NormalizedLong = "normalized_long",
    }
}

words! {
    /// What one device record stands for.
    RecordLayout {
        /// All readings of one poll.
        WideRow = "wide_row",
        /// One parameter.
        LongRow = "long_row",
        /// The device's only reading.
        SingleValueRow = "single_value_row",
        /// A block of samples, whose values are among the scalars.
        Block = "block",
    }
}

impl RecordLayout {
    pub(in crate::bundle) fn of(adapter: &str) -> Self {
        match adapter {
            "watlow" => Self::LongRow,
            "sartorius" => Self::SingleValueRow,
            "nidaq_block" => Self::Block,
            _ => Self::WideRow,
        }
    }
}

words! {
    /// The verdict of comparing files with their hashes.
    #[derive(Default)]
    IntegrityStatus {
        /// They were not compared.
        #[default]
        Unknown = "unknown",
        /// All match.
        Ok = "ok",
        /// A file has changed.
        Mismatch = "mismatch",
        /// None has changed, but some are missing or extra.
        Partial = "partial",
    }
}

words! {
    /// A hash function.
    #[derive(Default)]
    Algorithm {
        /// SHA-256.
        #[default]
        Sha256 = "sha256",
    }
}

words! {
    /// The rule that chose what to record.
    RecordingPolicy {
        /// What the procedure asks for.
        ProcedureDefault = "procedure_default",
        /// Everything.
        RecordAll = "record_all",
    }
}

words! {
    /// Who chose the policy.
    PolicySource {
        /// The procedure.
        ProcedureDefault = "procedure_default",
        /// The operator.
        OperatorOverride = "operator_override",
    }
}

words! {
    /// Which channels were recorded.
    ChannelMode {
        /// Every one.
        All = "all",
        /// Those listed.
        Only = "only",
    }
}

words! {
    /// Which cameras were recorded.
    CameraMode {
        /// Every one.
        All = "all",
        /// Not one.
        None = "none",
    }
}

words! {
    /// Which device records were kept.
    #[derive(Default)]
    RecordMode {
        /// Every one.
        #[default]
        All = "all",
    }
}

objects! {
    /// The Parquet files, other than frame indexes.
    #[derive(Default)]
    DataShape {
        /// The scalars, if there are any.
        channel_samples: Option<ChannelSamples>,
        /// One entry for each adapter family.
        #[serde(default)]
        device_records: Vec<DeviceRecords>,
    }

    /// The file of scalars.
    ChannelSamples {
        /// Where it is in the bundle.
        path: String,
        /// Its shape.
        #[serde(default)]
        layout: SampleLayout,
    }

    /// A file of device records.
    DeviceRecords {
        /// The adapter family.
        adapter: String,
        /// Where it is in the bundle.
        path: String,
        /// Its shape.
        layout: RecordLayout,
    }

    /// The seal.
    #[serde(default)]
    Integrity {
        /// The verdict at sealing.
        status: IntegrityStatus,
        /// The name of the hash list. As in capa, no other than the usual one is looked for.
        manifest_sha256_path: String,
        /// The hash function.
        algorithm: Algorithm,
    }

    /// The recording plan.
    Recording {
        /// The rule behind it.
        policy: RecordingPolicy,
        /// Who chose that.
        source: PolicySource,
        /// Whether all channels were recorded.
        channel_mode: ChannelMode,
        /// Which ones, if not all.
        #[serde(default)]
        recorded_channels: Vec<String>,
        /// Whether cameras were recorded.
        camera_mode: CameraMode,
        /// Which ones.
        #[serde(default)]
        recorded_cameras: Vec<String>,
        /// Which device records were kept.
        #[serde(default)]
        native_device_records: RecordMode,
    }
}

impl Default for Integrity {
    fn default() -> Self {
        let manifest_sha256_path = layout::HASHES.into();
        Self { status: IntegrityStatus::Unknown, manifest_sha256_path, algorithm: Algorithm::Sha256 }
    }
}

/// How full one of the recorder's queues became.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QueueHealth {
    /// The median number of items waiting.
    #[serde(default, with = "figure")]
    pub depth_p50: f64,
    /// The 99th percentile.
    #[serde(default, with = "figure")]
    pub depth_p99: f64,
    /// The most.
    #[serde(default, with = "figure")]
    pub depth_max: f64,
    /// The longest wait, in seconds.
    #[serde(default, with = "figure")]
    pub lag_s_max: f64,
    /// Any other keys.
    #[serde(flatten)]
    pub others: Map<String, Value>,
}

/// A float that need not be finite.
mod figure {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
    use serde_json::Value;

    use crate::bundle::python_json;

    pub fn serialize<S: Serializer>(value: &f64, out: S) -> Result<S::Ok, S::Error> {
        python_json::from_float(*value).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
        let value = Value::deserialize(input)?;
        python_json::to_float(&value).ok_or_else(|| de::Error::custom(format!("{value} is not a number")))
    }
}
