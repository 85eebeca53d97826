//! `labarc fit`, and `show` and `verify` on fit archives.

use std::fs;

use crate::support::{Folder, SCAN, assert_has, labarc};

const TWO: &str = "../../samples/fit/v2-0.9.0-all-types.fit.h5";
const JOINT: &str = "../../samples/fit/v7-0.20.0-joint.fit.h5";
const MIXED: &str = "../../samples/fit/v7-mixed-releases.fit.h5";

#[test]
fn show_and_verify_know_the_format() {
    let parts = [
        "fit archive, schema 7",
        "2 files, 4 fits, 1 joint fit",
        "pump_on: 10 spectra",
        "87.4 to 93.4",
        "global",
    ];
    assert_has(&labarc(0, &["show", JOINT]).out, &parts);
    let shown = labarc(0, &["show", TWO, "--json"]).json();
    assert_eq!((&shown["kind"], &shown["fits"][5]["fit_type"]), (&"fit-archive".into(), &"2d".into()));
    assert_has(&labarc(0, &["verify", TWO]).out, &[": ok\n", "no hash covers the parameters"]);
    assert_has(&labarc(2, &["fit", "ls", SCAN]).err, &["not a trspecfit fit archive"]);
}

#[test]
fn fits_are_chosen_by_name_type_label_or_id() {
    let count = |options: &[&str]| {
        labarc(0, &[&["fit", "ls", TWO, JOINT, "--json"], options].concat()).json().as_array().unwrap().len()
    };
    assert_eq!(
        [count(&[]), count(&["--type", "spectrum"]), count(&["--file", "scan", "--model", "single"])],
        [11, 3, 3]
    );
    assert_eq!(count(&["--id", "global", "--id", "DC70"]), 2);
    assert_has(
        &labarc(2, &["fit", "ls", TWO, "--model", "dublet"]).err,
        &["no model \"dublet\", only \"doublet\""],
    );
    assert_has(&labarc(2, &["fit", "params", TWO, "--id", "ffff"]).err, &["no fit has"]);
}

#[test]
fn parameters_come_in_four_forms() {
    let params =
        |options: &[&str]| labarc(0, &[&["fit", "params", TWO, "--type", "baseline"], options].concat());
    assert_has(
        &params(&[]).out,
        &["GLP_01_x0  270.5991  0.00246524  268.6 to 272.6", "19.8745 to 20.0607", "fixed"],
    );
    assert_has(&params(&["--format", "latex"]).out, &[r"GLP\_01\_A & $19.968 \pm 0.092$ & $[2, 60]$"]);
    assert_has(
        &params(&["--format", "csv"]).out,
        &[",name,value,stderr,init_value,min,max,vary,expr,ci_low_1,"],
    );
    assert_eq!(params(&["--json"]).json()[4]["mcmc_low_1"], serde_json::Value::Null);
    assert_has(&params(&["--sigma", "3"]).out, &["CI at 3 sigma"]);
    assert_has(&labarc(2, &["fit", "params", TWO, "--sigma", "5"]).err, &["only 1, 2, 3"]);
}

#[test]
fn compare_refuses_what_cannot_be_ranked() {
    assert_has(
        &labarc(0, &["fit", "compare", MIXED, "--type", "baseline"]).out,
        &["by chi2_red", "0.945488"],
    );
    assert_has(&labarc(2, &["fit", "compare", MIXED, "--by", "aic"]).err, &["cannot be ranked by aic"]);
    assert_eq!(labarc(0, &["fit", "compare", MIXED, "--by", "chi2_red_raw", "--json"]).json()[5]["group"], 1);
    assert_has(&labarc(2, &["fit", "compare", TWO]).err, &["no two fits were made on the same data"]);
    assert_has(
        &labarc(2, &["fit", "compare", TWO, "--id", "08dbe30f", "--id", "6f85beff"]).err,
        &["slice by slice"],
    );
}

#[test]
fn export_fills_a_new_folder() {
    let (folder, unicode) = (Folder::new(), "../../samples/fit/v2-0.9.3-float32-unicode.fit.h5");
    let out = &folder.path("tables");
    labarc(0, &["fit", "export", TWO, "-o", out]);
    let curves = fs::read_to_string(format!("{out}/000000_scan/000005_2d_moving/curves.csv")).unwrap();
    assert_eq!(
        (curves.lines().next(), curves.lines().count()),
        (Some("time,energy,observed,fit,residual"), 1 + 7 * 34)
    );
    assert_has(&labarc(2, &["fit", "export", unicode, "-o", out]).err, &["--force"]);
    labarc(0, &["fit", "export", unicode, "-o", out, "--force"]);
    assert_eq!((fs::read_dir(out).unwrap().count(), folder.names()), (4, vec!["tables".to_owned()]));
}

#[test]
fn merge_makes_one_archive_or_nothing() {
    let folder = Folder::new();
    let out = &folder.path("all.h5");
    assert_has(&labarc(2, &["fit", "merge", TWO, JOINT, "-o", out]).err, &["invent the optimiser settings"]);
    assert_has(&labarc(2, &["fit", "merge", TWO, TWO, "-o", out]).err, &["--overwrite"]);
    assert!(folder.names().is_empty());
    assert_has(&labarc(0, &["fit", "merge", JOINT, MIXED, "-o", out]).out, &["11 fits added"]);
    assert_eq!(labarc(0, &["show", out, "--json"]).json()["project_name"], "beamtime_11");
    assert_has(&labarc(2, &["fit", "merge", MIXED, "-o", out]).err, &["--append", "--force"]);
    labarc(0, &["fit", "merge", out, "-o", out, "--force", "--project", "renamed"]);
    assert_eq!(
        labarc(0, &["fit", "merge", MIXED, "-o", out, "--append", "--overwrite", "--json"]).json()["matched"],
        6
    );
    assert_has(&labarc(0, &["show", out]).out, &["renamed", "10 fits"]);
}

#[test]
fn rm_keeps_an_archive_sound() {
    let folder = Folder::new();
    let path = &folder.copy(JOINT, "joint.h5", |_| ());
    let before = fs::read(path).unwrap();
    labarc(2, &["fit", "rm", path]);
    labarc(2, &["fit", "rm", path, "/project/files/000000/slots/000009"]);
    assert_has(
        &labarc(2, &["fit", "rm", path, "--file", "pump_on"]).err,
        &["share of the joint fit 246fa4d6"],
    );
    assert_eq!(labarc(0, &["fit", "rm", path, "global", "--dry-run"]).out.matches("would remove").count(), 3);
    assert!(fs::read(path).unwrap() == before);
    labarc(0, &["fit", "rm", path, "global"]);
    assert_has(
        &labarc(0, &["fit", "rm", path, "--file", "pump_on", "--with-data"]).out,
        &["\"pump_on\" with 1 fit"],
    );

    let slot = "/project/files/000001/slots/000000";
    labarc(0, &["rm", path, &format!("{slot}/metadata")]);
    assert_has(&labarc(1, &["show", path]).err, &[slot]);
    labarc(0, &["fit", "rm", path, slot]);
    labarc(0, &["verify", path]);
}

#[test]
fn a_second_export_leaves_no_intervals_of_the_first() {
    let folder = Folder::new();
    let intervals = folder.path("out/000000_scan/000001_baseline_single/conf_ci.csv");
    for (name, has_them) in [("v7-0.20.0-all-types", true), ("v7-0.19.0-corrected", false)] {
        let archive = format!("../../samples/fit/{name}.fit.h5");
        labarc(0, &["fit", "export", &archive, "-o", &folder.path("out"), "--force"]);
        assert_eq!(fs::exists(&intervals).unwrap(), has_them);
    }
}
