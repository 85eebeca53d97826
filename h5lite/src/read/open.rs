//! Opening a file: finding the superblock, and reading the settings in its extension.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::generation::Generation;
use super::live::Retries;
use super::node::read_header;
use super::source::{Shared, Source};
use crate::error::{ErrorKind, Result};
use crate::format::cache_image;
use crate::format::message::kind;
use crate::format::shared_table::TablePointer;
use crate::format::superblock::{self, BTreeK, Superblock};
use crate::storage::Storage;

impl Source {
    pub(crate) fn open(
        storage: Arc<dyn Storage>,
        shared: Arc<Shared>,
        name: Option<String>,
    ) -> Result<Arc<Self>> {
        let superblock = read_superblock(storage.as_ref())?;
        Self::open_at(storage, superblock, shared, name)
    }

    /// Opens the state that `superblock` leads to, which was just read.
    pub(super) fn open_at(
        storage: Arc<dyn Storage>,
        superblock: Superblock,
        shared: Arc<Shared>,
        name: Option<String>,
    ) -> Result<Arc<Self>> {
        // Measured last: a writer at work grows the file before its superblock says so.
        let size = storage.size()?;
        shared.bytes_opened.fetch_add(size, Ordering::Relaxed);
        let mut source = Self::new(storage, size, superblock, shared);
        source.name = name;
        source.generation = Generation::of_opened(source.storage.as_ref(), &source.superblock);
        source.read_extension()?;
        source.warn_of_state();
        Ok(Arc::new(source))
    }

    fn read_extension(&mut self) -> Result<()> {
        let Some(address) = self.superblock.extension else { return Ok(()) };
        let extension = match read_header(self, address) {
            // It may lie at the very end, and most files can be read without it.
            Err(error) if error.kind() == ErrorKind::Truncated && self.truncation().is_some() => {
                return Ok(());
            }
            outcome => outcome?,
        };
        self.superblock.has_driver_block |= extension.find(kind::DRIVER_INFO).is_some();
        self.superblock.btree_k =
            extension.decode(kind::BTREE_K_VALUES, BTreeK::decode)?.unwrap_or(BTreeK::DEFAULT);
        let image = extension.decode(kind::CACHE_IMAGE, |c| {
            c.version(0..=0)?;
            Ok((c.address()?, c.length()?))
        })?;
        if let Some((Some(address), size)) = image {
            self.cache_image = Arc::new(cache_image::decode(&self.block(address, size)?)?);
        }
        if let Some(table) = extension.decode(kind::SHARED_TABLE, TablePointer::decode)? {
            self.shared_messages =
                table.decode_table(&self.block(table.address, table.table_size(self.sizes()))?)?;
        }
        Ok(())
    }

    fn warn_of_state(&self) {
        if self.storage.has_other_writer() {
            let message =
                "the file is open for writing in another program, so values may be missing or wrong";
            self.warn("left-open", "/", message);
        } else if self.superblock.is_marked_open {
            let message = "the file is marked as open for writing: its writer is still at work or died, \
                           so the latest changes may be missing";
            self.warn("left-open", "/", message);
        }
        if self.superblock.has_driver_block {
            self.warn("split-file", "/", "this is one of a family of files, and the others are not read");
        } else if let Some(message) = self.truncation()
            // A SWMR writer claims space before it fills it.
            && !self.superblock.is_marked_swmr
        {
            self.warn("truncated", "/", message);
        }
    }

    /// Says how much is missing from a file that is shorter than its superblock says.
    pub(crate) fn truncation(&self) -> Option<String> {
        let expected = self.offset_of(self.superblock.end);
        (self.size() < expected)
            .then(|| format!("the file is cut short: it has {} of {expected} bytes", self.size()))
    }
}

pub(crate) fn read_superblock(storage: &dyn Storage) -> Result<Superblock> {
    match find_superblock(storage) {
        // A read at the very moment of a write can see half of the old superblock and half of the new.
        Err(error) if error.kind() == ErrorKind::Checksum => {
            Retries::default().run(storage, || find_superblock(storage))
        }
        outcome => outcome,
    }
}

/// The superblock lies at byte 0, or after a user block of 512, 1024, 2048, ... bytes.
fn find_superblock(storage: &dyn Storage) -> Result<Superblock> {
    let size = storage.size()?;
    let mut buffer = [0; superblock::MAX_SIZE];
    for base in [0].into_iter().chain((9..64).map(|bits| 1 << bits)).take_while(|&base| base < size) {
        let bytes = &mut buffer[..(size - base).min(superblock::MAX_SIZE as u64) as usize];
        storage.read_at(base, bytes)?;
        if bytes.starts_with(superblock::SIGNATURE) {
            return Superblock::decode(bytes, base);
        }
    }
    let start = &mut buffer[..size.min(superblock::MAX_SIZE as u64) as usize];
    storage.read_at(0, start)?;
    Err(super::foreign::explain(start))
}
