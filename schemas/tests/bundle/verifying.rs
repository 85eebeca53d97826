//! Each fault is found, and named for what it is.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn changed_missing_and_extra_files_are_named() {
    let files = Memory::sample(COMPLETE).with("run.log", "").without("env/uv.lock").with("video/.notes", "x");
    assert_eq!(files.findings(), ["missing env/uv.lock", "changed run.log", "extra video/.notes"]);
}

#[test]
fn the_hash_list_is_read_as_leniently_as_capa_reads_it() {
    let files = Memory::sample(COMPLETE);
    let list = String::from_utf8(files.0["manifest.sha256"].clone()).unwrap();
    let lines =
        list.lines().rev().map(|line| format!(" {}\t*{}\r\n\r\n", line[..64].to_uppercase(), &line[66..]));
    let loose = format!("{}  run.log\n{}", "0".repeat(64), lines.collect::<String>());
    assert_eq!(files.clone().with("manifest.sha256", loose).findings(), [""; 0]);
    let escaping = format!("{list}{}  ../outside\n", "0".repeat(64));
    assert_eq!(files.clone().with("manifest.sha256", escaping).findings(), ["missing ../outside"]);
    assert_eq!(files.with("manifest.sha256", list + "oops\n").findings(), ["corrupt manifest.sha256"]);
}

#[test]
fn a_manifest_that_is_wrong_fails_under_a_sound_seal() {
    let set = |pointer: &str, value: Value| {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        let edit = |manifest: &mut Value| manifest.pointer_mut(parent).unwrap()[key] = value;
        Memory::sample(COMPLETE).edited(edit).resealed().findings()
    };
    for (pointer, value, finding) in [
        ("/bundle_schema_version", json!(3), "unsupported manifest.json"),
        ("/bundle_schema_version", json!(1), "unsupported manifest.json"),
        ("/bundle_schema_version", json!("2"), "corrupt manifest.json"),
        ("/operator", json!(["op1", null]), "corrupt manifest.json"),
        ("/run_status", json!({ "completed": null }), "corrupt manifest.json"),
        ("/operator/surprise", json!(1), "corrupt manifest.json"),
        ("/lockfile", json!({ "path": null }), "corrupt manifest.json"),
        ("/started_utc", json!("yesterday"), "corrupt manifest.json"),
        ("/run_status", json!("running"), "status-pair manifest.json"),
        ("/integrity/status", json!("partial"), "status-pair manifest.json"),
        ("/bundle_status", json!("finalized_unverified"), "not-sealed manifest.json"),
        ("/lockfile/sha256", json!("0".repeat(64)), "lockfile env/uv.lock"),
        ("/lockfile/path", json!("../uv.lock"), "unsafe-path manifest.json"),
        ("/cameras/0/output_path", json!("C:\\video.mkv"), "unsafe-path manifest.json"),
        ("/cameras/1/meta_path", json!("/etc/meta.json"), "unsafe-path manifest.json"),
        ("/cameras/0/frame_count", json!(899), "frame-count manifest.json"),
        ("/cameras/0/frames_path", json!(null), "frame-count manifest.json"),
        ("/cameras/1/started_mono_ns_offset", json!(0), "camera-offset video/flir_ir.csq.meta.json"),
        ("/data_shape/channel_samples", json!(null), "data-shape scalars.parquet"),
        ("/data_shape/device_records/0/layout", json!("block"), "data-shape device_records/alicat.parquet"),
    ] {
        assert_eq!(set(pointer, value), [finding], "{pointer}");
    }
}

#[test]
fn a_table_that_is_wrong_fails_under_a_sound_seal() {
    let files = || Memory::sample(COMPLETE);
    let frames = files().0["video/webcam0.frames.parquet"].clone();
    let in_last_page = |bytes: &mut Vec<u8>| bytes.iter_mut().rev().take(4096).for_each(|byte| *byte = 0);
    for (files, finding) in [
        (files().with("scalars.parquet", frames), "table-schema scalars.parquet"),
        (files().changed("scalars.parquet", |bytes| bytes.truncate(40_000)), "corrupt scalars.parquet"),
        (files().without("device_records/watlow.parquet"), "missing device_records/watlow.parquet"),
        (files().without("events.sqlite"), "not-found events.sqlite"),
        (files().changed("status.sqlite", in_last_page), "corrupt status.sqlite"),
        (files().with("config.toml", "= 1"), "snapshot config.toml"),
    ] {
        assert_eq!(files.resealed().findings(), [finding]);
    }
}

#[test]
fn a_wal_inside_the_seal_earns_a_warning() {
    let findings = Memory::sample(SEALED_WITH_WAL).findings();
    assert_eq!(findings, ["live-wal events.sqlite-wal", "live-wal status.sqlite-wal"]);
}

#[test]
fn the_frames_of_another_camera_are_found() {
    let files = Memory::sample(COMPLETE);
    let other = files.0["video/flir_ir.frames.parquet"].clone();
    let findings = files.with("video/webcam0.frames.parquet", other).resealed().findings();
    assert!(findings.contains(&"table-values video/webcam0.frames.parquet".into()), "{findings:?}");
}

#[test]
fn what_a_copy_gained_is_named() {
    let complete = || Memory::sample(COMPLETE);
    let replaced = |files: Memory, path: &str, old: &str, new: &str| {
        let text = String::from_utf8(files.0[path].clone()).unwrap();
        files.with(path, text.replace(old, new))
    };
    let from_windows = replaced(complete(), "method.toml", "\n", "\r\n").resealed();
    for (files, cause) in [
        (complete().with(".DS_Store", "x"), "Finder"),
        (complete().with("video/Thumbs.db", "x"), "Explorer"),
        (complete().with("desktop.ini", "x"), "Explorer"),
        (complete().with("device_records/._watlow.parquet", "x"), "macOS"),
        (complete().with(".DS_Store", "x").resealed().with(".DS_Store", "y"), "Finder"),
        (replaced(complete(), "manifest.json", "\n", "\r\n"), "LF became CRLF"),
        (replaced(complete(), "env/uv.lock", "\n", "\r\n"), "LF became CRLF"),
        (replaced(from_windows, "method.toml", "\r\n", "\n"), "CRLF became LF"),
    ] {
        let report = labarc_schemas::bundle::verify(files).unwrap();
        assert!(!report.is_ok() && report.findings.iter().all(|it| it.message.contains(cause)), "{report:?}");
    }
    let edited = replaced(complete(), "method.toml", "\n", " \r\n");
    let report = labarc_schemas::bundle::verify(edited).unwrap();
    assert_eq!(report.findings[0].message, "it has changed since the bundle was sealed");
}
