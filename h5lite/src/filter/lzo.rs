//! LZO, as PyTables writes it: one LZO1X stream, with no header.

use lzokay::Error;

use super::buffer::{ends_early, too_long};
use crate::error::{Result, error};

pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    lzokay::decompress::decompress(input, output).map_err(|cause| match cause {
        Error::InputOverrun => ends_early(),
        Error::OutputOverrun => too_long(),
        Error::LookbehindOverrun => error!(Corrupt, "a match starts before the data"),
        Error::InputNotConsumed => error!(Corrupt, "bytes follow the end of the stream"),
        _ => error!(Corrupt, "the stream is damaged"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{TEXT, assert_decodes, assert_fails};

    const STREAM: &str = "03616263616263200b14000b6361626361626361626364656667110000";

    #[test]
    fn decodes() {
        assert_decodes(decode, &[1, 11, 3], STREAM, TEXT);
    }

    #[test]
    fn refuses_bytes_after_the_end() {
        assert_fails(decode, &[], &format!("{STREAM} 00"), ErrorKind::Corrupt);
    }
}
