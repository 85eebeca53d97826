//! Bitshuffle: blocks of elements, each turned into bit planes; then the last few elements, which do
//! not fill a byte of a plane, as they are. Compressed blocks are framed as in the LZ4 filter.
//!
//! The parameters are two version numbers, the element size, the elements per block and the codec.

use super::buffer::{Source, claim, fill};
use super::{blocks, lz4, transpose, zstd};
use crate::buffer::reuse;
use crate::error::{Result, ensure, error};
use crate::parallel::Pool;

// The positions of the parameters.
const ELEMENT_SIZE: usize = 2;
const BLOCK_LENGTH: usize = 3;
const CODEC: usize = 4;
const CODEC_PARAMETERS: usize = 5;

// The codecs.
const UNCOMPRESSED: u32 = 0;
const LZ4: u32 = 2;
const ZSTD: u32 = 3;

type Decompress = fn(&[u8], &mut [u8]) -> Result<usize>;

pub(super) fn decode(parameters: &[u32], input: &[u8], output: &mut [u8], pool: &Pool) -> Result<usize> {
    let parameter = |index: usize| parameters.get(index).copied().unwrap_or(0);
    let element_size = parameter(ELEMENT_SIZE) as usize;
    ensure!(element_size > 0, Corrupt, "the element size is missing or zero");
    let decompress = decompressor(parameter(CODEC))?;

    let mut source = Source(input);
    let (output, block_length) = if decompress.is_some() {
        let (output, block_size) = lz4::read_header(&mut source, output)?;
        (output, block_size / element_size)
    } else {
        (claim(output, input.len())?, parameter(BLOCK_LENGTH) as usize)
    };
    let length = output.len();
    ensure!(length.is_multiple_of(element_size), Corrupt, "{length} bytes are not whole elements");
    let (shuffled, rest) = output.split_at_mut(shuffled_size(length, element_size));

    let block_size = block_size(block_length, element_size)?;
    let locate = |source: &mut _, length| match decompress {
        Some(_) => lz4::read_block(source),
        None => Source::take(source, length),
    };
    blocks::decode_all(pool, shuffled, block_size, &mut source, locate, |stored, block, scratch| {
        let [decompressed, bytes, _] = scratch;
        let planes = if let Some(decompress) = decompress {
            let planes = reuse(decompressed, block.len() as u64)?;
            fill(planes, |planes| decompress(stored, planes))?;
            planes
        } else {
            stored
        };
        transpose::from_bit_planes(element_size, planes, block, reuse(bytes, planes.len() as u64)?);
        Ok(())
    })?;
    rest.copy_from_slice(source.take(rest.len())?);
    Ok(length)
}

pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let parameter = |index: usize| parameters.get(index).copied().unwrap_or(0);
    let element_size = parameter(ELEMENT_SIZE) as usize;
    let codec = parameter(CODEC);
    let is_whole = element_size > 0 && input.len().is_multiple_of(element_size);
    ensure!(is_whole, Corrupt, "the element size is missing or wrong");
    let block_size = block_size(parameter(BLOCK_LENGTH) as usize, element_size)?;
    output.clear();
    if decompressor(codec)?.is_some() {
        output.extend((input.len() as u64).to_be_bytes());
        let block_size =
            u32::try_from(block_size).map_err(|_| error!(Corrupt, "its blocks are too large"))?;
        output.extend(block_size.to_be_bytes());
    }
    let (blocks, rest) = input.split_at(shuffled_size(input.len(), element_size));
    let mut planes = Vec::new();
    let mut compressed = Vec::new();
    let mut scratch = Vec::new();
    for block in blocks.chunks(block_size) {
        planes.resize(block.len(), 0);
        transpose::to_bit_planes(element_size, block, &mut planes, reuse(&mut scratch, block.len() as u64)?);
        match codec {
            LZ4 => compressed = lz4_flex::block::compress(&planes),
            ZSTD => zstd::encode(
                parameters.get(CODEC_PARAMETERS..).unwrap_or_default(),
                &planes,
                &mut compressed,
            )?,
            _ => {
                output.extend(&planes);
                continue;
            }
        }
        output.extend((compressed.len() as u32).to_be_bytes());
        output.extend(&compressed);
    }
    output.extend(rest);
    Ok(())
}

/// How many of `size` bytes are shuffled: those in whole groups of eight elements.
fn shuffled_size(size: usize, element_size: usize) -> usize {
    size / element_size / 8 * 8 * element_size
}

fn decompressor(codec: u32) -> Result<Option<Decompress>> {
    match codec {
        UNCOMPRESSED => Ok(None),
        LZ4 => Ok(Some(lz4::decode_block)),
        ZSTD => Ok(Some(|input, output| zstd::decode(&[], input, output))),
        _ => Err(error!(Unsupported, "bitshuffle codec {codec} is not supported")),
    }
}

/// The bytes in a block of `length` elements. Zero asks for about 8 KiB, but at least 128 elements.
fn block_size(length: usize, element_size: usize) -> Result<usize> {
    ensure!(length.is_multiple_of(8), Corrupt, "a block cannot have {length} elements");
    let length = if length == 0 { (8192 / element_size / 8 * 8).max(128) } else { length };
    Ok(length.saturating_mul(element_size))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails};

    fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
        super::decode(parameters, input, output, &Pool::default())
    }

    #[test]
    fn decodes_with_every_codec() {
        let expected: Vec<u8> = (0..19).flat_map(u16::to_le_bytes).collect();
        let check = |codec, blocks: &str| {
            assert_decodes(decode, &[0, 4, 2, 0, codec], &format!("{blocks} 100011001200"), &expected);
        };
        check(UNCOMPRESSED, "aaaaccccf0f000ff000000000000000000000000000000000000000000000000");
        check(LZ4, "0000000000000026 00002000 00000012 9eaaaaccccf0f000ff000100500000000000");
        check(ZSTD, "0000000000000026 00002000 00000018 28b52ffd20207d000048aaaaccccf0f000ff000100353802");
    }

    #[test]
    fn refuses_an_unknown_codec() {
        assert_fails(decode, &[0, 4, 2, 0, 9], "0000", ErrorKind::Unsupported);
    }
}
