//! The leaves of an old-style group: symbol table nodes (III.B) and their entries (III.C).

use binrw::binrw;

use super::declared::size_of;
use super::fields::{Address, Length, Version};
use super::{Block, Sizes};
use crate::error::Result;

const WHAT: &str = "symbol table node";
/// The cache type of an entry that is a soft link.
const SOFT_LINK: u32 = 2;

/// The start of a Symbol Table Node. Its entries follow.
#[binrw]
#[brw(magic = b"SNOD")]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct SymbolTableNode {
    #[brw(pad_after = 1)]
    version: Version<1>,
    /// How many of the entries are in use.
    number_of_symbols: u16,
}

/// A Symbol Table Entry: one link.
#[binrw]
#[brw(import(sizes: Sizes))]
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct SymbolTableEntry {
    /// Where the name lies in the group's local heap.
    #[brw(args(sizes))]
    link_name_offset: Length,
    /// Undefined for a soft link.
    #[brw(args(sizes))]
    pub(super) object_header_address: Address,
    /// What the scratch pad holds.
    #[brw(pad_after = 4)]
    cache_type: u32,
    /// The start of the 16-byte scratch pad. For a soft link, where its target lies in the local heap.
    #[brw(pad_after = 12)]
    link_value_offset: u32,
}

impl SymbolTableEntry {
    /// An entry without a name, which caches nothing.
    pub(super) fn of_object(address: u64) -> Self {
        Self { object_header_address: Address(Some(address)), ..Self::default() }
    }
}

/// What an entry says.
pub(crate) struct Entry {
    /// Where the name lies in the group's local heap.
    pub(crate) name: u64,
    pub(crate) header: Option<u64>,
    /// For a soft link, where its target lies in the local heap.
    pub(crate) soft_target: Option<u64>,
}

/// Enough of a node to know its size.
pub(crate) fn prefix_size() -> u64 {
    size_of::<SymbolTableNode>(()) as u64
}

/// The used size of the node that starts with `prefix`.
pub(crate) fn node_size(prefix: &Block) -> Result<u64> {
    let mut c = prefix.cursor(WHAT);
    let node: SymbolTableNode = c.declared(())?;
    let entries = usize::from(node.number_of_symbols) * size_of::<SymbolTableEntry>((c.sizes,));
    Ok((c.position() + entries) as u64)
}

pub(crate) fn decode_node(block: &Block) -> Result<Vec<Entry>> {
    let mut c = block.cursor(WHAT);
    let node: SymbolTableNode = c.declared(())?;
    c.repeat(node.number_of_symbols, |c| {
        let entry: SymbolTableEntry = c.declared((c.sizes,))?;
        Ok(Entry {
            name: entry.link_name_offset.0,
            header: entry.object_header_address.0,
            soft_target: (entry.cache_type == SOFT_LINK).then_some(entry.link_value_offset.into()),
        })
    })
}
