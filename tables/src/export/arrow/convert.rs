//! Turns values into an Arrow array of the type that was chosen for them.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, ArrowPrimitiveType, BooleanArray, FixedSizeBinaryArray, FixedSizeListArray, ListArray,
    PrimitiveArray, StringArray, StructArray, types,
};
use arrow_buffer::{OffsetBuffer, i256};
use arrow_schema::{DataType, FieldRef, Fields};
use h5lite::Value;
use half::f16;

use crate::Result;
use crate::error::bail;
use crate::export::{integer_bits, unfit};

pub fn array(data_type: &DataType, values: &[&Value]) -> Result<ArrayRef> {
    // The type is as wide as the stored one, so this cast loses nothing.
    macro_rules! cast {
        ($type:ident, $number:path) => {
            numbers::<types::$type>(data_type, values, |value| $number(value).map(|number| number as _))?
        };
    }
    Ok(match data_type {
        DataType::Int8 => cast!(Int8Type, integer_bits),
        DataType::Int16 => cast!(Int16Type, integer_bits),
        DataType::Int32 => cast!(Int32Type, integer_bits),
        DataType::Int64 => cast!(Int64Type, integer_bits),
        DataType::UInt8 => cast!(UInt8Type, integer_bits),
        DataType::UInt16 => cast!(UInt16Type, integer_bits),
        DataType::UInt32 => cast!(UInt32Type, integer_bits),
        DataType::UInt64 => cast!(UInt64Type, integer_bits),
        DataType::Float16 => cast!(Float16Type, half_float),
        DataType::Float32 => cast!(Float32Type, Value::as_f64),
        DataType::Float64 => cast!(Float64Type, Value::as_f64),
        DataType::Decimal256(..) => cast!(Decimal256Type, wide_integer),
        DataType::Boolean => {
            let boolean = |value: &Value| if let Value::Bool(it) = value { Some(*it) } else { None };
            Arc::new(BooleanArray::from(all(values, boolean)?))
        }
        DataType::Utf8 => Arc::new(StringArray::from(all(values, Value::as_str)?)),
        DataType::FixedSizeBinary(size) => {
            let bytes = all(values, |v| if let Value::Opaque(bytes) = v { Some(&bytes[..]) } else { None })?;
            Arc::new(FixedSizeBinaryArray::try_new(*size, bytes.concat().into(), None)?)
        }
        DataType::FixedSizeList(item, length) => {
            Arc::new(FixedSizeListArray::try_new(Arc::clone(item), *length, items(item, values)?, None)?)
        }
        DataType::List(item) => {
            let offsets = OffsetBuffer::from_lengths(all(values, list)?.iter().map(|items| items.len()));
            Arc::new(ListArray::try_new(Arc::clone(item), offsets, items(item, values)?, None)?)
        }
        DataType::Struct(fields) => structs(fields, values)?,
        _ => bail!(Unsupported, "values cannot be written as {data_type}"),
    })
}

fn all<'a, T>(values: &[&'a Value], convert: impl Fn(&'a Value) -> Option<T>) -> Result<Vec<T>> {
    values.iter().map(|value| convert(value).ok_or_else(|| unfit(value))).collect()
}

fn numbers<T: ArrowPrimitiveType>(
    data_type: &DataType,
    values: &[&Value],
    convert: fn(&Value) -> Option<T::Native>,
) -> Result<ArrayRef> {
    let numbers = PrimitiveArray::<T>::new(all(values, convert)?.into(), None);
    Ok(Arc::new(numbers.with_data_type(data_type.clone())))
}

fn half_float(value: &Value) -> Option<f16> {
    value.as_f64().map(f16::from_f64)
}

fn wide_integer(value: &Value) -> Option<i256> {
    match *value {
        Value::Int(value) | Value::Enum(value, _) => Some(i256::from_i128(value)),
        _ => integer_bits(value).map(|bits| i256::from_parts(bits, 0)),
    }
}

fn list(value: &Value) -> Option<&[Value]> {
    if let Value::List(items) = value { Some(items) } else { None }
}

/// The items of all lists, end to end.
fn items(item: &FieldRef, lists: &[&Value]) -> Result<ArrayRef> {
    array(item.data_type(), &all(lists, list)?.into_iter().flatten().collect::<Vec<_>>())
}

fn structs(fields: &Fields, values: &[&Value]) -> Result<ArrayRef> {
    let column = |(index, field): (usize, &FieldRef)| match values {
        [Value::Complex(..), ..] => {
            let parts = all(values, |value| match *value {
                Value::Complex(real, imaginary) => Some(Value::Float([real, imaginary][index])),
                _ => None,
            })?;
            array(field.data_type(), &parts.iter().collect::<Vec<_>>())
        }
        _ => {
            let members = all(values, |v| if let Value::Compound(v) = v { Some(&v[index].1) } else { None })?;
            array(field.data_type(), &members)
        }
    };
    let columns = fields.iter().enumerate().map(column).collect::<Result<_>>()?;
    Ok(Arc::new(StructArray::try_new(fields.clone(), columns, None)?))
}
