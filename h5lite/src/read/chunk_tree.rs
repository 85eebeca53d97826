//! Searches a B-tree of chunks, of either version.

use super::btree::Search;
use super::chunk_index::{ChunkVisitor, Chunks, Traversal};
use super::selected_chunks::SelectedChunks;
use crate::error::{Error, Result};
use crate::format::Cursor;
use crate::format::chunk_entry::ChunkEntry;

const WRONG_KEY: &str = "a key does not match the chunks below it";

pub(super) struct TreeSearch<'a, V> {
    chunks: &'a Chunks,
    selected: SelectedChunks<'a>,
    /// The part of a version-2 record before the scaled offset. `None` for a version-1 tree.
    entry_size: Option<usize>,
    visitor: V,
    /// That of the key or record that was decoded last. These vectors are fields so that no key costs an
    /// allocation. They compare in row-major order, which is the order of the tree.
    scaled_offset: Vec<u64>,
    /// The upper bound of the node that `enters` is deciding on.
    right_bound: Vec<u64>,
    /// The scaled offset of the last chunk that was met; empty at first.
    previous: Vec<u64>,
    /// No chunk after `previous` and before this one is selected.
    next: Vec<u64>,
    /// Whether every node is entered, and its key checked against its chunks.
    scans: bool,
    /// In a scan, the key of the node that was just entered. Its first chunk must not lie before that.
    left_bound: Vec<u64>,
}

impl<'a, V: ChunkVisitor> TreeSearch<'a, V> {
    pub(super) fn new(
        chunks: &'a Chunks,
        selected: SelectedChunks<'a>,
        traversal: Traversal,
        entry_size: Option<usize>,
        visitor: V,
    ) -> Self {
        let rank = chunks.dataspace.shape.len();
        Self {
            chunks,
            selected,
            entry_size,
            visitor,
            scaled_offset: vec![0; rank],
            right_bound: vec![0; rank],
            previous: Vec::new(),
            next: vec![0; rank],
            scans: traversal == Traversal::Scan,
            left_bound: Vec::new(),
        }
    }

    /// Decodes a key or a record, leaving its scaled offset in `self.scaled_offset`.
    #[inline]
    fn decode(&mut self, c: &mut Cursor, child: u64) -> Result<Option<ChunkEntry>> {
        let Some(entry_size) = self.entry_size else {
            return ChunkEntry::decode_key(c, child, &self.chunks.layout.shape, &mut self.scaled_offset)
                .map(Some);
        };
        let entry = ChunkEntry::decode(c, entry_size, self.chunks.size)?;
        for index in &mut self.scaled_offset {
            *index = c.u64()?;
        }
        Ok(entry)
    }

    /// Decodes a bound into `self.scaled_offset`. One that is open or damaged becomes `open_end` along
    /// every axis, so that it rules nothing out.
    fn decode_bound(&mut self, bound: Option<Cursor>, open_end: u64) {
        let is_known = match bound {
            Some(mut c) => self.decode(&mut c, 0).is_ok(),
            None => false,
        };
        if !is_known {
            self.scaled_offset.fill(open_end);
        }
    }
}

impl<V: ChunkVisitor> Search for TreeSearch<'_, V> {
    fn enters(&mut self, left: Option<Cursor>, right: Option<Cursor>) -> Result<bool> {
        self.decode_bound(right, u64::MAX);
        std::mem::swap(&mut self.scaled_offset, &mut self.right_bound);
        let key = left.clone().filter(|_| self.scans && self.entry_size.is_none());
        self.decode_bound(left, 0);
        if let Some(key) = key {
            // Version 1 has no checksum, and a wrong key would hide chunks from a slice.
            if self.scaled_offset <= self.previous {
                self.fail(key.corrupt(WRONG_KEY))?;
            }
            self.left_bound.clone_from(&self.scaled_offset);
        }
        // Bounds out of order or beyond the shape are damage, and the leaves will tell what is really there.
        let mut axes =
            self.scaled_offset.iter().zip(&self.chunks.layout.shape).zip(&self.chunks.dataspace.shape);
        let is_beyond = axes.any(|((index, chunk), length)| index.saturating_mul(*chunk) >= *length);
        if self.scans || is_beyond || self.scaled_offset >= self.right_bound {
            return Ok(true);
        }
        // The node is needed if the first selected chunk from its left bound on lies before its right bound.
        Ok(self.selected.advance(&mut self.scaled_offset) && self.scaled_offset < self.right_bound)
    }

    #[inline]
    fn take(&mut self, mut record: Cursor, child: u64) -> Result<()> {
        let entry = match self.decode(&mut record, child) {
            Ok(_) if self.scaled_offset <= self.previous => {
                return self.fail(record.corrupt("its chunks are out of order"));
            }
            Ok(entry) => entry,
            Err(error) => return self.fail(error),
        };
        if self.scans && self.scaled_offset < std::mem::take(&mut self.left_bound) {
            self.fail(record.corrupt(WRONG_KEY))?;
        }
        self.previous.clone_from(&self.scaled_offset);
        let Some(entry) = entry.filter(|_| self.scaled_offset >= self.next) else { return Ok(()) };
        if self.selected.contains(&self.scaled_offset) {
            return (self.visitor)(Ok((&self.scaled_offset, entry)));
        }
        self.next.copy_from_slice(&self.scaled_offset);
        if !self.selected.advance(&mut self.next) {
            self.next.fill(u64::MAX);
        }
        Ok(())
    }

    fn fail(&mut self, error: Error) -> Result<()> {
        (self.visitor)(Err(error))
    }
}
