//! Transposition between elements and planes, where plane `k` holds byte (or bit) `k` of every element.
//!
//! Bytes after the last whole element stay where they are. Input and output are equally long.
//!
//! A riffle interleaves the two halves of a buffer, and riffling 2^n planes n times turns them into elements.
//! That is done with vector instructions where the processor has them, and else by portable code. Both leave
//! other sizes and the last few elements to the plain loops here.

#![cfg_attr(
    not(any(feature = "bitshuffle", feature = "blosc")),
    allow(dead_code, reason = "only those codecs have bit planes")
)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(any(test, not(all(target_arch = "wasm32", target_feature = "simd128"))))]
mod portable;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128")))]
mod vector;

#[derive(Clone, Copy, Debug)]
enum Step {
    /// Between byte planes and elements of this size.
    FromBytes(usize),
    ToBytes(usize),
    /// Between eight bit planes and one byte plane. An element is here a square of 8 by 8 bits.
    FromBits,
    ToBits,
}

/// Does a step for some leading elements, and returns their number.
type Run = fn(Step, &[u8], &mut [u8]) -> usize;

#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "AVX2 is chosen at run time, so that older processors can run the program")]
fn run_fastest(step: Step, input: &[u8], output: &mut [u8]) -> usize {
    if !is_x86_feature_detected!("avx2") {
        return portable::run(step, input, output);
    }
    // SAFETY: the function is safe code that needs only AVX2, which this processor has.
    unsafe { vector::run(step, input, output) }
}

#[cfg(not(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128"))))]
use portable::run as run_fastest;

#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
use vector::run as run_fastest;

impl Step {
    /// Does the whole step, and as much of it with `run` as that can.
    fn apply(self, run: Run, input: &[u8], output: &mut [u8]) {
        let size = match self {
            Self::FromBytes(1) | Self::ToBytes(1) => return output.copy_from_slice(input),
            Self::FromBytes(size) | Self::ToBytes(size) => size,
            Self::FromBits | Self::ToBits => 8,
        };
        let count = input.len() / size;
        for index in run(self, input, output)..count {
            let element = index * size..(index + 1) * size;
            let places = (0..size).map(|plane| plane * count + index);
            match self {
                Self::FromBytes(_) => {
                    for (byte, at) in output[element].iter_mut().zip(places) {
                        *byte = input[at];
                    }
                }
                Self::ToBytes(_) => {
                    for (&byte, at) in input[element].iter().zip(places) {
                        output[at] = byte;
                    }
                }
                Self::FromBits => {
                    let square = std::array::from_fn(|plane| input[plane * count + index]);
                    output[element].copy_from_slice(&transpose_bits(square));
                }
                Self::ToBits => {
                    for (byte, at) in transpose_bits(input.as_chunks().0[index]).into_iter().zip(places) {
                        output[at] = byte;
                    }
                }
            }
        }
        output[count * size..].copy_from_slice(&input[count * size..]);
    }
}

/// Transposes 8 by 8 bits, by swapping the off-diagonal corners of ever larger squares.
#[inline]
fn transpose_bits(square: [u8; 8]) -> [u8; 8] {
    let mut square = u64::from_le_bytes(square);
    for (distance, corners) in [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0xf0f0_f0f0)] {
        let difference = (square ^ square >> distance) & corners;
        square ^= difference | difference << distance;
    }
    square.to_le_bytes()
}

/// Turns byte planes into elements of `size` bytes, which must not be zero.
pub(super) fn from_byte_planes(size: usize, planes: &[u8], elements: &mut [u8]) {
    Step::FromBytes(size).apply(run_fastest, planes, elements);
}

/// Undoes [`from_byte_planes`].
pub(super) fn to_byte_planes(size: usize, elements: &[u8], planes: &mut [u8]) {
    Step::ToBytes(size).apply(run_fastest, elements, planes);
}

/// Turns bit planes into elements of `size` bytes, whose number must be a multiple of eight.
///
/// `scratch` is as long as the other two, and holds the byte planes on the way.
pub(super) fn from_bit_planes(size: usize, planes: &[u8], elements: &mut [u8], scratch: &mut [u8]) {
    let count = planes.len() / size;
    for plane in 0..size {
        let (bits, bytes) = (&planes[plane * count..][..count], &mut scratch[plane * count..][..count]);
        // Small numbers in wide elements leave most planes empty.
        if bits.chunks(256).all(|piece| piece.iter().fold(0, |any, byte| any | byte) == 0) {
            bytes.fill(0);
        } else {
            Step::FromBits.apply(run_fastest, bits, bytes);
        }
    }
    scratch[count * size..].copy_from_slice(&planes[count * size..]);
    from_byte_planes(size, scratch, elements);
}

/// Undoes [`from_bit_planes`].
pub(super) fn to_bit_planes(size: usize, elements: &[u8], planes: &mut [u8], scratch: &mut [u8]) {
    let count = elements.len() / size;
    to_byte_planes(size, elements, scratch);
    for plane in 0..size {
        let (bytes, bits) = (&scratch[plane * count..][..count], &mut planes[plane * count..][..count]);
        Step::ToBits.apply(run_fastest, bytes, bits);
    }
    planes[count * size..].copy_from_slice(&scratch[count * size..]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::checksum::lookup3;

    /// The last leaves everything to the plain loops.
    const RUNS: [Run; 3] = [run_fastest, portable::run, |_, _, _| 0];
    /// Around the lengths of a vector and of a tile.
    const COUNTS: [usize; 9] = [0, 1, 15, 16, 31, 32, 33, 256, 517];

    fn noise(length: usize) -> Vec<u8> {
        (0..length).map(|at| lookup3(&at.to_le_bytes()) as u8).collect()
    }

    #[track_caller]
    fn assert_gives(step: Step, input: &[u8], expected: &[u8]) {
        for run in RUNS {
            let mut output = vec![0xa5; input.len()];
            step.apply(run, input, &mut output);
            assert!(output == expected, "{step:?} of {} bytes", input.len());
        }
    }

    #[test]
    fn byte_planes_follow_the_definition() {
        for size in 1..=17 {
            for count in COUNTS {
                let planes = noise(size * count + size / 2);
                let mut elements = planes.clone();
                for at in 0..size * count {
                    elements[at] = planes[at % size * count + at / size];
                }
                assert_gives(Step::FromBytes(size), &planes, &elements);
                assert_gives(Step::ToBytes(size), &elements, &planes);
            }
        }
    }

    #[test]
    fn bit_planes_follow_the_definition() {
        for count in COUNTS {
            let planes = noise(8 * count);
            let bit = |plane: usize, at: usize| (planes[plane * count + at / 8] >> (at % 8) & 1) << plane;
            let bytes =
                Vec::from_iter((0..8 * count).map(|at| (0..8).map(|plane| bit(plane, at)).sum::<u8>()));
            assert_gives(Step::FromBits, &planes, &bytes);
            assert_gives(Step::ToBits, &bytes, &planes);
        }
    }
}
