//! Rust's values go into a file and come back, today and from the file that a release wrote.

use std::path::Path;

use h5lite::{Compression, DatasetSpec, Datatype, File, MemoryFile, Reference, Result, Value, WriteOptions};

use crate::{digest_of, edit_fixture};
use h5lite_testing::Reusable;
use h5lite_testing::fixtures::datasets;

h5lite::compound! {
    #[derive(Clone, Debug, PartialEq)]
    struct Sample {
        name: String,
        r#type: u8,
        position: [[f32; 2]; 2] = "position (mm)",
        history: Vec<i16>,
        is_valid: bool,
    }
}

fn sample(number: u8) -> Sample {
    let (position, history) = ([[0.5, 1.0], [1.5, number.into()]], vec![-1; number.into()]);
    Sample { name: "é".repeat(number.into()), r#type: number, position, history, is_valid: number > 0 }
}

/// A little of everything that the writer can store.
fn write_sampler() -> Result<Vec<u8>> {
    let memory = MemoryFile::new();
    let mut w = WriteOptions::new().user_block("hello").track_order(true).create_in(memory.clone())?;
    w.create_dataset_from("samples", &[sample(0), sample(3)])?;
    w.create_dataset("scalar", &DatasetSpec::new(Datatype::float16(), &[]).compact().fill_value(0.25))?;
    w.create_dataset("null", &DatasetSpec::null(Datatype::opaque(3, "tag")?))?;
    w.create_dataset("labels", &DatasetSpec::of::<String>(&[3]).fill_value("none"))?;
    w.write_slice("labels", 1, &["one"])?;
    let state = Datatype::enumeration(Datatype::of::<i16>()?.big_endian(), [("off", -1), ("on", 300)])?;
    w.set_attr_as("/", "state", &state, Some(&[2]), &["on", "off"])?;
    let codecs = [Compression::Deflate(1), Compression::Lzf, Compression::Lz4, Compression::Zstd(3)];
    for (number, compression) in codecs.into_iter().enumerate() {
        let (path, spec) =
            (format!("columns/{number}"), DatasetSpec::of::<u32>(&[0]).appendable().chunks(&[300]));
        w.create_dataset(&path, &spec.compression(compression).fletcher32(true))?;
        w.append(&path, &Vec::from_iter(0..700))?;
    }
    for number in (0..70).rev() {
        w.soft_link("/labels", format!("crowd/{number}"))?;
        w.set_attr("crowd", number.to_string(), number)?;
    }
    w.commit()?;
    w.hard_link("samples", "crowd/samples")?;
    w.set_attr("/", "first", Reference::to("columns/0"))?;
    w.close().map(|()| memory.to_vec())
}

fn check_sampler(file: &File) -> Result<()> {
    assert_eq!(file.verify(), []);
    assert_eq!((&file.user_block()?[..6], file.user_block_size()), (&b"hello\0"[..], 512));
    assert_eq!(file.dataset("crowd/samples")?.read::<Sample>()?, [sample(0), sample(3)]);
    assert_eq!(file.dataset("scalar")?.read_scalar::<f32>()?, 0.25);
    assert!(file.dataset("null")?.is_null());
    assert_eq!(file.dataset("crowd/7")?.read::<String>()?, ["none", "one", "none"]);
    assert_eq!(file.attr("state")?.read::<i16>()?, [300, -1]);
    assert_eq!(file.path_of(&file.attr("first")?.read_scalar()?).unwrap(), "/columns/0");
    for number in 0..4 {
        assert_eq!(file.dataset(format!("columns/{number}"))?.read::<u32>()?[..700], Vec::from_iter(0..700));
    }
    let crowd = file.group("crowd")?;
    assert_eq!(crowd.links_in_creation_order()?[1].name(), "68");
    assert_eq!(crowd.attrs_in_creation_order().remove(2)?.read_scalar::<u8>()?, 67);
    Ok(())
}

#[test]
fn values_come_back() {
    check_sampler(&File::from_bytes(write_sampler().unwrap()).unwrap()).unwrap();
}

/// Never replace these files: they stand for those that users have. Add another if the writer changes.
/// The first has a trailer of version 1. The second has one of version 2 that lists free space.
#[test]
fn what_earlier_versions_wrote_reads_and_takes_edits() {
    for name in ["0.1.h5", "trailer_2.h5"] {
        let stored =
            std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/written").join(name)).unwrap();
        assert_eq!(digest_of(stored.clone()), digest_of(write_sampler().unwrap()));
        let mut writer = WriteOptions::new().open_in(Reusable::new(stored)).unwrap();
        writer.append("columns/0", &[700]).and_then(|()| writer.create_group("crowd/new")).unwrap();
        for round in 0..5u8 {
            writer.set_attr_list("crowd/new", "churn", &[round; 50_000]).unwrap();
            writer.commit().unwrap();
        }
        check_sampler(&writer.snapshot().unwrap()).unwrap();
    }
}

#[test]
fn what_is_read_can_be_written_back() {
    for name in [
        "composites_oldest.h5",
        "strings_newest.h5",
        "integers.h5",
        "filter_bitshuffle.h5",
        "filter_blosc.h5",
        "filter_bzip2.h5",
        "unfiltered_edges_v110.h5",
        "index_implicit.h5",
    ] {
        let (mut writer, _) = edit_fixture(name);
        let before = writer.snapshot().unwrap();
        for dataset in datasets(&before) {
            let part = if dataset.shape().is_empty() { "" } else { "1::2" };
            writer
                .write_slice(dataset.path(), part, &dataset.slice(part).unwrap().read::<Value>().unwrap())
                .unwrap();
        }
        writer.commit().unwrap();
        assert_eq!(before.diff(&writer.snapshot().unwrap(), None).collect::<Vec<_>>(), [], "{name}");
    }
}

#[test]
fn a_reference_as_fill_value_follows_its_object_beyond_the_shape() -> Result<()> {
    let (mut writer, _) = crate::new_file();
    let spec =
        DatasetSpec::of::<Reference>(&[0]).appendable().chunks(&[4]).fill_value(Reference::to("target"));
    writer.create_group("target")?;
    writer.create_dataset("references", &spec)?;
    writer.append("references", &[Reference::default()])?;
    for length in [2, 3, 6] {
        writer.commit()?;
        writer.resize("references", &[length])?;
        writer.set_attr("target", "moved", length)?;
        writer.commit()?;
        let file = writer.snapshot()?;
        let references = file.dataset("references")?.slice(1..)?.read::<Reference>()?;
        assert!(
            references.iter().all(|reference| file.path_of(reference).is_some_and(|path| path == "/target"))
        );
    }
    Ok(())
}

#[test]
fn shuffle_follows_compression_unless_it_is_set() {
    let plain = DatasetSpec::of::<u32>(&[3]);
    let compressed = plain.clone().compression(h5lite::Compression::Lzf);
    for (spec, expected) in [
        (compressed.clone(), &["shuffle", "lzf"][..]),
        (compressed.shuffle(false), &["lzf"]),
        (plain.shuffle(true), &["shuffle"]),
    ] {
        let (mut writer, memory) = crate::new_file();
        writer.create_dataset("data", &spec).unwrap();
        writer.write("data", &[1u32, 2, 70_000]).unwrap();
        writer.close().unwrap();
        let dataset = File::from_bytes(memory.to_vec()).unwrap().dataset("data").unwrap();
        assert_eq!(Vec::from_iter(dataset.filters().iter().map(|filter| filter.name())), expected);
        assert_eq!(dataset.read::<u32>().unwrap(), [1, 2, 70_000]);
    }
}

/// A read of one chunk has the pool decode it, while a read of both has the pool wait for that very chunk.
#[test]
fn threads_share_large_chunks_without_waiting_for_each_other() -> Result<()> {
    const CHUNK: u64 = 300_000;
    let values = Vec::from_iter((0..2 * CHUNK as u32).map(|index| index / 3));
    for compression in [h5lite::Compression::Bitshuffle, h5lite::Compression::Blosc] {
        let (mut writer, memory) = crate::new_file();
        let spec = DatasetSpec::of::<u32>(&[2 * CHUNK]).chunks(&[CHUNK]).compression(compression);
        writer.create_dataset("data", &spec)?;
        writer.write("data", &values)?;
        writer.close()?;
        for _ in 0..10 {
            let data = h5lite::OpenOptions::new().threads(2).open_bytes(memory.to_vec())?.dataset("data")?;
            std::thread::scope(|scope| {
                for part in [5..9, CHUNK - 2..CHUNK + 2, CHUNK - 9..CHUNK + 9, CHUNK + 5..CHUNK + 9, 0..CHUNK]
                {
                    let (data, expected) = (&data, &values[part.start as usize..part.end as usize]);
                    scope
                        .spawn(move || assert!(data.slice(part).unwrap().read::<u32>().unwrap() == expected));
                }
            });
        }
    }
    Ok(())
}
