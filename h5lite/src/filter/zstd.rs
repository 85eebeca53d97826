//! Zstandard: one or more frames (RFC 8878).

use std::cell::RefCell;

use structured_zstd::decoding::{ContentChecksum, FrameDecoder};
use structured_zstd::encoding::{CompressionLevel, FrameCompressor};

use super::buffer::ends_early;
use crate::error::{Result, ensure, error};

thread_local! {
    // Blosc and bitshuffle hold many small frames, for which the tables are worth keeping.
    static DECODER: RefCell<FrameDecoder> = RefCell::new(FrameDecoder::new());
}

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    if input.is_empty() {
        return Err(ends_early());
    }
    DECODER.with_borrow_mut(|decoder| {
        decoder.set_content_checksum(ContentChecksum::Verify);
        // `output` serves as the window, so no size in a frame header leads to an allocation.
        decoder.decode_all(input, output).map_err(|cause| error!(Corrupt, "{cause}"))
    })
}

/// The one parameter, which may be missing or zero, is the level: up to 22, and faster if negative.
pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let level = parameters.first().map_or(CompressionLevel::DEFAULT_LEVEL, |level| level.cast_signed());
    let levels = CompressionLevel::MIN_LEVEL..=CompressionLevel::MAX_LEVEL;
    ensure!(levels.contains(&level), InvalidInput, "there is no zstd level {level}");
    let mut compressor: FrameCompressor = FrameCompressor::new(CompressionLevel::from_level(level));
    compressor.compress_independent_frame_into(input, output);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::testing::{TEXT, assert_decodes, assert_round_trips};

    #[test]
    fn decodes_one_frame_or_several() {
        let frame = "28b52ffd20406d000038616263646566670100f67443";
        assert_decodes(decode, &[3], frame, TEXT);
        assert_decodes(decode, &[3], &frame.repeat(2), &TEXT.repeat(2));
    }

    #[test]
    fn round_trips() {
        for level in [0, 1, 12] {
            assert_round_trips(encode, decode, &[level]);
        }
    }
}
