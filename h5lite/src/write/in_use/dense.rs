//! The extents of dense links and attributes: a fractal heap, its huge objects and its indexes.

use super::{Structure, Walk};
use crate::error::{Result, ensure};
use crate::format::fractal_heap::{self, Header};
use crate::format::message::dense_info::Members;
use crate::format::{Cursor, btree2};
use crate::read::btree::Version2;
use crate::read::fractal_heap::FractalHeap;
use crate::read::node::Node;

impl Walk<'_> {
    /// Keeps any dense storage. Returns whether the members themselves may lead to something of ours.
    pub(super) fn keep_members(&mut self, node: &Node, members: Members) -> Result<bool> {
        let Some(storage) = node.dense_info(members)?.storage else { return Ok(true) };
        // Each change of a member writes a new header for the heap.
        if !self.enters(Structure::HeapBlock, storage.heap) {
            return Ok(false);
        }
        self.heap(storage.heap)?;
        let (name_kind, order_kind) = members.index_kinds();
        self.index(storage.name_index, name_kind, |_, _| Ok(()))?;
        if let Some(address) = storage.order_index {
            self.index(address, order_kind, |_, _| Ok(()))?;
        }
        Ok(true)
    }

    fn heap(&mut self, address: u64) -> Result<()> {
        self.keep(address, Header::size(&self.source.block(address, fractal_heap::prefix_size())?)?);
        let header = FractalHeap::open(self.source, address)?.header;
        ensure!(header.free_space.is_none(), Unsupported, "another program has written this heap");
        let mut blocks = Vec::from_iter(header.root);
        while let Some(pointer) = blocks.pop() {
            let address = pointer.stored.address;
            if pointer.rows == 0 {
                self.keep(address, pointer.stored.size);
            } else if self.enters(Structure::HeapBlock, address) {
                let size = header.indirect_block_size(pointer.rows);
                self.keep(address, size);
                blocks.extend(header.decode_indirect_block(&self.source.block(address, size)?, &pointer)?);
            }
        }
        let Some(huge_index) = header.huge_index else { return Ok(()) };
        self.index(huge_index, header.huge_index_kind(), |walk, record| {
            let stored = header.decode_huge(record)?.stored;
            walk.keep(stored.address, stored.size);
            Ok(())
        })
    }

    /// Keeps a version-2 B-tree, and hands `found` the records in our nodes.
    fn index(
        &mut self,
        address: u64,
        kind: u8,
        found: impl Fn(&mut Self, &mut Cursor) -> Result<()>,
    ) -> Result<()> {
        self.keep(address, btree2::Header::size(self.source.sizes()));
        let header = Version2::open(self.source, address, kind)?.header;
        let mut nodes = Vec::from_iter(header.root.map(|root| (root, header.depth)));
        while let Some((child, depth)) = nodes.pop() {
            if !self.enters(Structure::TreeNode, child.address) {
                continue;
            }
            // libhdf5 fills a node in place, so the part that has no records yet is needed too.
            self.keep(child.address, header.node_size as u64);
            let block = self.source.block(child.address, header.used_size(depth, child.records))?;
            let node = header.decode_node(&block, depth, child.records)?;
            for index in 0..child.records {
                found(self, &mut node.record(index)?)?;
            }
            nodes.extend(node.children.iter().map(|&below| (below, depth - 1)));
        }
        Ok(())
    }
}
