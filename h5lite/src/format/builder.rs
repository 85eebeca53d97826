//! Writing of little-endian fields: the counterpart of the cursor.

use super::{Sizes, all_ones, checksum};
use crate::error::{Result, ensure};

pub(crate) struct Builder {
    bytes: Vec<u8>,
    pub(crate) sizes: Sizes,
    /// Whether a value was too large for its field.
    has_overflowed: bool,
}

impl Builder {
    pub(crate) fn new(sizes: Sizes) -> Self {
        Self::with_capacity(48, sizes)
    }

    pub(super) fn with_capacity(capacity: usize, sizes: Sizes) -> Self {
        // `uint` needs some room beyond the last field.
        Self { bytes: Vec::with_capacity(capacity + size_of::<u64>()), sizes, has_overflowed: false }
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[inline]
    pub(crate) fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(bytes);
        self
    }

    /// Adds the bytes and a NUL.
    pub(crate) fn c_string(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes(bytes).zeros(1)
    }

    /// Adds bytes that the specification reserves.
    pub(crate) fn reserved(&mut self, count: usize) -> &mut Self {
        self.zeros(count)
    }

    /// A value for a field of a narrower type. If it does not fit, `finish` fails.
    pub(super) fn narrow<T: Default>(&mut self, value: impl TryInto<T>) -> T {
        value.try_into().unwrap_or_else(|_| {
            self.overflow();
            T::default()
        })
    }

    /// Notes that a value is too large for its field, which makes `finish` fail.
    pub(super) fn overflow(&mut self) -> &mut Self {
        self.has_overflowed = true;
        self
    }

    fn zeros(&mut self, count: usize) -> &mut Self {
        self.pad_to(self.len() + count)
    }

    pub(crate) fn pad_to(&mut self, length: usize) -> &mut Self {
        self.bytes.resize(length.max(self.len()), 0);
        self
    }

    /// Adds the padding that takes a field of `length` bytes to a multiple of eight.
    pub(crate) fn padding(&mut self, length: usize) -> &mut Self {
        self.zeros(length.wrapping_neg() % 8)
    }

    /// An unsigned integer of any width.
    #[inline]
    pub(crate) fn uint(&mut self, value: impl TryInto<u64>, width: usize) -> &mut Self {
        let value = value.try_into().ok().filter(|&value| value <= all_ones(width));
        self.has_overflowed |= value.is_none();
        // Adding eight bytes and cutting them to size is faster than a copy of any length.
        let end = self.len() + width;
        self.bytes(&value.unwrap_or(0).to_le_bytes());
        self.bytes.resize(end, 0);
        self
    }

    /// An integer for which all ones means "undefined" or "unlimited".
    pub(crate) fn optional(&mut self, value: Option<u64>, width: usize) -> &mut Self {
        self.has_overflowed |= value == Some(all_ones(width));
        match value {
            Some(value) => self.uint(value, width),
            None => self.bytes(&[0xff; 32][..width]),
        }
    }

    pub(crate) fn length(&mut self, length: impl TryInto<u64>) -> &mut Self {
        self.uint(length, self.sizes.length)
    }

    pub(crate) fn address(&mut self, address: impl Into<Option<u64>>) -> &mut Self {
        self.optional(address.into(), self.sizes.offset)
    }

    /// Adds the checksum of all that came before.
    pub(crate) fn checksum(&mut self) -> &mut Self {
        self.uint(checksum::lookup3(&self.bytes), 4)
    }

    pub(crate) fn finish(&mut self) -> Result<Vec<u8>> {
        ensure!(!self.has_overflowed, Unsupported, "a size or a count is too large for this file's format");
        Ok(std::mem::take(&mut self.bytes))
    }
}
