//! The Blosc2 chunk: a header, the offset of each block, then the blocks. Numbers are little-endian.
//!
//! | Offset | Size | Field |
//! |---|---|---|
//! | 0 | 4 | `version`, the codec's version, `flags` and `typesize` |
//! | 4 | 12 | `nbytes`, `blocksize` and `cbytes`: the decoded size, that of a block, and the stored size |
//! | 16 | 8 | Six `filters`, in the order in which they were applied, and two bytes for a codec of the user |
//! | 24 | 8 | Six `filters_meta`, `blosc2_flags2` and `blosc2_flags` |
//!
//! A block passes through the filters, and may then be split into one stream for each byte of the element.

use crate::buffer::{repeat, reuse, zeroed};
use crate::error::{Result, ensure, error};
use crate::filter::blosc::{self, NEVER_SPLIT, STORED, read_size};
use crate::filter::buffer::{Source, ends_early};
use crate::filter::scratch::Scratch;
use crate::filter::{blocks, transpose};
use crate::parallel::Pool;

const HEADER_SIZE: usize = 32;
/// The flags of both shuffles together mark the longer header of Blosc2.
const EXTENDED_HEADER: u8 = 5;

/// These bits of `blosc2_flags` tell a special value. The others are for what no HDF5 filter writes.
const SPECIAL_MASK: u8 = 0x70;
const ZEROS: u8 = 1;
const NANS: u8 = 2;
const VALUE: u8 = 3;

const NO_FILTER: u8 = 0;
const SHUFFLE: u8 = 1;
const BIT_SHUFFLE: u8 = 2;
const DELTA: u8 = 3;
/// It clears the low bits of floats, so there is nothing to undo.
const TRUNCATE_PRECISION: u8 = 4;

pub(super) struct Chunk<'a> {
    /// The decoded size.
    pub(super) size: usize,
    pub(super) content: Content<'a>,
}

pub(super) enum Content<'a> {
    /// One element, again and again.
    Repeated(&'a [u8]),
    Stored(&'a [u8]),
    Compressed(Blocks<'a>),
}

impl Content<'_> {
    pub(super) fn special(kind: u8, element_size: usize) -> Result<Self> {
        Ok(Self::Repeated(match (kind, element_size) {
            (ZEROS, _) => &[0],
            (NANS, 4) => const { &0x7fc0_0000_u32.to_le_bytes() },
            (NANS, 8) => const { &0x7ff8_0000_0000_0000_u64.to_le_bytes() },
            _ => return Err(error!(Unsupported, "the special Blosc2 chunk of kind {kind} has no values")),
        }))
    }
}

impl<'a> Chunk<'a> {
    pub(super) fn new(size: usize, content: Content<'a>) -> Result<Self> {
        let fits = match content {
            Content::Repeated(element) => !element.is_empty() && size.is_multiple_of(element.len()),
            Content::Stored(bytes) => bytes.len() == size,
            Content::Compressed(_) => true,
        };
        ensure!(fits, Corrupt, "the content of the Blosc2 chunk does not suit its size");
        Ok(Self { size, content })
    }

    pub(super) fn read(input: &'a [u8]) -> Result<Self> {
        let mut source = Source(input);
        let [version, _codec_version, flags, element_size] = source.array()?;
        let is_known = (4..=6).contains(&version) && flags & EXTENDED_HEADER == EXTENDED_HEADER;
        ensure!(is_known, Unsupported, "Blosc2 chunk format {version} is not supported");
        let element_size = usize::from(element_size);
        let size = read_size(&mut source)?;
        let block_size = read_size(&mut source)?.min(size);
        let bytes = Source(input).take(read_size(&mut source)?)?;
        let [filters @ .., _user_codec, _codec_meta] = source.array::<8>()?;
        let [filters_meta @ .., more_flags, blosc2_flags] = source.array::<8>()?;
        ensure!(
            more_flags == 0 && blosc2_flags & !SPECIAL_MASK == 0,
            Unsupported,
            "a Blosc2 chunk with a dictionary, with blocks of varying length or without its data is not \
             supported"
        );
        let body = bytes.get(HEADER_SIZE..).ok_or_else(ends_early)?;
        let content = match blosc2_flags >> SPECIAL_MASK.trailing_zeros() {
            0 if flags & STORED != 0 => Content::Stored(body),
            0 => {
                ensure!(element_size > 0 && block_size > 0, Corrupt, "the element or block size is zero");
                let filters = Filters::new(filters, filters_meta, element_size)?;
                Content::Compressed(Blocks { bytes, flags, element_size, block_size, filters })
            }
            VALUE => Content::Repeated(body),
            kind => Content::special(kind, element_size)?,
        };
        Self::new(size, content)
    }

    /// Fills `output`, which has the chunk's size.
    pub(super) fn decode(&self, output: &mut [u8], pool: &Pool) -> Result<()> {
        match &self.content {
            Content::Repeated(element) => repeat(Some(element), output),
            Content::Stored(bytes) => output.copy_from_slice(bytes),
            Content::Compressed(blocks) => {
                let reference = blocks.reference()?;
                let decode = |number, block: &mut [u8], [first, second, _]: &mut Scratch| {
                    blocks.decode(number, &reference, block, [first, second])
                };
                blocks::decode_all(pool, output, blocks.block_size, &mut 0, next_number, decode)?;
            }
        }
        Ok(())
    }
}

/// Locates blocks by their numbers, for [`blocks::decode_all`].
pub(super) fn next_number(count: &mut usize, _length: usize) -> Result<usize> {
    *count += 1;
    Ok(*count - 1)
}

#[derive(Clone, Copy)]
enum Shuffle {
    /// With the size of the elements.
    Bytes(usize),
    Bits,
}

struct Filters {
    /// In the order in which they are undone.
    shuffles: Vec<Shuffle>,
    /// It is undone last.
    has_delta: bool,
}

impl Filters {
    fn new(filters: [u8; 6], filters_meta: [u8; 6], element_size: usize) -> Result<Self> {
        let mut shuffles = Vec::new();
        let mut has_delta = false;
        for (filter, meta) in filters.into_iter().zip(filters_meta).rev() {
            match filter {
                NO_FILTER | TRUNCATE_PRECISION => {}
                _ if has_delta => {
                    return Err(error!(Unsupported, "Blosc2's delta after another filter is not supported"));
                }
                SHUFFLE => shuffles.push(Shuffle::Bytes(if meta == 0 { element_size } else { meta.into() })),
                BIT_SHUFFLE => shuffles.push(Shuffle::Bits),
                DELTA => has_delta = true,
                _ => return Err(error!(Unsupported, "Blosc2 filter {filter} is not supported")),
            }
        }
        Ok(Self { shuffles, has_delta })
    }
}

pub(super) struct Blocks<'a> {
    /// The whole chunk, from whose start the offsets count.
    bytes: &'a [u8],
    flags: u8,
    element_size: usize,
    /// Only the last block can be smaller.
    pub(super) block_size: usize,
    filters: Filters,
}

impl Blocks<'_> {
    /// What all blocks need to be decoded: with the delta filter the first block, and else nothing.
    pub(super) fn reference(&self) -> Result<Vec<u8>> {
        if !self.filters.has_delta {
            return Ok(Vec::new());
        }
        let mut block = zeroed(self.block_size as u64)?;
        self.decode(0, &[], &mut block, [&mut Vec::new(), &mut Vec::new()])?;
        Ok(block)
    }

    pub(super) fn decode(
        &self,
        number: usize,
        reference: &[u8],
        block: &mut [u8],
        [planes, bytes]: [&mut Vec<u8>; 2],
    ) -> Result<()> {
        let offsets = self.bytes[HEADER_SIZE..].as_chunks().0;
        let offset = u32::from_le_bytes(*offsets.get(number).ok_or_else(ends_early)?);
        let streams = self.bytes.get(offset as usize..).ok_or_else(ends_early)?;
        if self.filters.shuffles.is_empty() {
            self.decompress(streams, block)?;
        }
        for (index, &shuffle) in self.filters.shuffles.iter().enumerate() {
            let planes = reuse(planes, block.len() as u64)?;
            if index == 0 {
                self.decompress(streams, planes)?;
            } else {
                planes.copy_from_slice(block);
            }
            match shuffle {
                Shuffle::Bytes(size) => transpose::from_byte_planes(size, planes, block),
                Shuffle::Bits => {
                    // The last few elements, which do not fill a byte of a plane, stay as they are.
                    let size = self.element_size;
                    let end = block.len() - block.len() % (8 * size);
                    let bytes = reuse(bytes, end as u64)?;
                    transpose::from_bit_planes(size, &planes[..end], &mut block[..end], bytes);
                    block[end..].copy_from_slice(&planes[end..]);
                }
            }
        }
        if self.filters.has_delta {
            self.undo_delta(number, reference, block);
        }
        Ok(())
    }

    fn decompress(&self, streams: &[u8], block: &mut [u8]) -> Result<()> {
        let is_split = self.flags & NEVER_SPLIT == 0 && block.len() == self.block_size;
        let count = if is_split { self.element_size } else { 1 };
        ensure!(block.len().is_multiple_of(count), Corrupt, "a block does not hold whole elements");
        let mut source = Source(streams);
        for stream in block.chunks_mut(block.len() / count) {
            match i32::from_le_bytes(source.array()?) {
                0 => stream.fill(0),
                size @ 1.. => blosc::decode_piece(self.flags, source.take(size as usize)?, stream)?,
                // The negated byte fills the stream, if the lowest bit of the token after it says so.
                negated @ -255..0 if source.byte()? & 1 == 1 => stream.fill(-negated as u8),
                _ => return Err(error!(Corrupt, "a stream has a negative size")),
            }
        }
        Ok(())
    }

    /// In the first block each word was combined with the one before, by exclusive or. In the other blocks
    /// it was combined with the word at the same place in the first.
    fn undo_delta(&self, number: usize, reference: &[u8], block: &mut [u8]) {
        let word_size = match self.element_size {
            size @ (2 | 4) => size,
            size if size.is_multiple_of(8) => 8,
            _ => 1,
        };
        let end = block.len() - block.len() % word_size;
        if number == 0 {
            for at in word_size..end {
                block[at] ^= block[at - word_size];
            }
        } else {
            for (byte, first) in block[..end].iter_mut().zip(reference) {
                *byte ^= first;
            }
        }
    }
}
