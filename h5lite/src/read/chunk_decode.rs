//! Checks, reads and decodes single chunks, for the scheduler and for all that goes chunk by chunk.

use std::cell::Cell;
use std::ops::Range;

use super::axis::Axis;
use super::chunk_index::Chunks;
use super::guards::ExpansionGuard;
use super::runs::Runs;
use super::source::Source;
use crate::buffer;
use crate::error::{Error, ErrorKind, Result};
use crate::filter::pipeline::{self, Stages};
use crate::format::chunk_entry::ChunkEntry;
use crate::limits::{Limit, check_size};

/// Larger buffers are not kept from one read to the next.
const MAX_KEPT_SCRATCH: u64 = 8 << 20;

/// The buffers that a thread needs to decode chunks.
#[derive(Default)]
pub(super) struct Scratch {
    pub(super) stored: Vec<u8>,
    pub(super) decoded: Vec<u8>,
    pub(super) stages: Stages,
}

thread_local!(static SCRATCH: Cell<Scratch> = Cell::default());

/// Lends this thread's buffers to `work`. A nested call finds none, and makes its own.
pub(super) fn with_scratch<T>(chunks: &Chunks, work: impl FnOnce(&mut Scratch) -> T) -> T {
    let mut scratch = SCRATCH.take();
    let outcome = work(&mut scratch);
    if chunks.size.max(scratch.stored.len() as u64) <= MAX_KEPT_SCRATCH {
        SCRATCH.set(scratch);
    }
    outcome
}

impl Chunks {
    /// Refuses work on all chunks if that would go past a limit. Damage is left for the work to find.
    pub(crate) fn check_expansion(&self, source: &Source) -> Result<()> {
        let mut expansion_guard = ExpansionGuard::new(source);
        let outcome = self.for_each(source, |found| match found {
            Ok((scaled_offset, entry)) if self.check(source, scaled_offset, &entry).is_ok() => {
                expansion_guard.count_chunk(self, &entry)
            }
            _ => Ok(()),
        });
        match outcome {
            Err(error) if error.kind() == ErrorKind::Limit => Err(error),
            _ => Ok(()),
        }
    }

    #[inline]
    pub(super) fn is_filtered(&self, entry: &ChunkEntry) -> bool {
        pipeline::applied(&self.filters, entry.skipped_filters).next().is_some()
    }

    #[inline]
    pub(super) fn stored_size(&self, entry: &ChunkEntry) -> u64 {
        if self.is_filtered(entry) { entry.size } else { entry.size.min(self.size) }
    }

    /// Checks the decoded length of a chunk. Some programs end a chunk with its last element that lies
    /// within the dataset's shape, and libhdf5 reads that.
    #[inline]
    pub(super) fn check_length(&self, scaled_offset: &[u64], length: u64) -> Result<()> {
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
    pub(super) fn check(&self, source: &Source, scaled_offset: &[u64], entry: &ChunkEntry) -> Result<()> {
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
                let (registry, pool) = (&source.shared.filters, source.pool().if_idle());
                registry.decode(&self.filters, entry.skipped_filters, stored, decoded, stages, pool)
            })?;
            self.check_length(scaled_offset, length as u64)?;
            inspect(&decoded[..length])
        })
    }
}
