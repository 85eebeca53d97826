//! Platforms without files, such as wasm in a browser.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind::Unsupported};
use std::path::Path;

pub(super) fn read_exact_at(_: &File, _: u64, _: &mut [u8]) -> io::Result<()> {
    Err(Unsupported.into())
}

pub(super) fn write_all_at(_: &File, _: u64, _: &[u8]) -> io::Result<()> {
    Err(Unsupported.into())
}

pub(super) fn open_to_write(_: &mut OpenOptions, _: &Path) -> io::Result<Option<File>> {
    Err(Unsupported.into())
}

pub(super) fn lock_to_write(_: &File) -> io::Result<bool> {
    Err(Unsupported.into())
}

pub(super) fn lock_to_read(_: &File) -> bool {
    true
}

pub(super) fn end_writing(_: &File) {}

pub(super) fn follow(_: &File, _: u64) -> bool {
    false
}

/// Readers do not show here.
pub(super) fn held_commits(_: &File) -> io::Result<Option<Vec<u64>>> {
    Ok(None)
}

pub(super) fn is_named(_: &File, _: &Path) -> io::Result<bool> {
    Err(Unsupported.into())
}

pub(super) fn has_other_names(_: &Metadata) -> bool {
    false
}

pub(super) fn take_over_access(_: &File, _: &File) -> io::Result<Vec<String>> {
    Err(Unsupported.into())
}

pub(super) fn inherit_access(_: &File, _: &Metadata) -> io::Result<()> {
    Err(Unsupported.into())
}

pub(super) fn sync_folder(_: &Path) -> io::Result<()> {
    Err(Unsupported.into())
}
