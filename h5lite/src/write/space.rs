//! Hands out new space at the end of the file, and makes it the committed state in one write.

use std::io;
use std::sync::Arc;

use crate::error::{Result, ensure, error};
use crate::format::global_heap::{HeapId, OpenCollection};
use crate::format::superblock::Superblock;
use crate::format::{Sizes, all_ones, trailer};
use crate::read::source::Source;
use crate::storage::StorageMut;

/// Small writes gather up to this size; larger ones go straight to the storage.
const BUFFER_SIZE: usize = 1 << 20;
const MAX_BUFFERED_WRITE: usize = 128 << 10;
const MAX_COLLECTION_SIZE: usize = 64 << 10;

pub(crate) struct Space {
    storage: Arc<dyn StorageMut>,
    pub(crate) committed: Arc<Source>,
    /// The committed superblock as it is stored. Empty for a new file.
    stored_superblock: Vec<u8>,
    /// The file with all that was written since, until more is written.
    current: Option<Arc<Source>>,
    /// The bytes just before `end` that the storage does not have yet.
    buffer: Vec<u8>,
    end: u64,
    /// The first address that the committed state cannot reach. The file is never cut below it.
    first_fresh: u64,
    /// The length of the storage. `None` until it is first changed.
    size: Option<u64>,
    /// Whether `expect_no_other_writer` has run since the last commit.
    is_checked: bool,
    page_size: Option<u64>,
    collection: Option<OpenCollection>,
    /// The mark of a trailer that libhdf5 has broken.
    pub(super) stale_mark: Option<u64>,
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
            stale_mark: None,
            has_failed: false,
        })
    }

    pub(crate) fn sizes(&self) -> Sizes {
        self.committed.sizes()
    }

    /// Whether `address` was handed out since the last commit, and so may be overwritten.
    pub(super) fn is_fresh(&self, address: u64) -> bool {
        address >= self.first_fresh
    }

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
    /// From then on, space that is handed out reads as zeros.
    fn cleared_size(&mut self) -> Result<u64> {
        if !self.is_checked {
            self.expect_no_other_writer()?;
        }
        if let Some(size) = self.size {
            return Ok(size);
        }
        let size = *self.size.insert(self.committed.offset_of(self.first_fresh));
        if let Some(offset) = self.stale_mark.take().map(|address| self.committed.offset_of(address)) {
            // Once the file grows, zeros after the mark would make it look whole again.
            self.change(|storage| {
                storage.write_at(offset, &[0; trailer::PART_SIZE as usize]).and_then(|()| storage.sync())
            })?;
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

    /// Writes at a position in the file, be it in the user block.
    pub(super) fn write_through(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.size = Some(self.cleared_size()?.max(offset + bytes.len() as u64));
        self.change(|storage| storage.write_at(offset, bytes))
    }

    fn buffer_start(&self) -> u64 {
        self.end - self.buffer.len() as u64
    }

    fn flush_buffer(&mut self) -> Result<()> {
        let (offset, mut buffer) =
            (self.committed.offset_of(self.buffer_start()), std::mem::take(&mut self.buffer));
        if !buffer.is_empty() {
            self.write_through(offset, &buffer)?;
        }
        buffer.clear();
        self.buffer = buffer;
        Ok(())
    }

    fn advance(&mut self, length: u64) -> Result<()> {
        // The upper addresses stand for objects that have no place yet.
        let room = all_ones(self.sizes().offset.min(7)) / 16 * 15;
        let end = self.end.saturating_add(length);
        ensure!(
            self.committed.offset_of(end) < room,
            Unsupported,
            "the file's addresses are too short for this much data"
        );
        if length > MAX_BUFFERED_WRITE as u64 || self.buffer.len() >= BUFFER_SIZE {
            self.flush_buffer()?;
        }
        if length <= MAX_BUFFERED_WRITE as u64 {
            self.buffer.resize(self.buffer.len() + length as usize, 0);
        }
        (self.end, self.current) = (end, None);
        Ok(())
    }

    /// In a paged file, moves on to the next page unless `length` bytes fit into this one.
    fn align_for(&mut self, length: u64) -> Result<()> {
        let rest_of_page = self.page_size.map_or(0, |page| self.end.next_multiple_of(page) - self.end);
        if length > rest_of_page && rest_of_page > 0 { self.advance(rest_of_page) } else { Ok(()) }
    }

    /// The address of `length` zero bytes.
    pub(super) fn reserve(&mut self, length: u64) -> Result<u64> {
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

    /// Writes within one stretch that `reserve` handed out since the last commit.
    pub(super) fn write_at(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        // The promise to survive a crash rests on this, so a fault elsewhere must end here.
        let is_reserved = self.is_fresh(address) && address.saturating_add(bytes.len() as u64) <= self.end;
        if !is_reserved {
            self.has_failed = true;
            let error = error!(Corrupt, "a write outside the space of this commit was stopped");
            return Err(error.at(self.committed.offset_of(address)));
        }
        self.current = None;
        let Some(start) = address.checked_sub(self.buffer_start()) else {
            return self.write_through(self.committed.offset_of(address), bytes);
        };
        self.buffer[start as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        let address = self.reserve(bytes.len() as u64)?;
        self.write_at(address, bytes).map(|()| address)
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

    /// The file with all that was written so far.
    pub(super) fn current(&mut self) -> Result<Arc<Source>> {
        if self.end == self.first_fresh {
            return Ok(Arc::clone(&self.committed));
        }
        if let Some(current) = &self.current {
            return Ok(Arc::clone(current));
        }
        self.write_collection()?;
        self.flush_buffer()?;
        self.grow_to(self.end)?;
        let source =
            self.committed.grown(self.committed.offset_of(self.end), self.committed.superblock.clone());
        Ok(Arc::clone(self.current.insert(Arc::new(source))))
    }

    /// The cheapest state of the file that has `address`.
    pub(super) fn source_for(&mut self, address: u64) -> Result<Arc<Source>> {
        if self.is_fresh(address) { self.current() } else { Ok(Arc::clone(&self.committed)) }
    }

    /// Makes all that was written durable, and then switches over to it.
    pub(super) fn commit(&mut self, superblock: Superblock, is_tree: bool, goes_on: bool) -> Result<()> {
        self.write_collection()?;
        self.collection = None;
        let end = (self.end + trailer::PART_SIZE).next_multiple_of(self.page_size.unwrap_or(1));
        let superblock = Superblock { end, is_marked_open: false, is_marked_swmr: false, ..superblock };
        let bytes = superblock.encode()?;
        self.advance(end - self.end)?;
        self.write_at(end - trailer::PART_SIZE, &trailer::encode_mark(&superblock, is_tree)?)?;
        self.advance(trailer::PART_SIZE)?;
        self.flush_buffer()?;
        // No reader looks at these places while the superblock names the image.
        for (&address, entry) in Arc::clone(&self.committed.cache_image).iter() {
            self.write_through(self.committed.offset_of(address), entry)?;
        }
        if goes_on {
            // libhdf5 measures the file before it reads the superblock, and calls it truncated if a
            // commit comes in between. So the room for the next commits is there in advance.
            self.grow_to(self.end + (4 * (self.end - self.first_fresh)).clamp(1 << 20, 256 << 20))?;
        }
        self.change(|storage| storage.sync())?;
        self.expect_no_other_writer()?;

        // Even a write that reports failure may have happened.
        self.first_fresh = self.end;
        self.write_through(superblock.base, &bytes)?;
        self.change(|storage| storage.sync())?;
        self.stored_superblock = bytes;
        self.is_checked = false;
        let mut source = self.committed.grown(self.committed.offset_of(self.end), superblock);
        source.cache_image = Arc::default();
        (self.committed, self.current) = (Arc::new(source), None);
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
    use crate::storage::MemoryFile;

    #[test]
    fn a_committed_byte_is_never_overwritten() {
        let file = MemoryFile::new();
        let format = FileFormat::default();
        let mut editor =
            Editor::create(Arc::new(file.clone()), Arc::default(), Preferences::default(), &format).unwrap();
        let address = editor.space.append(b"kept").unwrap();
        editor.commit(false).unwrap();
        let committed = file.to_vec();

        assert!(editor.space.write_at(address, b"lost").is_err());
        assert!(editor.check_usable().is_err());
        assert_eq!(file.to_vec(), committed);
    }
}
