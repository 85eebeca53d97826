//! Blosc 1: a 16-byte header, the offset of each block, then the blocks. Numbers are little-endian.
//!
//! A block is shuffled, perhaps split into one piece per byte of the element, and compressed piece
//! by piece. Each piece follows its length, and is stored as it is if that is its decoded length.

use super::buffer::{Source, claim, ends_early, fill};
use super::scratch::Scratch;
use super::{blocks, blosclz, deflate, lz4, transpose, zstd};
use crate::buffer::reuse;
use crate::error::{Result, ensure, error};
use crate::parallel::Pool;

const BYTE_SHUFFLED: u8 = 1;
pub(super) const STORED: u8 = 2;
const BIT_SHUFFLED: u8 = 4;
pub(super) const NEVER_SPLIT: u8 = 16;

/// The top three bits of the flags name the codec.
const CODEC_SHIFT: u8 = 5;
const BLOSCLZ: u8 = 0;
const LZ4: u8 = 1;
const SNAPPY: u8 = 2;
const ZLIB: u8 = 3;
const ZSTD: u8 = 4;

const MAX_PIECES: usize = 16;
const MIN_PIECE_SIZE: usize = 128;

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8], pool: &Pool) -> Result<usize> {
    let mut source = Source(input);
    let header = Header::read(&mut source)?;
    let stream = Source(input).take(header.stream_size)?;
    let output = claim(output, header.decoded_size)?;
    if header.has(STORED) {
        output.copy_from_slice(source.take(output.len())?);
        return Ok(output.len());
    }
    let locate = |offsets: &mut Source, _| stream.get(read_size(offsets)?..).ok_or_else(ends_early);
    blocks::decode_all(pool, output, header.block_size, &mut source, locate, |pieces, block, scratch| {
        header.decode_block(pieces, block, scratch)
    })?;
    Ok(output.len())
}

/// The parameters are two versions, the sizes of an element and a chunk, the level, shuffle and codec.
///
/// LZ4 stands in for BloscLZ, LZ4HC and Snappy. Readers cope, because each stream names its own codec.
pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    const VERSIONS: [u8; 2] = [2, 1];
    const HEADER_SIZE: usize = 16;
    ensure!(input.len() < 1 << 30, Unsupported, "a chunk of 1 GiB or more cannot be encoded");
    let element_size = parameters.get(2).and_then(|&size| u8::try_from(size).ok()).unwrap_or(1).max(1);
    let size = usize::from(element_size);
    let level = parameters.get(4).map_or(5, |&level| level.min(9));
    // The parameters number shuffles and codecs in another way than the header does.
    let shuffle = match parameters.get(5) {
        Some(0) => 0,
        Some(2) if input.len().is_multiple_of(size) => BIT_SHUFFLED,
        _ => BYTE_SHUFFLED,
    };
    let codec = match parameters.get(6) {
        Some(4) => ZLIB,
        Some(5) => ZSTD,
        _ => LZ4,
    };
    let block_size = (256usize << 10).next_multiple_of(8 * size).min(input.len()).max(1);
    let size_field = |size: usize| (size as u32).to_le_bytes();
    output.clear();
    output.extend(VERSIONS);
    output.extend([codec << CODEC_SHIFT | NEVER_SPLIT | shuffle, element_size]);
    output.extend([input.len(), block_size].map(size_field).as_flattened());
    output.resize(HEADER_SIZE + 4 * input.len().div_ceil(block_size), 0);
    let [planes, bytes, compressed] = &mut Scratch::default();
    for (number, block) in input.chunks(block_size).enumerate() {
        let start = size_field(output.len());
        output[HEADER_SIZE + 4 * number..][..4].copy_from_slice(&start);
        planes.resize(block.len(), 0);
        match shuffle {
            BYTE_SHUFFLED => transpose::to_byte_planes(size, block, planes),
            BIT_SHUFFLED if (block.len() / size).is_multiple_of(8) => {
                transpose::to_bit_planes(size, block, planes, reuse(bytes, block.len() as u64)?);
            }
            _ => planes.copy_from_slice(block),
        }
        match codec {
            _ if level == 0 => compressed.clone_from(planes),
            ZLIB => deflate::encode(&[level], planes, compressed)?,
            // Blosc spreads its nine levels over those of zstd.
            ZSTD => zstd::encode(&[2 * level - 1], planes, compressed)?,
            _ => *compressed = lz4_flex::block::compress(planes),
        }
        let piece = if compressed.len() < planes.len() { &*compressed } else { &*planes };
        output.extend(size_field(piece.len()));
        output.extend(piece);
    }
    let stream_size = size_field(output.len());
    output[HEADER_SIZE - 4..HEADER_SIZE].copy_from_slice(&stream_size);
    Ok(())
}

pub(super) fn read_size(source: &mut Source) -> Result<usize> {
    Ok(u32::from_le_bytes(source.array()?) as usize)
}

/// Fills one piece of a block. `flags` are those of the header, and name the codec.
pub(super) fn decode_piece(flags: u8, input: &[u8], piece: &mut [u8]) -> Result<()> {
    if input.len() == piece.len() {
        piece.copy_from_slice(input);
        return Ok(());
    }
    // Blocks can share their bytes, so without a bound the work could grow with the square of the stream.
    // Only Snappy ever makes a piece longer, and by less than this.
    ensure!(input.len() / 2 <= piece.len() + 16, Corrupt, "a piece is far longer than its decoded form");
    fill(piece, |piece| match flags >> CODEC_SHIFT {
        BLOSCLZ => blosclz::decode_block(input, piece),
        LZ4 => lz4::decode_block(input, piece),
        SNAPPY => {
            snap::raw::Decoder::new().decompress(input, piece).map_err(|cause| error!(Corrupt, "{cause}"))
        }
        ZLIB => deflate::decode(&[], input, piece),
        ZSTD => zstd::decode(&[], input, piece),
        codec => Err(error!(Unsupported, "Blosc codec {codec} is not supported")),
    })
}

struct Header {
    flags: u8,
    element_size: usize,
    decoded_size: usize,
    block_size: usize,
    stream_size: usize,
}

impl Header {
    fn read(source: &mut Source) -> Result<Self> {
        let [version, _codec_version, flags, element_size] = source.array()?;
        ensure!(matches!(version, 1 | 2), Unsupported, "Blosc format {version} is not supported");
        let header = Self {
            flags,
            element_size: element_size.into(),
            decoded_size: read_size(source)?,
            block_size: read_size(source)?,
            stream_size: read_size(source)?,
        };
        ensure!(element_size > 0 && header.block_size > 0, Corrupt, "the element or block size is zero");
        Ok(header)
    }

    fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    fn decode_block(&self, pieces: &[u8], block: &mut [u8], scratch: &mut Scratch) -> Result<()> {
        let byte_shuffled = self.has(BYTE_SHUFFLED) && self.element_size > 1;
        // Blosc skips the bit shuffle for a block whose bit planes would not be whole bytes.
        let bit_shuffled = self.has(BIT_SHUFFLED) && (block.len() / self.element_size).is_multiple_of(8);
        if !byte_shuffled && !bit_shuffled {
            return self.decompress_pieces(pieces, block);
        }
        let [planes, bytes, _] = scratch;
        let planes = reuse(planes, block.len() as u64)?;
        self.decompress_pieces(pieces, planes)?;
        if byte_shuffled {
            transpose::from_byte_planes(self.element_size, planes, block);
        } else {
            transpose::from_bit_planes(self.element_size, planes, block, reuse(bytes, planes.len() as u64)?);
        }
        Ok(())
    }

    fn decompress_pieces(&self, pieces: &[u8], block: &mut [u8]) -> Result<()> {
        let mut source = Source(pieces);
        for piece in block.chunks_mut(self.piece_size(block.len())) {
            let size = read_size(&mut source)?;
            decode_piece(self.flags, source.take(size)?, piece)?;
        }
        Ok(())
    }

    /// Old streams lack the [`NEVER_SPLIT`] flag, so the writer's own rule has to be applied too.
    fn piece_size(&self, block_size: usize) -> usize {
        let plane_size = block_size / self.element_size;
        let split = !self.has(NEVER_SPLIT)
            && block_size == self.block_size
            && self.element_size <= MAX_PIECES
            && plane_size >= MIN_PIECE_SIZE;
        if split { plane_size } else { block_size }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails, assert_round_trips, hex};

    fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
        super::decode(parameters, input, output, &Pool::default())
    }

    #[test]
    fn decodes_with_every_codec() {
        let expected = hex("0000 0100 0200 0300").repeat(64);
        for (header, pieces) in [
            // BloscLZ, byte shuffle
            (
                "02010102 00020000 00020000 34000000 14000000",
                "0c0000002300010203e0f003020102030c0000002300000000e0f00302000000",
            ),
            // LZ4, bit shuffle
            (
                "02012402 00020000 00020000 3c000000 14000000",
                "150000001faa01000c1fcc01000c1f000100a75000000000000b0000001f000100e7500000000000",
            ),
            // Snappy, byte shuffle
            (
                "02014102 00020000 00020000 3f000000 14000000",
                "1300000080020c00010203fe0400fe0400fe0400ee04001000000080020000fe0100fe0100fe0100fa0100",
            ),
            // zlib, no shuffle
            (
                "02016002 00020000 00020000 42000000 14000000",
                "13000000785e63606064606260666018a13400608000c1\
                 13000000785e63606064606260666018a13400608000c1",
            ),
            // Zstandard, bit shuffle, not split
            (
                "02019402 00020000 00020000 30000000 14000000",
                "1800000028b52ffd60000175000020aaaacc00031000bcaa3457c402",
            ),
        ] {
            assert_decodes(decode, &[], &format!("{header}{pieces}"), &expected);
        }
    }

    #[test]
    fn round_trips() {
        for [size, level, shuffle, codec] in [[4, 5, 1, 1], [1, 1, 2, 5], [2, 1, 0, 4], [3, 0, 2, 0]] {
            assert_round_trips(encode, decode, &[2, 2, size, 0, level, shuffle, codec]);
        }
    }

    #[test]
    fn decodes_stored_bytes() {
        assert_decodes(decode, &[], "02010201 03000000 03000000 13000000 616263", b"abc");
    }

    #[test]
    fn refuses_blosc_2() {
        assert_fails(decode, &[], "05010201 03000000 03000000 13000000 616263", ErrorKind::Unsupported);
    }
}
