//! What stands in a header in place of a message that lies elsewhere (IV.A.2, Shared Message).

use crate::error::Result;
use crate::format::Builder;
use crate::format::{Cursor, Sizes};

/// The types of location. Before version 3, every shared message lies in a header.
const IN_HEAP: u8 = 1;
const IN_HEADER: u8 = 2;
const HEAP_ID_SIZE: usize = 8;

pub(crate) enum Shared<'a> {
    /// In the header at this address, as a committed datatype is.
    InHeader(u64),
    /// Under this identifier in a heap of the shared message table.
    InHeap(Cursor<'a>),
}

impl<'a> Shared<'a> {
    pub(crate) fn decode(c: &mut Cursor<'a>) -> Result<Self> {
        let version = c.version(1..=3)?;
        let location = c.u8()?;
        if version == 3 && location == IN_HEAP {
            return c.part(HEAP_ID_SIZE, "heap identifier").map(Self::InHeap);
        }
        if version == 1 {
            // A symbol table entry follows, of which only the address counts.
            c.reserved(6)?;
            let _link_name_offset = c.take(c.sizes.length)?;
        }
        c.defined_address().map(Self::InHeader)
    }
}

/// Points at the committed datatype at `address`.
pub(crate) fn encode_committed(address: u64, sizes: Sizes) -> Result<Vec<u8>> {
    let version = 2;
    Builder::new(sizes).bytes(&[version, IN_HEADER]).address(address).finish()
}

pub(crate) fn encode_in_heap(id: &[u8]) -> Vec<u8> {
    let version = 3;
    [&[version, IN_HEAP], id].concat()
}
