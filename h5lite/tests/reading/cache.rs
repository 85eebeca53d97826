//! Loops of small reads decode each chunk once, whatever else happens to the cache.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use h5lite::{DatasetSpec, File, MemoryFile, OpenOptions, Storage, WriteOptions};

const ROWS: u64 = 96;
const COLUMNS: u64 = 4096;
/// A chunk has 16 rows of 512 elements, so a row of the dataset lies in eight of them.
const CHUNK_SIZE: u64 = 16 * 512 * 4;

fn element(row: u64, column: u64) -> u32 {
    ((row * COLUMNS + column).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

fn row(row: u64) -> Vec<u32> {
    (0..COLUMNS).map(|column| element(row, column)).collect()
}

fn grid() -> MemoryFile {
    let memory = MemoryFile::new();
    let mut writer = WriteOptions::new().create_in(memory.clone()).unwrap();
    // With only a checksum, a chunk has a filter and yet keeps its size, so the bytes read count chunks.
    let spec = DatasetSpec::of::<u32>(&[ROWS, COLUMNS]).chunks(&[16, 512]);
    writer.create_dataset("grid", &spec.fletcher32(true)).unwrap();
    writer.write("grid", &Vec::from_iter((0..ROWS).flat_map(row))).unwrap();
    writer.close().unwrap();
    memory
}

fn open(cache: u64) -> File {
    OpenOptions::new().chunk_cache(cache).threads(1).open_storage(grid()).unwrap()
}

/// About how many chunks are read from the file during `work`.
fn chunks_read(file: &File, work: impl FnOnce()) -> u64 {
    let before = file.bytes_read();
    work();
    (file.bytes_read() - before) / CHUNK_SIZE
}

fn check_rows(file: &File, rows: impl Iterator<Item = u64>) {
    for number in rows {
        // Each handle is new, as it is behind a slider.
        let found = file.dataset("grid").unwrap().slice(number).unwrap().read::<u32>().unwrap();
        assert!(found == row(number), "row {number}");
    }
}

#[test]
fn a_row_loop_reads_each_chunk_once() {
    let file = open(12 * CHUNK_SIZE);
    assert_eq!(chunks_read(&file, || check_rows(&file, 0..ROWS)), 48);
    assert_eq!(file.warnings(), []);
}

#[test]
fn whole_reads_leave_nothing_in_the_cache() {
    let file = open(1 << 30);
    let grid = file.dataset("grid").unwrap();
    grid.read::<u32>().unwrap();
    for block in grid.blocks_of(1 << 14).unwrap() {
        block.read::<u32>().unwrap();
    }
    assert_eq!(chunks_read(&file, || check_rows(&file, 0..1)), 8);
}

#[test]
fn a_row_of_chunks_that_does_not_fit_keeps_those_that_do_and_warns() {
    let file = open(6 * CHUNK_SIZE + CHUNK_SIZE / 2);
    assert_eq!(chunks_read(&file, || check_rows(&file, 0..16)), 8 + 15 * 2);
    let file = open(CHUNK_SIZE + CHUNK_SIZE / 2);
    check_rows(&file, 0..16);
    assert_eq!(Vec::from_iter(file.warnings().iter().map(|warning| warning.code)), ["slow-reads"]);
}

#[test]
fn the_last_chunk_is_kept_even_if_it_is_larger_than_the_cache() {
    let file = open(100);
    let grid = file.dataset("grid").unwrap();
    let column = || {
        for row in 0..32 {
            assert_eq!(grid.slice((row, 7)).unwrap().read::<u32>().unwrap(), [element(row, 7)]);
        }
    };
    assert_eq!(chunks_read(&file, column), 2);
}

#[test]
fn threads_share_a_cache_of_any_size() {
    for cache in [0, 100, 3 * CHUNK_SIZE, 40 * CHUNK_SIZE, 1 << 30] {
        let file = OpenOptions::new().chunk_cache(cache).threads(3).open_storage(grid()).unwrap();
        std::thread::scope(|scope| {
            for start in [0, 1, 40] {
                let file = &file;
                scope.spawn(move || check_rows(file, (start..ROWS).step_by(3)));
            }
        });
    }
}

#[test]
#[cfg(feature = "threads")]
fn a_loop_fetches_ahead_and_nothing_in_the_background_holds_the_file() {
    let fails = Arc::new(AtomicBool::new(false));
    let storage = Failing(grid(), Arc::clone(&fails));
    let file = OpenOptions::new().threads(2).open_storage(storage).unwrap();
    assert_eq!(chunks_read(&file, || check_rows(&file, 0..16)), 16);
    fails.store(true, Ordering::Relaxed);
    check_rows(&file, 16..32);
    drop(file);
    assert_eq!(Arc::strong_count(&fails), 1);
}

#[test]
#[cfg(feature = "threads")]
fn only_a_long_loop_fetches_a_chunk_that_is_far_off() {
    let file = OpenOptions::new().threads(2).open_storage(grid()).unwrap();
    let grid = file.dataset("grid").unwrap();
    let check_columns = |columns: std::ops::Range<u64>| {
        for column in columns {
            assert_eq!(grid.slice((0, column)).unwrap().read::<u32>().unwrap(), [element(0, column)]);
        }
    };
    assert_eq!(chunks_read(&file, || check_columns(0..100)), 1);
    assert_eq!(chunks_read(&file, || check_columns(100..200)), 1);
}

struct Failing(MemoryFile, Arc<AtomicBool>);

impl Storage for Failing {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if self.1.load(Ordering::Relaxed) {
            Err(io::Error::other("unplugged"))
        } else {
            self.0.read_at(offset, buffer)
        }
    }
}

#[test]
fn a_failure_is_not_kept() {
    let fails = Arc::new(AtomicBool::new(false));
    let file = OpenOptions::new().open_storage(Failing(grid(), Arc::clone(&fails))).unwrap();
    let grid = file.dataset("grid").unwrap();
    grid.storage_size().unwrap();
    fails.store(true, Ordering::Relaxed);
    let error = grid.slice(0).unwrap().read::<u32>().unwrap_err();
    assert!(error.to_string().contains("the chunk at [0, 0]"), "{error}");
    fails.store(false, Ordering::Relaxed);
    check_rows(&file, 0..1);
}

#[test]
fn each_snapshot_has_its_own_chunks() {
    let mut writer = WriteOptions::new().open_in(grid()).unwrap();
    for value in 0..4u32 {
        writer.write_slice("grid", (0, 0), &[value]).unwrap();
        writer.commit().unwrap();
        let grid = writer.snapshot().unwrap().dataset("grid").unwrap();
        assert_eq!(grid.slice((0, 0)).unwrap().read::<u32>().unwrap(), [value]);
    }
}
