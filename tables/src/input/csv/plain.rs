//! The numbers that nearly all cells of a large table are, told at a glance.

use crate::parse::DecimalMark;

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
        /// An `f64` holds every integer of this many digits.
        const EXACT_DIGITS: usize = 15;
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
