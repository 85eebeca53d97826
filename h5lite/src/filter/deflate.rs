//! Deflate: one zlib stream (RFC 1950), which ends in the Adler-32 sum of the data.

use std::cell::RefCell;

use zlib_rs::{Inflate, InflateFlush, Status};

use super::buffer::{ends_early, too_long};
use crate::error::{Result, error};

const WINDOW_BITS: u8 = 15;

thread_local! {
    // Setting up the state costs more than decoding a small chunk.
    static INFLATE: RefCell<Inflate> = RefCell::new(Inflate::new(true, WINDOW_BITS));
}

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    INFLATE.with_borrow_mut(|stream| {
        stream.reset(true);
        let progress = |stream: &Inflate| (stream.total_in() as usize, stream.total_out() as usize);
        // One call is enough below 4 GiB.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{TEXT, assert_decodes, assert_fails};

    #[test]
    fn decodes() {
        assert_decodes(decode, &[6], "789c 4b4c4a4e2417a5a4a6a50300 1ca3188f", TEXT);
    }

    #[test]
    fn needs_the_right_sum() {
        assert_fails(decode, &[6], "789c 4b4c4a4e2417a5a4a6a50300 1ca3188e", ErrorKind::Corrupt);
        assert_fails(decode, &[6], "789c 4b4c4a4e2417a5a4a6a50300", ErrorKind::Corrupt);
    }
}
