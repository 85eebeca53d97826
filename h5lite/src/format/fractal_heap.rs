//! The fractal heap, which holds dense links, dense attributes and shared messages.
//!
//! Its address space is a table of rows of equal blocks, doubling in size from the third row on.
//! Small blocks are direct and hold objects; larger ones are indirect and repeat the table.

use super::Builder;
use super::btree2::kind;
use super::chunk_entry::ChunkEntry;
use super::message::pipeline::{self, FilterSpec};
use super::{Block, Cursor, Sizes, checksum, width_of};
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

/// Where a block lies in the file, and which part of the heap it covers.
#[derive(Clone, Copy)]
pub(crate) struct BlockPointer {
    pub(crate) stored: ChunkEntry,
    pub(crate) start: u64,
    pub(crate) span: u64,
    /// Zero for a direct block.
    pub(crate) rows: u32,
}

/// What a heap identifier says.
pub(crate) enum ObjectId<'a> {
    Managed {
        start: u64,
        size: usize,
    },
    /// The object is the identifier.
    Tiny(Cursor<'a>),
    Huge(HugeObject),
    /// A key into the index of huge objects.
    IndexedHuge(u64),
}

pub(crate) struct HugeObject {
    pub(crate) stored: ChunkEntry,
    pub(crate) size: u64,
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
        c.sealed(b"FRHP")?;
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

    fn length_width(&self) -> usize {
        (self.max_direct_size.ilog2().div_ceil(8) as usize).min(width_of(self.max_managed_size.into()))
    }

    fn block_size(&self, row: u32) -> u64 {
        self.first_block_size << row.saturating_sub(1)
    }

    /// The bytes that follow an address in a pointer to filtered data.
    fn filter_info_size(&self) -> usize {
        if self.filters.is_empty() { 0 } else { self.sizes.length + 4 }
    }

    /// The signature, version, owner and start of a block.
    fn block_prefix_size(&self) -> usize {
        5 + self.sizes.offset + self.offset_width()
    }

    pub(crate) fn decode_id<'a>(&self, mut c: Cursor<'a>) -> Result<ObjectId<'a>> {
        let first = c.u8()?;
        let room = self.id_size.saturating_sub(1);
        match first >> 4 {
            0 => Ok(ObjectId::Managed {
                start: c.uint(self.offset_width())?,
                size: c.uint(self.length_width())? as usize,
            }),
            1 if self.has_direct_huge_ids() => self.decode_huge(&mut c).map(ObjectId::Huge),
            1 => c.uint(room.min(8)).map(ObjectId::IndexedHuge),
            2 => {
                let high = usize::from(first & 0x0f);
                let size = if room <= 17 { high } else { high << 8 | usize::from(c.u8()?) };
                c.part(size + 1, "heap object").map(ObjectId::Tiny)
            }
            _ => Err(c.unsupported("heap identifier")),
        }
    }

    /// Whether an identifier has room for the whole pointer to a huge object.
    pub(crate) fn has_direct_huge_ids(&self) -> bool {
        self.id_size > self.sizes.offset + self.sizes.length + self.filter_info_size()
    }

    pub(crate) fn huge_index_kind(&self) -> u8 {
        match (self.has_direct_huge_ids(), self.filters.is_empty()) {
            (false, true) => kind::HUGE_OBJECT,
            (false, false) => kind::FILTERED_HUGE_OBJECT,
            (true, true) => kind::DIRECT_HUGE_OBJECT,
            (true, false) => kind::FILTERED_DIRECT_HUGE_OBJECT,
        }
    }

    /// Decodes the pointer to a huge object, in an identifier or at the start of an index record.
    pub(crate) fn decode_huge(&self, c: &mut Cursor) -> Result<HugeObject> {
        let (address, stored_size) = (c.defined_address()?, c.length()?);
        let (skipped_filters, size) =
            if self.filters.is_empty() { (0, stored_size) } else { (c.u32()?, c.length()?) };
        Ok(HugeObject { stored: ChunkEntry { address, size: stored_size, skipped_filters }, size })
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
        let mut c = block.cursor("fractal heap block");
        c.sealed(b"FHIB")?;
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
        const WHAT: &str = "fractal heap block";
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

    /// Where the objects of a direct block start.
    pub(crate) fn direct_prefix_size(&self) -> usize {
        self.block_prefix_size() + 4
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

    pub(crate) fn encode_managed_id(&self, start: u64, size: usize) -> Result<Vec<u8>> {
        Builder::new(self.sizes)
            .zeros(1)
            .uint(start, self.offset_width())
            .uint(size, self.length_width())
            .finish()
    }

    /// The identifier of a huge object, and its record in the index of huge objects.
    pub(crate) fn encode_huge(&self, key: u64, address: u64, size: usize) -> Result<(Vec<u8>, Vec<u8>)> {
        let (mut id, mut record) = (Builder::new(self.sizes), Builder::new(self.sizes));
        id.bytes(&[0x10]);
        record.address(address).length(size);
        if self.has_direct_huge_ids() {
            id.address(address).length(size);
        } else {
            id.uint(key, self.id_size - 1);
            record.length(key);
        }
        Ok((id.pad_to(self.id_size).finish()?, record.finish()?))
    }
}
