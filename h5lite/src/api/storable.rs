//! The Rust types that can be written as elements.

use zerocopy::IntoBytes;

use super::reference::Reference;
use super::slot::Slot;
use super::value::Value;
use crate::datatype::{ByteOrder, Class, Datatype, ReferenceKind};
use crate::error::{Result, error};
use crate::read::scalar::Scalar;

/// A Rust type that can be written as an element.
///
/// It goes into any stored type that holds the value exactly. Anything else is an error, unless the
/// writer [saturates](crate::Writer::set_saturation).
///
/// | Rust | Its own datatype |
/// |---|---|
/// | integers, `f32`, `f64` | the same, little-endian |
/// | `half::f16`, with the feature `f16` | the same |
/// | `num_complex::Complex<T>`, with the feature `complex` | h5py's compound of `r` and `i` |
/// | an enum made with [`enumeration!`](crate::enumeration) | enum |
/// | `bool` | h5py's enum of `FALSE` and `TRUE` |
/// | `String`, `&str` | variable UTF-8 string |
/// | `[T; N]` | array |
/// | `Vec<T>` | sequence |
/// | [`Reference`] | object reference |
/// | a struct made with [`compound!`](crate::compound) | compound |
/// | [`Value`] | none, so the dataset or attribute has to name one |
pub trait Storable {
    /// The type that it is stored as unless another is given.
    ///
    /// # Errors
    ///
    /// As for [`Datatype::of`].
    fn datatype() -> Result<Datatype>
    where
        Self: Sized;

    /// Writes it into one element.
    ///
    /// # Errors
    ///
    /// `Conversion` with the reason `WrongType` if the stored type is of another kind, or with
    /// `InexactValue` if it cannot hold this value exactly.
    fn store(&self, slot: &mut Slot) -> Result<()>;

    /// The memory of the values, if that is how `datatype` stores them.
    #[doc(hidden)]
    fn as_stored<'a>(_values: &'a [Self], _datatype: &Datatype) -> Option<&'a [u8]>
    where
        Self: Sized,
    {
        None
    }
}

macro_rules! numbers {
    ($variant:ident, $datatype:expr => $($number:ty),*) => {$(
        impl Storable for $number {
            fn datatype() -> Result<Datatype> {
                Ok($datatype(size_of::<Self>()))
            }

            fn store(&self, slot: &mut Slot) -> Result<()> {
                slot.number(Scalar::$variant(*self as _))
            }

            fn as_stored<'a>(values: &'a [Self], datatype: &Datatype) -> Option<&'a [u8]> {
                let own: Datatype = $datatype(size_of::<Self>());
                let own = if ByteOrder::NATIVE == ByteOrder::Big { own.big_endian() } else { own };
                (own == *datatype).then(|| values.as_bytes())
            }
        }
    )*};
}

numbers!(Signed, Datatype::signed_integer => i8, i16, i32, i64, i128, isize);
numbers!(Unsigned, Datatype::unsigned_integer => u8, u16, u32, u64, u128, usize);
numbers!(Float, Datatype::float => f32, f64);

#[cfg(feature = "f16")]
impl Storable for half::f16 {
    fn datatype() -> Result<Datatype> {
        Ok(Datatype::float16())
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.number(Scalar::Float(self.to_f64()))
    }

    fn as_stored<'a>(values: &'a [Self], datatype: &Datatype) -> Option<&'a [u8]> {
        (ByteOrder::NATIVE == ByteOrder::Little && *datatype == Datatype::float16())
            .then(|| values.as_bytes())
    }
}

impl Storable for bool {
    fn datatype() -> Result<Datatype> {
        Datatype::enumeration(Datatype::signed_integer(1), [("FALSE", 0), ("TRUE", 1)])
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.number(Scalar::Unsigned((*self).into()))
    }
}

impl Storable for &str {
    fn datatype() -> Result<Datatype> {
        Ok(Datatype::variable_string())
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.text(self.as_bytes())
    }
}

impl Storable for String {
    fn datatype() -> Result<Datatype> {
        Ok(Datatype::variable_string())
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.text(self.as_bytes())
    }
}

impl<T: Storable> Storable for &T {
    fn datatype() -> Result<Datatype> {
        T::datatype()
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        T::store(self, slot)
    }
}

impl<T: Storable> Storable for Vec<T> {
    fn datatype() -> Result<Datatype> {
        T::datatype().map(Datatype::sequence)
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.list(self)
    }
}

/// Arrays of arrays become one array with several axes.
impl<T: Storable, const N: usize> Storable for [T; N] {
    fn datatype() -> Result<Datatype> {
        match T::datatype()? {
            Datatype { class: Class::Array(item, shape), .. } => {
                Datatype::array(*item, &[&[N as u64], &shape[..]].concat())
            }
            item => Datatype::array(item, &[N as u64]),
        }
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.list(self)
    }
}

impl Storable for Reference {
    fn datatype() -> Result<Datatype> {
        Ok(Datatype { size: 8, class: Class::Reference(ReferenceKind::Object) })
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        slot.reference(self)
    }
}

impl Storable for Value {
    fn datatype() -> Result<Datatype> {
        Err(error!(InvalidInput, "a `Value` has no datatype of its own; name one"))
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        match self {
            Self::Bool(value) => value.store(slot),
            Self::Int(value) => value.store(slot),
            Self::Enum(value, None) => slot.any_number(Scalar::Signed(*value)),
            Self::Enum(_, Some(name)) if matches!(slot.datatype.class, Class::Enum(..)) => {
                slot.text(name.as_bytes())
            }
            Self::Enum(value, Some(_)) => value.store(slot),
            Self::UInt(value) => value.store(slot),
            Self::Float32(value) => value.store(slot),
            Self::Float(value) => value.store(slot),
            Self::Complex(real, imaginary) => slot.list(&[*real, *imaginary]),
            Self::String(text) => text.store(slot),
            Self::Bytes(text) => slot.text(text),
            Self::Opaque(bytes) => slot.list(bytes),
            Self::Compound(fields) => {
                slot.fields(fields.iter().map(|(name, value)| (&**name, value as &dyn Storable)))
            }
            Self::List(items) => slot.list(items),
            Self::Reference(reference) => reference.store(slot),
        }
    }
}
