//! Opens the latest state of a file that is open already.
//!
//! Our writer reuses space only at a moment when nobody holds libhdf5's lock, since it cannot know what
//! such a reader needs. A reader that follows a file all day would keep it from ever doing so. So a
//! *follower* names its commit with a lock of its own, and holds libhdf5's only while it reads. libhdf5's
//! writers can then get in between two reads, which the follower notices by the trailer.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::open::read_superblock;
use super::source::Source;
use super::trailer::{Trailer, read_trailer};
use crate::error::{Result, error};
use crate::format::superblock::Superblock;
use crate::parallel::lock;
use crate::storage::{Disk, Storage};

/// How often the superblock is read again when a commit comes in between two steps.
const ATTEMPTS: u32 = 100;

/// Where a file on disk can be opened again.
#[derive(Clone)]
pub(crate) struct Location {
    pub(crate) path: PathBuf,
    pub(crate) allowed_folders: Arc<[PathBuf]>,
}

impl Source {
    pub(crate) fn latest(&self) -> Result<Arc<Self>> {
        let shared = Arc::clone(&self.shared);
        let Some(location) = self.shared.location.get().filter(|_| self.name.is_none()) else {
            let open = || Self::open(Arc::clone(&self.storage), shared, self.name.clone());
            return if self.name.is_none() { self.shared.snapshots.open(open) } else { open() };
        };
        let disk = Disk::open(&location.path, Arc::clone(&location.allowed_folders))?;
        // libhdf5's lock is held here. A writer that has not seen it yet keeps all of the commit that it
        // finds, so nothing that this superblock leads to is reused before the commit is named.
        if !disk.has_other_writer()
            && let Some((superblock, own_start)) = our_commit(&disk)?
            && disk.follow(superblock.root)
        {
            let follower = Follower { disk, own_start, readers: Mutex::new(0) };
            return Self::open_at(Arc::new(follower), superblock, shared, None);
        }
        Self::open(Arc::new(disk), shared, None)
    }
}

/// If h5lite was the last to write the file: the superblock, and where the part begins that h5lite wrote.
fn our_commit(disk: &Disk) -> Result<Option<(Superblock, u64)>> {
    let mut superblock = read_superblock(disk)?;
    for _ in 0..ATTEMPTS {
        if let Trailer::Whole(stamp) = read_trailer(disk, &superblock) {
            return Ok(stamp.space.map(|space| (superblock, space.own_start)));
        }
        // Later commits may have replaced the stamp since the superblock was read.
        let again = read_superblock(disk)?;
        if again.root == superblock.root && again.end == superblock.end {
            // With reuse, a later commit can have the same addresses, so the stamp gets a second look.
            let Trailer::Whole(stamp) = read_trailer(disk, &again) else { break };
            return Ok(stamp.space.map(|space| (again, space.own_start)));
        }
        superblock = again;
    }
    Ok(None)
}

struct Follower {
    disk: Disk,
    /// It stays the same for as long as only h5lite writes to the file.
    own_start: u64,
    /// How many threads are reading. They share one lock.
    readers: Mutex<usize>,
}

impl Follower {
    fn start_reading(&self) -> Result<()> {
        let mut readers = lock(&self.readers);
        if *readers == 0 {
            let commit = if self.disk.hold() { our_commit(&self.disk) } else { Ok(None) };
            if !matches!(&commit, Ok(Some((_, own_start))) if *own_start == self.own_start) {
                self.disk.release();
                commit?;
                return Err(error!(Locked, "another program has opened the file to write; refresh to go on"));
            }
        }
        *readers += 1;
        Ok(())
    }

    fn end_reading(&self) {
        let mut readers = lock(&self.readers);
        *readers -= 1;
        if *readers == 0 {
            self.disk.release();
        }
    }
}

impl Storage for Follower {
    fn size(&self) -> io::Result<u64> {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.start_reading().map_err(io::Error::other)?;
        let outcome = self.disk.read_at(offset, buffer);
        self.end_reading();
        outcome
    }

    fn open_named(&self, name: &str) -> io::Result<Box<dyn Storage>> {
        self.disk.open_named(name)
    }

    fn path(&self) -> Option<&Path> {
        self.disk.path()
    }
}
