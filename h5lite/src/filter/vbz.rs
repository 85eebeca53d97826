//! VBZ, for Oxford Nanopore's signals: the decoded length in four bytes, then integers in the StreamVByte
//! code, which Zstandard may have compressed. Numbers are little-endian.
//!
//! StreamVByte first has a key of two bits for each integer, which tells its width, and then the integers.
//! They may be differences from the one before, in the zigzag order 0, -1, 1, -2, 2 and so on.
//!
//! The parameters are the version, the size of an integer, whether there are differences, and the level of
//! Zstandard. A size or a level of zero leaves that step out.

use super::buffer::{Source, claim, copy, ends_early, fill};
use super::scratch::with_scratch;
use super::zstd;
use crate::buffer::reuse;
use crate::error::{Result, ensure, error};

const KEYS_PER_BYTE: usize = 4;

/// The bits that each key stands for.
type Widths = [u8; 4];
const WHOLE_BYTES: Widths = [8, 16, 24, 32];
/// Version 1 has these for integers of one byte, and is otherwise the same as version 0.
const HALF_BYTES: Widths = [0, 4, 8, 16];

pub(super) fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let &[version, size, has_differences, ref level @ ..] = parameters else {
        return Err(error!(Corrupt, "too few parameters"));
    };
    ensure!(version <= 1, Unsupported, "VBZ version {version} is not supported");
    ensure!(matches!(size, 0 | 1 | 2 | 4), Corrupt, "an integer cannot have {size} bytes");
    let is_compressed = level.first() != Some(&0);
    let mut source = Source(input);
    let output = claim(output, u32::from_le_bytes(source.array()?))?;
    let integers = Integers {
        size: size as usize,
        widths: if (version, size) == (1, 1) { HALF_BYTES } else { WHOLE_BYTES },
        are_differences: has_differences != 0,
    };
    match (size, is_compressed) {
        (0, false) => fill(output, |output| copy(source.0, output))?,
        (0, true) => fill(output, |output| zstd::decode(&[], source.0, output))?,
        (_, false) => integers.decode(source.0, output)?,
        (_, true) => with_scratch(|[coded, ..]| {
            let coded = reuse(coded, integers.max_coded_size(output.len()))?;
            let length = zstd::decode(&[], source.0, coded)?;
            integers.decode(&coded[..length], output)
        })?,
    }
    Ok(output.len())
}

struct Integers {
    size: usize,
    widths: Widths,
    are_differences: bool,
}

impl Integers {
    fn max_coded_size(&self, decoded_size: usize) -> u64 {
        let count = decoded_size / self.size;
        count.div_ceil(KEYS_PER_BYTE) as u64 + count as u64 * u64::from(self.widths[3] / 8)
    }

    fn decode(&self, input: &[u8], output: &mut [u8]) -> Result<()> {
        let length = output.len();
        ensure!(length.is_multiple_of(self.size), Corrupt, "{length} bytes are not whole integers");
        let mut source = Source(input);
        let keys = source.take((length / self.size).div_ceil(KEYS_PER_BYTE))?;
        let bits = match self.size {
            1 => self.unpack::<1>(keys, source.0, output),
            2 => self.unpack::<2>(keys, source.0, output),
            _ => self.unpack::<4>(keys, source.0, output),
        };
        let (needed, found) = (bits.div_ceil(8), source.0.len() as u64);
        if needed > found {
            return Err(ends_early());
        }
        ensure!(needed == found, Corrupt, "bytes follow the last integer");
        Ok(())
    }

    /// Returns how many bits the integers take. Past the end of `data` it reads zeros.
    fn unpack<const SIZE: usize>(&self, keys: &[u8], data: &[u8], output: &mut [u8]) -> u64 {
        let mut position = 0u64;
        let mut previous = 0u32;
        for (group, &keys) in output.as_chunks_mut::<SIZE>().0.chunks_mut(KEYS_PER_BYTE).zip(keys) {
            for (index, element) in group.iter_mut().enumerate() {
                let width = self.widths[usize::from(keys >> (2 * index) & 3)];
                let mut value = (bits_at(data, position) & ((1 << width) - 1)) as u32;
                position += u64::from(width);
                if self.are_differences {
                    value = previous.wrapping_add((value >> 1) ^ (value & 1).wrapping_neg());
                    previous = value;
                }
                element.copy_from_slice(&value.to_le_bytes()[..SIZE]);
            }
        }
        position
    }
}

/// The bits from `position` on, at the bottom of a word.
#[inline]
fn bits_at(data: &[u8], position: u64) -> u64 {
    let rest = data.get((position / 8) as usize..).unwrap_or_default();
    let word = rest.first_chunk().copied().unwrap_or_else(|| {
        let mut word = [0; 8];
        word[..rest.len()].copy_from_slice(rest);
        word
    });
    u64::from_le_bytes(word) >> (position % 8)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails};

    #[test]
    fn decodes_differences() {
        let expected = [500i16, 503, 200, -7, 30_000].map(i16::to_le_bytes);
        assert_decodes(decode, &[0, 2, 1, 0], "0a0000005101e803065d029d016eea", expected.as_flattened());
        assert_decodes(
            decode,
            &[1, 2, 1, 1],
            "0a00000028b52ffd200b5900005101e803065d029d016eea",
            expected.as_flattened(),
        );
    }

    #[test]
    fn decodes_half_bytes() {
        assert_decodes(decode, &[1, 1, 0, 0], "05000000e4014586fc9f", &[0, 5, 100, 200, 9]);
    }

    #[test]
    fn refuses_bytes_after_the_end_and_later_versions() {
        assert_fails(decode, &[0, 1, 0, 0], "01000000 00 0707", ErrorKind::Corrupt);
        assert_fails(decode, &[2, 1, 0, 0], "01000000 00 07", ErrorKind::Unsupported);
    }
}
