//! What one element of a dataset or an attribute is.

use std::borrow::Cow;
use std::fmt;

use crate::error::{Result, error};
use crate::names::escape_name;

/// The type of an element, as it is stored in the file.
///
/// It displays in the short form of the content digest: `u16`, `str`, `{name:str,value:f64}`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datatype {
    pub(crate) size: usize,
    pub(crate) class: Class,
}

/// The kind of a [`Datatype`], with the details that belong to that kind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// A whole number.
    Integer(IntegerLayout),
    /// A floating-point number, IEEE or not.
    Float(FloatLayout),
    /// A point in time, stored as a signed integer. HDF5 gives it no unit.
    Time(IntegerLayout),
    /// A set of bits.
    Bitfield(IntegerLayout),
    /// Text that takes the whole size of the type.
    FixedString(StringLayout),
    /// Text of any length.
    VariableString(StringLayout),
    /// Bytes without a meaning to HDF5, with a tag that describes them.
    Opaque(Vec<u8>),
    /// A record of named fields, in the order of their declaration.
    Compound(Vec<Field>),
    /// A pointer to something in a file.
    Reference(ReferenceKind),
    /// An integer type, and names for some of its values.
    Enum(Box<Datatype>, Vec<Variant>),
    /// Any number of elements of one type.
    Sequence(Box<Datatype>),
    /// Elements of one type, and their fixed shape.
    Array(Box<Datatype>, Vec<u64>),
    /// A real and an imaginary part, both of one floating-point type.
    Complex(Box<Datatype>),
}

/// The order of the bytes of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ByteOrder {
    /// Least significant byte first.
    Little,
    /// Most significant byte first.
    Big,
    /// Little-endian pairs of bytes, the most significant pair first.
    Vax,
}

impl ByteOrder {
    pub(crate) const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };
}

/// Where an integer lies within its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IntegerLayout {
    /// The order of the bytes.
    pub order: ByteOrder,
    /// Whether it is in two's complement.
    pub signed: bool,
    /// The position of the lowest bit.
    pub offset: u16,
    /// The number of bits.
    pub precision: u16,
    /// What the unused bits hold.
    pub(crate) padding: u8,
}

/// Where the parts of a floating-point number lie within its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FloatLayout {
    /// The order of the bytes.
    pub order: ByteOrder,
    /// The number of bits in use.
    pub precision: u16,
    pub(crate) offset: u16,
    pub(crate) padding: u8,
    /// 2 where the mantissa's leading one is implied; 0 and 1 where it is stored.
    pub(crate) normalization: u8,
    pub(crate) sign_position: u8,
    pub(crate) exponent_position: u8,
    pub(crate) exponent_bits: u8,
    pub(crate) mantissa_position: u8,
    pub(crate) mantissa_bits: u8,
    pub(crate) bias: u32,
}

impl FloatLayout {
    pub(crate) const IMPLIED_ONE: u8 = 2;

    /// IEEE binary16, binary32 or binary64, for a size of 2, 4 or 8.
    pub(crate) fn ieee(size: usize, order: ByteOrder) -> Option<Self> {
        let (exponent_bits, mantissa_bits) = match size {
            2 => (5, 10),
            4 => (8, 23),
            8 => (11, 52),
            _ => return None,
        };
        Some(Self {
            order,
            precision: size as u16 * 8,
            offset: 0,
            padding: 0,
            normalization: Self::IMPLIED_ONE,
            sign_position: exponent_bits + mantissa_bits,
            exponent_position: mantissa_bits,
            exponent_bits,
            mantissa_position: 0,
            mantissa_bits,
            bias: (1 << (exponent_bits - 1)) - 1,
        })
    }

    pub(crate) fn is_ieee(&self, size: usize) -> bool {
        self.order != ByteOrder::Vax && Self::ieee(size, self.order) == Some(Self { padding: 0, ..*self })
    }
}

/// How text is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StringLayout {
    /// What follows text that is shorter than its type.
    pub padding: StringPadding,
    /// Whether it is marked as UTF-8 rather than ASCII. Both are read as UTF-8.
    pub utf8: bool,
}

/// What follows text that is shorter than its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StringPadding {
    /// A NUL, and then anything.
    NullTerminated,
    /// NULs.
    Nulls,
    /// Spaces.
    Spaces,
}

/// What a reference type can point at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReferenceKind {
    /// An object in the same file.
    Object,
    /// Part of a dataset in the same file.
    Region,
    /// An object, a region or an attribute in any file: the references of HDF5 1.12.
    Any,
}

/// A member of a compound type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub(crate) name: Vec<u8>,
    pub(crate) offset: usize,
    pub(crate) datatype: Datatype,
}

impl Field {
    /// The name, with bytes that are not UTF-8 [escaped](crate::escape_name).
    pub fn name(&self) -> Cow<'_, str> {
        escape_name(&self.name)
    }

    /// The position within the compound, in bytes.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The member's own type.
    pub fn datatype(&self) -> &Datatype {
        &self.datatype
    }

    pub(crate) fn range(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.datatype.size
    }
}

/// A named value of an enum type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variant {
    pub(crate) name: Vec<u8>,
    pub(crate) value: i128,
}

impl Variant {
    /// The name, with bytes that are not UTF-8 [escaped](crate::escape_name).
    pub fn name(&self) -> Cow<'_, str> {
        escape_name(&self.name)
    }

    /// The number that it stands for.
    pub fn value(&self) -> i128 {
        self.value
    }
}

impl Datatype {
    pub(crate) fn signed_integer(size: usize) -> Self {
        Self::integer(size, true)
    }

    pub(crate) fn unsigned_integer(size: usize) -> Self {
        Self::integer(size, false)
    }

    /// A little-endian integer that uses all of `size` bytes.
    fn integer(size: usize, signed: bool) -> Self {
        let layout = IntegerLayout {
            order: ByteOrder::Little,
            signed,
            offset: 0,
            precision: 8 * size as u16,
            padding: 0,
        };
        Self { size, class: Class::Integer(layout) }
    }

    /// The size of one element in the file. For variable-length data, that of its descriptor.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The kind of type, and its details.
    pub fn class(&self) -> &Class {
        &self.class
    }

    /// The members of a compound type. Other types have none.
    pub fn fields(&self) -> &[Field] {
        match &self.class {
            Class::Compound(fields) => fields,
            _ => &[],
        }
    }

    /// The field whose name is shown as `name`, or else the one whose name is stored as `name`.
    pub(crate) fn field(&self, name: &str) -> Result<&Field> {
        let stored = self.fields().iter().find(|field| field.name == name.as_bytes());
        let field = self.fields().iter().find(|field| field.name() == name).or(stored);
        field.ok_or_else(|| error!(NotFound(MissingField), "{self} has no field {name:?}"))
    }

    /// Whether this is a fixed or a variable string.
    pub fn is_string(&self) -> bool {
        matches!(self.class, Class::FixedString(_) | Class::VariableString(_))
    }

    /// Whether this is the enum of `FALSE` and `TRUE` that h5py stores a `bool` as.
    pub fn is_bool(&self) -> bool {
        let Class::Enum(_, variants) = &self.class else { return false };
        let has = |name: &[u8], value| variants.iter().any(|v| v.name == name && v.value == value);
        variants.len() == 2 && has(b"FALSE", 0) && has(b"TRUE", 1)
    }

    /// The byte order of a number, or of the numbers in an enum, array, sequence or complex type.
    pub fn byte_order(&self) -> Option<ByteOrder> {
        match &self.class {
            Class::Integer(layout) | Class::Time(layout) | Class::Bitfield(layout) => Some(layout.order),
            Class::Float(layout) => Some(layout.order),
            _ => self.base()?.byte_order(),
        }
    }

    /// Whether this is IEEE binary16, binary32 or binary64.
    pub fn is_ieee_float(&self) -> bool {
        matches!(&self.class, Class::Float(layout) if layout.is_ieee(self.size))
    }

    /// Whether this is an IEEE float, or an integer or bitfield that uses all of 1, 2, 4, 8 or 16
    /// bytes: a number that other programs can take as it is, given its byte order.
    pub fn is_plain_number(&self) -> bool {
        match &self.class {
            Class::Integer(layout) | Class::Bitfield(layout) => {
                self.size == self.integer_width() && usize::from(layout.precision) == 8 * self.size
            }
            _ => self.is_ieee_float(),
        }
    }

    fn base(&self) -> Option<&Self> {
        match &self.class {
            Class::Enum(base, _) | Class::Sequence(base) | Class::Array(base, _) | Class::Complex(base) => {
                Some(base)
            }
            _ => None,
        }
    }

    /// Whether `test` holds for this type or any type within it.
    pub(crate) fn contains(&self, test: fn(&Class) -> bool) -> bool {
        test(&self.class)
            || self.base().is_some_and(|base| base.contains(test))
            || self.fields().iter().any(|field| field.datatype.contains(test))
    }

    /// About how many bytes of a file its names and parts take.
    pub(crate) fn description_size(&self) -> usize {
        let parts = match &self.class {
            Class::Compound(fields) => {
                fields.iter().map(|f| f.name.len() + f.datatype.description_size()).sum()
            }
            Class::Enum(_, variants) => variants.iter().map(|variant| variant.name.len() + 2).sum(),
            Class::Sequence(item) | Class::Array(item, _) => item.description_size(),
            _ => 0,
        };
        8 + parts
    }

    /// Whether elements point elsewhere in the file, so that their bytes alone mean nothing.
    pub(crate) fn has_pointers(&self) -> bool {
        self.contains(|c| matches!(c, Class::VariableString(_) | Class::Sequence(_) | Class::Reference(_)))
    }

    pub(crate) fn has_references(&self) -> bool {
        self.contains(|class| matches!(class, Class::Reference(_)))
    }

    pub(crate) fn fields_by_offset(&self) -> Vec<&Field> {
        let mut fields: Vec<_> = self.fields().iter().collect();
        fields.sort_by_key(|field| field.offset);
        fields
    }

    /// The size of the smallest Rust integer that holds one of this size.
    pub(crate) fn integer_width(&self) -> usize {
        self.size.min(16).next_power_of_two()
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bits = self.integer_width() * 8;
        match &self.class {
            Class::Integer(layout) => write!(f, "{}{bits}", if layout.signed { 'i' } else { 'u' }),
            Class::Float(_) if self.is_ieee_float() => write!(f, "f{bits}"),
            Class::Float(_) => f.write_str("float"),
            Class::Time(_) => write!(f, "time{bits}"),
            Class::Bitfield(_) => write!(f, "bits{bits}"),
            Class::FixedString(_) | Class::VariableString(_) => f.write_str("str"),
            Class::Opaque(_) => write!(f, "opaque{}", self.size),
            Class::Compound(_) => {
                let fields = self.fields_by_offset().into_iter();
                let fields: Vec<_> =
                    fields.map(|m| format!("{}:{}", String::from_utf8_lossy(&m.name), m.datatype)).collect();
                write!(f, "{{{}}}", fields.join(","))
            }
            Class::Reference(ReferenceKind::Region) => f.write_str("regionref"),
            Class::Reference(_) => f.write_str("ref"),
            Class::Enum(base, _) => write!(f, "enum<{base}>"),
            Class::Sequence(base) => write!(f, "vlen<{base}>"),
            Class::Array(base, shape) => {
                let shape: Vec<_> = shape.iter().map(u64::to_string).collect();
                write!(f, "[{}]{base}", shape.join(","))
            }
            Class::Complex(base) => write!(f, "complex<{base}>"),
        }
    }
}
