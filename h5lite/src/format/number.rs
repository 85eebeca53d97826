//! Integers and floating-point numbers in any layout that a datatype can describe.

use crate::datatype::{ByteOrder, FloatLayout, IntegerLayout};

/// Byte `index` of a number, counted from its least significant end.
#[inline]
fn byte_at(bytes: &[u8], order: ByteOrder, index: usize) -> u8 {
    let from_the_end = bytes.len().wrapping_sub(index + 1);
    let position = match order {
        ByteOrder::Little => index,
        ByteOrder::Big => from_the_end,
        ByteOrder::Vax => from_the_end ^ 1,
    };
    bytes.get(position).copied().unwrap_or(0)
}

/// Up to eight bytes in little- or big-endian order.
#[inline]
pub(crate) fn word(bytes: &[u8], order: ByteOrder) -> u64 {
    let little = match *bytes {
        [a, b] => u16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
        _ => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    if order == ByteOrder::Big {
        little.swap_bytes().unbounded_shr(64 - 8 * bytes.len() as u32)
    } else {
        little
    }
}

/// Up to 128 bits of a number, starting at bit `position`.
#[inline]
fn bits(bytes: &[u8], order: ByteOrder, position: usize, count: usize) -> u128 {
    let first = position / 8;
    let shift = position % 8;
    let mut value = u128::from(byte_at(bytes, order, first) >> shift);
    for index in 1..(shift + count).div_ceil(8) {
        value |= u128::from(byte_at(bytes, order, first + index)) << (8 * index - shift);
    }
    value & u128::MAX.unbounded_shr(128 - count as u32)
}

/// The value of an integer of at most 128 bits. A signed one is extended, so cast it to `i128`.
#[inline]
pub(crate) fn integer(bytes: &[u8], layout: &IntegerLayout) -> u128 {
    if bytes.len() <= 8 {
        let unused = 64 - u32::from(layout.precision);
        let top = (word(bytes, layout.order) >> layout.offset) << unused;
        return if layout.signed { (top as i64 >> unused) as u128 } else { (top >> unused).into() };
    }
    let precision = layout.precision.min(128);
    let value = bits(bytes, layout.order, layout.offset.into(), precision.into());
    let unused = u32::from(128 - precision);
    if layout.signed { (value.unbounded_shl(unused) as i128).unbounded_shr(unused) as u128 } else { value }
}

/// Stores the low bits of `value` as an integer, with zeros around them.
#[inline]
pub(crate) fn store_integer(value: u128, layout: &IntegerLayout, bytes: &mut [u8]) {
    let mask = u128::MAX >> (128 - layout.precision.min(128));
    store_bits((value & mask).unbounded_shl(layout.offset.into()), layout.order, bytes);
}

#[inline]
pub(crate) fn store_bits(bits: u128, order: ByteOrder, bytes: &mut [u8]) {
    let (low, high) = bytes.split_at_mut(bytes.len().min(16));
    low.copy_from_slice(&bits.to_le_bytes()[..low.len()]);
    high.fill(0);
    if order == ByteOrder::Big {
        bytes.reverse();
    }
}

/// The nearest `f64`, and whether it is exact.
#[inline]
pub(crate) fn float(bytes: &[u8], layout: &FloatLayout) -> (f64, bool) {
    let field = |position: usize, count: usize| bits(bytes, layout.order, position, count);
    // Of a very long mantissa, the lowest bits only break ties.
    let start = usize::from(layout.mantissa_position);
    let dropped = layout.mantissa_bits.saturating_sub(120);
    let lost = (0..usize::from(dropped)).any(|bit| field(start + bit, 1) != 0);
    let width = layout.mantissa_bits - dropped;
    let mantissa = field(start + usize::from(dropped), width.into()) | u128::from(lost);
    let exponent = field(layout.exponent_position.into(), layout.exponent_bits.into()) as i64;

    let is_implied = layout.normalization == FloatLayout::IMPLIED_ONE;
    let fraction_bits = if is_implied { width } else { width.saturating_sub(1) };
    let (magnitude, is_exact) = if exponent == (1 << layout.exponent_bits) - 1 {
        let fraction = mantissa & ((1 << fraction_bits) - 1);
        (if fraction == 0 { f64::INFINITY } else { f64::NAN }, true)
    } else {
        let leading_one = u128::from(is_implied && exponent != 0) << fraction_bits;
        round(mantissa | leading_one, exponent.max(1) - i64::from(layout.bias) - i64::from(fraction_bits))
    };
    (if field(layout.sign_position.into(), 1) == 1 { -magnitude } else { magnitude }, is_exact)
}

/// `mantissa * 2^scale`, rounded once, to the nearest and on a tie to even.
fn round(mantissa: u128, scale: i64) -> (f64, bool) {
    const SMALLEST_SCALE: i64 = -1074;
    if mantissa == 0 {
        return (0.0, true);
    }
    let excess = (i64::from(mantissa.ilog2()) - 52).max(SMALLEST_SCALE - scale);
    let (kept, is_exact) = match excess {
        ..=0 => (mantissa << -excess, true),
        1..128 => {
            let kept = mantissa >> excess;
            let rest = mantissa & ((1 << excess) - 1);
            let half = 1 << (excess - 1);
            (kept + u128::from(rest > half || (rest == half && kept & 1 == 1)), rest == 0)
        }
        _ => (0, false),
    };
    // The leading one of a normal number adds the last step to the exponent, as does a carry.
    let exponent = (scale + excess - SMALLEST_SCALE).min(0x7ff) as u64;
    match (exponent << 52) + kept as u64 {
        bits if bits >= f64::INFINITY.to_bits() => (f64::INFINITY, false),
        bits => (f64::from_bits(bits), is_exact),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_general_decoder_agrees_with_the_processor() {
        let layout = FloatLayout::ieee(8, ByteOrder::Big).unwrap();
        for value in [0.0, -0.0, 1.0, -1.5e300, f64::MAX, f64::MIN_POSITIVE, 5e-324, 3e-310, f64::INFINITY] {
            let (decoded, is_exact) = float(&f64::to_be_bytes(value), &layout);
            assert_eq!((decoded.to_bits(), is_exact), (value.to_bits(), true));
        }
    }

    #[test]
    fn rounds_to_even_and_says_so() {
        assert_eq!(round((1 << 53) + 1, 0), (9_007_199_254_740_992.0, false));
        assert_eq!(round((1 << 53) + 3, 0), (9_007_199_254_740_996.0, false));
        assert_eq!(round(3, -1075), (1e-323, false));
        assert_eq!(round(1, -1075), (0.0, false));
        assert_eq!(round(1, 1024), (f64::INFINITY, false));
    }
}
