//! LZ4: the decoded length in eight bytes and the block size in four, then each block after its
//! length. Numbers are big-endian. A block that is as long as its decoded form is stored as it is.

use super::blocks;
use super::buffer::{Source, Window, claim, fill};
use crate::error::{Result, ensure};
use crate::parallel::Pool;

/// The block size if none is given, and the largest that is written.
const MAX_BLOCK_SIZE: usize = 1 << 30;
const MIN_MATCH: usize = 4;
const LONG_LENGTH: usize = 15;

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8], pool: &Pool) -> Result<usize> {
    let mut source = Source(input);
    let (output, block_size) = read_header(&mut source, output)?;
    ensure!(block_size > 0 || output.is_empty(), Corrupt, "the block size is zero");
    let locate = |source: &mut _, _| read_block(source);
    blocks::decode_all(pool, output, block_size.max(1), &mut source, locate, |bytes, block, _| {
        if bytes.len() == block.len() {
            block.copy_from_slice(bytes);
            return Ok(());
        }
        fill(block, |block| decode_block(bytes, block))
    })?;
    Ok(output.len())
}

/// Returns the part of `output` that the stream fills, and the block size in bytes.
pub(super) fn read_header<'a>(source: &mut Source, output: &'a mut [u8]) -> Result<(&'a mut [u8], usize)> {
    let output = claim(output, u64::from_be_bytes(source.array()?))?;
    Ok((output, u32::from_be_bytes(source.array()?) as usize))
}

pub(super) fn read_block<'a>(source: &mut Source<'a>) -> Result<&'a [u8]> {
    let length = u32::from_be_bytes(source.array()?);
    source.take(length as usize)
}

/// Decodes a bare LZ4 block. Bytes of `output` beyond the returned length may change too.
///
/// lz4_flex copies a match that overlaps itself byte by byte, and a detector's frames are mostly such matches.
pub(super) fn decode_block(input: &[u8], output: &mut [u8]) -> Result<usize> {
    let mut source = Source(input);
    let mut window = Window::new(output);
    loop {
        let token = usize::from(source.byte()?);
        let literals = read_length(&mut source, token >> 4)?;
        window.push_from(&mut source, literals)?;
        // The last sequence has no match.
        if source.0.is_empty() {
            return Ok(window.len());
        }
        let distance = u16::from_le_bytes(source.array()?);
        let length = read_length(&mut source, token & LONG_LENGTH)?;
        window.repeat_loosely(distance.into(), length.saturating_add(MIN_MATCH))?;
    }
}

/// A length that starts as half of a token, and goes on in further bytes if that is full.
#[inline]
fn read_length(source: &mut Source, start: usize) -> Result<usize> {
    let mut length = start;
    let mut goes_on = start == LONG_LENGTH;
    while goes_on {
        let byte = source.byte()?;
        length = length.saturating_add(byte.into());
        goes_on = byte == u8::MAX;
    }
    Ok(length)
}

/// The one parameter, which may be missing or zero, is the block size.
pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let wanted = parameters.first().filter(|&&size| size > 0).map_or(usize::MAX, |&size| size as usize);
    let block_size = wanted.min(MAX_BLOCK_SIZE).min(input.len()).max(1);
    output.clear();
    output.extend((input.len() as u64).to_be_bytes());
    output.extend((block_size as u32).to_be_bytes());
    for block in input.chunks(block_size) {
        let compressed = lz4_flex::block::compress(block);
        let bytes = if compressed.len() < block.len() { &compressed } else { block };
        output.extend((bytes.len() as u32).to_be_bytes());
        output.extend_from_slice(bytes);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;

    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{TEXT, assert_decodes, assert_fails, assert_round_trips};

    fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
        super::decode(parameters, input, output, &Pool::default())
    }

    #[test]
    fn decodes_compressed_and_stored_blocks() {
        let stream = "0000000000000040 0000003c 0000000d 3f616263030021506263616263 00000004 64656667";
        assert_decodes(decode, &[60], stream, TEXT);
    }

    proptest::proptest! {
        #[test]
        fn decodes_what_lz4_flex_encodes(runs in vec((vec(0u8..4, 1..40), 1usize..200), 0..30)) {
            let plain: Vec<u8> = runs.iter().flat_map(|(pattern, count)| pattern.repeat(*count)).collect();
            let mut output = vec![0xa5; plain.len()];
            assert_eq!(decode_block(&lz4_flex::block::compress(&plain), &mut output).unwrap(), plain.len());
            assert_eq!(output, plain);
        }
    }

    #[test]
    fn refuses_a_short_block() {
        assert_fails(decode, &[], "0000000000000004 00000004 00000002 1061", ErrorKind::Corrupt);
    }

    #[test]
    fn round_trips() {
        for block_size in [0, 1000] {
            assert_round_trips(encode, decode, &[block_size]);
        }
    }
}
