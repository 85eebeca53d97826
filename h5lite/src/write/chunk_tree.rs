//! A version-1 B-tree of chunks, changed by copying the nodes on the way to each chunk.
//!
//! A stored node may belong to the last commit, so it is never changed in place. An insertion loads
//! the nodes from the root down to its leaf and changes them in memory. `write` appends those to the
//! file, and they point at the same subtrees as before wherever nothing changed.

use super::front::Reach;
use super::space::Space;
use crate::error::{Result, ensure};
use crate::format::btree1::{self, ChunkKey, Kind};
use crate::format::chunk_entry::ChunkEntry;
use crate::read::btree::Version1;

/// After this many insertions the changed nodes are written, so that memory stays bounded.
const MAX_UNWRITTEN: usize = 1 << 14;

pub(super) struct ChunkTree {
    /// `None` while there are no chunks.
    root: Option<Branch>,
    chunk_shape: Vec<u64>,
    /// The most children that a node can have, which is twice the file's B-tree K.
    capacity: usize,
    /// The number of insertions since the last `write`.
    unwritten: usize,
    /// Whether a node was copied that had siblings. Those still hold the address of the old copy.
    pub(super) has_stale_siblings: bool,
}

/// Where the entry of a chunk comes from.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// From an index or a layout in the file.
    Listed,
    JustStored,
}

/// A child of a node.
enum Branch {
    /// The address of an unchanged node or, in a leaf, of a chunk.
    Stored(u64),
    /// The address of a chunk that was just stored. Only such a one is sure to be ours to give back when it
    /// is replaced. One that was read from a node may be damaged, and lead to any other bytes.
    JustStored(u64),
    /// A node that has changed, and is not written yet.
    Loaded(Node),
}

struct Node {
    /// 0 for a leaf.
    level: u8,
    /// In ascending order. In a leaf, a key describes its chunk. Higher up, it is a lower bound for the
    /// chunks below it.
    children: Vec<(ChunkKey, Branch)>,
}

impl Node {
    /// How many children start at or before `start`.
    fn count_up_to(&self, start: &[u64]) -> usize {
        self.children.partition_point(|(key, _)| key.start.as_slice() <= start)
    }
}

impl ChunkTree {
    pub(super) fn new(root: Option<u64>, chunk_shape: &[u64], space: &Space) -> Result<Self> {
        let capacity = 2 * usize::from(space.committed.superblock.btree_k.chunk);
        ensure!(capacity > 0, Corrupt, "damaged superblock: a node of a chunk index has room for nothing");
        Ok(Self {
            root: root.map(Branch::Stored),
            chunk_shape: chunk_shape.to_vec(),
            capacity,
            unwritten: 0,
            has_stale_siblings: false,
        })
    }

    /// The indices of a chunk's first element, by which the keys are sorted.
    fn start_of(&self, scaled_offset: &[u64]) -> Vec<u64> {
        scaled_offset.iter().zip(&self.chunk_shape).map(|(index, length)| index * length).collect()
    }

    /// Reads a node, and says whether it has siblings. `level` is the level that it must have, or `None`
    /// for the root. Only a root that is a leaf may be empty.
    fn read(&self, space: &mut Space, address: u64, level: Option<u8>) -> Result<(Node, bool)> {
        let source = space.source_for(address)?;
        let rank = self.chunk_shape.len();
        let node = Version1::new(&source, Kind::chunks(rank, source.sizes())).node(address, level)?;
        let is_sane =
            node.children <= self.capacity && (node.children > 0 || (node.level == 0 && level.is_none()));
        node.block.cursor("B-tree node").require(is_sane, "impossible number of children")?;
        let child = |index| Ok((node.chunk_key(index, rank)?, Branch::Stored(node.child(index)?)));
        let children = (0..node.children).map(child).collect::<Result<_>>()?;
        Ok((Node { level: node.level, children }, node.has_siblings()?))
    }

    /// Lends the node of a branch to `inspect`, without marking it as changed.
    fn with_node<T>(
        &self,
        space: &mut Space,
        branch: &Branch,
        level: Option<u8>,
        inspect: impl FnOnce(&Node, &mut Space) -> Result<T>,
    ) -> Result<T> {
        match branch {
            Branch::Loaded(node) => inspect(node, space),
            Branch::Stored(address) | Branch::JustStored(address) => {
                inspect(&self.read(space, *address, level)?.0, space)
            }
        }
    }

    pub(super) fn get(&self, space: &mut Space, scaled_offset: &[u64]) -> Result<Option<ChunkEntry>> {
        let Some(root) = &self.root else { return Ok(None) };
        self.find(space, root, None, &self.start_of(scaled_offset))
    }

    fn find(
        &self,
        space: &mut Space,
        branch: &Branch,
        level: Option<u8>,
        start: &[u64],
    ) -> Result<Option<ChunkEntry>> {
        self.with_node(space, branch, level, |node, space| {
            match node.children[..node.count_up_to(start)].last() {
                Some((_, child)) if node.level > 0 => self.find(space, child, Some(node.level - 1), start),
                Some((key, Branch::Stored(address) | Branch::JustStored(address))) if key.start == start => {
                    Ok(Some(ChunkEntry {
                        address: *address,
                        size: key.size,
                        skipped_filters: key.skipped_filters,
                    }))
                }
                _ => Ok(None),
            }
        })
    }

    /// The node of a branch, in order to change it.
    fn load(&mut self, space: &mut Space, branch: Branch, level: Option<u8>) -> Result<Node> {
        let (node, has_siblings) = match branch {
            Branch::Loaded(node) => (node, false),
            Branch::Stored(address) | Branch::JustStored(address) => self.read(space, address, level)?,
        };
        self.has_stale_siblings |= has_siblings;
        Ok(node)
    }

    /// Adds or replaces a chunk.
    pub(super) fn insert(
        &mut self,
        space: &mut Space,
        scaled_offset: &[u64],
        entry: ChunkEntry,
        origin: Origin,
    ) -> Result<()> {
        ensure!(entry.size <= u32::MAX.into(), Unsupported, "a chunk of 4 GiB or more cannot be written");
        let key = ChunkKey {
            start: self.start_of(scaled_offset),
            size: entry.size,
            skipped_filters: entry.skipped_filters,
        };
        let chunk = match origin {
            Origin::Listed => Branch::Stored(entry.address),
            Origin::JustStored => Branch::JustStored(entry.address),
        };
        self.expect_entry(space);
        let root = self.root.take().unwrap_or(Branch::Loaded(Node { level: 0, children: Vec::new() }));
        let mut root = self.load(space, root, None)?;
        if let Some(right) = self.insert_below(space, &mut root, key, chunk)? {
            ensure!(root.level < u8::MAX, Corrupt, "damaged B-tree node: it is impossibly deep");
            root = Node { level: root.level + 1, children: vec![as_child(root), as_child(right)] };
        }
        self.root = Some(Branch::Loaded(root));
        self.unwritten += 1;
        if self.unwritten >= MAX_UNWRITTEN {
            self.write(space)?;
        }
        Ok(())
    }

    /// Tells a new file how much the index grows by with one more chunk.
    fn expect_entry(&self, space: &mut Space) {
        let sizes = space.sizes();
        let Some(front) = &mut space.front else { return };
        let node_size = Kind::chunks(self.chunk_shape.len(), sizes).node_size(self.capacity);
        let share = node_size / self.capacity as u64;
        front.indexes.add(Reach::Narrow, if self.root.is_none() { node_size } else { share });
        front.indexes.add(Reach::Wide, share.div_ceil(self.capacity as u64 - 1));
    }

    /// If the node overflows, returns the part that is split off to its right.
    fn insert_below(
        &mut self,
        space: &mut Space,
        node: &mut Node,
        key: ChunkKey,
        chunk: Branch,
    ) -> Result<Option<Node>> {
        let mut index = node.count_up_to(&key.start);
        if node.level > 0 {
            index = index.saturating_sub(1);
            let (bound, branch) = node.children.remove(index);
            // The bound is lowered for a chunk that comes before all others, and is otherwise kept. It may
            // lie before the child's first chunk, and must not be raised to that.
            let bound = if key.start < bound.start { key.clone() } else { bound };
            let mut child = self.load(space, branch, Some(node.level - 1))?;
            let right = self.insert_below(space, &mut child, key, chunk)?;
            let replacements = [(bound, Branch::Loaded(child))].into_iter().chain(right.map(as_child));
            node.children.splice(index..index, replacements);
            // If this node has gained a child, it is the one after the child that was split.
            index += 1;
        } else if index > 0 && node.children[index - 1].0.start == key.start {
            let (old_key, old) = std::mem::replace(&mut node.children[index - 1], (key, chunk));
            if let Branch::JustStored(old_address) = old {
                space.give_back(old_address, old_key.size);
            }
        } else {
            node.children.insert(index, (key, chunk));
        }
        if node.children.len() <= self.capacity {
            return Ok(None);
        }
        // If the new child is the last, the dataset is probably being appended to, and the left node will
        // never get another child. So it stays full, where an even split would leave it half empty for good.
        let kept = if index == self.capacity { self.capacity } else { self.capacity / 2 };
        Ok(Some(Node { level: node.level, children: node.children.split_off(kept) }))
    }

    /// Writes the nodes that changed, and returns the address of the root.
    pub(super) fn write(&mut self, space: &mut Space) -> Result<Option<u64>> {
        let address = match &self.root {
            Some(root) => Some(self.write_branch(space, root)?),
            None => None,
        };
        self.root = address.map(Branch::Stored);
        self.unwritten = 0;
        Ok(address)
    }

    fn write_branch(&self, space: &mut Space, branch: &Branch) -> Result<u64> {
        let node = match branch {
            Branch::Stored(address) | Branch::JustStored(address) => return Ok(*address),
            Branch::Loaded(node) => node,
        };
        // A node holds the addresses of its children, so they are written first.
        let mut children = Vec::with_capacity(node.children.len());
        for (key, child) in &node.children {
            children.push((key, self.write_branch(space, child)?));
        }
        let bytes = btree1::encode_chunk_node(
            node.level,
            &children,
            &self.chunk_shape,
            self.capacity,
            space.sizes(),
        )?;
        let reach_of_dataset = space.reach;
        if node.level == 0 {
            space.reach = Reach::Narrow;
        }
        let address = space.append_metadata(&bytes);
        space.reach = reach_of_dataset;
        address
    }
}

/// A node with the key that its parent needs for it.
fn as_child(node: Node) -> (ChunkKey, Branch) {
    (node.children[0].0.clone(), Branch::Loaded(node))
}
