//! Encodes chunks on all cores, appends them to the file, and enters them in the index.

use std::cell::Cell;

use super::{BATCH_BYTES_PER_THREAD, ChunkWriter};
use crate::error::Result;
use crate::filter::pipeline::{self, Stages};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::pipeline::FilterSpec;
use crate::read::runs::Runs;
use crate::write::chunk_tree::Origin;
use crate::write::shuffle_trial::ShuffleTrial;
use crate::write::space::Space;

/// How many decoded bytes make it worth waking another thread.
const TASK_SIZE: u64 = 256 << 10;

// Each thread keeps the buffers of its filters from one task to the next.
thread_local!(static STAGES: Cell<Stages> = Cell::default());

/// A chunk to encode.
pub(super) struct Job<'a> {
    scaled_offset: Vec<u64>,
    contents: Contents<'a>,
}

enum Contents<'a> {
    Owned(Vec<u8>),
    /// The chunk is wholly selected, and its elements are still among those that the caller gave.
    Selected {
        runs: &'a Runs,
        packed: &'a [u8],
    },
}

impl<'a> Job<'a> {
    pub(super) fn owned(scaled_offset: Vec<u64>, bytes: Vec<u8>) -> Self {
        Self { scaled_offset, contents: Contents::Owned(bytes) }
    }

    pub(super) fn selected(scaled_offset: Vec<u64>, runs: &'a Runs, packed: &'a [u8]) -> Self {
        Self { scaled_offset, contents: Contents::Selected { runs, packed } }
    }

    /// The bytes of the chunk. They are gathered in `scratch` unless they already lie together.
    fn bytes<'b>(&'b self, chunk_size: u64, scratch: &'b mut Vec<u8>) -> &'b [u8] {
        let (runs, packed) = match &self.contents {
            Contents::Owned(bytes) => return bytes,
            Contents::Selected { runs, packed } => (*runs, *packed),
        };
        let mut windows = runs.whole();
        runs.place(&self.scaled_offset, &mut windows);
        let span = runs.packed_span(&windows);
        if span.len() as u64 == chunk_size {
            return &packed[span];
        }
        scratch.resize(chunk_size as usize, 0);
        runs.scatter(&windows, packed, scratch);
        scratch
    }
}

impl ChunkWriter {
    /// Encodes and stores a batch of chunks.
    pub(super) fn store(&mut self, space: &mut Space, mut jobs: Vec<Job>) -> Result<()> {
        // A reader fetches neighbours in one read if they lie in the file in the order of the index.
        jobs.sort_by(|a, b| a.scaled_offset.cmp(&b.scaled_offset));
        if self.samples_shuffle && !jobs.is_empty() {
            self.decide_on_shuffle(&jobs)?;
        }
        let filters = &self.chunks.filters;
        let chunk_size = self.chunks.size;
        let tasks = jobs.chunks(TASK_SIZE.div_ceil(chunk_size) as usize).collect();
        let encoded = space.committed.pool().map(tasks, |task| encode(task, filters, chunk_size));
        let encoded = encoded.into_iter().collect::<Result<Vec<_>>>()?;
        for (job, (bytes, skipped_filters)) in jobs.iter().zip(encoded.into_iter().flatten()) {
            self.store_encoded(space, &job.scaled_offset, &bytes, skipped_filters)?;
        }
        Ok(())
    }

    pub(super) fn store_one(
        &mut self,
        space: &mut Space,
        scaled_offset: Vec<u64>,
        bytes: Vec<u8>,
    ) -> Result<()> {
        self.store(space, vec![Job::owned(scaled_offset, bytes)])
    }

    /// Stores an encoded chunk of another dataset that has the same shapes and filters.
    pub(in crate::write) fn store_copied(
        &mut self,
        space: &mut Space,
        scaled_offset: &[u64],
        bytes: &[u8],
        skipped_filters: u32,
    ) -> Result<()> {
        // This chunk depends on the filters as they are, so they can no longer change.
        self.samples_shuffle = false;
        // It is not decoded here, so it may be a short one.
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
        self.insert_entry(space, scaled_offset, entry, Origin::JustStored)
    }

    /// Takes shuffle out of the filters if a sample of the first batch is smaller without it. All chunks
    /// of a dataset share its filters, so this is possible only before any is stored.
    fn decide_on_shuffle(&mut self, jobs: &[Job]) -> Result<()> {
        let mut trial = ShuffleTrial::new(&self.chunks.filters, self.chunks.layout.element_size as usize);
        let mut scratch = Vec::new();
        for job in jobs.iter().step_by(jobs.len().div_ceil(ShuffleTrial::SAMPLES)) {
            trial.add(job.bytes(self.chunks.size, &mut scratch))?;
        }
        self.chunks.filters = trial.better_filters();
        self.chunks_at_start.filters.clone_from(&self.chunks.filters);
        self.samples_shuffle = false;
        Ok(())
    }
}

/// The work of one thread. Returns each chunk's encoded bytes, with the mask of the filters it skipped.
fn encode(jobs: &[Job], filters: &[FilterSpec], chunk_size: u64) -> Result<Vec<(Vec<u8>, u32)>> {
    let mut stages = STAGES.take();
    let mut scratch = Vec::new();
    let encoded = jobs
        .iter()
        .map(|job| pipeline::encode(filters, job.bytes(chunk_size, &mut scratch), &mut stages))
        .collect();
    // The thread outlives the writer, so it must not keep the buffers of a very large chunk.
    if chunk_size <= BATCH_BYTES_PER_THREAD {
        STAGES.set(stages);
    }
    encoded
}
