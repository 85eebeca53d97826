//! Deflate levels 1 and 2, made for shuffled numbers.
//!
//! A byte plane is usually noise, or one long run, or a few values in no order. A general encoder
//! spends its time there on short matches that cost more bits than they save. This one takes only
//! matches that are likely to pay, and stores noise as it is, which is also the fastest to read.

use zlib_rs::adler32::adler32;

use super::block::{Block, MAX_DISTANCE};
use super::huffman::BitWriter;
use crate::filter::matcher::{MIN_SEARCH_LENGTH, Matcher};

/// Deflate with a 32 KiB window, marked as compressed by the fastest method.
const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];

/// The bytes that are searched with one minimum match length.
const STRETCH: usize = 8 << 10;
/// A block ends with the stretch in which it reaches this many literals and matches.
const BLOCK_SYMBOLS: usize = 12 << 10;
/// About what a match costs.
const MATCH_BITS: usize = 24;

/// The room that the stream of `length` bytes needs. No block is larger than its stored form, which adds a few
/// bytes to at least a stretch.
pub(super) fn bound(length: usize) -> usize {
    length + length / 1024 + 32
}

/// Returns the length of the stream.
pub(super) fn encode(input: &[u8], output: &mut [u8]) -> usize {
    let mut writer = BitWriter::new(output);
    writer.write_aligned(&ZLIB_HEADER);
    let mut matcher = Matcher::new(input, MAX_DISTANCE);
    let mut block = Block::new(input);
    loop {
        add_stretch(input, &mut matcher, &mut block);
        if block.is_last() || block.symbols() >= BLOCK_SYMBOLS {
            block.finish(&mut writer);
        }
        if block.is_last() {
            break;
        }
    }
    writer.write_aligned(&adler32(1, input).to_be_bytes());
    writer.len()
}

fn add_stretch(input: &[u8], matcher: &mut Matcher, block: &mut Block) {
    let end = input.len().min(block.end() + STRETCH);
    let min_length = shortest_useful_match(&input[block.end()..end]);
    while let Some(found) = matcher.find(block.end(), end, min_length) {
        block.add_match(found);
    }
    block.add_literals(end.max(block.end()));
}

/// The fewer different bytes there are, the cheaper literals are, and the longer a match must be.
fn shortest_useful_match(bytes: &[u8]) -> usize {
    let mut counts = [0; 256];
    let mut pairs = 0;
    let mut equal_pairs = 0;
    // A prime stride does not fall into step with the elements.
    for (earlier, &byte) in bytes.iter().step_by(37).enumerate() {
        pairs += earlier;
        equal_pairs += counts[usize::from(byte)];
        counts[usize::from(byte)] += 1;
    }
    let different = counts.iter().filter(|&&count| count > 0).count();
    // Where one byte prevails, as zero does among sparse counts, it matters little how many others there are.
    let is_skewed = 3 * equal_pairs > pairs;
    let literal_bits = if is_skewed { 1 } else { different.max(2).ilog2() as usize };
    MATCH_BITS.div_ceil(literal_bits).max(MIN_SEARCH_LENGTH)
}
