//! NumPy's element types, and how h5py would store them.

use std::sync::Arc;

use h5lite::{Datatype, Value};
use half::f16;

use super::literal::Literal;
use crate::Result;
use crate::error::{bail, ensure, error};

pub struct Dtype {
    pub size: usize,
    kind: Kind,
    is_big_endian: bool,
}

enum Kind {
    Bool,
    Signed,
    Unsigned,
    Float,
    Bytes,
    /// UTF-32, which HDF5 lacks.
    Unicode,
    Void,
    /// The name, offset and type of each field.
    Record(Vec<(Arc<str>, usize, Dtype)>),
    Array(Box<Dtype>, Vec<u64>),
}

impl Dtype {
    pub fn new(description: &Literal) -> Result<Self> {
        let dtype = match description {
            Literal::Text(code) => Self::from_code(code)?,
            other => Self::record(other.items())?,
        };
        ensure!(
            (1..=u32::MAX as usize).contains(&dtype.size),
            Unsupported,
            "HDF5 has no elements of {} bytes",
            dtype.size
        );
        Ok(dtype)
    }

    fn from_code(code: &str) -> Result<Self> {
        let is_big_endian = code.starts_with('>');
        let mut letters = code.trim_start_matches(['<', '>', '|', '=']).chars();
        let new = |kind, size| Self { size, kind, is_big_endian };
        Ok(match (letters.next(), letters.as_str().parse::<usize>()) {
            (Some('b'), Ok(1)) => new(Kind::Bool, 1),
            (Some('i'), Ok(size @ (1 | 2 | 4 | 8))) => new(Kind::Signed, size),
            (Some('u'), Ok(size @ (1 | 2 | 4 | 8))) => new(Kind::Unsigned, size),
            (Some('f'), Ok(size @ (2 | 4 | 8))) => new(Kind::Float, size),
            (Some('c'), Ok(size @ (8 | 16))) => {
                let part = |name: &str, offset| (name.into(), offset, new(Kind::Float, size / 2));
                new(Kind::Record(vec![part("r", 0), part("i", size / 2)]), size)
            }
            (Some('S'), Ok(size)) => new(Kind::Bytes, size),
            (Some('U'), Ok(length)) => new(Kind::Unicode, length.saturating_mul(4)),
            (Some('V'), Ok(size)) => new(Kind::Void, size),
            (Some('O'), _) => {
                bail!(Unsupported, "it holds pickled Python objects; save an array of numbers or strings")
            }
            _ => bail!(Unsupported, "the dtype {code:?} cannot be stored; convert it with NumPy's astype"),
        })
    }

    fn record(descriptions: &[Literal]) -> Result<Self> {
        let mut fields = Vec::new();
        let mut size = 0usize;
        for description in descriptions {
            let (name, dtype) = match description.items() {
                [name, dtype] => (name, Self::new(dtype)?),
                [name, item, shape] => (name, Self::array(Self::new(item)?, shape.lengths()?)),
                _ => bail!(Malformed, "a field in the .npy header has no name and type"),
            };
            // A name may come after a title.
            let Literal::Text(name) = name.items().last().unwrap_or(name) else {
                bail!(Malformed, "a field has no name")
            };
            let offset = size;
            size = size.saturating_add(dtype.size);
            // Padding is listed as a field without a name.
            if !name.is_empty() {
                fields.push((name.as_str().into(), offset, dtype));
            }
        }
        Ok(Self { size, kind: Kind::Record(fields), is_big_endian: false })
    }

    fn array(item: Self, shape: Vec<u64>) -> Self {
        let size = shape.iter().fold(item.size, |size, &length| size.saturating_mul(length as usize));
        Self { size, kind: Kind::Array(Box::new(item), shape), is_big_endian: false }
    }

    /// Without it, the bytes of an element are those of its [`datatype`](Self::datatype).
    pub fn has_unicode(&self) -> bool {
        match &self.kind {
            Kind::Unicode => true,
            Kind::Record(fields) => fields.iter().any(|(_, _, field)| field.has_unicode()),
            Kind::Array(item, _) => item.has_unicode(),
            _ => false,
        }
    }

    pub fn datatype(&self) -> h5lite::Result<Datatype> {
        let datatype = match (&self.kind, self.size) {
            (Kind::Bool, _) => Datatype::of::<bool>(),
            (Kind::Signed, 1) => Datatype::of::<i8>(),
            (Kind::Signed, 2) => Datatype::of::<i16>(),
            (Kind::Signed, 4) => Datatype::of::<i32>(),
            (Kind::Signed, _) => Datatype::of::<i64>(),
            (Kind::Unsigned, 1) => Datatype::of::<u8>(),
            (Kind::Unsigned, 2) => Datatype::of::<u16>(),
            (Kind::Unsigned, 4) => Datatype::of::<u32>(),
            (Kind::Unsigned, _) => Datatype::of::<u64>(),
            (Kind::Float, 2) => Ok(Datatype::float16()),
            (Kind::Float, 4) => Datatype::of::<f32>(),
            (Kind::Float, _) => Datatype::of::<f64>(),
            (Kind::Bytes, size) => Datatype::fixed_ascii(size),
            (Kind::Unicode, _) => Datatype::of::<String>(),
            (Kind::Void, size) => Datatype::opaque(size, ""),
            (Kind::Array(item, shape), _) => Datatype::array(item.datatype()?, shape),
            (Kind::Record(fields), size) => {
                let fields =
                    fields.iter().map(|(name, offset, field)| Ok((&**name, *offset, field.datatype()?)));
                let fields = fields.collect::<h5lite::Result<Vec<_>>>()?;
                if self.has_unicode() {
                    Datatype::compound(fields.into_iter().map(|(name, _, field)| (name, field)))
                } else {
                    Datatype::padded_compound(size, fields)
                }
            }
        }?;
        Ok(if self.is_big_endian { datatype.big_endian() } else { datatype })
    }

    pub fn value(&self, bytes: &[u8]) -> Result<Value> {
        Ok(match (&self.kind, self.size) {
            (Kind::Bool, _) => Value::Bool(bytes[0] != 0),
            (Kind::Signed, size) => {
                let unused = 64 - 8 * size;
                Value::Int(((self.bits(bytes) << unused).cast_signed() >> unused).into())
            }
            (Kind::Unsigned, _) => Value::UInt(self.bits(bytes).into()),
            (Kind::Float, 2) => Value::Float32(f16::from_bits(self.bits(bytes) as u16).into()),
            (Kind::Float, 4) => Value::Float32(f32::from_bits(self.bits(bytes) as u32)),
            (Kind::Float, _) => Value::Float(f64::from_bits(self.bits(bytes))),
            (Kind::Bytes, _) => {
                let end = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
                Value::Bytes(bytes[..end].to_vec())
            }
            (Kind::Unicode, _) => {
                let text = bytes.chunks_exact(4).map(|unit| char::from_u32(self.bits(unit) as u32));
                let text: String = text
                    .collect::<Option<_>>()
                    .ok_or_else(|| error!(Malformed, "the text is not valid Unicode"))?;
                Value::String(text.trim_end_matches('\0').to_owned())
            }
            (Kind::Void, _) => Value::Opaque(bytes.to_vec()),
            (Kind::Array(item, shape), _) => item.list(bytes, shape)?,
            (Kind::Record(fields), _) => {
                let values = fields.iter().map(|(name, offset, field)| {
                    Ok((Arc::clone(name), field.value(&bytes[*offset..][..field.size])?))
                });
                Value::Compound(values.collect::<Result<_>>()?)
            }
        })
    }

    fn list(&self, bytes: &[u8], shape: &[u64]) -> Result<Value> {
        let Some((&length, inner)) = shape.split_first() else { return self.value(bytes) };
        let items = bytes.chunks_exact(bytes.len() / length as usize).map(|item| self.list(item, inner));
        items.collect::<Result<_>>().map(Value::List)
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rfold(0, push) }
    }
}
