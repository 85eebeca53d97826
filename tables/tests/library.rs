//! What only a caller of the library sees. The command's tests cover the conversions themselves.

#![cfg(feature = "convert")]

use std::error::Error as _;
use std::sync::Arc;
use std::{fs, io};

use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use h5lite::Writer;
use labarc_tables::{CsvText, Data, Error, ErrorKind, Format, Import};
use tempfile::TempDir;

fn new_file() -> (TempDir, Writer) {
    let folder = tempfile::tempdir().unwrap();
    let writer = Writer::create(folder.path().join("test.h5")).unwrap();
    (folder, writer)
}

fn data(writer: &mut Writer, path: &str) -> Data {
    writer.commit().unwrap();
    Data::dataset(&writer.snapshot().unwrap().dataset(path).unwrap()).unwrap()
}

fn batch(name: &str, column: ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter([(name, column)]).unwrap()
}

fn numbers(values: impl IntoIterator<Item = i64>) -> RecordBatch {
    batch("n", Arc::new(Int64Array::from_iter_values(values)))
}

fn csv_refusal(csv: &[u8]) -> Error {
    let (folder, mut writer) = new_file();
    let path = folder.path().join("table.csv");
    fs::write(&path, csv).unwrap();
    Import::create(&mut writer, "/table").file(&path).unwrap_err()
}

#[test]
fn batches_come_back_as_one_and_both_ways_tell_their_progress() {
    const ROWS: i64 = 300_000;
    let (_folder, mut writer) = new_file();
    let mut told = Vec::new();
    Import::create(&mut writer, "/table")
        .on_progress(|done, total| told.push((done, total)))
        .batches(&[numbers(0..7), numbers(7..ROWS)])
        .unwrap();
    assert_eq!(told.first(), Some(&(0, ROWS as u64)));
    assert_eq!(told.last(), Some(&(ROWS as u64, ROWS as u64)));

    let table = data(&mut writer, "/table");
    let watcher = table.clone();
    assert_eq!(table.to_batch().unwrap(), numbers(0..ROWS));
    assert_eq!(watcher.elements_read(), watcher.elements());
    assert!(table.batches().unwrap().count() > 1);
    assert_eq!(table.slice(..0).unwrap().to_batch().unwrap(), numbers([]));
}

#[test]
fn batches_must_have_the_same_columns() {
    let (_folder, mut writer) = new_file();
    let texts = batch("n", Arc::new(StringArray::from(vec!["one"])));
    for batches in [&[][..], &[numbers([1]), texts]] {
        let error = Import::create(&mut writer, "/table").batches(batches).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Mismatch);
    }
    assert!(!writer.exists("/table").unwrap());
}

#[test]
fn doubt_about_csv_has_a_kind_and_names_no_flag() {
    let cases: [(&[u8], ErrorKind); 9] = [
        (b"a;b\n1,234;x\n", ErrorKind::AmbiguousDecimalMark),
        (b"a,b\n\nc,d\nx,y\n", ErrorKind::AmbiguousHeader),
        (b"a,2020\nx,4\n", ErrorKind::NumberInHeader { line: 1 }),
        (b"a,b\n1,2\n3,4\n5,6,7\n", ErrorKind::RaggedRow),
        (b"a\n1\n2\nx\n", ErrorKind::TextAmongNumbers),
        (b"a\n99999999999999999999\n", ErrorKind::NoNumberType),
        (b"\xef\xbb\xbfa\n\xff\n", ErrorKind::WrongEncoding),
        (b"a,b\n1,\"2\n", ErrorKind::Malformed),
        (b"\x89HDF", ErrorKind::AlreadyHdf5),
    ];
    for (csv, kind) in cases {
        let error = csv_refusal(csv);
        assert_eq!(error.kind(), kind, "{error}");
        assert!(!error.to_string().contains("--"), "{error}");
    }
}

#[test]
fn the_cause_of_an_error_can_be_reached() {
    let (_folder, mut writer) = new_file();
    Import::create(&mut writer, "/table").batches(&[numbers([1])]).unwrap();
    let taken = Import::create(&mut writer, "/table").batches(&[numbers([2])]).unwrap_err();
    assert_eq!(taken.kind(), ErrorKind::Hdf5);
    assert_eq!(taken.h5lite_error().unwrap().kind(), h5lite::ErrorKind::AlreadyExists);
    assert!(taken.source().unwrap().is::<h5lite::Error>());

    let no_room: &mut [u8] = &mut [];
    let full = data(&mut writer, "/table").write(Format::Csv(CsvText::Raw), no_room).unwrap_err();
    assert_eq!(full.io_error().map(io::Error::kind), Some(io::ErrorKind::WriteZero));
}
