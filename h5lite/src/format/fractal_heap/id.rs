//! The identifiers by which the objects of a fractal heap are found.

use super::Header;
use crate::error::Result;
use crate::format::btree2::kind;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::{Builder, Cursor, width_of};

/// What a heap identifier says.
pub(crate) enum ObjectId<'a> {
    Managed {
        start: u64,
        size: usize,
    },
    /// The object is the identifier.
    Tiny(Cursor<'a>),
    Huge(HugeObject),
    /// A key into the index of huge objects.
    IndexedHuge(u64),
}

pub(crate) struct HugeObject {
    pub(crate) stored: ChunkEntry,
    pub(crate) size: u64,
}

impl Header {
    fn length_width(&self) -> usize {
        (self.max_direct_size.ilog2().div_ceil(8) as usize).min(width_of(self.max_managed_size.into()))
    }

    pub(crate) fn decode_id<'a>(&self, mut c: Cursor<'a>) -> Result<ObjectId<'a>> {
        let first = c.u8()?;
        let room = self.id_size.saturating_sub(1);
        match first >> 4 {
            0 => Ok(ObjectId::Managed {
                start: c.uint(self.offset_width())?,
                size: c.uint(self.length_width())? as usize,
            }),
            1 if self.has_direct_huge_ids() => self.decode_huge(&mut c).map(ObjectId::Huge),
            1 => c.uint(room.min(8)).map(ObjectId::IndexedHuge),
            2 => {
                let high = usize::from(first & 0x0f);
                let size = if room <= 17 { high } else { high << 8 | usize::from(c.u8()?) };
                c.part(size + 1, "heap object").map(ObjectId::Tiny)
            }
            _ => Err(c.unsupported("heap identifier")),
        }
    }

    /// Whether an identifier has room for the whole pointer to a huge object.
    pub(crate) fn has_direct_huge_ids(&self) -> bool {
        self.id_size > self.sizes.offset + self.sizes.length + self.filter_info_size()
    }

    pub(crate) fn huge_index_kind(&self) -> u8 {
        match (self.has_direct_huge_ids(), self.filters.is_empty()) {
            (false, true) => kind::HUGE_OBJECT,
            (false, false) => kind::FILTERED_HUGE_OBJECT,
            (true, true) => kind::DIRECT_HUGE_OBJECT,
            (true, false) => kind::FILTERED_DIRECT_HUGE_OBJECT,
        }
    }

    /// Decodes the pointer to a huge object, in an identifier or at the start of an index record.
    pub(crate) fn decode_huge(&self, c: &mut Cursor) -> Result<HugeObject> {
        let (address, stored_size) = (c.defined_address()?, c.length()?);
        let (skipped_filters, size) =
            if self.filters.is_empty() { (0, stored_size) } else { (c.u32()?, c.length()?) };
        Ok(HugeObject { stored: ChunkEntry { address, size: stored_size, skipped_filters }, size })
    }

    pub(crate) fn encode_managed_id(&self, start: u64, size: usize) -> Result<Vec<u8>> {
        Builder::new(self.sizes)
            .zeros(1)
            .uint(start, self.offset_width())
            .uint(size, self.length_width())
            .finish()
    }

    /// The identifier of a huge object, and its record in the index of huge objects.
    pub(crate) fn encode_huge(&self, key: u64, address: u64, size: usize) -> Result<(Vec<u8>, Vec<u8>)> {
        let (mut id, mut record) = (Builder::new(self.sizes), Builder::new(self.sizes));
        id.bytes(&[0x10]);
        record.address(address).length(size);
        if self.has_direct_huge_ids() {
            id.address(address).length(size);
        } else {
            id.uint(key, self.id_size - 1);
            record.length(key);
        }
        Ok((id.pad_to(self.id_size).finish()?, record.finish()?))
    }
}
