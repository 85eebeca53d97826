//! `repack`, `copy`, `rm` and `attr`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Folder, SCAN, assert_has, labarc};

fn scan(folder: &Folder) -> String {
    folder.copy(SCAN, "scan.h5", |_| {})
}

fn values(file: &str, object: &str) -> Value {
    labarc(0, &["cat", file, object, "--json"]).json()
}

fn show(file: &str, object: &str) -> Value {
    labarc(0, &["show", file, object, "--json"]).json()
}

#[test]
fn repack_changes_only_the_storage() {
    let folder = Folder::new();
    let file = scan(&folder);
    let chunk = "--chunk=/entry/data/counts=100";
    let report =
        labarc(0, &["repack", &file, &file, "--force", "--compression=zstd:3", chunk, "--json"]).json();
    assert_eq!(report["size_after"], fs::metadata(&file).unwrap().len());
    assert_eq!(labarc(0, &["digest", &file]).out, labarc(0, &["digest", SCAN]).out);
    let counts = show(&file, "/entry/data/counts");
    assert_eq!((&counts["chunk_shape"], &counts["filters"][1]["id"]), (&json!([100]), &json!(32015)));
    assert_eq!(folder.names(), ["scan.h5"]);
}

#[test]
fn a_loss_has_to_be_allowed() {
    let folder = Folder::new();
    let file = folder.path("out.h5");
    let copy = ["copy", "references_old_newest.h5", "/objects", &file];
    assert_has(&labarc(2, &copy).err, &["error: /objects", "--allow-loss"]);
    assert!(folder.names().is_empty());
    assert_has(&labarc(0, &[&copy[..], &["--allow-loss"]].concat()).err, &["warning: /objects"]);
    labarc(0, &["verify", &file]);
}

#[test]
fn copy_creates_adds_and_replaces() {
    let folder = Folder::new();
    let file = folder.path("out.h5");
    labarc(0, &["copy", SCAN, "/entry/data", &file]);
    labarc(0, &["copy", SCAN, "/entry/peaks", &file, "/a/b"]);
    assert_eq!(values(&file, "/a/b"), values(SCAN, "/entry/peaks"));
    labarc(0, &["copy", &file, "/entry/data/counts", &file, "/entry", "--force"]);
    assert_eq!(values(&file, "/entry"), values(SCAN, "/entry/data/counts"));
}

#[test]
fn rm_removes_links_and_attributes() {
    let folder = Folder::new();
    let file = scan(&folder);
    // The second is a link that the first leaves dangling.
    for object in ["/entry/instrument", "/entry/frames", "/entry/data@signal"] {
        labarc(0, &["rm", &file, object]);
        labarc(2, &["rm", &file, object]);
    }
    assert_eq!(values(&file, "/entry/data"), values(SCAN, "/entry/data"));
}

#[test]
fn attr_stores_the_type_that_is_asked_for() {
    let folder = Folder::new();
    let file = scan(&folder);
    for (arguments, kind, value) in [
        (&["007"][..], "str", json!("007")),
        (&["a", "é"], "str", json!(["a", "é"])),
        (&["-128", "--type", "i8"], "i8", json!(-128)),
        (&["--type", "u64", "18446744073709551615"], "u64", json!(u64::MAX)),
        (&["--type", "f32", "-0.1", "-1e-3", "-.5", "-inf"], "f32", json!([-0.1, -0.001, -0.5, "-Infinity"])),
        (&["True", "--type", "bool"], "enum<i8>", json!(true)),
    ] {
        labarc(0, &[&["attr", &file, "/entry", "note"], arguments].concat());
        let shown = show(&file, "/entry@note");
        assert_eq!((&shown["type"], &shown["value"]), (&json!(kind), &value));
    }
    labarc(0, &["attr", &file, "/entry", "note", "--delete"]);
    assert_eq!(labarc(0, &["digest", &file]).out, labarc(0, &["digest", SCAN]).out);
}

#[test]
fn a_refusal_changes_no_byte() {
    let folder = Folder::new();
    let file = scan(&folder);
    let before = fs::read(&file).unwrap();
    for (line, cause) in [
        ("repack FILE FILE", "--force"),
        ("repack FILE FILE --force --compression gzip:10", "gzip:9"),
        ("repack FILE FILE --force --chunk /entry/paeks=2", "did you mean /entry/peaks?"),
        ("copy FILE /entry/peaks FILE", "--force"),
        ("copy FILE /entry/paeks FILE /new", "did you mean /entry/peaks?"),
        ("copy FILE /entry/peaks FILE /entry/title/below", "/entry/title"),
        ("copy references_old_newest.h5 /objects FILE /entry --force", "--allow-loss"),
        ("rm FILE /entry/paeks", "did you mean /entry/peaks?"),
        ("rm FILE /", "root"),
        ("attr FILE /entyr a b", "did you mean /entry?"),
        ("attr FILE /entry/data singal --delete", "did you mean /entry/data@signal?"),
        ("attr FILE /entry a 256 --type u8", "256"),
        ("attr FILE /entry a 1.5 --type i32", "whole number"),
        ("attr FILE /entry a 1e39 --type f32", "too large"),
        ("attr FILE /entry a 16777217 --type f32", "round"),
        ("attr FILE /entry a b --tpye=f32", "--tpye"),
    ] {
        let arguments: Vec<_> =
            line.split(' ').map(|word| if word == "FILE" { &file } else { word }).collect();
        assert_has(&labarc(2, &arguments).err, &[cause]);
        assert!(fs::read(&file).unwrap() == before, "{line}");
        assert_eq!(folder.names(), ["scan.h5"]);
    }
}
