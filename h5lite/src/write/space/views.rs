//! Reads back what was written since the last commit.

use std::sync::Arc;

use super::Space;
use crate::error::{Result, error};
use crate::read::snapshots::Needs;
use crate::read::source::Source;

impl Space {
    /// Reads within one stretch that is committed, or that was handed out and written since.
    pub(in crate::write) fn read_at(&self, address: u64, bytes: &mut [u8]) -> Result<()> {
        if !self.is_fresh(address) {
            return self.committed.read(address, bytes);
        }
        if let Some(start) = address.checked_sub(self.buffer_start()) {
            let buffered = self.buffer.get(start as usize..).and_then(|rest| rest.get(..bytes.len()));
            bytes.copy_from_slice(
                buffered.ok_or_else(|| error!(Corrupt, "its elements lie outside the file"))?,
            );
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

    /// The file with all that was written so far, in order to read it back. After a write, this empties
    /// the buffer and starts with cold caches, so prefer `source_for`.
    pub(in crate::write) fn current(&mut self) -> Result<Arc<Source>> {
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

    /// A view of the file in which `address` can be read: the committed one if that will do.
    pub(in crate::write) fn source_for(&mut self, address: u64) -> Result<Arc<Source>> {
        if self.is_fresh(address) { self.current() } else { Ok(Arc::clone(&self.committed)) }
    }

    fn grown(&self) -> Source {
        self.committed.grown(self.committed.offset_of(self.end), self.committed.superblock.clone())
    }

    /// Like `current`, for a user who may keep it while the writer goes on. It serves only to follow the
    /// pointers in elements.
    pub(in crate::write) fn lend_heaps(&mut self) -> Result<Arc<Source>> {
        self.lend(Vec::new())
    }

    /// The same, with a header at `address` that is not written yet.
    pub(in crate::write) fn lend_with(&mut self, address: u64, header: Vec<u8>) -> Result<Arc<Source>> {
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
}
