//! The NumPy type for an HDF5 type, and the bytes of a value in it.

use std::io::{self, Read, Write};

use h5lite::{ByteOrder, Class, Datatype, StringPadding, Value};
use half::f16;

use crate::Result;
use crate::error::bail;
use crate::export::{integer_bits, unfit};
use crate::text::join;

pub enum Dtype {
    Number(Number),
    /// Two floats of this type.
    Complex(Number),
    /// `S` for text or `V` for opaque bytes, and the size.
    Bytes(char, usize),
    /// Text of up to this many characters.
    Unicode(usize),
    /// The item is no array itself.
    Array(Box<Dtype>, Vec<u64>),
    /// Without padding.
    Record(Vec<(String, Dtype)>),
}

#[derive(Clone, Copy)]
pub struct Number {
    kind: char,
    size: usize,
    is_big_endian: bool,
}

impl Dtype {
    pub fn new(datatype: &Datatype) -> Result<Self> {
        Ok(match datatype.class() {
            Class::FixedString(_) => Self::Bytes('S', datatype.size()),
            Class::Opaque(_) => Self::Bytes('V', datatype.size()),
            Class::VariableString(_) | Class::Reference(_) => Self::Unicode(1),
            Class::Complex(part) => Self::complex(part)?,
            Class::Array(item, shape) => match Self::new(item)? {
                Self::Array(item, inner) => Self::Array(item, [shape.as_slice(), &inner].concat()),
                item => Self::Array(Box::new(item), shape.clone()),
            },
            Class::Compound(fields) if is_h5py_complex(datatype) => Self::complex(fields[0].datatype())?,
            Class::Compound(fields) => {
                let fields = fields.iter().map(|f| Ok((f.name().into_owned(), Self::new(f.datatype())?)));
                Self::Record(fields.collect::<Result<_>>()?)
            }
            _ => Self::Number(Number::new(datatype)?),
        })
    }

    /// NumPy has no complex numbers of half precision, so those grow.
    fn complex(part: &Datatype) -> Result<Self> {
        Number::new(part).map(|part| Self::Complex(Number { size: part.size.max(4), ..part }))
    }

    /// NumPy keeps the axes of an array type apart from the type.
    pub fn split_shape(&self) -> (&Self, &[u64]) {
        if let Self::Array(item, shape) = self { (item, shape) } else { (self, &[]) }
    }

    pub fn has_unicode(&self) -> bool {
        match self.split_shape().0 {
            Self::Record(fields) => fields.iter().any(|(_, field)| field.has_unicode()),
            item => matches!(item, Self::Unicode(_)),
        }
    }

    /// Widens the text in this type until `value` fits.
    pub fn make_room(&mut self, value: &Value) {
        match (self, value) {
            (Self::Unicode(length), Value::String(text)) => *length = text.chars().count().max(*length),
            (Self::Array(item, _), value) => item.make_room(value),
            (item, Value::List(values)) => {
                for value in values {
                    item.make_room(value);
                }
            }
            (Self::Record(fields), Value::Compound(values)) => {
                for ((_, field), (_, value)) in fields.iter_mut().zip(values) {
                    field.make_room(value);
                }
            }
            _ => {}
        }
    }

    /// The Python literal for the header, without the shape of an array type.
    pub fn description(&self) -> String {
        match self {
            Self::Number(number) => number.description(),
            Self::Complex(part) => Number { kind: 'c', size: 2 * part.size, ..*part }.description(),
            Self::Bytes(kind, size) => format!("'|{kind}{size}'"),
            Self::Unicode(length) => format!("'<U{length}'"),
            Self::Array(item, _) => item.description(),
            Self::Record(fields) => {
                format!("[{}]", join(fields.iter().map(|(name, field)| field.field_description(name)), ", "))
            }
        }
    }

    fn field_description(&self, name: &str) -> String {
        // A JSON string is a Python string too.
        let name = serde_json::Value::from(name);
        match self.split_shape() {
            (item, []) => format!("({name}, {})", item.description()),
            (item, shape) => format!("({name}, {}, {})", item.description(), tuple(shape)),
        }
    }

    pub fn encode(&self, value: &Value, out: &mut impl Write) -> Result<()> {
        match (self, value) {
            (Self::Array(item, _), value) => item.encode(value, out)?,
            (item, Value::List(values)) => {
                for value in values {
                    item.encode(value, out)?;
                }
            }
            (Self::Number(number), value) => number.encode(value, out)?,
            (Self::Complex(part), &Value::Complex(real, imaginary)) => {
                part.encode(&Value::Float(real), out)?;
                part.encode(&Value::Float(imaginary), out)?;
            }
            (Self::Complex(part), Value::Compound(parts)) => {
                for (_, value) in parts {
                    part.encode(value, out)?;
                }
            }
            (Self::Bytes(_, size), Value::String(text)) => write_padded(text.as_bytes(), *size, out)?,
            (Self::Bytes(_, size), Value::Bytes(raw) | Value::Opaque(raw)) => write_padded(raw, *size, out)?,
            (Self::Unicode(length), Value::String(text)) => {
                let bytes: Vec<_> = text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
                write_padded(&bytes, 4 * length, out)?;
            }
            (Self::Record(fields), Value::Compound(values)) => {
                for ((_, field), (_, value)) in fields.iter().zip(values) {
                    field.encode(value, out)?;
                }
            }
            _ => return Err(unfit(value)),
        }
        Ok(())
    }
}

impl Number {
    fn new(datatype: &Datatype) -> Result<Self> {
        let width = datatype.size().next_power_of_two();
        let (kind, size) = match datatype.class() {
            Class::Enum(..) if datatype.is_bool() && width == 1 => ('b', 1),
            Class::Enum(base, _) => return Self::new(base),
            Class::Float(_) => ('f', if datatype.is_ieee_float() { width } else { 8 }),
            Class::Integer(layout) | Class::Bitfield(layout) | Class::Time(layout) if width <= 8 => {
                (if layout.signed { 'i' } else { 'u' }, width)
            }
            _ => bail!(Unsupported, ".npy has no type for {datatype}; export to .parquet, .arrow or .json"),
        };
        Ok(Self { kind, size, is_big_endian: datatype.byte_order() == Some(ByteOrder::Big) })
    }

    fn description(self) -> String {
        let order = match self {
            Self { size: 1, .. } => '|',
            Self { is_big_endian: true, .. } => '>',
            _ => '<',
        };
        format!("'{order}{}{}'", self.kind, self.size)
    }

    fn encode(self, value: &Value, out: &mut impl Write) -> Result<()> {
        let bits = match (self.kind, self.size) {
            ('f', 2) => value.as_f64().map(|float| f16::from_f64(float).to_bits().into()),
            ('f', 4) => value.as_f64().map(|float| (float as f32).to_bits().into()),
            ('f', _) => value.as_f64().map(|float| float.to_bits().into()),
            _ => integer_bits(value),
        };
        let bytes = &mut bits.ok_or_else(|| unfit(value))?.to_le_bytes()[..self.size];
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(out.write_all(bytes)?)
    }
}

/// Whether the stored bytes are already those of its [`Dtype`].
pub fn is_stored_as_numpy_does(datatype: &Datatype) -> bool {
    match datatype.class() {
        Class::FixedString(layout) => layout.padding == StringPadding::Nulls,
        Class::Opaque(_) => true,
        Class::Complex(part) => part.is_ieee_float() && part.size() > 2,
        Class::Enum(item, _) | Class::Array(item, _) => is_stored_as_numpy_does(item),
        Class::Compound(fields) => {
            let mut end = 0;
            for field in fields {
                if field.offset() != end || !is_stored_as_numpy_does(field.datatype()) {
                    return false;
                }
                end += field.datatype().size();
            }
            end == datatype.size()
        }
        _ => datatype.is_plain_number(),
    }
}

/// h5py stores a complex number as a compound of `r` and `i`.
fn is_h5py_complex(datatype: &Datatype) -> bool {
    let [real, imaginary] = datatype.fields() else { return false };
    let part = real.datatype();
    [real.name(), imaginary.name()] == ["r", "i"]
        && part == imaginary.datatype()
        && part.is_ieee_float()
        && part.size() > 2
}

fn write_padded(bytes: &[u8], size: usize, out: &mut impl Write) -> Result<()> {
    let Some(padding) = size.checked_sub(bytes.len()) else {
        bail!(Io, "the file changed while it was read")
    };
    out.write_all(bytes)?;
    io::copy(&mut io::repeat(0).take(padding as u64), out)?;
    Ok(())
}

pub fn tuple(shape: &[u64]) -> String {
    format!("({})", shape.iter().map(|length| format!("{length},")).collect::<String>())
}
