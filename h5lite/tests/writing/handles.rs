//! Handles see their own changes, stay with their object, and can be closed.

use std::collections::HashSet;

use h5lite::{
    Compression, CopyOptions, DatasetSpec, ErrorKind, File, FileHandle, Layout, Reason, Storage,
    WriteOptions, Writer,
};
use h5lite_testing::fixtures::{failure, fixture};
use h5lite_testing::power_cut::Recorder;

use crate::new_file;

fn reason<T: std::fmt::Debug>(outcome: h5lite::Result<T>) -> Option<Reason> {
    outcome.unwrap_err().reason()
}

#[test]
fn a_loop_of_increments_neither_syncs_nor_grows_the_file() {
    let specs = [
        DatasetSpec::of::<u32>(&[5000]).compact(),
        DatasetSpec::of::<u32>(&[5000]),
        DatasetSpec::of::<u32>(&[5000]).chunks(&[100]).compression(Compression::Deflate(1)),
        DatasetSpec::of::<u32>(&[5_000_000]),
    ];
    for spec in specs {
        let recorder = Recorder::new(Vec::new());
        let file = FileHandle::from(WriteOptions::new().create_in(recorder.clone()).unwrap());
        let counts = file.create_dataset("counts", &spec).unwrap();
        counts.write_slice(0..5000, &[1u32; 5000]).unwrap();
        file.commit().unwrap();
        let before = (recorder.syncs(), recorder.size().unwrap());
        for step in 0..15_000 {
            let index = step * 7 % 5000;
            let count: u32 = counts.slice(index).unwrap().read_scalar().unwrap();
            counts.write_slice(index, &[count + 1]).unwrap();
        }
        assert_eq!((recorder.syncs(), recorder.size().unwrap()), before);
        file.commit().unwrap();
        let committed = file.snapshot().unwrap().dataset("counts").unwrap();
        assert_eq!(committed.slice(0..5000).unwrap().read::<u32>().unwrap(), [4; 5000]);
    }
}

#[test]
fn chunks_that_are_stored_again_before_a_commit_take_their_old_space() {
    let memory = h5lite::MemoryFile::new();
    let file = FileHandle::from(WriteOptions::new().chunk_buffer(0).create_in(memory.clone()).unwrap());
    let counts = file.create_dataset("counts", &DatasetSpec::of::<u32>(&[4000]).chunks(&[1000])).unwrap();
    for step in 0..2000 {
        let index = step % 4 * 1000;
        let count: u32 = counts.slice(index).unwrap().read_scalar().unwrap();
        counts.write_slice(index, &[count + 1]).unwrap();
    }
    file.close().unwrap();
    assert!(memory.size().unwrap() < 2 * 16_000);
    let committed = File::from_bytes(memory.to_vec()).unwrap().dataset("counts").unwrap();
    assert_eq!(committed.slice("::1000").unwrap().read::<u32>().unwrap(), [500; 4]);
}

#[test]
#[expect(clippy::mutable_key_type, reason = "a handle's hash never changes")]
fn an_object_is_the_same_through_rename_unlink_and_commit() {
    let file = FileHandle::from(new_file().0);
    let dataset = file.create_dataset("a/b", &DatasetSpec::of::<String>(&[1])).unwrap();
    let known = HashSet::from([dataset.clone()]);
    dataset.write(&["first"]).unwrap();
    file.rename("a", "c").unwrap();
    file.commit().unwrap();
    assert_eq!(dataset.path().as_deref(), Some("/c/b"));
    assert!(known.contains(&file.dataset("c/b").unwrap()));

    file.unlink("c").unwrap();
    file.commit().unwrap();
    assert_eq!(dataset.path(), None);
    dataset.write(&["second"]).unwrap();
    file.commit().unwrap();
    file.hard_link(&dataset, "back").unwrap();
    file.commit().unwrap();
    assert!(known.contains(&file.dataset("back").unwrap()));
    assert_eq!(file.snapshot().unwrap().dataset("back").unwrap().read::<String>().unwrap(), ["second"]);

    file.unlink("back").unwrap();
    assert_ne!(file.create_dataset("back", &DatasetSpec::of::<u8>(&[1])).unwrap(), dataset);
}

#[test]
fn paths_start_at_the_group() {
    let file = FileHandle::from(new_file().0);
    let inner = file.create_group("outer/inner").unwrap();
    inner.create_group("near").unwrap();
    inner.create_group("/far").unwrap();
    assert!(file.group("outer/inner/near").is_ok() && file.group("far").is_ok());
    assert_eq!(inner.group("absent").unwrap_err().object(), Some("/outer/inner/absent"));
    assert_eq!(failure(inner.rename("/outer", "below")), ErrorKind::InvalidInput);

    file.commit().unwrap();
    let far = file.snapshot().unwrap().object("far").unwrap();
    inner.edit(|writer| writer.copy(&far, "copy", &CopyOptions::new())).unwrap();
    assert!(file.group("outer/inner/copy").is_ok());
    assert_eq!(failure(inner.edit(|_| file.commit())), ErrorKind::InvalidInput);
}

#[test]
fn closing_ends_every_handle_and_frees_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.h5");
    let file = FileHandle::from(Writer::create(&path).unwrap());
    let group = file.create_group("entry").unwrap();
    group.file().unwrap().close().unwrap();
    assert_eq!(reason(group.set_attr("late", 1)), Some(Reason::Closed));
    assert!(!file.is_open() && file.close().is_ok());

    let file = FileHandle::from(Writer::open(&path).unwrap());
    file.unlink("entry").unwrap();
    file.discard().unwrap();
    let file = FileHandle::from(File::open(&path).unwrap());
    assert_eq!(file.group("entry").unwrap(), file.group("/entry/.").unwrap());
    assert_eq!(reason(file.unlink("entry")), Some(Reason::ReadOnly));
}

#[test]
fn an_external_link_leads_to_an_object_that_is_only_read() {
    let folder = tempfile::tempdir().unwrap();
    let mut other = Writer::create(folder.path().join("other.h5")).unwrap();
    other.create_dataset_from("group/data", &[1u8, 2]).unwrap();
    other.close().unwrap();
    let file = FileHandle::from(Writer::create(folder.path().join("run.h5")).unwrap());
    file.edit(|writer| writer.external_link("other.h5", "/group", "outside")).unwrap();
    let data = file.dataset("outside/data").unwrap();
    assert_eq!(data, file.group("outside").unwrap().dataset("data").unwrap());
    assert_eq!(data.read::<u8>().unwrap(), [1, 2]);
    assert_eq!(reason(data.write(&[3u8, 4])), Some(Reason::ReadOnly));

    // The new file has the same layout, so its dataset has the same address.
    let mut other = WriteOptions::new().replace(true).create(folder.path().join("other.h5")).unwrap();
    other.create_dataset_from("group/data", &[5u8, 6]).unwrap();
    other.close().unwrap();
    file.commit().unwrap();
    assert_eq!(file.dataset("outside/data").unwrap().read::<u8>().unwrap(), [5, 6]);
    assert_eq!(data.read::<u8>().unwrap(), [1, 2]);
}

#[test]
fn threads_append_and_read_at_once() {
    let file = FileHandle::from(new_file().0);
    std::thread::scope(|scope| {
        for name in ["a", "b", "c"] {
            let file = file.clone();
            scope.spawn(move || {
                let spec = DatasetSpec::of::<String>(&[0]).appendable().chunks(&[16]);
                let log = file.create_dataset(name, &spec).unwrap();
                for row in 0..200 {
                    log.append(&[format!("{name}{row}")]).unwrap();
                    if row % 30 == 0 {
                        file.commit().unwrap();
                    }
                    let half: String = log.slice(row / 2).unwrap().read_scalar().unwrap();
                    assert_eq!(half, format!("{name}{}", row / 2));
                }
            });
        }
    });
    assert_eq!(file.dataset("b").unwrap().shape().unwrap(), [200]);
}

#[test]
fn a_changed_dataset_of_libhdf5_reads_as_it_will_after_the_commit() {
    for name in ["index_btree_1.h5", "index_btree_2_v110.h5", "index_extensible_array_newest.h5"] {
        let file = FileHandle::from(crate::edit(std::fs::read(fixture(name)).unwrap()).0);
        let dataset = file.dataset("many_filtered").unwrap();
        let mut expected = dataset.read::<u16>().unwrap();
        dataset.write_slice((10, 0), &[7u16]).unwrap();
        expected[10 * 65] = 7;
        assert_eq!(dataset.read::<u16>().unwrap(), expected, "{name}");
        assert!(matches!(dataset.layout().unwrap(), Layout::Chunked(_)));
    }
}
