//! What stands in a header in place of a message that lies elsewhere.

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, Sizes};

pub(crate) enum Shared<'a> {
    /// In the header at this address, as a committed datatype is.
    InHeader(u64),
    /// Under this identifier in a heap of the shared message table.
    InHeap(Cursor<'a>),
}

impl<'a> Shared<'a> {
    pub(crate) fn decode(c: &mut Cursor<'a>) -> Result<Self> {
        match (c.version(1..=3)?, c.u8()?) {
            (1, _) => c.skip(6 + c.sizes.length)?,
            (3, 1) => return c.part(8, "heap identifier").map(Self::InHeap),
            _ => {}
        }
        c.defined_address().map(Self::InHeader)
    }
}

/// Points at the committed datatype at `address`.
pub(crate) fn encode_committed(address: u64, sizes: Sizes) -> Result<Vec<u8>> {
    Builder::new(sizes).bytes(&[2, 2]).address(address).finish()
}

pub(crate) fn encode_in_heap(id: &[u8]) -> Vec<u8> {
    [&[3, 1], id].concat()
}
