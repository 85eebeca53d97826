//! The operations of a transposition in WebAssembly's vectors of 16 bytes.

use std::arch::wasm32::{i8x16_splat, u8x16_shuffle, u16x8_shl, u16x8_shr, v128, v128_and, v128_xor};

pub(super) type Vector = v128;

/// Interleaves the bytes of two vectors.
#[inline]
pub(super) fn riffle(evens: Vector, odds: Vector) -> [Vector; 2] {
    [
        u8x16_shuffle::<0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23>(evens, odds),
        u8x16_shuffle::<8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31>(evens, odds),
    ]
}

/// Undoes [`riffle`].
#[inline]
pub(super) fn unriffle(first: Vector, second: Vector) -> [Vector; 2] {
    [
        u8x16_shuffle::<0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30>(first, second),
        u8x16_shuffle::<1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31>(first, second),
    ]
}

/// In each byte, swaps the bits of `second` that `mask` has with those of `first` that lie `SHIFT` higher.
#[inline]
pub(super) fn swap_bits<const SHIFT: u32>(first: Vector, second: Vector, mask: i8) -> [Vector; 2] {
    let difference = v128_and(v128_xor(u16x8_shr(first, SHIFT), second), i8x16_splat(mask));
    [v128_xor(first, u16x8_shl(difference, SHIFT)), v128_xor(second, difference)]
}
