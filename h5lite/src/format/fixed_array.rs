//! The fixed array (VII.C), which indexes the chunks of a dataset that cannot grow without bound.
//!
//! Its one data block holds the entries, or else a bitmap of the pages that follow it.

use binrw::binrw;

use super::declared::size_of;
use super::fields::{Address, Length, Version};
use super::{Block, CHECKSUM_SIZE, Cursor, Sizes};
use crate::error::Result;

const SIGNATURE_SIZE: usize = 4;

/// The Fixed Array Header. A checksum comes after it.
#[binrw]
#[brw(magic = b"FAHD", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct FixedArrayHeader {
    version: Version<0>,
    /// Whether the entries are those of filtered chunks, which their size shows too.
    client_id: u8,
    entry_size: u8,
    /// The logarithm of the number of entries in a page.
    page_bits: u8,
    #[brw(args(sizes))]
    max_num_entries: Length,
    #[brw(args(sizes))]
    data_block_address: Address,
}

/// What follows the signature in every block of a fixed or an extensible array.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct ArrayBlockPrefix {
    version: Version<0>,
    client_id: u8,
    /// The array that the block belongs to.
    #[brw(args(sizes))]
    header_address: Address,
}

pub(crate) struct Header {
    pub(crate) entry_size: usize,
    pub(crate) entries: u64,
    pub(crate) entries_per_page: u64,
    pub(crate) data_block: Option<u64>,
}

impl Header {
    pub(crate) fn size(sizes: Sizes) -> u64 {
        (size_of::<FixedArrayHeader>((sizes,)) + CHECKSUM_SIZE) as u64
    }

    pub(crate) fn decode(block: &Block) -> Result<Self> {
        let mut c = block.cursor("fixed array header");
        let stored: FixedArrayHeader = c.declared_with_checksum((c.sizes,))?;
        let entries = stored.max_num_entries.0;
        c.require(stored.entry_size > 0 && stored.page_bits < 48 && entries < 1 << 48, "impossible sizes")?;
        Ok(Self {
            entry_size: stored.entry_size.into(),
            entries,
            entries_per_page: 1 << stored.page_bits,
            data_block: stored.data_block_address.0,
        })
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
        block_overhead(sizes) + contents
    }
}

/// Checks a data block, and returns its entries or its bitmap.
pub(crate) fn decode_data_block(block: &Block, header_address: u64) -> Result<Cursor<'_>> {
    open_block(block, b"FADB", "fixed array block", header_address)
}

/// The bytes that a block of either kind of array has besides its contents.
pub(super) fn block_overhead(sizes: Sizes) -> u64 {
    (SIGNATURE_SIZE + size_of::<ArrayBlockPrefix>((sizes,)) + CHECKSUM_SIZE) as u64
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
    let prefix: ArrayBlockPrefix = c.declared((c.sizes,))?;
    c.require(prefix.header_address.0 == Some(header_address), "it belongs to another array")?;
    Ok(c)
}

/// The size of a page of either kind of array.
pub(crate) fn page_size(entries: u64, entry_size: usize) -> u64 {
    entries * entry_size as u64 + CHECKSUM_SIZE as u64
}

/// Checks a page of either kind of array, and returns its entries.
pub(crate) fn decode_page(block: &Block) -> Result<Cursor<'_>> {
    let mut c = block.cursor("chunk index page");
    c.trailing_checksum()?;
    Ok(c)
}

/// The bitmap counts from the highest bit of each byte.
pub(crate) fn page_exists(bitmap: &[u8], page: u64) -> bool {
    bitmap.get((page / 8) as usize).is_some_and(|byte| byte & (0x80 >> (page % 8)) != 0)
}
