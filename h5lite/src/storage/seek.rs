//! A file behind the standard library's `Read` and `Seek`.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Mutex;

use super::Storage;
use crate::parallel::lock;

/// A [`Storage`] over anything that can read and seek, such as a member of an archive.
///
/// Threads take turns to read, and still decode at the same time.
///
/// ```
/// # let memory = h5lite::MemoryFile::new();
/// # let mut writer = h5lite::WriteOptions::new().create_in(memory.clone())?;
/// # writer.create_dataset_from("counts", &[3u16, 1, 4])?;
/// # writer.close()?;
/// let reader = std::io::Cursor::new(memory.to_vec());
/// let file = h5lite::OpenOptions::new().open_storage(h5lite::SeekStorage::new(reader))?;
/// assert_eq!(file.dataset("counts")?.read::<u16>()?, [3, 1, 4]);
/// # Ok::<(), h5lite::Error>(())
/// ```
#[derive(Debug)]
pub struct SeekStorage<R>(Mutex<R>);

impl<R: Read + Seek + Send> SeekStorage<R> {
    /// The file is all of `reader`, wherever that stands now.
    pub fn new(reader: R) -> Self {
        Self(Mutex::new(reader))
    }
}

impl<R: Read + Seek + Send> Storage for SeekStorage<R> {
    fn size(&self) -> io::Result<u64> {
        lock(&self.0).seek(SeekFrom::End(0))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut reader = lock(&self.0);
        reader.seek(SeekFrom::Start(offset))?;
        reader.read_exact(buffer)
    }
}
