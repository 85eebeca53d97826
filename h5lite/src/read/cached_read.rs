//! Reads a small part of some chunks through the cache, and decides which reads go that way.
//!
//! | A read that | Goes |
//! |---|---|
//! | Takes more than half of its chunks' bytes | Past the cache, since at most half of its work is wasted |
//! | Touches one chunk, or a few megabytes of them | Through the cache |
//! | Touches more | Past it the first time, so that a single read costs no memory, and then through it |

use std::sync::{Arc, Mutex};

use smallvec::{SmallVec, smallvec};

use super::array::Array;
use super::axis::{self, Axis, PerAxis};
use super::chunk_cache::{CachedChunk, ChunkCache, DatasetKey, mix};
use super::chunk_index::Chunks;
use super::chunked::{self, TASK_SIZE};
use super::guards::ExpansionGuard;
use super::runs::{Runs, Window};
use super::selected_chunks::SelectedChunks;
use super::source::Source;
use crate::error::Result;
use crate::format::chunk_entry::ChunkEntry;
use crate::parallel::lock;

/// The chunks of a read are kept at once if they decode to no more than this.
pub(crate) const SMALL_READ_SIZE: u64 = 8 << 20;

/// Whether a read may use the cache of decoded chunks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Caching {
    Allowed,
    /// For a pass over all elements, which does not come back to a chunk.
    Bypassed,
}

/// Fills `output` with the elements that the ascending `axes` select.
pub(super) fn read(array: &Array, chunks: &Chunks, axes: &[Axis], output: &mut [u8]) -> Result<()> {
    let source = &*array.source;
    let cache = &*source.chunk_cache;
    // Without filters there is nothing to decode, and only the selected bytes are read.
    if chunks.filters.is_empty() || source.is_live || cache.capacity() == 0 {
        return source.retrying(|| chunked::read(array, chunks, axes, output));
    }
    let dataset = DatasetKey::new(source, chunks);
    let selected = SelectedChunks { axes, chunk_shape: &chunks.layout.shape };
    let count = selected.count();
    let size = count.saturating_mul(chunks.size);
    let takes_most = output.len() as u64 > size / 2;
    let is_large = count > 1 && size > SMALL_READ_SIZE;
    if takes_most && count > 1 {
        return chunked::read(array, chunks, axes, output);
    }
    let is_repeated = is_large && cache.has_seen(hash_of_read(dataset, axes));
    #[cfg(feature = "threads")]
    let is_in_loop = super::read_ahead::follow(dataset, axes, size);
    #[cfg(not(feature = "threads"))]
    let is_in_loop = false;
    if is_large && !is_repeated && !is_in_loop {
        return chunked::read(array, chunks, axes, output);
    }
    let read = Read {
        array,
        dataset,
        cache,
        axes,
        runs: Runs::new(axes, &chunks.layout.shape, array.datatype.size),
    };
    match read.cached_chunks(selected) {
        Some(cached) => {
            read.copy(&cached, output)?;
            // Such a chunk was decoded ahead for this very read.
            if output.len() as u64 == size
                && let [Part::Cached(chunk)] = cached.as_slice()
            {
                cache.remove(chunk);
            }
        }
        None if takes_most => return chunked::read(array, chunks, axes, output),
        None => {
            let mut parts = read.find_chunks(output)?;
            read.admit(&mut parts, is_repeated);
            read.copy(&parts, output)?;
        }
    }
    cache.count_delivered(output.len() as u64);
    Ok(())
}

/// Like `Chunks::with_decoded`, through the cache, for a chunk that no index in the file lists yet.
pub(crate) fn with_unlisted_chunk(
    source: &Source,
    chunks: &Chunks,
    scaled_offset: &[u64],
    entry: &ChunkEntry,
    inspect: impl FnOnce(&[u8]) -> Result<()>,
) -> Result<()> {
    let cache = &*source.chunk_cache;
    if source.is_live || cache.capacity() == 0 {
        return chunks.with_decoded(source, scaled_offset, entry, inspect);
    }
    // The cache knows a dataset by the address of its index. That of the chunk itself stands in for it.
    let mut alone = chunks.clone();
    alone.layout.address = Some(entry.address);
    let dataset = DatasetKey::new(source, &alone);
    chunks.check(source, scaled_offset, entry)?;
    let cached = cache.get(dataset, scaled_offset);
    match cached.or_else(|| cache.insert(dataset, CachedChunk::new(dataset, scaled_offset, *entry))) {
        Some(chunk) => inspect(chunk.decoded(source)?),
        None => chunks.with_decoded(source, scaled_offset, entry, inspect),
    }
}

/// Reads that start in the same chunk and end in the same chunk have the same hash.
fn hash_of_read(dataset: DatasetKey, axes: &[Axis]) -> u64 {
    let mut hash = dataset.hash;
    for (axis, length) in axes.iter().zip(&dataset.chunks.layout.shape) {
        hash = mix(mix(hash, axis.at(0) / length), axis.at(axis.len() - 1) / length);
    }
    hash
}

/// One of the chunks of a read.
enum Part {
    Cached(Arc<CachedChunk>),
    Uncached { scaled_offset: Vec<u64>, entry: ChunkEntry },
}

impl Part {
    fn is_decoded(&self) -> bool {
        matches!(self, Self::Cached(chunk) if chunk.is_decoded())
    }
}

struct Read<'a> {
    array: &'a Array,
    dataset: DatasetKey<'a>,
    cache: &'a ChunkCache,
    axes: &'a [Axis],
    runs: Runs,
}

impl Read<'_> {
    /// The selected chunks, if the cache has them all.
    fn cached_chunks(&self, selected: SelectedChunks) -> Option<SmallVec<[Part; 4]>> {
        let mut parts = SmallVec::new();
        let mut scaled_offset: PerAxis<u64> = smallvec![0; self.axes.len()];
        while selected.advance(&mut scaled_offset) {
            parts.push(Part::Cached(self.cache.get(self.dataset, &scaled_offset)?));
            *scaled_offset.last_mut()? += 1;
        }
        Some(parts)
    }

    /// Searches the index for the selected chunks. If any does not exist, `output` gets the fill value.
    fn find_chunks(&self, output: &mut [u8]) -> Result<Vec<Part>> {
        let DatasetKey { source, chunks, .. } = self.dataset;
        let mut parts = Vec::new();
        let mut windows = self.runs.whole();
        let mut written = 0;
        let mut expansion_guard = ExpansionGuard::new(source);
        chunks.select(source, self.axes, |found| {
            let (scaled_offset, entry) = found?;
            chunks
                .check(source, scaled_offset, &entry)
                .map_err(|error| chunks.locate(error, source, scaled_offset, &entry))?;
            expansion_guard.count_chunk(chunks, &entry)?;
            written += self.runs.place(scaled_offset, &mut windows);
            parts.push(match self.cache.get(self.dataset, scaled_offset) {
                Some(chunk) => Part::Cached(chunk),
                None => Part::Uncached { scaled_offset: scaled_offset.to_vec(), entry },
            });
            Ok(())
        })?;
        if written < axis::count(self.axes) {
            self.array.fill(output)?;
        }
        Ok(parts)
    }

    /// Makes room in the cache for as many of the chunks as fit. Those that it has already are in use by
    /// now, so a read never pushes out its own chunks.
    fn admit(&self, parts: &mut [Part], is_repeated: bool) {
        let mut has_room = true;
        let mut decoded_again = 0u64;
        for part in parts {
            let Part::Uncached { scaled_offset, entry } = part else { continue };
            // A large read has more chunks than the cache remembers, so there the read itself must tell.
            if self.cache.has_seen(self.dataset.chunk_hash(scaled_offset)) || (is_repeated && !has_room) {
                decoded_again = decoded_again.saturating_add(self.dataset.chunks.size);
            }
            if has_room {
                match self.cache.insert(self.dataset, CachedChunk::new(self.dataset, scaled_offset, *entry)) {
                    Some(chunk) => *part = Part::Cached(chunk),
                    None => has_room = false,
                }
            }
        }
        if decoded_again > 0 && self.cache.starts_to_thrash(decoded_again) {
            let message = format_args!(
                "reading is slow, because the same chunks are decoded again and again: they do not fit the \
                 chunk cache of {} bytes; make it larger, or read larger slices in the order of the chunks",
                self.cache.capacity()
            );
            self.dataset.source.warn("slow-reads", &self.array.path, message);
        }
    }

    /// Copies the selected elements of all parts, and decodes on all threads what is not decoded yet.
    fn copy(&self, parts: &[Part], output: &mut [u8]) -> Result<()> {
        let output = Mutex::new(output);
        let mut windows = self.runs.whole();
        let mut undecoded = Vec::new();
        for part in parts {
            if part.is_decoded() {
                self.copy_part(part, &mut windows, &output)?;
            } else {
                undecoded.push(part);
            }
        }
        if undecoded.is_empty() {
            return Ok(());
        }
        let tasks = undecoded.chunks(TASK_SIZE.div_ceil(self.dataset.chunks.size) as usize).collect();
        let run = |task: &[&Part]| {
            let mut windows = self.runs.whole();
            task.iter().try_for_each(|part| self.copy_part(part, &mut windows, &output))
        };
        self.dataset.source.pool().map(tasks, run).into_iter().collect()
    }

    fn copy_part(&self, part: &Part, windows: &mut [Window], output: &Mutex<&mut [u8]>) -> Result<()> {
        let DatasetKey { source, chunks, .. } = self.dataset;
        let (scaled_offset, entry) = match part {
            Part::Cached(chunk) => (&chunk.scaled_offset, &chunk.entry),
            Part::Uncached { scaled_offset, entry } => (scaled_offset, entry),
        };
        self.runs.place(scaled_offset, windows);
        let gather = |decoded: &[u8]| {
            self.runs.gather(windows, decoded, &mut lock(output), 0);
            Ok(())
        };
        let outcome = match part {
            // A failure is not kept, because the storage may work the next time.
            Part::Cached(chunk) => {
                chunk.decoded(source).inspect_err(|_| self.cache.remove(chunk)).and_then(gather)
            }
            Part::Uncached { .. } => chunks.with_decoded(source, scaled_offset, entry, gather),
        };
        outcome.map_err(|error| chunks.locate(error, source, scaled_offset, entry))
    }
}
