//! The Dataspace message (IV.A.2.b): the shape of a dataset or an attribute. Every attribute has one, so
//! it is read by hand.

use crate::error::{Result, ensure};
use crate::format::Builder;
use crate::format::{Cursor, MAX_RANK, Sizes, flag_if, volume};

/// The types of dataspace, which only version 2 names.
const SCALAR: u8 = 0;
const SIMPLE: u8 = 1;
const NULL: u8 = 2;

const HAS_MAX_SHAPE: u8 = 1;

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
    pub(crate) const NULL: Self = Self { shape: Vec::new(), max_shape: Vec::new(), is_null: true };

    /// A scalar or simple dataspace, from what a user gave.
    pub(crate) fn simple(shape: &[u64], max_shape: &[Option<u64>]) -> Result<Self> {
        ensure!(shape.len() <= MAX_RANK, InvalidInput, "HDF5 allows no more than {MAX_RANK} axes");
        let fits = shape.iter().zip(max_shape).all(|(length, max)| max.is_none_or(|max| *length <= max));
        ensure!(
            fits && shape.len() == max_shape.len(),
            InvalidInput(WrongShape),
            "the shape {shape:?} does not fit its maximum"
        );
        Self::check_countable(shape)?;
        Ok(Self { shape: shape.to_vec(), max_shape: max_shape.to_vec(), is_null: false })
    }

    /// libhdf5 counts elements in a signed number.
    pub(crate) fn check_countable(shape: &[u64]) -> Result<()> {
        let fits = |count: u64| count < 1 << 63;
        let is_countable = volume(shape).is_some_and(fits) && shape.iter().copied().all(fits);
        ensure!(is_countable, InvalidInput, "the shape {shape:?} has too many elements");
        Ok(())
    }

    /// One that cannot grow.
    pub(crate) fn fixed(shape: &[u64]) -> Result<Self> {
        Self::simple(shape, &shape.iter().copied().map(Some).collect::<Vec<_>>())
    }

    pub(crate) fn can_grow(&self) -> bool {
        self.shape.iter().zip(&self.max_shape).any(|(length, max)| *max != Some(*length))
    }

    pub(crate) fn decode(c: &mut Cursor) -> Result<Self> {
        let version = c.version(1..=2)?;
        let rank = c.u8()?;
        let flags = c.u8()?;
        let class = if version == 1 {
            c.reserved(5)?;
            SIMPLE
        } else {
            c.u8()?
        };
        let is_null = class == NULL;
        let max_rank = if class == SIMPLE { MAX_RANK } else { 0 };
        c.require(usize::from(rank) <= max_rank, "it has too many axes")?;
        let shape = c.repeat(rank, Cursor::length)?;
        let max_shape = if flags & HAS_MAX_SHAPE == 0 {
            shape.iter().copied().map(Some).collect()
        } else {
            c.repeat(rank, |c| c.optional(c.sizes.length))?
        };
        let fits = shape.iter().zip(&max_shape).all(|(length, max)| max.is_none_or(|max| *length <= max));
        c.require(fits, "the shape is larger than its maximum")?;
        c.require(volume(&shape).is_some(), "the number of elements overflows")?;
        Ok(Self { shape, max_shape, is_null })
    }

    pub(crate) fn encode(&self, sizes: Sizes) -> Result<Vec<u8>> {
        let class = match self.shape.len() {
            _ if self.is_null => NULL,
            0 => SCALAR,
            _ => SIMPLE,
        };
        let version = 2;
        let mut b = Builder::new(sizes);
        b.bytes(&[version, self.shape.len() as u8, flag_if(class == SIMPLE, HAS_MAX_SHAPE), class]);
        for &length in &self.shape {
            b.length(length);
        }
        for &max in &self.max_shape {
            b.optional(max, sizes.length);
        }
        b.finish()
    }

    /// The number of elements.
    pub(crate) fn len(&self) -> u64 {
        if self.is_null { 0 } else { volume(&self.shape).unwrap_or(u64::MAX) }
    }
}
