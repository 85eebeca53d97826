//! Stands in for what only Linux offers. Without roles, readers hold no lock.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind::Unsupported};
use std::ops::Range;

use super::locks::Role;

pub(super) fn join(_: &File, _: Role) -> io::Result<()> {
    Err(Unsupported.into())
}

pub(super) fn take_alone(_: &File, _: Role) -> Result<(), TryLockError> {
    Err(TryLockError::Error(Unsupported.into()))
}

pub(super) fn leave(_: &File, _: Role) {}

pub(super) fn is_taken(_: &File, _: Role) -> bool {
    false
}

pub(super) fn hold_commit(_: &File, _: u64) -> io::Result<()> {
    Err(Unsupported.into())
}

pub(super) fn held_commits(_: &File) -> io::Result<Vec<u64>> {
    Err(Unsupported.into())
}

pub(super) fn is_only_opener(_: &File) -> Option<bool> {
    None
}

pub(super) fn start_writeback(_: &File, _: Range<u64>) {}

pub(super) fn copy_extended_attributes(_: &File, _: &File) -> Vec<String> {
    Vec::new()
}
