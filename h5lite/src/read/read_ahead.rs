//! Notices a loop that moves along one axis, and has idle threads decode the chunks that it will reach.
//!
//! It looks about as far ahead as the loop has come, so a short loop wastes little, and at most one row of
//! chunks for each thread. The calling thread reads the stored bytes, and the others only decode them. So
//! nothing in the background keeps the file open and locked once its last handle is dropped.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::axis::Axis;
use super::chunk_cache::{CachedChunk, DatasetKey};
use super::selected_chunks::SelectedChunks;
use crate::error::Result;

/// How many datasets one thread can loop over side by side.
const TRAILS: usize = 16;
/// Two reads in a row may be chance.
const MIN_STEPS: u64 = 2;
/// After so many reads, a loop will probably reach the next chunk, however far off that is.
const LONG_LOOP_STEPS: u64 = 128;
/// Smaller chunks are decoded sooner than another thread wakes up.
const MIN_CHUNK_SIZE: u64 = 16 << 10;

/// The latest reads of one dataset by this thread. It only guides guesses, so a hash can stand for the
/// dataset.
#[derive(Default)]
struct Trail {
    dataset: u64,
    /// From the first to the last index of the latest read, along each axis.
    bounds: Vec<Range<u64>>,
    /// The axis along which the reads have moved for so many `steps`, and the index at which they began.
    axis: usize,
    steps: u64,
    origin: u64,
    /// Along that axis, the chunks before this one were asked for already.
    next_chunk: u64,
}

// The dataset that was read last comes first.
thread_local!(static RECENT: RefCell<Vec<Trail>> = RefCell::default());

fn bounds(axis: &Axis) -> Range<u64> {
    axis.at(0)..axis.at(axis.len() - 1) + 1
}

impl Trail {
    /// The axis along which `axes` go on from the latest read, if they differ along no other.
    fn step_to(&self, axes: &[Axis], chunk_shape: &[u64]) -> Option<usize> {
        let pairs = self.bounds.iter().zip(axes).enumerate();
        let mut moved = pairs.filter(|(_, (before, now))| **before != bounds(now));
        let (axis, (before, now)) = moved.next()?;
        let start = now.at(0);
        // A loop that skips a whole chunk would not need all that lies ahead.
        let goes_on = start > before.start && start.saturating_sub(before.end) < chunk_shape[axis];
        (goes_on && moved.next().is_none()).then_some(axis)
    }

    fn record(&mut self, axes: &[Axis], chunk_shape: &[u64]) {
        match self.step_to(axes, chunk_shape) {
            Some(axis) if self.steps > 0 && axis == self.axis => self.steps += 1,
            Some(axis) => {
                self.axis = axis;
                self.steps = 1;
                self.origin = self.bounds[axis].start;
                self.next_chunk = 0;
            }
            None => self.steps = 0,
        }
        self.bounds.clear();
        self.bounds.extend(axes.iter().map(bounds));
    }

    /// The indices along the loop's axis whose chunks are to be decoded now. The chunks of the latest read
    /// take `read_size` bytes.
    fn take_due(&mut self, dataset: DatasetKey, read_size: u64) -> Option<Range<u64>> {
        let DatasetKey { source, chunks, .. } = dataset;
        if self.steps < MIN_STEPS || chunks.size < MIN_CHUNK_SIZE {
            return None;
        }
        let latest = &self.bounds[self.axis];
        let chunk_length = chunks.layout.shape[self.axis];
        let axis_length = chunks.dataspace.shape[self.axis];
        let untouched = latest.end.div_ceil(chunk_length);
        let first = untouched.max(self.next_chunk);
        let covered = latest.start - self.origin;
        let distance = if self.steps >= LONG_LOOP_STEPS { covered.max(chunk_length) } else { covered };
        let reach = latest.end.saturating_add(distance).min(axis_length);
        if first >= reach.div_ceil(chunk_length) {
            return None;
        }
        // Half of the cache is left for the chunks that are in use.
        let rows = (source.chunk_cache.capacity() / 2 / read_size).min(source.pool().idle_threads() as u64);
        let end = reach.div_ceil(chunk_length).min(untouched.saturating_add(rows));
        if first >= end {
            return None;
        }
        self.next_chunk = end;
        Some(first * chunk_length..end.saturating_mul(chunk_length).min(axis_length))
    }
}

/// Takes note of a read whose chunks take `read_size` bytes, and starts to decode what will follow it.
/// Returns whether it goes on from the one before.
pub(super) fn follow(dataset: DatasetKey, axes: &[Axis], read_size: u64) -> bool {
    let mut ahead = None;
    let is_in_loop = RECENT.with_borrow_mut(|trails| {
        match trails.iter().position(|trail| trail.dataset == dataset.hash) {
            Some(position) => trails[..=position].rotate_right(1),
            None => {
                trails.truncate(TRAILS - 1);
                trails.insert(0, Trail { dataset: dataset.hash, ..Trail::default() });
            }
        }
        let trail = &mut trails[0];
        trail.record(axes, &dataset.chunks.layout.shape);
        if let Some(indices) = trail.take_due(dataset, read_size) {
            ahead.insert(axes.to_vec())[trail.axis] = Axis::range(indices);
        }
        trail.steps > 0
    });
    if let Some(axes) = ahead {
        // Damage is for the read that really needs those chunks to report.
        let _ = start_decoding(dataset, &axes);
    }
    is_in_loop
}

fn start_decoding(dataset: DatasetKey, axes: &[Axis]) -> Result<()> {
    let DatasetKey { source, chunks, .. } = dataset;
    let cache = &source.chunk_cache;
    // An inner loop goes over the same chunks again and again, and need not search the index each time.
    let selected = SelectedChunks { axes, chunk_shape: &chunks.layout.shape };
    if selected.scaled_offsets().all(|scaled_offset| cache.get(dataset, &scaled_offset).is_some()) {
        return Ok(());
    }
    chunks.select(source, axes, |found| {
        let (scaled_offset, entry) = found?;
        chunks.check(source, scaled_offset, &entry)?;
        // The cache counts only decoded bytes, so the stored ones must not be many more.
        if entry.size / 2 > chunks.size || cache.get(dataset, scaled_offset).is_some() {
            return Ok(());
        }
        let chunk = CachedChunk::new(dataset, scaled_offset, entry);
        chunk.fetch(source)?;
        if let Some(chunk) = cache.insert(dataset, chunk) {
            // If the cache has dropped the chunk by the time that a thread is free, nothing is done.
            let chunk = Arc::downgrade(&chunk);
            let registry = source.shared.filters.clone();
            source.pool().try_in_background(move || {
                if let Some(chunk) = chunk.upgrade() {
                    chunk.decode_fetched(&registry);
                }
            });
        }
        Ok(())
    })
}
