//! The shared message table (III.I), which says which heap holds the messages that objects have in common.

use binrw::binrw;

use super::declared::size_of;
use super::fields::{Address, DefinedAddress, Version};
use super::{Block, CHECKSUM_SIZE, Cursor, Sizes};
use crate::error::Result;

/// The table and a list have only a signature before their entries, and a checksum after them.
const OVERHEAD: usize = b"SMTB".len() + CHECKSUM_SIZE;
/// The index type of a version-2 B-tree. Any other is a list.
const TREE: u8 = 1;

/// The Shared Message Table message (IV.A.2.p), which stands in the superblock extension.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct TableMessage {
    version: Version<0>,
    #[brw(args(sizes))]
    table_address: DefinedAddress,
    number_of_indices: u8,
}

/// One entry of the table.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct IndexHeader {
    version: Version<0>,
    index_type: u8,
    /// Bit `n` is set where messages of type `n` are kept here.
    message_type_flags: u16,
    minimum_message_size: u32,
    /// With more messages than this, libhdf5 makes the list a tree.
    list_cutoff: u16,
    /// With fewer than this, it makes the tree a list again.
    tree_cutoff: u16,
    number_of_messages: u16,
    #[brw(args(sizes))]
    index_address: Address,
    #[brw(args(sizes))]
    fractal_heap_address: Address,
}

/// Where the table lies.
pub(crate) struct TablePointer {
    pub(crate) address: u64,
    indexes: u8,
}

/// The shared messages of some types.
#[derive(Clone)]
pub(crate) struct Index {
    /// Bit `n` is set where messages of type `n` are kept here.
    message_kinds: u16,
    pub(crate) is_tree: bool,
    messages: u16,
    /// The list or the tree by which a writer finds an equal message. Reading does not need it.
    pub(crate) address: Option<u64>,
    pub(crate) heap: Option<u64>,
}

impl TablePointer {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let message: TableMessage = c.declared((c.sizes,))?;
        Ok(Self { address: message.table_address.0, indexes: message.number_of_indices })
    }

    pub(crate) fn table_size(&self, sizes: Sizes) -> u64 {
        (OVERHEAD + usize::from(self.indexes) * size_of::<IndexHeader>((sizes,))) as u64
    }

    pub(crate) fn decode_table(&self, block: &Block) -> Result<Vec<Index>> {
        let mut c = block.cursor("shared message table");
        c.signature_and_checksum(b"SMTB")?;
        c.repeat(self.indexes, |c| {
            let index: IndexHeader = c.declared((c.sizes,))?;
            Ok(Index {
                message_kinds: index.message_type_flags,
                is_tree: index.index_type == TREE,
                messages: index.number_of_messages,
                address: index.index_address.0,
                heap: index.fractal_heap_address.0,
            })
        })
    }
}

impl Index {
    pub(crate) fn holds(&self, message_kind: u16) -> bool {
        self.message_kinds.checked_shr(message_kind.into()).is_some_and(|bits| bits & 1 != 0)
    }

    /// The used size of an index that is a list.
    pub(crate) fn list_size(&self, sizes: Sizes) -> u64 {
        // A record has a location and a hash, and room for the larger of two ways to find the message.
        let location_and_hash = 1 + 4;
        let count_and_heap_id = 4 + 8;
        let place_in_a_header = 4 + sizes.offset;
        let record_size = location_and_hash + place_in_a_header.max(count_and_heap_id);
        (OVERHEAD + usize::from(self.messages) * record_size) as u64
    }
}

pub(crate) fn check_list(block: &Block) -> Result<()> {
    block.cursor("shared message list").signature_and_checksum(b"SMLI")
}
