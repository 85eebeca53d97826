//! Writes to a chunked dataset.
//!
//! A chunk passes through its filters as a whole, and a stored chunk is never overwritten. So each
//! time that a chunk is stored, it costs a full encoding and new room in the file. To do that seldom,
//! a chunk that is written in part stays in memory, decoded. Such a chunk is *open*. It is *finished*
//! once it has received as many elements as it is expected to. Finished chunks are stored in batches
//! that keep all cores busy. Unfinished ones wait for the commit, or for memory to run short.
//!
//! This file decides which chunks are open. The other jobs of a [`ChunkWriter`] have a file each:
//!
//! | File | Job |
//! |---|---|
//! | `index` | Takes over the dataset's chunk index, and hands it back at the commit |
//! | `store` | Encodes chunks and appends them to the file |
//! | `points` | Writes single elements, chunk by chunk |
//! | `raw` | Stores chunks that the user has encoded |
//! | `resize` | Changes the shape, and completes the short chunks that other programs leave |
//! | `relocate` | Rewrites references to objects that move |
//! | `read` | Reads the elements, with their changes |
//! | `from_contiguous` | Makes chunks of a contiguous dataset |

mod from_contiguous;
mod index;
mod points;
mod raw;
mod read;
mod relocate;
mod resize;
mod store;

use std::collections::BTreeMap;

use self::store::Job;
use super::chunk_tree::ChunkTree;
use super::space::Space;
use crate::buffer;
use crate::error::{Result, ensure};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::layout::{Chunking, IndexKind};
use crate::format::message::pipeline::FilterSpec;
use crate::limits::{Limit, check_size};
use crate::read::axis::{Axis, PerAxis};
use crate::read::chunk_index::Chunks;
use crate::read::runs::Runs;
use crate::read::selected_chunks::SelectedChunks;

/// A batch has about this many decoded bytes for each thread, in no more than this many chunks.
const BATCH_BYTES_PER_THREAD: u64 = 4 << 20;
const MAX_BATCH_CHUNKS_PER_THREAD: u64 = 1024;

/// Sets the zeroed bytes of a new chunk to the fill value. It takes the allocator because a fill value
/// of variable length needs a heap object for each element.
pub(super) type FillChunk<'a> = &'a dyn Fn(&mut Space, &mut [u8]) -> Result<()>;

/// Which of the open chunks are to be stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flush {
    Finished,
    All,
}

/// The changes to the chunks of one dataset since the last commit.
pub(crate) struct ChunkWriter {
    /// The dataset as it is now. The address of its index is current only just after `write_index`.
    chunks: Chunks,
    /// The dataset with the shape that it had when this writer was made. A short chunk is valid only
    /// for the shape that it was written for, so stored chunks are decoded against this one.
    chunks_at_start: Chunks,
    /// The axes at whose end there may still be short chunks. See `resize`.
    unchecked_axes: Vec<usize>,
    /// Whether the first chunks to be stored decide if shuffle stays among the filters.
    pub(super) samples_shuffle: bool,
    /// The index of the stored chunks. Where a chunk is also open, the open one is the newer.
    tree: ChunkTree,
    /// The open chunks, by scaled offset.
    open: BTreeMap<Vec<u64>, OpenChunk>,
    /// How many of the open chunks are finished.
    finished: u64,
    /// How many threads encode chunks. Asking the pool takes a system call, which is too slow for each row.
    threads: u64,
    /// Whether the dataset had no version-1 B-tree before.
    pub(super) has_new_tree: bool,
}

struct OpenChunk {
    bytes: Vec<u8>,
    /// How many more elements are likely to be written to it. An element that is written twice counts
    /// twice, so this is an estimate. It decides only when the chunk is stored, never what it holds.
    missing: u64,
}

impl OpenChunk {
    fn is_finished(&self) -> bool {
        self.missing == 0
    }
}

impl ChunkWriter {
    /// Starts to change a dataset. If its index is no version-1 B-tree, this replaces it by one.
    pub(super) fn new(chunks: Chunks, space: &mut Space) -> Result<Self> {
        ensure!(chunks.size <= u32::MAX.into(), Unsupported, "chunks of 4 GiB or more cannot be written");
        let is_tree = matches!(chunks.layout.index, IndexKind::BTree1);
        let has_index = chunks.layout.address.is_some();
        let root = if is_tree { chunks.layout.address } else { None };
        let tree = ChunkTree::new(root, &chunks.layout.shape, space)?;
        // A dataset without an index has no chunks, and so no short ones.
        let unchecked_axes = if has_index { (0..chunks.layout.shape.len()).collect() } else { Vec::new() };
        let mut writer = Self {
            chunks_at_start: chunks.clone(),
            unchecked_axes,
            samples_shuffle: false,
            threads: space.committed.pool().threads() as u64,
            chunks,
            tree,
            open: BTreeMap::new(),
            finished: 0,
            has_new_tree: root.is_none(),
        };
        if !is_tree {
            writer.convert_index(space)?;
        }
        Ok(writer)
    }

    /// The memory that the open chunks take.
    pub(super) fn buffered(&self) -> u64 {
        self.open.len() as u64 * self.chunks.size
    }

    pub(super) fn chunks(&self) -> &Chunks {
        &self.chunks
    }

    pub(super) fn filters(&self) -> &[FilterSpec] {
        &self.chunks.filters
    }

    /// Writes the elements that the ascending `axes` select. `packed` holds them end to end.
    /// Chunks are stored early if more than `budget` bytes of them would be open.
    pub(super) fn write(
        &mut self,
        space: &mut Space,
        axes: &[Axis],
        packed: &[u8],
        fill: FillChunk,
        budget: u64,
    ) -> Result<()> {
        let chunk_shape = PerAxis::from_slice(&self.chunks.layout.shape);
        let element_size = self.chunks.layout.element_size;
        let runs = Runs::new(axes, &chunk_shape, element_size as usize);
        let batch_len = self.batch_len(budget);
        let mut windows = runs.whole();
        let mut batch = Vec::new();
        for scaled_offset in (SelectedChunks { axes, chunk_shape: &chunk_shape }).scaled_offsets() {
            let selected = runs.place(&scaled_offset, &mut windows);
            // It tells whether the chunk is finished afterwards.
            let write_to = |chunk: &mut OpenChunk| {
                runs.scatter(&windows, packed, &mut chunk.bytes);
                chunk.missing = chunk.missing.saturating_sub(selected);
                chunk.is_finished()
            };
            // A chunk that is wholly selected can be encoded straight from `packed`, but only during this
            // call. If the call is too small for a batch, it is better to open the chunk, so that it can
            // be encoded together with those of later calls.
            let is_wholly_selected = selected * element_size == self.chunks.size;
            if is_wholly_selected && packed.len() as u64 >= batch_len * self.chunks.size {
                // Whatever was written to the chunk before is replaced.
                self.remove_open(&scaled_offset);
                batch.push(Job::selected(scaled_offset.to_vec(), &runs, packed));
            } else if let Some(chunk) = self.open.get_mut(scaled_offset.as_slice()) {
                self.finished -= u64::from(chunk.is_finished());
                self.finished += u64::from(write_to(chunk));
            } else {
                let mut chunk = self.open_chunk(space, &scaled_offset, selected, fill)?;
                self.finished += u64::from(write_to(&mut chunk));
                self.open.insert(scaled_offset.to_vec(), chunk);
            }
            // One chunk may stay open whatever the budget, or every small write would store it again.
            let is_over_budget = self.open.len() > 1 && self.buffered() > budget;
            if is_over_budget || self.finished + batch.len() as u64 >= batch_len {
                // An unfinished chunk will probably have to be stored again, so it is the last resort.
                let which = if is_over_budget && self.finished == 0 { Flush::All } else { Flush::Finished };
                batch.extend(self.close(which));
                self.store(space, std::mem::take(&mut batch))?;
            }
        }
        // What borrows from `packed` cannot wait for a full batch. The finished chunks go along with it.
        if batch.is_empty() {
            return Ok(());
        }
        batch.extend(self.close(Flush::Finished));
        self.store(space, batch)
    }

    /// How many chunks are encoded together: enough for all threads, if they fit into `budget`.
    fn batch_len(&self, budget: u64) -> u64 {
        let per_thread = BATCH_BYTES_PER_THREAD.div_ceil(self.chunks.size).min(MAX_BATCH_CHUNKS_PER_THREAD);
        (self.threads * per_thread).min(budget / self.chunks.size).max(1)
    }

    fn remove_open(&mut self, scaled_offset: &[u64]) -> Option<OpenChunk> {
        let chunk = self.open.remove(scaled_offset)?;
        self.finished -= u64::from(chunk.is_finished());
        Some(chunk)
    }

    /// Brings a chunk into memory, of which `selected` elements are about to be written.
    fn open_chunk(
        &self,
        space: &mut Space,
        scaled_offset: &[u64],
        selected: u64,
        fill: FillChunk,
    ) -> Result<OpenChunk> {
        let Dataspace { shape, max_shape, .. } = &self.chunks.dataspace;
        let in_use = self.count_within(scaled_offset, shape.iter().copied());
        let possible = self.count_within(scaled_offset, max_shape.iter().map(|max| max.unwrap_or(u64::MAX)));
        // The stored chunk is needed only if some of its elements survive this write.
        if selected < in_use
            && let Some(entry) = self.tree.get(space, scaled_offset)?
        {
            // One change is often the first of many, so the chunk stays open as long as a new one would.
            let bytes = self.decode_whole(space, scaled_offset, &entry, fill)?;
            return Ok(OpenChunk { bytes, missing: possible });
        }
        check_size("a chunk", self.chunks.size, Limit::ChunkBytes, space.committed.limits().chunk_bytes)?;
        let mut bytes = buffer::zeroed(self.chunks.size)?;
        if selected * self.chunks.layout.element_size < self.chunks.size {
            fill(space, &mut bytes)?;
        }
        Ok(OpenChunk { bytes, missing: possible })
    }

    /// How many elements of a chunk lie within a shape of these `lengths`.
    fn count_within(&self, scaled_offset: &[u64], lengths: impl Iterator<Item = u64>) -> u64 {
        let axes = scaled_offset.iter().zip(&self.chunks.layout.shape).zip(lengths);
        axes.map(|((index, chunk), length)| length.saturating_sub(index * chunk).min(*chunk)).product()
    }

    /// Takes chunks out of the open ones. The caller must store them.
    fn close<'a>(&mut self, which: Flush) -> Vec<Job<'a>> {
        self.finished = 0;
        let closed = self.open.extract_if(.., |_, chunk| which == Flush::All || chunk.is_finished());
        closed.map(|(scaled_offset, chunk)| Job::owned(scaled_offset, chunk.bytes)).collect()
    }

    /// Stores open chunks, and frees their memory.
    pub(super) fn flush(&mut self, space: &mut Space, which: Flush) -> Result<()> {
        let jobs = self.close(which);
        self.store(space, jobs)
    }

    /// Stores all open chunks and the index, and returns what the data layout message is to say.
    pub(super) fn finish(mut self, space: &mut Space) -> Result<Chunking> {
        self.flush(space, Flush::All)?;
        self.drop_stale_siblings(space)?;
        self.write_index(space)?;
        Ok(self.chunks.layout)
    }
}
