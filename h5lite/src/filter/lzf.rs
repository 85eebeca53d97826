//! LZF: literal runs and matches, each after a control byte, with no header and no end mark.
//!
//! If the top three bits of the control byte are zero, the low five count literals. If not, they
//! give a match's length, and the low five are the top of its distance.

use super::buffer::{Source, Window};
use super::matcher::{MIN_SEARCH_LENGTH, Match, Matcher};
use crate::error::Result;

/// The length code that is followed by a byte to add to it.
const LONG_MATCH: usize = 7;

const MAX_LITERALS: usize = 32;
const MAX_LENGTH: usize = 2 + LONG_MATCH + 255;
const MAX_DISTANCE: usize = 8 << 10;

/// A stream that was cut between two items looks whole: only the length returned shows it.
pub(super) fn decode(_: &[u32], input: &[u8], output: &mut [u8]) -> Result<usize> {
    let mut source = Source(input);
    let mut window = Window::new(output);
    while !source.0.is_empty() {
        let control = usize::from(source.byte()?);
        let mut length = control >> 5;
        let low_bits = control & 31;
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

pub(super) fn encode(_: &[u32], input: &[u8], output: &mut Vec<u8>) -> Result<()> {
    output.clear();
    let mut matcher = Matcher::new(input, MAX_DISTANCE);
    let mut position = 0;
    while position < input.len() {
        // A new search starts with short strides again, so noise does not hide what follows it.
        let end = input.len().min(position + MAX_DISTANCE);
        let found = matcher.find(position, end, MIN_SEARCH_LENGTH);
        write_literals(&input[position..found.map_or(end, |found| found.start)], output);
        position = found.map_or(end, Match::end);
        if let Some(found) = found {
            write_match(found, output);
        }
    }
    Ok(())
}

fn write_literals(literals: &[u8], output: &mut Vec<u8>) {
    for run in literals.chunks(MAX_LITERALS) {
        output.push(run.len() as u8 - 1);
        output.extend_from_slice(run);
    }
}

fn write_match(found: Match, output: &mut Vec<u8>) {
    let [high, low] = (found.distance as u16 - 1).to_be_bytes();
    for length in found.pieces(MAX_LENGTH) {
        let code = (length - 2).min(LONG_MATCH);
        output.push((code as u8) << 5 | high);
        if code == LONG_MATCH {
            output.push((length - 2 - code) as u8);
        }
        output.push(low);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::filter::testing::{TEXT, assert_decodes, assert_fails, assert_round_trips};

    #[test]
    fn decodes() {
        assert_decodes(decode, &[4, 261, 64], "0361626361 e02f02 0364656667", TEXT);
    }

    #[test]
    fn refuses_a_match_before_the_start() {
        assert_fails(decode, &[], "0061 2001", ErrorKind::Corrupt);
    }

    #[test]
    fn round_trips() {
        assert_round_trips(encode, decode, &[]);
    }
}
