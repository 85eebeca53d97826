//! The external data files message: the raw files that hold a contiguous dataset, end to end.

use crate::error::Result;
use crate::format::Cursor;

pub(crate) struct ExternalFiles {
    /// The local heap with their names.
    pub(crate) heap: u64,
    pub(crate) segments: Vec<Segment>,
}

pub(crate) struct Segment {
    /// Where the file's name lies in the heap.
    pub(crate) name: u64,
    pub(crate) offset: u64,
    /// `None` for all the rest.
    pub(crate) size: Option<u64>,
}

impl ExternalFiles {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        c.version(1..=1)?;
        c.skip(5)?;
        let (count, heap) = (c.u16()?, c.defined_address()?);
        let segment = |c: &mut Cursor| {
            Ok(Segment { name: c.length()?, offset: c.length()?, size: c.optional(c.sizes.length)? })
        };
        Ok(Self { heap, segments: c.repeat(count, segment)? })
    }
}
