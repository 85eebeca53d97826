//! The direct and indirect blocks of a fractal heap (III.G).
//!
//! | Direct block | Indirect block |
//! |---|---|
//! | `FHDB` | `FHIB` |
//! | [`BlockPrefix`] | [`BlockPrefix`] |
//! | A checksum of the whole block, if the header says so | A pointer for each child, row by row |
//! | The objects | A checksum |

use binrw::binrw;

use super::Header;
use crate::error::Result;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::declared::size_of;
use crate::format::fields::{Address, Number, Version};
use crate::format::{Block, Builder, CHECKSUM_SIZE, Cursor, Sizes, checksum};

const WHAT: &str = "fractal heap block";
const DIRECT: &[u8; 4] = b"FHDB";
const INDIRECT: &[u8; 4] = b"FHIB";

/// What follows the signature of either kind of block.
#[binrw]
#[brw(import(sizes: Sizes, offset_width: usize))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::format) struct BlockPrefix {
    version: Version<0>,
    #[brw(args(sizes))]
    heap_header_address: Address,
    /// Where the block starts in the heap's address space.
    #[brw(args(offset_width))]
    block_offset: Number,
}

/// Where a block lies in the file, and which part of the heap's address space it covers.
#[derive(Clone, Copy)]
pub(crate) struct BlockPointer {
    /// A direct block passes through filters as a chunk does, so it is described like one.
    pub(crate) stored: ChunkEntry,
    pub(crate) start: u64,
    pub(crate) span: u64,
    /// Zero for a direct block.
    pub(crate) rows: u32,
}

impl Header {
    /// How much each block in a row of the doubling table covers.
    fn block_size(&self, row: u32) -> u64 {
        self.first_block_size << row.saturating_sub(1)
    }

    /// The size of a block's signature and prefix.
    fn block_prefix_size(&self) -> usize {
        DIRECT.len() + size_of::<BlockPrefix>((self.sizes, self.offset_width()))
    }

    /// Where the objects of a direct block with a checksum start.
    pub(crate) fn direct_prefix_size(&self) -> usize {
        self.block_prefix_size() + CHECKSUM_SIZE
    }

    fn block_prefix(&self, start: u64) -> BlockPrefix {
        BlockPrefix {
            version: Version,
            heap_header_address: Address(Some(self.address)),
            block_offset: Number(start),
        }
    }

    fn check_block_prefix(&self, c: &mut Cursor, pointer: &BlockPointer) -> Result<()> {
        let prefix: BlockPrefix = c.declared((self.sizes, self.offset_width()))?;
        c.require(prefix == self.block_prefix(pointer.start), "it belongs elsewhere")
    }

    pub(crate) fn indirect_block_size(&self, rows: u32) -> u64 {
        let direct_rows = (0..rows).filter(|&row| self.block_size(row) <= self.max_direct_size).count();
        let column = rows as usize * self.sizes.offset + direct_rows * self.filter_info_size();
        (self.block_prefix_size() + CHECKSUM_SIZE) as u64 + self.width * column as u64
    }

    /// The children that exist, in order.
    pub(crate) fn decode_indirect_block(
        &self,
        block: &Block,
        pointer: &BlockPointer,
    ) -> Result<Vec<BlockPointer>> {
        let mut c = block.cursor(WHAT);
        c.signature_and_checksum(INDIRECT)?;
        self.check_block_prefix(&mut c, pointer)?;
        let mut children = Vec::new();
        let mut start = pointer.start;
        for row in 0..pointer.rows {
            let span = self.block_size(row);
            let is_direct = span <= self.max_direct_size;
            // An indirect child has as many rows as cover its span. That is fewer than its parent has,
            // so a search always comes to an end.
            let rows = if is_direct { 0 } else { (span.ilog2() + 1).saturating_sub(self.first_row_bits()) };
            c.require(is_direct || (1..pointer.rows).contains(&rows), "impossible sizes")?;
            for _ in 0..self.width {
                let address = c.address()?;
                let mut size = span;
                let mut skipped_filters = 0;
                if is_direct && !self.filters.is_empty() {
                    size = c.length()?;
                    skipped_filters = c.u32()?;
                }
                if let Some(address) = address {
                    let stored = ChunkEntry { address, size, skipped_filters };
                    children.push(BlockPointer { stored, start, span, rows });
                }
                start += span;
            }
        }
        Ok(children)
    }

    /// Checks a direct block after its filters were undone.
    ///
    /// Its checksum covers the whole block with zeros in the checksum's place, and those stay in `block`.
    pub(crate) fn check_direct_block(&self, block: &mut Block, pointer: &BlockPointer) -> Result<()> {
        block.cursor(WHAT).signature(DIRECT)?;
        if self.checksums_blocks {
            let position = self.block_prefix_size();
            let mut c = block.cursor(WHAT);
            c.skip(position)?;
            let stored = c.u32()?;
            block.bytes[position..][..CHECKSUM_SIZE].fill(0);
            block.cursor(WHAT).compare_checksum(checksum::lookup3(&block.bytes), stored)?;
        }
        let mut c = block.cursor(WHAT);
        c.signature(DIRECT)?;
        self.check_block_prefix(&mut c, pointer)
    }

    /// Encodes the block with this number in the one row of a heap of ours.
    pub(crate) fn encode_direct_block(&self, number: u64, objects: &[u8]) -> Result<Vec<u8>> {
        let mut b = Builder::new(self.sizes);
        let prefix = self.block_prefix(number * self.first_block_size);
        b.bytes(DIRECT).declared(&prefix, (self.sizes, self.offset_width()));
        let checksum_position = b.len();
        b.pad_to(checksum_position + CHECKSUM_SIZE).bytes(objects);
        let mut block = b.pad_to(self.first_block_size as usize).finish()?;
        let checksum = checksum::lookup3(&block);
        block[checksum_position..][..CHECKSUM_SIZE].copy_from_slice(&checksum.to_le_bytes());
        Ok(block)
    }

    /// Encodes a root indirect block of one row, which points at these direct blocks.
    pub(crate) fn encode_row(&self, blocks: &[u64]) -> Result<Vec<u8>> {
        let mut b = Builder::new(self.sizes);
        b.bytes(INDIRECT).declared(&self.block_prefix(0), (self.sizes, self.offset_width()));
        for slot in 0..self.width as usize {
            b.address(blocks.get(slot).copied());
        }
        b.checksum().finish()
    }
}
