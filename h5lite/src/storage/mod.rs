//! Where the bytes come from. Nothing above this layer touches the file system.

mod claim;
mod disk;
mod identity;
mod memory;
#[cfg_attr(unix, path = "platform/unix/mod.rs")]
#[cfg_attr(windows, path = "platform/windows.rs")]
#[cfg_attr(not(any(unix, windows)), path = "platform/other.rs")]
mod platform;
mod seek;

use std::io;
use std::path::{Path, PathBuf};

use crate::error::error;

pub(crate) use claim::{Claim, IfExists};
pub(crate) use disk::Disk;
pub(crate) use identity::Identity;
pub(crate) use memory::Memory;
pub use memory::MemoryFile;
pub use seek::SeekStorage;

/// Bytes that can be read at any position, from several threads at once.
///
/// Implement it to read HDF5 out of an archive member, an object store or a browser's `File`.
pub trait Storage: Send + Sync {
    /// The length in bytes.
    ///
    /// # Errors
    ///
    /// Any error of the storage. It reaches the user of the file, usually with the kind `Io`.
    fn size(&self) -> io::Result<u64>;

    /// Fills all of `buffer` with the bytes that start at `offset`.
    ///
    /// # Errors
    ///
    /// [`UnexpectedEof`](io::ErrorKind::UnexpectedEof) if the storage ends before the buffer is full. It
    /// reaches the user of the file as `Truncated`.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Opens a file that this one names in an external link, external storage or a virtual dataset.
    ///
    /// `name` comes from the file, so do not trust it.
    ///
    /// # Errors
    ///
    /// By default, always [`Unsupported`](io::ErrorKind::Unsupported). An error of kind
    /// [`NotFound`](io::ErrorKind::NotFound) makes a virtual dataset read as its fill value;
    /// any other fails the read.
    fn open_named(&self, name: &str) -> io::Result<Box<dyn Storage>> {
        let message = format!("the file {name:?} is needed too, and this storage cannot open other files");
        Err(io::Error::new(io::ErrorKind::Unsupported, message))
    }

    /// Where a raw file of this name is to be written. It need not exist yet.
    #[doc(hidden)]
    fn place_named(&self, name: &str) -> io::Result<PathBuf> {
        let refusal =
            error!(Unsupported, "it lies in {name:?}, and this storage cannot write to other files");
        Err(io::Error::new(io::ErrorKind::Unsupported, refusal))
    }

    /// Where it lies on disk, if it does. This tells whether two names lead to the same file.
    fn path(&self) -> Option<&Path> {
        None
    }

    /// Whether a writer that changes bytes in place, such as libhdf5, had it locked when it was opened.
    fn has_other_writer(&self) -> bool {
        false
    }
}

/// Storage that can be written too.
///
/// The writer's promise holds if a write within one 512-byte sector is all or nothing and harms no
/// other byte, and if [`sync`](Self::sync) returns only once all earlier changes are durable.
pub trait StorageMut: Storage {
    /// Writes all of `bytes` at `offset`. Any gap beyond the old end reads as zeros.
    ///
    /// # Errors
    ///
    /// Any error of the storage. The file then keeps its last commit.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Cuts the storage to `size` bytes, or extends it with zeros.
    ///
    /// # Errors
    ///
    /// Any error of the storage.
    fn set_size(&self, size: u64) -> io::Result<()>;

    /// Makes all earlier changes durable.
    ///
    /// # Errors
    ///
    /// Any error that leaves it in doubt whether they are durable.
    fn sync(&self) -> io::Result<()>;

    /// The commits that other readers of this storage still read, each by the address of its root group.
    ///
    /// The writer asks before it reuses space. The default, `None`, means that there may be readers of any
    /// commit, so the file only grows. If nothing reads the storage but the writer and its own snapshots,
    /// return an empty list.
    ///
    /// # Errors
    ///
    /// Any error after which it is not safe to go on writing.
    fn held_commits(&self) -> io::Result<Option<Vec<u64>>> {
        Ok(None)
    }
}
