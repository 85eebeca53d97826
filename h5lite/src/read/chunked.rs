//! The chunk scheduler: plans a read, and decodes on all cores, straight into the output.
//!
//! The output is cut wherever no chunk has elements on both sides. Each piece goes to one task, or,
//! where a row of chunks is large, to several that decode apart and take turns at copying.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Mutex;

use super::array::Array;
use super::axis::{self, Axis};
use super::chunk_index::Chunks;
use super::contiguous::{self, MAX_GAP, MAX_SPAN};
use super::guards::RepeatGuard;
use super::runs::Runs;
use super::source::Source;
use crate::buffer;
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::filter::pipeline::{self, Stages};
use crate::format::chunk_entry::ChunkEntry;
use crate::limits::{Limit, Limits, check_size};
use crate::parallel::{self, lock};

/// How many decoded bytes make it worth waking another thread.
const TASK_SIZE: u64 = 256 << 10;
/// Larger buffers are not kept from one read to the next.
const MAX_KEPT_SCRATCH: u64 = 8 << 20;

#[derive(Default)]
struct Scratch {
    stored: Vec<u8>,
    decoded: Vec<u8>,
    stages: Stages,
}

thread_local!(static SCRATCH: Cell<Scratch> = Cell::default());

fn with_scratch<T>(chunks: &Chunks, work: impl FnOnce(&mut Scratch) -> T) -> T {
    let mut scratch = SCRATCH.take();
    let outcome = work(&mut scratch);
    if chunks.size.max(scratch.stored.len() as u64) <= MAX_KEPT_SCRATCH {
        SCRATCH.set(scratch);
    }
    outcome
}

/// Adds up what the chunks of one read take in the file and once decoded.
struct ExpansionGuard<'a> {
    source: &'a Source,
    stored: RepeatGuard<'a>,
    decoded: u64,
}

impl<'a> ExpansionGuard<'a> {
    fn new(source: &'a Source) -> Self {
        Self { source, stored: RepeatGuard::new(source), decoded: 0 }
    }

    /// Takes a chunk that has passed its own check.
    #[inline]
    fn add(&mut self, chunks: &Chunks, entry: &ChunkEntry) -> Result<()> {
        if !chunks.is_filtered(entry) {
            return self.stored.count_bytes(chunks.stored_size(entry));
        }
        self.decoded = self.decoded.saturating_add(chunks.size);
        let Limits { chunk_bytes, expansion, .. } = *self.source.limits();
        ensure!(
            self.decoded <= chunk_bytes.max(self.source.size().saturating_mul(expansion.into())),
            Limit(Expansion),
            "its chunks would decode to more times the size of the file than the limit expansion = {expansion}"
        );
        self.stored.count_bytes(entry.size)
    }
}

impl Chunks {
    /// Refuses work on all chunks if that would go past a limit. Damage is left for the work to find.
    pub(crate) fn check_expansion(&self, source: &Source) -> Result<()> {
        let mut expansion_guard = ExpansionGuard::new(source);
        let outcome = self.for_each(source, |found| match found {
            Ok((scaled_offset, entry)) if self.check(source, scaled_offset, &entry).is_ok() => {
                expansion_guard.add(self, &entry)
            }
            _ => Ok(()),
        });
        outcome.or_else(|error| if error.kind() == ErrorKind::Limit { Err(error) } else { Ok(()) })
    }

    #[inline]
    fn is_filtered(&self, entry: &ChunkEntry) -> bool {
        pipeline::applied(&self.filters, entry.skipped_filters).next().is_some()
    }

    #[inline]
    fn stored_size(&self, entry: &ChunkEntry) -> u64 {
        if self.is_filtered(entry) { entry.size } else { entry.size.min(self.size) }
    }

    /// Checks the decoded length of a chunk. Some programs end a chunk with its last element that lies
    /// within the dataset's shape, and libhdf5 reads that.
    #[inline]
    fn check_length(&self, scaled_offset: &[u64], length: u64) -> Result<()> {
        if length >= self.size {
            return Ok(());
        }
        let mut last_element = 0;
        for (in_use, chunk) in self.lengths_in_use(scaled_offset).into_iter().zip(&self.layout.shape) {
            last_element = last_element * chunk + in_use.saturating_sub(1);
        }
        pipeline::expect_size(length, (last_element + 1) * self.layout.element_size)
    }

    /// How far a chunk lies within the dataset's shape along each axis.
    fn lengths_in_use(&self, scaled_offset: &[u64]) -> Vec<u64> {
        let axes = scaled_offset.iter().zip(&self.layout.shape).zip(&self.dataspace.shape);
        axes.map(|((index, chunk), length)| length.saturating_sub(index * chunk).min(*chunk)).collect()
    }

    /// Checks an entry's claims before any memory is set aside for them.
    fn check(&self, source: &Source, scaled_offset: &[u64], entry: &ChunkEntry) -> Result<()> {
        if !self.is_filtered(entry) {
            self.check_length(scaled_offset, entry.size)?;
            if entry.size >= self.size {
                return source.check_bounds(entry.address, self.size);
            }
        }
        source.check_bounds(entry.address, entry.size)?;
        check_size("it", self.size.max(entry.size), Limit::ChunkBytes, source.limits().chunk_bytes)
    }

    /// Says which chunk an error is about.
    #[cold]
    pub(crate) fn locate(
        &self,
        error: Error,
        source: &Source,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
    ) -> Error {
        let start: Vec<_> =
            scaled_offset.iter().zip(&self.layout.shape).map(|(index, length)| index * length).collect();
        error.context(format_args!("the chunk at {start:?}")).at(source.offset_of(entry.address))
    }

    /// Calls `inspect` with each stretch of bytes of a chunk that lies within the dataset's shape.
    /// The rest of a chunk may hold anything.
    pub(crate) fn for_each_part_in_use(
        &self,
        scaled_offset: &[u64],
        mut inspect: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let axes = Axis::whole(&self.lengths_in_use(scaled_offset));
        let runs = Runs::new(&axes, &self.layout.shape, self.layout.element_size as usize);
        runs.for_each(&runs.whole(), &mut |run| inspect(run.box_range()))
    }

    /// Reads one chunk into `scratch`, as it is stored.
    pub(crate) fn read_stored<'a>(
        &self,
        source: &Source,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
        scratch: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        self.check(source, scaled_offset, entry)?;
        let stored = buffer::reuse(scratch, self.stored_size(entry))?;
        source.read(entry.address, stored)?;
        Ok(stored)
    }

    /// Decodes one chunk, and lends it to `inspect`. It may end with its last element within the shape.
    pub(crate) fn with_decoded<T>(
        &self,
        source: &Source,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
        inspect: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        with_scratch(self, |Scratch { stored, decoded, stages }| {
            if !self.is_filtered(entry) {
                return inspect(self.read_stored(source, scaled_offset, entry, stored)?);
            }
            let length = source.retrying(|| {
                let stored = self.read_stored(source, scaled_offset, entry, stored)?;
                let decoded = buffer::reuse(decoded, self.size)?;
                source.shared.filters.decode(&self.filters, entry.skipped_filters, stored, decoded, stages)
            })?;
            self.check_length(scaled_offset, length as u64)?;
            inspect(&decoded[..length])
        })
    }
}

pub(super) fn count_written(array: &Array, chunks: &Chunks, axes: &[Axis]) -> Result<u64> {
    let runs = Runs::new(axes, &chunks.layout.shape, 1);
    let (mut windows, mut count, mut expansion_guard) =
        (runs.whole(), 0u64, ExpansionGuard::new(&array.source));
    chunks.for_each(&array.source, |found| {
        let (scaled_offset, entry) = found?;
        let selected = runs.place(scaled_offset, &mut windows);
        count = count.saturating_add(selected);
        if selected == 0 {
            return Ok(());
        }
        let checked = chunks.check(&array.source, scaled_offset, &entry);
        checked.map_err(|error| chunks.locate(error, &array.source, scaled_offset, &entry))?;
        expansion_guard.add(chunks, &entry)
    })?;
    Ok(count)
}

/// Consecutive chunks of the plan, for one thread.
struct Task {
    chunks: Range<usize>,
    piece: usize,
    /// Whether no other task writes to that piece.
    is_alone: bool,
}

struct Plan<'a> {
    source: &'a Source,
    chunks: &'a Chunks,
    runs: Runs<'a>,
    entries: Vec<ChunkEntry>,
    /// The scaled offset of each entry, end to end.
    scaled_offsets: Vec<u64>,
    tasks: Vec<Task>,
    /// Where each piece of the output starts.
    cuts: Vec<usize>,
    /// How many of the selected elements lie in chunks that exist.
    written: u64,
}

pub(super) fn read(array: &Array, chunks: &Chunks, axes: &[Axis], output: &mut [u8]) -> Result<()> {
    let mut plan = Plan::new(array, chunks, axes)?;
    if plan.written < axis::count(axes) {
        array.fill(output)?;
    }
    let (mut pieces, mut rest) = (Vec::new(), output);
    for &cut in plan.cuts.iter().rev() {
        let (before, piece) = rest.split_at_mut(cut);
        pieces.push(Mutex::new(piece));
        rest = before;
    }
    pieces.reverse();
    let tasks = std::mem::take(&mut plan.tasks);
    let run = |task: Task| with_scratch(chunks, |scratch| plan.run(&task, &pieces[task.piece], scratch));
    parallel::map(tasks, run).into_iter().collect()
}

impl<'a> Plan<'a> {
    fn new(array: &'a Array, chunks: &'a Chunks, axes: &'a [Axis]) -> Result<Self> {
        let (source, runs) = (&*array.source, Runs::new(axes, &chunks.layout.shape, array.datatype.size));
        let mut windows = runs.whole();
        let (entries, scaled_offsets, tasks, cuts) = Default::default();
        let mut plan = Self { source, chunks, runs, entries, scaled_offsets, tasks, cuts, written: 0 };
        let (mut reach, mut expansion_guard) = (0, ExpansionGuard::new(source));
        chunks.select(source, axes, |found| {
            let (scaled_offset, entry) = found?;
            chunks
                .check(source, scaled_offset, &entry)
                .map_err(|error| chunks.locate(error, source, scaled_offset, &entry))?;
            expansion_guard.add(chunks, &entry)?;
            plan.written += plan.runs.place(scaled_offset, &mut windows);
            let span = plan.runs.packed_span(&windows);
            plan.add(scaled_offset, entry, (span.start >= reach).then_some(span.start));
            reach = reach.max(span.end);
            Ok(())
        })?;
        Ok(plan)
    }

    /// Adds a chunk, before which the output may be cut at `cut`.
    #[inline]
    fn add(&mut self, scaled_offset: &[u64], entry: ChunkEntry, cut: Option<usize>) {
        let next = self.entries.len();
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

    fn run(&self, task: &Task, piece: &Mutex<&mut [u8]>, scratch: &mut Scratch) -> Result<()> {
        let (skipped, mut windows) = (self.cuts[task.piece], self.runs.whole());
        let mut next = task.chunks.start;
        while next < task.chunks.end {
            let first = self.entries[next];
            if first.size > MAX_GAP && !self.chunks.is_filtered(&first) {
                // Without filters, only the selected parts need to be read.
                self.runs.place(self.scaled_offset(next), &mut windows);
                let read_at = |start, bytes: &mut [u8]| self.source.read(first.address + start, bytes);
                contiguous::read(
                    &read_at,
                    &self.runs,
                    &windows,
                    &mut lock(piece),
                    skipped,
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
                let selected = self.runs.place(self.scaled_offset(index), &mut windows)
                    * self.chunks.layout.element_size;
                let mut decode = |output: &mut [u8]| {
                    let (registry, filters) = (&self.source.shared.filters, &self.chunks.filters);
                    let outcome =
                        registry.decode(filters, entry.skipped_filters, stored, output, &mut scratch.stages);
                    let checked = outcome.and_then(|length| {
                        self.chunks.check_length(self.scaled_offset(index), length as u64)
                    });
                    checked.map_err(|error| self.locate(error, index))
                };
                let span = self.runs.packed_span(&windows);
                if task.is_alone && selected == self.chunks.size && span.len() as u64 == selected {
                    decode(&mut lock(piece)[span.start - skipped..span.end - skipped])?;
                } else {
                    let decoded = buffer::reuse(&mut scratch.decoded, self.chunks.size)?;
                    decode(decoded)?;
                    self.runs.gather(&windows, decoded, &mut lock(piece), skipped);
                }
            }
        }
        Ok(())
    }

    /// The leading chunks of `candidates` that lie close enough for one read, and its size.
    fn neighbours(&self, candidates: Range<usize>) -> (Range<usize>, u64) {
        let first = self.entries[candidates.start];
        let mut end = first.address + first.size;
        let close = self.entries[candidates.start + 1..candidates.end].iter().take_while(|entry| {
            let is_close = (end..=end + MAX_GAP).contains(&entry.address);
            let fits = is_close && entry.address + entry.size - first.address <= MAX_SPAN;
            end = if fits { entry.address + entry.size } else { end };
            fits
        });
        (candidates.start..candidates.start + 1 + close.count(), end - first.address)
    }
}
