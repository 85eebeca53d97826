//! What the codecs' tests share. The longer streams in those tests were written by libhdf5.

use std::iter;

use super::{Decode, Encode};
use crate::error::{ErrorKind, Result};

pub(super) const TEXT: &[u8] = b"abcabcabcabcabcabcabcabcabcabcabcabcabcabcabcabcabcabcabcabcdefg";

pub(super) fn hex(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "");
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// Decodes into `room` stale bytes.
fn run(decode: Decode, parameters: &[u32], stream: &[u8], room: usize) -> Result<Vec<u8>> {
    let mut output = vec![0xa5; room];
    let length = decode(parameters, stream, &mut output)?;
    output.truncate(length);
    Ok(output)
}

/// Checks the result, and that damage to the stream or the parameters causes no panic.
#[track_caller]
pub(super) fn assert_decodes(decode: Decode, parameters: &[u32], stream: &str, expected: &[u8]) {
    let (stream, room) = (hex(stream), expected.len());
    assert_eq!(run(decode, parameters, &stream, room).unwrap(), expected);
    assert_eq!(run(decode, parameters, &stream, room + 40).unwrap(), expected);
    assert_eq!(run(decode, parameters, &stream, room - 1).unwrap_err().kind(), ErrorKind::Corrupt);
    for at in 0..stream.len() {
        if let Ok(decoded) = run(decode, parameters, &stream[..at], room) {
            assert!(decoded.len() < room || decoded == expected, "values were made up after byte {at}");
        }
        for byte in [0, 0xff] {
            let _ = run(decode, parameters, &replaced(&stream, at, byte), room);
        }
    }
    for at in 0..parameters.len() {
        let _ = run(decode, &parameters[..at], &stream, room);
        for value in [0, 1, u32::MAX] {
            let _ = run(decode, &replaced(parameters, at, value), &stream, room);
        }
    }
}

#[track_caller]
pub(super) fn assert_fails(decode: Decode, parameters: &[u32], stream: &str, kind: ErrorKind) {
    assert_eq!(run(decode, parameters, &hex(stream), 1024).unwrap_err().kind(), kind);
}

/// Encodes nothing, text, a run, noise, a few values in no order, and all of those in a row.
#[track_caller]
pub(super) fn assert_round_trips(encode: Encode, decode: Decode, parameters: &[u32]) {
    let states = iter::successors(Some(1_u32), |state| Some(state.wrapping_mul(747_796_405).wrapping_add(1)));
    let noise: Vec<u8> = states.map(|state| (state >> 24) as u8).take(70_001).collect();
    let few_values = noise.iter().map(|byte| byte.leading_zeros() as u8).collect();
    let mut inputs = vec![vec![], TEXT.to_vec(), TEXT.repeat(99), vec![7; 258 * 300 + 2], noise, few_values];
    inputs.push(inputs.concat());
    let mut stream = b"stale".to_vec();
    for input in inputs {
        encode(parameters, &input, &mut stream).unwrap();
        assert!(run(decode, parameters, &stream, input.len()).unwrap() == input, "{} bytes", input.len());
    }
}

fn replaced<T: Copy>(items: &[T], at: usize, item: T) -> Vec<T> {
    let mut items = items.to_vec();
    items[at] = item;
    items
}
