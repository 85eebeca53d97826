//! Where the bytes come from. Nothing above this floor touches the file system.

mod disk;
mod memory;

use std::io;

pub(crate) use disk::Disk;
pub(crate) use memory::Memory;

/// Bytes that can be read at any position, from several threads at once.
///
/// Implement it to read HDF5 out of an archive member, an object store or a browser's `File`.
pub trait Storage: Send + Sync {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;

    /// Fills all of `buffer` with the bytes that start at `offset`.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Opens a file that this one names in an external link, external storage or a virtual dataset.
    ///
    /// `name` comes from the file, so do not trust it. An error of kind
    /// [`NotFound`](io::ErrorKind::NotFound) makes a virtual dataset read as its fill value;
    /// any other fails the read.
    fn open_named(&self, name: &str) -> io::Result<Box<dyn Storage>> {
        let message = format!("the file {name:?} is needed too, and this storage cannot open other files");
        Err(io::Error::new(io::ErrorKind::Unsupported, message))
    }
}
