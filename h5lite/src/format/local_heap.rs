//! The local heap (III.D), which holds the names of an old-style group or of external raw files.

use binrw::binrw;

use super::declared::size_of;
use super::fields::{DefinedAddress, Length, Version};
use super::{Block, Builder, Sizes};
use crate::error::Result;

/// What libhdf5 stores as the head of an empty free list. No block can be there, as all are aligned.
const NO_FREE_BLOCK: u64 = 1;
const ALIGNMENT: usize = 8;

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

    /// A data segment with these names, and the offset of each. libhdf5 expects the empty name first.
    pub(crate) fn pack<'a>(names: impl Iterator<Item = &'a [u8]>) -> (Vec<u8>, Vec<u64>) {
        let mut data = vec![0; ALIGNMENT];
        let mut offsets = Vec::new();
        for name in names {
            offsets.push(data.len() as u64);
            data.extend(name);
            data.resize((data.len() + 1).next_multiple_of(ALIGNMENT), 0);
        }
        (data, offsets)
    }

    /// A heap for `address`: the header, and right after it the data segment.
    pub(crate) fn encode(address: u64, data: &[u8], sizes: Sizes) -> Result<Vec<u8>> {
        let header_size = (Self::size(sizes) as usize).next_multiple_of(ALIGNMENT);
        let header = LocalHeapHeader {
            data_segment_size: Length(data.len() as u64),
            offset_to_head_of_free_list: Length(NO_FREE_BLOCK),
            address_of_data_segment: DefinedAddress(address + header_size as u64),
            ..LocalHeapHeader::default()
        };
        Builder::new(sizes).declared(&header, (sizes,)).pad_to(header_size).bytes(data).finish()
    }

    pub(crate) fn decode(block: &Block) -> Result<Self> {
        let header: LocalHeapHeader = block.cursor("local heap").declared((block.sizes,))?;
        Ok(Self { data_address: header.address_of_data_segment.0, data_size: header.data_segment_size.0 })
    }
}
