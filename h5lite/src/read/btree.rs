//! Traversal of both versions of B-tree, reading only the nodes that may hold what is wanted.

use super::guards::CycleGuard;
use super::source::Source;
use crate::error::Result;
use crate::format::{Block, Cursor, btree1, btree2};

/// Steers a traversal, and takes what it finds.
pub(crate) trait Search {
    /// Whether anything between two keys may be wanted. `None` is an open end.
    fn enters(&mut self, left: Option<Cursor>, right: Option<Cursor>) -> Result<bool>;

    /// Takes a version-2 record; or a version-1 key, with the address to its right.
    fn take(&mut self, record: Cursor, child: u64) -> Result<()>;

    /// Takes the error of a damaged node. `Ok` goes on with the rest of the tree.
    fn fail(&mut self, error: crate::Error) -> Result<()> {
        Err(error)
    }
}

/// A search that takes everything.
pub(crate) struct Everything<F>(pub(crate) F);

impl<F: FnMut(Result<(Cursor, u64)>) -> Result<()>> Search for Everything<F> {
    fn enters(&mut self, _: Option<Cursor>, _: Option<Cursor>) -> Result<bool> {
        Ok(true)
    }

    fn take(&mut self, record: Cursor, child: u64) -> Result<()> {
        self.0(Ok((record, child)))
    }

    fn fail(&mut self, error: crate::Error) -> Result<()> {
        self.0(Err(error))
    }
}

/// Gives the closure the signature that `Everything` needs.
pub(crate) fn everything<F: FnMut(Result<(Cursor, u64)>) -> Result<()>>(visitor: F) -> Everything<F> {
    Everything(visitor)
}

pub(crate) struct Version1<'a> {
    source: &'a Source,
    kind: btree1::Kind,
    cycle_guard: CycleGuard,
}

impl<'a> Version1<'a> {
    pub(crate) fn new(source: &'a Source, kind: btree1::Kind) -> Self {
        Self { source, kind, cycle_guard: CycleGuard::new(source) }
    }

    /// Reads a node, which must be at `expected_level` unless it is the root.
    pub(crate) fn node(&self, address: u64, expected_level: Option<u8>) -> Result<btree1::Node> {
        let prefix = self.source.block(address, self.kind.prefix_size as u64)?;
        let (level, children) = self.kind.decode_prefix(&prefix)?;
        prefix
            .cursor("B-tree node")
            .require(expected_level.is_none_or(|l| l == level), "it has the wrong level")?;
        let block = self.source.block(address, self.kind.node_size(children))?;
        Ok(btree1::Node { kind: self.kind, level, children, block })
    }

    pub(crate) fn search(mut self, root: u64, search: &mut impl Search) -> Result<()> {
        self.descend(root, None, None, search)
    }

    /// Writers do not keep the key to the right of a node's last child exact. So the upper `bound` that the
    /// parent has for this node is used in its place.
    fn descend(
        &mut self,
        address: u64,
        level: Option<u8>,
        bound: Option<Cursor>,
        search: &mut impl Search,
    ) -> Result<()> {
        let node = match self.node(address, level) {
            Ok(node) => node,
            Err(error) => return search.fail(error),
        };
        self.cycle_guard.count_block(&node.block)?;
        for index in 0..node.children {
            let child = match node.child(index) {
                Ok(child) => child,
                Err(error) => {
                    search.fail(error)?;
                    continue;
                }
            };
            let left = node.key(index)?;
            if node.level == 0 {
                search.take(left, child)?;
                continue;
            }
            let right = if index + 1 < node.children { Some(node.key(index + 1)?) } else { bound.clone() };
            if search.enters(Some(left), right.clone())? {
                self.descend(child, Some(node.level - 1), right, search)?;
            }
        }
        Ok(())
    }
}

pub(crate) struct Version2<'a> {
    source: &'a Source,
    pub(crate) header: btree2::Header,
}

impl<'a> Version2<'a> {
    pub(crate) fn open(source: &'a Source, address: u64, kind: u8) -> Result<Self> {
        let size = btree2::Header::size(source.sizes());
        let header = source.decode(address, size, |block| btree2::Header::decode(block, kind))?;
        Ok(Self { source, header })
    }

    /// Hands over, in order, the records of every node that is entered.
    pub(crate) fn search(&self, search: &mut impl Search) -> Result<()> {
        let Some(root) = self.header.root else { return Ok(()) };
        self.descend(root, self.header.depth, None, None, &mut CycleGuard::new(self.source), search)
    }

    fn read_node(&self, child: btree2::Child, depth: usize) -> Result<Block> {
        self.source.retrying(|| {
            let block = self.source.block(child.address, self.header.used_size(depth, child.records))?;
            // A half-written node shows only when it is decoded, and only here can it be read again.
            if self.source.is_live {
                self.header.decode_node(&block, depth, child.records)?;
            }
            Ok(block)
        })
    }

    fn descend(
        &self,
        child: btree2::Child,
        depth: usize,
        left: Option<Cursor>,
        bound: Option<Cursor>,
        cycle_guard: &mut CycleGuard,
        search: &mut impl Search,
    ) -> Result<()> {
        let block = match self.read_node(child, depth) {
            Ok(block) => block,
            Err(error) => return search.fail(error),
        };
        cycle_guard.count_block(&block)?;
        let node = match self.header.decode_node(&block, depth, child.records) {
            Ok(node) => node,
            Err(error) => return search.fail(error),
        };
        // From here on, the left bound may borrow from `block`, which the parameter cannot.
        let mut left = left;
        // A node has one child more than it has records. Each child lies between the records beside it.
        for index in 0..=child.records {
            let record = if index < child.records { Some(node.record(index)?) } else { None };
            if let Some(&below) = node.children.get(index) {
                let right = record.clone().or_else(|| bound.clone());
                if search.enters(left.clone(), right.clone())? {
                    self.descend(below, depth - 1, left, right, cycle_guard, search)?;
                }
                left = record.clone();
            }
            if let Some(record) = record {
                search.take(record, 0)?;
            }
        }
        Ok(())
    }

    /// Hands `found` each record for which `key` gives `wanted`. The tree must be sorted by `key`.
    pub(crate) fn find(
        &self,
        wanted: u64,
        key: impl Fn(&mut Cursor) -> Result<u64>,
        found: impl FnMut(Cursor) -> Result<()>,
    ) -> Result<()> {
        self.search(&mut ByKey { wanted, key, found })
    }
}

struct ByKey<K, F> {
    wanted: u64,
    key: K,
    found: F,
}

impl<K: Fn(&mut Cursor) -> Result<u64>, F: FnMut(Cursor) -> Result<()>> Search for ByKey<K, F> {
    fn enters(&mut self, left: Option<Cursor>, right: Option<Cursor>) -> Result<bool> {
        let left = match left {
            Some(mut record) => (self.key)(&mut record)?,
            None => 0,
        };
        let right = match right {
            Some(mut record) => (self.key)(&mut record)?,
            None => u64::MAX,
        };
        Ok((left..=right).contains(&self.wanted))
    }

    fn take(&mut self, record: Cursor, _: u64) -> Result<()> {
        if (self.key)(&mut record.clone())? == self.wanted { (self.found)(record) } else { Ok(()) }
    }
}
