//! What the chunk indexes record about one chunk (III.A.1, III.A.2, VII.C and VII.D).

use super::Cursor;
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChunkEntry {
    pub(crate) address: u64,
    /// The size as stored, after the filters.
    pub(crate) size: u64,
    /// Bit `n` is set where filter `n` was skipped.
    pub(crate) skipped_filters: u32,
}

impl ChunkEntry {
    /// The mask that stands for an edge chunk in a layout whose edges bypass the filters.
    pub(crate) const UNFILTERED_EDGE: u32 = u32::MAX;

    /// Decodes the `width` bytes of an array element or of the start of a version-2 B-tree record.
    /// Without filters they are only an address, and the size is `plain_size`.
    #[inline]
    pub(crate) fn decode(c: &mut Cursor, width: usize, plain_size: u64) -> Result<Option<Self>> {
        let address = c.address()?;
        let (size, skipped_filters) = match width.checked_sub(c.sizes.offset) {
            Some(0) => (plain_size, 0),
            Some(rest @ 5..) => (c.uint(rest - 4)?, c.u32()?),
            _ => return Err(c.corrupt("its entries have an impossible size")),
        };
        Ok(address.map(|address| Self { address, size, skipped_filters }))
    }

    /// Decodes a key of the version-1 B-tree, with the chunk's place in the grid going to `scaled_offset`.
    #[inline(always)]
    pub(crate) fn decode_key(
        c: &mut Cursor,
        address: u64,
        chunk_shape: &[u64],
        scaled_offset: &mut [u64],
    ) -> Result<Self> {
        let entry = Self { address, size: c.u32()?.into(), skipped_filters: c.u32()? };
        for (index, &length) in scaled_offset.iter_mut().zip(chunk_shape) {
            let start = c.u64()?;
            c.require(start % length == 0, "a chunk starts off the grid")?;
            *index = start / length;
        }
        Ok(entry)
    }
}
