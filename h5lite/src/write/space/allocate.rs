//! Chooses the place for what is about to be written: a zone near the front, a free gap, or the end.

use super::{BUFFER_SIZE, MAX_BUFFERED_WRITE, Space, provisional_addresses};
use crate::error::{Result, ensure};

/// How much of each free extent a debug build overwrites.
const SPOILED_SIZE: u64 = 64 << 10;

impl Space {
    /// The address of `length` bytes, which hold anything until they are written.
    pub(in crate::write) fn reserve(&mut self, length: u64) -> Result<u64> {
        self.reuse.count(length);
        match self.take_free(length)? {
            Some(address) => Ok(address),
            None => self.reserve_for_data(length),
        }
    }

    /// Like `reserve`, for what leads to data. Fill it with one call of `write_metadata`.
    pub(in crate::write) fn reserve_metadata(&mut self, length: u64) -> Result<u64> {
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

    /// The address of `length` zero bytes. At the end of the file, they cost nothing until they are written.
    pub(in crate::write) fn reserve_zeros(&mut self, length: u64) -> Result<u64> {
        self.reuse.count(length);
        let Some(address) = self.take_free(length)? else { return self.reserve_for_data(length) };
        let zeros = vec![0; length.min(BUFFER_SIZE as u64) as usize];
        for start in (0..length).step_by(zeros.len()) {
            self.write_at(address + start, &zeros[..(length - start).min(zeros.len() as u64) as usize])?;
        }
        Ok(address)
    }

    /// Takes back a stretch that nothing leads to any more, if it was handed out since the last commit.
    pub(in crate::write) fn give_back(&mut self, address: u64, length: u64) {
        if self.is_fresh(address) {
            self.reuse.give_back(address..address + length);
        }
    }

    fn take_free(&mut self, length: u64) -> Result<Option<u64>> {
        if length == 0 {
            return Ok(None);
        }
        loop {
            if let Some(address) = self.reuse.take(length) {
                return Ok(Some(address));
            }
            let outcome = self.reuse.replenish(self.storage.as_ref(), &self.committed);
            self.has_failed |= outcome.is_err();
            if !outcome? {
                return Ok(None);
            }
            // The writer's lock may have been open for a moment while it looked for readers.
            self.expect_no_other_writer()?;
            if !self.is_synced {
                // Otherwise a power cut could bring back the commit whose space we are about to take. The
                // superblock is written again first, as a sync passes over what an earlier one failed to store.
                let superblock = self.stored_superblock.clone();
                let offset = self.committed.superblock.base;
                self.change(|storage| storage.write_at(offset, &superblock))?;
                self.change(|storage| storage.sync())?;
                self.is_synced = true;
            }
            if cfg!(debug_assertions) {
                self.spoil_free_space()?;
            }
        }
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

    fn reserve_for_data(&mut self, length: u64) -> Result<u64> {
        if let Some(size) = self.front.as_mut().and_then(|front| front.zone_before(length)) {
            let start = self.reserve_at_end(size)?;
            if let Some(front) = &mut self.front {
                front.add_zone(start..start + size);
            }
        }
        self.reserve_at_end(length)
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

    /// In a paged file, moves on to the next page unless `length` bytes fit into this one.
    fn align_for(&mut self, length: u64) -> Result<()> {
        let rest_of_page = self.page_size.map_or(0, |page| self.end.next_multiple_of(page) - self.end);
        if length > rest_of_page && rest_of_page > 0 { self.advance(rest_of_page) } else { Ok(()) }
    }

    /// Hands out the next `length` bytes. A short stretch joins the buffer. A long one does not, and as the
    /// buffer must end at `end`, it is emptied first.
    pub(super) fn advance(&mut self, length: u64) -> Result<()> {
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
}
