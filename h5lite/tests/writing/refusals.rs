//! What cannot be done is refused, and changes nothing.

use h5lite::ErrorKind::{AlreadyExists, Conversion, InvalidInput, NotFound, Unsupported};
use h5lite::{
    Compression, DatasetSpec, Datatype, ErrorKind, File, MemoryFile, Reference, Value, WriteOptions, Writer,
};

use crate::{digest_of, edit_fixture, new_file};
use h5lite_testing::fixtures::{datasets, failure, fixture, open};

#[test]
fn a_refused_call_leaves_the_writer_as_it_was() {
    let (mut w, memory) = new_file();
    w.create_dataset("group/bytes", &DatasetSpec::of::<u8>(&[1, 2]).max_shape(&[Some(2), Some(2)])).unwrap();
    w.create_dataset_from("fixed", &[1u8, 2]).unwrap();
    w.external_link("other.h5", "/", "outside").unwrap();
    w.soft_link("loop", "loop").unwrap();
    w.commit().unwrap();
    let before = digest_of(memory.to_vec());

    let numbers = |shape: &[u64]| DatasetSpec::of::<f32>(shape);
    let short = Datatype::fixed_string(3).unwrap();
    let refusals = [
        (w.create_group("group"), AlreadyExists),
        (w.create_group("/"), AlreadyExists),
        (w.create_group("fixed/below"), NotFound),
        (w.create_group("outside/below"), Unsupported),
        (w.create_group("loop/below"), ErrorKind::Limit),
        (w.create_group("n\0l"), InvalidInput),
        (w.require_group("fixed"), InvalidInput),
        (w.create_dataset("a/b", &numbers(&[]).compression(Compression::Lzf)), InvalidInput),
        (w.create_dataset("a/b", &numbers(&[4]).compression(Compression::Deflate(10))), InvalidInput),
        (w.create_dataset("a/b", &numbers(&[4]).chunks(&[5])), InvalidInput),
        (w.create_dataset("a/b", &numbers(&[4]).max_shape(&[Some(3)])), InvalidInput),
        (w.create_dataset("a/b", &numbers(&[20_000]).compact()), InvalidInput),
        (w.create_dataset("a/b", &numbers(&[1 << 40, 1 << 40])), InvalidInput),
        (w.create_dataset("a/b", &numbers(&[4]).fill_value(0.1)), Conversion),
        (w.create_dataset_from("a/b", &["fine", "n\0l"]), Conversion),
        (w.create_dataset_from("a/b", &[Value::Int(1)]), InvalidInput),
        (w.create_dataset_from("a/b", &[Reference::to("absent")]), NotFound),
        (w.append("group/bytes", &[1, 256]), Conversion),
        (w.append("group/bytes", &[1, 2, 3]), InvalidInput),
        (w.append("group/bytes", &[1, 2, 3, 4]), InvalidInput),
        (w.append("fixed", &[3]), InvalidInput),
        (w.append("group", &[3]), InvalidInput),
        (w.write("fixed", &[1.5, 2.0]), Conversion),
        (w.write("fixed", &[1]), InvalidInput),
        (w.write_slice("fixed", "::-1", &[1, 2]), InvalidInput),
        (w.write_bytes("fixed", 2, &[1]), InvalidInput),
        (w.resize("group/bytes", &[1]), InvalidInput),
        (w.set_attr("/", "", 1), InvalidInput),
        (w.set_attr_as("/", "text", &short, Some(&[]), &["four"]), Conversion),
        (w.set_attr_as("/", "flag", &Datatype::of::<bool>().unwrap(), Some(&[]), &[2]), Conversion),
        (w.remove_attr("/", "absent"), NotFound),
        (w.soft_link("", "empty"), InvalidInput),
        (w.unlink("/"), InvalidInput),
        (w.rename("group", "group/inner/most"), InvalidInput),
        (w.rename("fixed", "group"), AlreadyExists),
    ];
    for (number, (outcome, kind)) in refusals.into_iter().enumerate() {
        assert_eq!(outcome.map_err(|error| error.kind()), Err(kind), "refusal {number}");
    }
    w.create_group("passing").and_then(|()| w.unlink("passing")).and_then(|()| w.close()).unwrap();
    assert_eq!(digest_of(memory.to_vec()), before);
}

#[test]
fn elements_that_cannot_be_written_safely_are_left_alone() {
    let filters = ["filter_blosc2.h5", "filter_lzo.h5", "filter_nbit.h5", "filter_vbz.h5", "filter_zfp.h5"];
    for name in ["virtual_missing.h5", "external_storage_oldest.h5"].into_iter().chain(filters) {
        let (mut writer, memory) = edit_fixture(name);
        let file = writer.snapshot().unwrap();
        let dataset = datasets(&file).remove(0);
        let zeros = vec![0; dataset.len() as usize * dataset.datatype().size()];
        assert_eq!(failure(writer.write_bytes(dataset.path(), "", &zeros)), Unsupported);
        writer.close().unwrap();
        assert!(memory.to_vec() == std::fs::read(fixture(name)).unwrap());
    }
}

#[test]
fn a_damaged_file_is_not_opened_for_editing() {
    let sound = std::fs::read(fixture("groups_newest.h5")).unwrap();
    let mut flipped = sound.clone();
    let last_header = sound.windows(4).rposition(|window| window == b"OHDR").unwrap();
    flipped[last_header + 9] ^= 1;
    for (bytes, kind) in
        [(sound[..sound.len() - 1].to_vec(), ErrorKind::Truncated), (flipped, ErrorKind::Checksum)]
    {
        let memory = MemoryFile::from(bytes.clone());
        assert_eq!(failure(WriteOptions::new().open_in(memory.clone())), kind);
        assert!(memory.to_vec() == bytes);
    }
    assert_eq!(failure(WriteOptions::new().create_in(MemoryFile::from(sound))), AlreadyExists);
}

/// An old-style header has no checksum, so the type and the flags of a message can be changed.
#[test]
fn an_unknown_message_is_kept_unless_it_forbids_changes() {
    for (flags, is_editable) in [(0, true), (0x08, false)] {
        let mut bytes = std::fs::read(fixture("layouts_oldest.h5")).unwrap();
        let header = open("layouts_oldest.h5").object("contiguous").unwrap().address() as usize;
        let mut message = header + 16;
        while bytes[message] != 0 {
            message += 8 + usize::from(bytes[message + 2]);
        }
        (bytes[message], bytes[message + 4]) = (200, flags);
        bytes[message + 8..][..7].copy_from_slice(b"keep me");
        let (length, (mut writer, memory)) = (bytes.len(), crate::edit(bytes));
        assert_eq!(writer.set_attr("contiguous", "new", 1).is_ok(), is_editable);
        writer.close().unwrap();
        assert_eq!(memory.to_vec()[length..].windows(7).any(|window| window == b"keep me"), is_editable);
    }
}

#[test]
fn impossible_datatypes_are_not_made() {
    let byte = || Datatype::of::<u8>().unwrap();
    for outcome in [
        Datatype::fixed_string(0),
        Datatype::array(byte(), &[]),
        Datatype::array(byte(), &[1 << 16, 1 << 16]),
        Datatype::compound([]),
        Datatype::compound([("twice", byte()), ("twice", byte())]),
        Datatype::padded_compound(2, [("a", 1, byte()), ("b", 1, byte())]),
        Datatype::padded_compound(2, [("a", 2, byte())]),
        Datatype::enumeration(byte(), [("large", 256)]),
        Datatype::enumeration(Datatype::float16(), [("one", 1)]),
    ] {
        assert_eq!(failure(outcome), InvalidInput);
    }
}

#[test]
fn a_record_needs_each_of_its_fields_once() {
    let (mut w, _) = new_file();
    let byte = || Datatype::of::<u8>().unwrap();
    let datatype = Datatype::compound([("a", byte()), ("b", byte()), ("c", byte())]).unwrap();
    w.create_dataset("records", &DatasetSpec::new(datatype, &[1])).unwrap();
    let mut write = |names: &str| {
        let fields = names.chars().map(|name| (name.to_string().into(), Value::Int(1))).collect();
        w.write("records", &[Value::Compound(fields)]).map_err(|error| error.kind())
    };
    for names in ["bbb", "abb", "aac", "ab", "abcc", "abca", ""] {
        assert_eq!(write(names), Err(Conversion), "{names}");
    }
    for names in ["abc", "acb", "cba"] {
        assert_eq!(write(names), Ok(()), "{names}");
    }
}

#[test]
fn a_reader_never_stops_a_writer_but_a_writer_does() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.h5");
    Writer::create(&path).unwrap().close().unwrap();

    let reader = File::open(&path).unwrap();
    let mut writer = Writer::open(&path).unwrap();
    assert_eq!(Writer::open(&path).unwrap_err().kind(), ErrorKind::Locked);
    writer.create_group("new").unwrap();
    writer.commit().unwrap();
    let snapshot = writer.snapshot().unwrap();
    writer.close().unwrap();

    // The snapshot shares the writer's descriptor, which must now count as a reader's.
    drop(Writer::open(&path).unwrap());
    assert!(reader.links().unwrap().is_empty());
    assert_eq!(snapshot.links().unwrap().len(), 1);
}
