//! One number of any stored type, and its conversion to a Rust type without loss.

use std::fmt;

use crate::datatype::{ByteOrder, Class, Datatype, FloatLayout, IntegerLayout};
use crate::format::number;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Signed(i128),
    Unsigned(u128),
    Float(f64),
    /// The nearest `f64` to a number that has more digits or range.
    Rounded(f64),
}

/// How the numbers of one type are decoded.
#[derive(Clone, Copy)]
pub(crate) enum NumberType {
    Integer(IntegerLayout),
    Half(ByteOrder),
    Single(ByteOrder),
    Double(ByteOrder),
    OtherFloat(FloatLayout),
}

impl NumberType {
    /// `None` for what is not a number, or is an integer of more than 128 bits.
    pub(crate) fn of(datatype: &Datatype) -> Option<Self> {
        match &datatype.class {
            Class::Integer(layout) | Class::Bitfield(layout) | Class::Time(layout) => {
                (layout.precision <= 128).then_some(Self::Integer(*layout))
            }
            Class::Enum(base, _) => Self::of(base),
            Class::Float(layout) => Some(match datatype.size {
                2 if layout.is_ieee(2) => Self::Half(layout.order),
                4 if layout.is_ieee(4) => Self::Single(layout.order),
                8 if layout.is_ieee(8) => Self::Double(layout.order),
                _ => Self::OtherFloat(*layout),
            }),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn decode(&self, bytes: &[u8]) -> Scalar {
        match self {
            Self::Integer(layout) if layout.signed => Scalar::Signed(number::integer(bytes, layout) as i128),
            Self::Integer(layout) => Scalar::Unsigned(number::integer(bytes, layout)),
            Self::Half(order) => {
                Scalar::Float(half::f16::from_bits(number::word(bytes, *order) as u16).into())
            }
            Self::Single(order) => Scalar::Float(f32::from_bits(number::word(bytes, *order) as u32).into()),
            Self::Double(order) => Scalar::Float(f64::from_bits(number::word(bytes, *order))),
            Self::OtherFloat(layout) => match number::float(bytes, layout) {
                (value, true) => Scalar::Float(value),
                (value, false) => Scalar::Rounded(value),
            },
        }
    }
}

/// 2^127 and 2^128: the casts to integers saturate from these on.
const SIGNED_END: f64 = i128::MAX as f64;
const UNSIGNED_END: f64 = u128::MAX as f64;

impl Scalar {
    #[inline]
    pub(crate) fn to_integer<T: TryFrom<i128> + TryFrom<u128>>(self) -> Option<T> {
        match self {
            Self::Signed(value) => T::try_from(value).ok(),
            Self::Unsigned(value) => T::try_from(value).ok(),
            Self::Float(value) if value.fract() != 0.0 || !(-SIGNED_END..UNSIGNED_END).contains(&value) => {
                None
            }
            Self::Float(value) if value < 0.0 => T::try_from(value as i128).ok(),
            Self::Float(value) => T::try_from(value as u128).ok(),
            Self::Rounded(_) => None,
        }
    }

    #[inline]
    pub(crate) fn to_f64(self) -> Option<f64> {
        let fits = |magnitude: u128| {
            magnitude.leading_zeros() + magnitude.trailing_zeros() >= 128 - f64::MANTISSA_DIGITS
        };
        match self {
            Self::Signed(value) => fits(value.unsigned_abs()).then(|| self.nearest_f64()),
            Self::Unsigned(value) => fits(value).then(|| self.nearest_f64()),
            Self::Float(value) => Some(value),
            Self::Rounded(_) => None,
        }
    }

    #[inline]
    pub(crate) fn to_f32(self) -> Option<f32> {
        let value = self.to_f64()?;
        (f64::from(value as f32) == value || value.is_nan()).then_some(value as f32)
    }

    #[cfg(feature = "f16")]
    #[inline]
    pub(crate) fn to_f16(self) -> Option<half::f16> {
        let value = self.to_f64()?;
        let nearest = half::f16::from_f64(value);
        (f64::from(nearest) == value || value.is_nan()).then_some(nearest)
    }

    #[inline]
    pub(crate) fn nearest_f64(self) -> f64 {
        // The processor converts 64 bits at once, and 128 only through a library call.
        match self {
            Self::Signed(value) => i64::try_from(value).map_or_else(|_| value as f64, |value| value as f64),
            Self::Unsigned(value) => i64::try_from(value).map_or_else(|_| value as f64, |value| value as f64),
            Self::Float(value) | Self::Rounded(value) => value,
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Signed(value) => value.fmt(f),
            Self::Unsigned(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Rounded(value) => write!(f, "about {value:?}"),
        }
    }
}
