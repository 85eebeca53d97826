//! The contiguous frame: a header, the chunks, an index of those, and a trailer that is not needed here.
//!
//! The header is MessagePack, so its numbers are big-endian and each follows a byte that tells its type.
//! The types never vary, so the fields lie at fixed offsets:
//!
//! | Offset | Size | Field |
//! |---|---|---|
//! | 2 | 8 | The magic |
//! | 11 | 4 | `header_len` |
//! | 16 | 8 | `frame_len` |
//! | 25 | 1 | `general_flags`, with the version in the low four bits |
//! | 30 | 8 | `uncompressed_size` of all chunks |
//! | 39 | 8 | `compressed_size` of all chunks |
//! | 48 | 4 | `type_size` |
//! | 92 | 2 | The number of metalayers. The name and the offset of each follow |

use super::chunk::{Chunk, Content};
use crate::error::{Result, ensure, error};
use crate::filter::buffer::{Source, ends_early};
use crate::parallel::Pool;

const MAGIC: &[u8; 8] = b"b2frame\0";
const MAX_VERSION: u8 = 3;
/// The second is the name that it had at first.
const B2ND_NAMES: [&[u8]; 2] = [b"b2nd", b"caterva"];

pub(super) struct Frame<'a> {
    /// The content of the metalayer of that name.
    pub(super) b2nd: Option<&'a [u8]>,
    pub(super) chunk: Chunk<'a>,
}

impl<'a> Frame<'a> {
    pub(super) fn read(input: &'a [u8]) -> Result<Self> {
        ensure!(at(input, 2)?.array()? == *MAGIC, Corrupt, "it is no Blosc2 frame");
        let version = at(input, 25)?.byte()? & 15;
        ensure!(version <= MAX_VERSION, Unsupported, "Blosc2 frame format {version} is not supported");
        let frame = Source(input).take(long_size(at(input, 16)?)?)?;
        let (header, body) = frame.split_at_checked(size(at(frame, 11)?)?).ok_or_else(ends_early)?;
        let (chunks, index) = body.split_at_checked(long_size(at(header, 39)?)?).ok_or_else(ends_early)?;
        let decoded_size = long_size(at(header, 30)?)?;

        let offset = only_offset(index)?;
        let chunk = match usize::try_from(offset) {
            Ok(offset) => Chunk::read(at(chunks, offset)?.0)?,
            // A chunk of one special value takes no room. The top byte of its offset tells the value.
            Err(_) if offset < 0 => {
                let content = Content::special(offset.to_be_bytes()[0] & 7, size(at(header, 48)?)?)?;
                Chunk::new(decoded_size, content)?
            }
            Err(_) => return Err(ends_early()),
        };
        ensure!(chunk.size == decoded_size, Corrupt, "the frame and its chunk differ in size");
        Ok(Self { b2nd: find_b2nd(header)?, chunk })
    }
}

/// The index is itself a chunk, with a little-endian offset for each of the others.
fn only_offset(index: &[u8]) -> Result<i64> {
    let index = Chunk::read(index)?;
    let mut offset = [0; 8];
    if index.size != offset.len() {
        let count = index.size / offset.len();
        return Err(error!(Unsupported, "a Blosc2 frame of {count} chunks is not supported"));
    }
    index.decode(&mut offset, &Pool::of(1))?;
    Ok(i64::from_le_bytes(offset))
}

fn find_b2nd(header: &[u8]) -> Result<Option<&[u8]>> {
    let mut source = at(header, 92)?;
    for _ in 0..u16::from_be_bytes(source.array()?) {
        // A short string has its length in the low bits of its type.
        let name_length = source.byte()? & 31;
        let name = source.take(name_length.into())?;
        let offset = typed_size(&mut source)?;
        if B2ND_NAMES.contains(&name) {
            let mut content = at(header, offset)?;
            let length = typed_size(&mut content)?;
            return content.take(length).map(Some);
        }
    }
    Ok(None)
}

fn at(bytes: &[u8], offset: usize) -> Result<Source<'_>> {
    bytes.get(offset..).map(Source).ok_or_else(ends_early)
}

fn size(mut source: Source) -> Result<usize> {
    Ok(u32::from_be_bytes(source.array()?) as usize)
}

/// A size that the machine cannot address becomes the largest, which no buffer has.
pub(super) fn long_size(mut source: Source) -> Result<usize> {
    Ok(u64::from_be_bytes(source.array()?).try_into().unwrap_or(usize::MAX))
}

/// Reads the byte that tells the type, and a size of four bytes.
pub(super) fn typed_size(source: &mut Source) -> Result<usize> {
    let [_, bytes @ ..] = source.array::<5>()?;
    size(Source(&bytes))
}
