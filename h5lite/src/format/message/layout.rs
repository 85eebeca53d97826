//! The Data Layout message (IV.A.2.i), versions 1 to 5: where a dataset's elements lie.

use crate::error::Result;
use crate::format::Builder;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::global_heap::HeapId;
use crate::format::{Block, Cursor, MAX_RANK, Sizes};

const COMPACT: u8 = 0;
const CONTIGUOUS: u8 = 1;
const CHUNKED: u8 = 2;
const VIRTUAL: u8 = 3;

/// The chunk indexing types, from version 4 on (VII).
const SINGLE_CHUNK: u8 = 1;
const IMPLICIT: u8 = 2;
const FIXED_ARRAY: u8 = 3;
const EXTENSIBLE_ARRAY: u8 = 4;
const BTREE_2: u8 = 5;

/// The flags of a chunked layout, from version 4 on.
const DONT_FILTER_PARTIAL_BOUND_CHUNKS: u8 = 0b01;
const SINGLE_INDEX_WITH_FILTER: u8 = 0b10;

/// Before version 4, each length of a chunk takes this many bytes.
const OLD_DIMENSION_SIZE: usize = 4;

#[derive(Clone)]
pub(crate) enum LayoutMessage {
    Compact(Block),
    /// Without an address, nothing was written yet. The oldest versions give no size.
    Contiguous {
        address: Option<u64>,
        size: Option<u64>,
    },
    Chunked(Chunking),
    Virtual(Option<HeapId>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Chunking {
    pub(crate) shape: Vec<u64>,
    pub(crate) element_size: u64,
    pub(crate) index: IndexKind,
    /// The index; for `Single` and `Implicit`, the first chunk. `None` before any chunk is written.
    pub(crate) address: Option<u64>,
    /// Whether chunks that reach beyond the dataset's shape bypass the filters.
    pub(crate) has_unfiltered_edges: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum IndexKind {
    BTree1,
    /// The entry is there if the chunk is filtered.
    Single(Option<ChunkEntry>),
    Implicit,
    FixedArray,
    ExtensibleArray,
    BTree2,
}

impl LayoutMessage {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let version = c.version(1..=5)?;
        if version < 3 {
            return Self::decode_oldest(c);
        }
        match c.u8()? {
            COMPACT => {
                let size = c.u16()?;
                Ok(Self::Compact(c.part(size.into(), "")?.to_block()))
            }
            CONTIGUOUS => Ok(Self::Contiguous { address: c.address()?, size: Some(c.length()?) }),
            CHUNKED if version == 3 => {
                let dimensionality = c.u8()?;
                let address = c.address()?;
                Ok(Self::Chunked(Chunking {
                    address,
                    ..Chunking::decode_shape(c, dimensionality, OLD_DIMENSION_SIZE)?
                }))
            }
            CHUNKED => Chunking::decode(c).map(Self::Chunked),
            VIRTUAL => HeapId::decode(c).map(Self::Virtual),
            class => Err(c.unsupported(format!("class {class}"))),
        }
    }

    /// Chunks must be indexed by a version-1 B-tree, which needs only version 3.
    pub(crate) fn encode(&self, sizes: Sizes) -> Result<Vec<u8>> {
        let mut b = Builder::new(sizes);
        match self {
            Self::Compact(block) => b.bytes(&[3, COMPACT]).uint(block.bytes.len(), 2).bytes(&block.bytes),
            Self::Contiguous { address, size } => {
                b.bytes(&[3, CONTIGUOUS]).address(*address).length(size.unwrap_or(0))
            }
            Self::Chunked(Chunking { shape, element_size, address, .. }) => {
                b.bytes(&[3, CHUNKED, shape.len() as u8 + 1]).address(*address);
                for &length in shape {
                    b.uint(length, OLD_DIMENSION_SIZE);
                }
                b.uint(*element_size, OLD_DIMENSION_SIZE)
            }
            Self::Virtual(id) => b
                .bytes(&[4, VIRTUAL])
                .address(id.map(|id| id.collection))
                .uint(id.map_or(0, |id| id.index), 4),
        };
        b.finish()
    }

    fn decode_oldest(c: &mut Cursor) -> Result<Self> {
        let [dimensionality, class] = c.array()?;
        c.reserved(5)?;
        let address = if class == COMPACT { None } else { c.address()? };
        match class {
            COMPACT => {
                let _dimension_sizes = c.take(usize::from(dimensionality) * OLD_DIMENSION_SIZE)?;
                let size = c.u32()?;
                Ok(Self::Compact(c.part(size as usize, "")?.to_block()))
            }
            CONTIGUOUS => Ok(Self::Contiguous { address, size: None }),
            CHUNKED => Ok(Self::Chunked(Chunking {
                address,
                ..Chunking::decode_shape(c, dimensionality, OLD_DIMENSION_SIZE)?
            })),
            class => Err(c.unsupported(format!("class {class}"))),
        }
    }
}

impl Chunking {
    /// Decodes the chunk's shape, which has the element size as one more axis.
    fn decode_shape(c: &mut Cursor, axes: u8, width: usize) -> Result<Self> {
        let mut shape = c.repeat(axes, |c| c.uint(width))?;
        c.require((2..=MAX_RANK + 1).contains(&shape.len()), "impossible number of axes")?;
        c.require(!shape.contains(&0), "the chunks are empty")?;
        let element_size = shape.pop().unwrap_or_default();
        Ok(Self { shape, element_size, index: IndexKind::BTree1, address: None, has_unfiltered_edges: false })
    }

    fn decode(c: &mut Cursor) -> Result<Self> {
        let [flags, axes, width] = c.array()?;
        let plain = Self::decode_shape(c, axes, width.into())?;
        // The settings that are not kept here stand again in the index's own header.
        let mut index = match c.u8()? {
            SINGLE_CHUNK if flags & SINGLE_INDEX_WITH_FILTER == 0 => IndexKind::Single(None),
            SINGLE_CHUNK => IndexKind::Single(Some(ChunkEntry {
                address: 0,
                size: c.length()?,
                skipped_filters: c.u32()?,
            })),
            IMPLICIT => IndexKind::Implicit,
            FIXED_ARRAY => {
                let _page_bits = c.u8()?;
                IndexKind::FixedArray
            }
            EXTENSIBLE_ARRAY => {
                let [_max_bits, _index_elements, _min_pointers, _min_elements, _page_bits] = c.array()?;
                IndexKind::ExtensibleArray
            }
            BTREE_2 => {
                let _node_size = c.u32()?;
                let [_split_percent, _merge_percent] = c.array()?;
                IndexKind::BTree2
            }
            other => return Err(c.unsupported(format!("chunk index {other}"))),
        };
        let address = c.address()?;
        if let (IndexKind::Single(Some(entry)), Some(address)) = (&mut index, address) {
            entry.address = address;
        }
        Ok(Self {
            index,
            address,
            has_unfiltered_edges: flags & DONT_FILTER_PARTIAL_BOUND_CHUNKS != 0,
            ..plain
        })
    }
}
