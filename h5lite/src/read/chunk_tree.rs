//! Searches a B-tree of chunks, of either version.

use super::btree::Search;
use super::chunk_index::{ChunkVisitor, Chunks};
use super::wanted::Wanted;
use crate::error::{Error, Result};
use crate::format::Cursor;
use crate::format::chunk_entry::ChunkEntry;

const WRONG_KEY: &str = "a key does not match the chunks below it";

pub(super) struct TreeSearch<'a, V> {
    chunks: &'a Chunks,
    wanted: Wanted<'a>,
    /// The part of a version-2 record before the cell. `None` for a version-1 tree.
    entry_size: Option<usize>,
    visitor: V,
    cell: Vec<u64>,
    other: Vec<u64>,
    /// The last cell that was handed over; empty at first.
    previous: Vec<u64>,
    /// No cell after `previous` and before this one is wanted.
    next: Vec<u64>,
    /// Whether every node is entered, and its key held against its chunks.
    scans: bool,
    /// The key of the node that was entered last.
    floor: Vec<u64>,
}

impl<'a, V: ChunkVisitor> TreeSearch<'a, V> {
    pub(super) fn new(
        chunks: &'a Chunks,
        wanted: Wanted<'a>,
        scans: bool,
        entry_size: Option<usize>,
        visitor: V,
    ) -> Self {
        let cell = vec![0; chunks.space.shape.len()];
        let (other, next, previous, floor) = (cell.clone(), cell.clone(), Vec::new(), Vec::new());
        Self { chunks, wanted, entry_size, visitor, cell, other, previous, next, scans, floor }
    }

    /// Decodes a key or a record, leaving its cell in `self.cell`.
    #[inline]
    fn decode(&mut self, c: &mut Cursor, child: u64) -> Result<Option<ChunkEntry>> {
        let Some(entry_size) = self.entry_size else {
            return ChunkEntry::decode_key(c, child, &self.chunks.layout.shape, &mut self.cell).map(Some);
        };
        let entry = ChunkEntry::decode(c, entry_size, self.chunks.size)?;
        self.cell.iter_mut().try_for_each(|index| c.u64().map(|value| *index = value))?;
        Ok(entry)
    }

    /// Decodes the cell of a bound into `self.cell`. An open or damaged bound rules nothing out.
    fn decode_bound(&mut self, bound: Option<Cursor>, open_end: u64) {
        if bound.is_none_or(|mut c| self.decode(&mut c, 0).is_err()) {
            self.cell.fill(open_end);
        }
    }
}

impl<V: ChunkVisitor> Search for TreeSearch<'_, V> {
    fn enters(&mut self, left: Option<Cursor>, right: Option<Cursor>) -> Result<bool> {
        self.decode_bound(right, u64::MAX);
        std::mem::swap(&mut self.cell, &mut self.other);
        let key = left.clone().filter(|_| self.scans && self.entry_size.is_none());
        self.decode_bound(left, 0);
        if let Some(key) = key {
            // Version 1 has no checksum, and a wrong key would hide chunks from a slice.
            if self.cell <= self.previous {
                self.fail(key.corrupt(WRONG_KEY))?;
            }
            self.floor.clone_from(&self.cell);
        }
        // Bounds out of order or beyond the shape are damage, and the leaves will tell what is really there.
        let mut axes = self.cell.iter().zip(&self.chunks.layout.shape).zip(&self.chunks.space.shape);
        let is_beyond = axes.any(|((index, chunk), length)| index.saturating_mul(*chunk) >= *length);
        if self.scans || is_beyond || self.cell >= self.other {
            return Ok(true);
        }
        Ok(self.wanted.advance(&mut self.cell) && self.cell < self.other)
    }

    #[inline]
    fn take(&mut self, mut record: Cursor, child: u64) -> Result<()> {
        let entry = match self.decode(&mut record, child) {
            Ok(_) if self.cell <= self.previous => {
                return self.fail(record.corrupt("its chunks are out of order"));
            }
            Ok(entry) => entry,
            Err(error) => return self.fail(error),
        };
        if self.scans && self.cell < std::mem::take(&mut self.floor) {
            self.fail(record.corrupt(WRONG_KEY))?;
        }
        self.previous.clone_from(&self.cell);
        let Some(entry) = entry.filter(|_| self.cell >= self.next) else { return Ok(()) };
        if self.wanted.contains(&self.cell) {
            return (self.visitor)(Ok((&self.cell, entry)));
        }
        self.next.copy_from_slice(&self.cell);
        if !self.wanted.advance(&mut self.next) {
            self.next.fill(u64::MAX);
        }
        Ok(())
    }

    fn fail(&mut self, error: Error) -> Result<()> {
        (self.visitor)(Err(error))
    }
}
