//! Every sample gives its `expected.json`, as found and after recovery.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use labarc_schemas::bundle::{self, Bundle, Filter, Table, Video};
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn every_sample_holds_what_is_expected() {
    let all: BTreeMap<String, Value> =
        serde_json::from_slice(&fs::read(format!("{SAMPLES}/expected.json")).unwrap()).unwrap();
    assert_eq!(all.len(), 6);
    for (name, expected) in all {
        let (found, sample) = (&expected["as_found"], Memory::sample(&name));
        let contents = expected.get("contents").unwrap_or(&expected["after_recovery"]);
        let (_runs, folder) = sample.on_disk();
        let before = Bundle::open(folder.path()).unwrap();
        assert_statuses(&before, found);
        assert_data(&before, contents);
        let report = bundle::verify(folder.clone()).unwrap();
        assert_eq!(report.is_ok(), found["verify"] == "ok", "{name}");
        assert_eq!(
            report.findings.iter().any(|it| it.code == "not-sealed"),
            found["verify"] == "no_hash_file"
        );

        let salvaged = bundle::preview_finalize(&folder).unwrap().salvaged;
        let streams = salvaged.iter().filter(|it| it.path.ends_with(".arrows"));
        let streams = streams.map(|it| (&it.path, json!([it.rows, it.undecoded_bytes])));
        let wanted = found["in_flight"].as_object().into_iter().flatten();
        let wanted = wanted.map(|(path, it)| (path, json!([it["rows"], it["torn_bytes"]])));
        assert_eq!(BTreeMap::from_iter(streams), BTreeMap::from_iter(wanted));
        assert!(Memory::of(folder.path()) == sample, "reading changed {name}");

        let began = chrono::Utc::now();
        let outcome = bundle::finalize(&folder).unwrap();
        assert!(outcome.report.is_ok(), "{name}: {:?}", outcome.report);
        assert_eq!(outcome.was_sealed, found["verify"] == "ok");
        let after = Bundle::open(folder.path()).unwrap();
        assert_statuses(&after, contents);
        assert_data(&after, contents);
        assert_description(&after, contents);
        match contents["ended_utc"].as_str().unwrap().parse() {
            Ok(time) => assert_eq!(after.manifest().ended_utc, Some(time)),
            Err(_) => assert!((began..chrono::Utc::now()).contains(&after.manifest().ended_utc.unwrap())),
        }
    }
}

#[track_caller]
fn assert_statuses(bundle: &Bundle, expected: &Value) {
    let manifest = bundle.manifest();
    assert_eq!(
        json!([manifest.run_status, manifest.bundle_status, manifest.integrity.status]),
        json!([expected["run_status"], expected["bundle_status"], expected["integrity_status"]])
    );
}

fn assert_description(bundle: &Bundle, expected: &Value) {
    let manifest = bundle.manifest();
    assert_eq!(json!(manifest.exit_reason), expected["exit_reason"]);
    assert_eq!(json!(manifest.custom), expected["custom"]);
    let layouts = manifest.data_shape.device_records.iter().map(|it| (&it.adapter, it.layout));
    assert_eq!(json!(BTreeMap::from_iter(layouts)), expected["device_layouts"]);
    let cameras = manifest.cameras.iter().map(|it| {
        let facts = json!({
            "frame_count": it.frame_count, "started_mono_ns_offset": it.started_mono_ns_offset, "meta_path": it.meta_path,
        });
        (&it.name, facts)
    });
    assert_eq!(json!(BTreeMap::from_iter(cameras)), expected["cameras"]);
    assert!(bundle.files().all(|(path, _)| !path.contains(".in-flight.") && !path.ends_with(".tmp")));
}

fn assert_data(bundle: &Bundle, expected: &Value) {
    let (mut rows, mut record_ids) = (BTreeMap::new(), BTreeSet::new());
    for table in bundle.tables().into_iter().filter(|table| !matches!(table, Table::Events | Table::Status)) {
        let all = batches(bundle, &table, &Filter::new());
        let times = Vec::from_iter(texts(&all, "t_mono_ns").iter().map(|time| time.parse::<i64>().unwrap()));
        assert!(times.is_sorted());
        assert_eq!(bundle.count(&table).unwrap(), times.len() as u64);
        rows.extend((!times.is_empty()).then(|| (table.path(), times.len())));
        if matches!(table, Table::Device(_)) {
            record_ids.extend(texts(&all, "record_id"));
        }
    }
    assert_eq!(json!(rows), expected["rows"]);

    let (events, mut severities) = (bundle.events().unwrap(), BTreeMap::<_, u32>::new());
    events.iter().for_each(|event| *severities.entry(event.severity.code()).or_default() += 1);
    assert_eq!(
        json!([events.len(), severities]),
        json!([expected["events"], expected["events_by_severity"]])
    );
    assert_eq!(bundle.status().unwrap().len(), expected["status_rows"]);

    let channels = bundle.channels(&Filter::new()).unwrap();
    assert_eq!(channels.len(), expected["channels"].as_object().map_or(0, |all| all.len()));
    for channel in channels {
        let wanted = &expected["channels"][&channel.name];
        assert_eq!(
            json!([channel.rows, channel.nan_rows, channel.first_t_mono_ns, channel.last_t_mono_ns]),
            json!([wanted["rows"], wanted["nan"], wanted["first_t_mono_ns"], wanted["last_t_mono_ns"]])
        );
        let values =
            texts(&batches(bundle, &Table::Scalars, &Filter::new().channels([&channel.name])), "value");
        let sum: f64 =
            values.iter().map(|value| value.parse::<f64>().unwrap()).filter(|it| !it.is_nan()).sum();
        assert!((sum - wanted["sum"].as_f64().unwrap()).abs() < 1e-6, "{}: {sum}", channel.name);
    }
    let sources = texts(&batches(bundle, &Table::Scalars, &Filter::new()), "source_record_id");
    let dangling = sources.iter().filter(|id| !record_ids.contains(*id)).count() as u64;
    assert_eq!(dangling, expected["scalars_with_dangling_source_record_id"].as_u64().unwrap_or(0));
}

#[test]
fn documents_and_videos_are_found() {
    let bundle = Memory::sample(COMPLETE).changed("run.log", |log| log.extend(b"{\"event\": \"to")).open();
    let manifest = bundle.manifest();
    let profile = bundle.snapshot(&manifest.domain_profile.as_ref().unwrap().path()).unwrap();
    assert_eq!(profile["specimen"]["initial_mass_g"], 5.0);
    assert_eq!(bundle.snapshot(manifest.cameras[1].meta_path.as_ref().unwrap()).unwrap()["width"], 384);
    let log = bundle.log().unwrap();
    assert_eq!((&log[1]["event"], &log[2]), (&json!("engine.run.end"), &json!("{\"event\": \"to")));
    assert_eq!(bundle.video(&manifest.cameras[0]), Video::Inside("video/webcam0.mkv".into()));
    assert!(
        matches!(bundle.video(&manifest.cameras[2]), Video::External(path) if path.starts_with("/data/"))
    );

    let from_windows = Memory::sample("2026-06-02_100000_PS-002-b").open();
    assert!(from_windows.snapshot("equipment.toml").unwrap()["devices"].is_array());
    assert_eq!(from_windows.video(&from_windows.manifest().cameras[0]), Video::Absent);
}

#[test]
fn a_range_of_time_has_its_bounds_in_streams_and_in_parquet() {
    for name in [COMPLETE, TORN] {
        let bundle = Memory::sample(name).open();
        let times = |filter: Filter| {
            let all = texts(&batches(&bundle, &Table::Scalars, &filter), "t_mono_ns");
            Vec::from_iter(all.iter().map(|time| time.parse::<i64>().unwrap()))
        };
        let all = times(Filter::new());
        let (from, to) = (all[500], all[2000]);
        let within =
            |holds: &dyn Fn(i64) -> bool| Vec::from_iter(all.iter().copied().filter(|&time| holds(time)));
        assert_eq!(times(Filter::new().times(from..to)), within(&|time| from <= time && time < to));
        assert_eq!(times(Filter::new().times(..=all[0])), within(&|time| time == all[0]));
        assert_eq!(times(Filter::new().times(all[all.len() - 1]..)).last(), all.last());
    }
}

/// What an earlier labarc wrote must stay readable.
#[test]
fn a_bundle_that_labarc_wrote_opens_and_verifies() {
    let written = Memory::of(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/written/run-bundle").as_ref());
    assert_eq!(written.clone().findings(), [""; 0]);
    let bundle = written.open();
    let counts =
        Vec::from_iter(bundle.tables().iter().map(|it| format!("{it} {}", bundle.count(it).unwrap())));
    assert_eq!(
        counts,
        ["scalars 20", "events 1", "status 1", "device_records/watlow 20", "video/top.frames 20"]
    );
    assert_eq!(bundle.channels(&Filter::new()).unwrap()[0].range, Some((20.0, 67.5)));
}
