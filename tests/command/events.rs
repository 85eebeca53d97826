//! `labarc events`, and `show`, `cat` and `verify` on neutron files.

use std::fs;

use crate::support::{Folder, SCAN, assert_has, labarc};

const COMBINED: &str = "../../samples/events/rustpix_combined.h5";
const FULL: &str = "../../samples/events/spec_full.h5";
const HITS: &str = "../../samples/events/rustpix_hits.h5";

#[test]
fn show_and_cat_know_the_format() {
    let parts =
        ["7,188 events, layout B", "46375 to 16664200 ns", "flight path 25 m, offset 1500 ns", "██", "1 hot"];
    assert_has(&labarc(0, &["show", COMBINED]).out, &parts);
    let shown = labarc(0, &["show", FULL, "--json"]).json();
    assert_eq!((&shown["kind"], &shown["events"][1]["count"]), (&"neutron-events".into(), &1500.into()));
    assert_eq!(shown["histogram"]["shape"].to_string(), "[3,20,12,16]");
    let first =
        labarc(0, &["cat", COMBINED, "/entry/neutrons", "--slice", ":1", "--columns", "x,tof", "--json"]);
    assert_eq!(first.out, "[{\"x\":167,\"tof\":304700}]\n");
    assert_has(
        &labarc(2, &["cat", FULL, "/entry/hits", "--columns", "z"]).err,
        &["no column \"z\", only x, y"],
    );
}

#[test]
fn doubts_are_refused_with_the_option_that_settles_them() {
    let folder = Folder::new();
    let out = folder.path("out.h5");
    for (arguments, advice) in [
        (&["histogram", SCAN][..], "no neutron events"),
        (&["histogram", COMBINED, HITS], "--flight-path"),
        (&["histogram", HITS, "--group", "neutrons"], "only /entry/hits"),
        (&["histogram", HITS, "--rot-angle", "0", "1"], "2 angles, for 1 input"),
        (&["histogram", HITS, "--tof-range", "5:5"], "the smaller first"),
        (&["histogram", HITS, "--bins", "0"], "not 0"),
        (&["histogram", HITS, "--flight-path", "-3"], "cannot be -3 m"),
        (&["histogram", "../../samples/events/spec_empty_events.h5"], "--tof-range"),
        (&["sum", FULL, COMBINED], "1 bins of rotation angle, against 3"),
        (&["sum", HITS], "has no histogram"),
        (&["convert", COMBINED], "--allow-loss"),
    ] {
        assert_has(&labarc(2, &[&["events"], arguments, &["-o", &out]].concat()).err, &[advice]);
        assert_eq!(folder.names(), [""; 0]);
    }
    fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/samples/events/spec_full.h5"), &out).unwrap();
    assert_has(&labarc(2, &["events", "histogram", HITS, "-o", &out]).err, &["--force"]);
    assert_has(&labarc(2, &["events", "histogram", &out, "-o", &out, "--force"]).err, &["is the input"]);
}

#[test]
fn import_takes_units_from_names_and_refuses_what_does_not_fit() {
    let folder = Folder::new();
    let (table, out) = (folder.path("hits.csv"), folder.path("out.h5"));
    let import = |code, text: &str, options: &[&str]| {
        fs::write(&table, text).unwrap();
        labarc(code, &[&["events", "import", &table, "-o", &out, "--append"], options].concat()).err
    };
    import(0, "X;Y;TOF [µs];timestamp_ms;tot (ns)\n1;2;1,025;3;50\n", &["--decimal", ","]);
    import(0, "x,y,T_µs,timestamp,tot,note\n3,4,2,5,6,ok\n", &["--rename", "T_µs=tof", "--drop", "note"]);
    assert_has(&import(2, "x,y,tof,timestamp,tot\n1,1,1,1,1\n1,70000,1,1,1\n", &[]), &["y: event", "70000"]);
    assert_has(&import(2, "x,y,tof,timestamp,tot\n1,1,1.5,1,1\n", &[]), &["1.5", "nanoseconds"]);
    assert_has(&import(2, "x [mm],y,tof,timestamp,tot\n1,1,1,1,1\n", &[]), &["not pixels"]);
    assert_has(&import(2, "x,y,time,timestamp\n1,1,1,1\n", &[]), &["--rename OLD=tof"]);
    let rows = labarc(0, &["cat", &out, "/entry/hits", "--json"]).out;
    let expected = r#"[{"x":1,"y":2,"tof":1025,"timestamp":3000000,"tot":2},{"x":3,"y":4,"tof":2000,"timestamp":5,"tot":6}]"#;
    assert_eq!(rows.trim_end(), expected);
}
