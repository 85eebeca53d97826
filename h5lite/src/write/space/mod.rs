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

mod allocate;
mod switch;
mod undo;
mod views;

use std::io;
use std::ops::Range;
use std::sync::Arc;

use self::undo::Undo;
use super::front::{Front, Reach};
use super::reuse::Reuse;
use super::scattered::Scattered;
use crate::error::{Result, error};
use crate::format::global_heap::{HeapId, OpenCollection};
use crate::format::superblock::Superblock;
use crate::format::{Sizes, all_ones};
use crate::read::snapshots::Needs;
use crate::read::source::Source;
use crate::storage::StorageMut;

/// Small writes gather up to this size; larger ones go straight to the storage.
const BUFFER_SIZE: usize = 1 << 20;
const MAX_BUFFERED_WRITE: usize = 128 << 10;
/// A global heap collection is larger than this only if a single object needs it.
const MAX_COLLECTION_SIZE: usize = 64 << 10;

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
    undo: Undo,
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
            undo: Undo::default(),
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
        if offset < self.committed.offset_of(self.first_fresh) {
            self.undo.save(self.storage.as_ref(), offset, bytes.len());
        }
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
}

impl Drop for Space {
    /// Gives back what was not committed. If that fails, the next writer does it.
    fn drop(&mut self) {
        let needed = self.committed.offset_of(self.first_fresh);
        let Some(size) = self.size else { return };
        if (size > needed || !self.undo.is_empty()) && self.has_same_superblock().unwrap_or(false) {
            self.storage.set_size(needed).ok();
            self.undo.restore(self.storage.as_ref()).ok();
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
