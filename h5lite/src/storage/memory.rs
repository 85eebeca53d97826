//! A file held in memory.

use std::io;
use std::sync::{Arc, Mutex};

use super::{Storage, StorageMut};
use crate::parallel::lock;

pub(crate) struct Memory<B>(pub(crate) B);

impl<B: AsRef<[u8]> + Send + Sync> Storage for Memory<B> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.as_ref().len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.0.as_ref().get(offset..));
        let bytes = rest.and_then(|rest| rest.get(..buffer.len())).ok_or(io::ErrorKind::UnexpectedEof)?;
        buffer.copy_from_slice(bytes);
        Ok(())
    }
}

/// A file in memory that can be written. Its clones are the same file.
#[derive(Clone, Default)]
pub struct MemoryFile(Arc<Mutex<Vec<u8>>>);

impl MemoryFile {
    /// An empty file.
    pub fn new() -> Self {
        Self::default()
    }

    /// A copy of all its bytes.
    pub fn to_vec(&self) -> Vec<u8> {
        lock(&self.0).clone()
    }
}

impl From<Vec<u8>> for MemoryFile {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Arc::new(Mutex::new(bytes)))
    }
}

impl Storage for MemoryFile {
    fn size(&self) -> io::Result<u64> {
        Ok(lock(&self.0).len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        Memory(lock(&self.0).as_slice()).read_at(offset, buffer)
    }
}

impl StorageMut for MemoryFile {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = lock(&self.0);
        let end = offset.saturating_add(bytes.len() as u64);
        if end > file.len() as u64 {
            resize(&mut file, end)?;
        }
        file[offset as usize..end as usize].copy_from_slice(bytes);
        Ok(())
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        resize(&mut lock(&self.0), size)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

fn resize(file: &mut Vec<u8>, size: u64) -> io::Result<()> {
    let size = usize::try_from(size).map_err(|_| io::ErrorKind::OutOfMemory)?;
    file.try_reserve(size.saturating_sub(file.len()))?;
    file.resize(size, 0);
    Ok(())
}
