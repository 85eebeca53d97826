//! A version-2 B-tree that is built, or added to by copying the nodes on the way to each record.

use std::ops::Range;

use super::space::Space;
use crate::datatype::ByteOrder;
use crate::error::Result;
use crate::format::btree2::{Child, Header};
use crate::format::{Sizes, number};
use crate::read::btree::Version2;
use crate::read::source::Source;

pub(super) struct Tree {
    header: Header,
    /// The bytes of a record that it is sorted by.
    key: Range<usize>,
    root: Option<Branch>,
}

enum Branch {
    Stored(Child),
    Loaded(Node),
}

#[derive(Default)]
struct Node {
    records: Vec<Vec<u8>>,
    children: Vec<Branch>,
}

/// What to do about a record with the same key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnEqual {
    Replace,
    InsertAfter,
}

impl Tree {
    pub(super) fn new(kind: u8, record_size: usize, key: Range<usize>, sizes: Sizes) -> Self {
        Self { header: Header::new(kind, record_size, sizes), key, root: None }
    }

    pub(super) fn open(source: &Source, address: u64, kind: u8, key: Range<usize>) -> Result<Self> {
        let header = Version2::open(source, address, kind)?.header;
        Ok(Self { root: header.root.map(Branch::Stored), header, key })
    }

    fn key_of(&self, record: &[u8]) -> u64 {
        number::word(record.get(self.key.clone()).unwrap_or_default(), ByteOrder::Little)
    }

    fn load(&self, source: &Source, branch: Branch, depth: usize) -> Result<Node> {
        let child = match branch {
            Branch::Loaded(node) => return Ok(node),
            Branch::Stored(child) => child,
        };
        let block = source.block(child.address, self.header.used_size(depth, child.records))?;
        let node = self.header.decode_node(&block, depth, child.records)?;
        let records =
            (0..child.records).map(|index| Ok(node.record(index)?.rest().to_vec())).collect::<Result<_>>()?;
        Ok(Node { records, children: node.children.into_iter().map(Branch::Stored).collect() })
    }

    pub(super) fn insert(&mut self, source: &Source, record: Vec<u8>, on_equal: OnEqual) -> Result<()> {
        let root = self.root.take().unwrap_or(Branch::Loaded(Node::default()));
        let mut root = self.load(source, root, self.header.depth)?;
        if let Some((middle, right)) =
            self.insert_below(source, &mut root, self.header.depth, record, on_equal)?
        {
            root =
                Node { records: vec![middle], children: vec![Branch::Loaded(root), Branch::Loaded(right)] };
            self.header.depth += 1;
        }
        self.root = Some(Branch::Loaded(root));
        Ok(())
    }

    /// If the node overflows, returns its middle record and its right half.
    fn insert_below(
        &self,
        source: &Source,
        node: &mut Node,
        depth: usize,
        record: Vec<u8>,
        on_equal: OnEqual,
    ) -> Result<Option<(Vec<u8>, Node)>> {
        let key = self.key_of(&record);
        let index = node.records.partition_point(|other| self.key_of(other) <= key);
        if on_equal == OnEqual::Replace && index > 0 && self.key_of(&node.records[index - 1]) == key {
            node.records[index - 1] = record;
        } else if depth == 0 {
            node.records.insert(index, record);
        } else {
            let mut child = self.load(source, node.children.remove(index), depth - 1)?;
            if let Some((middle, right)) =
                self.insert_below(source, &mut child, depth - 1, record, on_equal)?
            {
                node.records.insert(index, middle);
                node.children.insert(index, Branch::Loaded(right));
            }
            node.children.insert(index, Branch::Loaded(child));
        }
        if node.records.len() <= self.header.max_records(depth) {
            return Ok(None);
        }
        // libhdf5 counts on nodes that are at least two fifths full, so the split is always in the middle.
        let half = node.records.len() / 2 + 1;
        let children = node.children.split_off(half.min(node.children.len()));
        let right = Node { records: node.records.split_off(half), children };
        Ok(node.records.pop().map(|middle| (middle, right)))
    }

    /// Writes the nodes that changed and a new header, and returns its address.
    pub(super) fn write(mut self, space: &mut Space) -> Result<u64> {
        self.header.root = match self.root.take() {
            Some(root) => Some(self.write_branch(root, self.header.depth, space)?),
            None => None,
        };
        space.append_metadata(&self.header.encode()?)
    }

    fn write_branch(&self, branch: Branch, depth: usize, space: &mut Space) -> Result<Child> {
        let Node { records, children } = match branch {
            Branch::Stored(child) => return Ok(child),
            Branch::Loaded(node) => node,
        };
        let children = children.into_iter().map(|child| self.write_branch(child, depth - 1, space));
        let children = children.collect::<Result<Vec<_>>>()?;
        let total =
            children.iter().fold(records.len() as u64, |total, child| total.saturating_add(child.total));
        let address = space.append_metadata(&self.header.encode_node(depth, &records, &children)?)?;
        Ok(Child { address, records: records.len(), total })
    }
}
