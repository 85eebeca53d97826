//! The numbers that nearly all cells of a large table are, told at a glance.

use crate::parse::DecimalMark;

/// An `f64` holds every integer of this many digits.
const EXACT_DIGITS: usize = 15;

/// The form of a plain number. All cells of one form tell the same about their column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Form {
    is_negative: bool,
    pub digits: Digits,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Digits {
    Whole,
    /// As in `007`.
    Padded,
    /// An `i64` that no `f64` holds.
    Long,
    /// As in `1e5`.
    Power,
    /// With the other mark, it is no number.
    Fraction(DecimalMark),
    /// As in `1.234`, which the other mark makes thousands.
    FractionOrThousands(DecimalMark),
}

impl Form {
    pub const COUNT: usize = 16;

    /// A different number below [`COUNT`](Self::COUNT) for each form.
    #[inline]
    pub fn index(self) -> usize {
        let digits = match self.digits {
            Digits::Whole => 0,
            Digits::Padded => 1,
            Digits::Long => 2,
            Digits::Power => 3,
            Digits::Fraction(mark) => 4 + mark as usize,
            Digits::FractionOrThousands(mark) => 6 + mark as usize,
        };
        2 * digits + usize::from(self.is_negative)
    }

    /// `None` for any cell that needs a closer look, be it a number or not.
    #[inline]
    pub fn of(cell: &str) -> Option<Self> {
        let is_negative = cell.starts_with('-');
        let bytes = &cell.as_bytes()[usize::from(is_negative)..];
        let whole = leading_digits(bytes);
        let digits = match &bytes[whole..] {
            _ if whole == 0 => return None,
            [] if whole > EXACT_DIGITS => {
                let value: i64 = cell.parse().ok().filter(|_| bytes[0] != b'0')?;
                if value as f64 as i128 == i128::from(value) { Digits::Whole } else { Digits::Long }
            }
            [] if whole > 1 && bytes[0] == b'0' => Digits::Padded,
            [] => Digits::Whole,
            _ if whole > EXACT_DIGITS => return None,
            [sign @ (b'.' | b','), rest @ ..] => {
                let mark = if *sign == b'.' { DecimalMark::Point } else { DecimalMark::Comma };
                let fraction = leading_digits(rest);
                match &rest[fraction..] {
                    [] if fraction == 3 && whole <= 3 && bytes[0] != b'0' => {
                        Digits::FractionOrThousands(mark)
                    }
                    [] => Digits::Fraction(mark),
                    exponent => is_small_exponent(exponent).then_some(Digits::Fraction(mark))?,
                }
            }
            exponent => is_small_exponent(exponent).then_some(Digits::Power)?,
        };
        Some(Self { is_negative, digits })
    }
}

/// The value of a number such as `-12.345`, if it has so few digits that one division gives the nearest float.
#[inline]
pub fn short_decimal(cell: &str, mark: DecimalMark) -> Option<f64> {
    const POWERS: [f64; EXACT_DIGITS] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let is_negative = cell.starts_with('-');
    let bytes = &cell.as_bytes()[usize::from(is_negative)..];
    if bytes.len() > EXACT_DIGITS || !bytes.first()?.is_ascii_digit() {
        return None;
    }
    let mark = if mark == DecimalMark::Point { b'.' } else { b',' };
    let mut whole = 0i64;
    let mut decimals = None;
    for (at, &byte) in bytes.iter().enumerate() {
        if byte.is_ascii_digit() {
            whole = 10 * whole + i64::from(byte - b'0');
        } else if byte != mark || decimals.replace(bytes.len() - at - 1).is_some() {
            return None;
        }
    }
    let size = whole as f64 / POWERS[decimals.unwrap_or(0)];
    // Signs come in any order, so this must not be a branch.
    Some(f64::from_bits(size.to_bits() | u64::from(is_negative) << 63))
}

/// Whether this is an exponent that cannot make a number too large.
fn is_small_exponent(bytes: &[u8]) -> bool {
    let [b'e' | b'E', rest @ ..] = bytes else { return false };
    let digits = rest.strip_prefix(b"-").or(rest.strip_prefix(b"+")).unwrap_or(rest);
    matches!(digits, [b'0'..=b'9'] | [b'0'..=b'9', b'0'..=b'9'] | [b'0' | b'1', b'0'..=b'9', b'0'..=b'9'])
}

#[inline]
fn leading_digits(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let mut count = 0;
    while let Some(&eight) = bytes[count..].first_chunk() {
        // Digits become 0 to 9, and adding 0x76 sets the top bit of any larger byte. A carry can only
        // reach the bytes after the first that is no digit.
        let values = u64::from_le_bytes(eight) ^ (ONES * 0x30);
        let others = (values.wrapping_add(ONES * 0x76) | values) & (ONES << 7);
        if others != 0 {
            return count + others.trailing_zeros() as usize / 8;
        }
        count += 8;
    }
    count + bytes[count..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn a_short_decimal_is_what_rust_parses(cell in "-?[0-9]{1,9}\\.?[0-9]{0,9}[.e]?") {
            if let Some(value) = short_decimal(&cell, DecimalMark::Point) {
                assert_eq!(Ok(value.to_bits()), cell.parse().map(f64::to_bits));
            } else {
                assert!(cell.len() > EXACT_DIGITS || cell.ends_with(['.', 'e']));
            }
        }
    }
}
