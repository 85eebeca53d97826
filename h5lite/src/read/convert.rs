//! Converts elements from one stored type to another, as libhdf5 would, and says if anything was lost.

use half::f16;

use super::heaps::trim;
use super::scalar::{NumberType, Scalar};
use crate::datatype::{Class, Datatype, IntegerLayout, StringPadding};
use crate::error::{Result, error};
use crate::format::number;

/// A conversion, worked out once for a pair of types.
pub(crate) enum Conversion {
    Copy,
    Number(NumberType, NumberType),
    Text(StringPadding, StringPadding),
    /// Each item of an array or a complex number, with its sizes before and after.
    Items(Box<Self>, usize, usize),
    /// Each field, with its bytes before and after.
    Fields(Vec<(Self, std::ops::Range<usize>, std::ops::Range<usize>)>),
}

impl Conversion {
    pub(crate) fn new(from: &Datatype, to: &Datatype) -> Result<Self> {
        let impossible = || error!(Conversion, "{from} cannot be converted to {to}");
        let items = |from: &Datatype, to: &Datatype| {
            Ok(Self::Items(Box::new(Self::new(from, to)?), from.size, to.size))
        };
        match (&from.class, &to.class) {
            _ if from == to => Ok(Self::Copy),
            (Class::VariableString(_), Class::VariableString(_)) if from.size == to.size => Ok(Self::Copy),
            (Class::Opaque(_), Class::Opaque(_)) if from.size == to.size => Ok(Self::Copy),
            (Class::FixedString(from), Class::FixedString(to)) => Ok(Self::Text(from.padding, to.padding)),
            (Class::Array(from, before), Class::Array(to, after)) if before == after => items(from, to),
            (Class::Complex(from), Class::Complex(to)) => items(from, to),
            (Class::Compound(sources), Class::Compound(targets)) => {
                let field = |target: &crate::Field| {
                    let source =
                        sources.iter().find(|source| source.name == target.name).ok_or_else(impossible)?;
                    Ok((Self::new(&source.datatype, &target.datatype)?, source.range(), target.range()))
                };
                targets.iter().map(field).collect::<Result<_>>().map(Self::Fields)
            }
            // The same number could have another name.
            (Class::Enum(_, before), Class::Enum(_, after)) if !before.iter().all(|v| after.contains(v)) => {
                Err(impossible())
            }
            _ => match (NumberType::of(from), NumberType::of(to)) {
                (Some(from), Some(to)) if !matches!(to, NumberType::OtherFloat(_)) => {
                    Ok(Self::Number(from, to))
                }
                _ => Err(impossible()),
            },
        }
    }

    /// Converts one element, and returns whether its value was kept exactly.
    pub(crate) fn apply(&self, from: &[u8], to: &mut [u8]) -> bool {
        match self {
            Self::Copy => {
                to.copy_from_slice(from);
                true
            }
            Self::Number(source, target) => store_number(source.decode(from), target, to),
            Self::Text(before, after) => store_text(trim(from, *before), *after, to),
            Self::Items(conversion, before, after) => conversion.apply_to_all(from, *before, to, *after),
            Self::Fields(fields) => {
                let mut is_exact = true;
                for (conversion, before, after) in fields {
                    is_exact &= conversion.apply(&from[before.clone()], &mut to[after.clone()]);
                }
                is_exact
            }
        }
    }

    pub(crate) fn apply_to_all(&self, from: &[u8], from_size: usize, to: &mut [u8], to_size: usize) -> bool {
        let mut is_exact = true;
        for (from, to) in from.chunks_exact(from_size).zip(to.chunks_exact_mut(to_size)) {
            is_exact &= self.apply(from, to);
        }
        is_exact
    }
}

/// Stores as much of `text` as fits, and returns whether it will read back the same.
pub(crate) fn store_text(text: &[u8], padding: StringPadding, to: &mut [u8]) -> bool {
    let kept = text.len().min(to.len());
    to[..kept].copy_from_slice(&text[..kept]);
    to[kept..].fill(if padding == StringPadding::Spaces { b' ' } else { 0 });
    trim(to, padding) == text
}

/// Stores the nearest float, or the integer towards zero within the range. Returns whether it is exact.
#[inline]
pub(crate) fn store_number(value: Scalar, target: &NumberType, to: &mut [u8]) -> bool {
    let nearest = value.nearest_f64();
    let (bits, order, stored) = match *target {
        NumberType::Integer(layout) => {
            let (bits, is_exact) = clamp(value, layout);
            number::store_integer(bits, &layout, to);
            return is_exact && layout.offset.saturating_add(layout.precision) <= 128;
        }
        NumberType::Half(order) => {
            (f16::from_f64(nearest).to_bits().into(), order, f16::from_f64(nearest).into())
        }
        NumberType::Single(order) => ((nearest as f32).to_bits().into(), order, f64::from(nearest as f32)),
        NumberType::Double(order) => (nearest.to_bits().into(), order, nearest),
        NumberType::OtherFloat(_) => return false,
    };
    number::store_bits(bits, order, to);
    value.to_f64().is_some_and(|exact| exact == stored || exact.is_nan())
}

#[inline]
fn clamp(value: Scalar, layout: IntegerLayout) -> (u128, bool) {
    let max = u128::MAX >> (128 - layout.precision);
    if layout.signed {
        let exact = value.to_integer::<i128>();
        let max = (max >> 1) as i128;
        let clamped = exact.unwrap_or_else(|| value.nearest_f64() as i128).clamp(-max - 1, max);
        (clamped as u128, exact == Some(clamped))
    } else {
        let exact = value.to_integer::<u128>();
        let clamped = exact.unwrap_or_else(|| value.nearest_f64() as u128).min(max);
        (clamped, exact == Some(clamped))
    }
}
