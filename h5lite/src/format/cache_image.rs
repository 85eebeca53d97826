//! The metadata cache image: one block with the metadata that was cached when the file was closed.
//! What it holds may never have been written to its own address.

use std::collections::BTreeMap;

use super::Block;
use crate::error::Result;

/// The pieces of metadata, by address.
pub(crate) fn decode(block: &Block) -> Result<BTreeMap<u64, Vec<u8>>> {
    let mut c = block.cursor("metadata cache image");
    c.signature(b"MDCI")?;
    c.version(0..=0)?;
    c.skip(1 + c.sizes.length)?;
    let count = c.u32()?;
    let entries = c.repeat(count, |c| {
        c.skip(8)?;
        let (parents, _rank) = (usize::from(c.u16()?), c.u32()?);
        let (address, size) = (c.defined_address()?, c.length()?);
        c.skip(parents * c.sizes.offset)?;
        Ok((address, c.take_counted(size)?.to_vec()))
    })?;
    c.checksum()?;
    Ok(entries.into_iter().collect())
}
