//! Keeps the chunk index of a dataset that is being written.
//!
//! The index is always a version-1 B-tree, because a commit can copy the changed nodes of such a tree
//! and share all others with the last commit.

use std::collections::BTreeMap;

use super::ChunkWriter;
use crate::error::Result;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::layout::IndexKind;
use crate::read::source::Source;
use crate::write::chunk_tree::{ChunkTree, Origin};
use crate::write::space::Space;

/// Stored chunks, by scaled offset.
type Entries = BTreeMap<Vec<u64>, ChunkEntry>;

impl ChunkWriter {
    /// Replaces an index of another kind by a version-1 B-tree that points at the same chunks.
    pub(super) fn convert_index(&mut self, space: &mut Space) -> Result<()> {
        let entries = self.list(&space.committed)?;
        self.chunks.layout.index = IndexKind::BTree1;
        self.chunks.layout.has_unfiltered_edges = false;
        let (unfiltered_edges, others): (Entries, Entries) =
            entries.into_iter().partition(|(_, entry)| entry.skipped_filters == ChunkEntry::UNFILTERED_EDGE);
        self.rebuild_index(space, others)?;
        // The layout of a version-1 B-tree cannot say that edge chunks bypass the filters. A filter mask on
        // each of them is no safe substitute, because libhdf5 keeps the mask of a chunk that it rewrites at
        // the same size. So they are stored again, this time filtered.
        for (scaled_offset, entry) in unfiltered_edges {
            let bytes = self.decode_maybe_short(space, &scaled_offset, &entry)?;
            self.store_one(space, scaled_offset, bytes)?;
        }
        Ok(())
    }

    /// Writes the changed nodes of the tree, so that the reader's code can search `self.chunks`.
    pub(super) fn write_index(&mut self, space: &mut Space) -> Result<()> {
        self.chunks.layout.address = self.tree.write(space)?;
        Ok(())
    }

    /// The stored chunks that reach into the shape, including those stored since the last commit.
    pub(super) fn stored_entries(&mut self, space: &mut Space) -> Result<Entries> {
        self.write_index(space)?;
        self.list(&*space.current()?)
    }

    fn list(&self, source: &Source) -> Result<Entries> {
        let mut entries = Entries::new();
        self.chunks.for_each(source, |found| {
            let (scaled_offset, entry) = found?;
            entries.insert(scaled_offset.to_vec(), entry);
            Ok(())
        })?;
        Ok(entries)
    }

    /// Starts a new tree that has only these chunks.
    pub(super) fn rebuild_index(&mut self, space: &mut Space, entries: Entries) -> Result<()> {
        self.tree = ChunkTree::new(None, &self.chunks.layout.shape, space)?;
        for (scaled_offset, entry) in entries {
            self.insert_entry(space, &scaled_offset, entry, Origin::Listed)?;
        }
        Ok(())
    }

    /// Adds or replaces a chunk. Its filter mask keeps only the bits of filters that the dataset has.
    pub(super) fn insert_entry(
        &mut self,
        space: &mut Space,
        scaled_offset: &[u64],
        entry: ChunkEntry,
        origin: Origin,
    ) -> Result<()> {
        let filter_bits = u32::MAX.unbounded_shr(u32::BITS - self.chunks.filters.len() as u32);
        let skipped_filters = entry.skipped_filters & filter_bits;
        self.tree.insert(space, scaled_offset, ChunkEntry { skipped_filters, ..entry }, origin)
    }

    /// Rebuilds the tree if libhdf5 could be misled by the sibling addresses in it.
    ///
    /// Each node that libhdf5 wrote names its siblings. When we copy one, its siblings go on naming the
    /// old copy. libhdf5 follows those addresses only to remove chunks from the middle of the index. A
    /// single column of chunks can shrink only from its end, so there they do no harm, and the usual
    /// append is spared the cost of a whole new tree.
    pub(super) fn drop_stale_siblings(&mut self, space: &mut Space) -> Result<()> {
        let mut later_axes = self.chunks.dataspace.max_shape.iter().zip(&self.chunks.layout.shape).skip(1);
        let is_single_column = later_axes.all(|(max, chunk)| max.is_some_and(|max| max <= *chunk));
        if self.tree.has_stale_siblings && !is_single_column {
            let entries = self.stored_entries(space)?;
            self.rebuild_index(space, entries)?;
        }
        Ok(())
    }
}
