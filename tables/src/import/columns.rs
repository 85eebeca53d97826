//! The HDF5 types and values of Arrow columns.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use arrow_array::{Array, ArrayRef, StructArray};
use arrow_schema::DataType;
use h5lite::{Class, Datatype, Value, Variant};

use crate::Result;
use crate::columnar;
use crate::error::{bail, length_as};

const UTC: &str = "+00:00";

/// A value that may be missing, or have parts that are.
pub enum Nullable {
    Missing,
    Plain(Value),
    List(Vec<Nullable>),
    Record(Vec<(Arc<str>, Nullable)>),
}

pub fn datatype(data_type: &DataType) -> Result<Datatype> {
    Ok(match data_type {
        DataType::Boolean => Datatype::of::<bool>()?,
        DataType::Int8 => Datatype::of::<i8>()?,
        DataType::Int16 => Datatype::of::<i16>()?,
        DataType::Int32 => Datatype::of::<i32>()?,
        DataType::Int64 => Datatype::of::<i64>()?,
        DataType::UInt8 => Datatype::of::<u8>()?,
        DataType::UInt16 => Datatype::of::<u16>()?,
        DataType::UInt32 => Datatype::of::<u32>()?,
        DataType::UInt64 => Datatype::of::<u64>()?,
        DataType::Float16 => Datatype::float16(),
        DataType::Float32 => Datatype::of::<f32>()?,
        DataType::Float64 | DataType::Null => Datatype::of::<f64>()?,
        DataType::Binary | DataType::LargeBinary | DataType::BinaryView => Datatype::of::<Vec<u8>>()?,
        DataType::FixedSizeBinary(size) => Datatype::opaque(length_as(*size)?, "")?,
        DataType::Dictionary(_, values) => datatype(values)?,
        DataType::List(item) | DataType::LargeList(item) => Datatype::sequence(datatype(item.data_type())?),
        DataType::FixedSizeList(item, length) => {
            Datatype::array(datatype(item.data_type())?, &[length_as(*length)?])?
        }
        DataType::Struct(fields) => {
            let fields = fields.iter().map(|field| Ok((field.name().as_str(), datatype(field.data_type())?)));
            Datatype::compound(fields.collect::<Result<Vec<_>>>()?)?
        }
        other if is_text(other) => Datatype::of::<String>()?,
        other => bail!(Unsupported, "HDF5 has no type for {other}"),
    })
}

/// HDF5 has neither times nor decimals. As text they stay exact, and keep their unit.
fn is_text(data_type: &DataType) -> bool {
    data_type.is_string() || data_type.is_temporal() || data_type.is_decimal()
}

pub fn values(array: &dyn Array) -> Result<Vec<Nullable>> {
    let cast = |to: &DataType| columnar::cast(array, to);
    Ok(match array.data_type() {
        DataType::Null => (0..array.len()).map(|_| Nullable::Missing).collect(),
        DataType::Boolean => plain(array.as_boolean(), Value::Bool),
        DataType::Int64 => plain(array.as_primitive::<Int64Type>(), |value| Value::Int(value.into())),
        DataType::UInt64 => plain(array.as_primitive::<UInt64Type>(), |value| Value::UInt(value.into())),
        DataType::Float64 => plain(array.as_primitive::<Float64Type>(), Value::Float),
        DataType::Utf8 => plain(array.as_string::<i32>(), |text| Value::String(text.to_owned())),
        DataType::LargeBinary => plain(array.as_binary::<i64>(), |bytes| Value::Opaque(bytes.to_vec())),
        DataType::Binary | DataType::BinaryView | DataType::FixedSizeBinary(_) => {
            values(&cast(&DataType::LargeBinary)?)?
        }
        DataType::List(_) => lists(array.as_list::<i32>().iter())?,
        DataType::LargeList(_) => lists(array.as_list::<i64>().iter())?,
        DataType::FixedSizeList(..) => lists(array.as_fixed_size_list().iter())?,
        DataType::Struct(_) => records(array.as_struct())?,
        DataType::Dictionary(_, item) => values(&cast(item)?)?,
        // The instant is the same in UTC, which needs no database of time zones.
        DataType::Timestamp(unit, Some(zone)) if &**zone != UTC => {
            values(&cast(&DataType::Timestamp(*unit, Some(UTC.into())))?)?
        }
        other if other.is_integer() => values(&cast(&DataType::Int64)?)?,
        other if other.is_floating() => values(&cast(&DataType::Float64)?)?,
        other if is_text(other) => values(&cast(&DataType::Utf8)?)?,
        other => bail!(Unsupported, "HDF5 has no type for {other}"),
    })
}

fn plain<T>(items: impl IntoIterator<Item = Option<T>>, value: impl Fn(T) -> Value) -> Vec<Nullable> {
    items.into_iter().map(|item| item.map(&value).map_or(Nullable::Missing, Nullable::Plain)).collect()
}

fn lists(lists: impl Iterator<Item = Option<ArrayRef>>) -> Result<Vec<Nullable>> {
    lists.map(|list| list.map_or(Ok(Nullable::Missing), |items| values(&items).map(Nullable::List))).collect()
}

fn records(array: &StructArray) -> Result<Vec<Nullable>> {
    let mut records: Vec<_> = (0..array.len()).map(|_| Vec::new()).collect();
    for (field, column) in array.fields().iter().zip(array.columns()) {
        let name = Arc::<str>::from(field.name().as_str());
        for (record, value) in records.iter_mut().zip(values(column)?) {
            record.push((Arc::clone(&name), value));
        }
    }
    let nullable =
        |(index, record)| if array.is_null(index) { Nullable::Missing } else { Nullable::Record(record) };
    Ok(records.into_iter().enumerate().map(nullable).collect())
}

/// The value to store as `datatype`, with stand-ins for what is missing. The writer checks the rest.
pub fn fit(nullable: Nullable, datatype: &Datatype) -> Result<Value> {
    Ok(match (nullable, datatype.class()) {
        (Nullable::Missing, _) => stand_in(datatype)?,
        (Nullable::Plain(value), Class::Enum(_, variants)) => {
            let is_meant = |variant: &&Variant| match &value {
                Value::Bool(boolean) => datatype.is_bool() && variant.value() == i128::from(*boolean),
                Value::String(text) => variant.name() == *text || text.parse() == Ok(variant.value()),
                Value::Int(number) => variant.value() == *number,
                Value::UInt(number) => u128::try_from(variant.value()) == Ok(*number),
                _ => false,
            };
            match variants.iter().find(is_meant) {
                Some(variant) => Value::Int(variant.value()),
                None => bail!(Mismatch, "{value} is none of the values of {datatype}"),
            }
        }
        (Nullable::Plain(value), _) => value,
        (Nullable::List(items), Class::Sequence(item) | Class::Array(item, _)) => {
            Value::List(items.into_iter().map(|nullable| fit(nullable, item)).collect::<Result<_>>()?)
        }
        (Nullable::Record(members), Class::Compound(fields)) => {
            let fit_field = |(name, nullable): (Arc<str>, Nullable)| match fields
                .iter()
                .find(|field| field.name() == *name)
            {
                Some(field) => Ok((name, fit(nullable, field.datatype())?)),
                None => bail!(Mismatch, "{datatype} has no field {name:?}"),
            };
            Value::Compound(members.into_iter().map(fit_field).collect::<Result<_>>()?)
        }
        (Nullable::List(_) | Nullable::Record(_), _) => {
            bail!(Mismatch, "a nested value cannot be stored as {datatype}")
        }
    })
}

fn stand_in(datatype: &Datatype) -> Result<Value> {
    Ok(match datatype.class() {
        Class::Float(_) => Value::Float(f64::NAN),
        Class::FixedString(_) | Class::VariableString(_) => Value::String(String::new()),
        Class::Sequence(_) => Value::List(Vec::new()),
        Class::Array(item, shape) if shape.len() == 1 => {
            Value::List(vec![stand_in(item)?; shape[0] as usize])
        }
        Class::Compound(fields) => {
            let fields = fields.iter().map(|field| Ok((field.name().into(), stand_in(field.datatype())?)));
            Value::Compound(fields.collect::<Result<_>>()?)
        }
        _ => bail!(Mismatch, "the value is missing, and {datatype} has no way to say so"),
    })
}
