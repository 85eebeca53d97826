//! The trailer: a stamp in the last bytes before the end that the superblock gives, and some zeros after it.
//!
//! It is no part of HDF5. libhdf5 ignores it when it reads, and cuts off or overwrites the zeros when
//! it opens the file for update. So a whole trailer that matches the superblock proves that h5lite
//! wrote last. The part past the end is zeros because libhdf5 may hand it out without clearing it.

use binrw::binrw;

use super::superblock::Superblock;
use super::{Builder, checksum};
use crate::error::Result;

/// The size of the stamp before the end, and of the zeros after it.
pub(crate) const PART_SIZE: u64 = 16;
/// Its last byte is the trailer's version.
pub(crate) const SIGNATURE: &[u8] = b"h5lite\x01";

/// What follows the signature. A checksum comes after it.
#[binrw]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Stamp {
    /// One if each object's address stands in one place only, which is its one link.
    is_tree: u8,
    /// Ties the stamp to one commit.
    superblock_checksum: u32,
}

pub(crate) fn encode_stamp(superblock: &Superblock, is_tree: bool) -> Result<Vec<u8>> {
    let stamp =
        Stamp { is_tree: is_tree.into(), superblock_checksum: checksum::lookup3(&superblock.encode()?) };
    Builder::new(superblock.sizes).bytes(SIGNATURE).declared(&stamp, ()).checksum().finish()
}

/// Whether the file is a tree, if `bytes` are the stamp of this superblock.
pub(crate) fn decode_stamp(bytes: &[u8], superblock: &Superblock) -> Option<bool> {
    [true, false]
        .into_iter()
        .find(|&is_tree| encode_stamp(superblock, is_tree).is_ok_and(|stamp| stamp == bytes))
}
