//! The transpositions for any processor, written so that a compiler vectorises them.
//!
//! Compilers do not vectorise a general transposition, but they do vectorise a loop that riffles. So the
//! common sizes are done that way, in tiles that stay in the first-level cache.

use std::mem;

use super::Step;

/// The elements in one tile.
const TILE: usize = 256;

/// Does the step for as many whole tiles as there are, and returns the number of elements in them.
pub(super) fn run(step: Step, input: &[u8], output: &mut [u8]) -> usize {
    match step {
        Step::FromBytes(2) => tiles_from_planes::<2>(input, output),
        Step::FromBytes(4) => tiles_from_planes::<4>(input, output),
        Step::FromBytes(8) => tiles_from_planes::<8>(input, output),
        Step::FromBytes(16) => tiles_from_planes::<16>(input, output),
        Step::ToBytes(2) => tiles_to_planes::<2>(input, output, |_| {}),
        Step::ToBytes(4) => tiles_to_planes::<4>(input, output, |_| {}),
        Step::ToBytes(8) => tiles_to_planes::<8>(input, output, |_| {}),
        Step::ToBytes(16) => tiles_to_planes::<16>(input, output, |_| {}),
        Step::FromBits => {
            let done = tiles_from_planes::<8>(input, output);
            transpose_squares(&mut output[..8 * done]);
            done
        }
        Step::ToBits => tiles_to_planes::<8>(input, output, transpose_squares),
        _ => 0,
    }
}

fn transpose_squares(bytes: &mut [u8]) {
    for square in bytes.as_chunks_mut().0 {
        *square = super::transpose_bits(*square);
    }
}

fn tiles_from_planes<const SIZE: usize>(planes: &[u8], elements: &mut [u8]) -> usize {
    let count = planes.len() / SIZE;
    let mut buffers = [[[0; TILE]; SIZE]; 2];
    let [mut front, mut back] = buffers.each_mut();
    for (index, tile) in elements.chunks_exact_mut(SIZE * TILE).enumerate() {
        for (plane, row) in front.iter_mut().enumerate() {
            row.copy_from_slice(&planes[plane * count + index * TILE..][..TILE]);
        }
        for _ in 1..SIZE.ilog2() {
            riffle(front.as_flattened(), back.as_flattened_mut());
            mem::swap(&mut front, &mut back);
        }
        riffle(front.as_flattened(), tile);
    }
    count - count % TILE
}

/// Interleaves the two halves of `input`.
#[inline(never)] // Inlined with a known length, the loop is unrolled into scalar code.
fn riffle(input: &[u8], output: &mut [u8]) {
    let (evens, odds) = input.split_at(input.len() / 2);
    for ((pair, &even), &odd) in output.as_chunks_mut().0.iter_mut().zip(evens).zip(odds) {
        *pair = [even, odd];
    }
}

/// `prepare` may change a copy of each tile first.
fn tiles_to_planes<const SIZE: usize>(elements: &[u8], planes: &mut [u8], prepare: fn(&mut [u8])) -> usize {
    let count = elements.len() / SIZE;
    let mut buffers = [[[0; TILE]; SIZE]; 2];
    let [mut front, mut back] = buffers.each_mut();
    for (index, tile) in elements.chunks_exact(SIZE * TILE).enumerate() {
        front.as_flattened_mut().copy_from_slice(tile);
        prepare(front.as_flattened_mut());
        for _ in 0..SIZE.ilog2() {
            unriffle(front.as_flattened(), back.as_flattened_mut());
            mem::swap(&mut front, &mut back);
        }
        for (plane, row) in front.iter().enumerate() {
            planes[plane * count + index * TILE..][..TILE].copy_from_slice(row);
        }
    }
    count - count % TILE
}

/// Undoes [`riffle`].
#[inline(never)]
fn unriffle(input: &[u8], output: &mut [u8]) {
    let (evens, odds) = output.split_at_mut(input.len() / 2);
    for ((&pair, even), odd) in input.as_chunks().0.iter().zip(evens).zip(odds) {
        // As one number, the pair is split by a vector mask and shift.
        let pair = u16::from_le_bytes(pair);
        *even = pair as u8;
        *odd = (pair >> 8) as u8;
    }
}
