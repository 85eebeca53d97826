//! A file in memory that tells its writer of all readers, so that the writer reuses space.

use std::io;
use std::sync::{Arc, Mutex};

use h5lite::{MemoryFile, Storage, StorageMut};

#[derive(Clone, Default)]
pub struct Reusable {
    pub memory: MemoryFile,
    held_commits: Arc<Mutex<Vec<u64>>>,
}

impl Reusable {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { memory: bytes.into(), ..Self::default() }
    }

    /// Says which commits are read, each by the address of its root and once for each reader.
    pub fn hold(&self, roots: Vec<u64>) {
        *self.held_commits.lock().unwrap() = roots;
    }

    pub fn release(&self, root: u64) {
        let mut held = self.held_commits.lock().unwrap();
        if let Some(index) = held.iter().position(|&other| other == root) {
            held.remove(index);
        }
    }
}

impl Storage for Reusable {
    fn size(&self) -> io::Result<u64> {
        self.memory.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.memory.read_at(offset, buffer)
    }
}

impl StorageMut for Reusable {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.memory.write_at(offset, bytes)
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        self.memory.set_size(size)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn held_commits(&self) -> io::Result<Option<Vec<u64>>> {
        Ok(Some(self.held_commits.lock().unwrap().clone()))
    }
}
