//! The local heap (III.D), which holds the names of an old-style group or of external raw files.

use binrw::binrw;

use super::declared::size_of;
use super::fields::{DefinedAddress, Length, Version};
use super::{Block, Sizes};
use crate::error::Result;

/// The header of a Local Heap. The names lie in its data segment, each ended by a NUL.
#[binrw]
#[brw(magic = b"HEAP", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct LocalHeapHeader {
    #[brw(pad_after = 3)]
    version: Version<0>,
    #[brw(args(sizes))]
    data_segment_size: Length,
    #[brw(args(sizes))]
    offset_to_head_of_free_list: Length,
    #[brw(args(sizes))]
    address_of_data_segment: DefinedAddress,
}

pub(crate) struct LocalHeap {
    pub(crate) data_address: u64,
    pub(crate) data_size: u64,
}

impl LocalHeap {
    pub(crate) fn size(sizes: Sizes) -> u64 {
        size_of::<LocalHeapHeader>((sizes,)) as u64
    }

    pub(crate) fn decode(block: &Block) -> Result<Self> {
        let header: LocalHeapHeader = block.cursor("local heap").declared((block.sizes,))?;
        Ok(Self { data_address: header.address_of_data_segment.0, data_size: header.data_segment_size.0 })
    }
}
