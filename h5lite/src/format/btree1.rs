//! Nodes of the version-1 B-tree, which indexes old-style groups and chunks.
//!
//! A node alternates keys and child addresses, and ends with a key.

use super::Builder;
use super::{Block, Cursor, Sizes};
use crate::error::Result;

const WHAT: &str = "B-tree node";

#[derive(Clone, Copy)]
pub(crate) struct Kind {
    id: u8,
    key_size: usize,
}

impl Kind {
    pub(crate) fn group(sizes: Sizes) -> Self {
        Self { id: 0, key_size: sizes.length }
    }

    pub(crate) fn chunks(rank: usize) -> Self {
        Self { id: 1, key_size: 8 + 8 * (rank + 1) }
    }

    pub(crate) fn prefix_size(sizes: Sizes) -> usize {
        8 + 2 * sizes.offset
    }

    /// The size of a node with `children` children.
    pub(crate) fn node_size(self, children: usize, sizes: Sizes) -> u64 {
        (Self::prefix_size(sizes) + children * (self.key_size + sizes.offset) + self.key_size) as u64
    }

    /// The level of the node that starts with `prefix`, and how many children it has.
    pub(crate) fn decode_prefix(self, prefix: &Block) -> Result<(u8, usize)> {
        let mut c = prefix.cursor(WHAT);
        c.signature(b"TREE")?;
        let id = c.u8()?;
        c.require(id == self.id, "it belongs to another kind of tree")?;
        Ok((c.u8()?, c.u16()?.into()))
    }
}

pub(crate) struct Node {
    pub(crate) kind: Kind,
    /// Zero where the children are chunks or symbol table nodes.
    pub(crate) level: u8,
    pub(crate) children: usize,
    pub(crate) block: Block,
}

impl Node {
    /// A cursor at the key to the left of child `index`.
    #[inline(always)]
    pub(crate) fn key(&self, index: usize) -> Result<Cursor<'_>> {
        let mut c = self.block.cursor(WHAT);
        c.skip(Kind::prefix_size(c.sizes) + index * (self.kind.key_size + c.sizes.offset))?;
        Ok(c)
    }

    #[inline(always)]
    pub(crate) fn child(&self, index: usize) -> Result<u64> {
        let mut c = self.key(index)?;
        c.skip(self.kind.key_size)?;
        c.defined_address()
    }
}

/// A key of a tree of chunks.
#[derive(Clone, Debug)]
pub(crate) struct ChunkKey {
    /// The indices of the chunk's first element.
    pub(crate) start: Vec<u64>,
    pub(crate) size: u64,
    pub(crate) skipped_filters: u32,
}

impl Node {
    pub(crate) fn has_siblings(&self) -> Result<bool> {
        let mut c = self.block.cursor(WHAT);
        c.skip(8)?;
        Ok(c.address()?.or(c.address()?).is_some())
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
    b.bytes(b"TREE").bytes(&[1, level]).uint(children.len(), 2).address(None).address(None);
    for (key, address) in children {
        b.uint(key.size, 4).uint(key.skipped_filters, 4);
        key.start.iter().fold(&mut b, |b, &index| b.uint(index, 8)).zeros(8).address(*address);
    }
    b.zeros(8).uint(u64::MAX / chunk_shape[0] * chunk_shape[0], 8);
    b.pad_to(Kind::chunks(chunk_shape.len()).node_size(capacity, sizes) as usize).finish()
}
