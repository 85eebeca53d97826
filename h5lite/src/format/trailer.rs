//! The trailer: stamps in the last bytes before the end that the superblock gives, and some zeros after it.
//!
//! It is no part of HDF5. libhdf5 ignores it when it reads, and cuts off or overwrites the zeros when
//! it opens the file for update. So a whole trailer that matches the superblock proves that h5lite
//! wrote last. The part past the end is zeros because libhdf5 may hand it out without clearing it.
//!
//! | Version | Before the end |
//! |---|---|
//! | 1 | One stamp of 16 bytes. It is only read |
//! | 2 | Two slots of 128 bytes, each for a stamp |
//!
//! A commit that fits into free space leaves the end where it is. It then writes to the slot that the
//! last commit does not use, so that a crash leaves the last commit with its stamp.

use std::ops::Range;

use binrw::binrw;

use super::superblock::Superblock;
use super::{Builder, Cursor, checksum};
use crate::error::Result;

pub(crate) const ZEROS_SIZE: u64 = 16;
pub(crate) const SLOT_SIZE: u64 = 128;
/// The size of what comes before the end.
pub(crate) const SLOTS_SIZE: u64 = 2 * SLOT_SIZE;
/// How many free extents fit into a stamp.
pub(crate) const LISTED_EXTENTS: usize = 6;
/// The last byte of a signature is the trailer's version.
pub(crate) const SIGNATURE: &[u8] = b"h5lite\x02";
pub(crate) const VERSION_1_SIGNATURE: &[u8] = b"h5lite\x01";
const VERSION_1_SIZE: usize = 16;

/// What follows the signature in both versions.
#[binrw]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct StampHeader {
    /// One if each object's address stands in one place only, which is its one link.
    is_tree: u8,
    /// Ties the stamp to one commit.
    superblock_checksum: u32,
}

/// What version 2 has next. In both versions, a checksum ends the stamp.
#[binrw]
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SpaceRecord {
    /// From this address on, h5lite has written every byte, and no other program has touched the file since.
    pub(crate) own_start: u64,
    /// How many more bytes may be handed out before it is worth searching for free space again.
    pub(crate) credit: u64,
    /// The start and the end of the largest free extents. Unused places are zeros.
    pub(crate) free: [[u64; 2]; LISTED_EXTENTS],
}

/// What the last commit has left for the next writer.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub(crate) is_tree: bool,
    /// `None` in version 1.
    pub(crate) space: Option<SpaceRecord>,
    /// The addresses that the stamp itself takes.
    pub(crate) extent: Range<u64>,
}

/// The address of the slot that is not `slot`, in a trailer before `end`.
pub(crate) fn other_slot(slot: u64, end: u64) -> u64 {
    if slot == end - SLOT_SIZE { end - SLOTS_SIZE } else { end - SLOT_SIZE }
}

fn start_stamp(signature: &[u8], superblock: &Superblock, is_tree: bool) -> Result<Builder> {
    let superblock_checksum = checksum::lookup3(&superblock.encode()?);
    let mut b = Builder::new(superblock.sizes);
    b.bytes(signature).declared(&StampHeader { is_tree: is_tree.into(), superblock_checksum }, ());
    Ok(b)
}

pub(crate) fn encode_stamp(superblock: &Superblock, is_tree: bool, space: &SpaceRecord) -> Result<Vec<u8>> {
    start_stamp(SIGNATURE, superblock, is_tree)?.declared(space, ()).checksum().finish()
}

/// The stamp of this superblock, if it is in `last_bytes`, which end where the superblock says the file does.
pub(crate) fn find_stamp(last_bytes: &[u8], superblock: &Superblock) -> Option<Stamp> {
    let slots = last_bytes.last_chunk::<{ SLOTS_SIZE as usize }>().map_or(&[][..], |slots| slots);
    for (from_end, slot) in (1..).zip(slots.rchunks_exact(SLOT_SIZE as usize)) {
        let mut c = Cursor::unplaced(slot, superblock.sizes, "trailer");
        c.skip(SIGNATURE.len()).ok()?;
        let header: StampHeader = c.declared(()).ok()?;
        let space: SpaceRecord = c.declared(()).ok()?;
        let is_tree = header.is_tree == 1;
        // Encoding it again checks the signature, both checksums and the flag at once.
        if encode_stamp(superblock, is_tree, &space).ok()? == slot {
            let start = superblock.end - from_end * SLOT_SIZE;
            return Some(Stamp { is_tree, space: Some(space), extent: start..start + SLOT_SIZE });
        }
    }
    let bytes = last_bytes.last_chunk::<VERSION_1_SIZE>()?;
    for is_tree in [true, false] {
        if start_stamp(VERSION_1_SIGNATURE, superblock, is_tree).ok()?.checksum().finish().ok()? == bytes {
            let extent = superblock.end - VERSION_1_SIZE as u64..superblock.end;
            return Some(Stamp { is_tree, space: None, extent });
        }
    }
    None
}
