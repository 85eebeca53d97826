use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use arrow_array::types::ArrowPrimitiveType;
use arrow_array::{RecordBatch, record_batch};
use h5lite::{File, Severity};
use labarc_schemas::events::{Events, NeutronFile};

pub const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/events");

pub fn sample(name: &str) -> PathBuf {
    Path::new(SAMPLES).join(name)
}

pub fn events(path: impl AsRef<Path>, name: &str) -> Events {
    NeutronFile::open(path).unwrap().events(name).unwrap().unwrap()
}

pub fn column<P: ArrowPrimitiveType>(events: &Events, name: &str) -> Vec<P::Native> {
    events.column(name).unwrap().unwrap().as_primitive::<P>().values().to_vec()
}

/// The code and the object of each error.
pub fn errors(path: &Path) -> Vec<String> {
    let findings = labarc_schemas::verify(&File::open(path).unwrap()).findings;
    let errors = findings.into_iter().filter(|finding| finding.severity == Severity::Error);
    errors.map(|finding| format!("{} {}", finding.code, finding.object)).collect()
}

/// Two events in a pulse at `time`.
pub fn pulse(time: u64) -> RecordBatch {
    record_batch!(
        ("x", UInt16, [1, 3]),
        ("y", UInt16, [0, 2]),
        ("tof", UInt64, [25, 500]),
        ("timestamp", UInt64, [time + 25, time + 500]),
        ("tot", UInt16, [7, 65535])
    )
    .unwrap()
}
