//! Free-space managers (III.H). Reading needs none of them, so they are only checked.

use binrw::binrw;

use super::declared::size_of;
use super::fields::{Address, Length};
use super::{Block, CHECKSUM_SIZE, Sizes};
use crate::error::Result;

/// The Free-space Manager Header. A checksum comes after it.
#[binrw]
#[brw(magic = b"FSHD", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct FreeSpaceHeader {
    version: u8,
    /// Whether it manages a fractal heap or the file.
    client_id: u8,
    #[brw(args(sizes))]
    total_space_tracked: Length,
    #[brw(args(sizes))]
    total_number_of_sections: Length,
    #[brw(args(sizes))]
    number_of_serialized_sections: Length,
    #[brw(args(sizes))]
    number_of_unserialized_sections: Length,
    number_of_section_classes: u16,
    shrink_percent: u16,
    expand_percent: u16,
    size_of_address_space: u16,
    #[brw(args(sizes))]
    maximum_section_size: Length,
    #[brw(args(sizes))]
    section_list_address: Address,
    #[brw(args(sizes))]
    section_list_size_used: Length,
    #[brw(args(sizes))]
    section_list_size_allocated: Length,
}

pub(crate) fn header_size(sizes: Sizes) -> u64 {
    (size_of::<FreeSpaceHeader>((sizes,)) + CHECKSUM_SIZE) as u64
}

/// Checks a header, and returns the address and size of its list of sections.
pub(crate) fn decode_header(block: &Block) -> Result<Option<(u64, u64)>> {
    let header: FreeSpaceHeader = block.cursor("free-space header").declared_with_checksum((block.sizes,))?;
    Ok(header.section_list_address.0.map(|address| (address, header.section_list_size_used.0)))
}

pub(crate) fn check_sections(block: &Block) -> Result<()> {
    block.cursor("free-space list").signature_and_checksum(b"FSSE")
}
