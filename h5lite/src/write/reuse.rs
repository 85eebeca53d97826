//! Decides when to search for space that earlier commits have left behind, and hands it out.
//!
//! A search walks all metadata that h5lite wrote (see `in_use`), so it must be rare. It runs only when the
//! file would otherwise grow, and only after a *credit* of bytes has been handed out since the last one. The
//! credit is a quarter of the bytes in use, or less where a search is cheap. That bounds both the waste and
//! the share of time that searches take.
//!
//! What a search finds stays free: a reader that comes later can only get a later commit.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::free_space::{Extent, FreeSpace};
use super::in_use::{InUse, find_in_use};
use crate::error::{ErrorKind, Result};
use crate::format::trailer::{SLOTS_SIZE, SpaceRecord};
use crate::read::source::Source;
use crate::storage::StorageMut;

const MIN_CREDIT: u64 = 8 << 10;
/// Writing this many bytes takes several times as long as one step of a search.
const CREDIT_PER_STEP: u64 = 4 << 10;

pub(super) struct Reuse {
    /// From this address on, h5lite has written every byte.
    own_start: u64,
    page_size: Option<u64>,
    credit: u64,
    free: FreeSpace,
    /// What the trailer lists as free. It is left alone until the storage has shown that it has locks, as
    /// without them only the file's growth gives another writer away.
    listed: Vec<Extent>,
    /// The start and the end of what was taken from `free` since the last commit.
    taken: BTreeMap<u64, u64>,
    /// Until the next commit, another search would find nothing new.
    has_searched: bool,
    /// Off if the user says so, or once a search has met damage.
    pub(super) is_on: bool,
    /// What was handed out so far, as long as nothing of ours is committed. It stands in for a first search.
    first_commit: Option<Cost>,
}

/// How much there is to search.
#[derive(Clone, Copy, Default)]
struct Cost {
    bytes: u64,
    steps: u64,
}

impl Cost {
    fn credit(self) -> u64 {
        (self.bytes / 4).min(self.steps.saturating_mul(CREDIT_PER_STEP)).max(MIN_CREDIT)
    }
}

impl Reuse {
    /// For a file that has nothing of ours, or whose trailer does not say what.
    pub(super) fn starting_at(own_start: u64, page_size: Option<u64>) -> Self {
        Self {
            own_start,
            page_size,
            credit: 0,
            free: FreeSpace::new(page_size),
            listed: Vec::new(),
            taken: BTreeMap::new(),
            has_searched: true,
            is_on: true,
            first_commit: Some(Cost::default()),
        }
    }

    /// Goes on where the last writer stopped. `end` is the end that the superblock gives.
    pub(super) fn resume(record: &SpaceRecord, end: u64, page_size: Option<u64>) -> Self {
        let is_inside = |extent: &Extent| {
            record.own_start <= extent.start && extent.start < extent.end && extent.end <= end - SLOTS_SIZE
        };
        Self {
            credit: record.credit,
            listed: record.free.iter().map(|&[start, end]| start..end).filter(is_inside).collect(),
            has_searched: false,
            first_commit: None,
            ..Self::starting_at(record.own_start, page_size)
        }
    }

    /// Whether all of `extent` was taken since the last commit.
    pub(super) fn is_taken(&self, extent: Extent) -> bool {
        self.taken.range(..=extent.start).next_back().is_some_and(|(_, &end)| extent.end <= end)
    }

    pub(super) fn has_taken_any(&self) -> bool {
        !self.taken.is_empty()
    }

    /// Counts `length` bytes as handed out, wherever they come from.
    pub(super) fn count(&mut self, length: u64) {
        self.credit = self.credit.saturating_sub(length);
        if let Some(cost) = &mut self.first_commit {
            cost.bytes = cost.bytes.saturating_add(length);
            cost.steps += 1;
        }
    }

    pub(super) fn take(&mut self, length: u64) -> Option<u64> {
        let address = self.free.take(length)?;
        // An extent that was given back may lie within a longer one that is listed already.
        if !self.is_taken(address..address + length) {
            self.taken.insert(address, address + length);
        }
        Some(address)
    }

    /// Takes back an extent that was handed out since the last commit, and that nothing leads to any more.
    pub(super) fn give_back(&mut self, extent: Extent) {
        if self.page_size.is_none() {
            self.free.add(extent);
        }
    }

    /// Looks for more free space if that is due, and if it is known what all readers need. Returns whether
    /// there may be more now.
    pub(super) fn replenish(&mut self, storage: &dyn StorageMut, committed: &Arc<Source>) -> Result<bool> {
        if !self.is_on || self.has_searched || (self.credit > 0 && self.listed.is_empty()) {
            return Ok(false);
        }
        let (Some(mut roots), Some(own_roots)) =
            (storage.held_commits()?, committed.shared.snapshots.roots())
        else {
            self.has_searched = true;
            return Ok(false);
        };
        if !self.listed.is_empty() {
            for extent in self.listed.drain(..) {
                self.free.add(extent);
            }
            return Ok(true);
        }
        self.has_searched = true;
        roots.extend(own_roots);
        roots.push(committed.superblock.root);
        match find_in_use(committed, self.own_start, roots) {
            Ok(in_use) => self.free_all_but(in_use, committed.superblock.end - SLOTS_SIZE),
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            // The edit itself may well be possible, and then only makes the file grow.
            Err(_) => self.is_on = false,
        }
        Ok(self.is_on)
    }

    fn free_all_but(&mut self, in_use: InUse, end: u64) {
        let mut used = in_use.extents;
        used.extend(self.taken.iter().map(|(&start, &end)| start..end));
        self.free = FreeSpace::between(used, self.own_start..end, self.page_size);
        let bytes = end.saturating_sub(self.own_start) - self.free.total();
        self.credit = Cost { bytes, steps: in_use.steps }.credit();
    }

    pub(super) fn free_extents(&self) -> impl Iterator<Item = Extent> {
        self.free.longest_first()
    }

    /// What the trailer of the commit under way is to say. It also starts the count for the next one.
    pub(super) fn finish_commit(&mut self) -> SpaceRecord {
        if let Some(cost) = self.first_commit.take() {
            self.credit = cost.credit();
        }
        self.taken.clear();
        self.has_searched = false;
        let mut record = SpaceRecord { own_start: self.own_start, ..SpaceRecord::default() };
        let mut unlisted = self.free.total();
        for (place, extent) in
            record.free.iter_mut().zip(self.listed.iter().cloned().chain(self.free_extents()))
        {
            unlisted = unlisted.saturating_sub(extent.end - extent.start);
            *place = [extent.start, extent.end];
        }
        // The next writer knows only the listed extents. If it waited as long as we would, each writer
        // would make the file grow before it found the others.
        record.credit = self.credit.saturating_sub(unlisted);
        record
    }
}
