//! A storage that records every change, to work out what a disk could hold after a power cut.

use std::io;
use std::sync::{Arc, Mutex};

use h5lite::{MemoryFile, Storage, StorageMut};

use crate::Random;

const SECTOR: usize = 512;

#[derive(Clone)]
enum Event {
    Write(usize, Vec<u8>),
    Resize(usize),
    Sync,
    CommitReturned,
}

#[derive(Clone)]
pub struct Recorder {
    initial: Vec<u8>,
    file: MemoryFile,
    events: Arc<Mutex<Vec<Event>>>,
}

impl Recorder {
    pub fn new(initial: Vec<u8>) -> Self {
        Self { file: initial.clone().into(), initial, events: Arc::default() }
    }

    fn record(&self, event: Event) {
        self.events.lock().unwrap().push(event);
    }

    pub fn syncs(&self) -> usize {
        self.events.lock().unwrap().iter().filter(|event| matches!(event, Event::Sync)).count()
    }

    /// How many writes went to space that an earlier commit had used. A superblock and a trailer's stamp are
    /// too short to count.
    pub fn reusing_writes(&self) -> usize {
        let mut committed_end = self.initial.len();
        let mut end = committed_end;
        let mut count = 0;
        for event in self.events.lock().unwrap().iter() {
            match event {
                Event::Write(offset, bytes) => {
                    count += usize::from(offset + bytes.len() <= committed_end && bytes.len() > 128);
                    end = end.max(offset + bytes.len());
                }
                Event::CommitReturned => committed_end = end,
                Event::Resize(_) | Event::Sync => {}
            }
        }
        count
    }

    pub fn commit_returned(&self) {
        self.record(Event::CommitReturned);
    }

    /// Stops after each change in turn, and calls `check` with how many commits had returned and
    /// with what the disk holds: once with all changes so far, as after a kill, and `variants` times
    /// with those since the last sync torn into sectors, of which some land, in any order.
    pub fn for_each_image(
        &self,
        variants: usize,
        random: &mut Random,
        mut check: impl FnMut(usize, Vec<u8>),
    ) {
        let (mut durable, mut unsynced, mut commits) = (self.initial.clone(), Vec::new(), 0);
        for event in self.events.lock().unwrap().iter() {
            match event {
                Event::Sync => durable = replay(&durable, std::mem::take(&mut unsynced)),
                Event::CommitReturned => commits += 1,
                change => unsynced.extend(tear(change)),
            }
            check(commits, replay(&durable, unsynced.clone()));
            for _ in 0..if unsynced.is_empty() { 0 } else { variants } {
                let odds = 1 + random.below(8);
                let mut landed: Vec<_> =
                    unsynced.iter().filter(|_| random.below(9) < odds).cloned().collect();
                landed.sort_by_cached_key(|_| random.below(u64::MAX));
                check(commits, replay(&durable, landed));
            }
        }
    }
}

fn tear(event: &Event) -> Vec<Event> {
    let Event::Write(offset, bytes) = event else { return vec![event.clone()] };
    let end = offset + bytes.len();
    let sectors = (offset / SECTOR..end.div_ceil(SECTOR))
        .map(|sector| (sector * SECTOR).max(*offset)..end.min((sector + 1) * SECTOR));
    sectors
        .map(|part| Event::Write(part.start, bytes[part.start - offset..part.end - offset].to_vec()))
        .collect()
}

fn replay(start: &[u8], events: Vec<Event>) -> Vec<u8> {
    let mut image = start.to_vec();
    for event in events {
        match event {
            Event::Write(offset, bytes) => {
                image.resize(image.len().max(offset + bytes.len()), 0);
                image[offset..][..bytes.len()].copy_from_slice(&bytes);
            }
            Event::Resize(size) => image.resize(size, 0),
            Event::Sync | Event::CommitReturned => {}
        }
    }
    image
}

impl Storage for Recorder {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_at(offset, buffer)
    }
}

impl StorageMut for Recorder {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.record(Event::Write(offset as usize, bytes.to_vec()));
        self.file.write_at(offset, bytes)
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        self.record(Event::Resize(size as usize));
        self.file.set_size(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.record(Event::Sync);
        Ok(())
    }

    fn held_commits(&self) -> io::Result<Option<Vec<u64>>> {
        Ok(Some(Vec::new()))
    }
}
