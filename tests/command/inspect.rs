//! `show`, `ls` and `cat`.

use serde_json::json;

use crate::support::{Folder, SCAN, assert_has, damaged_scan, labarc, replace};

#[test]
fn show_gives_an_overview_with_values_and_units() {
    let run = labarc(0, &["show", SCAN]);
    assert_has(&run.out, &["6 groups, 10 datasets, 1 link", "default  \"entry\"", "NXsample", "= 295.2 K"]);
    assert_eq!(run.err, "");
    let overview = labarc(0, &["show", SCAN, "--json"]).json();
    assert_eq!(overview["kind"], "hdf5");
    assert_eq!(overview["counts"], json!({"groups": 6, "datasets": 10, "datatypes": 0, "links": 1}));
    assert_eq!(overview["attrs"]["default"], json!({"shape": [], "type": "str", "value": "entry"}));
}

#[test]
fn show_cuts_a_large_tree() {
    let run = labarc(0, &["show", "groups_newest.h5"]);
    assert!(run.out.lines().count() < 130);
    assert_has(&run.out, &[" more\n"]);
    assert_has(&run.err, &["ls -r"]);
}

#[test]
fn show_describes_storage() {
    let text = labarc(0, &["show", SCAN, "/entry/frames"]).out;
    assert_has(&text, &["u16, little-endian", "(unlimited, 48, 64)", "deflate, level 4", "ratio", "Values"]);
    let mut dataset = labarc(0, &["show", SCAN, "/entry/frames", "--json"]).json();
    assert!(dataset["stored_bytes"].take().is_u64());
    let expected = json!({
        "path": "/entry/frames", "kind": "dataset", "shape": [4, 48, 64], "type": "u16",
        "max_shape": [null, 48, 64], "layout": "chunked", "chunk_shape": [1, 48, 64],
        "filters": [
            {"id": 2, "name": "shuffle", "parameters": [2]},
            {"id": 1, "name": "deflate", "parameters": [4]},
        ],
        "stored_bytes": null, "stored_chunks": 4, "fill_value": 0,
        "attrs": {"units": {"shape": [], "type": "str", "value": "counts"}},
    });
    assert_eq!(dataset, expected);
}

#[test]
fn show_describes_types() {
    for (file, object, part) in [
        ("composites_newest.h5", "/enums/u16_be", "a_longer_name = 100"),
        ("composites_newest.h5", "/compounds/nested", "  y: f32, big-endian"),
        ("strings_newest.h5", "/space_padded_utf-8", "str of 6 bytes, UTF-8, padded with spaces"),
        ("committed_types_newest.h5", "/record", "id: u16"),
        (SCAN, "/entry/data@signal", "str of any length"),
    ] {
        assert_has(&labarc(0, &["show", file, object]).out, &[part]);
    }
}

#[test]
fn ls_lists_one_level_unless_recursive() {
    assert_eq!(labarc(0, &["ls", SCAN]).out, "/entry/\n");
    assert_eq!(labarc(0, &["ls", SCAN, "-r"]).out.lines().count(), 17);
    assert_eq!(
        labarc(0, &["ls", "links.h5", "group"]).out,
        "/group/data      (4,)  i32\n/group/hard_cycle/\n/group/relative  -> data\n"
    );
}

#[test]
fn ls_has_the_keys_of_the_digest() {
    let mut expected = labarc(0, &["digest", "links.h5"]).json_lines().split_off(1);
    for line in &mut expected {
        line.as_object_mut().unwrap().retain(|key, _| key != "attrs" && key != "blake3");
    }
    assert_eq!(labarc(0, &["ls", "links.h5", "-r", "--json"]).json_lines(), expected);
}

#[test]
fn listings_go_on_past_damage() {
    let folder = Folder::new();
    let file = damaged_scan(&folder);
    for run in [labarc(1, &["ls", "-r", &file]), labarc(1, &["show", &file])] {
        assert_has(&run.out, &["counts", "title"]);
        assert_has(&run.err, &["error: /entry/sample: ", "checksum", "at byte"]);
    }
}

#[test]
fn cat_aligns_numbers_on_the_point() {
    let run = labarc(0, &["cat", "composites_newest.h5", "/enums/bool"]);
    assert_eq!(run.out, "[ true false  true]\n");
    let run = labarc(0, &["cat", SCAN, "/entry/data/two_theta", "--slice", "-3:"]);
    assert_eq!(run.out, "[59.9  59.95 60.0 ]\n");
}

#[test]
fn cat_shows_corners_unless_asked_for_all() {
    let corners = labarc(0, &["cat", SCAN, "/entry/frames", "--slice", "-1"]);
    let expected = "\
[[3 0 1 ... 0 2 3]
 [1 2 3 ... 0 0 1]
 [3 0 4 ... 6 1 2]
 ...
 [2 1 4 ... 2 2 3]
 [2 1 1 ... 2 2 3]
 [3 4 0 ... 4 0 1]]
";
    assert_eq!(corners.out, expected);
    assert_has(&corners.err, &["(48, 64)", "--all"]);
    let all = labarc(0, &["cat", SCAN, "/entry/frames", "--all"]).out;
    assert_eq!(all.split(['[', ']', ' ', '\n']).filter(|word| !word.is_empty()).count(), 4 * 48 * 64);
}

#[test]
fn cat_shows_compounds_and_groups_as_tables() {
    assert_eq!(
        labarc(0, &["cat", SCAN, "/entry/peaks", "--slice", ":1"]).out,
        "   reflection  two_theta  width  height\n0  \"111\"           28.44   0.21    9400\n"
    );
    assert_has(&labarc(0, &["cat", SCAN, "/entry/data"]).out, &["two_theta [degree]", "\n...\n798 "]);
}

#[test]
fn cat_takes_any_dataspace_and_attributes() {
    for (file, object, text, json) in [
        ("dataspaces_newest.h5", "/null", "null\n", json!(null)),
        ("dataspaces_newest.h5", "/empty_middle_axis", "[]\n", json!([])),
        (SCAN, "/entry/sample/temperature", "295.2\n", json!(295.2)),
        (SCAN, "/entry/frames@units", "counts\n", json!("counts")),
        (SCAN, "@default", "entry\n", json!("entry")),
    ] {
        assert_eq!(labarc(0, &["cat", file, object]).out, text);
        assert_eq!(labarc(0, &["cat", file, object, "--json"]).json(), json);
    }
}

#[test]
fn an_object_wins_over_an_attribute_of_the_same_spelling() {
    let folder = Folder::new();
    let renamed = folder.copy("names_oldest.h5", "at.h5", replace("marked_as", "group@a\0"));
    for (file, kind) in [("names_oldest.h5", "attribute"), (&renamed, "dataset")] {
        assert_eq!(labarc(0, &["ls", file, "/group@a", "--json"]).json()["kind"], kind);
    }
}

#[test]
fn cat_names_references_by_their_targets() {
    assert_has(&labarc(0, &["cat", "references_new_newest.h5", "/regions"]).out, &["\"/grid[1:4,2:6]\""]);
    assert_has(&labarc(0, &["cat", "references_new_newest.h5", "/attributes"]).out, &["\"/grid@units\""]);
}
