//! Random archives come back as they were saved, and verify.

use h5lite::Datatype;
use labarc_schemas::fit::*;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

const WIDTH: usize = 5;

fn name() -> impl Strategy<Value = String> {
    "[a-c/|\"\\\\ .é🙂\n]{0,6}"
}

fn float() -> impl Strategy<Value = f64> {
    prop_oneof![4 => -1e3..1e3, 1 => Just(f64::NAN), 1 => Just(f64::INFINITY), 1 => Just(f64::NEG_INFINITY), 1 => Just(-0.0)]
}

/// Positive values in one of the types that users bring.
fn array(shape: Vec<u64>) -> impl Strategy<Value = Array> {
    (vec(1.0..200f64, shape.iter().product::<u64>() as usize), 0..4, any::<bool>()).prop_map(
        move |(values, kind, is_big)| {
            let (datatype, encode): (_, fn(f64) -> Vec<u8>) = match kind {
                0 => (Datatype::of::<f64>(), |x| x.to_le_bytes().into()),
                1 => (Datatype::of::<f32>(), |x| (x as f32).to_le_bytes().into()),
                2 => (Datatype::of::<i32>(), |x| (x as i32).to_le_bytes().into()),
                _ => (Datatype::of::<u16>(), |x| (x as u16).to_le_bytes().into()),
            };
            let order = |bytes: Vec<u8>| if is_big { bytes.into_iter().rev().collect() } else { bytes };
            let datatype = if is_big { datatype.unwrap().big_endian() } else { datatype.unwrap() };
            Array::from_bytes(datatype, &shape, values.into_iter().map(encode).flat_map(order).collect())
                .unwrap()
        },
    )
}

/// The shape of the data of a file with this many spectra, or with one and no time axis for 0.
fn data_shape(spectra: u64) -> Vec<u64> {
    [spectra, WIDTH as u64].into_iter().filter(|&length| length > 0).collect()
}

fn table(is_numeric: bool) -> impl Strategy<Value = Table> {
    let column = move |rows: usize| {
        let floats = vec(float(), rows).prop_map(Column::Float);
        let others = prop_oneof![
            vec(name(), rows).prop_map(Column::Text),
            vec(any::<bool>(), rows).prop_map(Column::Bool)
        ];
        if is_numeric { floats.boxed() } else { prop_oneof![floats, others].boxed() }
    };
    (0..3usize)
        .prop_flat_map(move |rows| vec((name(), column(rows)), 0..4))
        .prop_map(|columns| Table::new(columns).unwrap())
}

fn parameter() -> impl Strategy<Value = Parameter> {
    let parts = (name(), vec(float(), 4), option::of(0.0..1.0), any::<bool>(), option::of("[a-c*]{1,3}"));
    parts.prop_map(|(name, numbers, stderr, vary, expr)| {
        let mut row = Parameter::new(name, numbers[0], numbers[1]);
        (row.stderr, row.constraint.min, row.constraint.max) = (stderr, numbers[2], numbers[3]);
        (row.constraint.vary, row.constraint.expr) = (vary, expr);
        row
    })
}

fn uncertainty() -> impl Strategy<Value = Uncertainty> {
    (option::of(table(false)), option::of((table(true), option::of(table(false)), float()))).prop_map(
        |(conf_ci, mcmc)| {
            let mut uncertainty = Uncertainty::default();
            uncertainty.conf_ci = conf_ci.map(Into::into);
            uncertainty.mcmc = mcmc.map(|(chain, ci, lnsigma)| {
                let mut mcmc = Mcmc::new(chain);
                (mcmc.ci, mcmc.lnsigma) = (ci, lnsigma);
                mcmc.into()
            });
            uncertainty
        },
    )
}

fn fit(schema: Schema, spectra: u64) -> impl Strategy<Value = NewFit> {
    let all = spectra as i64;
    let kinds = match spectra {
        0 => vec![(FitType::Spectrum, Times::All, vec![]), (FitType::Baseline, Times::All, vec![])],
        _ => vec![
            (FitType::Baseline, Times::Rows(0..all), vec![]),
            (FitType::Spectrum, Times::Rows(0..1), vec![]),
            (FitType::Spectrum, Times::Between(0.0, f64::INFINITY), vec![]),
            (FitType::Sbs, Times::All, vec![spectra]),
            (FitType::TwoD, Times::Rows(all - 1..all), vec![1]),
        ],
    };
    let late = prop_oneof![
        (0.1..9.0).prop_map(DeclaredNoise::Poisson),
        array(data_shape(spectra)).prop_map(DeclaredNoise::PerPoint)
    ];
    let early = prop_oneof![Just(DeclaredNoise::Unknown), (0.1..9.0).prop_map(DeclaredNoise::Gaussian)];
    let noise = if schema == Schema::Two { early.boxed() } else { prop_oneof![early, late].boxed() };
    let curve = proptest::sample::select(kinds).prop_flat_map(|(fit_type, times, rows)| {
        (
            Just(Selection::new(fit_type, times, 1..WIDTH as i64).unwrap()),
            array([rows, vec![WIDTH as u64 - 1]].concat()),
        )
    });
    (curve, name(), vec(parameter(), 1..6), noise, uncertainty()).prop_map(
        move |((selection, curve), model, rows, noise, uncertainty)| {
            let per_slice = |get: fn(&Parameter) -> f64| {
                Table::new(
                    rows.iter().map(|row| (&row.name, Column::Float(vec![get(row); spectra as usize]))),
                )
                .unwrap()
            };
            let mut fit = NewFit::new(model, selection, Params::Long(rows.clone()), curve);
            (fit.noise, fit.uncertainty, fit.fit_settings) =
                (noise, uncertainty, (schema == Schema::Seven).then(|| SETTINGS.into()));
            if fit.selection.fit_type() == FitType::Sbs {
                fit.params = Params::Wide(per_slice(|row| row.value));
                if schema == Schema::Seven {
                    fit.details.params_init = Some(per_slice(|row| row.init_value).into());
                    fit.details.params_meta = Some(
                        Vec::from_iter(rows.iter().map(|r| (r.name.clone(), r.constraint.clone()))).into(),
                    );
                }
            }
            fit
        },
    )
}

fn archive() -> impl Strategy<Value = Archive> {
    (prop_oneof![Just(Schema::Two), Just(Schema::Seven)], 0..4u64).prop_flat_map(|(schema, spectra)| {
        let arrays = (array(data_shape(spectra)), array(vec![WIDTH as u64]), array(vec![spectra]));
        (name(), arrays, vec(fit(schema, spectra), 0..4)).prop_map(
            move |(name, (data, energy, time), mut fits)| {
                fits.iter_mut().enumerate().for_each(|(number, fit)| fit.model_name += &number.to_string());
                archive_of(DataFile::new(schema, name, data, energy, Some(time), None).unwrap(), fits)
            },
        )
    })
}

/// All values, NaN and the sign of zero among them, but not the key that saving gives.
fn content(archive: &Archive) -> String {
    archive.load().unwrap();
    let keys =
        archive.fits(&Query::new()).into_iter().map(|fit| format!("archive_slot_key: {:?}", fit.slot_key()));
    keys.fold(format!("{:?}", archive.files), |text, key| text.replace(&key, "archive_slot_key: None"))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn saved_and_merged_archives_keep_every_value(archive in archive()) {
        let (first, second) = (Scratch::new(), Scratch::new());
        archive.save(&first.path, OnConflict::Refuse).unwrap();
        Archive::open(&first.path).unwrap().save(&second.path, OnConflict::Refuse).unwrap();
        for path in [&first.path, &second.path] {
            let report = labarc_schemas::verify(&h5lite::File::open(path).unwrap());
            prop_assert!(report.is_ok(), "{:?}", report.findings);
            prop_assert_eq!(content(&Archive::open(path).unwrap()), content(&archive));
        }
    }
}
