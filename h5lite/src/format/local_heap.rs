//! The local heap, which holds the names of an old-style group or of external raw files.

use super::{Block, Sizes};
use crate::error::Result;

pub(crate) struct LocalHeap {
    pub(crate) data_address: u64,
    pub(crate) data_size: u64,
}

impl LocalHeap {
    pub(crate) fn size(sizes: Sizes) -> u64 {
        (8 + 2 * sizes.length + sizes.offset) as u64
    }

    pub(crate) fn decode(block: &Block) -> Result<Self> {
        let mut c = block.cursor("local heap");
        c.signature(b"HEAP")?;
        c.version(0..=0)?;
        c.skip(3)?;
        let (data_size, _free_list) = (c.length()?, c.length()?);
        Ok(Self { data_address: c.defined_address()?, data_size })
    }
}
