//! The heap IDs by which the objects of a fractal heap are found (III.G).
//!
//! The upper half of the first byte gives the type, and the rest depends on that:
//!
//! | Type | Then |
//! |---|---|
//! | managed | The object's offset in the heap, and its length |
//! | huge | Its address and length if the ID has room for them, or else a key into the index of huge objects |
//! | tiny | The object itself. The lower half of the first byte is its length less one |

use super::Header;
use crate::error::Result;
use crate::format::btree2::kind;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::{Builder, Cursor, width_of};

const MANAGED: u8 = 0;
const HUGE: u8 = 1;
const TINY: u8 = 2;
/// Where an ID has room for more than this, the length of a tiny object takes a second byte.
const MAX_SHORT_TINY_ROOM: usize = 17;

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
    /// The size once any filters are undone.
    pub(crate) size: u64,
}

impl Header {
    /// The bytes that the length of a managed object takes. It fits both a direct block and the maximum.
    fn length_width(&self) -> usize {
        (self.max_direct_size.ilog2().div_ceil(8) as usize).min(width_of(self.max_managed_size.into()))
    }

    pub(crate) fn decode_id<'a>(&self, mut c: Cursor<'a>) -> Result<ObjectId<'a>> {
        let first = c.u8()?;
        let room = self.id_size.saturating_sub(1);
        match first >> 4 {
            MANAGED => Ok(ObjectId::Managed {
                start: c.uint(self.offset_width())?,
                size: c.uint(self.length_width())? as usize,
            }),
            HUGE if self.has_direct_huge_ids() => self.decode_huge(&mut c).map(ObjectId::Huge),
            HUGE => c.uint(room.min(8)).map(ObjectId::IndexedHuge),
            TINY => {
                let high = usize::from(first & 0x0f);
                let size = if room <= MAX_SHORT_TINY_ROOM { high } else { high << 8 | usize::from(c.u8()?) };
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
        let mut stored = ChunkEntry { address: c.defined_address()?, size: c.length()?, skipped_filters: 0 };
        let mut size = stored.size;
        if !self.filters.is_empty() {
            stored.skipped_filters = c.u32()?;
            size = c.length()?;
        }
        Ok(HugeObject { stored, size })
    }

    pub(crate) fn encode_managed_id(&self, start: u64, size: usize) -> Result<Vec<u8>> {
        Builder::new(self.sizes)
            .bytes(&[MANAGED << 4])
            .uint(start, self.offset_width())
            .uint(size, self.length_width())
            .finish()
    }

    /// The identifier of a huge object, and its record in the index of huge objects.
    pub(crate) fn encode_huge(&self, key: u64, address: u64, size: usize) -> Result<(Vec<u8>, Vec<u8>)> {
        let mut id = Builder::new(self.sizes);
        let mut record = Builder::new(self.sizes);
        id.bytes(&[HUGE << 4]);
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
