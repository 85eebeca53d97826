//! A program can tell errors apart without reading their text.

use std::error::Error as _;
use std::io;

use h5lite::{
    DatasetSpec, ErrorKind, File, Limit, Limits, MemoryFile, OpenOptions, Reason, Reference, Storage,
    WriteOptions,
};

fn small_file() -> Vec<u8> {
    let memory = MemoryFile::new();
    let mut writer = WriteOptions::new().create_in(memory.clone()).unwrap();
    writer.create_dataset_from("numbers", &[1, 300]).unwrap();
    writer.create_dataset("unwritten", &DatasetSpec::of::<u8>(&[100])).unwrap();
    writer.close().unwrap();
    memory.to_vec()
}

#[test]
fn each_mistake_of_a_reader_has_its_reason() {
    let file = File::from_bytes(small_file()).unwrap();
    let numbers = file.dataset("numbers").unwrap();
    let mistakes = [
        (File::open("no/such/file.h5").err(), Reason::MissingFile),
        (file.object("nothing").err(), Reason::MissingObject),
        (numbers.attr("nothing").err(), Reason::MissingAttribute),
        (numbers.field("nothing").err(), Reason::MissingField),
        (file.dereference(&Reference::default()).err(), Reason::NullReference),
        (file.group("numbers").err(), Reason::WrongObjectKind),
        (numbers.slice(2).err(), Reason::IndexOutOfRange),
        (numbers.slice("0,0").err(), Reason::BadSelection),
        (numbers.read_scalar::<i32>().err(), Reason::WrongShape),
        (numbers.read::<String>().err(), Reason::WrongType),
        (numbers.read::<u8>().err(), Reason::InexactValue),
    ];
    for (error, reason) in mistakes {
        assert_eq!(error.unwrap().reason(), Some(reason));
    }
}

#[test]
fn each_mistake_of_a_writer_has_its_reason() {
    let mut writer = WriteOptions::new().create_in(MemoryFile::new()).unwrap();
    writer.create_dataset_from("bytes", &[1u8]).unwrap();
    let mistakes = [
        (writer.create_group("bytes"), Reason::LinkExists),
        (writer.unlink("nothing"), Reason::MissingObject),
        (writer.remove_attr("bytes", "nothing"), Reason::MissingAttribute),
        (writer.write("bytes", &[1, 2]), Reason::WrongShape),
        (writer.write("bytes", &["text"]), Reason::WrongType),
        (writer.write("bytes", &[300]), Reason::InexactValue),
    ];
    for (outcome, reason) in mistakes {
        assert_eq!(outcome.unwrap_err().reason(), Some(reason));
    }
}

#[test]
fn a_finding_keeps_the_limit_that_was_hit() {
    let mut limits = Limits::default();
    limits.unwritten_bytes = 10;
    let file = OpenOptions::new().limits(limits).open_bytes(small_file()).unwrap();
    let error = file.dataset("unwritten").unwrap().read::<u8>().unwrap_err();
    assert_eq!(error.limit(), Some(Limit::UnwrittenBytes));

    let finding = h5lite::Finding::from(error);
    assert_eq!(finding.cause().unwrap().limit(), Some(Limit::UnwrittenBytes));
    let json = serde_json::to_string(&finding).unwrap();
    assert!(
        json.starts_with(r#"{"severity":"error","code":"limit","object":"/unwritten","message":"#),
        "{json}"
    );
}

#[test]
fn the_error_of_the_storage_is_the_source() {
    const INPUT_OUTPUT_ERROR: i32 = 5;
    struct FailingDisk;
    impl Storage for FailingDisk {
        fn size(&self) -> io::Result<u64> {
            Ok(1000)
        }

        fn read_at(&self, _: u64, _: &mut [u8]) -> io::Result<()> {
            Err(io::Error::from_raw_os_error(INPUT_OUTPUT_ERROR))
        }
    }

    let error = OpenOptions::new().open_storage(FailingDisk).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert_eq!(error.io_error().unwrap().raw_os_error(), Some(INPUT_OUTPUT_ERROR));
    assert!(error.source().unwrap().is::<io::Error>());
}
