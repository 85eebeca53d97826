//! The shared message table, which says which heap holds the messages that objects have in common.

use super::{Block, Cursor, Sizes};
use crate::error::Result;

/// The message in the superblock extension that points at the table.
pub(crate) struct TablePointer {
    pub(crate) address: u64,
    indexes: u8,
}

#[derive(Clone)]
pub(crate) struct Index {
    /// Bit `n` is set where messages of type `n` are kept here.
    message_kinds: u16,
    pub(crate) is_tree: bool,
    messages: u16,
    pub(crate) address: Option<u64>,
    pub(crate) heap: Option<u64>,
}

impl TablePointer {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        c.version(0..=0)?;
        Ok(Self { address: c.defined_address()?, indexes: c.u8()? })
    }

    pub(crate) fn table_size(&self, sizes: Sizes) -> u64 {
        (8 + usize::from(self.indexes) * (14 + 2 * sizes.offset)) as u64
    }

    pub(crate) fn decode_table(&self, block: &Block) -> Result<Vec<Index>> {
        let mut c = block.cursor("shared message table");
        c.signature_and_checksum(b"SMTB")?;
        c.repeat(self.indexes, |c| {
            c.version(0..=0)?;
            let (is_tree, message_kinds) = (c.u8()? == 1, c.u16()?);
            c.skip(8)?;
            Ok(Index {
                message_kinds,
                is_tree,
                messages: c.u16()?,
                address: c.address()?,
                heap: c.address()?,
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
        (8 + usize::from(self.messages) * (5 + (4 + sizes.offset).max(12))) as u64
    }
}

pub(crate) fn check_list(block: &Block) -> Result<()> {
    block.cursor("shared message list").signature_and_checksum(b"SMLI")
}
