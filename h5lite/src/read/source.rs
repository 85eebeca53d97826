//! An open file: its bytes by address, its caches, and the files that it names.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use super::cache::Cache;
use super::chunk_cache::{self, ChunkCache};
use super::generation::Generation;
use super::heaps::ForeignHeaps;
use super::live::Retries;
use super::refresh::Location;
use super::snapshots::Snapshots;
use crate::buffer;
use crate::error::{Error, Result, error};
use crate::filter::pipeline::Registry;
use crate::finding::Finding;
use crate::format::global_heap::Collection;
use crate::format::superblock::Superblock;
use crate::format::{Block, Sizes, checksum, shared_table};
use crate::limits::{Limit, Limits, check_size};
use crate::parallel::{Pool, lock};
use crate::storage::Storage;

/// Metadata is small and scattered, so it is read a page at a time.
const PAGE_SIZE: u64 = 8 << 10;
const MAX_PAGED_READ: usize = 1 << 10;
const CACHED_PAGES: usize = 509;
const CACHED_COLLECTIONS: usize = 31;
/// Each of these holds a file descriptor.
const CACHED_FILES: usize = 31;
const MAX_WARNINGS: usize = 1000;

static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);

/// What a file has in common with those that it names.
#[derive(Default)]
pub(crate) struct Shared {
    pub(crate) limits: Limits,
    pub(crate) filters: Registry,
    pub(crate) pool: Pool,
    /// The capacity of the cache of decoded chunks, unless it is the default.
    pub(crate) chunk_cache_bytes: Option<u64>,
    pub(crate) warnings: Mutex<BTreeSet<Finding>>,
    pub(crate) bytes_read: AtomicU64,
    /// The sizes of all those files together.
    pub(crate) bytes_opened: AtomicU64,
    /// Where the file that the user opened lies, if that is on disk.
    pub(crate) location: OnceLock<Location>,
    pub(crate) snapshots: Snapshots,
}

/// One open file. An *address* counts from its superblock, and an *offset* from its first byte.
pub(crate) struct Source {
    pub(crate) storage: Arc<dyn Storage>,
    /// The length of the storage when it was opened. That of a live file is measured again as needed.
    size: AtomicU64,
    /// Whether a writer that changes bytes in place may be at work. Nothing is cached then.
    pub(crate) is_live: bool,
    retries: Retries,
    pub(crate) superblock: Superblock,
    /// Which state of the file its addresses belong to.
    pub(crate) generation: Arc<Generation>,
    pub(crate) shared: Arc<Shared>,
    /// The name under which another file reached this one.
    pub(super) name: Option<String>,
    pub(crate) shared_messages: Vec<shared_table::Index>,
    pub(crate) cache_image: Arc<BTreeMap<u64, Vec<u8>>>,
    pub(super) collections: Cache<u64, Arc<Collection>>,
    pub(super) foreign_heaps: ForeignHeaps,
    /// Files that this one names use its cache, so that one bound holds for them all.
    pub(super) chunk_cache: Arc<ChunkCache>,
    /// Tells this source from all others, since an address means other bytes in each.
    pub(super) serial: u64,
    pages: Cache<u64, Vec<u8>>,
    named_files: Cache<Vec<u8>, Arc<Source>>,
    /// The names of the HDF5 files that reads were led to, and that exist.
    pub(crate) linked_files: Mutex<BTreeSet<Vec<u8>>>,
}

impl Source {
    pub(crate) fn new(
        storage: Arc<dyn Storage>,
        size: u64,
        superblock: Superblock,
        shared: Arc<Shared>,
    ) -> Self {
        let cache_capacity = shared.chunk_cache_bytes.unwrap_or(chunk_cache::DEFAULT_CAPACITY);
        Self {
            is_live: superblock.is_marked_open || storage.has_other_writer(),
            retries: Retries::default(),
            generation: Generation::new(),
            storage,
            size: AtomicU64::new(size),
            superblock,
            shared,
            name: None,
            shared_messages: Vec::new(),
            cache_image: Arc::default(),
            collections: Cache::new(CACHED_COLLECTIONS),
            foreign_heaps: ForeignHeaps::default(),
            chunk_cache: Arc::new(ChunkCache::new(cache_capacity)),
            serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed),
            pages: Cache::new(CACHED_PAGES),
            named_files: Cache::new(CACHED_FILES),
            linked_files: Mutex::default(),
        }
    }

    /// The same file once it has grown to `size` bytes, with nothing cached.
    pub(crate) fn grown(&self, size: u64, superblock: Superblock) -> Self {
        let fresh = Self::new(Arc::clone(&self.storage), size, superblock, Arc::clone(&self.shared));
        Self {
            generation: Arc::clone(&self.generation),
            shared_messages: self.shared_messages.clone(),
            cache_image: Arc::clone(&self.cache_image),
            ..fresh
        }
    }

    /// The length of the file in bytes.
    pub(crate) fn size(&self) -> u64 {
        self.size.load(Ordering::Relaxed)
    }

    /// Whether the file reaches to the position `end`.
    #[inline]
    fn reaches(&self, end: u64) -> bool {
        end <= self.size() || (self.is_live && end <= self.measure_again())
    }

    #[cold]
    fn measure_again(&self) -> u64 {
        if let Ok(size) = self.storage.size() {
            let known = self.size.fetch_max(size, Ordering::Relaxed);
            self.shared.bytes_opened.fetch_add(size.saturating_sub(known), Ordering::Relaxed);
        }
        self.size()
    }

    /// Runs `read`. In a live file, runs it again for as long as it may have met a half-written structure.
    #[inline]
    pub(crate) fn retrying<T>(&self, mut read: impl FnMut() -> Result<T>) -> Result<T> {
        if self.is_live { self.retries.run(self.storage.as_ref(), read) } else { read() }
    }

    /// Reads and decodes a piece of metadata that a SWMR writer may rewrite.
    pub(crate) fn decode<T>(
        &self,
        address: u64,
        length: u64,
        decode: impl Fn(&Block) -> Result<T>,
    ) -> Result<T> {
        self.retrying(|| decode(&self.block(address, length)?))
    }

    pub(crate) fn sizes(&self) -> Sizes {
        self.superblock.sizes
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.shared.limits
    }

    pub(crate) fn pool(&self) -> &Pool {
        &self.shared.pool
    }

    /// The position in the file of an address.
    pub(crate) fn offset_of(&self, address: u64) -> u64 {
        self.superblock.base.saturating_add(address)
    }

    /// How many bytes the file has from `address` on.
    pub(crate) fn available(&self, address: u64) -> u64 {
        self.size().saturating_sub(self.offset_of(address))
    }

    pub(crate) fn check_bounds(&self, address: u64, length: u64) -> Result<()> {
        if self.offset_of(address).checked_add(length).is_some_and(|end| self.reaches(end)) {
            return Ok(());
        }
        let error = error!(Truncated, "{length} bytes are needed, but the file ends at byte {}", self.size());
        Err(error.at(self.offset_of(address)))
    }

    /// Reads elements, past the cache unless they are few.
    pub(crate) fn read(&self, address: u64, buffer: &mut [u8]) -> Result<()> {
        self.check_bounds(address, buffer.len() as u64)?;
        let offset = self.offset_of(address);
        if self.copy_cached(offset, buffer) { Ok(()) } else { self.read_storage(offset, buffer) }
    }

    /// Fills `buffer` if one cached page has all of its bytes.
    fn copy_cached(&self, offset: u64, buffer: &mut [u8]) -> bool {
        let number = offset / PAGE_SIZE;
        let start = (offset % PAGE_SIZE) as usize;
        let copy =
            |page: &Vec<u8>| page[start..].get(..buffer.len()).map(|bytes| buffer.copy_from_slice(bytes));
        self.pages.with(number, &number, copy).flatten().is_some()
    }

    /// Like `read`, but a few bytes bring their page into the cache, as a loop will want the next ones too.
    pub(crate) fn read_in_loop(&self, address: u64, buffer: &mut [u8]) -> Result<()> {
        if buffer.len() > MAX_PAGED_READ || self.is_live {
            return self.read(address, buffer);
        }
        self.check_bounds(address, buffer.len() as u64)?;
        if !self.copy_cached(self.offset_of(address), buffer) {
            buffer.copy_from_slice(&self.read_metadata(self.offset_of(address), buffer.len() as u64)?);
        }
        Ok(())
    }

    fn read_storage(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.shared.bytes_read.fetch_add(buffer.len() as u64, Ordering::Relaxed);
        self.storage.read_at(offset, buffer).map_err(|cause| Error::from(cause).at(offset))
    }

    /// Reads a piece of metadata.
    pub(crate) fn block(&self, address: u64, length: u64) -> Result<Block> {
        let origin = self.offset_of(address);
        let bytes = match self.imaged(address).and_then(|image| image.get(..usize::try_from(length).ok()?)) {
            Some(bytes) => bytes.to_vec(),
            None => {
                self.check_bounds(address, length)?;
                self.check_metadata_size(length).map_err(|error| error.at(origin))?;
                self.read_metadata(origin, length)?
            }
        };
        Ok(Block { bytes, origin, sizes: self.sizes() })
    }

    /// Reads up to `length` bytes of a structure whose size is not known yet.
    pub(crate) fn peek(&self, address: u64, length: u64) -> Result<Block> {
        if self.is_live && self.available(address) < length {
            self.measure_again();
        }
        let available = self.imaged(address).map_or(self.available(address), |image| image.len() as u64);
        self.block(address, if available == 0 { length } else { length.min(available) })
    }

    pub(crate) fn check_metadata_size(&self, bytes: u64) -> Result<()> {
        check_size("a piece of metadata", bytes, Limit::MetadataBytes, self.limits().metadata_bytes)
    }

    /// What the cache image holds from `address` to the end of its entry.
    fn imaged(&self, address: u64) -> Option<&[u8]> {
        let (start, bytes) = self.cache_image.range(..=address).next_back()?;
        bytes.get(usize::try_from(address - start).ok()?..).filter(|rest| !rest.is_empty())
    }

    fn read_metadata(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if length <= PAGE_SIZE
            && !self.is_live
            && let Ok(bytes) = self.read_pages(offset, length as usize)
        {
            return Ok(bytes);
        }
        // Also where a page failed: a bad sector must not cost its neighbours.
        let mut bytes = buffer::zeroed(length)?;
        self.read_storage(offset, &mut bytes)?;
        Ok(bytes)
    }

    fn read_pages(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length);
        while bytes.len() < length {
            let next = offset + bytes.len() as u64;
            let number = next / PAGE_SIZE;
            let mut take = |page: &Vec<u8>| {
                let rest = &page[(next % PAGE_SIZE) as usize..];
                bytes.extend_from_slice(&rest[..rest.len().min(length - bytes.len())]);
            };
            if self.pages.with(number, &number, &mut take).is_none() {
                let mut page = self.pages.evict(number).unwrap_or_default();
                page.resize(PAGE_SIZE.min(self.size() - number * PAGE_SIZE) as usize, 0);
                self.read_storage(number * PAGE_SIZE, &mut page)?;
                take(&page);
                self.pages.insert(number, number, page);
            }
        }
        Ok(bytes)
    }

    /// Opens the HDF5 file that this one calls `name`.
    pub(crate) fn named_file(&self, name: &[u8]) -> Result<Arc<Self>> {
        let hash = checksum::lookup3(name).into();
        let key = name.to_vec();
        if let Some(source) = self.named_files.get(hash, &key) {
            return Ok(source);
        }
        let name = String::from_utf8_lossy(name);
        let storage = self.storage.open_named(&name)?.into();
        lock(&self.linked_files).insert(key.clone());
        let source = Self::open(storage, Arc::clone(&self.shared), Some(name.to_string()));
        let mut source = source.map_err(|error| error.context(format_args!("in {name:?}")))?;
        if let Some(source) = Arc::get_mut(&mut source) {
            source.chunk_cache = Arc::clone(&self.chunk_cache);
        }
        self.named_files.insert(hash, key, Arc::clone(&source));
        Ok(source)
    }

    /// Adds the place to an error about `object` in this file.
    pub(crate) fn locate(&self, error: Error, object: &str) -> Error {
        self.name_in(error).in_object(object)
    }

    /// Names this file in an error, if it is not the one that the user opened.
    pub(crate) fn name_in(&self, error: Error) -> Error {
        match &self.name {
            Some(name) if error.object().is_none() => error.context(format_args!("in {name:?}")),
            _ => error,
        }
    }

    pub(crate) fn warn(&self, code: &'static str, object: &str, message: impl std::fmt::Display) {
        let mut warnings = lock(&self.shared.warnings);
        if warnings.len() < MAX_WARNINGS {
            warnings.insert(self.warning(code, object, message));
        }
    }

    /// A warning that names this file, if it is not the one that the user opened.
    pub(crate) fn warning(
        &self,
        code: &'static str,
        object: &str,
        message: impl std::fmt::Display,
    ) -> Finding {
        let place = self.name.as_ref().map(|name| format!("in {name:?}: ")).unwrap_or_default();
        Finding::warning(code, object, format!("{place}{message}"))
    }
}
