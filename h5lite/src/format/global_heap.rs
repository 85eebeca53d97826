//! Global heap collections (III.E), which hold variable-length data and region references.
//!
//! Objects follow the collection's header, each padded to a multiple of eight bytes. There is one for
//! every string, so they are read and written by hand.
//!
//! | Bytes | Field |
//! |---|---|
//! | 2 | The heap object index. Zero stands for the free space |
//! | 2 | The reference count, which nothing uses |
//! | 4 | Reserved |
//! | a length, padded to eight | The object's size |
//! | that size | Its data |

use std::ops::Range;

use binrw::binrw;

use super::fields::{Length, Version};
use super::{Block, Builder, Cursor, Sizes};
use crate::error::Result;

const WHAT: &str = "global heap";

/// The start of a Global Heap Collection.
#[binrw]
#[brw(magic = b"GCOL", import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct CollectionHeader {
    #[brw(pad_after = 3)]
    version: Version<1>,
    /// The size of the whole collection, with this header.
    #[brw(args(sizes))]
    collection_size: Length,
}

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
        let collection = c.address()?;
        let index = c.u32()?;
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
    pub(crate) fn decode_size(header: &Block) -> Result<u64> {
        let header: CollectionHeader = header.cursor(WHAT).declared((header.sizes,))?;
        Ok(header.collection_size.0)
    }

    pub(crate) fn decode(block: Block) -> Result<Self> {
        let header_size = header_size(block.sizes);
        let mut c = block.cursor(WHAT);
        c.skip(header_size)?;
        let mut objects = Vec::new();
        while c.rest().len() >= header_size {
            let mut header = c.part(header_size, WHAT)?;
            let index = usize::from(header.u16()?);
            let _reference_count = header.u16()?;
            header.reserved(4)?;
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

    pub(crate) fn size(&self) -> usize {
        self.block.bytes.len()
    }

    /// The memory that it takes.
    pub(crate) fn footprint(&self) -> usize {
        self.block.bytes.len() + size_of_val(self.objects.as_slice())
    }
}

impl HeapId {
    /// Fills `field` with the identifier, or with zeros for none.
    #[inline]
    pub(crate) fn encode(id: Option<Self>, sizes: Sizes, field: &mut [u8]) {
        field.fill(0);
        if let Some(Self { collection, index }) = id {
            let width = sizes.offset.min(8);
            match field.first_chunk_mut().filter(|_| width == 8) {
                Some(address) => *address = collection.to_le_bytes(),
                None => field[..width].copy_from_slice(&collection.to_le_bytes()[..width]),
            }
            field[sizes.offset..][..4].copy_from_slice(&index.to_le_bytes());
        }
    }
}

/// A collection that is being filled.
pub(crate) struct OpenCollection {
    pub(crate) address: u64,
    pub(crate) size: usize,
    objects: Builder,
    count: u16,
}

impl OpenCollection {
    /// libhdf5 refuses smaller ones.
    pub(crate) const MIN_SIZE: usize = 4096;

    pub(crate) fn new(address: u64, size: usize, sizes: Sizes) -> Self {
        Self { address, size, objects: Builder::with_capacity(size, sizes), count: 0 }
    }

    /// The size of a collection with just one object.
    pub(crate) fn size_for(object: &[u8], sizes: Sizes) -> usize {
        2 * header_size(sizes) + object.len().next_multiple_of(8)
    }

    /// `None` if it does not fit.
    #[inline]
    pub(crate) fn add(&mut self, object: &[u8]) -> Option<HeapId> {
        let sizes = self.objects.sizes;
        self.count = self
            .count
            .checked_add(1)
            .filter(|_| self.objects.len() + Self::size_for(object, sizes) <= self.size)?;
        // This runs for every string, and fixed widths spare the calls to copy them. So the index, the
        // reference count and the reserved bytes are written as one number.
        self.objects.bytes(&u64::from(self.count).to_le_bytes());
        match sizes.length {
            8 => self.objects.bytes(&(object.len() as u64).to_le_bytes()),
            width => self.objects.length(object.len()).padding(width),
        };
        self.objects.bytes(object).padding(object.len());
        Some(HeapId { collection: self.address, index: self.count.into() })
    }

    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let mut b = Builder::with_capacity(self.size, self.objects.sizes);
        let sizes = b.sizes;
        b.declared(
            &CollectionHeader { version: Version, collection_size: Length(self.size as u64) },
            (sizes,),
        );
        b.pad_to(header_size(sizes)).bytes(self.objects.as_bytes());
        let free = self.size - b.len();
        if free >= header_size(b.sizes) {
            let free_space_index = 0;
            let reference_count = 0;
            b.uint(free_space_index, 2).uint(reference_count, 2).reserved(4).length(free);
        }
        b.pad_to(self.size).finish()
    }
}
