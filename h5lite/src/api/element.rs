//! The Rust types that elements can be read as.

use std::ops::Range;

#[cfg(feature = "f16")]
use half::f16;
use zerocopy::{FromBytes, IntoBytes};

use super::storable::Storable;
use super::widening::{self, Widen};
use crate::buffer;
use crate::datatype::{ByteOrder, Class, Datatype, IntegerLayout};
use crate::error::{Error, Result, ensure, error};
use crate::read::heaps::Heaps;
use crate::read::saturation::Saturation;
use crate::read::scalar::{NumberType, Scalar};

/// A Rust type that elements can be read as.
///
/// | Stored | Read as |
/// |---|---|
/// | integer, float, bitfield, enum, time | any integer type, `f32` or `f64`, if the value fits exactly |
/// | the same | `half::f16`, with the feature `f16` |
/// | enum | an enum made with [`enumeration!`](crate::enumeration) |
/// | complex number, or h5py's compound of `r` and `i` | `num_complex::Complex<T>`, with the feature `complex` |
/// | h5py's `bool`, or an integer that is 0 or 1 | `bool` |
/// | fixed or variable string | `String` |
/// | sequence, array, complex number, opaque bytes | `Vec<T>`, or `[T; N]` if that is the length |
/// | reference | [`Reference`](crate::Reference) |
/// | compound | a struct made with [`compound!`](crate::compound) |
/// | anything | [`Value`](crate::Value) |
pub trait Element: Sized + 'static {
    /// Works out once how elements of `datatype` become this type.
    ///
    /// # Errors
    ///
    /// `Conversion` with the reason `WrongType` if no element of `datatype` ever can, and `NotFound` with
    /// `MissingField` if a struct needs a field that it lacks.
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>>;

    #[doc(hidden)]
    const PLAIN: Option<Plain<Self>> = None;
}

/// Lets the stored bytes of a number be read straight into its memory.
#[doc(hidden)]
pub struct Plain<T> {
    is_same_class: fn(&Class) -> bool,
    zeroed: fn(u64) -> Result<Vec<T>>,
    bytes: fn(&mut [T]) -> &mut [u8],
    from_bytes: fn(&[u8]) -> Option<T>,
    pub(super) widening: fn(&Datatype) -> Option<Widen>,
}

impl<T: FromBytes + IntoBytes> Plain<T> {
    const fn new(
        is_same_class: fn(&Class) -> bool,
        widening: fn(&Datatype) -> Option<Widen>,
    ) -> Option<Self> {
        let from_bytes = |bytes: &[u8]| T::read_from_bytes(bytes).ok();
        Some(Self { is_same_class, zeroed: buffer::zeroed, bytes: <[T]>::as_mut_bytes, from_bytes, widening })
    }
}

impl<T> Plain<T> {
    pub(crate) fn is_stored_as(&self, datatype: &Datatype) -> bool {
        datatype.size == size_of::<T>() && datatype.is_plain_number() && (self.is_same_class)(&datatype.class)
    }

    /// The one element that `bytes` are, if it needs no conversion at all.
    #[inline]
    pub(super) fn as_it_is(&self, datatype: &Datatype, bytes: &[u8]) -> Option<T> {
        let is_native = self.is_stored_as(datatype) && datatype.byte_order() == Some(ByteOrder::NATIVE);
        if is_native { (self.from_bytes)(bytes) } else { None }
    }

    pub(crate) fn zeroed(&self, count: u64) -> Result<Vec<T>> {
        (self.zeroed)(count)
    }

    pub(crate) fn bytes<'a>(&self, elements: &'a mut [T]) -> &'a mut [u8] {
        (self.bytes)(elements)
    }
}

/// One element as it is stored, for a [`Decoder`].
pub struct Raw<'a, 'file> {
    pub(crate) bytes: &'a [u8],
    pub(crate) heaps: &'a mut Heaps<'file>,
}

impl<'a, 'file> Raw<'a, 'file> {
    pub(crate) fn new(bytes: &'a [u8], heaps: &'a mut Heaps<'file>) -> Self {
        Self { bytes, heaps }
    }

    fn part(&mut self, range: Range<usize>) -> Raw<'_, 'file> {
        Raw::new(&self.bytes[range], self.heaps)
    }
}

/// Turns stored elements of one datatype into `T`.
pub struct Decoder<T> {
    size: usize,
    decode: Box<dyn Decode<T>>,
}

/// A trait rather than a closure, so that the loop over a block is compiled with its body.
trait Decode<T> {
    fn one(&self, raw: &mut Raw) -> Result<T>;
    fn all(&self, bytes: &[u8], size: usize, heaps: &mut Heaps, output: &mut Vec<T>) -> Result<()>;
}

impl<T, F: Fn(&mut Raw) -> Result<T>> Decode<T> for F {
    fn one(&self, raw: &mut Raw) -> Result<T> {
        self(raw)
    }

    fn all(&self, bytes: &[u8], size: usize, heaps: &mut Heaps, output: &mut Vec<T>) -> Result<()> {
        output.reserve(bytes.len() / size);
        for element in bytes.chunks_exact(size) {
            output.push(self(&mut Raw::new(element, heaps))?);
        }
        Ok(())
    }
}

impl<T: 'static> Decoder<T> {
    /// A decoder for elements of `datatype`, built from other decoders for that type.
    pub fn new(datatype: &Datatype, decode: impl Fn(&mut Raw) -> Result<T> + 'static) -> Self {
        Self { size: datatype.size, decode: Box::new(decode) }
    }

    /// Decodes one element.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the element has another size than the decoder was made for, `Conversion` if its
    /// value does not fit `T`, and a [read error](crate::ErrorKind) if data that it points at cannot be read.
    #[inline]
    pub fn decode(&self, raw: &mut Raw) -> Result<T> {
        ensure!(raw.bytes.len() == self.size, InvalidInput, "the decoder was made for another datatype");
        self.decode.one(raw)
    }

    pub(crate) fn decode_all(&self, bytes: &[u8], heaps: &mut Heaps, output: &mut Vec<T>) -> Result<()> {
        self.decode.all(bytes, self.size, heaps, output)
    }
}

impl<T: Element> Decoder<T> {
    /// A decoder that takes one field from elements of a compound `datatype`.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingField` if there is no such field, and otherwise as for
    /// [`Element::decoder`].
    pub fn field(datatype: &Datatype, name: &str) -> Result<Self> {
        let field = datatype.field(name)?;
        let name = name.to_owned();
        let in_field = move |error: Error| error.context(format_args!("field {name:?}"));
        let range = field.range();
        let decoder = T::decoder(&field.datatype).map_err(&in_field)?;
        Ok(Self::new(datatype, move |raw| decoder.decode(&mut raw.part(range.clone())).map_err(&in_field)))
    }

    /// A decoder that takes what lies at `offset` within elements of `datatype`, and has the type `part`.
    #[cfg(feature = "complex")]
    pub(super) fn part(datatype: &Datatype, part: &Datatype, offset: usize) -> Result<Self> {
        let decoder = T::decoder(part)?;
        let range = offset..offset + part.size;
        Ok(Self::new(datatype, move |raw| decoder.decode(&mut raw.part(range.clone()))))
    }
}

pub(super) fn mismatch(datatype: &Datatype, wanted: &str) -> Error {
    error!(Conversion(WrongType), "{datatype} cannot be read as {wanted}")
}

fn number_decoder<T: Storable + 'static>(
    datatype: &Datatype,
    name: &'static str,
    convert: impl Fn(Scalar) -> Option<T> + 'static,
) -> Result<Decoder<T>> {
    let number = NumberType::of(datatype).ok_or_else(|| mismatch(datatype, name))?;
    // A `bool` has no range to clip to.
    let own = Some(T::datatype()?).filter(Datatype::is_plain_number);
    let target = own.and_then(|own| Some((NumberType::of(&own)?, own.size)));
    Ok(Decoder::new(datatype, move |raw| {
        let value = number.decode(raw.bytes);
        convert(value)
            .or_else(|| convert(saturate(value, target.as_ref()?, raw.heaps.saturation?)))
            .ok_or_else(|| error!(Conversion(InexactValue), "the value {value} does not fit {name} exactly"))
    }))
}

/// The value that stands for `value` in a Rust number that is stored as `target`, in so many bytes.
#[cold]
fn saturate(value: Scalar, (target, size): &(NumberType, usize), saturation: &Saturation) -> Scalar {
    let bytes = &mut [0; size_of::<u128>()][..*size];
    saturation.store_number(value, target, bytes);
    target.decode(bytes)
}

/// In brackets are the narrower types that instruments often store, and that have a fast way.
macro_rules! numbers {
    ($convert:expr, $class:pat => $($number:ty $([$($narrow:ty),*])?),*) => {$(
        impl Element for $number {
            fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
                number_decoder(datatype, stringify!($number), $convert)
            }

            const PLAIN: Option<Plain<Self>> = Plain::new(
                |class| matches!(class, $class),
                |_datatype| None$($(.or_else(|| widening::from::<$narrow, Self>(_datatype)))*)?,
            );
        }
    )*};
}

numbers!(Scalar::to_integer, Class::Integer(IntegerLayout { signed: true, .. }) => i8, i16, i32 [u16], i64 [i32, u32], i128, isize);
numbers!(Scalar::to_integer, Class::Integer(IntegerLayout { signed: false, .. }) => u8, u16, u32 [u16], u64 [u32], u128, usize);
numbers!(Scalar::to_f32, Class::Float(_) => f32 [i16, u16]);
numbers!(Scalar::to_f64, Class::Float(_) => f64 [f32, i16, u16, i32, u32]);
#[cfg(feature = "f16")]
numbers!(Scalar::to_f16, Class::Float(_) => f16);

impl Element for bool {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        number_decoder(datatype, "bool", |value| {
            value.to_integer::<u8>().filter(|&bit| bit < 2).map(|bit| bit == 1)
        })
    }
}

impl Element for String {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        if !datatype.is_string() {
            return Err(mismatch(datatype, "String"));
        }
        let stored = datatype.clone();
        Ok(Decoder::new(datatype, move |raw| match str::from_utf8(raw.heaps.string(raw.bytes, &stored)?) {
            Ok(text) => Ok(text.to_owned()),
            Err(_) => Err(error!(
                Conversion(InexactValue),
                "the text is not UTF-8; read it as a `Value` to get its bytes"
            )),
        }))
    }
}

impl<T: Element> Element for Vec<T> {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        let item = match &datatype.class {
            // An array with several axes reads as a flat list, or else as a list of its rows.
            Class::Array(item, shape) if shape.len() > 1 && T::decoder(item).is_err() => {
                Datatype::array(Datatype::clone(item), &shape[1..])?
            }
            Class::Sequence(item) | Class::Array(item, _) | Class::Complex(item) => Datatype::clone(item),
            Class::Opaque(_) => Datatype::unsigned_integer(1),
            _ => return Err(mismatch(datatype, "a list")),
        };
        let decoder = T::decoder(&item)?;
        let is_sequence = matches!(datatype.class, Class::Sequence(_));
        Ok(Decoder::new(datatype, move |raw| {
            let mut items = Vec::new();
            let mut decode = |bytes: &[u8], heaps: &mut Heaps| decoder.decode_all(bytes, heaps, &mut items);
            if is_sequence {
                raw.heaps.with_sequence(raw.bytes, &item, decode)?;
            } else {
                decode(raw.bytes, raw.heaps)?;
            }
            Ok(items)
        }))
    }
}

impl<T: Element, const N: usize> Element for [T; N] {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        let decoder = Vec::<T>::decoder(datatype)?;
        Ok(Decoder::new(datatype, move |raw| {
            let wrong_length = |items: Vec<T>| {
                error!(Conversion(WrongShape), "{} items do not fit an array of {N}", items.len())
            };
            decoder.decode(raw)?.try_into().map_err(wrong_length)
        }))
    }
}
