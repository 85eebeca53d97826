//! Runs the command on a bundle in which one file is the input.

use labarc_schemas::bundle::{Manifest, RunStatus, Writer};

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
    // Something for a manifest's claims to be about.
    scratch.write(
        "run/video/flir_ir.csq.meta.json",
        sample!("2026-06-01_091500_PMMA-001/video/flir_ir.csq.meta.json"),
    );
    scratch.write("run/scalars.parquet", sample!("2026-06-05_080500_POM-005/scalars.parquet"));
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
    scratch.run_one(
        &["cat @run %", "show @run", "show @run %", "export @run % -o @out.csv", "cat @run % --wide --json"],
        object,
        input,
    );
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
    scratch.run_one(
        &["verify @run", "cat @run events", "bundle finalize @run", "bundle query @run %"],
        "SELECT kind, max(id) FROM events GROUP BY kind",
        input,
    );
}

/// The input is a zipped bundle.
pub(crate) fn zip(input: &[u8]) {
    let scratch = Scratch::new();
    scratch.write("run.zip", input);
    scratch.run_one(&["verify @run.zip", "show @run.zip", "cat @run.zip scalars", "bundle ls @."], "", input);
}

/// The input is lines for `bundle record`. Whatever is not refused must end in a sound bundle.
pub(crate) fn record(input: &[u8]) {
    let scratch = Scratch::new();
    let run = Writer::create(scratch.path("run"), Manifest::new("run", "sample", "ada", "free_run"));
    let run = run.expect("the folder for temporary files has room");
    for (line, time) in String::from_utf8_lossy(input).lines().zip(0..) {
        let _ = run.write_line(line, time);
    }
    let report = run.finish(RunStatus::Completed, None).expect("no line may break the run").report;
    // The protocol leaves the videos to the sender.
    let is_fault =
        |finding: &&h5lite::Finding| finding.severity == h5lite::Severity::Error && finding.code != "missing";
    assert_eq!(report.findings.iter().find(is_fault), None);
}
