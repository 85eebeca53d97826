//! Power cuts and failing storage cost nothing that was committed.

use std::io;
use std::sync::atomic::{AtomicIsize, Ordering};

use h5lite::{
    Compression, DatasetSpec, DigestLine, ErrorKind, MemoryFile, Reference, Result, Storage, StorageMut,
    WriteOptions, Writer,
};

use crate::{digest_of, edit, new_file};
use h5lite_testing::Random;
use h5lite_testing::fixtures::{failure, fixture};
use h5lite_testing::power_cut::Recorder;

const STARTS: [&str; 4] = ["superblock_0.h5", "superblock_3.h5", "cache_image.h5", "free_space_paged.h5"];
const ROUNDS: u64 = 4;

fn work(writer: &mut Writer, round: u64) -> Result<()> {
    if round == 0 {
        let column =
            |spec: DatasetSpec| spec.appendable().chunks(&[100]).compression(Compression::Deflate(1));
        writer.create_dataset("new/number", &column(DatasetSpec::of::<u64>(&[0])))?;
        writer.create_dataset("new/text", &column(DatasetSpec::of::<String>(&[0])))?;
        writer.create_dataset_from("new/large", &vec![1u8; 200_000])?;
    }
    writer.append("new/number", &[round; 250])?;
    writer.append("new/text", &vec![round.to_string(); 250])?;
    writer.write_slice("new/large", round, &[2u8])?;
    writer.set_attr("/", format!("round {round}"), Reference::to("new/number"))?;
    writer.commit()
}

/// The digest before the first round and after each.
fn states(start: &[u8]) -> Vec<Vec<DigestLine>> {
    let (mut writer, memory) = edit(start.to_vec());
    let after = (0..ROUNDS).map(|round| work(&mut writer, round).map(|()| memory.to_vec()).unwrap());
    [start.to_vec()].into_iter().chain(after).map(digest_of).collect()
}

fn starts() -> Vec<Vec<u8>> {
    let (writer, memory) = new_file();
    writer.close().unwrap();
    STARTS.iter().map(|name| std::fs::read(fixture(name)).unwrap()).chain([memory.to_vec()]).collect()
}

#[test]
fn a_power_cut_leaves_one_commit_or_the_next() {
    for start in starts() {
        let (states, recorder) = (states(&start), Recorder::new(start));
        let mut writer = WriteOptions::new().open_in(recorder.clone()).unwrap();
        for round in 0..ROUNDS {
            work(&mut writer, round).unwrap();
            recorder.commit_returned();
        }
        drop(writer);
        assert!(recorder.reusing_writes() > 0);
        let mut images = 0;
        recorder.for_each_image(3, &mut Random(3), |commits, image| {
            let found = digest_of(image.clone());
            let round =
                (commits..commits + 2).find(|&round| states.get(round) == Some(&found)).unwrap() as u64;
            // The next writer finishes the job.
            let (mut writer, memory) = edit(image);
            (round..ROUNDS).for_each(|round| work(&mut writer, round).unwrap());
            assert_eq!(Some(&digest_of(memory.to_vec())), states.last());
            images += 1;
        });
        assert!(images > 80);
    }
}

/// Fails one change, after half of it has happened.
struct Failing {
    file: MemoryFile,
    changes_left: AtomicIsize,
}

impl Failing {
    fn attempt(&self) -> io::Result<()> {
        if self.changes_left.fetch_sub(1, Ordering::Relaxed) == 0 {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            Ok(())
        }
    }
}

impl Storage for Failing {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_at(offset, buffer)
    }
}

impl StorageMut for Failing {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.write_at(offset, &bytes[..(bytes.len() / 2).next_multiple_of(512).min(bytes.len())])?;
        self.attempt().and_then(|()| self.file.write_at(offset, bytes))
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        self.attempt().and_then(|()| self.file.set_size(size))
    }

    fn sync(&self) -> io::Result<()> {
        self.attempt()
    }

    fn held_commits(&self) -> io::Result<Option<Vec<u64>>> {
        Ok(Some(Vec::new()))
    }
}

#[test]
fn a_failure_at_any_write_is_reported_and_ends_the_writer() {
    for start in starts() {
        let states = states(&start);
        let fails = |&changes: &isize| {
            let file = MemoryFile::from(start.clone());
            let storage = Failing { file: file.clone(), changes_left: changes.into() };
            let mut writer = WriteOptions::new().open_in(storage).unwrap();
            let Some(round) = (0..ROUNDS).position(|round| work(&mut writer, round).is_err()) else {
                return false;
            };
            assert_eq!(failure(writer.commit()), ErrorKind::Io);
            drop(writer);
            assert!(states[round..round + 2].contains(&digest_of(file.to_vec())));
            true
        };
        assert!((0..).take_while(fails).count() > 20);
    }
}

#[test]
fn dropping_a_writer_gives_back_the_very_bytes() {
    for start in starts() {
        let (mut writer, memory) = edit(start.clone());
        writer.create_dataset_from("new", &vec![7u64; 500_000]).unwrap();
        assert!(memory.to_vec().len() > start.len());
        drop(writer);
        assert!(memory.to_vec() == start);
    }
}

#[test]
fn a_new_file_appears_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.h5");
    let names =
        || folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect::<Vec<_>>();
    let mut writer = Writer::create(&path).unwrap();
    writer.create_group("discarded").unwrap();
    assert_eq!(failure(Writer::create(&path)), ErrorKind::Locked);
    drop(writer);
    assert!(names().is_empty());

    Writer::create(&path).unwrap().close().unwrap();
    assert_eq!(failure(Writer::create(&path)), ErrorKind::AlreadyExists);
    let (old, mut writer) =
        (std::fs::read(&path).unwrap(), WriteOptions::new().replace(true).create(&path).unwrap());
    writer.create_dataset_from("data", &vec![7u64; 500_000]).unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), old);
    writer.commit().unwrap();
    assert_eq!(names(), ["run.h5"]);

    // A snapshot outlives the writer, and its lock does not.
    let snapshot = writer.snapshot().unwrap();
    assert_eq!(failure(Writer::open(&path)), ErrorKind::Locked);
    assert_eq!(failure(WriteOptions::new().replace(true).create(&path)), ErrorKind::Locked);
    drop(writer);
    Writer::open(&path).unwrap();
    assert_eq!(snapshot.dataset("data").unwrap().len(), 500_000);
}
