//! Nodes of the version-1 B-tree (III.A.1), which indexes old-style groups and chunks.
//!
//! After its prefix, a node alternates keys and child addresses, and ends with a key. A search reads
//! only some of them, so they are indexed in place.

use binrw::binrw;

use super::declared::size_of;
use super::fields::Address;
use super::{Block, Builder, Cursor, Sizes};
use crate::error::Result;

const WHAT: &str = "B-tree node";

/// The node types.
const GROUP: u8 = 0;
const CHUNKS: u8 = 1;

/// What comes before the keys and children of a Version 1 B-tree node.
#[binrw]
#[brw(magic = b"TREE", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct NodePrefix {
    node_type: u8,
    /// Zero where the children are chunks or symbol table nodes.
    node_level: u8,
    /// The number of children.
    entries_used: u16,
    /// The neighbours on the same level.
    #[brw(args(sizes))]
    left_sibling: Address,
    #[brw(args(sizes))]
    right_sibling: Address,
}

/// What a tree indexes, and the sizes that follow from it.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    node_type: u8,
    key_size: usize,
    address_size: usize,
    pub(crate) prefix_size: usize,
}

impl Kind {
    /// A key is the offset of a name in the group's local heap.
    pub(crate) fn group(sizes: Sizes) -> Self {
        Self::new(GROUP, sizes.length, sizes)
    }

    /// A key is a [`ChunkKey`].
    pub(crate) fn chunks(rank: usize, sizes: Sizes) -> Self {
        let key_size = 2 * std::mem::size_of::<u32>() + (rank + 1) * std::mem::size_of::<u64>();
        Self::new(CHUNKS, key_size, sizes)
    }

    fn new(node_type: u8, key_size: usize, sizes: Sizes) -> Self {
        Self { node_type, key_size, address_size: sizes.offset, prefix_size: size_of::<NodePrefix>((sizes,)) }
    }

    /// Where the key to the left of child `index` lies in a node.
    #[inline(always)]
    fn key_position(self, index: usize) -> usize {
        self.prefix_size + index * (self.key_size + self.address_size)
    }

    /// The size of a node with `children` children.
    pub(crate) fn node_size(self, children: usize) -> u64 {
        (self.key_position(children) + self.key_size) as u64
    }

    /// The level of the node that starts with `prefix`, and how many children it has.
    pub(crate) fn decode_prefix(self, prefix: &Block) -> Result<(u8, usize)> {
        let mut c = prefix.cursor(WHAT);
        let prefix: NodePrefix = c.declared((c.sizes,))?;
        c.require(prefix.node_type == self.node_type, "it belongs to another kind of tree")?;
        Ok((prefix.node_level, prefix.entries_used.into()))
    }
}

pub(crate) struct Node {
    pub(crate) kind: Kind,
    /// Zero where the children are chunks or symbol table nodes.
    pub(crate) level: u8,
    pub(crate) children: usize,
    pub(crate) block: Block,
}

/// A key of a tree of chunks.
///
/// | Bytes | Field |
/// |---|---|
/// | 4 | The size of the chunk as it is stored |
/// | 4 | The filter mask |
/// | 8 for each axis | The index of the chunk's first element |
/// | 8 | Zero, as the format counts the bytes of an element as one more axis |
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ChunkKey {
    /// The indices of the chunk's first element.
    pub(crate) start: Vec<u64>,
    pub(crate) size: u64,
    pub(crate) skipped_filters: u32,
}

impl ChunkKey {
    fn encode(&self, b: &mut Builder) {
        b.uint(self.size, 4).uint(self.skipped_filters, 4);
        let byte_in_element = 0;
        for &index in self.start.iter().chain([&byte_in_element]) {
            b.uint(index, 8);
        }
    }
}

impl Node {
    /// A cursor at the key to the left of child `index`.
    #[inline(always)]
    pub(crate) fn key(&self, index: usize) -> Result<Cursor<'_>> {
        let mut c = self.block.cursor(WHAT);
        c.skip(self.kind.key_position(index))?;
        Ok(c)
    }

    #[inline(always)]
    pub(crate) fn child(&self, index: usize) -> Result<u64> {
        let mut c = self.key(index)?;
        c.skip(self.kind.key_size)?;
        c.defined_address()
    }

    pub(crate) fn has_siblings(&self) -> Result<bool> {
        let prefix: NodePrefix = self.block.cursor(WHAT).declared((self.block.sizes,))?;
        Ok(prefix.left_sibling.0.is_some() || prefix.right_sibling.0.is_some())
    }

    pub(crate) fn chunk_key(&self, index: usize, rank: usize) -> Result<ChunkKey> {
        let mut c = self.key(index)?;
        Ok(ChunkKey {
            size: c.u32()?.into(),
            skipped_filters: c.u32()?,
            start: c.repeat(rank as u64, Cursor::u64)?,
        })
    }
}

/// Encodes a node of a tree of chunks, with room for `capacity` children.
///
/// It names no siblings, as they would have to be copied whenever it is. libhdf5 uses them to widen
/// a node's last key when it empties the next node; a last key beyond every chunk needs no widening.
pub(crate) fn encode_chunk_node(
    level: u8,
    children: &[(&ChunkKey, u64)],
    chunk_shape: &[u64],
    capacity: usize,
    sizes: Sizes,
) -> Result<Vec<u8>> {
    let mut b = Builder::new(sizes);
    let prefix = NodePrefix {
        node_type: CHUNKS,
        node_level: level,
        entries_used: b.narrow(children.len()),
        left_sibling: Address(None),
        right_sibling: Address(None),
    };
    b.declared(&prefix, (sizes,));
    for (key, address) in children {
        key.encode(&mut b);
        b.address(*address);
    }
    let mut beyond_every_chunk = vec![0; chunk_shape.len()];
    beyond_every_chunk[0] = u64::MAX / chunk_shape[0] * chunk_shape[0];
    ChunkKey { start: beyond_every_chunk, size: 0, skipped_filters: 0 }.encode(&mut b);
    b.pad_to(Kind::chunks(chunk_shape.len(), sizes).node_size(capacity) as usize).finish()
}
