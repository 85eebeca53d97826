//! Reading a bundle while another process finalizes it.

use std::sync::Mutex;
use std::{fs, io};

use h5lite::Storage;
use labarc_schemas::bundle::{self, Bundle, Directory, Filter, Folder, Table};

use crate::support::*;

/// A folder that is finalized just before its `turn`-th use.
struct Overtaken {
    folder: Folder,
    /// Made beforehand, since finalizing needs the threads that may be waiting here.
    sealed: Memory,
    turn: usize,
    uses: Mutex<usize>,
}

impl Overtaken {
    fn new(folder: &Folder, turn: usize) -> Self {
        let (_runs, copy) = Memory::of(folder.path()).on_disk();
        bundle::finalize(&copy).unwrap();
        Self { folder: folder.clone(), sealed: Memory::of(copy.path()), turn, uses: Mutex::new(0) }
    }

    fn become_sealed(&self) {
        let root = self.folder.path();
        for (path, _) in self.folder.files().unwrap() {
            fs::remove_file(root.join(path)).unwrap();
        }
        for (path, bytes) in &self.sealed.0 {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), bytes).unwrap();
        }
    }

    fn count_use(&self) {
        let mut uses = self.uses.lock().unwrap();
        if *uses == self.turn {
            self.become_sealed();
        }
        *uses += 1;
    }
}

impl Directory for Overtaken {
    fn files(&self) -> io::Result<Vec<(String, u64)>> {
        self.count_use();
        self.folder.files()
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>> {
        self.count_use();
        self.folder.open(path)
    }
}

#[test]
fn every_table_has_its_rows_whenever_the_seal_comes() {
    let before = Memory::sample(TORN).open();
    let tables = before.tables();
    let expected = Vec::from_iter(tables.iter().map(|table| before.count(table).unwrap()));
    for turn in 0..16 {
        let (_runs, folder) = Memory::sample(TORN).on_disk();
        let bundle = Bundle::from_directory(Overtaken::new(&folder, turn)).unwrap();
        for (table, &rows) in tables.iter().zip(&expected) {
            // A stream with no rows leaves no table for a listing that comes after the seal.
            if rows > 0 || bundle.tables().contains(table) {
                assert_eq!(bundle.count(table).unwrap(), rows, "{table} at turn {turn}");
            }
        }
        assert!(folder.path().join("manifest.sha256").exists());
    }
}

#[test]
fn a_bundle_that_was_opened_before_the_seal_gives_the_same_readings_after_it() {
    let (_runs, folder) = Memory::sample(TORN).on_disk();
    let bundle = Bundle::open(folder.path()).unwrap();
    let values = || texts(&batches(&bundle, &Table::Scalars, &Filter::new()), "value");
    let before = values();
    bundle::finalize(&folder).unwrap();
    assert_eq!((before.len(), values()), (3072, before));
}

#[test]
fn verifying_starts_over_if_the_files_move() {
    for turn in 0..6 {
        let (_runs, folder) = Memory::sample(HALF_FINALIZED).on_disk();
        assert_eq!(codes(&bundle::verify(Overtaken::new(&folder, turn)).unwrap()), [""; 0], "turn {turn}");
    }
}
