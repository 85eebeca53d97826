//! The transpositions in vector registers, for any instruction set that has the few operations they need.

use zerocopy::transmute;

use super::Step;
#[cfg(target_arch = "x86_64")]
use super::avx2::{Vector, riffle, swap_bits, unriffle};
#[cfg(target_arch = "wasm32")]
use super::simd128::{Vector, riffle, swap_bits, unriffle};

const WIDTH: usize = size_of::<Vector>();

/// Does the step for as many elements as fill whole vectors in each plane, and returns their number.
#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
pub(super) fn run(step: Step, input: &[u8], output: &mut [u8]) -> usize {
    match step {
        Step::FromBytes(2) => from_planes::<2, false>(input, output),
        Step::FromBytes(4) => from_planes::<4, false>(input, output),
        Step::FromBytes(8) => from_planes::<8, false>(input, output),
        Step::FromBytes(16) => from_planes::<16, false>(input, output),
        Step::ToBytes(2) => to_planes::<2, false>(input, output),
        Step::ToBytes(4) => to_planes::<4, false>(input, output),
        Step::ToBytes(8) => to_planes::<8, false>(input, output),
        Step::ToBytes(16) => to_planes::<16, false>(input, output),
        Step::FromBits => from_planes::<8, true>(input, output),
        Step::ToBits => to_planes::<8, true>(input, output),
        _ => 0,
    }
}

#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
fn from_planes<const SIZE: usize, const OF_BITS: bool>(planes: &[u8], elements: &mut [u8]) -> usize {
    let count = planes.len() / SIZE;
    let planes: [&[[u8; WIDTH]]; SIZE] =
        std::array::from_fn(|plane| planes[plane * count..][..count].as_chunks().0);
    let groups = elements.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<SIZE>().0;
    for (index, group) in groups.iter_mut().enumerate() {
        let mut rows: [Vector; SIZE] = [transmute!([0u8; WIDTH]); SIZE];
        for (row, plane) in rows.iter_mut().zip(planes) {
            *row = transmute!(plane[index]);
        }
        if OF_BITS {
            transpose_bits(&mut rows);
        }
        for _ in 0..SIZE.ilog2() {
            let before = rows;
            for pair in 0..SIZE / 2 {
                [rows[2 * pair], rows[2 * pair + 1]] = riffle(before[pair], before[SIZE / 2 + pair]);
            }
        }
        for (bytes, row) in group.iter_mut().zip(rows) {
            *bytes = transmute!(row);
        }
    }
    count - count % WIDTH
}

#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
fn to_planes<const SIZE: usize, const OF_BITS: bool>(elements: &[u8], planes: &mut [u8]) -> usize {
    let count = elements.len() / SIZE;
    let groups = elements.as_chunks::<WIDTH>().0.as_chunks::<SIZE>().0;
    for (index, group) in groups.iter().enumerate() {
        let mut rows: [Vector; SIZE] = [transmute!([0u8; WIDTH]); SIZE];
        for (row, &bytes) in rows.iter_mut().zip(group) {
            *row = transmute!(bytes);
        }
        for _ in 0..SIZE.ilog2() {
            let before = rows;
            for pair in 0..SIZE / 2 {
                [rows[pair], rows[SIZE / 2 + pair]] = unriffle(before[2 * pair], before[2 * pair + 1]);
            }
        }
        if OF_BITS {
            transpose_bits(&mut rows);
        }
        for (plane, row) in rows.into_iter().enumerate() {
            let bytes: [u8; WIDTH] = transmute!(row);
            planes[plane * count + index * WIDTH..][..WIDTH].copy_from_slice(&bytes);
        }
    }
    count - count % WIDTH
}

/// The bytes at the same place in eight rows make a square of bits. This transposes all those squares.
#[inline]
#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
fn transpose_bits(rows: &mut [Vector]) {
    for row in [0, 1, 2, 3] {
        [rows[row], rows[row + 4]] = swap_bits::<4>(rows[row], rows[row + 4], 0x0f);
    }
    for row in [0, 1, 4, 5] {
        [rows[row], rows[row + 2]] = swap_bits::<2>(rows[row], rows[row + 2], 0x33);
    }
    for row in [0, 2, 4, 6] {
        [rows[row], rows[row + 1]] = swap_bits::<1>(rows[row], rows[row + 1], 0x55);
    }
}
