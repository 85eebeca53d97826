//! Encodes szip. Each block takes the shortest of three options: zeros, split samples or plain samples.
//! The fourth, pairs, saves less than a bit a sample and is never chosen.

use super::{Coding, SEGMENT};
use crate::error::{Result, error};
use crate::filter::bits::BitWriter;
use crate::filter::transpose;

/// The code of a run of zero blocks that reaches to the end of its segment. Shorter runs count from zero.
const REST_OF_SEGMENT: usize = 4;

/// Whether `input` is whole pixels, with no bit set beyond those that the parameters keep.
pub(in crate::filter) fn is_lossless(parameters: &[u32], input: &[u8]) -> bool {
    let Ok(coding) = Coding::parse(parameters) else { return false };
    let keeps_every_bit = coding.sample_bits as usize == 8 * coding.sample_size();
    input.len().is_multiple_of(coding.planes * coding.sample_size())
        && (keeps_every_bit || coding.samples(input).all(|sample| sample <= coding.max_sample()))
}

/// The input must have passed [`is_lossless`].
pub(in crate::filter) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let coding = Coding::parse(parameters)?;
    let length = u32::try_from(input.len()).map_err(|_| error!(Unsupported, "the chunk is too large"))?;
    output.clear();
    output.extend(length.to_le_bytes());
    if coding.planes == 1 {
        coding.encode_lines(input, output);
    } else {
        let mut planes = vec![0; input.len()];
        transpose::to_byte_planes(coding.planes, input, &mut planes);
        coding.encode_lines(&planes, output);
    }
    Ok(())
}

impl Coding {
    fn samples(&self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let append = |sample: u32, byte: &u8| sample << 8 | u32::from(*byte);
        bytes.chunks_exact(self.sample_size()).map(move |sample| {
            if self.big_endian { sample.iter().fold(0, append) } else { sample.iter().rfold(0, append) }
        })
    }

    fn encode_lines(&self, input: &[u8], output: &mut Vec<u8>) {
        let mut bits = BitWriter::new(output);
        let mut line = Vec::new();
        for bytes in input.chunks(self.line_length * self.sample_size()) {
            line.clear();
            line.extend(self.samples(bytes));
            if self.predicted {
                predict(&mut line, self.max_sample());
            }
            // libaec decodes whole scanlines, so the last one is padded to the full length too.
            line.resize(self.line_length.next_multiple_of(self.block_length), 0);
            let reference = self.predicted.then(|| std::mem::take(&mut line[0]));
            let mut start = 0;
            while start < line.len() {
                start += self.write_blocks(&mut bits, &line, start, reference.filter(|_| start == 0));
            }
        }
        bits.finish();
    }

    /// Writes the block at `start`, or a run of zero blocks. Returns the number of samples. A `reference`
    /// stands in place of the first sample.
    fn write_blocks(
        &self,
        bits: &mut BitWriter,
        line: &[u32],
        start: usize,
        reference: Option<u32>,
    ) -> usize {
        let option_bits = 3 + self.sample_size().ilog2();
        let write_option = |bits: &mut BitWriter, option: u32, width: u32| {
            bits.write(option.into(), width);
            if let Some(reference) = reference {
                bits.write(reference.into(), self.sample_bits);
            }
        };
        let segment_end = (start + 1).next_multiple_of(SEGMENT * self.block_length).min(line.len());
        let zeros = line[start..segment_end].iter().take_while(|&&sample| sample == 0).count();
        let zero_blocks = zeros / self.block_length;
        if zero_blocks > 0 {
            write_option(bits, 0, option_bits + 1);
            let code = match zero_blocks {
                ..=REST_OF_SEGMENT => zero_blocks - 1,
                _ if start + zeros == segment_end => REST_OF_SEGMENT,
                _ => zero_blocks,
            };
            bits.write_unary(code as u64);
            return zero_blocks * self.block_length;
        }

        let samples = &line[start + usize::from(reference.is_some())..start + self.block_length];
        let plain_option = (1 << option_bits) - 1;
        let split_size = |low_bits: u32| -> u64 {
            samples.iter().map(|sample| u64::from(sample >> low_bits) + 1 + u64::from(low_bits)).sum()
        };
        let plain_size = samples.len() as u64 * u64::from(self.sample_bits);
        let choices = 0..self.sample_bits.min(plain_option - 1);
        match choices.min_by_key(|&low_bits| split_size(low_bits)) {
            Some(low_bits) if split_size(low_bits) < plain_size => {
                write_option(bits, low_bits + 1, option_bits);
                for sample in samples {
                    bits.write_unary((sample >> low_bits).into());
                }
                for sample in samples {
                    bits.write((sample & ((1 << low_bits) - 1)).into(), low_bits);
                }
            }
            _ => {
                write_option(bits, plain_option, option_bits);
                for &sample in samples {
                    bits.write(sample.into(), self.sample_bits);
                }
            }
        }
        self.block_length
    }
}

/// Turns the samples after the first into the codes that `undo_prediction` describes.
fn predict(samples: &mut [u32], max: u32) {
    let Some((first, rest)) = samples.split_first_mut() else { return };
    let mut previous = *first;
    for sample in rest {
        let room = previous.min(max - previous);
        let distance = sample.abs_diff(previous);
        let code =
            if distance > room { room + distance } else { 2 * distance - u32::from(*sample < previous) };
        previous = std::mem::replace(sample, code);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::szip::decode;
    use crate::filter::testing::assert_round_trips;

    #[test]
    fn round_trips() {
        for parameters in [[169, 8, 8, 20], [141, 32, 8, 4096], [169, 2, 8, 255]] {
            assert_round_trips(encode, decode, &parameters);
        }
    }

    #[test]
    fn knows_what_it_would_lose() {
        assert!(is_lossless(&[169, 8, 12, 8], &[0xff, 0x0f]));
        assert!(!is_lossless(&[169, 8, 12, 8], &[0xff, 0x1f]));
        assert!(!is_lossless(&[169, 8, 32, 8], &[0; 6]));
    }
}
