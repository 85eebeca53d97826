//! Zstandard: one or more frames (RFC 8878).

use std::cell::RefCell;
use std::ops::RangeInclusive;

use rust_zstd::Decompressor;

use super::buffer::ends_early;
use crate::error::{Result, ensure, error};

const LEVELS: RangeInclusive<i32> = -(1 << 17)..=22;
/// The logarithm of the largest window that libzstd takes on this machine.
const MAX_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };

thread_local! {
    // Blosc and bitshuffle hold many small frames, for which the tables are worth keeping.
    static DECODER: RefCell<Decompressor> = RefCell::new(Decompressor::new());
}

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    if input.is_empty() {
        return Err(ends_early());
    }
    DECODER.with_borrow_mut(|decoder| {
        // `output` serves as the window, so no size in a frame header leads to an allocation.
        decoder.set_window_log_max(MAX_WINDOW_LOG);
        decoder.decompress_to_slice(input, output).map_err(|cause| error!(Corrupt, "{cause}"))
    })
}

/// The one parameter is the level: up to 22, and faster if negative. If it is missing or zero, it is 3.
pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    let level = parameters.first().map_or(0, |level| level.cast_signed());
    ensure!(LEVELS.contains(&level), InvalidInput, "there is no zstd level {level}");
    *output = rust_zstd::compress(input, level);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{TEXT, assert_decodes, assert_fails, assert_round_trips};

    #[test]
    fn decodes_one_frame_or_several() {
        let frame = "28b52ffd20406d000038616263646566670100f67443";
        assert_decodes(decode, &[3], frame, TEXT);
        assert_decodes(decode, &[3], &frame.repeat(2), &TEXT.repeat(2));
    }

    #[test]
    fn a_frame_may_claim_a_vast_window_and_no_size() {
        assert_decodes(decode, &[3], "28b52ffd 00 a0 190000 616263", b"abc");
    }

    #[test]
    fn needs_the_right_checksum() {
        assert_decodes(decode, &[3], "28b52ffd 24 03 190000 616263 990977ad", b"abc");
        assert_fails(decode, &[3], "28b52ffd 24 03 190000 616264 990977ad", ErrorKind::Corrupt);
    }

    #[test]
    fn round_trips() {
        for level in [-5_i32, 0, 1, 12, 19] {
            assert_round_trips(encode, decode, &[level.cast_unsigned()]);
        }
    }
}
