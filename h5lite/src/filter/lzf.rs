//! LZF: literal runs and matches, each after a control byte, with no header and no end mark.
//!
//! If the top three bits of the control byte are zero, the low five count literals. If not, they
//! give a match's length, and the low five are the top of its distance.

use super::buffer::{Source, Window};
use crate::error::Result;

/// The length code that is followed by a byte to add to it.
const LONG_MATCH: usize = 7;

/// A stream that was cut between two items looks whole: only the length returned shows it.
pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let (mut source, mut window) = (Source(input), Window::new(output));
    while !source.0.is_empty() {
        let control = usize::from(source.byte()?);
        let (mut length, low_bits) = (control >> 5, control & 31);
        if length == 0 {
            window.push(source.take(low_bits + 1)?)?;
            continue;
        }
        if length == LONG_MATCH {
            length += usize::from(source.byte()?);
        }
        let distance = low_bits << 8 | usize::from(source.byte()?);
        window.repeat(distance + 1, length + 2)?;
    }
    Ok(window.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{TEXT, assert_decodes, assert_fails};

    #[test]
    fn decodes() {
        assert_decodes(decode, &[4, 261, 64], "0361626361 e02f02 0364656667", TEXT);
    }

    #[test]
    fn refuses_a_match_before_the_start() {
        assert_fails(decode, &[], "0061 2001", ErrorKind::Corrupt);
    }
}
