//! Space is used again whenever no reader can still need it, and never otherwise.

use std::path::Path;

use h5lite::{Compression, DatasetSpec, File, Layout, Reference, Storage, WriteOptions, Writer};
use h5lite_testing::Reusable;
use h5lite_testing::fixtures::fixture;

fn start_log(path: &Path) -> Writer {
    let mut writer = Writer::create(path).unwrap();
    let spec = DatasetSpec::of::<f64>(&[0]).appendable().chunks(&[2048]).compression(Compression::Deflate(1));
    writer.create_dataset("log", &spec).unwrap();
    writer.commit().unwrap();
    writer
}

fn value(row: u64) -> f64 {
    (row as f64).sin()
}

fn log_rows(writer: &mut Writer) {
    let first = writer.shape("log").unwrap()[0];
    writer.append("log", &Vec::from_iter((first..first + 20).map(value))).unwrap();
    writer.set_attr("log", "status", format!("{first} rows")).unwrap();
    writer.commit().unwrap();
}

fn assert_log(file: &File, commits: u64) {
    assert_eq!(
        file.dataset("log").unwrap().read::<f64>().unwrap(),
        Vec::from_iter((0..20 * commits).map(value))
    );
    assert_eq!(file.verify(), []);
}

/// What 300 commits of `log_rows` may take. Without reuse, they take 3.7 MB.
const LOG_SIZE: u64 = 200_000;

fn size_of(path: &Path) -> u64 {
    path.metadata().unwrap().len()
}

#[cfg(target_os = "linux")]
mod on_disk {
    use super::*;

    #[test]
    fn a_log_stays_small_in_one_writer_and_in_many() {
        for reopens in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("log.h5");
            let mut writer = start_log(&path);
            for _ in 0..300 {
                log_rows(&mut writer);
                if reopens {
                    drop(writer);
                    writer = Writer::open(&path).unwrap();
                }
            }
            drop(writer);
            assert_log(&File::open(&path).unwrap(), 300);
            assert!(size_of(&path) < LOG_SIZE, "{}", size_of(&path));
        }
    }

    #[test]
    fn a_follower_keeps_its_commit_and_lets_the_rest_be_reused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log.h5");
        let mut writer = start_log(&path);
        log_rows(&mut writer);
        let mut follower = File::open(&path).unwrap();
        let mut slow_follower = File::open(&path).unwrap();
        slow_follower.refresh().unwrap();
        for commits in 2..=300 {
            follower.refresh().unwrap();
            log_rows(&mut writer);
            assert_eq!(follower.dataset("log").unwrap().len(), 20 * (commits - 1));
        }
        drop(writer);
        assert_log(&slow_follower, 1);
        assert_log(&follower, 299);
        assert!(size_of(&path) < LOG_SIZE, "{}", size_of(&path));
    }

    #[test]
    fn a_reader_without_any_lock_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log.h5");
        let mut writer = start_log(&path);
        log_rows(&mut writer);
        let _opened = std::fs::File::open(&path).unwrap();
        let mut bytes = std::fs::read(&path).unwrap();
        for _ in 0..50 {
            log_rows(&mut writer);
        }
        let superblock_size = 48;
        let length = bytes.len();
        bytes[superblock_size..].copy_from_slice(&std::fs::read(&path).unwrap()[superblock_size..length]);
        assert_log(&File::from_bytes(bytes).unwrap(), 1);
    }
}

#[test]
fn a_reader_and_a_snapshot_never_see_a_changed_byte() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.h5");
    let mut writer = start_log(&path);
    let mut commits = 0;
    for is_snapshot in [false, true, false, true] {
        for _ in 0..20 {
            log_rows(&mut writer);
        }
        let reader = if is_snapshot { writer.snapshot() } else { File::open(&path) }.unwrap();
        for _ in 0..20 {
            log_rows(&mut writer);
        }
        assert_log(&reader, commits + 20);
        commits += 40;
    }
}

#[test]
fn it_can_be_turned_off() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.h5");
    drop(start_log(&path));
    let mut writer = WriteOptions::new().reuse_space(false).open(&path).unwrap();
    for _ in 0..100 {
        log_rows(&mut writer);
    }
    drop(writer);
    assert!(size_of(&path) > 4 * LOG_SIZE);
}

/// Commits often enough for all free space to be overwritten.
fn churn(storage: &Reusable) {
    for round in 0..12u8 {
        let mut writer = WriteOptions::new().open_in(storage.clone()).unwrap();
        writer.set_attr_list("/", "churn", &[round; 30_000]).unwrap();
        writer.close().unwrap();
    }
}

fn open(storage: &Reusable) -> File {
    File::from_bytes(storage.memory.to_vec()).unwrap()
}

#[test]
fn what_only_a_reference_leads_to_is_kept() {
    let storage = Reusable::default();
    let mut writer = WriteOptions::new().create_in(storage.clone()).unwrap();
    writer.create_dataset_from("group/names", &["nickel", "iron"]).unwrap();
    writer.set_attr("/", "pointer", Reference::to("group")).unwrap();
    writer.commit().unwrap();
    writer.unlink("group").unwrap();
    writer.close().unwrap();
    churn(&storage);
    let file = open(&storage);
    let group = file.dereference(&file.attr("pointer").unwrap().read_scalar().unwrap()).unwrap();
    let names = group.into_group().unwrap().dataset("names").unwrap();
    assert_eq!(names.read::<String>().unwrap(), ["nickel", "iron"]);
}

#[test]
fn a_writer_that_does_not_commit_puts_the_free_space_back() {
    let storage = Reusable::default();
    WriteOptions::new().create_in(storage.clone()).unwrap().close().unwrap();
    churn(&storage);
    let before = storage.memory.to_vec();
    let mut writer = WriteOptions::new().open_in(storage.clone()).unwrap();
    writer.create_dataset_from("new", &[7u8; 20_000]).unwrap();
    assert!(storage.memory.to_vec()[..before.len()] != before);
    drop(writer);
    assert!(storage.memory.to_vec() == before);
}

#[test]
fn the_damaged_address_of_a_replaced_chunk_is_not_taken_for_free_space() {
    let (mut writer, memory) = crate::new_file();
    writer.create_dataset_with("x", &DatasetSpec::of::<f64>(&[8]).chunks(&[4]), &[0.5; 8]).unwrap();
    writer.close().unwrap();
    let sound = memory.to_vec();
    // The first child follows the node's prefix and one key, of 24 bytes each.
    let child = sound.windows(4).position(|bytes| bytes == b"TREE").unwrap() + 48;
    for address in [sound.len() as u64, 1 << 24] {
        let mut bytes = sound.clone();
        bytes[child..child + 8].copy_from_slice(&address.to_le_bytes());
        let (mut writer, _) = crate::edit(bytes);
        writer.create_dataset_from("y", &[7.0; 4]).unwrap();
        writer.write("x", &[1.0; 8]).unwrap();
        writer.commit().unwrap();
        let file = writer.snapshot().unwrap();
        assert_eq!(file.dataset("x").unwrap().read::<f64>().unwrap(), [1.0; 8]);
        assert_eq!(file.dataset("y").unwrap().read::<f64>().unwrap(), [7.0; 4]);
    }
}

#[test]
fn a_removed_dataset_makes_room_for_the_next() {
    for name in ["superblock_0.h5", "superblock_3.h5", "free_space_paged.h5"] {
        let original = std::fs::read(fixture(name)).unwrap();
        let storage = Reusable::new(original.clone());
        for round in 0..20u8 {
            let mut writer = WriteOptions::new().open_in(storage.clone()).unwrap();
            writer.unlink("new").ok();
            writer.create_dataset_from("new/numbers", &[round; 100_000]).unwrap();
            writer.create_dataset_from("new/names", &vec![round.to_string(); 1000]).unwrap();
            writer.close().unwrap();
        }
        let growth = storage.size().unwrap() - original.len() as u64;
        assert!(growth < 4 * 140_000, "{name}: {growth}");
        let file = open(&storage);
        assert_eq!(file.dataset("new/names").unwrap().read::<String>().unwrap(), ["19"; 1000]);
        assert_eq!(file.verify(), []);
    }
}

/// Every kind of object is copied into space of ours, where the search for free space must know it.
#[test]
fn every_fixture_survives_the_reuse_of_the_space_around_it() {
    let folder = fixture("superblock_0.h5").parent().unwrap().to_owned();
    let mut count = 0;
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let Ok(original) = File::open(&path) else { continue };
        let storage = Reusable::default();
        let mut writer = WriteOptions::new().create_in(storage.clone()).unwrap();
        if writer.copy(&original, "/", &h5lite::CopyOptions::new()).is_err() {
            continue;
        }
        writer.close().unwrap();
        let digest = || open(&storage).digest().skip(1).collect::<Vec<_>>();
        let before = digest();
        let size = storage.size().unwrap();
        // More than any credit, so that each of these commits searches.
        for round in 0..4u8 {
            let mut writer = WriteOptions::new().open_in(storage.clone()).unwrap();
            writer.set_attr_list("/", "churn", &vec![round; 70_000 + size as usize / 3]).unwrap();
            writer.close().unwrap();
        }
        assert!(digest() == before, "{}", path.display());
        assert!(storage.size().unwrap() < 2 * size + 250_000, "{}", path.display());
        count += 1;
    }
    assert!(count > 100);
}

#[test]
fn a_part_of_a_contiguous_dataset_costs_about_what_it_touches() {
    let shapes: [&[u64]; 4] = [&[2_000_003], &[2003, 1000], &[3, 666_671], &[20, 100, 1000]];
    for shape in shapes {
        let storage = Reusable::default();
        let mut values: Vec<u32> = (0..shape.iter().product::<u64>() as u32).collect();
        let mut writer = WriteOptions::new().create_in(storage.clone()).unwrap();
        writer.create_dataset("data", &DatasetSpec::of::<u32>(shape)).unwrap();
        writer.write("data", &values).unwrap();
        writer.close().unwrap();
        let size = storage.size().unwrap();

        let mut writer = WriteOptions::new().open_in(storage.clone()).unwrap();
        writer.write_slice("data", vec!["0"; shape.len()].join(",").as_str(), &[77u32]).unwrap();
        writer.close().unwrap();
        values[0] = 77;
        assert!(storage.size().unwrap() - size < size / 40, "{shape:?}");
        churn(&storage);
        let dataset = open(&storage).dataset("data").unwrap();
        assert!(matches!(dataset.layout(), Layout::Chunked(_)));
        assert!(dataset.read::<u32>().unwrap() == values, "{shape:?}");
    }
}
