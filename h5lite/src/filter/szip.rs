//! Szip: the decoded length in four bytes, then scanlines in the adaptive Rice code of CCSDS 121.0-B.
//!
//! A scanline is padded to whole blocks of samples, and each block names its own coding option.
//! With nearest-neighbour prediction, a scanline holds its first sample and then differences.

mod encode;

use std::hint::select_unpredictable;

pub(super) use encode::{encode, is_lossless};

use super::bits::BitReader;
use super::buffer::{Source, claim};
use super::scratch::with_scratch;
use super::transpose;
use crate::buffer::reuse;
use crate::error::{Result, ensure, error};

pub(super) const BIG_ENDIAN: u32 = 16;
pub(super) const NEAREST_NEIGHBOUR: u32 = 32;

/// Szip itself stops at 32 samples a block and 128 blocks a scanline. These are the standard's limits.
const MAX_BLOCK: u32 = 64;
const MAX_BLOCKS_PER_LINE: u32 = 4096;

/// The blocks in a segment, to whose end a run of zero blocks can reach without giving its length.
const SEGMENT: usize = 64;

pub(super) fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let coding = Coding::parse(parameters)?;
    let mut source = Source(input);
    let output = claim(output, u32::from_le_bytes(source.array()?))?;
    let length = output.len();
    let pixel_size = coding.planes * coding.sample_size();
    ensure!(
        length.is_multiple_of(pixel_size),
        Corrupt,
        "{length} bytes are not whole pixels of {pixel_size}"
    );
    if coding.planes == 1 {
        coding.decode_lines(source.0, output)?;
    } else {
        with_scratch(|[planes, ..]| -> Result<()> {
            let planes = reuse(planes, length as u64)?;
            coding.decode_lines(source.0, planes)?;
            transpose::from_byte_planes(coding.planes, planes, output);
            Ok(())
        })?;
    }
    Ok(length)
}

struct Coding {
    /// Pixels of 32 and 64 bits are split into this many byte planes, and coded as 8-bit samples.
    planes: usize,
    sample_bits: u32,
    block_length: usize,
    line_length: usize,
    predicted: bool,
    big_endian: bool,
}

impl Coding {
    fn parse(parameters: &[u32]) -> Result<Self> {
        let &[options, block_length, pixel_bits, line_length, ..] = parameters else {
            return Err(error!(Corrupt, "there are {} parameters, not 4", parameters.len()));
        };
        ensure!(
            (2..=MAX_BLOCK).contains(&block_length) && block_length.is_multiple_of(2),
            Corrupt,
            "a block cannot have {block_length} pixels"
        );
        ensure!(
            (1..=block_length * MAX_BLOCKS_PER_LINE).contains(&line_length),
            Corrupt,
            "a scanline cannot have {line_length} pixels"
        );
        let (planes, sample_bits) = match pixel_bits {
            1..32 => (1, pixel_bits),
            32 | 64 => (pixel_bits as usize / 8, 8),
            _ => return Err(error!(Corrupt, "a pixel cannot have {pixel_bits} bits")),
        };
        Ok(Self {
            planes,
            sample_bits,
            block_length: block_length as usize,
            line_length: line_length as usize,
            predicted: options & NEAREST_NEIGHBOUR != 0,
            big_endian: options & BIG_ENDIAN != 0,
        })
    }

    fn sample_size(&self) -> usize {
        self.sample_bits.div_ceil(8).next_power_of_two() as usize
    }

    fn max_sample(&self) -> u32 {
        (1 << self.sample_bits) - 1
    }

    fn decode_lines(&self, input: &[u8], output: &mut [u8]) -> Result<()> {
        let mut bits = BitReader::new(input);
        let mut padded_line = vec![0; self.line_length.next_multiple_of(self.block_length)];
        for bytes in output.chunks_mut(self.line_length * self.sample_size()) {
            let count = bytes.len() / self.sample_size();
            let mut filled = 0;
            while filled < count {
                filled += self.read_blocks(&mut bits, &mut padded_line, filled)?;
            }
            let samples = &mut padded_line[..count];
            if self.predicted {
                undo_prediction(samples, self.max_sample());
            }
            self.store(samples, bytes);
        }
        Ok(())
    }

    /// Reads a block, or a run of zero blocks, to `start` in `line`. Returns the number of samples.
    fn read_blocks(&self, bits: &mut BitReader, line: &mut [u32], start: usize) -> Result<usize> {
        let option_bits = 3 + self.sample_size().ilog2();
        let option = bits.read(option_bits)? as u32;
        let paired = option == 0 && bits.read(1)? == 1;
        let references = usize::from(self.predicted && start == 0);
        self.read_plain(bits, &mut line[..references])?;

        let length = match option {
            0 if !paired => self.read_zero_run(bits, start, line.len())?,
            _ => self.block_length,
        };
        let samples = &mut line[start + references..start + length];
        match option {
            0 if paired => self.read_pairs(bits, samples)?,
            0 => samples.fill(0),
            _ if option == (1 << option_bits) - 1 => self.read_plain(bits, samples)?,
            _ => self.read_split(bits, option - 1, samples)?,
        }
        Ok(length)
    }

    /// Reads the length of a run of zero blocks, and returns it in samples.
    fn read_zero_run(&self, bits: &mut BitReader, start: usize, line_end: usize) -> Result<usize> {
        let left = (line_end - start) / self.block_length;
        let blocks = match bits.read_unary()? {
            code @ 0..4 => code + 1,
            4 => left.min(SEGMENT - start / self.block_length % SEGMENT) as u64,
            code => code,
        };
        ensure!(blocks <= left as u64, Corrupt, "a run of zeros is longer than its scanline");
        Ok(blocks as usize * self.block_length)
    }

    fn read_plain(&self, bits: &mut BitReader, samples: &mut [u32]) -> Result<()> {
        for sample in samples {
            *sample = bits.read(self.sample_bits)? as u32;
        }
        Ok(())
    }

    /// The high parts of all samples in unary, then their `low_bits` low bits.
    fn read_split(&self, bits: &mut BitReader, low_bits: u32, samples: &mut [u32]) -> Result<()> {
        bits.read_unaries(samples)?;
        self.check(u64::from(all_bits(samples)) << low_bits)?;
        if low_bits > 0 {
            for sample in samples.iter_mut() {
                *sample = *sample << low_bits | bits.read(low_bits)? as u32;
            }
            self.check(all_bits(samples).into())?;
        }
        Ok(())
    }

    /// The "second extension": one unary number for two samples, by Cantor's pairing function.
    fn read_pairs(&self, bits: &mut BitReader, samples: &mut [u32]) -> Result<()> {
        let mut codes = [0; MAX_BLOCK as usize / 2];
        let codes = &mut codes[..samples.len().div_ceil(2)];
        bits.read_unaries(codes)?;
        // Counted from the end, since a reference sample takes the first place of the first pair.
        let (alone, pairs) = samples.as_rchunks_mut::<2>();
        for (pair, &code) in pairs.iter_mut().zip(&codes[alone.len()..]) {
            *pair = unpair(code)?;
        }
        if let [second] = alone {
            [_, *second] = unpair(codes[0])?;
        }
        self.check(all_bits(samples).into())
    }

    #[inline]
    fn check(&self, sample: u64) -> Result<()> {
        ensure!(sample <= self.max_sample().into(), Corrupt, "a sample exceeds {} bits", self.sample_bits);
        Ok(())
    }

    fn store(&self, samples: &[u32], bytes: &mut [u8]) {
        match (self.sample_size(), self.big_endian) {
            (1, _) => store_as(samples, bytes, |sample| [sample as u8]),
            (2, false) => store_as(samples, bytes, |sample| (sample as u16).to_le_bytes()),
            (2, true) => store_as(samples, bytes, |sample| (sample as u16).to_be_bytes()),
            (_, false) => store_as(samples, bytes, u32::to_le_bytes),
            (_, true) => store_as(samples, bytes, u32::to_be_bytes),
        }
    }
}

/// The bits that are set in any sample.
#[inline]
fn all_bits(samples: &[u32]) -> u32 {
    samples.iter().fold(0, |all, sample| all | sample)
}

/// Undoes Cantor's pairing function. The codes that are worth writing are small, and come from a table.
#[inline]
fn unpair(code: u32) -> Result<[u32; 2]> {
    const fn work_out(mut second: u32) -> [u32; 2] {
        let mut sum = 0;
        while second > sum {
            sum += 1;
            second -= sum;
        }
        [sum - second, second]
    }
    static SMALL: [[u32; 2]; 64] = {
        let mut pairs = [[0; 2]; _];
        let mut code = 0;
        while code < pairs.len() {
            pairs[code] = work_out(code as u32);
            code += 1;
        }
        pairs
    };
    if let Some(&pair) = SMALL.get(code as usize) {
        return Ok(pair);
    }
    ensure!(code < u32::MAX, Corrupt, "the code of a pair is too long");
    Ok(work_out(code))
}

fn store_as<const SIZE: usize>(samples: &[u32], bytes: &mut [u8], encode: impl Fn(u32) -> [u8; SIZE]) {
    for (target, &sample) in bytes.as_chunks_mut().0.iter_mut().zip(samples) {
        *target = encode(sample);
    }
}

/// Turns the codes after the first sample into samples.
///
/// Codes stand for the differences 0, -1, 1, -2, 2 and so on, as long as both signs stay within
/// `0..=max`. Larger codes count on in the one direction that is left.
fn undo_prediction(samples: &mut [u32], max: u32) {
    let Some((first, codes)) = samples.split_first_mut() else { return };
    let mut previous = *first;
    for stretch in codes.chunks_mut(64) {
        // The high byte planes of small numbers do not change at all.
        if all_bits(stretch) == 0 {
            stretch.fill(previous);
            continue;
        }
        for code in stretch {
            // Noise near either end takes each of the ways as often, so a branch would be mispredicted.
            let room = previous.min(max - previous);
            let near = previous.wrapping_add((*code >> 1) ^ (*code & 1).wrapping_neg());
            let far = select_unpredictable(room == previous, *code, max - *code);
            previous = select_unpredictable(*code <= 2 * room, near, far);
            *code = previous;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::testing::assert_decodes;

    #[test]
    fn decodes_predicted_big_endian_samples() {
        let expected: Vec<u8> = (1000..1060).step_by(3).flat_map(u16::to_be_bytes).collect();
        assert_decodes(decode, &[177, 8, 16, 20], "28000000 303e85556aaa35555aaaa355faa000", &expected);
    }

    #[test]
    fn decodes_zero_runs_and_pairs() {
        let expected: Vec<u8> = (0..64).map(|at| u8::from(at % 29 == 0)).collect();
        assert_decodes(decode, &[141, 8, 8, 64], "40000000 178239811b80", &expected);
    }

    #[test]
    fn decodes_byte_planes() {
        let expected: Vec<u8> = (0..32).map(|at| 70_000 + at / 9).flat_map(u32::to_le_bytes).collect();
        assert_decodes(decode, &[169, 16, 32, 32], "80000000 170f078c783808a0028002", &expected);
    }
}
