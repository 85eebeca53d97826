//! The file space info message: how libhdf5 allocates and tracks space in this file.

use super::kind;
use crate::error::Result;
use crate::format::Cursor;
use crate::format::object_header::{ObjectHeader, flag};

/// The version-1 strategy that allocates in pages.
const PAGED: u8 = 1;

pub(crate) struct FileSpace {
    /// If there is one, no block smaller than a page crosses from one page into the next.
    pub(crate) page_size: Option<u64>,
    /// The headers of the free-space managers that are kept in the file.
    pub(crate) managers: Vec<u64>,
    /// The message as it is in a new file, before any space was freed.
    pub(crate) without_managers: Vec<u8>,
}

impl FileSpace {
    /// The message of a superblock extension. It is void once a library that did not know it has
    /// changed the file.
    pub(crate) fn of(extension: &ObjectHeader) -> Result<Option<Self>> {
        let message =
            extension.find(kind::FILE_SPACE).filter(|message| message.flags & flag::WAS_UNKNOWN == 0);
        message.map(|message| Self::decode(&mut extension.data(message))).transpose()
    }

    fn decode(c: &mut Cursor) -> Result<Self> {
        let mut without_managers = c.rest().to_vec();
        let (version, strategy) = (c.version(0..=1)?, c.u8()?);
        let persists = if version == 0 { strategy == 1 } else { c.u8()? != 0 };
        let (_threshold, mut page_size) = (c.length()?, None);
        if version == 1 {
            page_size = Some(c.length()?).filter(|&size| strategy == PAGED && size > 0);
            c.skip(2)?;
        }
        let settings_size = c.position();
        // Where the file ended before the managers were stored.
        c.skip(if version == 1 { c.sizes.offset } else { 0 })?;
        let managers = c.repeat(u8::from(persists) * 6 * (version + 1), Cursor::address)?;
        without_managers[settings_size..c.position()].fill(0xff);
        Ok(Self { page_size, managers: managers.into_iter().flatten().collect(), without_managers })
    }
}
