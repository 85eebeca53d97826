//! The version-2 B-tree (III.A.2), which indexes dense links and attributes, huge heap objects and chunks.
//!
//! A node holds records in order, and an internal node also one more pointer than it has records.
//!
//! | Bytes | Field |
//! |---|---|
//! | 4 | The signature: `BTLF` for a leaf, `BTIN` for an internal node |
//! | 1 | The version, 0 |
//! | 1 | The type of record |
//! | the record size, for each record | The records |
//! | for each child | Its address, its number of records, and unless it is a leaf, that of all below it |
//! | 4 | The checksum |
//!
//! A node does not say how many records it has; the pointer to it does.

use binrw::binrw;

use super::declared::size_of;
use super::fields::{Address, Length, Version};
use super::{Block, Builder, CHECKSUM_SIZE, Cursor, Sizes, width_of};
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

/// The Version 2 B-tree Header. A checksum comes after it.
#[binrw]
#[brw(magic = b"BTHD", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct BTree2Header {
    version: Version<0>,
    record_type: u8,
    /// The size in bytes of every node.
    node_size: u32,
    record_size: u16,
    /// Zero where the root is a leaf.
    depth: u16,
    /// How full libhdf5 lets a node get before it splits it.
    split_percent: u8,
    /// How empty it lets one get before it merges it.
    merge_percent: u8,
    /// Undefined in an empty tree.
    #[brw(args(sizes))]
    root_node_address: Address,
    records_in_root_node: u16,
    #[brw(args(sizes))]
    total_records: Length,
}

/// A pointer to a node.
#[derive(Clone, Copy, Debug, PartialEq)]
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
        (size_of::<BTree2Header>((sizes,)) + CHECKSUM_SIZE) as u64
    }

    pub(crate) fn decode(block: &Block, kind: u8) -> Result<Self> {
        let mut c = block.cursor("B-tree header");
        let header: BTree2Header = c.declared_with_checksum((c.sizes,))?;
        Self::expect_kind(&c, header.record_type, kind)?;
        let node_size = header.node_size as usize;
        let record_size = usize::from(header.record_size);
        let depth = usize::from(header.depth);
        // Each level at least doubles the records, and their number is a u64.
        c.require(depth <= 64, "it is impossibly deep")?;
        c.require(record_size > 0 && node_size >= NODE_OVERHEAD + record_size, "no record fits a node")?;
        let root = header.root_node_address.0.map(|address| Child {
            address,
            records: header.records_in_root_node.into(),
            total: header.total_records.0,
        });
        Ok(Self { kind, node_size, record_size, depth, root, sizes: block.sizes })
    }

    fn expect_kind(c: &Cursor, found: u8, kind: u8) -> Result<()> {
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
        c.version(0..=0)?;
        let record_type = c.u8()?;
        Self::expect_kind(&c, record_type, self.kind)?;
        let record_bytes = c.part(records * self.record_size, "B-tree node")?;
        let children = c.repeat(if depth == 0 { 0 } else { records as u64 + 1 }, |c| {
            let address = c.defined_address()?;
            let records = c.uint(self.count_width())?;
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
        let mut b = Builder::new(self.sizes);
        let header = BTree2Header {
            version: Version,
            record_type: self.kind,
            node_size: b.narrow(self.node_size),
            record_size: b.narrow(self.record_size),
            depth: b.narrow(self.depth),
            // These are libhdf5's own values.
            split_percent: 100,
            merge_percent: 40,
            root_node_address: Address(self.root.map(|root| root.address)),
            records_in_root_node: b.narrow(self.root.map_or(0, |root| root.records)),
            total_records: Length(self.root.map_or(0, |root| root.total)),
        };
        b.declared(&header, (self.sizes,)).checksum().finish()
    }

    pub(crate) fn encode_node(
        &self,
        depth: usize,
        records: &[Vec<u8>],
        children: &[Child],
    ) -> Result<Vec<u8>> {
        let mut b = Builder::new(self.sizes);
        b.bytes(if depth == 0 { b"BTLF" } else { b"BTIN" }).bytes(&[0, self.kind]);
        for record in records {
            b.bytes(record);
        }
        for child in children {
            b.address(child.address).uint(child.records, self.count_width());
            if depth > 1 {
                b.uint(child.total, self.level(depth).total_width);
            }
        }
        b.checksum().pad_to(self.node_size).finish()
    }
}
