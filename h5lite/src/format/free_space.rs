//! Free-space managers. Reading needs none of them, so they are only checked.

use super::{Block, Sizes};
use crate::error::Result;

pub(crate) fn header_size(sizes: Sizes) -> u64 {
    (18 + 7 * sizes.length + sizes.offset) as u64
}

/// Checks a header, and returns the address and size of its list of sections.
pub(crate) fn decode_header(block: &Block) -> Result<Option<(u64, u64)>> {
    let mut c = block.cursor("free-space header");
    c.signature_and_checksum(b"FSHD")?;
    c.skip(10 + 5 * c.sizes.length)?;
    let (address, size) = (c.address()?, c.length()?);
    Ok(address.map(|address| (address, size)))
}

pub(crate) fn check_sections(block: &Block) -> Result<()> {
    block.cursor("free-space list").signature_and_checksum(b"FSSE")
}
