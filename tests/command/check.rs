//! `digest`, `diff` and `verify`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{FIXTURES, Folder, SCAN, assert_has, damaged_scan, labarc, replace};

#[test]
fn digest_prints_the_committed_lines() {
    let committed = fs::read_to_string(format!("{FIXTURES}/names_newest.digest.jsonl")).unwrap();
    let expected: Vec<Value> = committed.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(labarc(0, &["digest", "names_newest.h5"]).json_lines(), expected);
}

#[test]
fn an_incomplete_digest_goes_on_and_exits_with_1() {
    let run = labarc(1, &["digest", "unknown_filter.h5"]);
    assert_eq!(run.json_lines().len(), 3);
    assert_has(&run.err, &["/unknown: ", "40000"]);
}

#[test]
fn diff_ignores_how_values_are_stored() {
    assert_eq!(labarc(0, &["diff", "composites_oldest.h5", "composites_newest.h5"]).out, "");
}

#[test]
fn diff_names_the_first_element_and_takes_tolerances() {
    let folder = Folder::new();
    let file = folder.copy(SCAN, "moved.h5", replace(20.05_f64.to_le_bytes(), 20.06_f64.to_le_bytes()));
    assert_eq!(
        labarc(1, &["diff", SCAN, &file]).out,
        "/entry/data/two_theta: 1 element differs, at [1]: 20.05 vs 20.06\n"
    );
    let expected = json!({
        "object": "/entry/data/two_theta", "what": "values",
        "left": "20.05", "right": "20.06", "index": [1], "count": 1,
    });
    assert_eq!(labarc(1, &["diff", SCAN, &file, "--json"]).json(), expected);
    labarc(0, &["diff", SCAN, &file, "--tolerance", "0.02"]);
    labarc(1, &["diff", SCAN, &file, "--tolerance", "0.001"]);
    labarc(0, &["diff", SCAN, &file, "--relative-tolerance", "0.001"]);
    labarc(2, &["diff", SCAN, &file, "--tolerance", "-1"]);
}

#[test]
fn diff_names_what_only_one_file_has() {
    assert_has(&labarc(1, &["diff", "links.h5", SCAN]).out, &["/group: group only in links.h5\n"]);
}

#[test]
fn verify_passes_a_file_with_only_warnings() {
    assert_eq!(
        labarc(0, &["verify", "--json", "links_target.h5", "floats.h5"]).out.lines().last(),
        Some(r#"{"path":"floats.h5","kind":"hdf5","ok":true,"findings":[]}"#)
    );
    let mut report = labarc(0, &["verify", "--json", "left_open.h5"]).json();
    assert!(report["findings"][0]["message"].take().is_string());
    let finding = json!({"severity": "warning", "code": "left-open", "object": "/", "message": null});
    assert_eq!(report, json!({"path": "left_open.h5", "kind": "hdf5", "ok": true, "findings": [finding]}));
}

#[test]
fn verify_finds_damage_even_if_the_file_does_not_open() {
    let folder = Folder::new();
    let stub = folder.copy(SCAN, "stub.h5", |bytes| bytes.truncate(20));
    for (file, object) in [(damaged_scan(&folder), "/entry/sample"), (stub, "/")] {
        let report = labarc(1, &["verify", "--json", &file]).json();
        assert_eq!((&report["kind"], &report["ok"]), (&json!("hdf5"), &json!(false)));
        assert_eq!(report["findings"][0]["object"], object);
        assert_has(&labarc(1, &["verify", &file]).out, &["failed, 1 error"]);
    }
}

#[test]
fn verify_goes_on_past_what_it_cannot_check() {
    let run = labarc(2, &["verify", "--json", "absent.h5", "links.digest.jsonl", "floats.h5"]);
    let kinds: Vec<_> = run.json_lines().iter().map(|report| report["kind"].clone()).collect();
    assert_eq!(kinds, [json!(null), json!(null), json!("hdf5")]);
    assert_has(&run.err, &["error: absent.h5: ", "not an HDF5 file"]);
}
