//! The fractal heap, which holds dense links, dense attributes and shared messages.
//!
//! Its address space is a table of rows of equal blocks, doubling in size from the third row on.
//! Small blocks are direct and hold objects; larger ones are indirect and repeat the table.

mod block;
mod id;

pub(crate) use block::BlockPointer;
pub(crate) use id::{HugeObject, ObjectId};

use super::chunk_entry::ChunkEntry;
use super::message::pipeline::{self, FilterSpec};
use super::{Block, Builder, Sizes};
use crate::error::Result;

const WHAT: &str = "fractal heap header";

/// Enough of a header to know its size.
pub(crate) const PREFIX_SIZE: u64 = 9;

/// In our heaps as in libhdf5's, anything larger is a huge object.
pub(crate) const MAX_MANAGED_SIZE: usize = 4096;

pub(crate) struct Header {
    pub(crate) address: u64,
    pub(crate) sizes: Sizes,
    pub(crate) id_size: usize,
    checksums_blocks: bool,
    max_managed_size: u32,
    pub(crate) huge_index: Option<u64>,
    pub(crate) free_space: Option<u64>,
    width: u64,
    first_block_size: u64,
    max_direct_size: u64,
    offset_bits: u32,
    pub(crate) root: Option<BlockPointer>,
    pub(crate) filters: Vec<FilterSpec>,
    pub(crate) huge: HugeTotals,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct HugeTotals {
    pub(crate) last_key: u64,
    pub(crate) bytes: u64,
    pub(crate) count: u64,
}

impl Header {
    pub(crate) fn size(prefix: &Block) -> Result<u64> {
        let mut c = prefix.cursor(WHAT);
        c.signature(b"FRHP")?;
        c.skip(3)?;
        let filters = match usize::from(c.u16()?) {
            0 => 0,
            size => c.sizes.length + 4 + size,
        };
        Ok((26 + 12 * c.sizes.length + 3 * c.sizes.offset + filters) as u64)
    }

    pub(crate) fn decode(block: &Block, address: u64) -> Result<Self> {
        let mut c = block.cursor(WHAT);
        c.signature_and_checksum(b"FRHP")?;
        c.version(0..=0)?;
        let (id_size, filters_size, flags, max_managed_size) = (c.u16()?, c.u16()?, c.u8()?, c.u32()?);
        let (last_key, huge_index, _free, free_space) =
            (c.length()?, c.address()?, c.length()?, c.address()?);
        c.skip(4 * c.sizes.length)?;
        let huge = HugeTotals { last_key, bytes: c.length()?, count: c.length()? };
        c.skip(2 * c.sizes.length)?;
        let (width, first_block_size, max_direct_size) = (u64::from(c.u16()?), c.length()?, c.length()?);
        let (offset_bits, _first_rows) = (u32::from(c.u16()?), c.u16()?);
        let (root, rows) = (c.address()?, u32::from(c.u16()?));
        let mut header = Self {
            address,
            sizes: c.sizes,
            id_size: id_size.into(),
            checksums_blocks: flags & 2 != 0,
            max_managed_size,
            huge_index,
            free_space,
            width,
            first_block_size,
            max_direct_size,
            offset_bits,
            root: None,
            filters: Vec::new(),
            huge,
        };
        let doubles = [width, first_block_size, max_direct_size].iter().all(|size| size.is_power_of_two());
        c.require(doubles && first_block_size <= max_direct_size && offset_bits <= 64, "impossible sizes")?;
        c.require(header.first_row_bits() + rows <= 64, "it has too many rows")?;
        let (mut size, mut skipped_filters) = (first_block_size, 0);
        if filters_size > 0 {
            (size, skipped_filters) = (c.length()?, c.u32()?);
            header.filters = pipeline::decode(&mut c)?;
        }
        let span = if rows == 0 { first_block_size } else { 1 << (header.first_row_bits() + rows - 1) };
        let stored = root.map(|address| ChunkEntry { address, size, skipped_filters });
        header.root = stored.map(|stored| BlockPointer { stored, start: 0, span, rows });
        Ok(header)
    }

    fn first_row_bits(&self) -> u32 {
        self.width.ilog2() + self.first_block_size.ilog2()
    }

    fn offset_width(&self) -> usize {
        self.offset_bits.div_ceil(8) as usize
    }

    /// The bytes that follow an address in a pointer to filtered data.
    fn filter_info_size(&self) -> usize {
        if self.filters.is_empty() { 0 } else { self.sizes.length + 4 }
    }
}

/// Our heaps have one direct block, or one row that is wide enough for all of them.
impl Header {
    pub(crate) fn new(id_size: usize, block_size: u64, blocks: usize, sizes: Sizes) -> Self {
        let width = blocks.next_power_of_two().max(4) as u64;
        Self {
            address: 0,
            sizes,
            id_size,
            checksums_blocks: true,
            max_managed_size: MAX_MANAGED_SIZE as u32,
            huge_index: None,
            free_space: None,
            width,
            first_block_size: block_size,
            // When libhdf5 adds rows, the first indirect one must be able to hold a whole row.
            max_direct_size: (block_size * width).max(64 << 10),
            offset_bits: 8 * (id_size as u32 - 3),
            root: None,
            filters: Vec::new(),
            huge: HugeTotals::default(),
        }
    }

    /// Encodes the header of a heap whose `objects` lie in `blocks` direct blocks below `root`.
    /// The room left in those blocks is not offered to libhdf5.
    pub(crate) fn encode(&self, root: Option<u64>, blocks: u64, objects: usize) -> Result<Vec<u8>> {
        let is_row = blocks > 1;
        let (slots, used) = (if is_row { self.width } else { blocks }, blocks * self.first_block_size);
        let free = (slots - blocks) * (self.first_block_size - self.direct_prefix_size() as u64);
        let mut b = Builder::new(self.sizes);
        b.bytes(b"FRHP\0").uint(self.id_size, 2).zeros(2).bytes(&[2]).uint(self.max_managed_size, 4);
        b.length(self.huge.last_key).address(self.huge_index).length(free).address(None);
        b.length(slots * self.first_block_size)
            .length(used)
            .length(if is_row { used } else { 0 })
            .length(objects);
        b.length(self.huge.bytes).length(self.huge.count).length(0).length(0);
        b.uint(self.width, 2).length(self.first_block_size).length(self.max_direct_size);
        b.uint(self.offset_bits, 2).uint(1, 2).address(root).uint(is_row, 2).checksum().finish()
    }
}
