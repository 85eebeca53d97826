//! The writer, and the lines that drive it.

use std::{fs, thread};

use labarc_schemas::ErrorKind;
use labarc_schemas::bundle::{
    self, Bundle, DeviceRecord, Field, Filter, Folder, Manifest, RunStatus, Scalar, Table, Writer,
};
use tempfile::TempDir;

use crate::support::*;

fn start() -> (TempDir, Folder, Writer) {
    let runs = TempDir::new().unwrap();
    let folder = Folder::new(runs.path().join("run"));
    let writer = Writer::create(folder.path(), Manifest::new("run", "sample", "ada", "test")).unwrap();
    (runs, folder, writer)
}

fn finish(writer: Writer, folder: &Folder) -> Bundle {
    let mut found = codes(&writer.finish(RunStatus::Completed, None).unwrap().report);
    found.retain(|code| !code.starts_with("no-readings"));
    assert_eq!(found, [""; 0]);
    Bundle::open(folder.path()).unwrap()
}

#[test]
fn threads_share_a_writer_and_equal_times_keep_their_order() {
    let (_runs, folder, writer) = start();
    thread::scope(|scope| {
        for channel in ["a", "b", "c"] {
            let writer = &writer;
            scope.spawn(move || {
                (0..1500).for_each(|n| writer.scalar(Scalar::new(n / 100, channel, n, "")).unwrap())
            });
        }
    });
    let bundle = finish(writer, &folder);
    for channel in ["a", "b", "c"] {
        let values = texts(&batches(&bundle, &Table::Scalars, &Filter::new().channels([channel])), "value");
        assert_eq!(values, Vec::from_iter((0..1500).map(|n| format!("{n}.0"))));
    }
    let wide = bundle.read_wide(&Filter::new()).unwrap().map(Result::unwrap).collect::<Vec<_>>();
    assert_eq!(["a", "b", "c"].map(|channel| texts(&wide, channel).len()), [1500; 3]);
}

#[test]
fn a_live_writer_keeps_others_out_and_a_dropped_one_loses_nothing() {
    let (_runs, folder, writer) = start();
    writer.scalar(Scalar::new(0, "a", 1.0, "K")).unwrap();
    assert_eq!(bundle::finalize(&folder).unwrap_err().kind(), ErrorKind::Locked);
    let second = Writer::create(folder.path(), Manifest::new("run", "sample", "ada", "test"));
    assert_eq!(second.err().unwrap().kind(), ErrorKind::AlreadyExists);
    writer.write_line(r#"{"type": "event", "kind": "last"}"#, 0).unwrap();
    drop(writer);
    assert_eq!(bundle::finalize(&folder).unwrap().manifest.run_status, RunStatus::Crashed);
    let bundle = Bundle::open(folder.path()).unwrap();
    assert_eq!([Table::Scalars, Table::Events].map(|table| bundle.count(&table).unwrap()), [1, 1]);
}

#[test]
fn a_failed_write_stops_the_run() {
    let (_runs, folder, writer) = start();
    fs::create_dir(folder.path().join("scalars.in-flight.arrows")).unwrap();
    writer.scalar(Scalar::new(0, "a", 1.0, "K")).unwrap();
    let failure = writer.flush().unwrap_err();
    assert_eq!(writer.check().unwrap_err().to_string(), failure.to_string());
    assert!(writer.finish(RunStatus::Completed, None).is_err());
}

#[test]
fn bytes_and_times_share_a_column_with_nothing_else() {
    let (_runs, folder, writer) = start();
    let record = |value: Field| writer.record(DeviceRecord::new(0, "rig", "a").with("x", value));
    assert_eq!(record(b"ab".to_vec().into()).unwrap(), "rig:a:1");
    for other in [chrono::Utc::now().into(), "text".into(), 1.into()] {
        assert_eq!(record(other).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert_eq!(record(Field::Null).unwrap(), "rig:a:2");
    assert_eq!(
        texts(&batches(&finish(writer, &folder), &Table::Device("rig".into()), &Filter::new()), "x"),
        ["ab"]
    );
}

#[test]
fn a_channel_that_changes_its_unit_has_no_wide_form() {
    let (_runs, folder, writer) = start();
    ["K", "degC"].iter().for_each(|unit| writer.scalar(Scalar::new(0, "a", 1.0, unit)).unwrap());
    let error = finish(writer, &folder).read_wide(&Filter::new()).err().unwrap();
    assert!(error.message().contains("K and degC"), "{error}");
}

#[test]
fn a_bad_line_says_what_is_wrong_and_records_nothing() {
    let (_runs, folder, writer) = start();
    writer.write_line(r#"{"type": "camera", "name": "top"}"#, 0).unwrap();
    for (line, reason) in [
        (r#"[1]"#, "not a JSON object"),
        (r#"{"channel": "a", "value": 1} {"channel": "a", "value": 2}"#, "trailing characters"),
        (r#"{"channel": "a"}"#, "value is missing"),
        (r#"{"channel": "a", "value": "1,5"}"#, "not the text \"1,5\""),
        (r#"{"channel": "a", "value": 1, "value": 2}"#, "twice"),
        (r#"{"channel": "a", "value": 1, "units": "K"}"#, "no key \"units\""),
        (r#"{"channel": "a", "value": 9007199254740993}"#, "exactly"),
        (r#"{"channel": "a", "value": 123456789012345678901234567890}"#, "64-bit"),
        (r#"{"channel": "a", "value": 1, "t_mono_s": 1780000000.5}"#, "from the start of the run"),
        (r#"{"channel": "a", "value": 1, "t_mono_s": NaN}"#, "NaN"),
        (r#"{"channel": "a", "value": 1, "t_mono_ns": 0.5}"#, "t_mono_ns"),
        (r#"{"type": "evnt"}"#, "no type"),
        (r#"{"type": "event", "kind": "x", "severity": "fatal"}"#, "`warning`"),
        (r#"{"type": "record", "adapter": "../up", "device": "d", "fields": {}}"#, "cannot name a file"),
        (
            r#"{"type": "record", "adapter": "x.in-flight", "device": "d", "fields": {}}"#,
            "cannot name a file",
        ),
        (r#"{"type": "camera", "name": "TOP"}"#, "another name"),
        (r#"{"type": "frame", "camera": "side"}"#, "no camera side"),
        (r#"{"type": "snapshot", "path": "manifest.json", "text": "{}"}"#, "none of"),
        (r#"{"type": "snapshot", "path": "config.toml", "text": "a = "}"#, "not TOML"),
        (r#"{"type": "outcome", "run_status": "running"}"#, "cannot end"),
    ] {
        let error = writer.write_line(line, 0).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.message().contains(reason),
            "{line}: {error}"
        );
    }
    let bundle = finish(writer, &folder);
    assert_eq!(bundle.tables(), [Table::Events, Table::Status]);
    assert_eq!(bundle.count(&Table::Events).unwrap(), 0);
}

#[test]
fn an_edit_of_the_manifest_is_saved_at_once_or_refused_whole() {
    let (_runs, folder, writer) = start();
    let saved = || Bundle::open(folder.path()).unwrap().manifest().custom.get("note").cloned();
    writer.edit_manifest(|manifest| drop(manifest.custom.insert("note".into(), "kept".into()))).unwrap();
    assert_eq!(saved(), Some("kept".into()));
    let refusal = writer.edit_manifest(|manifest| {
        manifest.custom.clear();
        manifest.started_utc += std::time::Duration::from_secs(1);
    });
    assert_eq!(refusal.unwrap_err().kind(), ErrorKind::InvalidInput);
    finish(writer, &folder);
    assert_eq!(saved(), Some("kept".into()));
}
