//! Columns of any numeric type, and their conversion to another without a silent change.

use std::fmt;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{self, ArrowPrimitiveType};
use arrow_array::{Array, ArrayRef, Float64Array, PrimitiveArray};
use arrow_schema::DataType;
use h5lite::{Class, Datatype, Error, Result, View, Writer};

use crate::error::error;

/// Evaluates `$body` with `$arrow` as the Arrow type that `$data_type` names.
macro_rules! with_type {
    ($data_type:expr, $arrow:ident => $body:expr, $otherwise:expr) => {
        with_type!(@ $data_type, $arrow, $body, $otherwise,
            UInt8 UInt8Type, UInt16 UInt16Type, UInt32 UInt32Type, UInt64 UInt64Type,
            Int8 Int8Type, Int16 Int16Type, Int32 Int32Type, Int64 Int64Type,
            Float32 Float32Type, Float64 Float64Type)
    };
    (@ $data_type:expr, $arrow:ident, $body:expr, $otherwise:expr, $($name:ident $type:ident),*) => {
        match $data_type {
            $(DataType::$name => {
                type $arrow = types::$type;
                $body
            })*
            _ => $otherwise,
        }
    };
}

/// A number of any stored type. Only those of one column can be compared.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Number {
    Whole(i128),
    Single(f32),
    Double(f64),
}

macro_rules! numbers_from {
    ($($variant:ident: $($from:ty),*;)*) => {$($(
        impl From<$from> for Number {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*)*};
}

numbers_from!(Whole: u8, u16, u32, u64, i8, i16, i32, i64; Single: f32; Double: f64;);

impl Number {
    pub fn nearest_f64(self) -> f64 {
        match self {
            Self::Whole(value) => i64::try_from(value).map_or_else(|_| value as f64, |value| value as f64),
            Self::Single(value) => value.into(),
            Self::Double(value) => value,
        }
    }

    pub fn whole<T: TryFrom<i128>>(self) -> Option<T> {
        let whole = match self {
            Self::Whole(value) => value,
            _ => Some(self.nearest_f64()).filter(|value| value.fract() == 0.0)? as i128,
        };
        whole.try_into().ok()
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(value) => value.fmt(f),
            Self::Single(value) => write!(f, "{value:?}"),
            Self::Double(value) => write!(f, "{value:?}"),
        }
    }
}

/// A stretch of a column, with what an error needs to say where a value is.
#[derive(Clone, Copy)]
pub(super) struct Numbers<'a> {
    pub array: &'a dyn Array,
    pub name: &'a str,
    pub first_row: u64,
}

impl Numbers<'_> {
    /// Each value through `convert`, which refuses those that are not `wanted`.
    pub fn map<T>(self, wanted: &str, convert: impl Fn(Number) -> Option<T>) -> Result<Vec<T>> {
        self.check()?;
        let mut converted = Vec::with_capacity(self.array.len());
        with_type!(self.array.data_type(), P => {
            for &value in self.array.as_primitive::<P>().values() {
                let Some(value) = convert(value.into()) else {
                    return Err(self.refuse(converted.len(), format_args!("{}, which is not {wanted}", Number::from(value))));
                };
                converted.push(value);
            }
        }, ());
        Ok(converted)
    }

    /// The same whole numbers in another type.
    pub fn whole<P: ArrowPrimitiveType<Native: TryFrom<i128>>>(self) -> Result<PrimitiveArray<P>> {
        self.check()?;
        if let Some(same) = self.array.as_primitive_opt() {
            return Ok(same.clone());
        }
        let wanted = format!("a whole number that fits {}", std::any::type_name::<P::Native>());
        self.map(&wanted, Number::whole).map(PrimitiveArray::from_iter_values)
    }

    /// The same numbers in one of the types that a table of text gives.
    pub fn cast(self, to: &DataType) -> Result<ArrayRef> {
        let as_f64 = |it: Number| {
            Some(it.nearest_f64()).filter(|&x| !matches!(it, Number::Whole(n) if x as i128 != n))
        };
        Ok(match to {
            _ if to == self.array.data_type() => self.array.slice(0, self.array.len()),
            DataType::Float64 => Arc::new(Float64Array::from(self.map("a number that fits f64", as_f64)?)),
            DataType::Int64 => Arc::new(self.whole::<types::Int64Type>()?),
            DataType::UInt64 => Arc::new(self.whole::<types::UInt64Type>()?),
            DataType::UInt16 => Arc::new(self.whole::<types::UInt16Type>()?),
            _ => {
                let given = self.array.data_type();
                return Err(error!(InvalidInput, "it is stored as {to}, not as {given}").in_object(self.name));
            }
        })
    }

    /// Fails unless there is a number in each row.
    pub fn check(self) -> Result<()> {
        let data_type = self.array.data_type();
        if datatype_of(data_type).is_none() {
            return Err(error!(Conversion, "it holds {data_type}, not numbers").in_object(self.name));
        }
        match self.array.nulls().and_then(|nulls| nulls.iter().position(|is_there| !is_there)) {
            Some(index) => Err(self.refuse(index, "no value")),
            None => Ok(()),
        }
    }

    #[cold]
    pub fn refuse(self, index: usize, what: impl fmt::Display) -> Error {
        error!(Conversion, "event {} has {what}", self.first_row + index as u64).in_object(self.name)
    }
}

/// The Arrow type that holds every value of a stored type.
pub(super) fn data_type_of(datatype: &Datatype) -> Option<DataType> {
    use DataType::{Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64};
    let width = datatype.size().next_power_of_two().ilog2() as usize;
    match datatype.class() {
        Class::Integer(layout) if layout.signed => [Int8, Int16, Int32, Int64].into_iter().nth(width),
        Class::Integer(_) => [UInt8, UInt16, UInt32, UInt64].into_iter().nth(width),
        Class::Float(_) if datatype.is_ieee_float() => Some(if width < 3 { Float32 } else { Float64 }),
        _ => None,
    }
}

pub(super) fn datatype_of(data_type: &DataType) -> Option<Datatype> {
    with_type!(data_type, P => Datatype::of::<<P as ArrowPrimitiveType>::Native>().ok(), None)
}

/// Reads numbers in their stored type.
pub(super) fn read(view: &View) -> Result<ArrayRef> {
    let data_type = data_type_of(view.datatype()).unwrap_or(DataType::Null);
    with_type!(
        data_type,
        P => Ok(Arc::new(PrimitiveArray::<P>::new(view.read()?.into(), None))),
        Err(error!(Conversion, "it holds {}, not numbers", view.datatype()).in_object(view.path()))
    )
}

/// The values at these places.
pub(super) fn gather(array: &dyn Array, places: &[usize]) -> ArrayRef {
    with_type!(array.data_type(), P => {
        let values = array.as_primitive::<P>().values();
        Arc::new(PrimitiveArray::<P>::from_iter_values(places.iter().map(|&at| values[at])))
    }, array.slice(0, 0))
}

pub(super) fn append(writer: &mut Writer, path: &str, array: &dyn Array) -> Result<()> {
    with_type!(
        array.data_type(),
        P => writer.append(path, &array.as_primitive::<P>().values()[..]),
        Err(error!(Conversion, "{} is no type of number", array.data_type()).in_object(path))
    )
}

/// The least and the greatest value that is neither NaN nor missing.
pub(super) fn extremes(array: &dyn Array) -> Option<(Number, Number)> {
    with_type!(array.data_type(), P => {
        let all = array.as_primitive::<P>();
        let present = (all.null_count() > 0).then(|| Vec::from_iter(all.iter().flatten()));
        let mut values = present.as_deref().unwrap_or(all.values()).iter().copied();
        let first = values.find(|value| value.partial_cmp(value).is_some())?;
        let (least, greatest) = values.fold((first, first), |(least, greatest), value| {
            (if value < least { value } else { least }, if value > greatest { value } else { greatest })
        });
        Some((least.into(), greatest.into()))
    }, None)
}
