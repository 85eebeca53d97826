//! The seal: a few bytes that h5lite leaves just past the end that the superblock gives.
//!
//! It is no part of HDF5. libhdf5 ignores it when it reads, and cuts it off or overwrites it when it
//! opens the file for update. So a seal that matches the superblock proves that h5lite wrote last.

use super::superblock::Superblock;
use super::{Builder, checksum};
use crate::error::Result;

pub(crate) const SIZE: u64 = 16;

/// `is_tree` says that each object's address stands in one place only: its one link.
pub(crate) fn encode(superblock: &Superblock, is_tree: bool) -> Result<Vec<u8>> {
    let state = checksum::lookup3(&superblock.encode()?);
    Builder::new(superblock.sizes)
        .bytes(b"h5lite\x01")
        .bytes(&[is_tree.into()])
        .uint(state, 4)
        .checksum()
        .finish()
}

/// Whether the file is a tree, if `bytes` are the seal of this superblock.
pub(crate) fn decode(bytes: &[u8], superblock: &Superblock) -> Option<bool> {
    let matches = |&is_tree: &bool| encode(superblock, is_tree).is_ok_and(|seal| seal == bytes);
    [true, false].into_iter().find(matches).filter(|_| !superblock.is_marked_open)
}
