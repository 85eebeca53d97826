//! What the fuzz targets do with their input. A panic, an abort or a hang is a finding.

mod bundle;
pub mod checksums;
mod command;
mod edit;
pub mod mutate;
mod named;
mod read;
mod wrapped;

use std::sync::Once;
use std::{panic, process};

use h5lite::{Limits, OpenOptions};
use h5lite_testing::model;

type Target = fn(&[u8]);

/// Each target by its name.
pub const TARGETS: [(&str, Target); 21] = [
    ("read", read::file),
    ("edit", edit::file),
    ("model", model::play_bytes),
    ("codec", wrapped::codec),
    ("blosc2", wrapped::filter::<32026>),
    ("lzo", wrapped::filter::<305>),
    ("vbz", wrapped::filter::<32020>),
    ("zfp", wrapped::filter::<32013>),
    ("datatype", wrapped::datatype),
    ("selection", wrapped::selection),
    ("command", command::inspect),
    ("slice", command::slice),
    ("table", command::table),
    ("fit", command::fit),
    ("events", command::events),
    ("manifest", bundle::manifest),
    ("stream", bundle::stream),
    ("parquet", bundle::parquet),
    ("sqlite", bundle::sqlite),
    ("zip", bundle::zip),
    ("record", bundle::record),
];

/// Runs one target on one input.
pub fn run(name: &str, input: &[u8]) {
    static HOOK: Once = Once::new();
    HOOK.call_once(abort_on_own_panics);
    let (_, target) = TARGETS.iter().find(|(known, _)| *known == name).expect("there is no such target");
    target(input);
}

/// A dependency may panic where that is caught. Our own code may not, even there.
fn abort_on_own_panics() {
    panic::set_hook(Box::new(|panic| {
        eprintln!("{panic}");
        if panic.location().is_some_and(|place| std::path::Path::new(place.file()).is_relative()) {
            process::abort();
        }
    }));
}

/// Low, so that all that they allow is quick, and whatever is slow has escaped them.
fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.chunk_bytes = 1 << 20;
    limits.metadata_bytes = 1 << 20;
    limits.unwritten_bytes = 64 << 10;
    limits.repeated_bytes = 64 << 10;
    limits.expansion = 20;
    limits.virtual_mappings = 1000;
    limits
}

fn options() -> OpenOptions {
    OpenOptions::new().limits(limits())
}
