//! Deflate: one zlib stream (RFC 1950), which ends in the Adler-32 sum of the data.

mod block;
mod fast;
mod huffman;

use std::cell::RefCell;

use zlib_rs::{DeflateConfig, Inflate, InflateFlush, ReturnCode, Status};

use super::buffer::{ends_early, too_long};
use super::scratch::with_scratch;
use crate::buffer::reuse;
use crate::error::{Result, ensure, error};

const WINDOW_BITS: u8 = 15;
const HAS_ZLIB_HEADER: bool = true;

/// Below this size the fixed Huffman code, which only `zlib-rs` writes, is often the shorter.
const MIN_FAST_INPUT: usize = 1024;

thread_local! {
    // Setting up the state costs more than decoding a small chunk.
    static INFLATE: RefCell<Inflate> = RefCell::new(Inflate::new(HAS_ZLIB_HEADER, WINDOW_BITS));
}

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    INFLATE.with_borrow_mut(|stream| {
        stream.reset(HAS_ZLIB_HEADER);
        let progress = |stream: &Inflate| (stream.total_in() as usize, stream.total_out() as usize);
        // One call handles at most 4 GiB, so only larger chunks go round more than once.
        loop {
            let (read, written) = progress(stream);
            let status = stream
                .decompress(&input[read..], &mut output[written..], InflateFlush::Finish)
                .map_err(|cause| error!(Corrupt, "{}", stream.error_message().unwrap_or(cause.as_str())))?;
            if status == Status::StreamEnd {
                return Ok(stream.total_out() as usize);
            }
            if progress(stream) == (read, written) {
                return Err(if read == input.len() { ends_early() } else { too_long() });
            }
        }
    })
}

/// The one parameter is the level, from 0 to 9.
pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let level = match *parameters {
        // Our own encoder serves level 2 too, since its output is about as small as that of zlib's level 2.
        [1 | 2] if input.len() >= MIN_FAST_INPUT => {
            // Clearing the room in `output` for each chunk would take longer than encoding sparse data does.
            return with_scratch(|[room, ..]| {
                let room = reuse(room, fast::bound(input.len()) as u64)?;
                let length = fast::encode(input, room);
                room[..length].clone_into(output);
                Ok(())
            });
        }
        // Level 1 of `zlib-rs` uses only the fixed Huffman code, so its output is up to 40% larger than
        // zlib's.
        [1] => 2,
        [level @ 0..=9] => level.cast_signed(),
        _ => return Err(error!(InvalidInput, "the deflate level must be from 0 to 9")),
    };
    output.resize(zlib_rs::compress_bound(input.len()), 0);
    let (stream, status) = zlib_rs::compress_slice(output, input, DeflateConfig::new(level));
    ensure!(status == ReturnCode::Ok, Limit, "deflate failed with {status:?}");
    let length = stream.len();
    output.truncate(length);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{TEXT, assert_decodes, assert_fails, assert_round_trips};

    #[test]
    fn decodes() {
        assert_decodes(decode, &[6], "789c 4b4c4a4e2417a5a4a6a50300 1ca3188f", TEXT);
    }

    #[test]
    fn needs_the_right_sum() {
        assert_fails(decode, &[6], "789c 4b4c4a4e2417a5a4a6a50300 1ca3188e", ErrorKind::Corrupt);
        assert_fails(decode, &[6], "789c 4b4c4a4e2417a5a4a6a50300", ErrorKind::Corrupt);
    }

    #[test]
    fn round_trips() {
        for level in [0, 1, 2, 9] {
            assert_round_trips(encode, decode, &[level]);
        }
    }
}
