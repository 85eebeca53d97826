//! Ends a commit: writes the trailer, syncs, and switches the superblock over.

use std::sync::Arc;

use super::undo::Undo;
use super::{AfterCommit, NewState, Space};
use crate::error::Result;
use crate::format::superblock::Superblock;
use crate::format::trailer;
use crate::read::generation::Generation;
use crate::read::snapshots::Needs;
use crate::write::front::Front;

/// A commit that others will follow leaves room for this many more of its size, within these bounds.
const SPARE_COMMITS: u64 = 4;
const MIN_SPARE_ROOM: u64 = 1 << 20;
const MAX_SPARE_ROOM: u64 = 256 << 20;

impl Space {
    /// Makes all that was written durable, and then switches over to it.
    pub(in crate::write) fn commit(&mut self, state: NewState, after: AfterCommit) -> Result<()> {
        self.write_collection()?;
        self.collection = None;
        // A file that is committed at once, so that it exists, is still new when its data comes.
        let front = self.front.take_if(|front| front.has_data());
        for unused in front.into_iter().flat_map(Front::into_unused) {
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
        // bytes, so from here on `drop` must neither cut them off nor put the old ones back.
        self.first_fresh = self.end;
        self.undo = Undo::default();
        self.change(|storage| storage.write_at(superblock.base, &bytes))?;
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
}
