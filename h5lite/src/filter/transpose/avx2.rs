//! The operations of a transposition in AVX2.
//!
//! Its instructions treat a vector as two lanes of 16 bytes, so bytes cross between those in a step apart.

use std::arch::x86_64::{
    __m256i, _mm256_and_si256, _mm256_packus_epi16, _mm256_permute4x64_epi64, _mm256_set1_epi8,
    _mm256_set1_epi16, _mm256_slli_epi16, _mm256_srli_epi16, _mm256_unpackhi_epi8, _mm256_unpacklo_epi8,
    _mm256_xor_si256,
};

pub(super) type Vector = __m256i;

/// Interleaves the bytes of two vectors.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn riffle(evens: Vector, odds: Vector) -> [Vector; 2] {
    let (evens, odds) = (swap_middle_quarters(evens), swap_middle_quarters(odds));
    [_mm256_unpacklo_epi8(evens, odds), _mm256_unpackhi_epi8(evens, odds)]
}

/// Undoes [`riffle`].
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn unriffle(first: Vector, second: Vector) -> [Vector; 2] {
    let low_bytes = _mm256_set1_epi16(0xff);
    let evens = _mm256_packus_epi16(_mm256_and_si256(first, low_bytes), _mm256_and_si256(second, low_bytes));
    let odds = _mm256_packus_epi16(_mm256_srli_epi16::<8>(first), _mm256_srli_epi16::<8>(second));
    [swap_middle_quarters(evens), swap_middle_quarters(odds)]
}

/// In each byte, swaps the bits of `second` that `mask` has with those of `first` that lie `SHIFT` higher.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn swap_bits<const SHIFT: i32>(first: Vector, second: Vector, mask: i8) -> [Vector; 2] {
    let difference = _mm256_xor_si256(_mm256_srli_epi16::<SHIFT>(first), second);
    let difference = _mm256_and_si256(difference, _mm256_set1_epi8(mask));
    [_mm256_xor_si256(first, _mm256_slli_epi16::<SHIFT>(difference)), _mm256_xor_si256(second, difference)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn swap_middle_quarters(vector: Vector) -> Vector {
    _mm256_permute4x64_epi64::<0b11_01_10_00>(vector)
}
