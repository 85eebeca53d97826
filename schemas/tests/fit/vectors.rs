//! Hashes that trspecfit 0.13.0 and 0.20.0 computed.

use h5lite::Datatype;
use labarc_schemas::fit::*;

use crate::support::*;

#[test]
fn schema_2() {
    let scratch = Scratch::new();
    archive_of(scan(Schema::Two, "scan é"), [flat(Schema::Two, "peak", 3.0)])
        .save(&scratch.path, OnConflict::Refuse)
        .unwrap();
    let file = &scratch.sound().files[0];
    let Fingerprint::Arrays { data_sha256, energy_sha256, time_sha256, .. } = &file.fingerprint else {
        panic!()
    };
    let Identity::Keys { archive_slot_key, history_key, observed_sha256, .. } = &file.slots[0].identity
    else {
        panic!()
    };
    assert_eq!(data_sha256, "d73f023a3f852bf2e5c6d836cd36cd930d0091dcba7f778161c707e1c58222b0");
    assert_eq!(energy_sha256, "dacc3e6fa04b58efcd61bef0393827d52873f4ccfd8b1742498c25ca421da2c0");
    assert_eq!(time_sha256, "dd3f62a13e54965a853ba877cbe55d9fff781697c07bece50e762c600ca0b672");
    assert_eq!(observed_sha256, "e8916276d3eda60383f61c2c9c4e23927fe1847a963dd56e00b679fff145d107");
    assert_eq!(
        archive_slot_key.as_ref().unwrap(),
        "2bd41e5e33308c8755b631eb3d1ca39909bb4176c8a4c364d27de512496430e8"
    );
    assert_eq!(history_key, "0a947077a490b984c88cff5f6dc8a67c09ce0e05db6583684458960e4947af6f");

    let bytes = (1..=6u8).flat_map(|x| f32::from(x).to_le_bytes()).collect();
    let single = Array::from_bytes(Datatype::of::<f32>().unwrap(), &[2, 3], bytes).unwrap();
    let Fingerprint::Arrays { data_sha256, time_sha256, .. } =
        Fingerprint::new(Schema::Two, &single, &single, &list(&[]), None)
    else {
        panic!()
    };
    assert_eq!(
        [data_sha256, time_sha256],
        ["24ae2dfe8df57c1b80e54cef3d90ac3b417fd98973345a5f616bbc9a75dcc202", ""]
    );
}

#[test]
fn schema_7() {
    let mut rows = [("A", 1.0 / 3.0), ("m", -0.0), ("B", 2.0 / 3.0)]
        .map(|(name, start)| Parameter::new(name, start, 1.0));
    (rows[0].constraint.min, rows[1].constraint.min, rows[1].constraint.max) = (0.0, 0.0, 1.0);
    (rows[1].constraint.vary, rows[2].constraint.vary, rows[2].constraint.expr) =
        (false, false, Some("A*2".into()));
    let mut fit = flat(Schema::Seven, "peak", 3.0);
    fit.params = Params::Long(rows.into());
    let file = &archive_of(scan(Schema::Seven, "scan é"), [fit]).files[0];
    let Identity::Handle { handle, fit_view_sha256, optimization, .. } = &file.slots[0].identity else {
        panic!()
    };
    let content = "9c7a123cc346b2af921486ebe647b44cb5cb2c7df1622fcb7f154237e6329dee";
    assert_eq!(file.fingerprint, Fingerprint::Content(content.into()));
    assert!(
        optimization.input_files.contains("404a8fa2128257693b03dd420ddefed6ac429918a5814e2240dedf71acabe6c3")
    );
    assert_eq!(fit_view_sha256, "02b74640a1c3e78c413056c0004a4cb5f2a435601390d1f122e5f6f668ec36ad");
    assert_eq!(optimization.hash, "2eff5b4b93ceb68b9a4de519b17a4d889edcaf8fc2c742d4abfd89b3a6633678");
    assert_eq!(handle, "f8221cde28fa1604d51f79c1ad37509bf77ac6d19e8fee156dad7eb957f25c32");
}
