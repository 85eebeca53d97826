//! The fractal heap (III.G), which holds dense links, dense attributes and shared messages.
//!
//! An object is found by its heap ID (see `id.rs`). Most are *managed*: they lie at an offset in the
//! heap's own address space. That space is laid out as a *doubling table*. Each row has `width` blocks
//! of one size, and from the third row on the size doubles:
//!
//! | Row | 0 | 1 | 2 | 3 | ... |
//! |---|---|---|---|---|---|
//! | Size of a block | s | s | 2s | 4s | ... |
//!
//! A block of up to `max_direct_size` is *direct*, and holds objects. A larger one is *indirect*: it
//! holds the addresses of a doubling table of its own. The root is either one direct block or an
//! indirect one. Objects too large for a block are *huge*, and lie anywhere in the file. *Tiny* ones lie
//! in their ID.

mod block;
mod id;

use binrw::binrw;
pub(crate) use block::BlockPointer;
#[cfg(test)]
pub(super) use block::BlockPrefix;
pub(crate) use id::{HugeObject, ObjectId};

use super::chunk_entry::ChunkEntry;
use super::declared::size_of;
use super::fields::{Address, Length};
use super::message::pipeline::{self, FilterSpec};
use super::{Block, Builder, CHECKSUM_SIZE, Sizes};
use crate::error::Result;

const WHAT: &str = "fractal heap header";

/// In our heaps as in libhdf5's, anything larger is a huge object.
pub(crate) const MAX_MANAGED_SIZE: usize = 4096;

/// The flag that says that direct blocks have a checksum.
const CHECKSUMS_DIRECT_BLOCKS: u8 = 0b10;
/// In a heap with filters, the pointer to a direct block also has its stored size and this many bytes
/// of filter mask.
const FILTER_MASK_SIZE: usize = 4;
/// The bytes of a managed object's ID that are not its offset: one for the type, and two for the length.
const ID_SIZE_WITHOUT_OFFSET: u32 = 3;

/// The start of the Fractal Heap Header, which tells how large all of it is.
#[binrw]
#[brw(magic = b"FRHP")]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct HeaderStart {
    /// It is checked after the checksum, which tells damage from a newer format.
    version: u8,
    heap_id_length: u16,
    /// Zero in a heap without filters.
    io_filters_encoded_length: u16,
}

/// The Fractal Heap Header.
///
/// In a heap with filters, the stored size and the filter mask of the root block follow, and then a
/// filter pipeline message. A checksum comes last.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct FractalHeapHeader {
    start: HeaderStart,
    flags: u8,
    maximum_size_of_managed_objects: u32,
    /// Despite its name, the last key that was given to a huge object.
    #[brw(args(sizes))]
    next_huge_object_id: Length,
    #[brw(args(sizes))]
    huge_objects_btree_address: Address,
    #[brw(args(sizes))]
    free_space_in_managed_blocks: Length,
    #[brw(args(sizes))]
    free_space_manager_address: Address,
    /// How much of the address space the root covers.
    #[brw(args(sizes))]
    managed_space: Length,
    /// The size of the direct blocks that exist.
    #[brw(args(sizes))]
    allocated_managed_space: Length,
    /// The offset at which libhdf5 will put the next direct block.
    #[brw(args(sizes))]
    direct_block_allocation_iterator: Length,
    #[brw(args(sizes))]
    number_of_managed_objects: Length,
    #[brw(args(sizes))]
    size_of_huge_objects: Length,
    #[brw(args(sizes))]
    number_of_huge_objects: Length,
    #[brw(args(sizes))]
    size_of_tiny_objects: Length,
    #[brw(args(sizes))]
    number_of_tiny_objects: Length,
    table_width: u16,
    #[brw(args(sizes))]
    starting_block_size: Length,
    #[brw(args(sizes))]
    maximum_direct_block_size: Length,
    /// How many bits an offset in the heap has.
    maximum_heap_size: u16,
    starting_rows_in_root_indirect_block: u16,
    #[brw(args(sizes))]
    root_block_address: Address,
    /// Zero where the root is a direct block.
    current_rows_in_root_indirect_block: u16,
}

/// What reading and writing need of a heap's header.
pub(crate) struct Header {
    pub(crate) address: u64,
    pub(crate) sizes: Sizes,
    pub(crate) id_size: usize,
    checksums_blocks: bool,
    max_managed_size: u32,
    /// The version-2 B-tree that lists the huge objects.
    pub(crate) huge_index: Option<u64>,
    /// The manager of the room that is left in the direct blocks.
    pub(crate) free_space: Option<u64>,
    /// The number of blocks in a row of the doubling table.
    width: u64,
    first_block_size: u64,
    max_direct_size: u64,
    offset_bits: u32,
    /// `None` if there is no managed object.
    pub(crate) root: Option<BlockPointer>,
    pub(crate) filters: Vec<FilterSpec>,
    pub(crate) huge: HugeTotals,
}

/// What libhdf5 needs to know in order to add further huge objects.
#[derive(Clone, Copy, Default)]
pub(crate) struct HugeTotals {
    pub(crate) last_key: u64,
    pub(crate) bytes: u64,
    pub(crate) count: u64,
}

/// Enough of a header to know its size.
pub(crate) fn prefix_size() -> u64 {
    size_of::<HeaderStart>(()) as u64
}

impl Header {
    /// The size of the header that starts with `prefix`.
    pub(crate) fn size(prefix: &Block) -> Result<u64> {
        let start: HeaderStart = prefix.cursor(WHAT).declared(())?;
        let filters = match usize::from(start.io_filters_encoded_length) {
            0 => 0,
            pipeline_size => prefix.sizes.length + FILTER_MASK_SIZE + pipeline_size,
        };
        Ok((size_of::<FractalHeapHeader>((prefix.sizes,)) + filters + CHECKSUM_SIZE) as u64)
    }

    pub(crate) fn decode(block: &Block, address: u64) -> Result<Self> {
        let mut c = block.cursor(WHAT);
        let stored: FractalHeapHeader = c.declared_with_checksum((c.sizes,))?;
        if stored.start.version != 0 {
            return Err(c.unsupported(format!("version {}", stored.start.version)));
        }
        let mut header = Self {
            address,
            sizes: c.sizes,
            id_size: stored.start.heap_id_length.into(),
            checksums_blocks: stored.flags & CHECKSUMS_DIRECT_BLOCKS != 0,
            max_managed_size: stored.maximum_size_of_managed_objects,
            huge_index: stored.huge_objects_btree_address.0,
            free_space: stored.free_space_manager_address.0,
            width: stored.table_width.into(),
            first_block_size: stored.starting_block_size.0,
            max_direct_size: stored.maximum_direct_block_size.0,
            offset_bits: stored.maximum_heap_size.into(),
            root: None,
            filters: Vec::new(),
            huge: HugeTotals {
                last_key: stored.next_huge_object_id.0,
                bytes: stored.size_of_huge_objects.0,
                count: stored.number_of_huge_objects.0,
            },
        };
        // All arithmetic on the table goes by logarithms, and must stay within 64 bits.
        let is_sane = header.width.is_power_of_two()
            && header.first_block_size.is_power_of_two()
            && header.max_direct_size.is_power_of_two()
            && header.first_block_size <= header.max_direct_size
            && header.offset_bits <= 64;
        c.require(is_sane, "impossible sizes")?;
        let rows = u32::from(stored.current_rows_in_root_indirect_block);
        c.require(header.first_row_bits() + rows <= 64, "it has too many rows")?;

        let mut size = header.first_block_size;
        let mut skipped_filters = 0;
        if stored.start.io_filters_encoded_length > 0 {
            size = c.length()?;
            skipped_filters = c.u32()?;
            header.filters = pipeline::decode(&mut c)?;
        }
        if let Some(address) = stored.root_block_address.0 {
            // Each row after the first covers as much as all rows before it.
            let span =
                if rows == 0 { header.first_block_size } else { 1 << (header.first_row_bits() + rows - 1) };
            let stored = ChunkEntry { address, size, skipped_filters };
            header.root = Some(BlockPointer { stored, start: 0, span, rows });
        }
        Ok(header)
    }

    /// The logarithm of how much the first row covers.
    fn first_row_bits(&self) -> u32 {
        self.width.ilog2() + self.first_block_size.ilog2()
    }

    /// The bytes that an offset in the heap takes.
    fn offset_width(&self) -> usize {
        self.offset_bits.div_ceil(8) as usize
    }

    /// The bytes that follow an address in a pointer to filtered data.
    fn filter_info_size(&self) -> usize {
        if self.filters.is_empty() { 0 } else { self.sizes.length + FILTER_MASK_SIZE }
    }
}

/// A heap of ours is written whole, so it needs no doubling: it has one direct block, or one row that is
/// wide enough for all of them.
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
            offset_bits: 8 * (id_size as u32 - ID_SIZE_WITHOUT_OFFSET),
            root: None,
            filters: Vec::new(),
            huge: HugeTotals::default(),
        }
    }

    /// Encodes the header of a heap whose `objects` lie in `blocks` direct blocks below `root`.
    ///
    /// It has no free-space manager, so libhdf5 leaves the room in those blocks alone, and adds new ones.
    pub(crate) fn encode(&self, root: Option<u64>, blocks: u64, objects: usize) -> Result<Vec<u8>> {
        let is_row = blocks > 1;
        let slots = if is_row { self.width } else { blocks };
        let allocated = blocks * self.first_block_size;
        // libhdf5 counts the room in the blocks of the row that do not exist yet as free.
        let free = (slots - blocks) * (self.first_block_size - self.direct_prefix_size() as u64);
        let mut b = Builder::new(self.sizes);
        let header = FractalHeapHeader {
            start: HeaderStart {
                version: 0,
                heap_id_length: b.narrow(self.id_size),
                io_filters_encoded_length: 0,
            },
            flags: CHECKSUMS_DIRECT_BLOCKS,
            maximum_size_of_managed_objects: self.max_managed_size,
            next_huge_object_id: Length(self.huge.last_key),
            huge_objects_btree_address: Address(self.huge_index),
            free_space_in_managed_blocks: Length(free),
            free_space_manager_address: Address(None),
            managed_space: Length(slots * self.first_block_size),
            allocated_managed_space: Length(allocated),
            direct_block_allocation_iterator: Length(if is_row { allocated } else { 0 }),
            number_of_managed_objects: Length(objects as u64),
            size_of_huge_objects: Length(self.huge.bytes),
            number_of_huge_objects: Length(self.huge.count),
            size_of_tiny_objects: Length(0),
            number_of_tiny_objects: Length(0),
            table_width: b.narrow(self.width),
            starting_block_size: Length(self.first_block_size),
            maximum_direct_block_size: Length(self.max_direct_size),
            maximum_heap_size: b.narrow(self.offset_bits),
            starting_rows_in_root_indirect_block: 1,
            root_block_address: Address(root),
            current_rows_in_root_indirect_block: is_row.into(),
        };
        b.declared(&header, (self.sizes,)).checksum().finish()
    }
}
