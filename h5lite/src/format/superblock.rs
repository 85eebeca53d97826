//! The superblock: where a file starts, in versions 0 to 3.

use super::symbol_table::Entry;
use super::{Cursor, Sizes};
use crate::error::Result;

pub(crate) const SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";

/// Enough for the largest superblock.
pub(crate) const MAX_SIZE: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Superblock {
    pub(crate) version: u8,
    pub(crate) sizes: Sizes,
    /// Where it lies in the file. Every address counts from here.
    pub(crate) base: u64,
    /// The first address that is not in use.
    pub(crate) end: u64,
    pub(crate) root: u64,
    /// An object header with more settings.
    pub(crate) extension: Option<u64>,
    /// Whether a driver that spreads the data over several files left its settings.
    pub(crate) has_driver_block: bool,
    /// Whether a writer has set its mark and not taken it back.
    pub(crate) is_marked_open: bool,
}

impl Superblock {
    /// Decodes the superblock whose signature was found at `base`.
    pub(crate) fn decode(bytes: &[u8], base: u64) -> Result<Self> {
        let mut c = Cursor::new(bytes, base, Sizes { offset: 8, length: 8 }, "superblock");
        c.skip(SIGNATURE.len())?;
        let version = c.version(0..=3)?;
        let is_old = version < 2;
        c.skip(if is_old { 4 } else { 0 })?;
        c.sizes = Sizes { offset: c.u8()?.into(), length: c.u8()?.into() };
        let is_valid = |width| [2, 4, 8, 16, 32].contains(&width);
        c.require(is_valid(c.sizes.offset) && is_valid(c.sizes.length), "impossible address size")?;
        let flags = if is_old {
            c.skip(5)?;
            let flags = c.u32()?;
            c.skip(if version == 1 { 4 } else { 0 })?;
            flags
        } else {
            c.u8()?.into()
        };
        let (stored_base, extension, stored_end) = (c.defined_address()?, c.address()?, c.address()?);
        let has_driver_block = is_old && c.address()?.is_some();
        let root = if is_old { Entry::decode(&mut c)?.header } else { c.address()? };
        if !is_old {
            c.checksum()?;
        }
        Ok(Self {
            version,
            sizes: c.sizes,
            base,
            // The stored base is stale where a user block was added or removed afterwards.
            end: stored_end.unwrap_or(0).saturating_sub(stored_base),
            root: root.ok_or_else(|| c.corrupt("it names no root group"))?,
            extension: extension.filter(|_| !is_old),
            has_driver_block,
            // Early releases left the mark in files that they had closed properly.
            is_marked_open: version >= 2 && flags & 0b101 != 0,
        })
    }
}
