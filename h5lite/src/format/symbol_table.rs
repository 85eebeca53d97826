//! The leaves of an old-style group: symbol table nodes and their entries.

use super::{Block, Cursor, Sizes};
use crate::error::Result;

pub(crate) const PREFIX_SIZE: usize = 8;
const WHAT: &str = "symbol table node";

pub(crate) struct Entry {
    /// Where the name lies in the group's local heap.
    pub(crate) name: u64,
    pub(crate) header: Option<u64>,
    /// For a soft link, where its target lies in the local heap.
    pub(crate) soft_target: Option<u64>,
}

impl Entry {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let (name, header, cache_type) = (c.length()?, c.address()?, c.u32()?);
        c.skip(4)?;
        let first_scratch_word = c.u32()?;
        c.skip(12)?;
        Ok(Self { name, header, soft_target: (cache_type == 2).then_some(first_scratch_word.into()) })
    }

    fn size(sizes: Sizes) -> usize {
        sizes.length + sizes.offset + 24
    }
}

fn entry_count(c: &mut Cursor) -> Result<u16> {
    c.signature(b"SNOD")?;
    c.version(1..=1)?;
    c.skip(1)?;
    c.u16()
}

/// The used size of the node that starts with `prefix`.
pub(crate) fn node_size(prefix: &Block) -> Result<u64> {
    let count = usize::from(entry_count(&mut prefix.cursor(WHAT))?);
    Ok((PREFIX_SIZE + count * Entry::size(prefix.sizes)) as u64)
}

pub(crate) fn decode_node(block: &Block) -> Result<Vec<Entry>> {
    let mut c = block.cursor(WHAT);
    let count = entry_count(&mut c)?;
    c.repeat(count, Entry::decode)
}
