//! What finalizing does in each state, and what it refuses.

use std::fs;

use labarc_schemas::bundle::{self, BundleStatus, Finalized, RunStatus, State};
use labarc_schemas::{ErrorKind, Severity};
use serde_json::json;

use crate::support::*;

fn finalize(files: &Memory) -> (Finalized, Memory) {
    let (_runs, folder) = files.on_disk();
    (bundle::finalize(&folder).unwrap(), Memory::of(folder.path()))
}

#[test]
fn a_bundle_that_lacks_only_its_hashes_gains_only_those() {
    let leftovers =
        Memory::sample(UNHASHED).with("manifest.sha256.tmp", "0123").with("manifest.json.tmp", "{");
    assert!(finalize(&leftovers).1 == Memory::sample(UNHASHED).resealed());
}

#[test]
fn altered_data_is_never_sealed_again() {
    let altered = || Memory::sample(COMPLETE).changed("video/webcam0.mkv", |bytes| bytes[9] ^= 1);
    let failed = |manifest: &mut serde_json::Value| {
        manifest["bundle_status"] = json!("verification_failed");
        manifest["integrity"]["status"] = json!("mismatch");
    };
    for files in [
        altered(),
        altered().edited(|manifest| manifest["bundle_status"] = json!("open")),
        altered().edited(failed),
        altered().edited(failed).without("manifest.sha256"),
        altered().with("manifest.sha256", "not a list"),
        Memory::sample(COMPLETE).without("method.toml"),
    ] {
        let (outcome, after) = finalize(&files);
        assert!(outcome.was_sealed && !outcome.report.is_ok() && after == files, "{outcome:?}");
    }
}

#[test]
fn a_failure_to_hash_is_recorded_and_can_be_made_good() {
    let failed = Memory::sample(UNHASHED).edited(|manifest| {
        manifest["bundle_status"] = json!("verification_failed");
        manifest["integrity"]["status"] = json!("unknown");
    });
    assert_eq!(failed.clone().findings(), ["verification-failed manifest.json"]);
    let (outcome, after) = finalize(&failed);
    assert_eq!(outcome.manifest.bundle_status, BundleStatus::Sealed);
    assert_eq!(after.findings(), [""; 0]);
}

#[test]
fn a_file_that_changes_while_it_is_sealed_fails_the_verification() {
    let (_runs, folder) = Memory::sample(UNHASHED).on_disk();
    let (video, is_done) = (folder.path().join("video.mkv"), std::sync::atomic::AtomicBool::new(false));
    let mut file = fs::File::create(video).unwrap();
    let outcome = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(std::sync::atomic::Ordering::Relaxed) {
                std::io::Write::write_all(&mut file, b"x").unwrap();
            }
        });
        // The camera may get no turn between the two readings; then the attempt is made again.
        let outcome = std::iter::repeat_with(|| {
            let _ = fs::remove_file(folder.path().join("manifest.sha256"));
            bundle::finalize(&folder)
        });
        let outcome = outcome.take(100).find(|it| !it.as_ref().is_ok_and(|it| it.report.is_ok()));
        is_done.store(true, std::sync::atomic::Ordering::Relaxed);
        outcome.unwrap().unwrap()
    });
    assert_eq!(codes(&outcome.report), ["changed video.mkv"]);
    let saved = Memory::of(folder.path()).open().manifest().clone();
    assert_eq!(
        json!([saved.bundle_status, saved.integrity.status]),
        json!(["verification_failed", "mismatch"])
    );
    assert_eq!(State::of(folder.path(), &saved), State::Failed);
    assert!(bundle::finalize(&folder).unwrap().was_sealed);
}

#[test]
fn an_outcome_that_is_known_is_kept() {
    for (run, bundle) in
        [("crashed", "open"), ("aborted", "finalizing"), ("completed", "finalized_unverified")]
    {
        let known = json!({
            "run_status": run, "bundle_status": bundle, "ended_utc": "2026-06-04T16:00:00+02:00", "exit_reason": "why",
        });
        let files = Memory::sample(HALF_FINALIZED)
            .edited(|manifest| manifest.as_object_mut().unwrap().extend(known.as_object().unwrap().clone()));
        let manifest = finalize(&files).1.open().manifest().to_json();
        assert_eq!(
            json!(
                ["run_status", "bundle_status", "ended_utc", "exit_reason", "custom"]
                    .map(|key| &manifest[key])
            ),
            json!([run, "sealed", "2026-06-04T14:00:00Z", "why", {}])
        );
    }
}

#[test]
fn what_only_python_writes_survives_in_the_manifest() {
    let files = Memory::sample(HALF_FINALIZED).edited(|manifest| {
        manifest["queue_health"] = json!({ "q": { "lag_s_max": "@NaN@", "more": "@-Infinity@" } });
        manifest["sample"]["serial"] = json!("@123456789012345678901234567890@");
        manifest.as_object_mut().unwrap().remove("recording");
    });
    let text =
        String::from_utf8(files.0["manifest.json"].clone()).unwrap().replace("\"@", "").replace("@\"", "");
    let (outcome, after) = finalize(&files.with("manifest.json", text));
    assert!(outcome.manifest.queue_health["q"].lag_s_max.is_nan());
    let text = String::from_utf8_lossy(&after.0["manifest.json"]);
    for part in ["\"lag_s_max\": NaN", "\"more\": -Infinity", "\"serial\": 123456789012345678901234567890"] {
        assert!(text.contains(part), "{part} is not in {text}");
    }
}

#[test]
fn parquet_from_an_earlier_attempt_outlives_a_stream_that_has_lost_rows() {
    let (stream, parquet) = ("video/webcam0.frames.in-flight.arrows", "video/webcam0.frames.parquet");
    let whole = finalize(&Memory::sample(HALF_FINALIZED)).1.0[parquet].clone();
    let files =
        Memory::sample(HALF_FINALIZED).with(parquet, whole.clone()).changed(stream, |it| it.truncate(4000));
    let (outcome, after) = finalize(&files);
    assert_eq!((outcome.manifest.cameras[0].frame_count, &after.0[parquet]), (450, &whole));
    assert_eq!(after.0["damaged/video/webcam0.frames.arrows"], files.0[stream]);
}

#[test]
fn a_run_that_capa_is_still_recording_is_refused() {
    let files = Memory::sample(TORN);
    let (runs, folder) = files.on_disk();
    let mark = |pid: u32| {
        let marker = json!({ "pid": pid, "run_id": "other", "bundle_path": "C:\\runs\\run" });
        fs::write(runs.path().join(".runtime-active.json"), marker.to_string()).unwrap();
    };
    mark(std::process::id());
    assert_eq!(bundle::finalize(&folder).unwrap_err().kind(), ErrorKind::Locked);
    assert!(Memory::of(folder.path()) == files);
    mark(0x7fff_fff1);
    assert_eq!(bundle::finalize(&folder).unwrap().manifest.run_status, RunStatus::Crashed);
}

#[cfg(unix)]
#[test]
fn nothing_is_read_or_written_through_a_link() {
    let (runs, folder) = Memory::sample(TORN).on_disk();
    let outside = runs.path().join("outside");
    fs::write(&outside, "precious").unwrap();
    for name in ["scalars.parquet.tmp", "manifest.json.tmp", "events.sqlite.tmp", "notes.json"] {
        std::os::unix::fs::symlink(&outside, folder.path().join(name)).unwrap();
    }
    assert!(bundle::finalize(&folder).unwrap().report.is_ok());
    assert_eq!(fs::read(&outside).unwrap(), b"precious");
    let bundle = bundle::Bundle::open(folder.path()).unwrap();
    for path in ["notes.json", "../outside", outside.to_str().unwrap()] {
        assert_eq!(bundle.snapshot(path).unwrap_err().kind(), ErrorKind::NotFound);
    }
}

#[cfg(unix)]
#[test]
fn a_name_that_the_hash_list_cannot_hold_is_refused_before_any_stream_goes() {
    let (_runs, folder) = Memory::sample(TORN).with("two\nlines", "").on_disk();
    assert!(bundle::finalize(&folder).unwrap_err().message().contains("rename it"));
    assert!(folder.path().join("scalars.in-flight.arrows").exists());
}

#[test]
fn a_lost_hash_list_does_not_erase_what_the_manifest_says() {
    let files =
        Memory::sample(COMPLETE).edited(|manifest| manifest["cameras"][0]["frame_count"] = json!(901));
    let (outcome, _) = finalize(&files.without("manifest.sha256"));
    assert_eq!(codes(&outcome.report), ["frame-count manifest.json"]);
}

#[test]
fn a_preview_tells_of_tables_that_would_fail() {
    let preview = |files: Memory| {
        let (_runs, folder) = files.on_disk();
        let mut report = bundle::preview_finalize(&folder).unwrap().report;
        report.findings.retain(|finding| finding.severity == Severity::Error);
        codes(&report)
    };
    assert_eq!(preview(Memory::sample(TORN)), [""; 0]);
    assert_eq!(preview(Memory::sample(TORN).without("events.sqlite-wal")), ["corrupt events.sqlite"]);
}

#[test]
fn a_stream_that_has_lost_rows_gives_way_to_its_table() {
    let (table, stream) = (bundle::Table::Device("watlow".into()), "device_records/watlow.in-flight.arrows");
    let finished = finalize(&Memory::sample(HALF_FINALIZED)).1.0["device_records/watlow.parquet"].clone();
    let files =
        Memory::sample(HALF_FINALIZED).with("device_records/watlow.parquet", finished).with(stream, "");
    assert_eq!(files.open().count(&table).unwrap(), 120);
}

#[cfg(unix)]
#[test]
fn a_linked_stream_is_not_sealed_as_if_it_were_empty() {
    let (runs, folder) = Memory::sample(TORN).on_disk();
    let (stream, elsewhere) = (folder.path().join("scalars.in-flight.arrows"), runs.path().join("rows"));
    fs::rename(&stream, &elsewhere).and_then(|()| std::os::unix::fs::symlink(elsewhere, stream)).unwrap();
    assert!(bundle::finalize(&folder).unwrap_err().to_string().contains("symbolic link"));
}
