//! Bounds-checked reading of little-endian fields, with errors that name the structure and the byte.

use std::cell::Cell;
use std::fmt::Display;

use super::fields::extension_byte;
use super::{Sizes, all_ones, checksum};
use crate::error::{Error, Reason, Result, error};

/// Bytes of a file, and where they came from.
#[derive(Clone)]
pub(crate) struct Block {
    pub(crate) bytes: Vec<u8>,
    pub(crate) origin: u64,
    pub(crate) sizes: Sizes,
}

impl Block {
    pub(crate) fn cursor(&self, what: &'static str) -> Cursor<'_> {
        Cursor::new(&self.bytes, self.origin, self.sizes, what)
    }
}

#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The position in the file of `bytes[0]`.
    origin: u64,
    pub(crate) sizes: Sizes,
    what: &'static str,
    /// This works round a fault of the compiler, rust-lang/rust#155241. In optimised builds from Rust
    /// 1.77 to at least 1.95, a value that is passed by value to closures twice can be changed by the
    /// first call. A cursor's clone would thus advance the original. A type with a `Cell` is spared.
    _keeps_clones: Cell<()>,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(bytes: &'a [u8], origin: u64, sizes: Sizes, what: &'static str) -> Self {
        Self { bytes, position: 0, origin, sizes, what, _keeps_clones: Cell::new(()) }
    }

    /// For bytes that have no position in the file, such as those of a decoded chunk.
    pub(crate) fn unplaced(bytes: &'a [u8], sizes: Sizes, what: &'static str) -> Self {
        Self::new(bytes, u64::MAX, sizes, what)
    }

    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// The position in the file of the next byte.
    pub(crate) fn offset(&self) -> u64 {
        self.origin.saturating_add(self.position as u64)
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// A copy of the bytes that are left.
    pub(crate) fn to_block(&self) -> Block {
        Block { bytes: self.rest().to_vec(), origin: self.offset(), sizes: self.sizes }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn corrupt(&self, problem: impl Display) -> Error {
        error!(Corrupt, "damaged {}: {problem}", self.what).at(self.offset())
    }

    #[cold]
    pub(crate) fn unsupported(&self, feature: impl Display) -> Error {
        error!(Unsupported, "{} with unknown {feature}", self.what).at(self.offset())
    }

    /// Fails with `problem` unless the condition holds.
    #[inline]
    pub(crate) fn require(&self, condition: bool, problem: &str) -> Result<()> {
        if condition { Ok(()) } else { Err(self.corrupt(problem)) }
    }

    #[inline]
    pub(crate) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let bytes = self.rest().get(..count).ok_or_else(|| self.corrupt("it ends too early"))?;
        self.position += count;
        Ok(bytes)
    }

    /// Like `take`, for a count that was read from the file.
    pub(crate) fn take_counted(&mut self, count: u64) -> Result<&'a [u8]> {
        self.take(usize::try_from(count).unwrap_or(usize::MAX))
    }

    #[inline]
    pub(crate) fn skip(&mut self, count: usize) -> Result<()> {
        self.take(count).map(drop)
    }

    /// Passes over bytes that the specification reserves.
    #[inline]
    pub(crate) fn reserved(&mut self, count: usize) -> Result<()> {
        self.skip(count)
    }

    /// Splits off the next `count` bytes as a structure of their own.
    #[inline]
    pub(crate) fn part(&mut self, count: usize, what: &'static str) -> Result<Self> {
        let origin = self.offset();
        Ok(Self::new(self.take(count)?, origin, self.sizes, what))
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = *self.rest().first_chunk().ok_or_else(|| self.corrupt("it ends too early"))?;
        self.position += N;
        Ok(bytes)
    }

    #[inline]
    pub(crate) fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    #[inline]
    pub(crate) fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    #[inline]
    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// An unsigned integer of any width.
    #[inline]
    pub(crate) fn uint(&mut self, width: usize) -> Result<u64> {
        if width == 8 { self.u64() } else { self.unusual_uint(width) }
    }

    /// Apart, so that the usual case is small enough to be inlined.
    #[inline(never)]
    fn unusual_uint(&mut self, width: usize) -> Result<u64> {
        let (low, high) = self.take(width)?.split_at(width.min(8));
        let value = low.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
        let extension = extension_byte(value);
        self.require(high.iter().all(|&byte| byte == extension), "a number is larger than 64 bits")?;
        Ok(value)
    }

    /// An integer for which all ones means "undefined" or "unlimited".
    #[inline]
    pub(crate) fn optional(&mut self, width: usize) -> Result<Option<u64>> {
        Ok(Some(self.uint(width)?).filter(|&value| value != all_ones(width)))
    }

    #[inline]
    pub(crate) fn length(&mut self) -> Result<u64> {
        self.uint(self.sizes.length)
    }

    #[inline]
    pub(crate) fn address(&mut self) -> Result<Option<u64>> {
        self.optional(self.sizes.offset)
    }

    #[inline]
    pub(crate) fn defined_address(&mut self) -> Result<u64> {
        self.address()?.ok_or_else(|| self.corrupt("an address is undefined"))
    }

    /// Reads `count` items. The count need not be trusted, as the bytes run out first.
    pub(crate) fn repeat<T>(
        &mut self,
        count: impl Into<u64>,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let count = count.into();
        self.require(count <= self.rest().len() as u64, "it ends too early")?;
        let mut items = Vec::with_capacity(count.min(1024) as usize);
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// The bytes up to a NUL, which is consumed too.
    pub(crate) fn c_string(&mut self) -> Result<&'a [u8]> {
        let length = self.rest().iter().position(|&byte| byte == 0);
        let length = length.ok_or_else(|| self.corrupt("a name has no end"))?;
        Ok(&self.take(length + 1)?[..length])
    }

    /// Skips the padding that takes a field of `length` bytes to a multiple of eight.
    pub(crate) fn skip_padding(&mut self, length: usize) -> Result<()> {
        self.skip(length.wrapping_neg() % 8)
    }

    pub(crate) fn signature(&mut self, expected: &[u8; 4]) -> Result<()> {
        self.require(self.rest().starts_with(expected), "its signature is missing")?;
        self.skip(4)
    }

    pub(crate) fn version(&mut self, known: std::ops::RangeInclusive<u8>) -> Result<u8> {
        let version = self.u8()?;
        if known.contains(&version) {
            Ok(version)
        } else {
            Err(self.unsupported(format!("version {version}")))
        }
    }

    /// Checks the signature, and the checksum in the last four bytes, before any field is believed.
    pub(crate) fn signature_and_checksum(&mut self, signature: &[u8; 4]) -> Result<()> {
        self.signature(signature)?;
        self.trailing_checksum()
    }

    /// Checks the checksum in the last four bytes, and leaves them out of what can be read.
    pub(crate) fn trailing_checksum(&mut self) -> Result<()> {
        let split = self.bytes.split_last_chunk().filter(|(covered, _)| covered.len() >= self.position);
        let (covered, stored) = split.ok_or_else(|| self.corrupt("it ends too early"))?;
        self.bytes = covered;
        self.compare_checksum(checksum::lookup3(covered), u32::from_le_bytes(*stored))
    }

    /// Reads a checksum, and checks it against all that was read before it.
    pub(crate) fn checksum(&mut self) -> Result<()> {
        let computed = checksum::lookup3(&self.bytes[..self.position]);
        let stored = self.u32()?;
        self.compare_checksum(computed, stored)
    }

    pub(crate) fn compare_checksum(&self, computed: u32, stored: u32) -> Result<()> {
        // Otherwise no mutation would reach the structures that have checksums.
        if computed == stored || cfg!(fuzzing) {
            return Ok(());
        }
        let problem = format!("its checksum is {computed:#010x}, but {stored:#010x} is stored");
        let error = error!(Checksum, "damaged {}: {problem}", self.what);
        Err(error.with_reason(Reason::WrongChecksum { computed, stored }).at(self.origin))
    }
}
