//! Searches a B-tree of chunks, of either version.

use super::btree::Search;
use super::chunk_index::{ChunkVisitor, Chunks};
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
    scaled_offset: Vec<u64>,
    other: Vec<u64>,
    /// The last scaled offset that was handed over; empty at first.
    previous: Vec<u64>,
    /// No scaled offset after `previous` and before this one is wanted.
    next: Vec<u64>,
    /// Whether every node is entered, and its key held against its chunks.
    scans: bool,
    /// The key of the node that was entered last.
    floor: Vec<u64>,
}

impl<'a, V: ChunkVisitor> TreeSearch<'a, V> {
    pub(super) fn new(
        chunks: &'a Chunks,
        selected: SelectedChunks<'a>,
        scans: bool,
        entry_size: Option<usize>,
        visitor: V,
    ) -> Self {
        let scaled_offset = vec![0; chunks.dataspace.shape.len()];
        let (other, next, previous, floor) =
            (scaled_offset.clone(), scaled_offset.clone(), Vec::new(), Vec::new());
        Self { chunks, selected, entry_size, visitor, scaled_offset, other, previous, next, scans, floor }
    }

    /// Decodes a key or a record, leaving its scaled offset in `self.cell`.
    #[inline]
    fn decode(&mut self, c: &mut Cursor, child: u64) -> Result<Option<ChunkEntry>> {
        let Some(entry_size) = self.entry_size else {
            return ChunkEntry::decode_key(c, child, &self.chunks.layout.shape, &mut self.scaled_offset)
                .map(Some);
        };
        let entry = ChunkEntry::decode(c, entry_size, self.chunks.size)?;
        self.scaled_offset.iter_mut().try_for_each(|index| c.u64().map(|value| *index = value))?;
        Ok(entry)
    }

    /// Decodes the scaled offset of a bound into `self.cell`. An open or damaged bound rules nothing out.
    fn decode_bound(&mut self, bound: Option<Cursor>, open_end: u64) {
        if bound.is_none_or(|mut c| self.decode(&mut c, 0).is_err()) {
            self.scaled_offset.fill(open_end);
        }
    }
}

impl<V: ChunkVisitor> Search for TreeSearch<'_, V> {
    fn enters(&mut self, left: Option<Cursor>, right: Option<Cursor>) -> Result<bool> {
        self.decode_bound(right, u64::MAX);
        std::mem::swap(&mut self.scaled_offset, &mut self.other);
        let key = left.clone().filter(|_| self.scans && self.entry_size.is_none());
        self.decode_bound(left, 0);
        if let Some(key) = key {
            // Version 1 has no checksum, and a wrong key would hide chunks from a slice.
            if self.scaled_offset <= self.previous {
                self.fail(key.corrupt(WRONG_KEY))?;
            }
            self.floor.clone_from(&self.scaled_offset);
        }
        // Bounds out of order or beyond the shape are damage, and the leaves will tell what is really there.
        let mut axes =
            self.scaled_offset.iter().zip(&self.chunks.layout.shape).zip(&self.chunks.dataspace.shape);
        let is_beyond = axes.any(|((index, chunk), length)| index.saturating_mul(*chunk) >= *length);
        if self.scans || is_beyond || self.scaled_offset >= self.other {
            return Ok(true);
        }
        Ok(self.selected.advance(&mut self.scaled_offset) && self.scaled_offset < self.other)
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
        if self.scans && self.scaled_offset < std::mem::take(&mut self.floor) {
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
