//! The rules of identity, overwriting and numbering.

use std::fs;

use h5lite::{File, Writer};
use labarc_schemas::fit::OnConflict::{Overwrite, Refuse};
use labarc_schemas::fit::*;

use crate::support::*;

fn lines(schema: Schema, models: &[&str], level: f64) -> Archive {
    archive_of(scan(schema, "scan"), models.iter().map(|model| flat(schema, model, level)))
}

fn saved(archive: &Archive) -> Scratch {
    let scratch = Scratch::new();
    archive.save(&scratch.path, Refuse).unwrap();
    scratch
}

fn remove(scratch: &Scratch, objects: &[&str]) -> labarc_schemas::Result<Vec<String>> {
    Archive::remove(Writer::open(&scratch.path).unwrap(), objects)
}

#[test]
fn new_slots_take_the_lowest_unused_number_and_replace_only_when_asked() {
    for schema in [Schema::Two, Schema::Seven] {
        let scratch = saved(&lines(schema, &["a", "b", "c"], 3.0));
        let second = scratch.sound().fits(&Query::new().model("b"))[0].object().unwrap().to_owned();
        remove(&scratch, &[&second]).unwrap();
        assert!(scratch.refusal(&lines(schema, &["d", "a"], 4.0), Refuse).contains("there already"));
        let merged = lines(schema, &["d", "a", "e"], 4.0).save(&scratch.path, Overwrite).unwrap();
        assert_eq!((merged.added, merged.replaced), (2, 1));
        let archive = scratch.sound();
        assert_eq!((numbers(&archive).as_str(), archive.files.len()), ("0:a 1:d 2:c 3:e", 1));
        assert_eq!(archive.fits(&Query::new())[0].estimates().unwrap()[0].value, 4.0);
    }
}

#[test]
fn schema_2_knows_a_file_by_content_name_and_path() {
    let (first, mut moved) = (lines(Schema::Two, &["a"], 3.0), lines(Schema::Two, &["a"], 3.0));
    let scratch = saved(&first);
    scratch.refusal(&first, Refuse);
    (moved.files[0].original_path, moved.project_name) = ("/elsewhere".into(), "ignored".into());
    moved.save(&scratch.path, Refuse).unwrap();
    archive_of(scan(Schema::Two, "renamed"), []).save(&scratch.path, Refuse).unwrap();
    let archive = scratch.sound();
    assert_eq!((archive.files.len(), archive.project_name.as_str()), (3, "project"));
}

#[test]
fn saving_into_an_archive_of_trspecfit_keeps_all_that_was_there() {
    for (name, schema) in [("v2-0.13.0-resaved", Schema::Two), ("v7-0.20.0-resaved", Schema::Seven)] {
        let old = "2020-01-01T00:00:00+00:00";
        let scratch =
            Scratch::copy(name).edit(|writer| writer.set_attr("/metadata", "timestamp_updated", old));
        let (before, mut incoming) = (open(name), archive_of(scan(schema, "new"), [flat(schema, "a", 3.0)]));
        incoming.project_name = before.project_name.clone();
        incoming.save(&scratch.path, Refuse).unwrap();
        let mut after = scratch.sound();
        assert!(after.timestamp_updated.as_str() > old && after.trspecfit_version.starts_with("labarc "));
        assert_eq!(
            (&after.timestamp_created, &after.plot_config),
            (&before.timestamp_created, &before.plot_config)
        );
        assert_eq!(after.files.pop().unwrap().name, "new");
        before.load().and(after.load()).unwrap();
        assert_eq!(format!("{:?}", after.files), format!("{:?}", before.files));
    }
}

#[test]
fn refusals_change_nothing() {
    let (two, seven) = (lines(Schema::Two, &["a"], 3.0), lines(Schema::Seven, &["a"], 3.0));
    let scratch = saved(&seven);
    assert!(scratch.refusal(&two, Overwrite).contains("invent the optimiser settings"));
    let mut foreign = seven.clone();
    foreign.project_name = "other".into();
    assert!(scratch.refusal(&foreign, Overwrite).contains("of the project \"project\""));
    let namesake = DataFile::new(Schema::Seven, "scan", list(&[1.0]), list(&[1.0]), None, None).unwrap();
    assert!(scratch.refusal(&archive_of(namesake, []), Overwrite).contains("different data"));
    let mut altered = seven.clone();
    altered.files[0].slots[0].observed = list(&[2.5, 3.5, 4.0]).into();
    assert!(scratch.refusal(&altered, Overwrite).contains("fit_view_sha256"));

    let mut labelled = two.clone();
    labelled.files[0].slots[0].label = Some("mine".into());
    assert!(saved(&two).refusal(&labelled, Overwrite).contains("no place for a label"));
    let plain = Scratch::new();
    let mut writer = Writer::create(&plain.path).unwrap();
    writer.create_group("/entry").and_then(|()| writer.close()).unwrap();
    assert!(plain.refusal(&two, Overwrite).contains("not a trspecfit fit archive"));
    let absent = Scratch::new();
    assert!(altered.save(&absent.path, Refuse).is_err());
    assert_eq!(fs::read_dir(absent.path.parent().unwrap()).unwrap().count(), 0);
}

#[test]
fn the_same_fit_gains_intervals_and_never_loses_them() {
    let with = |level: f64, change: &dyn Fn(&mut NewFit)| {
        let mut fit = flat(Schema::Seven, "a", level);
        change(&mut fit);
        archive_of(scan(Schema::Seven, "scan"), [fit])
    };
    let chain =
        |sample: f64| Some(Mcmc::new(Table::new([("y0", Column::Float(vec![sample]))]).unwrap()).into());
    let scratch = saved(&with(3.0, &|fit| fit.label = Some("first".into())));
    let sampled = with(3.000_000_1, &|fit| {
        fit.uncertainty.mcmc = chain(1.0);
        fit.fit_settings = Some(SETTINGS.replace('{', r#"{"mc": {"steps": 9}, "try_ci": 1, "#));
    });
    assert_eq!(sampled.save(&scratch.path, Refuse).unwrap().matched, 1);
    assert!(scratch.refusal(&with(3.0, &|fit| fit.uncertainty.mcmc = chain(2.0)), Refuse).contains("mcmc"));
    with(3.0, &|fit| fit.uncertainty.mcmc = chain(2.0)).save(&scratch.path, Overwrite).unwrap();
    with(3.0, &|_| ()).save(&scratch.path, Overwrite).unwrap();

    let slot = &scratch.sound().files[0].slots[0];
    let Identity::Handle { optimization, .. } = &slot.identity else { panic!() };
    assert_eq!(
        optimization.fit_settings.as_ref().unwrap(),
        &SETTINGS.replace("\"stages", "\"mc\": {\"steps\": 9}, \"stages")
    );
    assert_eq!(
        slot.uncertainty.mcmc.as_ref().unwrap().load().unwrap().flatchain.column("y0"),
        Some(&Column::Float(vec![2.0]))
    );
    assert_eq!((slot.label.as_deref(), slot.fit.load().unwrap().to_f64()[0]), (Some("first"), 3.0));
}

#[test]
fn a_label_is_valid_and_has_one_holder() {
    let labelled = |model, label: &str| {
        let mut archive = lines(Schema::Seven, &[model], 3.0);
        archive.files[0].slots[0].label = Some(label.into());
        archive
    };
    let scratch = saved(&labelled("a", "final"));
    for label in ["", "best", "0123abcd"] {
        assert!(scratch.refusal(&labelled("b", label), Overwrite).contains("reserved"));
    }
    scratch.refusal(&labelled("b", "final"), Refuse);
    labelled("b", "final").save(&scratch.path, Overwrite).unwrap();
    assert_eq!(
        Vec::from_iter(scratch.sound().fits(&Query::new()).iter().map(|fit| fit.label())),
        [None, Some("final")]
    );
}

#[test]
fn a_joint_fit_comes_and_goes_whole() {
    let shares = ["000000", "000001"].map(|file| format!("/project/files/{file}/slots/000001"));
    let mut partial = open("v7-0.20.0-joint");
    partial.files.pop();
    assert!(partial.save(&Scratch::new().path, Refuse).unwrap_err().message().contains("has no slot"));
    for objects in [&["/project/joint/000000"][..], &[&shares[0], &shares[1]]] {
        let scratch = Scratch::copy("v7-0.20.0-joint");
        for refused in [&shares[0], "/project/files/000001", "/project", "/project/files/000000/energy"] {
            remove(&scratch, &[refused]).unwrap_err();
        }
        assert_eq!(remove(&scratch, objects).unwrap().len(), 3);
        assert_eq!(numbers(&scratch.sound()), "0:single 0:single");
        assert_eq!(open("v7-0.20.0-joint").save(&scratch.path, Overwrite).unwrap().added, 3);
        assert_eq!(scratch.sound().joints[0].label.as_deref(), Some("global"));
    }
}

#[test]
fn a_merge_carries_over_what_people_added() {
    let slot = "/files/000001/slots/000000";
    let annotated = Scratch::copy("v2-0.13.0-one-d").edit(|writer| {
        writer.set_attr(format!("{slot}/metadata"), "note", "laser drifted")?;
        writer.create_dataset_from(format!("{slot}/mask"), &[true, false])
    });
    let merged = saved(&open("v2-0.13.0-joint"));
    annotated.sound().save(&merged.path, Refuse).unwrap();
    merged.sound();
    let group = File::open(&merged.path).unwrap().group("/files/000003/slots/000000").unwrap();
    assert_eq!(group.dataset("mask").unwrap().read::<bool>().unwrap(), [true, false]);
    assert_eq!(
        group.object("metadata").unwrap().attr("note").unwrap().read_scalar::<String>().unwrap(),
        "laser drifted"
    );
}
