//! What people see of run bundles. `conformance/` holds the values against other programs.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Folder, SCAN, assert_has, command, labarc};

const RUNS: &str = "../../samples/bundles";
const COMPLETE: &str = "../../samples/bundles/2026-06-01_091500_PMMA-001";
const TORN: &str = "../../samples/bundles/2026-06-03_113000_PMMA-003";

fn record(code: i32, arguments: &[&str], input: &[u8]) -> String {
    let mut command = command(&[&["bundle", "record"], arguments].concat());
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn show_tells_who_ran_what_and_what_went_wrong() {
    let parts =
        ["Zoë Operator", "material: PMMA", "after 0:01:00", "29.6 to 594.5  degC", "13 errors, 12 warnings"];
    assert_has(&labarc(0, &["show", COMPLETE]).out, &parts);
    let crashed = labarc(0, &["show", TORN]);
    assert_has(&crashed.out, &["open, and needs recovery", "3,072 rows"]);
    assert_has(&crashed.err, &["11011 bytes", "labarc bundle finalize"]);
    let all = labarc(0, &["show", TORN, "--json"]).json();
    assert_eq!(
        json!([all["kind"], all["state"], all["channels"][0]["rows"]]),
        json!(["run-bundle", "needs_recovery", 690])
    );
    assert_eq!(labarc(0, &["show", COMPLETE, "flir_ir", "--json"]).json()["columns"][0]["name"], "frame_idx");
}

#[test]
fn ls_and_cat_reach_every_part() {
    let listed = labarc(0, &["ls", COMPLETE, "device_records", "--json"]).json_lines();
    assert_eq!(json!([listed.len(), listed[0]["table"], listed[0]["rows"]]), json!([5, "alicat", 240]));
    let first = labarc(0, &["cat", COMPLETE, "webcam0"]);
    assert_eq!((first.out.lines().count(), first.err.contains("--all")), (51, true));
    assert_eq!(
        labarc(0, &["cat", COMPLETE, "video/webcam0.frames.parquet", "--all"]).out.lines().count(),
        901
    );
    assert_eq!(labarc(0, &["cat", COMPLETE, "config.toml", "--json"]).json()["hardware"]["name"], "sim_rig");
    assert_has(&labarc(0, &["cat", COMPLETE, "log"]).out, &["engine.run.end"]);
}

#[test]
fn mistakes_are_explained() {
    for (arguments, part) in [
        (&["cat", COMPLETE, "scalrs"][..], "did you mean scalars?"),
        (&["cat", COMPLETE, "scalars", "--channel", "heater.PV"], "did you mean heater.pv?"),
        (&["cat", COMPLETE, "events", "--wide"], "only for scalars"),
        (&["cat", COMPLETE, "scalars", "--slice", "0:5"], "--from and --to"),
        (&["cat", COMPLETE, "scalars", "--from", "5", "--to", "1"], "later than"),
        (&["cat", SCAN, "/entry/data", "--from", "1"], "run bundle"),
        (&["show", RUNS], "labarc bundle ls"),
        (&["verify", RUNS], "not a run bundle"),
        (&["bundle", "finalize", SCAN], "is a folder"),
        (&["bundle", "query", COMPLETE, "DELETE FROM events"], "read-only"),
        (&["bundle", "query", COMPLETE, "SELECT 1; DROP TABLE events"], "one SQL statement"),
        (&["bundle", "query", COMPLETE, "SELECT nothing_such FROM events"], "nothing_such"),
        (&["bundle", "ls", RUNS, "--since", "06/01/2026"], "2026-06-01"),
    ] {
        assert_has(&labarc(2, arguments).err, &[part]);
    }
}

#[test]
fn the_catalog_filters_and_points_out_what_needs_recovery() {
    let samples = |filter: &[&str]| {
        let lines = labarc(0, &[&["bundle", "ls", "../../samples", "--json"], filter].concat()).json_lines();
        Vec::from_iter(lines.iter().map(|line| line["sample"].as_str().unwrap().to_owned()))
    };
    assert_eq!(samples(&["--status", "needs_recovery"]), ["POM-005", "POM-004", "PMMA-003"]);
    assert_eq!(samples(&["--status", "aborted", "--status", "crashed"]), ["PE-006", "PS 002/b"]);
    assert_eq!(samples(&["--sample", "pmma", "--operator", "zoë operator"]), ["PMMA-001"]);
    assert_eq!(samples(&["--since", "2026-06-02", "--until", "2026-06-03"]), ["PMMA-003", "PS 002/b"]);

    let folder = Folder::new();
    record(0, &[&folder.path("good")], b"");
    record(0, &[&folder.path("deep/bad")], b"");
    fs::write(folder.path("deep/bad/manifest.json"), "{").unwrap();
    let run = labarc(1, &["bundle", "ls", &folder.path("")]);
    assert_has(&run.out, &["good"]);
    assert_has(&run.err, &["bad: manifest.json: not JSON"]);
}

#[test]
fn a_bad_line_costs_only_itself_and_a_seal_is_guarded() {
    let folder = Folder::new();
    let run = folder.path("run");
    let input = b"\xef\xbb\xbf{\"channel\":\"a\",\"value\":1}\r\n\n\x1b[2Joops\n\xb0C\n{\"channel\":\"a\",\"value\":2}";
    assert_has(&record(1, &[&run], input), &["line 3: not a JSON object", "line 4: the text is not UTF-8"]);
    assert_eq!(labarc(0, &["cat", &run, "scalars", "--json"]).json()[1]["value"], 2.0);
    let log = labarc(0, &["cat", &run, "log", "--json"]).json();
    assert_eq!(json!([log[0]["text"], log[1]["bytes"]]), json!(["\u{1b}[2Joops", "\\xb0C\\n"]));
    assert_has(&record(2, &[&run], b""), &["exists already"]);

    assert_has(
        &labarc(2, &["export", &run, "scalars", "-o", &folder.path("run/a.csv")]).err,
        &["break the seal"],
    );
    labarc(0, &["bundle", "finalize", &run]);
    fs::write(folder.path("run/run.log"), "").unwrap();
    assert_has(&labarc(1, &["bundle", "finalize", &run]).out, &["run.log: it has changed"]);
    assert_eq!(labarc(1, &["verify", "--json", &run]).json()["kind"], "run-bundle");
}

#[test]
fn a_bad_document_stops_a_recording_before_it_starts() {
    let folder = Folder::new();
    fs::write(folder.path("config.toml"), "a = 1\nb =").unwrap();
    assert_has(&record(2, &[&folder.path("run"), "--config", &folder.path("config.toml")], b""), &["line 2"]);
    assert_eq!(folder.names(), ["config.toml"]);
}

#[test]
fn a_folder_of_runs_is_told_from_any_other_folder() {
    assert_has(&labarc(2, &["show", "../../samples/bundles"]).err, &["a folder of them", "labarc bundle ls"]);
    assert_has(&labarc(2, &["verify", "."]).err, &["a folder, but not a run bundle"]);
}
