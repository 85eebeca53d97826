//! The few casts of Arrow columns that labarc needs.
//!
//! `arrow_cast::cast` has code for every pair of types, which would add megabytes to the static command.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::builder::GenericByteBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{self, ByteArrayType, Float16Type, Float32Type, Float64Type, Int64Type, UInt64Type};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, Int64Array, OffsetSizeTrait, RecordBatch, UInt64Array,
    downcast_integer, make_array,
};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_cast::num_cast;
use arrow_schema::{ArrowError, DataType, SchemaRef};
use arrow_select::take::take;

type Result<T> = std::result::Result<T, ArrowError>;

/// The rows with each column cast to its type in `schema`.
pub fn cast_batch(rows: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let pairs = rows.columns().iter().zip(schema.fields());
    let columns = pairs.map(|(column, field)| cast(column, field.data_type()));
    RecordBatch::try_new(Arc::clone(schema), columns.collect::<Result<_>>()?)
}

/// Casts to numbers, to text, to bytes, to another time zone, and to and from a dictionary.
/// A number that is out of range is an error, and one that is in range may be rounded.
pub fn cast(array: &dyn Array, to: &DataType) -> Result<ArrayRef> {
    match (array.data_type(), to) {
        (from, _) if from == to => Ok(array.slice(0, array.len())),
        (DataType::Dictionary(..), _) => {
            let dictionary = array.as_any_dictionary();
            cast(&take(dictionary.values(), dictionary.keys(), None)?, to)
        }
        (from, DataType::Dictionary(keys, values)) if *from == **values => to_dictionary(array, keys),
        (DataType::Timestamp(from, Some(_)), DataType::Timestamp(unit, Some(_))) if from == unit => {
            relabel(array, to)
        }
        (DataType::Timestamp(..) | DataType::Duration(_), DataType::Int64) => relabel(array, to),
        (_, DataType::Utf8) => to_text(array),
        (_, DataType::Binary) => collect::<types::BinaryType>(bytes_of(array, to)?.map(Ok)),
        (_, DataType::LargeBinary) => collect::<types::LargeBinaryType>(bytes_of(array, to)?.map(Ok)),
        _ => to_numbers(array, to),
    }
}

fn no_cast(from: &DataType, to: &DataType) -> ArrowError {
    ArrowError::CastError(format!("{from} cannot be converted to {to}"))
}

/// The same bytes as another type.
fn relabel(array: &dyn Array, to: &DataType) -> Result<ArrayRef> {
    Ok(make_array(array.to_data().into_builder().data_type(to.clone()).build()?))
}

/// Numbers go by way of 64 bits, so that not every pair of types needs code.
fn to_numbers(array: &dyn Array, to: &DataType) -> Result<ArrayRef> {
    let from = array.data_type();
    let refusal = || Err(no_cast(from, to));
    macro_rules! from_wide {
        ($to:ty) => {
            match from {
                DataType::Int64 => convert::<Int64Type, $to>(array, num_cast),
                DataType::UInt64 => convert::<UInt64Type, $to>(array, num_cast),
                _ => convert::<Float64Type, $to>(array, num_cast),
            }
        };
    }
    macro_rules! to_int64 {
        ($from:ty) => {
            convert::<$from, Int64Type>(array, num_cast)
        };
    }
    let wide = match from {
        DataType::Int64 | DataType::UInt64 | DataType::Float64 => {
            return downcast_integer! {
                to => (from_wide),
                DataType::Float16 => from_wide!(Float16Type),
                DataType::Float32 => from_wide!(Float32Type),
                DataType::Float64 => from_wide!(Float64Type),
                _ => refusal(),
            };
        }
        DataType::Boolean => {
            let flags = array.as_boolean();
            Arc::new(Int64Array::new(flags.values().iter().map(i64::from).collect(), flags.nulls().cloned()))
        }
        DataType::Float16 => convert::<Float16Type, Float64Type>(array, num_cast)?,
        DataType::Float32 => convert::<Float32Type, Float64Type>(array, num_cast)?,
        _ => downcast_integer!(from => (to_int64), _ => refusal())?,
    };
    cast(&wide, to)
}

fn convert<F: ArrowPrimitiveType, T: ArrowPrimitiveType>(
    array: &dyn Array,
    convert: impl Fn(F::Native) -> Option<T::Native>,
) -> Result<ArrayRef> {
    let refusal = |number| ArrowError::CastError(format!("{number:?} does not fit {}", T::DATA_TYPE));
    let numbers = array.as_primitive::<F>();
    Ok(Arc::new(numbers.try_unary::<_, T, _>(|number| convert(number).ok_or_else(|| refusal(number)))?))
}

type Bytes<'a> = Box<dyn Iterator<Item = Option<&'a [u8]>> + 'a>;

fn bytes_of<'a>(array: &'a dyn Array, to: &DataType) -> Result<Bytes<'a>> {
    Ok(match array.data_type() {
        DataType::Binary => Box::new(array.as_binary::<i32>().iter()),
        DataType::LargeBinary => Box::new(array.as_binary::<i64>().iter()),
        DataType::BinaryView => Box::new(array.as_binary_view().iter()),
        DataType::FixedSizeBinary(_) => Box::new(array.as_fixed_size_binary().iter()),
        other => return Err(no_cast(other, to)),
    })
}

/// Bytes must be UTF-8. All else is shown as Arrow shows it.
fn to_text(array: &dyn Array) -> Result<ArrayRef> {
    if let Ok(values) = bytes_of(array, &DataType::Utf8) {
        return collect::<types::Utf8Type>(values.map(|bytes| Ok(bytes.map(str::from_utf8).transpose()?)));
    }
    collect::<types::Utf8Type>(shown(array)?)
}

fn shown(array: &dyn Array) -> Result<impl Iterator<Item = Result<Option<String>>>> {
    let formatter = ArrayFormatter::try_new(array, &const { FormatOptions::new() })?;
    let nulls = array.logical_nulls();
    Ok((0..array.len()).map(move |row| {
        let is_missing = nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
        if is_missing { Ok(None) } else { formatter.value(row).try_to_string().map(Some) }
    }))
}

fn collect<T: ByteArrayType>(
    values: impl Iterator<Item = Result<Option<impl AsRef<T::Native>>>>,
) -> Result<ArrayRef> {
    let mut builder = GenericByteBuilder::<T>::new();
    for value in values {
        let value = value?;
        // The builder would panic.
        let added = value.as_ref().map_or(0, |value| size_of_val(value.as_ref()));
        let size = builder.values_slice().len() + added;
        if size > T::Offset::MAX_OFFSET {
            return Err(ArrowError::OffsetOverflowError(size));
        }
        builder.append_option(value);
    }
    Ok(Arc::new(builder.finish()))
}

/// Values of any type count as the same if they are shown alike.
fn to_dictionary(array: &dyn Array, key_type: &DataType) -> Result<ArrayRef> {
    let mut known = HashMap::new();
    let mut first_rows = Vec::new();
    let mut keys = Vec::with_capacity(array.len());
    for (row, text) in (0u64..).zip(shown(array)?) {
        let add = || {
            first_rows.push(row);
            first_rows.len() as u64 - 1
        };
        keys.push(text?.map(|text| *known.entry(text).or_insert_with(add)));
    }
    let values = take(array, &UInt64Array::from(first_rows), None)?;
    let data_type = DataType::Dictionary(key_type.clone().into(), array.data_type().clone().into());
    let keys = cast(&UInt64Array::from(keys), key_type)?.to_data().into_builder();
    Ok(make_array(keys.data_type(data_type).child_data(vec![values.to_data()]).build()?))
}

#[cfg(test)]
mod tests {
    use arrow_array::{BinaryArray, BooleanArray, Float64Array, NullArray, StringArray};
    use arrow_cast::{CastOptions, cast_with_options};
    use arrow_schema::TimeUnit::{Microsecond, Nanosecond};

    use super::*;

    const NUMBERS: [DataType; 11] = {
        use DataType::*;
        [Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64, Float16, Float32, Float64]
    };

    /// Casts `given` to `from` with Arrow, and then holds our cast from there against Arrow's.
    fn assert_as_arrow(given: &dyn Array, from: &DataType, to: &DataType) {
        let array = arrow_cast::cast(given, from).unwrap();
        // The whole, and then each value alone, as one that does not fit fails the whole.
        let rows = (0..array.len()).map(|row| array.slice(row, 1));
        for part in [Arc::clone(&array)].into_iter().chain(rows) {
            let expected = cast_with_options(&part, to, &CastOptions { safe: false, ..Default::default() });
            assert_eq!(cast(&part, to).ok(), expected.ok(), "{part:?} to {to}");
        }
    }

    fn dictionary(keys: DataType, values: &DataType) -> DataType {
        DataType::Dictionary(keys.into(), values.clone().into())
    }

    #[test]
    fn numbers_of_every_type() {
        let signed = Int64Array::from(vec![Some(i64::MIN), Some(-129), None, Some(7), Some((1 << 53) + 1)]);
        let unsigned = UInt64Array::from(vec![0, 255, 65_536, u64::MAX]);
        let floats = Float64Array::from(vec![-0.0, 0.1, -1.5, 300.0, 1e19, 1e300, f64::NAN, f64::INFINITY]);
        for to in NUMBERS.iter().chain([&DataType::Utf8]) {
            for from in &NUMBERS {
                for given in [&signed as &dyn Array, &unsigned, &floats] {
                    assert_as_arrow(given, from, to);
                }
            }
            assert_as_arrow(&BooleanArray::from(vec![Some(true), None, Some(false)]), &DataType::Boolean, to);
        }
    }

    #[test]
    fn times_and_decimals() {
        let counts = Int64Array::from(vec![Some(-1), None, Some(1_700_000_000_123_456)]);
        let zoned = |zone: &str| DataType::Timestamp(Microsecond, Some(zone.into()));
        for from in [zoned("+02:00"), DataType::Timestamp(Nanosecond, None), DataType::Duration(Nanosecond)] {
            assert_as_arrow(&counts, &from, &DataType::Int64);
            assert_as_arrow(&counts, &from, &DataType::Utf8);
        }
        assert_as_arrow(&counts, &zoned("Europe/Berlin"), &zoned("+00:00"));
        assert_as_arrow(&counts, &DataType::Decimal128(30, 3), &DataType::Utf8);
        assert_as_arrow(&counts, &DataType::Date32, &DataType::Utf8);
        assert_as_arrow(&NullArray::new(2), &DataType::Null, &DataType::Utf8);
    }

    #[test]
    fn text_and_bytes() {
        let texts = StringArray::from(vec![Some("é"), None, Some(""), Some("é")]);
        for from in [DataType::LargeUtf8, DataType::Utf8View] {
            assert_as_arrow(&texts, &from, &DataType::Utf8);
        }
        let bytes = BinaryArray::from(vec![Some(&b"ab"[..]), None, Some(b"\xff\0")]);
        for from in [DataType::Binary, DataType::LargeBinary, DataType::BinaryView] {
            for to in [DataType::Binary, DataType::LargeBinary, DataType::Utf8] {
                assert_as_arrow(&bytes, &from, &to);
            }
        }
        assert_as_arrow(&bytes, &DataType::FixedSizeBinary(2), &DataType::LargeBinary);
    }

    #[test]
    fn dictionaries() {
        let repeated = Int64Array::from_iter((0..300).map(|row| (row % 7 > 0).then_some(row % 5)));
        for values in [DataType::Utf8, DataType::LargeUtf8, DataType::Float64] {
            assert_as_arrow(&repeated, &values, &dictionary(DataType::Int8, &values));
            assert_as_arrow(&repeated, &dictionary(DataType::UInt32, &values), &values);
            assert_as_arrow(&repeated, &dictionary(DataType::Int16, &values), &DataType::Utf8);
        }
        let too_many = Int64Array::from_iter_values(0..200);
        assert!(cast(&too_many, &dictionary(DataType::Int8, &DataType::Int64)).is_err());
    }
}
