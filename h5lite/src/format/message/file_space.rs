//! The File Space Info message (IV.A.2.x): how libhdf5 allocates and tracks space in this file.

use binrw::binrw;

use super::kind;
use crate::error::Result;
use crate::format::fields::{Address, Length};
use crate::format::object_header::{NewMessage, ObjectHeader, flag};
use crate::format::{Builder, Cursor, Sizes};

/// The version-1 strategy that allocates in pages.
const PAGED: u8 = 1;
/// The version-0 strategy that remembers free space.
const ALL_PERSIST: u8 = 1;
/// The most that libhdf5 allows.
const MAX_PAGE_SIZE: u64 = 1 << 30;
/// There is a free-space manager for each type of block. Version 1 has as many again for large blocks.
const BLOCK_TYPES: u8 = 6;

/// The start of the message. If free space persists, the addresses of its managers follow.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::format) struct FileSpaceSettings {
    version: u8,
    strategy: u8,
    #[br(if(version == 1))]
    #[bw(if(*version == 1))]
    persisting_free_space: u8,
    /// The smallest free section that is tracked.
    #[brw(args(sizes))]
    free_space_section_threshold: Length,
    /// It stands here whether or not the file is paged.
    #[br(if(version == 1))]
    #[bw(if(*version == 1))]
    #[brw(args(sizes))]
    page_size: Length,
    #[br(if(version == 1))]
    #[bw(if(*version == 1))]
    page_end_metadata_threshold: u16,
    /// Where the file ended before the managers were stored.
    #[br(if(version == 1))]
    #[bw(if(*version == 1))]
    #[brw(args(sizes))]
    end_before_managers: Address,
}

impl FileSpaceSettings {
    fn manager_count(&self) -> u8 {
        match self.version {
            0 if self.strategy == ALL_PERSIST => BLOCK_TYPES,
            1 if self.persisting_free_space != 0 => 2 * BLOCK_TYPES,
            _ => 0,
        }
    }
}

#[derive(Clone)]
pub(crate) struct FileSpaceInfo {
    settings: FileSpaceSettings,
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
        c.clone().version(0..=1)?;
        let settings: FileSpaceSettings = c.declared((c.sizes,))?;
        c.require(settings.page_size.0 <= MAX_PAGE_SIZE, "impossible page size")?;
        let managers = c.repeat(settings.manager_count(), Cursor::address)?;
        Ok(Self { settings, managers: managers.into_iter().flatten().collect() })
    }

    /// If there is one, no block smaller than a page crosses from one page into the next.
    pub(crate) fn page_size(&self) -> Option<u64> {
        let Length(size) = self.settings.page_size;
        (self.settings.strategy == PAGED && size > 0).then_some(size)
    }

    /// The message as it is in a new file, before any space was freed.
    pub(crate) fn without_managers(&self, sizes: Sizes) -> Result<NewMessage> {
        let mut b = Builder::new(sizes);
        b.declared(&FileSpaceSettings { end_before_managers: Address(None), ..self.settings }, (sizes,));
        for _ in 0..self.settings.manager_count() {
            b.address(None);
        }
        let flags = flag::NEVER_SHARED | flag::MARK_IF_UNKNOWN;
        Ok(NewMessage { flags, ..NewMessage::new(kind::FILE_SPACE, b.finish()?) })
    }
}
