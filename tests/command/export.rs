//! `export`. Other programs read its files in `conformance/tests/test_export.py`.

use std::fs;

use crate::support::{Folder, SCAN, assert_has, labarc, replace};

fn export(file: &str, object: &str, name: &str, options: &[&str]) -> Vec<u8> {
    let folder = Folder::new();
    labarc(0, &[&["export", file, object, "-o", &folder.path(name)], options].concat());
    assert_eq!(folder.names(), [name]);
    fs::read(folder.path(name)).unwrap()
}

fn csv(file: &str, object: &str, options: &[&str]) -> String {
    String::from_utf8(export(file, object, "out.csv", options)).unwrap()
}

#[test]
fn csv_lays_out_every_shape() {
    for (object, slice, expected) in [
        ("/entry/sample/temperature", "...", "temperature\n295.2\n"),
        ("/entry/data", "-1:", "counts,two_theta\n121,60.0\n"),
        ("/entry/peaks", "0", "reflection,two_theta,width,height\n111,28.44,0.21,9400\n"),
        ("/entry/frames", "-1,:2,:2", "frames[0],frames[1]\n3,0\n1,2\n"),
        ("/entry/frames", "-1:,:2,:2", "axis0,axis1,frames[0],frames[1]\n0,0,3,0\n0,1,1,2\n"),
    ] {
        assert_eq!(csv(SCAN, object, &["--slice", slice]), expected);
    }
}

#[test]
fn csv_defuses_formulas_but_not_numbers() {
    let folder = Folder::new();
    let file = folder.copy(SCAN, "formula.h5", replace("Silicon", "=1+2+34"));
    assert_eq!(csv(&file, "/entry/title", &[]), "title\n'=1+2+34 powder (simulated)\n");
    assert_eq!(csv(&file, "/entry/title", &["--raw-text"]), "title\n=1+2+34 powder (simulated)\n");
    assert_eq!(csv("floats.h5", "/f32_le", &["--slice", "[2,11,12]"]), "f32_le\n-1.0\n-inf\nNaN\n");
}

#[test]
fn json_is_valid_and_exact() {
    let floats = export("floats.h5", "/f64_be", "out.json", &["--slice", "10:13"]);
    assert_eq!(floats, b"[\"Infinity\",\"-Infinity\",\"NaN\"]\n");
    let integers = String::from_utf8(export("wide_integers.h5", "/u128_le", "out.json", &[])).unwrap();
    assert_has(&integers, &[&u128::MAX.to_string()]);
}

#[test]
fn the_extension_chooses_the_format() {
    for (name, start) in [("a.npy", &b"\x93NUMPY"[..]), ("a.PARQUET", b"PAR1"), ("a.arrow", b"ARROW1")] {
        assert!(export(SCAN, "/entry/peaks", name, &[]).starts_with(start));
    }
}

#[test]
fn a_refusal_says_why_and_leaves_nothing() {
    for (file, object, name, reason) in [
        (SCAN, "/entry/peaks", "out.xlsx", "must end in .csv"),
        (SCAN, "/entry/data", "out.npy", "one array"),
        (SCAN, "/entry/sample", "out.csv", "no one-dimensional dataset"),
        ("composites_newest.h5", "/enums", "out.csv", "is not a table"),
        ("composites_newest.h5", "/sequences/i16", "out.npy", "no type for vlen<i16>"),
        ("strings_newest.h5", "/variable_ascii", "out.parquet", "is not UTF-8"),
        ("unknown_filter.h5", "/unknown", "out.arrow", "40000"),
    ] {
        let folder = Folder::new();
        assert_has(&labarc(2, &["export", file, object, "-o", &folder.path(name)]).err, &[reason]);
        assert_eq!(folder.names(), [""; 0]);
    }
}

#[test]
fn a_wide_float_is_never_rounded() {
    let folder = Folder::new();
    let one = 0x3fff_u128 << 112;
    let file = folder.copy("floats.h5", "finer.h5", replace(one.to_le_bytes(), (one + 1).to_le_bytes()));
    export("floats.h5", "/binary128_le", "out.npy", &[]);
    let run = labarc(2, &["export", &file, "/binary128_le", "-o", &folder.path("out.npy")]);
    assert_has(&run.err, &["does not fit f64 exactly"]);
}

#[test]
fn a_file_is_replaced_only_by_force_and_only_whole() {
    let folder = Folder::new();
    let out = folder.path("out.json");
    fs::write(&out, "old").unwrap();
    assert_has(&labarc(2, &["export", SCAN, "@default", "-o", &out]).err, &["--force"]);
    labarc(2, &["export", "unknown_filter.h5", "/unknown", "-o", &out, "--force"]);
    assert_eq!(fs::read_to_string(&out).unwrap(), "old");
    labarc(0, &["export", SCAN, "@default", "-o", &out, "--force"]);
    assert_eq!(fs::read_to_string(&out).unwrap(), "\"entry\"\n");
}

#[test]
fn the_input_is_never_replaced() {
    let folder = Folder::new();
    let input = folder.copy(SCAN, "scan.json", |_| {});
    let run = labarc(2, &["export", &input, "@default", "-o", &folder.path("./scan.json"), "--force"]);
    assert_has(&run.err, &["is the input"]);
    labarc(0, &["verify", &input]);
}
