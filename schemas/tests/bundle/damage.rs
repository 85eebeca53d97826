//! Files cut short or with a flipped bit give their whole rows or an error, and never other rows.

use std::{fs, io};

use h5lite::Storage;
use labarc_schemas::ErrorKind;
use labarc_schemas::bundle::{self, Bundle, Directory, Filter, Manifest, Scalar, Table, Writer};

use crate::support::*;

const STREAM: &str = "scalars.in-flight.arrows";

/// A live bundle's manifest and scalars, with the stream's size after each of its three batches.
/// Each batch has one channel of its own, so that its dictionary replaces the one before.
fn three_batches() -> (Memory, Vec<usize>) {
    let runs = tempfile::tempdir().unwrap();
    let path = runs.path().join("run");
    let writer = Writer::create(&path, Manifest::new("run", "sample", "ada", "test")).unwrap();
    let ends = (0..3).map(|batch| {
        writer.scalar(Scalar::new(batch, &format!("channel {batch}"), 0.5, "K")).unwrap();
        writer.flush().unwrap();
        fs::metadata(path.join(STREAM)).unwrap().len() as usize
    });
    let ends = ends.collect();
    let mut files = Memory::of(&path);
    files.0.retain(|name, _| name == STREAM || name == "manifest.json");
    (files, ends)
}

#[test]
fn a_stream_cut_at_every_byte_gives_its_whole_batches() {
    let (files, ends) = three_batches();
    for cut in 0..=ends[2] {
        let bundle = files.clone().changed(STREAM, |bytes| bytes.truncate(cut)).open();
        let whole = ends.iter().filter(|&&end| end <= cut).count();
        let channels = texts(&batches(&bundle, &Table::Scalars, &Filter::new()), "channel");
        assert_eq!(channels, ["channel 0", "channel 1", "channel 2"][..whole], "cut at {cut}");
        // Messages end at multiples of eight.
        assert!(cut % 8 == 0 || bundle.warnings()[0].code == "torn-stream", "cut at {cut}");
        assert!(!ends.contains(&cut) || bundle.warnings().is_empty());
    }
}

#[test]
fn a_flipped_bit_in_a_stream_spares_the_batches_before_it() {
    let (files, ends) = three_batches();
    for at in ends[0]..ends[1] {
        let bundle = files.clone().changed(STREAM, |bytes| bytes[at] ^= 1 << (at % 7)).open();
        let channels = texts(&batches(&bundle, &Table::Scalars, &Filter::new()), "channel");
        assert!(channels.contains(&"channel 0".into()), "byte {at}");
    }
}

#[test]
fn a_flipped_bit_in_any_file_is_found_and_does_not_stop_the_checks() {
    let sealed = Memory::sample(UNHASHED).resealed();
    for (path, step) in [("scalars.parquet", 53), ("events.sqlite", 509), ("manifest.json", 101)] {
        for at in (0..sealed.0[path].len()).step_by(step) {
            let findings = sealed.clone().changed(path, |bytes| bytes[at] ^= 0x40).findings();
            assert_eq!(findings[0], format!("changed {path}"), "byte {at}");
        }
    }
}

#[test]
fn a_list_of_free_blocks_that_leaves_its_page_or_never_ends_is_found() {
    for (at, bit) in [(2, 0x01), (1, 0x80)] {
        let files = Memory::sample(COMPLETE).changed("events.sqlite", |bytes| bytes[6 * 4096 + at] ^= bit);
        let report = bundle::verify(files.resealed()).unwrap();
        assert!(report.findings[0].message.contains("page 7 is damaged"), "{report:?}");
    }
}

#[test]
fn a_database_that_lost_its_wal_or_its_end_is_not_taken_for_empty() {
    let error = Memory::sample(TORN).without("events.sqlite-wal").open().events().unwrap_err();
    assert!(error.message().contains("events.sqlite-wal"), "{error}");
    for size in [0, 50, 4096, 8192, 20_000] {
        let bundle = Memory::sample(COMPLETE).changed("status.sqlite", |bytes| bytes.truncate(size)).open();
        assert_eq!(bundle.status().unwrap_err().object(), Some("status.sqlite"));
        assert_eq!(bundle.query("SELECT * FROM events").unwrap().num_rows(), 40);
    }
}

#[test]
fn a_table_that_the_manifest_lists_is_not_taken_for_empty() {
    let bundle = Memory::sample(COMPLETE).without("scalars.parquet").open();
    assert_eq!(bundle.channels(&Filter::new()).unwrap_err().kind(), ErrorKind::NotFound);
}

/// Fails to read the second half of the scalars.
struct BadDisk(Memory);
struct BadFile(Box<dyn Storage>);

impl Directory for BadDisk {
    fn files(&self) -> io::Result<Vec<(String, u64)>> {
        self.0.files()
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>> {
        Directory::open(&self.0, path).map(|file| if path == STREAM { Box::new(BadFile(file)) } else { file })
    }
}

impl Storage for BadFile {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let is_bad = offset + buffer.len() as u64 > self.size()? / 2;
        if is_bad { Err(io::Error::other("bad sector")) } else { self.0.read_at(offset, buffer) }
    }
}

#[test]
fn a_failing_disk_is_not_taken_for_a_torn_stream() {
    let bundle = Bundle::from_directory(BadDisk(Memory::sample(TORN))).unwrap();
    assert_eq!(bundle.count(&Table::Scalars).unwrap_err().kind(), ErrorKind::Io);
    assert!(codes(&bundle::verify(BadDisk(Memory::sample(TORN))).unwrap()).contains(&format!("io {STREAM}")));
}
