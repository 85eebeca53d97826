//! Checked access to the bytes that a decoder reads and writes.

use crate::error::{Error, Result, ensure, error};

/// The error for a stream that stops in the middle.
pub(super) fn ends_early() -> Error {
    error!(Corrupt, "the stream ends early")
}

/// The error for a result that does not fit the output.
pub(super) fn too_long() -> Error {
    error!(Corrupt, "the stream decodes to more bytes than the chunk holds")
}

/// The first `length` bytes of `output`, where `length` comes from the file.
#[inline]
pub(super) fn claim(output: &mut [u8], length: impl TryInto<usize>) -> Result<&mut [u8]> {
    length.try_into().ok().and_then(|length| output.get_mut(..length)).ok_or_else(too_long)
}

/// Decodes a stream that holds its bytes as they are.
pub(super) fn copy(input: &[u8], output: &mut [u8]) -> Result<usize> {
    claim(output, input.len())?.copy_from_slice(input);
    Ok(input.len())
}

/// Runs a decoder that must fill `block` to its end.
#[cfg(any(feature = "lz4", feature = "vbz"))]
pub(super) fn fill(block: &mut [u8], decode: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<()> {
    let length = decode(block)?;
    ensure!(length == block.len(), Corrupt, "a block decodes to {length} bytes, not {}", block.len());
    Ok(())
}

/// The bytes of a stream that are still to be read.
#[derive(Clone, Copy)]
pub(super) struct Source<'a>(pub(super) &'a [u8]);

impl<'a> Source<'a> {
    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(ends_early)
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (array, rest) = self.0.split_first_chunk().ok_or_else(ends_early)?;
        self.0 = rest;
        Ok(*array)
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }
}

/// The output of an LZ77 decoder, which grows by literals and by copies of what it already holds.
pub(super) struct Window<'a> {
    bytes: &'a mut [u8],
    length: usize,
}

impl<'a> Window<'a> {
    pub(super) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, length: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.length
    }

    #[inline]
    pub(super) fn push(&mut self, literals: &[u8]) -> Result<()> {
        self.length += copy(literals, &mut self.bytes[self.length..])?;
        Ok(())
    }

    /// Appends `length` bytes, starting from the one that lies `distance` back.
    #[inline]
    pub(super) fn repeat(&mut self, distance: usize, length: usize) -> Result<()> {
        ensure!((1..=self.length).contains(&distance), Corrupt, "a match starts before the data");
        claim(&mut self.bytes[self.length..], length)?;
        let start = self.length - distance;
        let end = self.length + length;
        if length > distance && self.bytes[start..self.length - 1] == self.bytes[start + 1..self.length] {
            // It repeats one byte, as the long matches in sparse data do.
            let byte = self.bytes[start];
            self.bytes[self.length..end].fill(byte);
            self.length = end;
        }
        // A match may overlap itself. Each pass then doubles the stretch that is there to copy.
        while self.length < end {
            let step = (self.length - start).min(end - self.length);
            self.bytes.copy_within(start..start + step, self.length);
            self.length += step;
        }
        Ok(())
    }
}

#[cfg(feature = "lz4")]
const STRIDE: usize = 16;

/// Copying a fixed number of bytes takes a few instructions, and copying any other number takes a call. So
/// these copy more than they must where there is room, and what follows overwrites the surplus.
#[cfg(feature = "lz4")]
impl Window<'_> {
    #[inline(always)]
    pub(super) fn push_from(&mut self, source: &mut Source, length: usize) -> Result<()> {
        let to = self.bytes[self.length..].first_chunk_mut::<STRIDE>();
        match (source.0.first_chunk(), to) {
            (Some(from), Some(to)) if length <= STRIDE => {
                *to = *from;
                source.0 = &source.0[length..];
                self.length += length;
                Ok(())
            }
            _ => self.push(source.take(length)?),
        }
    }

    #[inline(always)]
    pub(super) fn repeat_loosely(&mut self, distance: usize, length: usize) -> Result<()> {
        let has_room = self.bytes.len() - self.length >= 2 * STRIDE;
        let is_within = has_room && (1..=self.length).contains(&distance);
        let start = self.length.wrapping_sub(distance);
        if is_within && length <= STRIDE && cfg!(target_pointer_width = "64") {
            // Whether a short match overlaps itself is hard to predict, so both kinds take the same steps.
            // On narrower machines, WebAssembly among them, the multiplication would cost more than it saves.
            let (mask, multiplier) = PERIODS[distance.min(STRIDE) - 1];
            let period = self.bytes[start..].first_chunk().copied().map_or(0, u128::from_le_bytes) & mask;
            self.bytes[self.length..][..STRIDE]
                .copy_from_slice(&period.wrapping_mul(multiplier).to_le_bytes());
        } else if is_within && length <= distance.min(2 * STRIDE) {
            self.bytes.copy_within(start..start + 2 * STRIDE, self.length);
        } else {
            // With a window of its own for the call, this one can stay in registers.
            Window { bytes: self.bytes, length: self.length }.repeat(distance, length)?;
        }
        self.length += length;
        Ok(())
    }
}

/// For each period from one byte on: the mask of so many bytes, and the factor that repeats them in a word.
#[cfg(feature = "lz4")]
static PERIODS: [(u128, u128); STRIDE] = {
    let mut periods = [(0, 0); STRIDE];
    let mut index = 0;
    while index < STRIDE {
        let bits = 8 * (index as u32 + 1);
        let (mut multiplier, mut shift) = (0, 0);
        while shift < u128::BITS {
            multiplier |= 1 << shift;
            shift += bits;
        }
        periods[index] = (u128::MAX >> (u128::BITS - bits), multiplier);
        index += 1;
    }
    periods
};
