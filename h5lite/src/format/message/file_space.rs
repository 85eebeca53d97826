//! The file space info message: how libhdf5 allocates and tracks space in this file.

use crate::error::Result;
use crate::format::Cursor;

pub(crate) struct FileSpace {
    /// The headers of the free-space managers that are kept in the file.
    pub(crate) managers: Vec<u64>,
}

impl FileSpace {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let (version, strategy) = (c.version(0..=1)?, c.u8()?);
        let managers: u8 = if version == 0 {
            c.skip(c.sizes.length)?;
            if strategy == 1 { 6 } else { 0 }
        } else {
            let persists = c.u8()? != 0;
            c.skip(2 * c.sizes.length + 2 + c.sizes.offset)?;
            if persists { 12 } else { 0 }
        };
        Ok(Self { managers: c.repeat(managers, Cursor::address)?.into_iter().flatten().collect() })
    }
}
