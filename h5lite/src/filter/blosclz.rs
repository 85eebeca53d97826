//! BloscLZ, the default codec inside Blosc: the items of LZF, with escapes for long and far matches.

use super::buffer::{Source, Window};
use crate::error::Result;

/// The length code that is followed by bytes to add to it, up to the first that is not 255.
const LONG_MATCH: usize = 7;
/// The distance code that is followed by a big-endian 16-bit number to add to it.
const FAR_MATCH: usize = 8191;

/// Bytes of `output` beyond the returned length may change too.
pub(super) fn decode_block(input: &[u8], output: &mut [u8]) -> Result<usize> {
    let mut source = Source(input);
    let mut window = Window::new(output);
    while !source.0.is_empty() {
        let control = usize::from(source.byte()?);
        let length_code = control >> 5;
        let low_bits = control & 31;
        // The first item is always literals, so its top bits are free to hold a version mark.
        if length_code == 0 || window.len() == 0 {
            window.push_from(&mut source, low_bits + 1)?;
        } else {
            let length = read_length(&mut source, length_code)?;
            window.repeat_loosely(read_distance(&mut source, low_bits)?, length)?;
        }
    }
    Ok(window.len())
}

#[inline]
fn read_length(source: &mut Source, code: usize) -> Result<usize> {
    let mut length = code + 2;
    let mut more = code == LONG_MATCH;
    while more {
        let byte = source.byte()?;
        length = length.saturating_add(byte.into());
        more = byte == u8::MAX;
    }
    Ok(length)
}

#[inline]
fn read_distance(source: &mut Source, high_bits: usize) -> Result<usize> {
    let code = high_bits << 8 | usize::from(source.byte()?);
    let extra = if code == FAR_MATCH { u16::from_be_bytes(source.array()?) } else { 0 };
    Ok(code + usize::from(extra) + 1)
}
