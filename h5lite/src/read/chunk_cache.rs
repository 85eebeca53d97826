//! Keeps decoded chunks, up to a number of bytes, for all handles and threads of one open file.
//!
//! A chunk is found by its dataset's layout and its scaled offset, so a hit costs no search of the index.
//! The chunks are spread over shards by a hash of those. Each shard has a lock, which is never held while
//! a chunk is decoded or copied, or while another lock is taken.
//!
//! Room is made by dropping chunks at random, but never one that a read is using. Dropping the oldest
//! would make every read miss in a loop over slightly more chunks than fit. This way, the share of hits
//! falls gradually, and a read that needs more than fits keeps as many of its chunks as do.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use super::chunk_decode::with_scratch;
use super::chunk_index::Chunks;
use super::source::Source;
use crate::buffer;
use crate::error::Result;
use crate::filter::pipeline::Registry;
use crate::format::chunk_entry::ChunkEntry;
use crate::parallel::{Pool, lock};

pub(super) const DEFAULT_CAPACITY: u64 = 64 << 20;
const SHARDS: usize = 16;
/// About what a chunk takes besides its elements and its filters' settings.
const OVERHEAD: u64 = 512;
/// How many hashes of recent reads and chunks are remembered.
const HISTORY_LEN: usize = 4096;
/// The cache thrashes once it could have been filled this many times with chunks that were decoded again,
const THRASHING_FILLS: u64 = 4;
/// if those are also this many times as large as all that was read through it.
const THRASHING_WASTE: u64 = 8;

/// Stirs `value` into `hash`.
#[inline]
pub(super) fn mix(hash: u64, value: u64) -> u64 {
    let product = u128::from(hash ^ value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// All that decides what the chunks of a dataset decode to.
#[derive(Clone, Copy)]
pub(super) struct DatasetKey<'a> {
    pub(super) source: &'a Source,
    pub(super) chunks: &'a Chunks,
    pub(super) hash: u64,
}

impl<'a> DatasetKey<'a> {
    pub(super) fn new(source: &'a Source, chunks: &'a Chunks) -> Self {
        Self { source, chunks, hash: mix(mix(0, source.serial), chunks.layout.address.unwrap_or(0)) }
    }

    pub(super) fn chunk_hash(&self, scaled_offset: &[u64]) -> u64 {
        scaled_offset.iter().fold(self.hash, |hash, &index| mix(hash, index))
    }
}

/// A chunk in the cache. It is decoded by the first thread that needs it, and others wait for that one.
pub(super) struct CachedChunk {
    hash: u64,
    source_serial: u64,
    /// In a damaged file, two datasets may share an index and decode it differently. So all is compared.
    chunks: Chunks,
    pub(super) scaled_offset: Vec<u64>,
    pub(super) entry: ChunkEntry,
    /// What it counts for against the capacity.
    cost: u64,
    /// The stored bytes, from when they were fetched ahead until they are decoded.
    fetched: Mutex<Option<Vec<u8>>>,
    /// Whether that happened, so that another thread may be decoding them.
    was_fetched: AtomicBool,
    /// Held by a thread outside the pool while it has the pool decode the chunk.
    sharing: Mutex<()>,
    decoded: OnceLock<Result<Vec<u8>>>,
}

impl CachedChunk {
    /// The entry must have passed `Chunks::check`.
    pub(super) fn new(dataset: DatasetKey, scaled_offset: &[u64], entry: ChunkEntry) -> Self {
        let filters = dataset.chunks.filters.iter();
        let settings: usize =
            filters.map(|spec| size_of_val(&*spec.parameters) + spec.stored_name.len()).sum();
        Self {
            hash: dataset.chunk_hash(scaled_offset),
            source_serial: dataset.source.serial,
            chunks: dataset.chunks.clone(),
            scaled_offset: scaled_offset.to_vec(),
            entry,
            cost: dataset.chunks.size.saturating_add(OVERHEAD + settings as u64),
            fetched: Mutex::new(None),
            was_fetched: AtomicBool::new(false),
            sharing: Mutex::new(()),
            decoded: OnceLock::new(),
        }
    }

    fn is(&self, dataset: DatasetKey, scaled_offset: &[u64]) -> bool {
        self.source_serial == dataset.source.serial
            && self.scaled_offset == scaled_offset
            && self.chunks == *dataset.chunks
    }

    pub(super) fn is_decoded(&self) -> bool {
        self.decoded.get().is_some()
    }

    /// The elements of the whole chunk.
    pub(super) fn decoded(&self, source: &Source) -> Result<&[u8]> {
        let registry = &source.shared.filters;
        let pool = source.pool().if_idle();
        if !self.is_decoded() && !self.was_fetched.load(Ordering::Relaxed) && pool.threads() > 1 {
            // All threads of the pool might be waiting for `decoded`, so it is not held while they are
            // needed. One of them that wants this chunk meanwhile decodes it once more.
            let _sharing = lock(&self.sharing);
            if !self.is_decoded() {
                let outcome =
                    self.read_stored(source).and_then(|stored| self.decode(registry, &stored, pool));
                self.decoded.get_or_init(|| outcome);
            }
        }
        let outcome = self.decoded.get_or_init(|| {
            let fetched = lock(&self.fetched).take();
            match fetched {
                Some(stored) => self.decode(registry, &stored, &Pool::of(1)),
                None => self.decode(registry, &self.read_stored(source)?, &Pool::of(1)),
            }
        });
        outcome.as_deref().map_err(Clone::clone)
    }

    fn read_stored(&self, source: &Source) -> Result<Vec<u8>> {
        let mut stored = Vec::new();
        self.chunks.read_stored(source, &self.scaled_offset, &self.entry, &mut stored)?;
        Ok(stored)
    }

    fn decode(&self, registry: &Registry, stored: &[u8], pool: &Pool) -> Result<Vec<u8>> {
        let chunks = &self.chunks;
        let mut decoded = buffer::zeroed(chunks.size)?;
        let length = with_scratch(chunks, |scratch| {
            let skipped = self.entry.skipped_filters;
            registry.decode(&chunks.filters, skipped, stored, &mut decoded, &mut scratch.stages, pool)
        })?;
        chunks.check_length(&self.scaled_offset, length as u64)?;
        Ok(decoded)
    }

    /// Reads the stored bytes, so that they can be decoded without the file.
    #[cfg(feature = "threads")]
    pub(super) fn fetch(&self, source: &Source) -> Result<()> {
        let stored = self.read_stored(source)?;
        *lock(&self.fetched) = Some(stored);
        self.was_fetched.store(true, Ordering::Relaxed);
        Ok(())
    }

    /// Decodes what was fetched, unless a read has come first.
    #[cfg(feature = "threads")]
    pub(super) fn decode_fetched(&self, registry: &Registry) {
        let fetched = lock(&self.fetched).take();
        if let Some(stored) = fetched {
            self.decoded.get_or_init(|| self.decode(registry, &stored, &Pool::of(1)));
        }
    }
}

/// A chunk is in use if anything but the cache holds it.
fn is_in_use(chunk: &Arc<CachedChunk>) -> bool {
    Arc::strong_count(chunk) > 1
}

/// It allocates nothing until it is used, because each commit makes a new one.
#[derive(Default)]
pub(super) struct ChunkCache {
    capacity: u64,
    shards: [Mutex<BTreeMap<u64, Arc<CachedChunk>>>; SHARDS],
    /// The cost of all chunks in the shards.
    used: AtomicU64,
    /// The last chunk that was larger than the whole capacity.
    oversized: Mutex<Option<Arc<CachedChunk>>>,
    /// Seeds the choice of the next chunk to drop.
    evictions: AtomicU64,
    history: OnceLock<Box<[AtomicU64]>>,
    bytes_delivered: AtomicU64,
    bytes_decoded_again: AtomicU64,
    has_thrashed: AtomicBool,
}

impl ChunkCache {
    pub(super) fn new(capacity: u64) -> Self {
        Self { capacity, ..Self::default() }
    }

    pub(super) fn capacity(&self) -> u64 {
        self.capacity
    }

    fn shard(&self, hash: u64) -> &Mutex<BTreeMap<u64, Arc<CachedChunk>>> {
        &self.shards[hash as usize % SHARDS]
    }

    pub(super) fn get(&self, dataset: DatasetKey, scaled_offset: &[u64]) -> Option<Arc<CachedChunk>> {
        let hash = dataset.chunk_hash(scaled_offset);
        let in_shard = lock(self.shard(hash)).get(&hash).cloned();
        in_shard.or_else(|| lock(&self.oversized).clone()).filter(|chunk| chunk.is(dataset, scaled_offset))
    }

    /// Takes a chunk in, or returns `None` if all the room is in use. If another thread has just added the
    /// same chunk, the result is that one.
    pub(super) fn insert(&self, dataset: DatasetKey, chunk: CachedChunk) -> Option<Arc<CachedChunk>> {
        if chunk.cost > self.capacity {
            let mut last = lock(&self.oversized);
            return match &*last {
                Some(held) if held.is(dataset, &chunk.scaled_offset) => Some(Arc::clone(held)),
                Some(held) if is_in_use(held) => None,
                _ => Some(Arc::clone(last.insert(Arc::new(chunk)))),
            };
        }
        self.reserve(chunk.cost)?;
        let mut shard = lock(self.shard(chunk.hash));
        if let Some(held) = shard.get(&chunk.hash) {
            self.used.fetch_sub(chunk.cost, Ordering::Relaxed);
            return held.is(dataset, &chunk.scaled_offset).then(|| Arc::clone(held));
        }
        Some(Arc::clone(shard.entry(chunk.hash).or_insert(Arc::new(chunk))))
    }

    fn reserve(&self, cost: u64) -> Option<()> {
        let add = |used: u64| used.checked_add(cost).filter(|&total| total <= self.capacity);
        while self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).is_err() {
            self.evict()?;
        }
        Some(())
    }

    /// Drops the first chunk after a random hash that is not in use, if there is one.
    fn evict(&self) -> Option<()> {
        let random = mix(mix(0, self.evictions.fetch_add(1, Ordering::Relaxed)), 0);
        let victim = (0..SHARDS as u64).find_map(|step| {
            let mut shard = lock(self.shard(random.wrapping_add(step)));
            let mut in_turn = shard.range(random..).chain(shard.range(..random));
            let (&hash, _) = in_turn.find(|(_, chunk)| !is_in_use(chunk))?;
            shard.remove(&hash)
        })?;
        self.used.fetch_sub(victim.cost, Ordering::Relaxed);
        Some(())
    }

    pub(super) fn remove(&self, chunk: &Arc<CachedChunk>) {
        if chunk.cost > self.capacity {
            lock(&self.oversized).take_if(|held| Arc::ptr_eq(held, chunk));
            return;
        }
        let mut shard = lock(self.shard(chunk.hash));
        if shard.get(&chunk.hash).is_some_and(|held| Arc::ptr_eq(held, chunk)) {
            shard.remove(&chunk.hash);
            self.used.fetch_sub(chunk.cost, Ordering::Relaxed);
        }
    }

    /// Remembers the hash of a read or of a chunk, and returns whether it was seen lately.
    pub(super) fn has_seen(&self, hash: u64) -> bool {
        let history = self.history.get_or_init(|| (0..HISTORY_LEN).map(|_| AtomicU64::new(0)).collect());
        history[hash as usize % HISTORY_LEN].swap(hash, Ordering::Relaxed) == hash
    }

    pub(super) fn count_delivered(&self, bytes: u64) {
        self.bytes_delivered.fetch_add(bytes, Ordering::Relaxed);
    }

    /// Counts chunks that are decoded although they were before. Returns `true` just once: when that has
    /// become most of the work.
    pub(super) fn starts_to_thrash(&self, bytes_decoded_again: u64) -> bool {
        let earlier = self.bytes_decoded_again.fetch_add(bytes_decoded_again, Ordering::Relaxed);
        // Only the earlier reads count, so that one large read is not taken for a habit.
        earlier / THRASHING_FILLS > self.capacity
            && earlier / THRASHING_WASTE > self.bytes_delivered.load(Ordering::Relaxed)
            && !self.has_thrashed.swap(true, Ordering::Relaxed)
    }
}
