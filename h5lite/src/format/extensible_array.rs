//! The extensible array, which indexes the chunks of a dataset with one unlimited axis.
//!
//! The index block holds the first few entries. The rest lie in tiers, each with twice the entries
//! of the one before, cut into data blocks. The index block points straight at the data blocks of
//! the first tiers, and at a secondary block for each later one. Large data blocks are paged.

use super::fixed_array::open_block;
use super::{Block, Cursor, Sizes};
use crate::error::Result;

pub(crate) struct Header {
    address: u64,
    sizes: Sizes,
    pub(crate) entry_size: usize,
    index_bits: u32,
    /// How many entries lie in the index block.
    pub(crate) inline_entries: u64,
    smallest_block: u64,
    /// How many tiers need no secondary block.
    pub(crate) inline_secondary_blocks: u32,
    pub(crate) entries_per_page: u64,
    /// One more than the highest index that was ever set.
    pub(crate) entries: u64,
    pub(crate) index_block: Option<u64>,
}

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

/// How many data blocks the tiers before `tier` have together.
pub(crate) fn blocks_before(secondary: u32) -> u64 {
    (0..secondary).map(|number| 1 << (number / 2)).sum()
}

impl Header {
    pub(crate) fn size(sizes: Sizes) -> u64 {
        (16 + 6 * sizes.length + sizes.offset) as u64
    }

    pub(crate) fn decode(block: &Block, address: u64) -> Result<Self> {
        let mut c = block.cursor("extensible array header");
        c.signature_and_checksum(b"EAHD")?;
        c.version(0..=0)?;
        let [_client, entry_size, index_bits, inline_entries, smallest_block, min_pointers, page_bits] =
            c.array()?;
        c.skip(4 * c.sizes.length)?;
        let (entries, _allocated, index_block) = (c.length()?, c.length()?, c.address()?);
        let is_sane = entry_size > 0 && (8..=48).contains(&index_bits) && page_bits < 48;
        c.require(
            is_sane && smallest_block.is_power_of_two() && min_pointers.is_power_of_two(),
            "impossible sizes",
        )?;
        let header = Self {
            address,
            sizes: block.sizes,
            entry_size: entry_size.into(),
            index_bits: index_bits.into(),
            inline_entries: inline_entries.into(),
            smallest_block: smallest_block.into(),
            inline_secondary_blocks: 2 * min_pointers.ilog2(),
            entries_per_page: 1 << page_bits,
            entries,
            index_block,
        };
        c.require(
            entries <= 1 << index_bits && header.inline_secondary_blocks <= header.tiers(),
            "impossible sizes",
        )?;
        Ok(header)
    }

    fn tiers(&self) -> u32 {
        1 + self.index_bits - self.smallest_block.ilog2()
    }

    /// The tier of an entry that lies beyond the index block and below `entries`.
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
        10 + self.sizes.offset as u64
    }

    /// The width of the field with which a block gives the index of its first entry.
    fn start_width(&self) -> usize {
        self.index_bits.div_ceil(8) as usize
    }

    pub(crate) fn index_block_size(&self) -> u64 {
        let pointers = blocks_before(self.inline_secondary_blocks)
            + u64::from(self.tiers() - self.inline_secondary_blocks);
        self.block_overhead()
            + self.inline_entries * self.entry_size as u64
            + pointers * self.sizes.offset as u64
    }

    pub(crate) fn decode_index_block(&self, block: &Block) -> Result<IndexBlock> {
        let mut c = open_block(block, b"EAIB", "extensible array index", self.address)?;
        Ok(IndexBlock {
            entries: c.part(self.inline_entries as usize * self.entry_size, "")?.to_block(),
            data_blocks: c.repeat(blocks_before(self.inline_secondary_blocks), Cursor::address)?,
            secondary_blocks: c.repeat(self.tiers() - self.inline_secondary_blocks, Cursor::address)?,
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
        c.skip(self.start_width())?;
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
        c.skip(self.start_width())?;
        Ok(c)
    }
}
