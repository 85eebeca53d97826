//! What trspecfit and earlier releases of this crate wrote.

use std::fs;

use h5lite::{ByteOrder, File};
use labarc_schemas::ErrorKind;
use labarc_schemas::fit::*;

use crate::support::*;

#[test]
fn all_samples_and_released_files_are_sound_and_load_whole() {
    let folders = [SAMPLES, concat!(env!("CARGO_MANIFEST_DIR"), "/tests/written")];
    let paths =
        folders.iter().flat_map(|folder| fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| path.to_str().unwrap().ends_with(".fit.h5")).collect();
    assert_eq!(paths.len(), 16);
    for path in paths {
        assert_eq!(findings(&path), [], "{path:?}");
        let archive = Archive::open(&path).unwrap();
        archive.load().unwrap();
        for fit in archive.fits(&Query::new()) {
            assert!(fit.tables().unwrap().len() >= 2 && !fit.estimates().unwrap().is_empty());
        }
    }
}

#[test]
fn listing_loads_no_arrays() {
    let (scratch, points) = (Scratch::new(), list(&vec![0.5; 200_000]));
    let mut fit = flat(Schema::Two, "line", 1.0);
    (fit.selection, fit.fit) =
        (Selection::new(FitType::Spectrum, Times::All, 0..200_000).unwrap(), points.clone());
    let file = DataFile::new(Schema::Two, "long", points.clone(), points, None, None).unwrap();
    archive_of(file, [fit]).save(&scratch.path, OnConflict::Refuse).unwrap();
    let file = File::open(&scratch.path).unwrap();
    let archive = Archive::read(&file).unwrap();
    assert!(file.bytes_read() < 400_000, "{}", file.bytes_read());
    archive.load().unwrap();
    assert!(file.bytes_read() > 6_000_000);
}

#[test]
fn absent_is_none_only_where_the_format_says() {
    let archive = open("v2-0.9.0-all-types");
    let [spectrum, baseline, ..] = &archive.files[0].slots[..] else { panic!() };
    assert!(spectrum.uncertainty.conf_ci.is_none() && spectrum.uncertainty.mcmc.is_none());
    assert!(baseline.noise.as_ref().unwrap().sigma_data.is_nan());
    assert!(baseline.metrics.overall().unwrap().get(Metric::Chi2).unwrap().is_nan());
    let Params::Long(rows) = &*baseline.params.load().unwrap() else { panic!() };
    assert_eq!(
        (rows[4].stderr, &rows[4].constraint.expr, rows[4].constraint.vary),
        (Some(0.0), &None, false)
    );
    // The file has a row of -1 for this fixed parameter.
    let estimates = Fit::Slot(&archive.files[0], baseline).estimates().unwrap();
    assert_eq!((estimates[0].credible.len(), estimates[4].credible.len()), (3, 0));

    let share = &open("v7-0.20.0-joint").files[0].slots[1];
    let Params::Long(rows) = &*share.params.load().unwrap() else { panic!() };
    assert_eq!((rows[0].stderr, share.metrics.overall().unwrap().get(Metric::Aic)), (None, None));
    assert!(open("v2-0.13.0-one-d").files[0].time.load().unwrap().is_empty());
}

#[test]
fn arrays_keep_their_type_and_byte_order() {
    let archive = open("v7-0.20.0-float32-unicode");
    let datatype = |array: &Lazy<Array>| array.load().unwrap().datatype().clone();
    let types =
        archive.files.iter().map(|file| [&file.data, &file.time].map(|array| datatype(array).to_string()));
    assert_eq!(Vec::from_iter(types), [["f32", "f32"], ["i32", "i64"]]);
    assert_eq!(datatype(&archive.files[1].energy).byte_order(), Some(ByteOrder::Big));
}

#[test]
fn the_history_key_is_recomputed() {
    let scratch = Scratch::copy("v2-0.13.0-one-d")
        .edit(|w| w.set_attr("/files/000000/slots/000000/metadata", "history_key", "stale"));
    let identity = |archive: Archive| archive.files[0].slots[0].identity.clone();
    assert_eq!(identity(Archive::open(&scratch.path).unwrap()), identity(open("v2-0.13.0-one-d")));
}

#[test]
fn an_unknown_schema_is_refused_by_name() {
    let scratch = Scratch::copy("v2-0.13.0-one-d").edit(|w| w.set_attr("/metadata", "schema_version", "3"));
    let error = Archive::open(&scratch.path).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.message().contains("is \"3\""), "{error}");
    assert_eq!(findings(&scratch.path).len(), 1);
}

#[test]
fn five_metrics_without_noise_are_enough() {
    let (metadata, scores) = (
        "/files/000000/slots/000000/metadata",
        open("v2-0.13.0-one-d").fits(&Query::new())[0].scores().unwrap(),
    );
    let [raw, reduced] = [Metric::Chi2Raw, Metric::Chi2RedRaw].map(|metric| scores.get(metric).unwrap());
    let bare = |chi2: f64, chi2_red: f64| {
        Scratch::copy("v2-0.13.0-one-d").edit(|writer| {
            let names = [
                "chi2_raw",
                "chi2_red_raw",
                "noise_type",
                "sigma_source",
                "sigma_type",
                "sigma_data",
                "sigma_eff",
            ];
            names.iter().try_for_each(|name| writer.remove_attr(metadata, name))?;
            writer
                .set_attr(metadata, "chi2", chi2)
                .and_then(|()| writer.set_attr(metadata, "chi2_red", chi2_red))
        })
    };
    let slot = &bare(raw, reduced).sound().files[0].slots[0];
    assert!(slot.noise.is_none());
    assert_eq!(
        [Metric::Chi2Raw, Metric::Chi2].map(|metric| slot.metrics.overall().unwrap().get(metric)),
        [None, Some(raw)]
    );
    bare(f64::NAN, f64::NAN).sound();
    let codes = |scratch: Scratch| {
        Vec::from_iter(
            findings(&scratch.path).iter().map(|f| format!("{} {}", f.code, &f.object[metadata.len()..])),
        )
    };
    assert_eq!(codes(bare(raw * 4.1, reduced * 4.1)), ["unchecked @chi2"]);
    assert_eq!(codes(bare(raw * 2.0, reduced)), ["metric @chi2"]);
    assert_eq!(codes(bare(raw, reduced * 2.0)), ["metric @chi2_red"]);
}

#[test]
fn queries_combine_file_model_and_type() {
    let archive = open("v7-0.20.0-joint");
    let count = |query: Query| archive.fits(&query).len();
    assert_eq!(count(Query::new()), 5);
    assert_eq!(count(Query::new().file("pump_on")), 3);
    assert_eq!(count(Query::new().file("pump_on").model("single")), 1);
    assert_eq!(count(Query::new().fit_type(FitType::Sbs).fit_type(FitType::Baseline)), 2);
}

#[test]
fn reading_matches_by_content_and_breaks_ties_by_name_and_path() {
    let mut archive = Archive::new(Schema::Two, "project");
    for (name, path) in [("a", "/one"), ("b", "/one"), ("b", "/two")] {
        archive.files.push(scan(Schema::Two, name));
        archive.files.last_mut().unwrap().original_path = path.into();
    }
    let content = archive.files[0].fingerprint.clone();
    let found = |name, path| {
        Vec::from_iter(
            archive.find_file(&content, name, path).iter().map(|f| f.name.clone() + &f.original_path),
        )
    };
    assert_eq!(found("a", "/moved"), ["a/one"]);
    assert_eq!(found("b", "/two"), ["b/two"]);
    assert_eq!(found("renamed", "/two"), ["b/two"]);
    assert_eq!(found("renamed", "/moved").len(), 3);
    assert!(archive.find_file(&open("v2-0.13.0-one-d").files[0].fingerprint, "a", "/one").is_empty());
}

#[test]
fn models_are_ranked_only_on_the_same_data_and_by_the_same_definition() {
    let archives = [(Schema::Two, 3.0), (Schema::Seven, 3.5)]
        .map(|(s, level)| archive_of(scan(s, "scan"), [flat(s, "line", level)]));
    let fits = archives.each_ref().map(|archive| archive.fits(&Query::new())[0]);
    let ranking = rank(&fits, Metric::Chi2Red).unwrap();
    let ranks = Vec::from_iter(ranking.ranks.iter().map(|rank| (rank.index, rank.value, rank.difference)));
    assert_eq!((ranking.metric, ranks), (Metric::Chi2RedRaw, vec![(1, 1.0, 0.0), (0, 1.375, 0.375)]));

    let refusal = |name, indices: &[usize], metric| {
        let archive = open(name);
        rank(&Vec::from_iter(indices.iter().map(|&at| archive.fits(&Query::new())[at])), metric)
            .err()
            .map(|e| e.to_string())
    };
    assert!(refusal("v2-0.9.0-all-types", &[0, 1], Metric::Aic).unwrap().contains("their data differ"));
    assert!(refusal("v2-0.13.0-joint", &[1, 1], Metric::Aic).unwrap().contains("share of a joint fit"));
    assert_eq!(refusal("v2-0.9.0-all-types", &[5, 5], Metric::Aic), None);
    let archive = open("v7-mixed-releases");
    let baselines = archive.fits(&Query::new().fit_type(FitType::Baseline));
    assert!(rank(&baselines, Metric::Bic).unwrap_err().message().contains("unweighted residuals"));
    assert_eq!(rank(&baselines, Metric::Chi2Red).unwrap().ranks.len(), 3);
}
