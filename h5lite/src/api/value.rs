//! An element of any type, for tools that do not know the type in advance.

use std::fmt;
use std::sync::Arc;

use super::element::{Decoder, Element, Raw};
use super::reference::Reference;
use crate::datatype::{Class, Datatype};
use crate::error::{Result, error};
use crate::read::scalar::{NumberType, Scalar};

/// An element of any type.
///
/// It displays much as Python would show it, with control characters in text escaped.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// h5py's `bool`.
    Bool(bool),
    /// A signed integer, or a time.
    Int(i128),
    /// An unsigned integer, or a bitfield.
    UInt(u128),
    /// An IEEE float of 16 or 32 bits.
    Float32(f32),
    /// Any other float. One with more digits than an `f64` has is rounded to the nearest.
    Float(f64),
    /// The real and the imaginary part.
    Complex(f64, f64),
    /// Text.
    String(String),
    /// Text that is not UTF-8.
    Bytes(Vec<u8>),
    /// The bytes of an opaque type.
    Opaque(Vec<u8>),
    /// The number of an enum, and its name if it has one.
    Enum(i128, Option<Arc<str>>),
    /// The fields, in the order of their declaration.
    Compound(Vec<(Arc<str>, Value)>),
    /// A sequence, or one axis of an array.
    List(Vec<Value>),
    /// A reference.
    Reference(Reference),
}

impl Value {
    /// The nearest `f64`, if this is a number.
    pub fn as_f64(&self) -> Option<f64> {
        self.as_scalar().map(Scalar::nearest_f64)
    }

    /// The text, if this is text in UTF-8.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    pub(crate) fn as_scalar(&self) -> Option<Scalar> {
        match *self {
            Self::Bool(value) => Some(Scalar::Unsigned(value.into())),
            Self::Int(value) | Self::Enum(value, _) => Some(Scalar::Signed(value)),
            Self::UInt(value) => Some(Scalar::Unsigned(value)),
            Self::Float32(value) => Some(Scalar::Float(value.into())),
            Self::Float(value) => Some(Scalar::Float(value)),
            _ => None,
        }
    }
}

/// A decoder that reads a `T` and then makes a value of it.
fn decode_via<T: Element>(
    datatype: &Datatype,
    convert: impl Fn(T) -> Value + 'static,
) -> Result<Decoder<Value>> {
    let decoder = T::decoder(datatype)?;
    Ok(Decoder::new(datatype, move |raw| decoder.decode(raw).map(&convert)))
}

fn number(datatype: &Datatype, convert: impl Fn(Scalar) -> Value + 'static) -> Result<Decoder<Value>> {
    let too_wide = || error!(Unsupported, "integers of more than 128 bits cannot be read");
    let number = NumberType::of(datatype).ok_or_else(too_wide)?;
    Ok(Decoder::new(datatype, move |raw| Ok(convert(number.decode(raw.bytes)))))
}

impl Element for Value {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        match &datatype.class {
            Class::Float(_) if datatype.is_ieee_float() && datatype.size < 8 => {
                decode_via(datatype, Self::Float32)
            }
            Class::Integer(_) | Class::Time(_) | Class::Bitfield(_) | Class::Float(_) => {
                number(datatype, |n| match n {
                    Scalar::Signed(value) => Self::Int(value),
                    Scalar::Unsigned(value) => Self::UInt(value),
                    Scalar::Float(value) | Scalar::Rounded(value) => Self::Float(value),
                })
            }
            Class::FixedString(_) | Class::VariableString(_) => {
                let stored = datatype.clone();
                Ok(Decoder::new(datatype, move |raw| {
                    let text = String::from_utf8(raw.heaps.string(raw.bytes, &stored)?.to_vec());
                    Ok(text.map_or_else(|invalid| Self::Bytes(invalid.into_bytes()), Self::String))
                }))
            }
            Class::Opaque(_) => Ok(Decoder::new(datatype, |raw| Ok(Self::Opaque(raw.bytes.to_vec())))),
            Class::Compound(_) => compound(datatype),
            Class::Reference(_) => decode_via(datatype, Self::Reference),
            Class::Enum(_, variants) => {
                let names = variants.iter().map(|variant| (variant.value, Arc::from(variant.name())));
                let names = std::collections::BTreeMap::from_iter(names);
                let is_bool = datatype.is_bool();
                decode_via(datatype, move |value: i128| match value {
                    0 | 1 if is_bool => Self::Bool(value == 1),
                    _ => Self::Enum(value, names.get(&value).cloned()),
                })
            }
            Class::Sequence(_) => decode_via(datatype, Self::List),
            Class::Array(_, shape) => {
                let shape = shape.clone();
                decode_via(datatype, move |items: Vec<Self>| nest(&mut items.into_iter(), &shape))
            }
            Class::Complex(_) => decode_via(datatype, |parts: [Self; 2]| {
                let [real, imaginary] = parts.map(|part| part.as_f64().unwrap_or(f64::NAN));
                Self::Complex(real, imaginary)
            }),
        }
    }
}

fn compound(datatype: &Datatype) -> Result<Decoder<Value>> {
    let fields = datatype.fields().iter();
    let fields =
        fields.map(|field| Ok((Arc::from(field.name()), field.range(), Value::decoder(&field.datatype)?)));
    let fields: Vec<(Arc<str>, _, _)> = fields.collect::<Result<_>>()?;
    Ok(Decoder::new(datatype, move |raw| {
        let values = fields.iter().map(|(name, range, decoder)| {
            Ok((Arc::clone(name), decoder.decode(&mut Raw::new(&raw.bytes[range.clone()], raw.heaps))?))
        });
        values.collect::<Result<_>>().map(Value::Compound)
    }))
}

/// Arranges items that come in row-major order as nested lists of `shape`.
fn nest(items: &mut impl Iterator<Item = Value>, shape: &[u64]) -> Value {
    match shape.split_first() {
        Some((&length, inner)) => Value::List((0..length).map(|_| nest(items, inner)).collect()),
        None => items.next().unwrap_or(Value::List(Vec::new())),
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = |index: usize| if index == 0 { "" } else { ", " };
        match self {
            Self::Bool(value) => write!(f, "{value}"),
            Self::Int(value) | Self::Enum(value, None) => write!(f, "{value}"),
            Self::UInt(value) => write!(f, "{value}"),
            Self::Float32(value) => write!(f, "{value:?}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Complex(real, imaginary) => write!(f, "{real:?}{imaginary:+?}j"),
            Self::String(text) => write!(f, "{text:?}"),
            Self::Bytes(bytes) => write!(f, "b\"{}\"", bytes.escape_ascii()),
            Self::Opaque(bytes) => {
                f.write_str("0x")?;
                for byte in bytes {
                    write!(f, "{byte:02x}")?;
                }
                Ok(())
            }
            Self::Enum(_, Some(name)) => write!(f, "{}", name.escape_debug()),
            Self::Compound(fields) => {
                f.write_str("{")?;
                for (index, (name, value)) in fields.iter().enumerate() {
                    write!(f, "{}{}: {value}", separator(index), name.escape_debug())?;
                }
                f.write_str("}")
            }
            Self::List(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", separator(index))?;
                }
                f.write_str("]")
            }
            Self::Reference(reference) => match (reference.address(), reference.path()) {
                (Some(address), _) => write!(f, "<reference to #{address}>"),
                (_, Some(path)) => write!(f, "<reference to {:?}>", String::from_utf8_lossy(path)),
                _ => f.write_str("<null reference>"),
            },
        }
    }
}
