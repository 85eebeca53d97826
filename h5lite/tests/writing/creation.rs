//! What a new dataset refuses, and what it must not touch when it does.

use h5lite::ErrorKind::{Conversion, Denied, InvalidInput, NotFound, Unsupported};
use h5lite::{
    Compression, DatasetSpec, Datatype, Points, Reference, Result, Stripes, VirtualMapping, Writer,
};

use crate::{digest_of, edit_fixture, new_file};

#[test]
fn a_refused_call_changes_nothing() -> Result<()> {
    let (mut w, memory) = new_file();
    let numbers = || DatasetSpec::of::<u16>(&[16]);
    w.create_dataset("chunked", &numbers().chunks(&[4]))?;
    w.create_dataset("unknown", &numbers().filter(40_000, &[]))?;
    w.create_dataset("scale", &numbers())?;
    w.create_datatype("type", &Datatype::of::<u8>()?)?;
    w.attach_scale("chunked", 0, &Reference::to("scale"))?;
    w.commit()?;
    let before = digest_of(memory.to_vec());

    let mapping = |file| VirtualMapping::new(file, "source", &[16]);
    let unlimited = [Stripes { start: 0, stride: 16, count: None, block: Some(16) }];
    let invalid = [
        numbers().compression(Compression::Szip(7)),
        numbers().compression(Compression::Szip(32)),
        numbers().compression(Compression::Bzip2(0)),
        numbers().compression(Compression::Bitshuffle).scale_offset(0),
        numbers().scale_offset(17),
        numbers().filter(32008, &[7, 2]),
        numbers().filter(1, &[]),
        numbers().external("raw", 0, Some(31)),
        numbers().external("raw", 0, None).external("more", 0, None),
        numbers().external("raw", 0, None).chunks(&[4]),
        numbers().mappings([mapping(".").target(1..)]),
        numbers().mappings([mapping(".").source("::-1")]),
        numbers().mappings([mapping("100%")]),
        numbers().mappings([mapping("part%b")]),
        numbers().mappings([mapping("part%b").target_stripes(&unlimited)]),
        numbers().mappings([mapping(".").target_stripes(&[Stripes::range(1..17)])]),
        numbers().committed_type(Reference::to("scale")),
        DatasetSpec::of::<String>(&[16]).compression(Compression::Szip(8)),
    ];
    for (number, spec) in invalid.iter().enumerate() {
        assert_eq!(w.create_dataset("new/dataset", spec).unwrap_err().kind(), InvalidInput, "spec {number}");
    }
    let refusals = [
        (
            w.create_dataset_with("new", &numbers().committed_type(Reference::to("type")), &[300; 16]),
            Conversion,
        ),
        (w.create_dataset_with("new", &numbers().mappings([]), &[0; 16]), Unsupported),
        (w.create_dataset_with("new", &numbers().external("raw", 0, None), &[0; 16]), Unsupported),
        (w.write("unknown", &[0; 16]), Unsupported),
        (w.write_chunk("chunked", &[1], &[0; 8], 0), InvalidInput),
        (w.write_chunk("chunked", &[16], &[0; 8], 0), InvalidInput),
        (w.write_chunk("chunked", &[4], &[0; 7], 0), InvalidInput),
        (w.write_chunk("scale", &[0], &[0; 32], 0), InvalidInput),
        (w.write_points("chunked", &Points::new(1, [0, 16])?, &[1, 2]), InvalidInput),
        (w.write_points("chunked", &Points::new(1, [0, 1])?, &[1, -2]), Conversion),
        (w.write_array("chunked", .., &ndarray::Array2::<u16>::ones((4, 4))), InvalidInput),
        (w.make_scale("chunked", "name"), InvalidInput),
        (w.attach_scale("scale", 0, &Reference::to("unknown")), InvalidInput),
        (w.attach_scale("chunked", 1, &Reference::to("scale")), InvalidInput),
        (w.detach_scale("chunked", 0, &Reference::to("unknown")), NotFound),
    ];
    for (number, (outcome, kind)) in refusals.into_iter().enumerate() {
        assert_eq!(outcome.map_err(|error| error.kind()), Err(kind), "refusal {number}");
    }
    w.create_group("passing")?;
    w.unlink("passing")?;
    w.close()?;
    assert_eq!(digest_of(memory.to_vec()), before);
    Ok(())
}

#[test]
fn a_raw_chunk_replaces_one_that_is_still_in_memory() -> Result<()> {
    let (mut writer, _) = new_file();
    writer.create_dataset("bytes", &DatasetSpec::of::<u8>(&[4]).chunks(&[2]))?;
    writer.write_slice("bytes", 1..3, &[1u8, 2])?;
    writer.write_chunk("bytes", &[0], &[7, 8], 0)?;
    writer.write_slice("bytes", 0, &[9u8])?;
    writer.commit()?;
    assert_eq!(writer.snapshot()?.dataset("bytes")?.read::<u8>()?, [9, 8, 2, 0]);
    Ok(())
}

#[test]
fn szip_and_scale_offset_of_libhdf5_take_their_own_values_back() -> Result<()> {
    for name in ["filter_szip.h5", "filter_scale_offset.h5"] {
        let (mut writer, _) = edit_fixture(name);
        let before = writer.snapshot()?;
        for link in before.links()? {
            let dataset = before.dataset(&*link.name())?;
            writer.write_bytes(dataset.path(), .., &dataset.read_bytes()?)?;
            writer.commit()?;
            let rewritten = writer.snapshot()?.dataset(dataset.path())?;
            let is_rounded = name == "filter_scale_offset.h5" && dataset.datatype().is_ieee_float();
            assert!(is_rounded || rewritten.read_bytes()? == dataset.read_bytes()?, "{}", dataset.path());
        }
    }
    Ok(())
}

#[test]
fn external_storage_stays_below_the_folder() -> Result<()> {
    let outer = tempfile::tempdir()?;
    let folder = outer.path().join("inner");
    std::fs::create_dir(&folder)?;
    let outside = outer.path().join("outside.raw");
    let in_file = |name: &str| DatasetSpec::of::<u8>(&[2]).external(name, 0, None);
    let mut writer = Writer::create(folder.join("file.h5"))?;
    for name in ["../outside.raw", outside.to_str().unwrap(), "file.h5"] {
        assert_eq!(writer.create_dataset("new", &in_file(name)).unwrap_err().kind(), Denied, "{name}");
    }
    #[cfg(unix)]
    {
        writer.create_dataset("linked", &in_file("link.raw"))?;
        std::os::unix::fs::symlink(&outside, folder.join("link.raw"))?;
        assert!(writer.write("linked", &[1u8, 2]).is_err());
        assert!(!outside.exists());
        std::fs::write(&outside, b"kept")?;
        assert_eq!(writer.write("linked", &[1u8, 2]).unwrap_err().kind(), Denied);
        assert_eq!(std::fs::read(&outside)?, b"kept");
    }
    writer.close()
}
