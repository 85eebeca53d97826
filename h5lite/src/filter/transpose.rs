//! Transposition between elements and planes, where plane `k` holds byte (or bit) `k` of every element.
//!
//! Bytes after the last whole element stay where they are. Input and output are equally long.
//!
//! Compilers do not vectorise a general transposition, but they do vectorise a riffle, which
//! interleaves the two halves of a buffer. Riffling 2^n planes n times turns them into elements,
//! so the common sizes are done that way, in tiles that stay in the first-level cache.

use std::mem;

/// The elements in one tile.
const TILE: usize = 256;

/// Turns byte planes into elements of `size` bytes, which must not be zero.
pub(super) fn from_byte_planes(size: usize, planes: &[u8], elements: &mut [u8]) {
    let count = planes.len() / size;
    let done = match size {
        1 => return elements.copy_from_slice(planes),
        2 => tiles_from_planes::<2>(planes, elements),
        4 => tiles_from_planes::<4>(planes, elements),
        8 => tiles_from_planes::<8>(planes, elements),
        16 => tiles_from_planes::<16>(planes, elements),
        _ => 0,
    };
    for (index, element) in elements.chunks_exact_mut(size).enumerate().skip(done) {
        for (plane, byte) in element.iter_mut().enumerate() {
            *byte = planes[plane * count + index];
        }
    }
    elements[count * size..].copy_from_slice(&planes[count * size..]);
}

/// Fills every whole tile of `elements`, and returns the number of elements in them.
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
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
    if evens.len().is_multiple_of(16) {
        return riffle_vectors(evens.as_chunks().0, odds.as_chunks().0, output.as_chunks_mut().0);
    }
    for ((pair, &even), &odd) in output.as_chunks_mut().0.iter_mut().zip(evens).zip(odds) {
        *pair = [even, odd];
    }
}

/// Riffles with explicit vectors. WebAssembly is built for size, and then the compiler vectorises nothing.
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
fn riffle_vectors(evens: &[[u8; 16]], odds: &[[u8; 16]], output: &mut [[u8; 32]]) {
    use std::arch::wasm32::{u8x16_shuffle, v128};
    for ((pairs, &evens), &odds) in output.iter_mut().zip(evens).zip(odds) {
        let [a, b]: [v128; 2] = zerocopy::transmute!([evens, odds]);
        let low = u8x16_shuffle::<0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23>(a, b);
        let high = u8x16_shuffle::<8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31>(a, b);
        *pairs = zerocopy::transmute!([low, high]);
    }
}

/// Turns elements of `size` bytes, which must not be zero, into byte planes.
pub(super) fn to_byte_planes(size: usize, elements: &[u8], planes: &mut [u8]) {
    let count = elements.len() / size;
    let done = match size {
        1 => return planes.copy_from_slice(elements),
        2 => tiles_to_planes::<2>(elements, planes),
        4 => tiles_to_planes::<4>(elements, planes),
        8 => tiles_to_planes::<8>(elements, planes),
        16 => tiles_to_planes::<16>(elements, planes),
        _ => 0,
    };
    for (index, element) in elements.chunks_exact(size).enumerate().skip(done) {
        for (plane, &byte) in element.iter().enumerate() {
            planes[plane * count + index] = byte;
        }
    }
    planes[count * size..].copy_from_slice(&elements[count * size..]);
}

/// Spreads every whole tile of `elements`, and returns the number of elements in them.
fn tiles_to_planes<const SIZE: usize>(elements: &[u8], planes: &mut [u8]) -> usize {
    let count = elements.len() / SIZE;
    let mut buffers = [[[0; TILE]; SIZE]; 2];
    let [mut front, mut back] = buffers.each_mut();
    for (index, tile) in elements.chunks_exact(SIZE * TILE).enumerate() {
        unriffle(tile, front.as_flattened_mut());
        for _ in 1..SIZE.ilog2() {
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

/// Turns bit planes into elements of `size` bytes, whose number must be a multiple of eight.
#[cfg(any(feature = "bitshuffle", feature = "blosc"))]
pub(super) fn from_bit_planes(size: usize, planes: &[u8], elements: &mut [u8], scratch: &mut Vec<u8>) {
    let count = planes.len() / size;
    scratch.resize(planes.len(), 0);
    scratch[count * size..].copy_from_slice(&planes[count * size..]);
    if count > 0 {
        // Eight bit planes make one byte plane.
        for (bits, bytes) in planes.chunks_exact(count).zip(scratch.chunks_exact_mut(count)).take(size) {
            // Small numbers in wide elements leave most planes empty.
            if bits.chunks(64).all(|piece| piece.iter().fold(0, |any, byte| any | byte) == 0) {
                bytes.fill(0);
                continue;
            }
            from_byte_planes(8, bits, bytes);
            for square in bytes.as_chunks_mut().0 {
                *square = transpose_bits(u64::from_le_bytes(*square)).to_le_bytes();
            }
        }
    }
    from_byte_planes(size, scratch, elements);
}

/// Transposes 8 by 8 bits, by swapping the off-diagonal corners of ever larger squares.
#[cfg(any(feature = "bitshuffle", feature = "blosc"))]
fn transpose_bits(mut square: u64) -> u64 {
    for (distance, corners) in [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0xf0f0_f0f0)] {
        let difference = (square ^ square >> distance) & corners;
        square ^= difference | difference << distance;
    }
    square
}

/// Undoes [`from_bit_planes`].
#[cfg(any(feature = "bitshuffle", feature = "blosc"))]
pub(super) fn to_bit_planes(size: usize, elements: &[u8], planes: &mut [u8], scratch: &mut Vec<u8>) {
    scratch.resize(elements.len(), 0);
    to_byte_planes(size, elements, scratch);
    for square in scratch.as_chunks_mut().0 {
        *square = transpose_bits(u64::from_le_bytes(*square)).to_le_bytes();
    }
    let count = elements.len() / size;
    for (squares, planes) in scratch.chunks_exact(count).zip(planes.chunks_exact_mut(count)) {
        to_byte_planes(8, squares, planes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_follows_the_definition() {
        for size in 1..=17 {
            let count = 2 * TILE + 5;
            let planes: Vec<u8> = (0..size * count).map(|at| (at % 251) as u8).collect();
            let mut elements = vec![0; planes.len()];
            from_byte_planes(size, &planes, &mut elements);
            assert!((0..planes.len()).all(|at| elements[at] == planes[at % size * count + at / size]));
        }
    }
}
