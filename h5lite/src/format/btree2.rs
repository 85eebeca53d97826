//! The version-2 B-tree, which indexes dense links and attributes, huge heap objects and chunks.

use super::Builder;
use super::{Block, Cursor, Sizes, width_of};
use crate::error::Result;

/// The types of record.
pub(crate) mod kind {
    pub(crate) const HUGE_OBJECT: u8 = 1;
    pub(crate) const FILTERED_HUGE_OBJECT: u8 = 2;
    pub(crate) const DIRECT_HUGE_OBJECT: u8 = 3;
    pub(crate) const FILTERED_DIRECT_HUGE_OBJECT: u8 = 4;
    pub(crate) const LINK_NAME: u8 = 5;
    pub(crate) const LINK_ORDER: u8 = 6;
    pub(crate) const SHARED_MESSAGE: u8 = 7;
    pub(crate) const ATTRIBUTE_NAME: u8 = 8;
    pub(crate) const ATTRIBUTE_ORDER: u8 = 9;
    pub(crate) const CHUNK: u8 = 10;
    pub(crate) const FILTERED_CHUNK: u8 = 11;
}

/// A node's signature, version, type and checksum.
const NODE_OVERHEAD: usize = 10;

/// A pointer to a node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Child {
    pub(crate) address: u64,
    /// The records in that node.
    pub(crate) records: usize,
    /// The records in it and all below it.
    pub(crate) total: u64,
}

/// What the node and record sizes imply for the nodes at one depth.
#[derive(Clone, Copy)]
struct Level {
    max_records: usize,
    max_total: u64,
    /// The width of `Child::total` in the pointers that these nodes hold.
    total_width: usize,
}

#[derive(Clone)]
pub(crate) struct Header {
    pub(crate) kind: u8,
    pub(crate) node_size: usize,
    pub(crate) record_size: usize,
    pub(crate) depth: usize,
    pub(crate) root: Option<Child>,
    sizes: Sizes,
}

pub(crate) struct Node<'a> {
    records: Cursor<'a>,
    record_size: usize,
    /// Empty in a leaf.
    pub(crate) children: Vec<Child>,
}

impl<'a> Node<'a> {
    #[inline]
    pub(crate) fn record(&self, index: usize) -> Result<Cursor<'a>> {
        let mut c = self.records.clone();
        c.skip(index * self.record_size)?;
        c.part(self.record_size, "B-tree record")
    }
}

impl Header {
    pub(crate) fn size(sizes: Sizes) -> u64 {
        (22 + sizes.offset + sizes.length) as u64
    }

    pub(crate) fn decode(block: &Block, kind: u8) -> Result<Self> {
        let mut c = block.cursor("B-tree header");
        c.signature_and_checksum(b"BTHD")?;
        Self::expect_kind(&mut c, kind)?;
        let (node_size, record_size, depth) = (c.u32()? as usize, usize::from(c.u16()?), c.u16()?.into());
        c.skip(2)?;
        let (address, records, total) = (c.address()?, c.u16()?.into(), c.length()?);
        // Each level at least doubles the records, and their number is a u64.
        c.require(depth <= 64, "it is impossibly deep")?;
        c.require(record_size > 0 && node_size >= NODE_OVERHEAD + record_size, "no record fits a node")?;
        let root = address.map(|address| Child { address, records, total });
        Ok(Self { kind, node_size, record_size, depth, root, sizes: block.sizes })
    }

    fn expect_kind(c: &mut Cursor, kind: u8) -> Result<()> {
        c.version(0..=0)?;
        let found = c.u8()?;
        c.require(found == kind, "it belongs to another kind of tree")
    }

    fn max_leaf_records(&self) -> usize {
        (self.node_size - NODE_OVERHEAD) / self.record_size
    }

    /// The width of `Child::records`.
    fn count_width(&self) -> usize {
        width_of(self.max_leaf_records() as u64)
    }

    fn level(&self, depth: usize) -> Level {
        if depth == 0 {
            let max_records = self.max_leaf_records();
            return Level { max_records, max_total: max_records as u64, total_width: 0 };
        }
        let below = self.level(depth - 1);
        let total_width = if depth == 1 { 0 } else { width_of(below.max_total) };
        let pointer = self.sizes.offset + self.count_width() + total_width;
        let max_records =
            self.node_size.saturating_sub(NODE_OVERHEAD + pointer) / (self.record_size + pointer);
        let max_total = below.max_total.saturating_mul(max_records as u64 + 1);
        Level { max_records, max_total: max_total.saturating_add(max_records as u64), total_width }
    }

    /// The bytes in use in a node at `depth` that holds `records`.
    pub(crate) fn used_size(&self, depth: usize, records: usize) -> u64 {
        let pointer = self.sizes.offset + self.count_width() + self.level(depth).total_width;
        let pointers = if depth == 0 { 0 } else { records as u64 + 1 };
        NODE_OVERHEAD as u64 + records as u64 * self.record_size as u64 + pointers * pointer as u64
    }

    pub(crate) fn decode_node<'a>(&self, block: &'a Block, depth: usize, records: usize) -> Result<Node<'a>> {
        let mut c = block.cursor("B-tree node");
        let level = self.level(depth);
        c.require(records <= level.max_records, "it has more records than fit")?;
        c.signature_and_checksum(if depth == 0 { b"BTLF" } else { b"BTIN" })?;
        Self::expect_kind(&mut c, self.kind)?;
        let record_bytes = c.part(records * self.record_size, "B-tree node")?;
        let children = c.repeat(if depth == 0 { 0 } else { records as u64 + 1 }, |c| {
            let (address, records) = (c.defined_address()?, c.uint(self.count_width())?);
            let total = if depth == 1 { records } else { c.uint(level.total_width)? };
            Ok(Child { address, records: records as usize, total })
        })?;
        Ok(Node { records: record_bytes, record_size: self.record_size, children })
    }
}

impl Header {
    /// An empty tree with the node size that libhdf5 uses.
    pub(crate) fn new(kind: u8, record_size: usize, sizes: Sizes) -> Self {
        Self { kind, node_size: 512, record_size, depth: 0, root: None, sizes }
    }

    pub(crate) fn max_records(&self, depth: usize) -> usize {
        self.level(depth).max_records
    }

    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        const SPLIT_AND_MERGE_PERCENT: [u8; 2] = [100, 40];
        let mut b = Builder::new(self.sizes);
        b.bytes(b"BTHD").bytes(&[0, self.kind]).uint(self.node_size, 4).uint(self.record_size, 2);
        b.uint(self.depth, 2).bytes(&SPLIT_AND_MERGE_PERCENT).address(self.root.map(|root| root.address));
        let (records, total) = self.root.map_or((0, 0), |root| (root.records, root.total));
        b.uint(records, 2).length(total).checksum().finish()
    }

    pub(crate) fn encode_node(
        &self,
        depth: usize,
        records: &[Vec<u8>],
        children: &[Child],
    ) -> Result<Vec<u8>> {
        let mut b = Builder::new(self.sizes);
        b.bytes(if depth == 0 { b"BTLF" } else { b"BTIN" }).bytes(&[0, self.kind]);
        records.iter().fold(&mut b, |b, record| b.bytes(record));
        for child in children {
            b.address(child.address).uint(child.records, self.count_width());
            if depth > 1 {
                b.uint(child.total, self.level(depth).total_width);
            }
        }
        b.checksum().pad_to(self.node_size).finish()
    }
}
