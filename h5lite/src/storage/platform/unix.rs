//! Positioned I/O and locking on Unix.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

pub(super) fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

pub(super) fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Opens a file that no other writer can then open, or gives `None` if it is in use.
///
/// libhdf5 takes `flock` exclusively to write and shared to read. Getting it exclusively shows that
/// nobody has the file open; holding it shared keeps writers out and lets readers in.
pub(super) fn open_alone(options: &mut OpenOptions, path: &Path) -> io::Result<Option<File>> {
    let file = options.open(path)?;
    match file.try_lock().and_then(|()| file.try_lock_shared()) {
        Err(TryLockError::WouldBlock) => return Ok(None),
        // Like libhdf5, do without on a file system that has no locks.
        Err(TryLockError::Error(error)) if error.kind() != io::ErrorKind::Unsupported => return Err(error),
        _ => {}
    }
    // The last holder may have put another file in its place.
    let (held, named) = (file.metadata()?, fs::metadata(path)?);
    Ok(((held.dev(), held.ino()) == (named.dev(), named.ino())).then_some(file))
}

/// Gives up the lock, even though readers in this process may still share the descriptor.
pub(super) fn release(file: &File) {
    file.unlock().ok();
}

pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some file systems cannot sync a folder, and some folders can be written but not read.
        Err(error)
            if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::PermissionDenied) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}
