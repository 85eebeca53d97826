//! Positioned I/O and locking on Windows.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

const SHARE_READ_AND_DELETE: u32 = 0x1 | 0x4;
const SHARING_VIOLATION: i32 = 32;

pub(super) fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let length = buffer.len();
    repeat(length, io::ErrorKind::UnexpectedEof, |done| {
        file.seek_read(&mut buffer[done..], offset + done as u64)
    })
}

pub(super) fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    repeat(bytes.len(), io::ErrorKind::WriteZero, |done| {
        file.seek_write(&bytes[done..], offset + done as u64)
    })
}

fn repeat(
    length: usize,
    stall: io::ErrorKind,
    mut transfer: impl FnMut(usize) -> io::Result<usize>,
) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        let count = transfer(done)?;
        if count == 0 {
            return Err(stall.into());
        }
        done += count;
    }
    Ok(())
}

/// Opens a file that no other writer can then open, or gives `None` if it is in use.
/// A shared lock would stop our own writes here, so the share mode does the job.
pub(super) fn open_to_write(options: &mut OpenOptions, path: &Path) -> io::Result<Option<File>> {
    match options.share_mode(SHARE_READ_AND_DELETE).open(path) {
        Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The share mode of `open_to_write` keeps other writers out already, so no lock is needed.
pub(super) fn lock_to_write(_: &File) -> io::Result<bool> {
    Ok(true)
}

/// libhdf5's shared lock would stop our own writer here, so readers take none.
pub(super) fn lock_to_read(_: &File) -> bool {
    true
}

/// The share mode ends with the last handle.
pub(super) fn end_writing(_: &File) {}

pub(super) fn follow(_: &File, _: u64) -> bool {
    false
}

/// Readers do not show here.
pub(super) fn held_commits(_: &File) -> io::Result<Option<Vec<u64>>> {
    Ok(None)
}

/// The standard library cannot tell on Windows whether two files are the same, so this assumes it.
pub(super) fn is_named(_: &File, _: &Path) -> io::Result<bool> {
    Ok(true)
}

/// The standard library cannot count hard links on Windows, so this assumes that there is one.
pub(super) fn has_other_names(_: &Metadata) -> bool {
    false
}

/// A new file has the permissions of its folder.
pub(super) fn take_over_access(_: &File, _: &File) -> io::Result<Vec<String>> {
    Ok(Vec::new())
}

pub(super) fn inherit_access(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// Windows has no such call.
pub(super) fn sync_folder(_: &Path) -> io::Result<()> {
    Ok(())
}
