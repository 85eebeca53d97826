//! Platforms without files, such as wasm in a browser.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind::Unsupported};
use std::path::Path;

pub(super) fn read_exact_at(_: &File, _: u64, _: &mut [u8]) -> io::Result<()> {
    Err(Unsupported.into())
}

pub(super) fn write_all_at(_: &File, _: u64, _: &[u8]) -> io::Result<()> {
    Err(Unsupported.into())
}

pub(super) fn open_alone(_: &mut OpenOptions, _: &Path) -> io::Result<Option<File>> {
    Err(Unsupported.into())
}

pub(super) fn release(_: &File) {}

pub(super) fn sync_folder(_: &Path) -> io::Result<()> {
    Err(Unsupported.into())
}
