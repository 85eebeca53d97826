//! Global heap collections, which hold variable-length data and region references.

use std::ops::Range;

use super::{Block, Cursor, Sizes};
use crate::error::Result;

const WHAT: &str = "global heap";

/// Names one object of one collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HeapId {
    pub(crate) collection: u64,
    pub(crate) index: u32,
}

impl HeapId {
    /// `None` for the null identifier.
    #[inline]
    pub(crate) fn decode(c: &mut Cursor) -> Result<Option<Self>> {
        let (collection, index) = (c.address()?, c.u32()?);
        Ok(collection.filter(|&address| address != 0).map(|collection| Self { collection, index }))
    }
}

pub(crate) struct Collection {
    block: Block,
    /// Where each object lies in `block`, by index. No object starts at 0.
    objects: Vec<Range<usize>>,
}

/// The size of a collection's header, and of each object's.
pub(crate) fn header_size(sizes: Sizes) -> usize {
    (8 + sizes.length).next_multiple_of(8)
}

impl Collection {
    /// The size of the collection that starts with `header`.
    pub(crate) fn size(header: &Block) -> Result<u64> {
        let mut c = header.cursor(WHAT);
        c.signature(b"GCOL")?;
        c.version(1..=1)?;
        c.skip(3)?;
        c.length()
    }

    pub(crate) fn decode(block: Block) -> Result<Self> {
        let header_size = header_size(block.sizes);
        let mut c = block.cursor(WHAT);
        c.skip(header_size)?;
        let mut objects = Vec::new();
        while c.rest().len() >= header_size {
            let mut header = c.part(header_size, WHAT)?;
            let index = usize::from(header.u16()?);
            header.skip(6)?;
            let size = header.length()?;
            if index == 0 {
                // Free space counts its own header. Some writers leave its size at zero.
                let free = size.checked_sub(header_size as u64);
                if free.is_none_or(|free| c.take_counted(free).is_err()) {
                    break;
                }
                continue;
            }
            let start = c.position();
            let size = c.take_counted(size)?.len();
            if objects.len() <= index {
                objects.resize(index + 1, 0..0);
            }
            c.require(objects[index].start == 0, "two objects have the same number")?;
            objects[index] = start..start + size;
            c.skip((size.wrapping_neg() % 8).min(c.rest().len()))?;
        }
        Ok(Self { block, objects })
    }

    #[inline]
    pub(crate) fn object(&self, index: u32) -> Result<Cursor<'_>> {
        let range = self.objects.get(index as usize).filter(|range| range.start != 0);
        let range =
            range.ok_or_else(|| self.block.cursor(WHAT).corrupt(format!("object {index} is missing")))?;
        let origin = self.block.origin + range.start as u64;
        Ok(Cursor::new(&self.block.bytes[range.clone()], origin, self.block.sizes, "global heap object"))
    }

    /// The memory that it takes.
    pub(crate) fn footprint(&self) -> usize {
        self.block.bytes.len() + size_of_val(self.objects.as_slice())
    }
}
