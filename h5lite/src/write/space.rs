//! Hands out space that no commit uses, and makes it the committed state in one write.
//!
//! ```text
//! 0                            first_fresh                              end
//! | committed, with free gaps  | fresh, in the storage | fresh, buffered |
//! ```
//!
//! What is handed out is *fresh*: it comes from a free gap (see `reuse`), or from the end. Neither the
//! committed superblock nor any reader leads to it. So fresh bytes can be written in any order and any
//! number of times, and a crash that loses or tears them does no harm. `write_at` refuses every other
//! address. A commit makes the fresh bytes durable before it writes the superblock that leads to them, so
//! the file always holds either the old state or the new one.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::front::{Front, Reach};
use super::reuse::Reuse;
use super::scattered::Scattered;
use crate::error::{Result, ensure, error};
use crate::format::global_heap::{HeapId, OpenCollection};
use crate::format::superblock::Superblock;
use crate::format::{Sizes, all_ones, trailer};
use crate::read::generation::Generation;
use crate::read::snapshots::Needs;
use crate::read::source::Source;
use crate::storage::StorageMut;

/// Small writes gather up to this size; larger ones go straight to the storage.
const BUFFER_SIZE: usize = 1 << 20;
const MAX_BUFFERED_WRITE: usize = 128 << 10;
/// A global heap collection is larger than this only if a single object needs it.
const MAX_COLLECTION_SIZE: usize = 64 << 10;

/// How much of each free extent a debug build overwrites.
const SPOILED_SIZE: u64 = 64 << 10;

/// A commit that others will follow leaves room for this many more of its size, within these bounds.
const SPARE_COMMITS: u64 = 4;
const MIN_SPARE_ROOM: u64 = 1 << 20;
const MAX_SPARE_ROOM: u64 = 256 << 20;

/// The addresses that no byte of the file may have: the top sixteenth of those that fit into its address
/// fields, or into 7 bytes. The graph names new objects by them until a commit gives them real ones.
pub(super) fn provisional_addresses(sizes: Sizes) -> Range<u64> {
    // The address with all bits set means "undefined".
    let end = all_ones(sizes.offset.min(7));
    end / 16 * 15..end
}

/// What the writer is going to do once a commit is done.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AfterCommit {
    KeepWriting,
    Close,
}

/// What a commit switches over to.
pub(super) struct NewState {
    pub(super) superblock: Superblock,
    /// It goes into the trailer, and tells the next writer that it need not scan the file.
    pub(super) is_tree: bool,
    /// The addresses of the objects that the writer may still need, though no path leads to them.
    pub(super) unlinked: Vec<u64>,
}

/// The allocator of a file that is being written. Every write goes through it.
pub(crate) struct Space {
    storage: Arc<dyn StorageMut>,
    /// The file as of the last commit.
    pub(crate) committed: Arc<Source>,
    /// The committed superblock as it is stored. Empty for a new file.
    stored_superblock: Vec<u8>,
    /// The file with all that was written since, until more is written.
    current: Option<Arc<Source>>,
    /// The bytes just before `end` that the storage does not have yet.
    buffer: Vec<u8>,
    /// The next address to hand out.
    end: u64,
    /// The first address that the committed state cannot reach. The file is never cut below it.
    first_fresh: u64,
    /// The length of the storage. `None` until it is first changed.
    size: Option<u64>,
    /// Whether `expect_no_other_writer` has run since the last commit.
    is_checked: bool,
    /// `None` unless the file's space is managed in pages.
    page_size: Option<u64>,
    /// The global heap collection that takes new objects. It has its room, but may not be written yet.
    collection: Option<OpenCollection>,
    pub(super) reuse: Reuse,
    /// Only until the first commit of a new file.
    pub(super) front: Option<Front>,
    /// The reach of the object whose metadata is being written.
    pub(super) reach: Reach,
    /// Metadata before the buffer that the storage does not have yet.
    scattered: Scattered,
    /// The slot of the committed trailer that the last commit does not use.
    pub(super) spare_slot: Option<u64>,
    /// The stamp of a trailer that no longer holds, as another program has written since.
    pub(super) stale_stamp: Option<Range<u64>>,
    /// Whether the last commit is known to be durable. That of a killed writer may not be.
    is_synced: bool,
    /// Whether the storage has failed, so that what it holds beyond the last commit is unknown.
    pub(crate) has_failed: bool,
}

impl Space {
    pub(super) fn new(
        storage: Arc<dyn StorageMut>,
        committed: Arc<Source>,
        first_fresh: u64,
        page_size: Option<u64>,
    ) -> Result<Self> {
        let mut stored_superblock = Vec::new();
        if committed.size() > 0 {
            stored_superblock.resize(committed.superblock.encode()?.len(), 0);
            storage.read_at(committed.superblock.base, &mut stored_superblock)?;
        }
        if committed.size() > 0 {
            committed.shared.snapshots.add(&committed, Needs::Commit { unlinked: Vec::new() });
        }
        Ok(Self {
            storage,
            committed,
            stored_superblock,
            current: None,
            buffer: Vec::new(),
            end: first_fresh,
            first_fresh,
            size: None,
            is_checked: false,
            page_size,
            collection: None,
            reuse: Reuse::starting_at(first_fresh, page_size),
            front: None,
            reach: Reach::Wide,
            scattered: Scattered::default(),
            spare_slot: None,
            stale_stamp: None,
            is_synced: false,
            has_failed: false,
        })
    }

    pub(crate) fn sizes(&self) -> Sizes {
        self.committed.sizes()
    }

    pub(super) fn is_paged(&self) -> bool {
        self.page_size.is_some()
    }

    /// Whether `address` was handed out since the last commit, and so may be overwritten.
    pub(super) fn is_fresh(&self, address: u64) -> bool {
        address >= self.first_fresh || self.reuse.is_taken(address..address + 1)
    }

    /// Changes the storage, and remembers a failure.
    fn change(&mut self, change: impl FnOnce(&dyn StorageMut) -> io::Result<()>) -> Result<()> {
        let outcome = change(self.storage.as_ref());
        self.has_failed |= outcome.is_err();
        Ok(outcome?)
    }

    fn has_same_superblock(&self) -> io::Result<bool> {
        let mut found = vec![0; self.stored_superblock.len()];
        if !found.is_empty() {
            self.storage.read_at(self.committed.superblock.base, &mut found)?;
        }
        Ok(found == self.stored_superblock)
    }

    /// Where locks are off or absent, this is all that keeps us from writing over another writer.
    fn expect_no_other_writer(&mut self) -> Result<()> {
        let size = self.size.unwrap_or(self.committed.size());
        let is_unchanged =
            self.storage.size().and_then(|found| Ok(found == size && self.has_same_superblock()?));
        self.has_failed |= is_unchanged.is_err();
        if !is_unchanged? {
            self.has_failed = true;
            // The end of the file is no longer ours to cut off.
            self.size = None;
            return Err(error!(Locked, "another program has changed the file in the meantime"));
        }
        self.is_checked = true;
        Ok(())
    }

    /// The length of the storage, once what a dead writer left past the last commit is cut off.
    /// From then on, what is added to the file reads as zeros.
    fn cleared_size(&mut self) -> Result<u64> {
        if !self.is_checked {
            self.expect_no_other_writer()?;
        }
        if let Some(size) = self.size {
            return Ok(size);
        }
        let size = *self.size.insert(self.committed.offset_of(self.first_fresh));
        if let Some(stamp) = self.stale_stamp.take() {
            let offset = self.committed.offset_of(stamp.start);
            let zeros = vec![0; (stamp.end - stamp.start) as usize];
            // Growing the file can put zeros after the stamp. If we then crashed, the trailer would look whole
            // again, and the next writer would trust it. So the stamp is erased first, and durably.
            self.change(|storage| storage.write_at(offset, &zeros))?;
            self.change(|storage| storage.sync())?;
        }
        self.change(|storage| if storage.size()? == size { Ok(()) } else { storage.set_size(size) })?;
        Ok(size)
    }

    fn grow_to(&mut self, address: u64) -> Result<()> {
        let size = self.committed.offset_of(address);
        if self.cleared_size()? < size {
            self.size = Some(size);
            self.change(|storage| storage.set_size(size))?;
        }
        Ok(())
    }

    /// Writes past the buffer and without the check of `write_at`. `offset` counts from the start of the
    /// file, unlike an address, so it can reach the user block.
    pub(super) fn write_through(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.size = Some(self.cleared_size()?.max(offset + bytes.len() as u64));
        self.change(|storage| storage.write_at(offset, bytes))
    }

    fn buffer_start(&self) -> u64 {
        self.end - self.buffer.len() as u64
    }

    fn flush_buffer(&mut self) -> Result<()> {
        let offset = self.committed.offset_of(self.buffer_start());
        let mut buffer = std::mem::take(&mut self.buffer);
        if !buffer.is_empty() {
            self.write_through(offset, &buffer)?;
        }
        buffer.clear();
        self.buffer = buffer;
        Ok(())
    }

    fn flush_all(&mut self) -> Result<()> {
        for (address, bytes) in self.scattered.take_all() {
            self.write_through(self.committed.offset_of(address), &bytes)?;
        }
        self.flush_buffer()
    }

    /// Hands out the next `length` bytes. A short stretch joins the buffer. A long one does not, and as the
    /// buffer must end at `end`, it is emptied first.
    fn advance(&mut self, length: u64) -> Result<()> {
        let end = self.end.saturating_add(length);
        ensure!(
            self.committed.offset_of(end) < provisional_addresses(self.sizes()).start,
            Unsupported,
            "the file's addresses are too short for this much data"
        );
        if length > MAX_BUFFERED_WRITE as u64 || self.buffer.len() >= BUFFER_SIZE {
            self.flush_buffer()?;
        }
        if length <= MAX_BUFFERED_WRITE as u64 {
            self.buffer.resize(self.buffer.len() + length as usize, 0);
        }
        self.end = end;
        self.current = None;
        Ok(())
    }

    /// In a paged file, moves on to the next page unless `length` bytes fit into this one.
    fn align_for(&mut self, length: u64) -> Result<()> {
        let rest_of_page = self.page_size.map_or(0, |page| self.end.next_multiple_of(page) - self.end);
        if length > rest_of_page && rest_of_page > 0 { self.advance(rest_of_page) } else { Ok(()) }
    }

    /// The address of `length` bytes, which hold anything until they are written.
    pub(super) fn reserve(&mut self, length: u64) -> Result<u64> {
        self.reuse.count(length);
        match self.take_free(length)? {
            Some(address) => Ok(address),
            None => self.reserve_for_data(length),
        }
    }

    /// Like `reserve`, for what leads to data. Fill it with one call of `write_metadata`.
    pub(super) fn reserve_metadata(&mut self, length: u64) -> Result<u64> {
        self.reuse.count(length);
        if let Some(address) =
            self.front.as_mut().and_then(|front| front.take(length, self.reach, self.page_size))
        {
            return Ok(address);
        }
        match self.take_free(length)? {
            Some(address) => Ok(address),
            None => self.reserve_at_end(length),
        }
    }

    fn reserve_for_data(&mut self, length: u64) -> Result<u64> {
        if let Some(size) = self.front.as_mut().and_then(|front| front.zone_before(length)) {
            let start = self.reserve_at_end(size)?;
            if let Some(front) = &mut self.front {
                front.add_zone(start..start + size);
            }
        }
        self.reserve_at_end(length)
    }

    /// The address of `length` zero bytes. At the end of the file, they cost nothing until they are written.
    pub(super) fn reserve_zeros(&mut self, length: u64) -> Result<u64> {
        self.reuse.count(length);
        let Some(address) = self.take_free(length)? else { return self.reserve_for_data(length) };
        let zeros = vec![0; length.min(BUFFER_SIZE as u64) as usize];
        for start in (0..length).step_by(zeros.len()) {
            self.write_at(address + start, &zeros[..(length - start).min(zeros.len() as u64) as usize])?;
        }
        Ok(address)
    }

    fn take_free(&mut self, length: u64) -> Result<Option<u64>> {
        while length > 0 {
            if let Some(address) = self.reuse.take(length) {
                return Ok(Some(address));
            }
            let outcome = self.reuse.replenish(self.storage.as_ref(), &self.committed);
            self.has_failed |= outcome.is_err();
            if !outcome? {
                break;
            }
            // The writer's lock may have been open for a moment while it looked for readers.
            self.expect_no_other_writer()?;
            if !self.is_synced {
                // Otherwise a power cut could bring back the commit whose space we are about to take.
                self.change(|storage| storage.sync())?;
                self.is_synced = true;
            }
            if cfg!(debug_assertions) {
                self.spoil_free_space()?;
            }
        }
        Ok(None)
    }

    /// Makes any test fail at once in which space counts as free that is not.
    fn spoil_free_space(&mut self) -> Result<()> {
        let extents: Vec<_> =
            self.reuse.free_extents().filter(|extent| extent.end <= self.first_fresh).collect();
        for extent in extents {
            let junk = vec![0xa5; (extent.end - extent.start).min(SPOILED_SIZE) as usize];
            self.write_through(self.committed.offset_of(extent.start), &junk)?;
        }
        Ok(())
    }

    /// Takes back a stretch that nothing leads to any more, if it was handed out since the last commit.
    pub(super) fn give_back(&mut self, address: u64, length: u64) {
        if self.is_fresh(address) {
            self.reuse.give_back(address..address + length);
        }
    }

    fn reserve_at_end(&mut self, length: u64) -> Result<u64> {
        self.align_for(length)?;
        self.advance(length)?;
        let address = self.end - length;
        // libhdf5 writes a block of a page or more past its page buffer. If something small shared the
        // block's last page, the buffer would later write its stale copy of that page over the block.
        if let Some(page) = self.page_size
            && length >= page
        {
            self.advance(self.end.next_multiple_of(page) - self.end)?;
        }
        Ok(address)
    }

    /// The promise to survive a crash rests on this, so a fault elsewhere must end here.
    fn expect_fresh(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        let end = address.saturating_add(bytes.len() as u64);
        let is_reserved =
            (address >= self.first_fresh && end <= self.end) || self.reuse.is_taken(address..end);
        if !is_reserved {
            self.has_failed = true;
            let error = error!(Corrupt, "a write outside the space of this commit was stopped");
            return Err(error.at(self.committed.offset_of(address)));
        }
        Ok(())
    }

    pub(super) fn write_metadata(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        if address >= self.buffer_start() {
            return self.write_at(address, bytes);
        }
        self.expect_fresh(address, bytes)?;
        self.current = None;
        match self.scattered.add(address, bytes) {
            Some((address, bytes)) => self.write_through(self.committed.offset_of(address), &bytes),
            None => Ok(()),
        }
    }

    pub(super) fn append_metadata(&mut self, bytes: &[u8]) -> Result<u64> {
        let address = self.reserve_metadata(bytes.len() as u64)?;
        self.write_metadata(address, bytes)?;
        Ok(address)
    }

    /// Writes within one stretch that `reserve` handed out since the last commit.
    pub(super) fn write_at(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        self.expect_fresh(address, bytes)?;
        self.current = None;
        let Some(start) = address.checked_sub(self.buffer_start()) else {
            return self.write_through(self.committed.offset_of(address), bytes);
        };
        self.buffer[start as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    /// Reads within one stretch that is committed, or that was handed out and written since.
    pub(super) fn read_at(&self, address: u64, bytes: &mut [u8]) -> Result<()> {
        if !self.is_fresh(address) {
            return self.committed.read(address, bytes);
        }
        if let Some(start) = address.checked_sub(self.buffer_start()) {
            bytes.copy_from_slice(&self.buffer[start as usize..][..bytes.len()]);
            return Ok(());
        }
        // The storage ends where the last write did, and what was reserved beyond that is zeros.
        let offset = self.committed.offset_of(address);
        let size = self.size.unwrap_or(self.committed.offset_of(self.first_fresh));
        let (stored, rest) = bytes.split_at_mut(size.saturating_sub(offset).min(bytes.len() as u64) as usize);
        rest.fill(0);
        if !stored.is_empty() {
            self.storage.read_at(offset, stored)?;
        }
        Ok(())
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        let address = self.reserve(bytes.len() as u64)?;
        self.write_at(address, bytes)?;
        Ok(address)
    }

    /// Stores an object in the global heap.
    pub(crate) fn put_in_heap(&mut self, object: &[u8]) -> Result<HeapId> {
        self.current = None;
        loop {
            if let Some(id) = self.collection.as_mut().and_then(|collection| collection.add(object)) {
                return Ok(id);
            }
            // Collections double in size, so that a small commit wastes little.
            let usual = self.collection.as_ref().map_or(0, |full| 2 * full.size);
            let usual = usual.clamp(OpenCollection::MIN_SIZE, MAX_COLLECTION_SIZE);
            let size = usual.max(OpenCollection::size_for(object, self.sizes()));
            self.write_collection()?;
            self.collection = Some(OpenCollection::new(self.reserve(size as u64)?, size, self.sizes()));
        }
    }

    fn write_collection(&mut self) -> Result<()> {
        let Some(collection) = &self.collection else { return Ok(()) };
        self.write_at(collection.address, &collection.encode()?)
    }

    /// The file with all that was written so far, in order to read it back. After a write, this empties
    /// the buffer and starts with cold caches, so prefer `source_for`.
    pub(super) fn current(&mut self) -> Result<Arc<Source>> {
        if self.end == self.first_fresh && !self.reuse.has_taken_any() {
            return Ok(Arc::clone(&self.committed));
        }
        if let Some(current) = &self.current {
            return Ok(Arc::clone(current));
        }
        self.write_collection()?;
        self.flush_all()?;
        self.grow_to(self.end)?;
        Ok(Arc::clone(self.current.insert(Arc::new(self.grown()))))
    }

    fn grown(&self) -> Source {
        self.committed.grown(self.committed.offset_of(self.end), self.committed.superblock.clone())
    }

    /// Like `current`, for a user who may keep it while the writer goes on. It serves only to follow the
    /// pointers in elements.
    pub(super) fn lend_heaps(&mut self) -> Result<Arc<Source>> {
        self.lend(Vec::new())
    }

    /// The same, with a header at `address` that is not written yet.
    pub(super) fn lend_with(&mut self, address: u64, header: Vec<u8>) -> Result<Arc<Source>> {
        self.lend(vec![(address, header)])
    }

    fn lend(&mut self, mut blocks: Vec<(u64, Vec<u8>)>) -> Result<Arc<Source>> {
        self.current()?;
        let mut source = self.grown();
        // The open collection is written again when it gets more objects, perhaps while the user reads it.
        if let Some(collection) = &self.collection {
            blocks.push((collection.address, collection.encode()?));
        }
        Arc::make_mut(&mut source.cache_image).extend(blocks);
        let source = Arc::new(source);
        source.shared.snapshots.add(&source, Needs::Everything);
        Ok(source)
    }

    /// A view of the file in which `address` can be read: the committed one if that will do.
    pub(super) fn source_for(&mut self, address: u64) -> Result<Arc<Source>> {
        if self.is_fresh(address) { self.current() } else { Ok(Arc::clone(&self.committed)) }
    }

    /// Writes the trailer, and returns `superblock` with the end that goes with it.
    fn write_trailer(&mut self, superblock: Superblock, is_tree: bool) -> Result<Superblock> {
        let mut end = self.committed.superblock.end;
        let slot = match self.spare_slot.filter(|_| self.end == self.first_fresh) {
            Some(slot) => slot,
            None => {
                // The slots lie just before the end that the superblock gives, and the zeros just after.
                end = (self.end + trailer::SLOTS_SIZE).next_multiple_of(self.page_size.unwrap_or(1));
                self.advance(end + trailer::ZEROS_SIZE - self.end)?;
                end - trailer::SLOT_SIZE
            }
        };
        let superblock = Superblock { end, is_marked_open: false, is_marked_swmr: false, ..superblock };
        let stamp = trailer::encode_stamp(&superblock, is_tree, &self.reuse.finish_commit())?;
        if slot >= self.first_fresh {
            self.write_at(slot, &stamp)?;
        } else {
            self.write_through(self.committed.offset_of(slot), &stamp)?;
        }
        self.spare_slot = Some(trailer::other_slot(slot, end));
        Ok(superblock)
    }

    /// Makes all that was written durable, and then switches over to it.
    pub(super) fn commit(&mut self, state: NewState, after: AfterCommit) -> Result<()> {
        self.write_collection()?;
        self.collection = None;
        for unused in self.front.take().into_iter().flat_map(Front::into_unused) {
            self.reuse.give_back(unused);
        }
        let superblock = self.write_trailer(state.superblock, state.is_tree)?;
        let bytes = superblock.encode()?;
        self.flush_all()?;
        // The new superblock has no metadata cache image, so the image's entries must be at their own
        // addresses. Those are not fresh, but no reader looks there while the old superblock names the image.
        for (&address, entry) in Arc::clone(&self.committed.cache_image).iter() {
            self.write_through(self.committed.offset_of(address), entry)?;
        }
        if after == AfterCommit::KeepWriting {
            // libhdf5 measures the file before it reads the superblock, and calls it truncated if a
            // commit comes in between. So the room for the next commits is there in advance.
            let spare = SPARE_COMMITS * (self.end - self.first_fresh);
            self.grow_to(self.end + spare.clamp(MIN_SPARE_ROOM, MAX_SPARE_ROOM))?;
        }
        self.change(|storage| storage.sync())?;
        self.expect_no_other_writer()?;

        // A write that reports failure may still have happened. The superblock would then lead to the new
        // bytes, so from here on `drop` must not cut them off.
        self.first_fresh = self.end;
        self.write_through(superblock.base, &bytes)?;
        self.change(|storage| storage.sync())?;
        self.stored_superblock = bytes;
        self.is_checked = false;
        self.is_synced = true;
        let mut source = self.committed.grown(self.committed.offset_of(self.end), superblock);
        source.cache_image = Arc::default();
        source.generation = Generation::new();
        self.committed = Arc::new(source);
        self.committed.shared.snapshots.add(&self.committed, Needs::Commit { unlinked: state.unlinked });
        self.current = None;
        Ok(())
    }
}

impl Drop for Space {
    /// Gives back what was not committed. If that fails, the next writer does it.
    fn drop(&mut self) {
        let needed = self.committed.offset_of(self.first_fresh);
        if self.size.is_some_and(|size| size > needed) && self.has_same_superblock().unwrap_or(false) {
            self.storage.set_size(needed).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::editor::{Editor, Preferences};
    use super::super::open::FileFormat;
    use super::AfterCommit;
    use crate::storage::MemoryFile;

    #[test]
    fn a_committed_byte_is_never_overwritten() {
        let file = MemoryFile::new();
        let format = FileFormat::default();
        let mut editor =
            Editor::create(Arc::new(file.clone()), Arc::default(), Preferences::default(), &format).unwrap();
        let address = editor.space.append(b"kept").unwrap();
        editor.commit(AfterCommit::Close).unwrap();
        let committed = file.to_vec();

        assert!(editor.space.write_at(address, b"lost").is_err());
        assert!(editor.check_usable().is_err());
        assert_eq!(file.to_vec(), committed);
    }
}
