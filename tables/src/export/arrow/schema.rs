//! The Arrow types for HDF5 types.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, Fields, Schema, TimeUnit};
use h5lite::{Class, Datatype, IntegerLayout};

use crate::Result;
use crate::data::{Table, Variable};
use crate::error::{bail, length_as};

/// Enough digits for any integer of 128 bits.
const WIDE_INTEGER: DataType = DataType::Decimal256(39, 0);

pub fn of_table(table: &Table) -> Result<Schema> {
    let indices = table.index_names().map(|name| Field::new(name, DataType::UInt64, false));
    if table.is_compound {
        let variable = &table.variables[0];
        // Units that are given for a whole record belong to none of its fields.
        let mut columns = fields(variable.datatype())?;
        for (column, units) in columns.iter_mut().zip(variable.field_units()) {
            column.metadata_mut().extend(units.map(|units| ("units".to_owned(), units)));
        }
        let fields: Fields = indices.chain(columns).collect();
        return Ok(Schema::new_with_metadata(fields, units(variable).collect::<HashMap<_, _>>()));
    }
    let columns = table.variables.iter().map(|variable| {
        if let Some(moments) = moment_type(variable) {
            // A time such as NaN is no moment.
            return Ok(Field::new(&variable.name, moments, true));
        }
        let elements = nest(data_type(variable.datatype())?, table.width.as_slice())?;
        let metadata: HashMap<_, _> = units(variable).chain(enum_names(variable.datatype())).collect();
        Ok(Field::new(&variable.name, elements, false).with_metadata(metadata))
    });
    Ok(Schema::new(indices.map(Ok).chain(columns).collect::<Result<Fields>>()?))
}

/// The type of a variable whose values are dates with times of day.
pub fn moment_type(variable: &Variable) -> Option<DataType> {
    let zone = variable.clock()?.origin.is_utc.then(|| "+00:00".into());
    Some(DataType::Timestamp(TimeUnit::Nanosecond, zone))
}

pub fn data_type(datatype: &Datatype) -> Result<DataType> {
    Ok(match datatype.class() {
        Class::Integer(layout) | Class::Bitfield(layout) | Class::Time(layout) => {
            integer(datatype.size(), layout)
        }
        Class::Float(_) => match (datatype.is_ieee_float(), datatype.size()) {
            (true, 2) => DataType::Float16,
            (true, 4) => DataType::Float32,
            _ => DataType::Float64,
        },
        Class::Enum(..) if datatype.is_bool() => DataType::Boolean,
        Class::Enum(base, _) => data_type(base)?,
        Class::FixedString(_) | Class::VariableString(_) | Class::Reference(_) => DataType::Utf8,
        Class::Opaque(_) => DataType::FixedSizeBinary(length_as(datatype.size())?),
        Class::Compound(_) => DataType::Struct(fields(datatype)?.into()),
        Class::Complex(part) => DataType::Struct(vec![field("r", part)?, field("i", part)?].into()),
        Class::Array(items, shape) => nest(data_type(items)?, shape)?,
        Class::Sequence(items) => DataType::List(item(data_type(items)?)),
        _ => bail!(Unsupported, "Arrow has no type for {datatype}"),
    })
}

pub fn item(data_type: DataType) -> FieldRef {
    Arc::new(Field::new_list_field(data_type, false))
}

fn integer(size: usize, layout: &IntegerLayout) -> DataType {
    let (signed, unsigned) = match size {
        1 => (DataType::Int8, DataType::UInt8),
        2 => (DataType::Int16, DataType::UInt16),
        3..=4 => (DataType::Int32, DataType::UInt32),
        5..=8 => (DataType::Int64, DataType::UInt64),
        _ => return WIDE_INTEGER,
    };
    if layout.signed { signed } else { unsigned }
}

/// Lists within lists, one for each axis.
fn nest(items: DataType, shape: &[u64]) -> Result<DataType> {
    let mut nested = items;
    for &length in shape.iter().rev() {
        nested = DataType::FixedSizeList(item(nested), length_as(length)?);
    }
    Ok(nested)
}

fn fields(compound: &Datatype) -> Result<Vec<Field>> {
    compound.fields().iter().map(|member| field(&member.name(), member.datatype())).collect()
}

fn field(name: &str, datatype: &Datatype) -> Result<Field> {
    let metadata: HashMap<_, _> = enum_names(datatype).into_iter().collect();
    Ok(Field::new(name, data_type(datatype)?, false).with_metadata(metadata))
}

fn units(variable: &Variable) -> impl Iterator<Item = (String, String)> {
    variable.units.iter().map(|units| ("units".to_owned(), units.clone()))
}

/// An enum stays a number, because it can hold values without a name. The names go along as JSON.
fn enum_names(datatype: &Datatype) -> Option<(String, String)> {
    match datatype.class() {
        Class::Enum(_, variants) if !datatype.is_bool() => {
            let names: BTreeMap<_, _> = variants.iter().map(|v| (v.name(), v.value())).collect();
            Some(("enum".to_owned(), serde_json::to_string(&names).ok()?))
        }
        Class::Array(items, _) | Class::Sequence(items) => enum_names(items),
        _ => None,
    }
}
