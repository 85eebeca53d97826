//! Shuffle: the first byte of every element, then the second, and so on; last, any bytes left over.

use super::buffer::claim;
use super::transpose;
use crate::error::{Result, error};

pub(super) fn decode(parameters: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    transpose::from_byte_planes(element_size(parameters)?, input, claim(output, input.len())?);
    Ok(input.len())
}

/// The one parameter is the element size.
pub(super) fn encode(parameters: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    output.resize(input.len(), 0);
    transpose::to_byte_planes(element_size(parameters)?, input, output);
    Ok(())
}

fn element_size(parameters: &[u32]) -> Result<usize> {
    match *parameters {
        [size @ 1..=u32::MAX, ..] => Ok(size as usize),
        _ => Err(error!(Corrupt, "the element size is missing or zero")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{assert_decodes, assert_fails, assert_round_trips};

    #[test]
    fn keeps_leftover_bytes() {
        assert_decodes(decode, &[2], "010305 020406 07", &[1, 2, 3, 4, 5, 6, 7]);
    }

    #[test]
    fn needs_an_element_size() {
        assert_fails(decode, &[], "00", ErrorKind::Corrupt);
        assert_fails(decode, &[0], "00", ErrorKind::Corrupt);
    }

    #[test]
    fn round_trips() {
        for size in [1, 2, 3, 4, 8, 16, 1000] {
            assert_round_trips(encode, decode, &[size]);
        }
    }
}
