//! The metadata cache image: one block with the metadata that was cached when the file was closed.
//! What it holds may never have been written to its own address.
//!
//! The specification leaves it out. The fields are those of libhdf5's `H5Cimage.c`.

use std::collections::BTreeMap;

use binrw::binrw;

use super::fields::{DefinedAddress, Length, Version};
use super::{Block, Sizes};
use crate::error::Result;

/// The start of the image. Its entries follow, and then a checksum.
#[binrw]
#[brw(magic = b"MDCI", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct ImageHeader {
    version: Version<0>,
    flags: u8,
    #[brw(args(sizes))]
    image_data_length: Length,
    number_of_entries: u32,
}

/// The start of an entry. The addresses of its parents follow, and then its bytes.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct ImageEntry {
    entry_type: u8,
    flags: u8,
    ring: u8,
    age: u8,
    /// This and the next two count the entries that libhdf5 must write before or after this one.
    child_count: u16,
    dirty_child_count: u16,
    parent_count: u16,
    lru_rank: u32,
    /// Where the piece of metadata belongs.
    #[brw(args(sizes))]
    address: DefinedAddress,
    #[brw(args(sizes))]
    length: Length,
}

/// The pieces of metadata, by address.
pub(crate) fn decode(block: &Block) -> Result<BTreeMap<u64, Vec<u8>>> {
    let mut c = block.cursor("metadata cache image");
    let header: ImageHeader = c.declared((c.sizes,))?;
    let entries = c.repeat(header.number_of_entries, |c| {
        let entry: ImageEntry = c.declared((c.sizes,))?;
        let _parent_addresses = c.take(usize::from(entry.parent_count) * c.sizes.offset)?;
        Ok((entry.address.0, c.take_counted(entry.length.0)?.to_vec()))
    })?;
    c.checksum()?;
    Ok(entries.into_iter().collect())
}
