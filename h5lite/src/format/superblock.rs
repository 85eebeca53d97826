//! The superblock: where a file starts, in versions 0 to 3.

use super::Builder;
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
    /// Whether that writer works in libhdf5's SWMR mode, in which it holds no lock.
    pub(crate) is_marked_swmr: bool,
    pub(crate) btree_k: BTreeK,
}

/// Half the number of children that each kind of old-style node has room for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BTreeK {
    pub(crate) group_leaf: u16,
    pub(crate) group: u16,
    pub(crate) chunk: u16,
}

impl BTreeK {
    pub(crate) const DEFAULT: Self = Self { group_leaf: 4, group: 16, chunk: 32 };

    /// Decodes the message that holds them where the superblock does not.
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        c.version(0..=0)?;
        Ok(Self { chunk: c.u16()?, group: c.u16()?, group_leaf: c.u16()? })
    }

    pub(crate) fn encode(self) -> Result<Vec<u8>> {
        Builder::new(Sizes::USUAL)
            .bytes(&[0])
            .uint(self.chunk, 2)
            .uint(self.group, 2)
            .uint(self.group_leaf, 2)
            .finish()
    }
}

impl Superblock {
    /// Decodes the superblock whose signature was found at `base`.
    pub(crate) fn decode(bytes: &[u8], base: u64) -> Result<Self> {
        let mut c = Cursor::new(bytes, base, Sizes::USUAL, "superblock");
        c.skip(SIGNATURE.len())?;
        let version = c.version(0..=3)?;
        let is_old = version < 2;
        c.skip(if is_old { 4 } else { 0 })?;
        c.sizes = Sizes { offset: c.u8()?.into(), length: c.u8()?.into() };
        let is_valid = |width| [2, 4, 8, 16, 32].contains(&width);
        c.require(is_valid(c.sizes.offset) && is_valid(c.sizes.length), "impossible address size")?;
        let mut btree_k = BTreeK::DEFAULT;
        let flags = if is_old {
            c.skip(1)?;
            (btree_k.group_leaf, btree_k.group) = (c.u16()?, c.u16()?);
            let flags = c.u32()?;
            if version == 1 {
                btree_k.chunk = c.u32()? as u16;
            }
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
            // Early releases left the two lowest bits set in files that they had closed properly.
            is_marked_open: if is_old { flags == 1 } else { flags & 0b101 != 0 },
            is_marked_swmr: version >= 3 && flags & 0b100 != 0,
            btree_k,
        })
    }

    /// Encodes it without a writer's mark. The root must be a new-style group.
    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let mut b = Builder::new(self.sizes);
        let (sizes, end) = ([self.sizes.offset as u8, self.sizes.length as u8], self.base + self.end);
        b.bytes(SIGNATURE).bytes(&[self.version]);
        if self.version >= 2 {
            b.bytes(&sizes).zeros(1).address(self.base).address(self.extension).address(end);
            return b.address(self.root).checksum().finish();
        }
        b.zeros(4)
            .bytes(&sizes)
            .zeros(1)
            .uint(self.btree_k.group_leaf, 2)
            .uint(self.btree_k.group, 2)
            .zeros(4);
        if self.version == 1 {
            b.uint(self.btree_k.chunk, 4);
        }
        b.address(self.base).address(None).address(end).address(None);
        b.length(0).address(self.root).zeros(24).finish()
    }
}
