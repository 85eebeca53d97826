//! The extensible array (VII.D), which indexes the chunks of a dataset with one unlimited axis.
//!
//! The index block holds the first few entries. The rest lie in data blocks, which are grouped into
//! secondary blocks, each with twice the entries of the one before. The first few secondary blocks are
//! not stored: the index block points straight at their data blocks. Large data blocks are paged.

use binrw::binrw;

use super::declared::size_of;
use super::fields::{Address, Length, Version};
use super::fixed_array::{block_overhead, open_block};
use super::{Block, CHECKSUM_SIZE, Cursor, Sizes};
use crate::error::Result;

/// The Extensible Array Header. A checksum comes after it.
#[binrw]
#[brw(magic = b"EAHD", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct ExtensibleArrayHeader {
    version: Version<0>,
    /// Whether the entries are those of filtered chunks, which their size shows too.
    client_id: u8,
    element_size: u8,
    /// How many bits the highest index may have.
    max_nelmts_bits: u8,
    /// How many entries lie in the index block.
    index_blk_elements: u8,
    data_blk_min_elements: u8,
    /// How many data blocks the first secondary block that is stored has.
    secondary_blk_min_data_ptrs: u8,
    /// The logarithm of the number of entries in a page.
    max_data_blk_page_nelmts_bits: u8,
    /// This and the next three are only statistics.
    #[brw(args(sizes))]
    num_secondary_blks: Length,
    #[brw(args(sizes))]
    secondary_blk_size: Length,
    #[brw(args(sizes))]
    num_data_blks: Length,
    #[brw(args(sizes))]
    data_blk_size: Length,
    /// One more than the highest index that was ever set.
    #[brw(args(sizes))]
    max_index_set: Length,
    #[brw(args(sizes))]
    num_elements: Length,
    #[brw(args(sizes))]
    index_block_address: Address,
}

pub(crate) struct Header {
    address: u64,
    sizes: Sizes,
    pub(crate) entry_size: usize,
    index_bits: u32,
    /// How many entries lie in the index block.
    pub(crate) inline_entries: u64,
    smallest_block: u64,
    /// How many secondary blocks are not stored.
    pub(crate) inline_secondary_blocks: u32,
    pub(crate) entries_per_page: u64,
    /// One more than the highest index that was ever set.
    pub(crate) entries: u64,
    pub(crate) index_block: Option<u64>,
}

/// Which entries one secondary block covers, and how they are cut up.
#[derive(Clone, Copy)]
pub(crate) struct SecondaryBlockShape {
    pub(crate) number: u32,
    /// The index of its first entry.
    pub(crate) start: u64,
    pub(crate) blocks: u64,
    pub(crate) entries_per_block: u64,
    /// Zero where the data blocks hold their entries themselves.
    pub(crate) pages_per_block: u64,
}

pub(crate) struct IndexBlock {
    pub(crate) entries: Block,
    pub(crate) data_blocks: Vec<Option<u64>>,
    pub(crate) secondary_blocks: Vec<Option<u64>>,
}

#[derive(Default)]
pub(crate) struct SecondaryBlock {
    pub(crate) page_bitmap: Vec<u8>,
    pub(crate) data_blocks: Vec<Option<u64>>,
}

/// How many data blocks the secondary blocks before number `secondary` have together.
pub(crate) fn blocks_before(secondary: u32) -> u64 {
    (0..secondary).map(|number| 1 << (number / 2)).sum()
}

impl Header {
    pub(crate) fn size(sizes: Sizes) -> u64 {
        (size_of::<ExtensibleArrayHeader>((sizes,)) + CHECKSUM_SIZE) as u64
    }

    pub(crate) fn decode(block: &Block, address: u64) -> Result<Self> {
        let mut c = block.cursor("extensible array header");
        let stored: ExtensibleArrayHeader = c.declared_with_checksum((c.sizes,))?;
        let is_sane = stored.element_size > 0
            && (8..=48).contains(&stored.max_nelmts_bits)
            && stored.max_data_blk_page_nelmts_bits < 48
            && stored.data_blk_min_elements.is_power_of_two()
            && stored.secondary_blk_min_data_ptrs.is_power_of_two();
        c.require(is_sane, "impossible sizes")?;
        let header = Self {
            address,
            sizes: block.sizes,
            entry_size: stored.element_size.into(),
            index_bits: stored.max_nelmts_bits.into(),
            inline_entries: stored.index_blk_elements.into(),
            smallest_block: stored.data_blk_min_elements.into(),
            // The number of data blocks doubles with every second secondary block.
            inline_secondary_blocks: 2 * stored.secondary_blk_min_data_ptrs.ilog2(),
            entries_per_page: 1 << stored.max_data_blk_page_nelmts_bits,
            entries: stored.max_index_set.0,
            index_block: stored.index_block_address.0,
        };
        let fits = header.entries <= 1 << header.index_bits
            && header.inline_secondary_blocks <= header.secondary_blocks();
        c.require(fits, "impossible sizes")?;
        Ok(header)
    }

    fn secondary_blocks(&self) -> u32 {
        1 + self.index_bits - self.smallest_block.ilog2()
    }

    /// The secondary block of an entry that lies beyond the index block and below `entries`.
    pub(crate) fn secondary_block_of(&self, index: u64) -> SecondaryBlockShape {
        let number = ((index - self.inline_entries) / self.smallest_block + 1).ilog2();
        let entries_per_block = self.smallest_block << number.div_ceil(2);
        let is_paged = entries_per_block > self.entries_per_page;
        SecondaryBlockShape {
            number,
            start: self.inline_entries + ((1 << number) - 1) * self.smallest_block,
            blocks: 1 << (number / 2),
            entries_per_block,
            pages_per_block: if is_paged { entries_per_block / self.entries_per_page } else { 0 },
        }
    }

    fn block_overhead(&self) -> u64 {
        block_overhead(self.sizes)
    }

    /// The width of the field with which a block gives the index of its first entry.
    fn start_width(&self) -> usize {
        self.index_bits.div_ceil(8) as usize
    }

    pub(crate) fn index_block_size(&self) -> u64 {
        let pointers = blocks_before(self.inline_secondary_blocks)
            + u64::from(self.secondary_blocks() - self.inline_secondary_blocks);
        self.block_overhead()
            + self.inline_entries * self.entry_size as u64
            + pointers * self.sizes.offset as u64
    }

    pub(crate) fn decode_index_block(&self, block: &Block) -> Result<IndexBlock> {
        let mut c = open_block(block, b"EAIB", "extensible array index", self.address)?;
        Ok(IndexBlock {
            entries: c.part(self.inline_entries as usize * self.entry_size, "")?.to_block(),
            data_blocks: c.repeat(blocks_before(self.inline_secondary_blocks), Cursor::address)?,
            secondary_blocks: c
                .repeat(self.secondary_blocks() - self.inline_secondary_blocks, Cursor::address)?,
        })
    }

    pub(crate) fn secondary_block_size(&self, secondary: SecondaryBlockShape) -> u64 {
        let per_block = secondary.pages_per_block.div_ceil(8) + self.sizes.offset as u64;
        self.block_overhead() + self.start_width() as u64 + secondary.blocks * per_block
    }

    pub(crate) fn decode_secondary_block(
        &self,
        block: &Block,
        secondary: SecondaryBlockShape,
    ) -> Result<SecondaryBlock> {
        let mut c = open_block(block, b"EASB", "extensible array block", self.address)?;
        let _block_offset = c.take(self.start_width())?;
        Ok(SecondaryBlock {
            page_bitmap: c.take_counted(secondary.blocks * secondary.pages_per_block.div_ceil(8))?.to_vec(),
            data_blocks: c.repeat(secondary.blocks, Cursor::address)?,
        })
    }

    /// The size of a data block, without its pages.
    pub(crate) fn data_block_size(&self, secondary: SecondaryBlockShape) -> u64 {
        let entries = if secondary.pages_per_block == 0 { secondary.entries_per_block } else { 0 };
        self.block_overhead() + self.start_width() as u64 + entries * self.entry_size as u64
    }

    /// Checks a data block, and returns its entries.
    pub(crate) fn decode_data_block<'a>(&self, block: &'a Block) -> Result<Cursor<'a>> {
        let mut c = open_block(block, b"EADB", "extensible array block", self.address)?;
        let _block_offset = c.take(self.start_width())?;
        Ok(c)
    }
}
