//! The file space info message: how libhdf5 allocates and tracks space in this file.

use super::kind;
use crate::error::Result;
use crate::format::object_header::{NewMessage, ObjectHeader, flag};
use crate::format::{Builder, Cursor, Sizes};

/// The version-1 strategy that allocates in pages.
const PAGED: u8 = 1;
/// The version-0 strategy that remembers free space.
const ALL_PERSIST: u8 = 1;
/// The most that libhdf5 allows.
const MAX_PAGE_SIZE: u64 = 1 << 30;

#[derive(Clone)]
pub(crate) struct FileSpaceInfo {
    version: u8,
    strategy: u8,
    /// Whether free space is remembered after the file is closed.
    persists: bool,
    /// The smallest free section that is tracked.
    threshold: u64,
    /// Only in version 1, which has it whether or not the file is paged.
    file_space_page_size: u64,
    page_end_metadata_threshold: u16,
    /// The headers of the free-space managers that are kept in the file.
    pub(crate) managers: Vec<u64>,
}

impl FileSpaceInfo {
    /// The message of a superblock extension. It is void once a library that did not know it has
    /// changed the file.
    pub(crate) fn of(extension: &ObjectHeader) -> Result<Option<Self>> {
        let message =
            extension.find(kind::FILE_SPACE).filter(|message| message.flags & flag::WAS_UNKNOWN == 0);
        message.map(|message| Self::decode(&mut extension.data(message))).transpose()
    }

    fn decode(c: &mut Cursor) -> Result<Self> {
        let version = c.version(0..=1)?;
        let strategy = c.u8()?;
        let persists = if version == 0 { strategy == ALL_PERSIST } else { c.u8()? != 0 };
        let threshold = c.length()?;
        let mut space = Self {
            version,
            strategy,
            persists,
            threshold,
            file_space_page_size: 0,
            page_end_metadata_threshold: 0,
            managers: Vec::new(),
        };
        if version == 1 {
            space.file_space_page_size = c.length()?;
            c.require(space.file_space_page_size <= MAX_PAGE_SIZE, "impossible page size")?;
            space.page_end_metadata_threshold = c.u16()?;
            // This says where the file ended before the managers were stored.
            c.skip(c.sizes.offset)?;
        }
        space.managers = c.repeat(space.manager_count(), Cursor::address)?.into_iter().flatten().collect();
        Ok(space)
    }

    fn manager_count(&self) -> u8 {
        if self.persists { 6 * (self.version + 1) } else { 0 }
    }

    /// If there is one, no block smaller than a page crosses from one page into the next.
    pub(crate) fn page_size(&self) -> Option<u64> {
        let is_paged = self.version == 1 && self.strategy == PAGED && self.file_space_page_size > 0;
        is_paged.then_some(self.file_space_page_size)
    }

    /// The message as it is in a new file, before any space was freed.
    pub(crate) fn without_managers(&self, sizes: Sizes) -> Result<NewMessage> {
        let mut b = Builder::new(sizes);
        b.bytes(&[self.version, self.strategy]);
        if self.version == 0 {
            b.length(self.threshold);
        } else {
            b.bytes(&[self.persists.into()]).length(self.threshold).length(self.file_space_page_size);
            b.uint(self.page_end_metadata_threshold, 2).address(None);
        }
        for _ in 0..self.manager_count() {
            b.address(None);
        }
        let flags = flag::NEVER_SHARED | flag::MARK_IF_UNKNOWN;
        Ok(NewMessage { flags, ..NewMessage::new(kind::FILE_SPACE, b.finish()?) })
    }
}
