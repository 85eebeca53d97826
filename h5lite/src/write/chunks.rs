//! Writes to a chunked dataset: keeps unfinished chunks in memory, and encodes on all cores.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::chunk_tree::ChunkTree;
use super::pointers::{Mover, Relocate};
use super::shuffle_trial::ShuffleTrial;
use super::space::Space;
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::filter::pipeline::{self, Stages};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::layout::{Chunking, IndexKind};
use crate::format::message::pipeline::FilterSpec;
use crate::limits::{Limit, check_size};
use crate::read::axis::Axis;
use crate::read::chunk_index::Chunks;
use crate::read::runs::Runs;
use crate::read::selected_chunks::SelectedChunks;
use crate::{buffer, parallel};

/// How many bytes make it worth waking another thread, and how many each gets between two writes.
const TASK_SIZE: u64 = 256 << 10;
const BATCH_SIZE: u64 = 4 << 20;

thread_local!(static STAGES: Cell<Stages> = Cell::default());

/// Sets the bytes of a new chunk to the fill value.
pub(super) type Fill<'a> = &'a dyn Fn(&mut Space, &mut [u8]) -> Result<()>;

const ZEROS: Fill = &|_, _| Ok(());

pub(crate) struct ChunkWriter {
    chunks: Chunks,
    /// The same with the shape that the dataset had at first. Another program's chunks may end there.
    first_chunks: Chunks,
    /// The axes at whose end such short chunks may still be.
    unchecked_axes: Vec<usize>,
    /// Whether the first chunks to be stored decide if shuffle stays among the filters.
    pub(super) samples_shuffle: bool,
    tree: ChunkTree,
    /// Decoded chunks that have changed, by scaled offset.
    open: BTreeMap<Vec<u64>, OpenChunk>,
    /// How many of them have been written all over.
    finished: u64,
    /// Whether the dataset had no version-1 B-tree before.
    pub(super) has_new_tree: bool,
}

struct OpenChunk {
    bytes: Vec<u8>,
    /// How many more elements are likely to be written to it.
    missing: u64,
}

/// A chunk to encode: its scaled offset, and its bytes unless they are still in the caller's buffer.
type Job = (Vec<u64>, Option<Vec<u8>>);

impl ChunkWriter {
    /// Any other kind of index is replaced by a version-1 B-tree, which can be copied in part.
    pub(super) fn new(chunks: Chunks, space: &mut Space) -> Result<Self> {
        ensure!(chunks.size <= u32::MAX.into(), Unsupported, "chunks of 4 GiB or more cannot be written");
        let is_tree = matches!(chunks.layout.index, IndexKind::BTree1);
        let tree = ChunkTree::new(chunks.layout.address.filter(|_| is_tree), &chunks.layout.shape, space)?;
        let has_new_tree = !is_tree || chunks.layout.address.is_none();
        let rank = if chunks.layout.address.is_some() { chunks.layout.shape.len() } else { 0 };
        let mut writer = Self {
            first_chunks: chunks.clone(),
            unchecked_axes: (0..rank).collect(),
            samples_shuffle: false,
            chunks,
            tree,
            open: BTreeMap::new(),
            finished: 0,
            has_new_tree,
        };
        if !is_tree {
            let entries = writer.list(&space.committed)?;
            writer.chunks.layout =
                Chunking { index: IndexKind::BTree1, has_unfiltered_edges: false, ..writer.chunks.layout };
            let (edges, rest): (BTreeMap<_, _>, _) = entries
                .into_iter()
                .partition(|(_, entry)| entry.skipped_filters == ChunkEntry::UNFILTERED_EDGE);
            writer.rebuild(space, rest)?;
            // The new index cannot say that edges bypass the filters, and a mask is not safe for that.
            for (scaled_offset, entry) in edges {
                let bytes = writer.decode(space, &scaled_offset, &entry, ZEROS)?;
                writer.store(space, vec![(scaled_offset, Some(bytes))], None)?;
            }
        }
        Ok(writer)
    }

    /// The memory that the open chunks take.
    pub(super) fn buffered(&self) -> u64 {
        self.open.len() as u64 * self.chunks.size
    }

    fn list(&self, source: &crate::read::source::Source) -> Result<BTreeMap<Vec<u64>, ChunkEntry>> {
        let mut entries = BTreeMap::new();
        self.chunks.for_each(source, |found| {
            found.map(|(scaled_offset, entry)| entries.insert(scaled_offset.to_vec(), entry)).map(drop)
        })?;
        Ok(entries)
    }

    /// The chunks in the file that reach into the shape.
    fn stored(&mut self, space: &mut Space) -> Result<BTreeMap<Vec<u64>, ChunkEntry>> {
        self.chunks.layout.address = self.tree.write(space)?;
        self.list(&*space.current()?)
    }

    fn rebuild(&mut self, space: &mut Space, entries: BTreeMap<Vec<u64>, ChunkEntry>) -> Result<()> {
        self.tree = ChunkTree::new(None, &self.chunks.layout.shape, space)?;
        entries.into_iter().try_for_each(|(scaled_offset, entry)| self.insert(space, &scaled_offset, entry))
    }

    fn insert(&mut self, space: &mut Space, scaled_offset: &[u64], entry: ChunkEntry) -> Result<()> {
        let skipped_filters =
            entry.skipped_filters & u32::MAX.unbounded_shr(32 - self.chunks.filters.len() as u32);
        self.tree.insert(space, scaled_offset, ChunkEntry { skipped_filters, ..entry })
    }

    /// Stores a chunk of another dataset that has the same shapes and filters.
    pub(super) fn store_copied(
        &mut self,
        space: &mut Space,
        scaled_offset: &[u64],
        bytes: &[u8],
        skipped_filters: u32,
    ) -> Result<()> {
        self.samples_shuffle = false;
        if self.unchecked_axes.is_empty() {
            self.unchecked_axes.extend(0..scaled_offset.len());
        }
        self.store_encoded(space, scaled_offset, bytes, skipped_filters)
    }

    /// Stores a chunk that has passed through this dataset's filters already.
    fn store_encoded(
        &mut self,
        space: &mut Space,
        scaled_offset: &[u64],
        bytes: &[u8],
        skipped_filters: u32,
    ) -> Result<()> {
        let entry = ChunkEntry { address: space.append(bytes)?, size: bytes.len() as u64, skipped_filters };
        self.insert(space, scaled_offset, entry)
    }

    /// A whole chunk. What a short one lacks is filled in.
    fn decode(
        &self,
        space: &mut Space,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
        fill: Fill,
    ) -> Result<Vec<u8>> {
        let stored = self.decode_as_stored(space, scaled_offset, entry)?;
        self.complete(space, stored, fill)
    }

    fn decode_as_stored(
        &self,
        space: &mut Space,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
    ) -> Result<Vec<u8>> {
        let source = space.source_for(entry.address)?;
        let bytes = self.first_chunks.with_decoded(&source, scaled_offset, entry, |bytes| Ok(bytes.to_vec()));
        bytes.map_err(|error| self.chunks.locate(error, &source, scaled_offset, entry))
    }

    fn complete(&self, space: &mut Space, start: Vec<u8>, fill: Fill) -> Result<Vec<u8>> {
        if start.len() as u64 == self.chunks.size {
            return Ok(start);
        }
        let mut whole = buffer::zeroed(self.chunks.size)?;
        fill(space, &mut whole)?;
        let whole_elements = start.len() - start.len() % self.chunks.layout.element_size as usize;
        whole[..whole_elements].copy_from_slice(&start[..whole_elements]);
        Ok(whole)
    }

    /// Stores whole the short chunks that growing to `new_shape` would leave too short. Appending does
    /// not need this, as it writes to all of them.
    pub(super) fn complete_edges(&mut self, space: &mut Space, new_shape: &[u64], fill: Fill) -> Result<()> {
        let shape = self.chunks.dataspace.shape.clone();
        let growing: Vec<_> =
            self.unchecked_axes.extract_if(.., |axis| new_shape[*axis] > shape[*axis]).collect();
        for axis in growing {
            if shape[axis].is_multiple_of(self.chunks.layout.shape[axis]) {
                continue;
            }
            let mut edge = Axis::whole(&shape);
            edge[axis] = Axis::range(shape[axis] - 1..shape[axis]);
            self.chunks.layout.address = self.tree.write(space)?;
            let mut entries = Vec::new();
            self.chunks.select(&*space.current()?, &edge, |found| {
                let (scaled_offset, entry) = found?;
                entries.push((scaled_offset.to_vec(), entry));
                Ok(())
            })?;
            for (scaled_offset, entry) in entries {
                let stored = self.decode_as_stored(space, &scaled_offset, &entry)?;
                if (stored.len() as u64) < self.chunks.size {
                    let whole = self.complete(space, stored, fill)?;
                    self.store(space, vec![(scaled_offset, Some(whole))], None)?;
                }
            }
        }
        Ok(())
    }

    /// How many elements of a chunk lie within `lengths`.
    fn count_within(&self, scaled_offset: &[u64], lengths: impl Iterator<Item = u64>) -> u64 {
        let axes = scaled_offset.iter().zip(&self.chunks.layout.shape).zip(lengths);
        axes.map(|((index, chunk), length)| length.saturating_sub(index * chunk).min(*chunk)).product()
    }

    /// Writes the selected elements from `packed`, with no more than `budget` bytes of open chunks.
    pub(super) fn write(
        &mut self,
        space: &mut Space,
        axes: &[Axis],
        packed: &[u8],
        fill: Fill,
        budget: u64,
    ) -> Result<()> {
        let (chunk_shape, element_size) = (self.chunks.layout.shape.clone(), self.chunks.layout.element_size);
        let runs = Runs::new(axes, &chunk_shape, element_size as usize);
        let batch = (parallel::threads() as u64 * BATCH_SIZE.div_ceil(self.chunks.size).min(1024))
            .min(budget / self.chunks.size)
            .max(1);
        let (mut windows, mut whole) = (runs.whole(), Vec::new());
        for scaled_offset in (SelectedChunks { axes, chunk_shape: &chunk_shape }).scaled_offsets() {
            let selected = runs.place(&scaled_offset, &mut windows);
            if selected * element_size == self.chunks.size && packed.len() as u64 >= batch * self.chunks.size
            {
                self.finished -=
                    u64::from(self.open.remove(&scaled_offset).is_some_and(|chunk| chunk.missing == 0));
                whole.push((scaled_offset, None));
            } else {
                let mut chunk = self.take_open(space, &scaled_offset, selected, fill)?;
                runs.scatter(&windows, packed, &mut chunk.bytes);
                chunk.missing = chunk.missing.saturating_sub(selected);
                self.finished += u64::from(chunk.missing == 0);
                self.open.insert(scaled_offset, chunk);
            }
            let is_over_budget = self.open.len() > 1 && self.buffered() > budget;
            if is_over_budget || self.finished + whole.len() as u64 >= batch {
                whole.extend(self.close(is_over_budget && self.finished == 0));
                self.store(space, std::mem::take(&mut whole), Some((&runs, packed)))?;
            }
        }
        if !whole.is_empty() {
            whole.extend(self.close(false));
        }
        self.store(space, whole, Some((&runs, packed)))
    }

    /// The chunk at `scaled offset`, of which `selected` elements are about to be written.
    fn take_open(
        &mut self,
        space: &mut Space,
        scaled_offset: &[u64],
        selected: u64,
        fill: Fill,
    ) -> Result<OpenChunk> {
        if let Some(chunk) = self.open.remove(scaled_offset) {
            self.finished -= u64::from(chunk.missing == 0);
            return Ok(chunk);
        }
        let Dataspace { shape, max_shape, .. } = &self.chunks.dataspace;
        let in_use = self.count_within(scaled_offset, shape.iter().copied());
        let possible = self.count_within(scaled_offset, max_shape.iter().map(|max| max.unwrap_or(u64::MAX)));
        if selected < in_use
            && let Some(entry) = self.tree.get(space, scaled_offset)?
        {
            return Ok(OpenChunk {
                bytes: self.decode(space, scaled_offset, &entry, fill)?,
                missing: possible - in_use + selected,
            });
        }
        check_size("a chunk", self.chunks.size, Limit::ChunkBytes, space.committed.limits().chunk_bytes)?;
        let mut bytes = buffer::zeroed(self.chunks.size)?;
        if selected * self.chunks.layout.element_size < self.chunks.size {
            fill(space, &mut bytes)?;
        }
        Ok(OpenChunk { bytes, missing: possible })
    }

    /// Takes out the open chunks that are finished, or all.
    fn close(&mut self, all: bool) -> Vec<Job> {
        self.finished = 0;
        let closed = self.open.extract_if(.., |_, chunk| all || chunk.missing == 0);
        closed.map(|(scaled_offset, chunk)| (scaled_offset, Some(chunk.bytes))).collect()
    }

    /// Stores the open chunks that are finished, or all.
    pub(super) fn flush(&mut self, space: &mut Space, all: bool) -> Result<()> {
        let jobs = self.close(all);
        self.store(space, jobs, None)
    }

    fn store(
        &mut self,
        space: &mut Space,
        mut jobs: Vec<Job>,
        selection: Option<(&Runs, &[u8])>,
    ) -> Result<()> {
        jobs.sort_by(|a, b| a.0.cmp(&b.0));
        if self.samples_shuffle && !jobs.is_empty() {
            self.decide_on_shuffle(&jobs, selection)?;
        }
        let (filters, size) = (&self.chunks.filters, self.chunks.size);
        let encode = |task: &[Job]| {
            let (mut stages, mut gathered) = (STAGES.take(), Vec::new());
            let encode_one = |(scaled_offset, bytes): &Job| match (bytes, selection) {
                (None, Some((runs, packed))) => pipeline::encode(
                    filters,
                    cut_out(runs, packed, scaled_offset, size, &mut gathered),
                    &mut stages,
                ),
                (bytes, _) => pipeline::encode(filters, bytes.as_deref().unwrap_or_default(), &mut stages),
            };
            let encoded: Result<Vec<_>> = task.iter().map(encode_one).collect();
            STAGES.set(if size <= BATCH_SIZE { stages } else { Stages::default() });
            encoded
        };
        let encoded = parallel::map(jobs.chunks(TASK_SIZE.div_ceil(size) as usize).collect(), encode);
        let encoded = encoded.into_iter().collect::<Result<Vec<_>>>()?;
        let mut pairs = jobs.iter().zip(encoded.into_iter().flatten());
        pairs.try_for_each(|((scaled_offset, _), (bytes, skipped))| {
            self.store_encoded(space, scaled_offset, &bytes, skipped)
        })
    }

    /// Takes shuffle out of the filters if some of the first chunks are smaller without it.
    fn decide_on_shuffle(&mut self, jobs: &[Job], selection: Option<(&Runs, &[u8])>) -> Result<()> {
        let mut trial = ShuffleTrial::new(&self.chunks.filters, self.chunks.layout.element_size as usize);
        let mut gathered = Vec::new();
        for (scaled_offset, bytes) in jobs.iter().step_by(jobs.len().div_ceil(ShuffleTrial::SAMPLES)) {
            trial.add(match (bytes, selection) {
                (None, Some((runs, packed))) => {
                    cut_out(runs, packed, scaled_offset, self.chunks.size, &mut gathered)
                }
                (bytes, _) => bytes.as_deref().unwrap_or_default(),
            })?;
        }
        self.chunks.filters = trial.better_filters();
        self.first_chunks.filters.clone_from(&self.chunks.filters);
        self.samples_shuffle = false;
        Ok(())
    }

    pub(super) fn filters(&self) -> &[FilterSpec] {
        &self.chunks.filters
    }

    /// What falls outside the new shape is forgotten, so that growing again shows the fill value.
    pub(super) fn resize(&mut self, space: &mut Space, new: &Dataspace, fill: Fill) -> Result<()> {
        let old = std::mem::replace(&mut self.chunks.dataspace, new.clone()).shape;
        if old.iter().zip(&new.shape).all(|(old, new)| old <= new) {
            return Ok(());
        }
        self.flush(space, true)?;
        let entries = self.stored(space)?;
        self.rebuild(space, entries.clone())?;
        for (scaled_offset, entry) in entries {
            let kept =
                self.count_within(&scaled_offset, old.iter().zip(&new.shape).map(|(old, new)| *old.min(new)));
            if kept < self.count_within(&scaled_offset, old.iter().copied()) {
                let mut bytes = self.decode(space, &scaled_offset, &entry, fill)?;
                fill_unused(&self.chunks, space, &scaled_offset, &mut bytes, fill)?;
                self.store(space, vec![(scaled_offset, Some(bytes))], None)?;
            }
        }
        Ok(())
    }

    /// Rewrites the chunks that have references to objects that move. `new_fill` is there if the
    /// fill value is one, as it also waits beyond the shape for the dataset to grow.
    pub(super) fn relocate(
        &mut self,
        space: &mut Space,
        datatype: &Datatype,
        relocate: Relocate,
        new_fill: Option<Fill>,
    ) -> Result<()> {
        let (mut stored, source) = (self.stored(space)?, space.current()?);
        stored.retain(|scaled_offset, _| !self.open.contains_key(scaled_offset));
        let mut update = |chunks: &Chunks, space: &mut Space, scaled_offset: &[u64], bytes: &mut Vec<u8>| {
            let (mut mover, mut has_changed) = (Mover::in_place(&source, space, relocate), false);
            chunks.for_each_part_in_use(scaled_offset, |part| {
                mover.update(datatype, &mut bytes[part]).map(|c| has_changed |= c)
            })?;
            new_fill.map(|fill| fill_unused(chunks, space, scaled_offset, bytes, fill)).transpose()?;
            Ok::<_, crate::Error>(has_changed || new_fill.is_some())
        };
        for (scaled_offset, chunk) in &mut self.open {
            update(&self.chunks, space, scaled_offset, &mut chunk.bytes)?;
        }
        for (scaled_offset, entry) in stored {
            let mut bytes = self.decode(space, &scaled_offset, &entry, ZEROS)?;
            if update(&self.chunks, space, &scaled_offset, &mut bytes)? {
                self.store(space, vec![(scaled_offset, Some(bytes))], None)?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self, space: &mut Space) -> Result<Chunking> {
        self.flush(space, true)?;
        // libhdf5 follows the links between its nodes only to remove chunks from the middle of the
        // index, and a single column of chunks shrinks only from its end.
        let mut later_axes = self.chunks.dataspace.max_shape.iter().zip(&self.chunks.layout.shape).skip(1);
        if self.tree.has_broken_chain && !later_axes.all(|(max, chunk)| max.is_some_and(|max| max <= *chunk))
        {
            let entries = self.stored(space)?;
            self.rebuild(space, entries)?;
        }
        Ok(Chunking { address: self.tree.write(space)?, ..self.chunks.layout })
    }
}

/// Sets the part of a chunk that lies beyond the shape to the fill value.
fn fill_unused(
    chunks: &Chunks,
    space: &mut Space,
    scaled_offset: &[u64],
    bytes: &mut Vec<u8>,
    fill: Fill,
) -> Result<()> {
    let old = std::mem::replace(bytes, buffer::zeroed(chunks.size)?);
    fill(space, bytes)?;
    chunks.for_each_part_in_use(scaled_offset, |part| {
        bytes[part.clone()].copy_from_slice(&old[part]);
        Ok(())
    })
}

/// The bytes of a wholly selected chunk, copied to `gathered` unless they lie together in `packed`.
fn cut_out<'a>(
    runs: &Runs,
    packed: &'a [u8],
    scaled_offset: &[u64],
    size: u64,
    gathered: &'a mut Vec<u8>,
) -> &'a [u8] {
    let mut windows = runs.whole();
    runs.place(scaled_offset, &mut windows);
    let span = runs.packed_span(&windows);
    if span.len() as u64 == size {
        return &packed[span];
    }
    gathered.resize(size as usize, 0);
    runs.scatter(&windows, packed, gathered);
    gathered
}
