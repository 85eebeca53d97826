//! Runs the command on a bundle in which one file is the input.

use crate::command::Scratch;

macro_rules! sample {
    ($path:literal) => {
        include_bytes!(concat!("../../samples/bundles/", $path))
    };
}

/// That of a run whose writer died.
const OPEN_MANIFEST: &[u8] = sample!("2026-06-03_113000_PMMA-003/manifest.json");

fn bundle(name: &str, bytes: &[u8]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("run/manifest.json", OPEN_MANIFEST);
    scratch.write(&format!("run/{name}"), bytes);
    scratch
}

/// The first byte chooses among the files of text.
pub(crate) fn manifest(input: &[u8]) {
    let names = ["manifest.json", "manifest.sha256", "config.toml", "calibration.json", "run.log"];
    let Some((&first, text)) = input.split_first() else { return };
    let name = names[usize::from(first) % names.len()];
    let scratch = bundle(name, text);
    for line in ["verify @run", "cat @run %", "bundle finalize @run"] {
        scratch.run(line, name);
    }
    scratch.run_one(&["show @run", "show @run --json", "ls @run", "bundle ls @."], "", input);
}

/// The first byte chooses among the kinds of table.
fn table(input: &[u8], ending: &str) -> Option<Scratch> {
    let tables =
        [("scalars", "scalars"), ("device_records/alicat", "alicat"), ("video/webcam0.frames", "webcam0")];
    let (&first, bytes) = input.split_first()?;
    let (stem, object) = tables[usize::from(first) % tables.len()];
    let scratch = bundle(&format!("{stem}.{ending}"), bytes);
    scratch.run("verify @run", "");
    scratch.run_one(&["cat @run %", "show @run", "show @run %", "export @run % -o @out.csv"], object, input);
    Some(scratch)
}

pub(crate) fn stream(input: &[u8]) {
    table(input, "in-flight.arrows").map(|scratch| scratch.run("bundle finalize @run", ""));
}

pub(crate) fn parquet(input: &[u8]) {
    table(input, "parquet");
}

/// The input is a database, or the write-ahead log of one.
pub(crate) fn sqlite(input: &[u8]) {
    let is_log = !input.starts_with(b"SQLite");
    let scratch = bundle(
        "events.sqlite",
        if is_log { sample!("2026-06-03_113000_PMMA-003/events.sqlite") } else { input },
    );
    if is_log {
        scratch.write("run/events.sqlite-wal", input);
    }
    scratch.run_one(&["verify @run", "cat @run events", "bundle finalize @run"], "", input);
}
