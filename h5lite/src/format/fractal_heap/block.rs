//! The direct and indirect blocks of a fractal heap.

use super::Header;
use crate::error::Result;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::{Block, Builder, Cursor, checksum};

const WHAT: &str = "fractal heap block";

/// Where a block lies in the file, and which part of the heap it covers.
#[derive(Clone, Copy)]
pub(crate) struct BlockPointer {
    pub(crate) stored: ChunkEntry,
    pub(crate) start: u64,
    pub(crate) span: u64,
    /// Zero for a direct block.
    pub(crate) rows: u32,
}

impl Header {
    fn block_size(&self, row: u32) -> u64 {
        self.first_block_size << row.saturating_sub(1)
    }

    /// The signature, version, owner and start of a block.
    fn block_prefix_size(&self) -> usize {
        5 + self.sizes.offset + self.offset_width()
    }

    /// Where the objects of a direct block start.
    pub(crate) fn direct_prefix_size(&self) -> usize {
        self.block_prefix_size() + 4
    }

    fn check_block_prefix(&self, c: &mut Cursor, pointer: &BlockPointer) -> Result<()> {
        c.version(0..=0)?;
        let place = (c.address()?, c.uint(self.offset_width())?);
        c.require(place == (Some(self.address), pointer.start), "it belongs elsewhere")
    }

    pub(crate) fn indirect_block_size(&self, rows: u32) -> u64 {
        let direct_rows = (0..rows).filter(|&row| self.block_size(row) <= self.max_direct_size).count();
        let column = rows as usize * self.sizes.offset + direct_rows * self.filter_info_size();
        self.block_prefix_size() as u64 + self.width * column as u64 + 4
    }

    /// The children that exist, in order.
    pub(crate) fn decode_indirect_block(
        &self,
        block: &Block,
        pointer: &BlockPointer,
    ) -> Result<Vec<BlockPointer>> {
        let mut c = block.cursor(WHAT);
        c.signature_and_checksum(b"FHIB")?;
        self.check_block_prefix(&mut c, pointer)?;
        let (mut children, mut start) = (Vec::new(), pointer.start);
        for row in 0..pointer.rows {
            let span = self.block_size(row);
            let is_direct = span <= self.max_direct_size;
            let rows = if is_direct { 0 } else { (span.ilog2() + 1).saturating_sub(self.first_row_bits()) };
            c.require(is_direct || (1..pointer.rows).contains(&rows), "impossible sizes")?;
            for _ in 0..self.width {
                let address = c.address()?;
                let is_filtered = is_direct && !self.filters.is_empty();
                let (size, skipped_filters) = if is_filtered { (c.length()?, c.u32()?) } else { (span, 0) };
                let stored = address.map(|address| ChunkEntry { address, size, skipped_filters });
                children.extend(stored.map(|stored| BlockPointer { stored, start, span, rows }));
                start += span;
            }
        }
        Ok(children)
    }

    /// Checks a direct block after its filters were undone. Its checksum field is left zeroed.
    pub(crate) fn check_direct_block(&self, block: &mut Block, pointer: &BlockPointer) -> Result<()> {
        let mut c = block.cursor(WHAT);
        c.signature(b"FHDB")?;
        if self.checksums_blocks {
            c.skip(self.block_prefix_size() - 4)?;
            let (field, stored) = (c.position(), c.u32()?);
            block.bytes[field..field + 4].fill(0);
            block.cursor(WHAT).compare_checksum(checksum::lookup3(&block.bytes), stored)?;
        }
        let mut c = block.cursor(WHAT);
        c.skip(4)?;
        self.check_block_prefix(&mut c, pointer)
    }

    pub(crate) fn encode_direct_block(&self, number: u64, objects: &[u8]) -> Result<Vec<u8>> {
        let mut b = Builder::new(self.sizes);
        b.bytes(b"FHDB\0").address(self.address).uint(number * self.first_block_size, self.offset_width());
        let mut block = b.zeros(4).bytes(objects).pad_to(self.first_block_size as usize).finish()?;
        let checksum = checksum::lookup3(&block);
        block[self.block_prefix_size()..][..4].copy_from_slice(&checksum.to_le_bytes());
        Ok(block)
    }

    pub(crate) fn encode_row(&self, blocks: &[u64]) -> Result<Vec<u8>> {
        let mut b = Builder::new(self.sizes);
        b.bytes(b"FHIB\0").address(self.address).zeros(self.offset_width());
        (0..self.width as usize)
            .fold(&mut b, |b, slot| b.address(blocks.get(slot).copied()))
            .checksum()
            .finish()
    }
}
