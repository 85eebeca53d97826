//! Remembers what free space held before it was overwritten, so that a writer which does not commit can
//! leave the file byte for byte as it was. Nothing depends on that, but a user who compares checksums after
//! a refused command should not be alarmed.

use std::io;

use crate::storage::StorageMut;

/// Beyond this much memory, the free space stays changed.
const MAX_SIZE: usize = 16 << 20;
/// What an entry takes besides its bytes.
const ENTRY_SIZE: usize = 64;

#[derive(Default)]
pub(super) struct Undo {
    /// Each offset with the bytes that were there, from the earliest write on.
    entries: Vec<(u64, Vec<u8>)>,
    size: usize,
}

impl Undo {
    pub(super) fn save(&mut self, storage: &dyn StorageMut, offset: u64, length: usize) {
        self.size = self.size.saturating_add(ENTRY_SIZE + length);
        if self.size > MAX_SIZE {
            self.entries = Vec::new();
            return;
        }
        let mut bytes = vec![0; length];
        if storage.read_at(offset, &mut bytes).is_ok() {
            self.entries.push((offset, bytes));
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(super) fn restore(&self, storage: &dyn StorageMut) -> io::Result<()> {
        for (offset, bytes) in self.entries.iter().rev() {
            storage.write_at(*offset, bytes)?;
        }
        Ok(())
    }
}
