//! The Fill Value message (IV.A.2.f) and its old form (IV.A.2.e): what a never-written element reads as.

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, Sizes, flag_if};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fill {
    /// One element as it is stored. `None` means zero bytes.
    pub(crate) value: Option<Vec<u8>>,
    /// When libhdf5 sets storage aside. Zero in a message too old to say.
    pub(crate) allocation_time: u8,
    /// When it applies the value to that storage.
    pub(crate) write_time: u8,
    /// Whether the user asked for no fill value, not even zeros.
    is_undefined: bool,
}

pub(crate) mod allocation {
    pub(crate) const EARLY: u8 = 1;
    pub(crate) const LATE: u8 = 2;
    pub(crate) const INCREMENTAL: u8 = 3;
}

/// The write time that keeps the value from being applied. Zero is "on allocation".
const NEVER: u8 = 1;

/// The flags of version 3. The lowest two bits are the allocation time, and the next two the write time.
const TIME_MASK: u8 = 0b11;
const WRITE_TIME_SHIFT: u8 = 2;
const UNDEFINED: u8 = 0x10;
const HAS_VALUE: u8 = 0x20;

impl Fill {
    /// Applied on allocation, even if it is zero, or libhdf5 would show whatever the space held.
    pub(crate) fn new(value: Option<Vec<u8>>) -> Self {
        Self { value, ..Self::default() }
    }

    /// What a never-written element of a dataset with storage of its own reads as.
    pub(crate) fn applied(&self) -> Option<&[u8]> {
        self.value.as_deref().filter(|_| self.write_time != NEVER)
    }

    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let flags = if c.version(1..=3)? == 3 {
            c.u8()?
        } else {
            // The earlier versions have a byte for each.
            let [allocation_time, write_time, is_defined] = c.array()?;
            let definition = if is_defined == 0 { UNDEFINED } else { HAS_VALUE };
            allocation_time & TIME_MASK | (write_time & TIME_MASK) << WRITE_TIME_SHIFT | definition
        };
        Ok(Self {
            value: if flags & HAS_VALUE == 0 { None } else { Self::decode_old(c)?.value },
            allocation_time: flags & TIME_MASK,
            write_time: flags >> WRITE_TIME_SHIFT & TIME_MASK,
            is_undefined: flags & UNDEFINED != 0,
        })
    }

    /// Decodes the message of HDF5 1.4, which is only the value.
    pub(crate) fn decode_old(c: &mut Cursor) -> Result<Self> {
        match c.u32()? {
            0 | u32::MAX => Ok(Self::new(None)),
            size => Ok(Self::new(Some(c.take(size as usize)?.to_vec()))),
        }
    }

    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let version = 3;
        let flags = self.allocation_time | self.write_time << WRITE_TIME_SHIFT;
        let mut b = Builder::new(Sizes::USUAL);
        match &self.value {
            Some(value) => b.bytes(&[version, flags | HAS_VALUE]).uint(value.len(), 4).bytes(value).finish(),
            None => b.bytes(&[version, flags | flag_if(self.is_undefined, UNDEFINED)]).finish(),
        }
    }
}
