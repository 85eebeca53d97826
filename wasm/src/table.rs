//! Arrow record batches as named JavaScript arrays.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type, UInt32Type,
    UInt64Type,
};
use arrow_array::{Array as _, ArrayRef, ArrowPrimitiveType, RecordBatch};
use arrow_schema::DataType;
use h5lite::{Error, ErrorKind, Result};
use serde::Serialize;

use crate::reply::{Array, BigInt, Float, Number};

#[derive(Serialize)]
pub struct Column {
    name: String,
    values: Array,
}

impl Column {
    pub fn new(name: &str, items: impl IntoIterator<Item: Serialize>) -> Result<Self> {
        let items = Vec::from_iter(items);
        let values = Array::of_items(items.len() as u64)?;
        values.append_items(&items)?;
        Ok(Self { name: name.to_owned(), values })
    }
}

pub fn columns(batch: &RecordBatch) -> Result<Vec<Column>> {
    let fields = batch.schema_ref().fields().iter();
    fields.zip(batch.columns()).map(|(field, array)| column(field.name(), array)).collect()
}

fn column(name: &str, array: &ArrayRef) -> Result<Column> {
    match array.data_type() {
        DataType::Int8 => numbers::<Int8Type, _>(name, array, i64::from),
        DataType::Int16 => numbers::<Int16Type, _>(name, array, i64::from),
        DataType::Int32 => numbers::<Int32Type, _>(name, array, i64::from),
        DataType::Int64 => numbers::<Int64Type, _>(name, array, BigInt::new),
        DataType::UInt8 => numbers::<UInt8Type, _>(name, array, i64::from),
        DataType::UInt16 => numbers::<UInt16Type, _>(name, array, i64::from),
        DataType::UInt32 => numbers::<UInt32Type, _>(name, array, i64::from),
        DataType::UInt64 => numbers::<UInt64Type, _>(name, array, BigInt::new),
        DataType::Float32 => numbers::<Float32Type, _>(name, array, |value| Float(value.into())),
        DataType::Float64 => numbers::<Float64Type, _>(name, array, Float),
        DataType::Boolean => Column::new(name, array.as_boolean()),
        DataType::Utf8 => Column::new(name, array.as_string::<i32>()),
        other => {
            let unsupported =
                || Error::new(ErrorKind::Unsupported, format!("the column {name} holds {other}"));
            column(name, &simplified(array).ok_or_else(unsupported)?)
        }
    }
}

/// A typed array, unless it needs room for `null`.
fn numbers<T: ArrowPrimitiveType<Native: Number>, J: Serialize>(
    name: &str,
    array: &ArrayRef,
    to_json: fn(T::Native) -> J,
) -> Result<Column> {
    let array = array.as_primitive::<T>();
    if array.null_count() > 0 {
        return Column::new(name, array.iter().map(|value| value.map(to_json)));
    }
    Ok(Column { name: name.to_owned(), values: Array::from_numbers::<T::Native>(array.values())? })
}

/// A dictionary's values, and anything else as text.
#[cfg(feature = "bundle")]
fn simplified(array: &ArrayRef) -> Option<ArrayRef> {
    let simpler = match array.data_type() {
        DataType::Dictionary(_, values) => (**values).clone(),
        // Named zones would take a database of them. The instant is the same in any.
        DataType::Timestamp(unit, Some(zone)) if **zone != *"+00:00" => {
            DataType::Timestamp(*unit, Some("+00:00".into()))
        }
        _ => DataType::Utf8,
    };
    let strictly = arrow_cast::CastOptions { safe: false, ..Default::default() };
    arrow_cast::cast_with_options(array, &simpler, &strictly).ok()
}

/// The tables of HDF5 files have no other types.
#[cfg(not(feature = "bundle"))]
fn simplified(_: &ArrayRef) -> Option<ArrayRef> {
    None
}
