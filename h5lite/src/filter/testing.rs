//! What the codecs' tests share. The longer streams in those tests were written by libhdf5.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::Encode;
use crate::error::{ErrorKind, Result};

type Decode = fn(&[u32], &[u8], &mut [u8]) -> Result<usize>;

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

/// A stretch of input. A failure prints these, and not the many bytes that they stand for.
#[derive(Clone, Debug)]
enum Stretch {
    Repeated {
        pattern: Vec<u8>,
        times: usize,
    },
    /// Bytes without order, each with only the bits of `mask`.
    Noise {
        seed: u32,
        length: u32,
        mask: u8,
    },
}

impl Stretch {
    /// They are long enough to fill a window, a block or a match of every codec.
    fn any() -> impl Strategy<Value = Self> {
        prop_oneof![
            (any::<u8>(), 0..80_000usize)
                .prop_map(|(byte, times)| Self::Repeated { pattern: vec![byte], times }),
            (vec(any::<u8>(), 0..70), 0..100usize)
                .prop_map(|(pattern, times)| Self::Repeated { pattern, times }),
            (any::<u32>(), 0..80_000u32, prop_oneof![Just(0xff), any::<u8>()])
                .prop_map(|(seed, length, mask)| Self::Noise { seed, length, mask }),
        ]
    }

    fn bytes(&self) -> Vec<u8> {
        match *self {
            Self::Repeated { ref pattern, times } => pattern.repeat(times),
            Self::Noise { seed, length, mask } => {
                let hash = |index: u32| crate::format::checksum::lookup3(&(seed ^ index).to_le_bytes());
                (0..length).map(|index| hash(index) as u8 & mask).collect()
            }
        }
    }
}

/// Encodes nothing, and mixtures of runs, repeated patterns and noise.
#[track_caller]
pub(super) fn assert_round_trips(encode: Encode, decode: Decode, parameters: &[u32]) {
    let round_trip = |stretches: Vec<Stretch>| {
        let input: Vec<u8> = stretches.iter().flat_map(Stretch::bytes).collect();
        let mut stream = b"stale".to_vec();
        encode(parameters, &input, &mut stream)?;
        prop_assert!(run(decode, parameters, &stream, input.len())? == input);
        Ok(())
    };
    round_trip(Vec::new()).unwrap();
    let config =
        Config { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&vec(Stretch::any(), 1..6), round_trip);
    outcome.unwrap_or_else(|failure| panic!("with {parameters:?}: {failure}"));
}

fn replaced<T: Copy>(items: &[T], at: usize, item: T) -> Vec<T> {
    let mut items = items.to_vec();
    items[at] = item;
    items
}
