//! Each change to a sample is found, and its object named.

use h5lite::{File, Value, Writer};
use labarc_schemas::Severity;
use labarc_schemas::fit::*;

use crate::support::*;

const SAMPLES: [&str; 6] = [
    "v2-0.9.0-all-types",
    "v2-0.13.0-joint",
    "v7-0.14.1-all-types",
    "v7-0.20.0-noise",
    "v7-0.20.0-joint",
    "v7-0.19.0-corrected",
];

/// The code and the object of each error after a change.
fn errors(name: &str, change: impl FnOnce(&mut Writer) -> h5lite::Result<()>) -> Vec<String> {
    let findings = findings(&Scratch::copy(name).edit(change).path);
    findings
        .iter()
        .filter(|f| f.severity == Severity::Error)
        .map(|f| format!("{} {}", f.code, f.object))
        .collect()
}

/// Raises the middle element of a dataset to a whole number, which any type holds.
fn nudge(path: &str) -> impl FnOnce(&mut Writer) -> h5lite::Result<()> {
    move |writer| {
        let mut values = writer.snapshot()?.dataset(path)?.read::<f64>()?;
        let middle = values.len() / 2;
        values[middle] = (values[middle] + 1.5).round();
        writer.write(path, &values)
    }
}

/// Changes one field of the first record.
fn scale(path: &str, field: usize) -> impl FnOnce(&mut Writer) -> h5lite::Result<()> {
    move |writer| {
        let mut rows = writer.snapshot()?.dataset(path)?.read::<Value>()?;
        let Value::Compound(fields) = &mut rows[0] else { panic!() };
        fields[field].1 = Value::Float(fields[field].1.as_f64().unwrap() * 1.5);
        writer.write(path, &rows)
    }
}

#[test]
fn one_value_of_the_data_or_a_curve() {
    for name in SAMPLES {
        let archive = open(name);
        let (file, is_two) = (archive.files[0].object().unwrap(), archive.schema == Schema::Two);
        for array in [if is_two { "data" } else { "data_raw" }, "energy", "time"] {
            let path = format!("{file}/{array}");
            assert!(
                errors(name, nudge(&path)).contains(&format!("hash {}", if is_two { &path } else { file })),
                "{name} {path}"
            );
        }
        for slot in archive.fits(&Query::new()).iter().filter(|fit| matches!(fit, Fit::Slot(..))) {
            let [fit, observed] =
                ["fit", "observed"].map(|curve| format!("{}/{curve}", slot.object().unwrap()));
            assert!(errors(name, nudge(&fit)).contains(&format!("metric {fit}")), "{name} {fit}");
            let found = errors(name, nudge(&observed));
            assert!(
                ["hash", "observed"].iter().all(|code| found.contains(&format!("{code} {observed}"))),
                "{name} {found:?}"
            );
        }
    }
}

#[test]
fn any_metric_key_or_hash() {
    const UNCOVERED: [&str; 8] = [
        "fit_alg",
        "history_key",
        "timestamp",
        "label",
        "yaml_filename",
        "fit_settings",
        "model_name",
        "projections",
    ];
    for name in SAMPLES {
        let (archive, file) = (open(name), File::open(sample(name)).unwrap());
        // Of each type of fit, the last.
        let fits = archive
            .fits(&Query::new())
            .into_iter()
            .map(|fit| ((fit.fit_type().name(), fit.slots().len()), fit));
        for fit in std::collections::BTreeMap::from_iter(fits).values() {
            let metadata = format!("{}/metadata", fit.object().unwrap());
            for attribute in file.group(&metadata).unwrap().attrs().into_iter().map(Result::unwrap) {
                let key = &*attribute.name();
                let found = match attribute.read_scalar().unwrap() {
                    _ if UNCOVERED.contains(&key) => continue,
                    Value::Float(x) => {
                        errors(name, |w| w.set_attr(&metadata, key, if x.is_nan() { 1.0 } else { x * 1.001 }))
                    }
                    text => {
                        errors(name, |w| w.set_attr(&metadata, key, format!("0{}", text.as_str().unwrap())))
                    }
                };
                if Metric::ALL.iter().any(|metric| metric.name() == key) {
                    assert_eq!(found, [format!("metric {metadata}@{key}")], "{name}");
                } else {
                    assert!(
                        found.iter().any(|error| error.contains(fit.object().unwrap())),
                        "{name} {metadata}@{key}: {found:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn one_metric_of_one_slice() {
    for (name, slot) in [
        ("v2-0.9.0-all-types", "/files/000000/slots/000004"),
        ("v7-0.20.0-all-types", "/project/files/000000/slots/000004"),
    ] {
        for (field, metric) in Metric::ALL.iter().enumerate() {
            let path = format!("{slot}/metrics_per_slice");
            let findings = findings(&Scratch::copy(name).edit(scale(&path, field)).path);
            let [finding] = &findings[..] else { panic!("{findings:?}") };
            assert!(
                finding.object == path
                    && finding.message.starts_with(&format!("{} of slice 0", metric.name())),
                "{finding}"
            );
        }
    }
}

#[test]
fn all_faults_are_reported_and_the_rest_is_still_listed() {
    let slots = "/files/000000/slots";
    let scratch = Scratch::copy("v2-0.9.0-all-types").edit(|writer| {
        writer.remove_attr(format!("{slots}/000000/metadata"), "fit_type")?;
        writer.unlink(format!("{slots}/000001/mcmc/flatchain"))?;
        writer.unlink(format!("{slots}/000002/params"))?;
        writer.set_attr_list(format!("{slots}/000003/params"), "columns", &["name"])?;
        writer.rename(format!("{slots}/000004"), format!("{slots}/four"))?;
        writer.set_attr(format!("{slots}/000005/metadata"), "sigma_data", 0.3f32)?;
        writer.set_attr("/files/000000/metadata", "dim", 1i64)
    });
    let mut found = Vec::from_iter(
        findings(&scratch.path).iter().map(|f| format!("{} {}", f.object.replace(slots, ""), f.code)),
    );
    found.sort();
    let expected = [
        "/000000/metadata@fit_type not-found",
        "/000001/mcmc/flatchain not-found",
        "/000002/params not-found",
        "/000003/params corrupt",
        "/000005/metadata@sigma_data type",
        "/000005/metadata@sigma_eff noise",
        "/files/000000/metadata@dim shape",
        "/four name",
    ];
    assert_eq!(found, expected);
    assert!(Archive::open(&scratch.path).is_err());
    assert_eq!(Archive::salvage(&File::open(&scratch.path).unwrap()).unwrap().0.files[0].slots.len(), 5);
}

#[test]
fn the_ties_of_schema_7() {
    let (name, joint, share) =
        ("v7-0.20.0-joint", "/project/joint/000000", "/project/files/000000/slots/000001");
    assert!(errors(name, |w| w.unlink(joint)).contains(&format!("reference {share}/metadata@joint_ref")));
    assert_eq!(errors(name, |w| w.unlink(share)), [format!("reference {joint}/metadata@projections")]);
    assert_eq!(
        errors(name, scale(&format!("{share}/params"), 1)),
        [format!("reference {joint}/metadata@projections")]
    );
    assert_eq!(
        errors(name, scale(&format!("{joint}/params"), 3)),
        [format!("hash {joint}/metadata@optimization_hash")]
    );
    let (name, corrected) = ("v7-0.19.0-corrected", open("v7-0.19.0-corrected"));
    let slot = corrected.files[0].slots.iter().find(|slot| slot.details.dark.is_some()).unwrap();
    let slot = Fit::Slot(&corrected.files[0], slot).object().unwrap();
    assert!(
        errors(name, nudge(&format!("{slot}/dark"))).contains(&format!("hash {slot}/metadata@input_files"))
    );
    assert_eq!(errors(name, nudge(&format!("{slot}/components"))), [format!("components {slot}/components")]);
}

#[test]
fn a_parameter_outside_its_bounds_is_doubted() {
    let path = "project/files/000000/slots/000000/params";
    let scratch = Scratch::copy("v7-0.20.0-noise").edit(|writer| {
        let mut rows = writer.snapshot()?.dataset(path)?.read::<Value>()?;
        let Value::Compound(fields) = &mut rows[0] else { panic!("the rows are records") };
        fields[1].1 = Value::Float(1e9);
        writer.write(path, &rows)
    });
    assert_eq!(Vec::from_iter(findings(&scratch.path).iter().map(|finding| finding.code)), ["parameter"]);
}

#[test]
fn what_a_merge_leaves_out_is_listed() {
    for name in SAMPLES {
        let scratch =
            Scratch::copy(name).edit(|it| it.set_attr("/", "doi", "10.1/x").and(it.create_group("notes")));
        let file = File::open(&scratch.path).unwrap();
        assert_eq!(Archive::read(&file).unwrap().extras_in(&file).unwrap(), ["/notes", "/@doi"]);
    }
}
