//! The fill value message: what a never-written element reads as.

use crate::error::Result;
use crate::format::Cursor;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fill {
    /// One element as it is stored. `None` means zero bytes.
    pub(crate) value: Option<Vec<u8>>,
    /// Whether the value is never applied to storage.
    pub(crate) is_never_written: bool,
}

/// The write time that means "never".
const NEVER: u8 = 1;
/// The version-3 flag that says that a value follows.
const HAS_VALUE: u8 = 0x20;

impl Fill {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let (write_time, has_value) = if c.version(1..=3)? < 3 {
            let [_allocation_time, write_time, is_defined] = c.array()?;
            (write_time, is_defined != 0)
        } else {
            let flags = c.u8()?;
            (flags >> 2 & 3, flags & HAS_VALUE != 0)
        };
        let value = if has_value { Self::decode_old(c)?.value } else { None };
        Ok(Self { value, is_never_written: write_time == NEVER })
    }

    /// Decodes the message of HDF5 1.4, which is only the value.
    pub(crate) fn decode_old(c: &mut Cursor) -> Result<Self> {
        let value = match c.u32()? {
            0 | u32::MAX => None,
            size => Some(c.take(size as usize)?.to_vec()),
        };
        Ok(Self { value, is_never_written: false })
    }
}
