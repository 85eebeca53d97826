//! The dataspace message: the shape of a dataset or an attribute.

use crate::error::Result;
use crate::format::{Cursor, MAX_RANK, volume};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dataspace {
    /// Empty for a scalar and for a null dataspace.
    pub(crate) shape: Vec<u64>,
    /// `None` for an unlimited axis.
    pub(crate) max_shape: Vec<Option<u64>>,
    /// Whether there are no elements, not even the one of a scalar.
    pub(crate) is_null: bool,
}

impl Dataspace {
    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let (version, rank, flags, class) = (c.version(1..=2)?, c.u8()?, c.u8()?, c.u8()?);
        c.skip(if version == 1 { 4 } else { 0 })?;
        let is_null = version == 2 && class == 2;
        let max_rank = if version == 1 || class == 1 { MAX_RANK } else { 0 };
        c.require(usize::from(rank) <= max_rank, "it has too many axes")?;
        let shape = c.repeat(rank, Cursor::length)?;
        let max_shape = if flags & 1 == 0 {
            shape.iter().copied().map(Some).collect()
        } else {
            c.repeat(rank, |c| c.optional(c.sizes.length))?
        };
        let fits = shape.iter().zip(&max_shape).all(|(length, max)| max.is_none_or(|max| *length <= max));
        c.require(fits, "the shape is larger than its maximum")?;
        c.require(volume(&shape).is_some(), "the number of elements overflows")?;
        Ok(Self { shape, max_shape, is_null })
    }

    /// The number of elements.
    pub(crate) fn len(&self) -> u64 {
        if self.is_null { 0 } else { volume(&self.shape).unwrap_or(u64::MAX) }
    }
}
