//! The Link Info (IV.A.2.c) and Attribute Info (IV.A.2.v) messages, which have the same form, and the
//! records of the version-2 B-trees that they point at (III.A.2).
//!
//! | Record | Fields, with their bytes |
//! |---|---|
//! | link by name | hash of the name 4, heap ID 7 |
//! | link by creation order | creation order 8, heap ID 7 |
//! | attribute by name | heap ID 8, message flags 1, creation order 4, hash of the name 4 |
//! | attribute by creation order | heap ID 8, message flags 1, creation order 4 |

use std::ops::Range;

use binrw::binrw;

use crate::error::Result;
use crate::format::Builder;
use crate::format::btree2::kind;
use crate::format::fields::{Address, Number, Version};
use crate::format::{Cursor, Sizes, flag_if};

const TRACKS_ORDER: u8 = 0b01;
const INDEXES_ORDER: u8 = 0b10;

/// The start of either message. Where there is a heap, the addresses of the index by name and of any
/// index by creation order follow.
#[binrw]
#[brw(import(sizes: Sizes, order_width: usize))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::format) struct DenseInfoMessage {
    version: Version<0>,
    flags: u8,
    /// Despite its name, the number that the next member gets.
    #[br(if(flags & TRACKS_ORDER != 0))]
    #[brw(args(order_width))]
    maximum_creation_index: Option<Number>,
    #[brw(args(sizes))]
    fractal_heap_address: Address,
}

/// What a header can hold many of: in its own messages, or densely in a heap with indexes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Members {
    Links,
    Attributes,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DenseInfo {
    /// The next number in creation order, where that is tracked.
    pub(crate) next_order: Option<u64>,
    pub(crate) indexes_order: bool,
    /// `None` while the members are messages in the header.
    pub(crate) storage: Option<DenseStorage>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DenseStorage {
    pub(crate) heap: u64,
    pub(crate) name_index: u64,
    pub(crate) order_index: Option<u64>,
}

/// A record of the index by name.
pub(crate) struct NameRecord<'a> {
    pub(crate) hash: u32,
    pub(crate) heap_id: Cursor<'a>,
    /// An attribute's message flags.
    pub(crate) flags: u8,
    /// An attribute's place in creation order.
    pub(crate) order: u32,
}

impl Members {
    pub(crate) fn info_message(self) -> u16 {
        match self {
            Self::Links => super::kind::LINK_INFO,
            Self::Attributes => super::kind::ATTRIBUTE_INFO,
        }
    }

    /// The types of record in the index by name and in that by creation order.
    pub(crate) fn index_kinds(self) -> (u8, u8) {
        match self {
            Self::Links => (kind::LINK_NAME, kind::LINK_ORDER),
            Self::Attributes => (kind::ATTRIBUTE_NAME, kind::ATTRIBUTE_ORDER),
        }
    }

    fn order_width(self) -> usize {
        match self {
            Self::Links => 8,
            Self::Attributes => 2,
        }
    }

    pub(crate) fn decode_info(self, c: &mut Cursor) -> Result<DenseInfo> {
        let message: DenseInfoMessage = c.declared((c.sizes, self.order_width()))?;
        let indexes_order = message.flags & INDEXES_ORDER != 0;
        let next_order = message.maximum_creation_index.map(|Number(order)| order);
        let Some(heap) = message.fractal_heap_address.0 else {
            return Ok(DenseInfo { next_order, indexes_order, storage: None });
        };
        let name_index = c.defined_address()?;
        let order_index = if indexes_order { c.address()? } else { None };
        Ok(DenseInfo {
            next_order,
            indexes_order,
            storage: Some(DenseStorage { heap, name_index, order_index }),
        })
    }

    pub(crate) fn decode_name_record(self, mut c: Cursor<'_>) -> Result<NameRecord<'_>> {
        const ID: &str = "heap identifier";
        Ok(match self {
            Self::Links => {
                NameRecord { hash: c.u32()?, heap_id: c.part(c.rest().len(), ID)?, flags: 0, order: 0 }
            }
            Self::Attributes => {
                NameRecord { heap_id: c.part(8, ID)?, flags: c.u8()?, order: c.u32()?, hash: c.u32()? }
            }
        })
    }
}

impl Members {
    pub(crate) fn heap_id_size(self) -> usize {
        match self {
            Self::Links => 7,
            Self::Attributes => 8,
        }
    }

    pub(crate) fn encode_info(self, info: DenseInfo, sizes: Sizes) -> Result<Vec<u8>> {
        let mut b = Builder::new(sizes);
        let message = DenseInfoMessage {
            version: Version,
            flags: flag_if(info.next_order.is_some(), TRACKS_ORDER)
                | flag_if(info.indexes_order, INDEXES_ORDER),
            maximum_creation_index: info.next_order.map(Number),
            fractal_heap_address: Address(info.storage.map(|storage| storage.heap)),
        };
        b.declared(&message, (sizes, self.order_width()));
        b.address(info.storage.map(|storage| storage.name_index));
        if info.indexes_order {
            b.address(info.storage.and_then(|storage| storage.order_index));
        }
        b.finish()
    }

    /// A member's records in the index by name and in that by creation order.
    pub(crate) fn encode_records(
        self,
        heap_id: &[u8],
        hash: u32,
        order: u64,
        flags: u8,
    ) -> (Vec<u8>, Vec<u8>) {
        match self {
            Self::Links => {
                ([&hash.to_le_bytes(), heap_id].concat(), [&order.to_le_bytes(), heap_id].concat())
            }
            Self::Attributes => {
                let by_order = [heap_id, &[flags], &(order as u32).to_le_bytes()].concat();
                ([&by_order[..], &hash.to_le_bytes()].concat(), by_order)
            }
        }
    }

    /// Which bytes of those two records the indexes are sorted by.
    pub(crate) fn record_keys(self) -> (Range<usize>, Range<usize>) {
        match self {
            Self::Links => (0..4, 0..8),
            Self::Attributes => (13..17, 9..13),
        }
    }
}
