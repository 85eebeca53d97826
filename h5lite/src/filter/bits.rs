//! Bit streams that fill each byte from its most significant bit, as szip, n-bit and scale-offset do.

use super::buffer::ends_early;
use crate::error::Result;

/// The bits that a 64-bit load is sure to bring, wherever in a byte the position lies.
const PEEK_BITS: u32 = 56;

pub(super) struct BitReader<'a> {
    /// Starts with the byte that holds the next bit.
    bytes: &'a [u8],
    /// How many bits of that byte have been read.
    used: u32,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, used: 0 }
    }

    /// Reads a number of 0 to 64 bits.
    #[inline(always)]
    pub(super) fn read(&mut self, width: u32) -> Result<u64> {
        if width > PEEK_BITS {
            return Ok(self.read_short(width - 32)? << 32 | self.read_short(32)?);
        }
        self.read_short(width)
    }

    /// Reads up to and including the next set bit, and returns the number of zeros before it.
    #[inline]
    pub(super) fn read_unary(&mut self) -> Result<u64> {
        let mut total = 0;
        loop {
            let zeros = self.peek().leading_zeros();
            if zeros < PEEK_BITS {
                self.skip(zeros + 1)?;
                return Ok(total + u64::from(zeros));
            }
            self.skip(PEEK_BITS)?;
            total += u64::from(PEEK_BITS);
        }
    }

    /// Reads a number as [`read_unary`](Self::read_unary) does for each of `numbers`. It saturates.
    #[inline]
    pub(super) fn read_unaries(&mut self, mut numbers: &mut [u32]) -> Result<()> {
        while let Some(first) = numbers.first_mut() {
            // Once reversed, the word gives up its next set bit in a single cheap step.
            let mut word = self.peek().reverse_bits();
            if word == 0 {
                *first = self.read_unary()?.try_into().unwrap_or(u32::MAX);
                numbers = &mut numbers[1..];
                continue;
            }
            let (mut count, mut position) = (0, 0);
            while word != 0 && count < numbers.len() {
                let one = word.trailing_zeros();
                numbers[count] = one - position;
                position = one + 1;
                word &= word - 1;
                count += 1;
            }
            self.skip(position)?;
            numbers = &mut numbers[count..];
        }
        Ok(())
    }

    #[inline]
    fn read_short(&mut self, width: u32) -> Result<u64> {
        let value = self.peek().unbounded_shr(64 - width);
        self.skip(width)?;
        Ok(value)
    }

    /// The next bits at the top of a word, with zeros past the end of the stream.
    #[inline]
    fn peek(&self) -> u64 {
        let word = self.bytes.first_chunk().copied().unwrap_or_else(|| {
            let mut word = [0; 8];
            word[..self.bytes.len()].copy_from_slice(self.bytes);
            word
        });
        u64::from_be_bytes(word) << self.used
    }

    #[inline]
    fn skip(&mut self, width: u32) -> Result<()> {
        let end = self.used + width;
        if end.div_ceil(8) as usize > self.bytes.len() {
            return Err(ends_early());
        }
        self.bytes = &self.bytes[end as usize / 8..];
        self.used = end % 8;
        Ok(())
    }
}

pub(super) struct BitWriter<'a> {
    bytes: &'a mut Vec<u8>,
    /// Its lowest `pending` bits do not fill a byte yet.
    word: u128,
    pending: u32,
}

impl<'a> BitWriter<'a> {
    /// Appends to `bytes`.
    pub(super) fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, word: 0, pending: 0 }
    }

    /// Writes a number that fits into `width` bits, from 0 to 64.
    #[inline]
    pub(super) fn write(&mut self, value: u64, width: u32) {
        self.word = self.word << width | u128::from(value);
        self.pending += width;
        while self.pending >= 8 {
            self.pending -= 8;
            self.bytes.push((self.word >> self.pending) as u8);
        }
    }

    /// Writes so many zeros, and then a one.
    #[inline]
    pub(super) fn write_unary(&mut self, zeros: u64) {
        for _ in 0..zeros / 64 {
            self.write(0, 64);
        }
        self.write(1, (zeros % 64) as u32 + 1);
    }

    /// Fills the last byte with zeros.
    pub(super) fn finish(mut self) {
        self.write(0, self.pending.wrapping_neg() % 8);
    }
}
