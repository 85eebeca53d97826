//! Positioned I/O, locks and ownership on Unix.

mod access;
mod locks;
mod readers;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "other.rs")]
mod system;

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

pub(super) use access::{inherit_access, take_over_access};
pub(super) use locks::{end_writing, lock_to_read, lock_to_write};
pub(super) use readers::{follow, held_commits};

/// A write that reaches the end of a stretch of this size sends the stretch to the disk. The disk then works
/// while further chunks are compressed, and the sync of the commit has little left to wait for.
const WRITEBACK_SIZE: u64 = 4 << 20;

pub(super) fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

pub(super) fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    // A long write goes in pieces, so that the disk works on one while the next is copied.
    for (piece, offset) in
        bytes.chunks(WRITEBACK_SIZE as usize).zip((offset..).step_by(WRITEBACK_SIZE as usize))
    {
        file.write_all_at(piece, offset)?;
        let [start, end] = [offset, offset + piece.len() as u64].map(|at| at - at % WRITEBACK_SIZE);
        if start < end {
            system::start_writeback(file, start..end);
        }
    }
    Ok(())
}

/// Opening excludes nobody here, so this never gives `None`. `lock_to_write` does that job.
pub(super) fn open_to_write(options: &mut OpenOptions, path: &Path) -> io::Result<Option<File>> {
    options.open(path).map(Some)
}

/// Whether `path` still leads to this very file.
pub(super) fn is_named(file: &File, path: &Path) -> io::Result<bool> {
    let held = file.metadata()?;
    match fs::metadata(path) {
        Ok(named) => Ok((held.dev(), held.ino()) == (named.dev(), named.ino())),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

/// Whether the file has more than one hard link.
pub(super) fn has_other_names(metadata: &fs::Metadata) -> bool {
    metadata.nlink() > 1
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
