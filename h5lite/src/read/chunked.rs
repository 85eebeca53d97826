//! The chunk scheduler: plans a read, and decodes on all cores, straight into the output.
//!
//! A read has two steps. First the index is searched to make a [`Plan`], or one for each part of a read of
//! very many chunks. Every entry is checked on the way, so a read that breaks a limit is refused before
//! anything is decoded. Then the tasks run in parallel.
//!
//! Threads can write to the output at the same time only if each has a slice of its own. But the elements
//! of chunks that lie side by side are interleaved there, row by row. So the output is cut into *pieces*
//! only where no chunk has elements on both sides, and each piece has a lock. Mostly a piece belongs to
//! one task, which never waits. Where a row of chunks is too much for one task, several share the piece.
//! They decode into buffers of their own, and hold the lock only to copy.
//!
//! Where there are fewer tasks than threads, a codec with independent blocks shares those among the rest.

use std::ops::Range;
use std::sync::Mutex;

use super::array::Array;
use super::axis::{self, Axis};
use super::chunk_decode::{Scratch, with_scratch};
use super::chunk_index::Chunks;
use super::chunked_parts;
use super::contiguous::{self, MAX_GAP, MAX_SPAN};
use super::guards::ExpansionGuard;
use super::runs::Runs;
use super::selected_chunks::SelectedChunks;
use super::source::Source;
use crate::buffer;
use crate::error::{Error, Result};
use crate::filter::pipeline::Stages;
use crate::format::chunk_entry::ChunkEntry;
use crate::parallel::{Pool, lock};

/// How many decoded bytes make it worth waking another thread.
pub(super) const TASK_SIZE: u64 = 256 << 10;

/// How many of the selected elements lie in chunks that exist.
pub(super) fn count_written(array: &Array, chunks: &Chunks, axes: &[Axis]) -> Result<u64> {
    let runs = Runs::new(axes, &chunks.layout.shape, 1);
    let mut windows = runs.whole();
    let mut count = 0u64;
    let mut expansion_guard = ExpansionGuard::new(&array.source);
    chunks.for_each(&array.source, |found| {
        let (scaled_offset, entry) = found?;
        let selected = runs.place(scaled_offset, &mut windows);
        count = count.saturating_add(selected);
        if selected == 0 {
            return Ok(());
        }
        chunks
            .check(&array.source, scaled_offset, &entry)
            .map_err(|error| chunks.locate(error, &array.source, scaled_offset, &entry))?;
        expansion_guard.count_chunk(chunks, &entry)
    })?;
    Ok(count)
}

/// Consecutive chunks of the plan, for one thread.
struct Task {
    /// Indices into the plan's `entries`.
    chunks: Range<usize>,
    /// The index of the piece of the output that they lie in.
    piece: usize,
    /// Whether no other task writes to that piece.
    is_alone: bool,
}

/// The chunks of one read, and how they are shared out among threads.
struct Plan<'a> {
    source: &'a Source,
    chunks: &'a Chunks,
    runs: Runs,
    /// The selected chunks that exist, in row-major order.
    entries: Vec<ChunkEntry>,
    /// The scaled offsets of all entries, end to end, so that a chunk costs no allocation.
    scaled_offsets: Vec<u64>,
    tasks: Vec<Task>,
    /// Where each piece of the output starts.
    cuts: Vec<usize>,
    /// How many of the selected elements lie in chunks that exist.
    written: u64,
    /// The threads among which the blocks of one chunk are shared.
    block_pool: Pool,
}

/// Fills `output` with the elements that the ascending `axes` select.
pub(super) fn read(array: &Array, chunks: &Chunks, axes: &[Axis], output: &mut [u8]) -> Result<()> {
    let pool = array.source.pool();
    let parts =
        chunked_parts::cut(SelectedChunks { axes, chunk_shape: &chunks.layout.shape }, || pool.threads());
    if let Some(plans) = plan_parts(array, chunks, &parts) {
        let mut rest = output;
        let mut work = Vec::new();
        for plan in plans {
            let (part, later) = rest.split_at_mut(plan.written as usize * array.datatype.size);
            work.push((plan, part));
            rest = later;
        }
        return pool.map(work, |(plan, part)| plan.run_all(part)).into_iter().collect();
    }
    let plan = Plan::new(array, chunks, axes)?;
    if plan.written < axis::count(axes) {
        array.fill(output)?;
    }
    plan.run_all(output)
}

/// A plan for each part, if all their chunks are found and keep to the limits. Otherwise one search has to
/// tell what is wrong: a damaged key can hide chunks from a part, which a search for the whole still finds.
fn plan_parts<'a>(array: &'a Array, chunks: &'a Chunks, parts: &'a [Vec<Axis>]) -> Option<Vec<Plan<'a>>> {
    if parts.is_empty() {
        return None;
    }
    let plan = |axes: &'a Vec<Axis>| {
        Plan::new(array, chunks, axes).ok().filter(|plan| plan.written == axis::count(axes))
    };
    let plans: Vec<_> =
        array.source.pool().map(parts.iter().collect(), plan).into_iter().collect::<Option<_>>()?;
    let mut expansion_guard = ExpansionGuard::new(&array.source);
    for entry in plans.iter().flat_map(|plan| &plan.entries) {
        expansion_guard.count_chunk(chunks, entry).ok()?;
    }
    Some(plans)
}

impl<'a> Plan<'a> {
    fn new(array: &'a Array, chunks: &'a Chunks, axes: &'a [Axis]) -> Result<Self> {
        let source = &*array.source;
        let runs = Runs::new(axes, &chunks.layout.shape, array.datatype.size);
        let mut windows = runs.whole();
        let mut plan = Self {
            source,
            chunks,
            runs,
            entries: Vec::new(),
            scaled_offsets: Vec::new(),
            tasks: Vec::new(),
            cuts: Vec::new(),
            written: 0,
            block_pool: Pool::of(1),
        };
        let mut expansion_guard = ExpansionGuard::new(source);
        // How far into the output the chunks so far reach. Chunks come in the order in which they start
        // there, so the output can be cut before one that starts at or beyond this.
        let mut reach = 0;
        chunks.select(source, axes, |found| {
            let (scaled_offset, entry) = found?;
            chunks
                .check(source, scaled_offset, &entry)
                .map_err(|error| chunks.locate(error, source, scaled_offset, &entry))?;
            expansion_guard.count_chunk(chunks, &entry)?;
            plan.written += plan.runs.place(scaled_offset, &mut windows);
            let span = plan.runs.packed_span(&windows);
            plan.add(scaled_offset, entry, (span.start >= reach).then_some(span.start));
            reach = reach.max(span.end);
            Ok(())
        })?;
        Ok(plan)
    }

    /// Adds a chunk to the last task, or starts a new one. `cut` is where the output can be cut just before
    /// this chunk, if it can.
    #[inline]
    fn add(&mut self, scaled_offset: &[u64], entry: ChunkEntry, cut: Option<usize>) {
        let next = self.entries.len();
        // A task that shares its piece ends at the first cut, even if it is small, so that what follows is
        // not shared too.
        match self.tasks.last_mut() {
            Some(task)
                if task.chunks.len() as u64 * self.chunks.size < TASK_SIZE
                    && (task.is_alone || cut.is_none()) =>
            {
                task.chunks.end += 1;
            }
            last => {
                if let Some(last) = last {
                    last.is_alone &= cut.is_some();
                }
                self.cuts.extend(cut);
                self.tasks.push(Task {
                    chunks: next..next + 1,
                    piece: self.cuts.len() - 1,
                    is_alone: cut.is_some(),
                });
            }
        }
        self.entries.push(ChunkEntry { size: self.chunks.stored_size(&entry), ..entry });
        self.scaled_offsets.extend_from_slice(scaled_offset);
    }

    fn scaled_offset(&self, index: usize) -> &[u64] {
        let rank = self.chunks.layout.shape.len();
        &self.scaled_offsets[index * rank..][..rank]
    }

    fn locate(&self, error: Error, index: usize) -> Error {
        self.chunks.locate(error, self.source, self.scaled_offset(index), &self.entries[index])
    }

    fn run_all(mut self, output: &mut [u8]) -> Result<()> {
        let mut pieces = Vec::new();
        let mut rest = output;
        for &cut in self.cuts.iter().rev() {
            let (before, piece) = rest.split_at_mut(cut);
            pieces.push(Mutex::new(piece));
            rest = before;
        }
        pieces.reverse();
        let tasks = std::mem::take(&mut self.tasks);
        let pool = self.source.pool();
        if tasks.len() < pool.threads() {
            self.block_pool = pool.clone();
        }
        let run =
            |task: Task| with_scratch(self.chunks, |scratch| self.run(&task, &pieces[task.piece], scratch));
        pool.map(tasks, run).into_iter().collect()
    }

    fn run(&self, task: &Task, piece: &Mutex<&mut [u8]>, scratch: &mut Scratch) -> Result<()> {
        let piece_start = self.cuts[task.piece];
        let mut windows = self.runs.whole();
        let mut next = task.chunks.start;
        while next < task.chunks.end {
            let first = self.entries[next];
            if first.size > MAX_GAP && !self.chunks.is_filtered(&first) {
                // Without filters, only the selected parts need to be read. For a small chunk that is no
                // gain, as it is cheaper to fetch it together with its neighbours.
                self.runs.place(self.scaled_offset(next), &mut windows);
                let read_at = |start, bytes: &mut [u8]| self.source.read(first.address + start, bytes);
                contiguous::read(
                    &read_at,
                    &self.runs,
                    &windows,
                    &mut lock(piece),
                    piece_start,
                    &mut scratch.stored,
                )
                .map_err(|error| self.locate(error, next))?;
                next += 1;
                continue;
            }
            let (batch, size) = self.neighbours(next..task.chunks.end);
            let stored = buffer::reuse(&mut scratch.stored, size)?;
            self.source.read(first.address, stored).map_err(|error| self.locate(error, next))?;
            next = batch.end;
            for index in batch {
                let entry = &self.entries[index];
                let stored = &stored[(entry.address - first.address) as usize..][..entry.size as usize];
                let selected = self.runs.place(self.scaled_offset(index), &mut windows);
                let selected_bytes = selected * self.chunks.layout.element_size;
                let span = self.runs.packed_span(&windows);
                // A chunk that is wholly selected and lies in one stretch of the output needs no copy.
                // But the lock is then held while it is decoded, so no other task may share the piece.
                if task.is_alone && selected_bytes == self.chunks.size && span.len() as u64 == selected_bytes
                {
                    let within_piece = span.start - piece_start..span.end - piece_start;
                    self.decode(index, stored, &mut lock(piece)[within_piece], &mut scratch.stages)?;
                } else {
                    let decoded = buffer::reuse(&mut scratch.decoded, self.chunks.size)?;
                    self.decode(index, stored, decoded, &mut scratch.stages)?;
                    self.runs.gather(&windows, decoded, &mut lock(piece), piece_start);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn decode(&self, index: usize, stored: &[u8], output: &mut [u8], stages: &mut Stages) -> Result<()> {
        let registry = &self.source.shared.filters;
        registry
            .decode(
                &self.chunks.filters,
                self.entries[index].skipped_filters,
                stored,
                output,
                stages,
                &self.block_pool,
            )
            .and_then(|length| self.chunks.check_length(self.scaled_offset(index), length as u64))
            .map_err(|error| self.locate(error, index))
    }

    /// The leading chunks of `candidates` that lie close enough for one read, and its size.
    fn neighbours(&self, candidates: Range<usize>) -> (Range<usize>, u64) {
        let first = self.entries[candidates.start];
        let mut end = first.address + first.size;
        let mut batch = candidates.start..candidates.start + 1;
        for entry in &self.entries[batch.end..candidates.end] {
            let is_close = (end..=end + MAX_GAP).contains(&entry.address);
            if !is_close || entry.address + entry.size - first.address > MAX_SPAN {
                break;
            }
            end = entry.address + entry.size;
            batch.end += 1;
        }
        (batch, end - first.address)
    }
}
