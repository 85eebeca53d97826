//! The External Data Files message (IV.A.2.h): the raw files that hold a contiguous dataset, end to end.

use binrw::binrw;

use crate::error::Result;
use crate::format::fields::{DefinedAddress, Length, Version};
use crate::format::{Builder, Cursor, Sizes, all_ones};

/// The start of the message. The slots that are in use follow.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::format) struct ExternalFilesMessage {
    #[brw(pad_after = 3)]
    version: Version<1>,
    allocated_slots: u16,
    used_slots: u16,
    #[brw(args(sizes))]
    heap_address: DefinedAddress,
}

/// One part of the dataset.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::format) struct ExternalFileSlot {
    #[brw(args(sizes))]
    name_offset_in_local_heap: Length,
    #[brw(args(sizes))]
    offset_in_external_file: Length,
    /// With every bit set, all the rest.
    #[brw(args(sizes))]
    data_size_in_external_file: Length,
}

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
        let message: ExternalFilesMessage = c.declared((c.sizes,))?;
        let segments = c.repeat(message.used_slots, |c| {
            let slot: ExternalFileSlot = c.declared((c.sizes,))?;
            let Length(size) = slot.data_size_in_external_file;
            Ok(Segment {
                name: slot.name_offset_in_local_heap.0,
                offset: slot.offset_in_external_file.0,
                size: (size != all_ones(c.sizes.length)).then_some(size),
            })
        })?;
        Ok(Self { heap: message.heap_address.0, segments })
    }

    pub(crate) fn encode(&self, sizes: Sizes) -> Result<Vec<u8>> {
        let mut b = Builder::new(sizes);
        let slots = b.narrow(self.segments.len());
        let message = ExternalFilesMessage {
            allocated_slots: slots,
            used_slots: slots,
            heap_address: DefinedAddress(self.heap),
            ..ExternalFilesMessage::default()
        };
        b.declared(&message, (sizes,));
        for segment in &self.segments {
            let slot = ExternalFileSlot {
                name_offset_in_local_heap: Length(segment.name),
                offset_in_external_file: Length(segment.offset),
                data_size_in_external_file: Length(segment.size.unwrap_or(all_ones(sizes.length))),
            };
            b.declared(&slot, (sizes,));
        }
        b.finish()
    }
}
