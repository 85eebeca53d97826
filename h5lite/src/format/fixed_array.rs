//! The fixed array, which indexes the chunks of a dataset that cannot grow without bound.
//!
//! Its one data block holds the entries, or else a bitmap of the pages that follow it.

use super::{Block, Cursor, Sizes};
use crate::error::Result;

pub(crate) struct Header {
    pub(crate) entry_size: usize,
    pub(crate) entries: u64,
    pub(crate) entries_per_page: u64,
    pub(crate) data_block: Option<u64>,
}

impl Header {
    pub(crate) fn size(sizes: Sizes) -> u64 {
        (12 + sizes.length + sizes.offset) as u64
    }

    pub(crate) fn decode(block: &Block) -> Result<Self> {
        let mut c = block.cursor("fixed array header");
        c.signature_and_checksum(b"FAHD")?;
        c.version(0..=0)?;
        c.skip(1)?;
        let (entry_size, page_bits, entries) = (usize::from(c.u8()?), c.u8()?, c.length()?);
        c.require(entry_size > 0 && page_bits < 48 && entries < 1 << 48, "impossible sizes")?;
        Ok(Self { entry_size, entries, entries_per_page: 1 << page_bits, data_block: c.address()? })
    }

    pub(crate) fn is_paged(&self) -> bool {
        self.entries > self.entries_per_page
    }

    /// The size of the data block, without its pages.
    pub(crate) fn data_block_size(&self, sizes: Sizes) -> u64 {
        let contents = if self.is_paged() {
            self.entries.div_ceil(self.entries_per_page).div_ceil(8)
        } else {
            self.entries * self.entry_size as u64
        };
        10 + sizes.offset as u64 + contents
    }
}

/// Checks a data block, and returns its entries or its bitmap.
pub(crate) fn decode_data_block(block: &Block, header_address: u64) -> Result<Cursor<'_>> {
    open_block(block, b"FADB", "fixed array block", header_address)
}

/// Checks the start and the checksum that all blocks of fixed and extensible arrays have.
pub(super) fn open_block<'a>(
    block: &'a Block,
    signature: &[u8; 4],
    what: &'static str,
    header_address: u64,
) -> Result<Cursor<'a>> {
    let mut c = block.cursor(what);
    c.signature_and_checksum(signature)?;
    c.version(0..=0)?;
    c.skip(1)?;
    let owner = c.address()?;
    c.require(owner == Some(header_address), "it belongs to another array")?;
    Ok(c)
}

/// The size of a page of either kind of array.
pub(crate) fn page_size(entries: u64, entry_size: usize) -> u64 {
    entries * entry_size as u64 + 4
}

/// Checks a page of either kind of array, and returns its entries.
pub(crate) fn decode_page(block: &Block) -> Result<Cursor<'_>> {
    let mut c = block.cursor("chunk index page");
    c.trailing_checksum()?;
    Ok(c)
}

pub(crate) fn page_exists(bitmap: &[u8], page: u64) -> bool {
    bitmap.get((page / 8) as usize).is_some_and(|byte| byte & (0x80 >> (page % 8)) != 0)
}
