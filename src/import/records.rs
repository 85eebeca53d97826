//! Stores a table as a compound dataset.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema};
use h5lite::{Class, Datatype, Limits, Slot, Storable, Value};

use super::columns;
use super::destination::{Appender, Destination};
use crate::table::cell::Precision;
use crate::table::{ColumnType, CsvOptions, Table};
use crate::terminal::{self, text};

/// How many stored bytes are converted at a time. As values they take many times as much.
const BLOCK_BYTES: usize = 1 << 20;

pub fn import(path: &Path, csv: &CsvOptions, limits: Limits, destination: &mut Destination) -> Result<()> {
    let fields = destination.existing.iter().flat_map(Datatype::fields);
    let types = fields.map(|field| (field.name().into_owned(), column_type(field.datatype()))).collect();
    let table = Table::open(path, csv, &types, limits)?;
    let datatype = match &destination.existing {
        Some(datatype) => {
            expect_same_columns(&table.schema, datatype, &destination.name()).map(|()| datatype.clone())?
        }
        None => compound(&table.schema)?,
    };
    let mut appender = destination.start(&datatype, table.rows, &[])?;
    let block_rows = BLOCK_BYTES.div_ceil(datatype.size());
    for batch in table.batches()? {
        let (batch, mut done) = (batch?, 0);
        while done < batch.num_rows() {
            let rows = block_rows.min(batch.num_rows() - done);
            append(&batch.slice(done, rows), &datatype, &mut appender)?;
            done += rows;
        }
    }
    Ok(())
}

/// How CSV text is read for a field of this type.
fn column_type(datatype: &Datatype) -> ColumnType {
    match (datatype.class(), datatype.size()) {
        _ if datatype.is_bool() => ColumnType::Bool,
        (Class::Integer(layout) | Class::Time(layout), _) if layout.signed => ColumnType::Signed,
        (Class::Integer(_) | Class::Bitfield(_), _) => ColumnType::Unsigned,
        (Class::Float(_), 2) => ColumnType::Float(Precision::Half),
        (Class::Float(_), 4) => ColumnType::Float(Precision::Single),
        (Class::Float(_), _) => ColumnType::Float(Precision::Double),
        _ => ColumnType::Text,
    }
}

fn compound(schema: &Schema) -> Result<Datatype> {
    let fields = schema.fields().iter().map(|field| {
        let datatype = field_type(field).with_context(|| format!("column {:?}", field.name()))?;
        Ok((field.name().as_str(), datatype))
    });
    Ok(Datatype::compound(fields.collect::<Result<Vec<_>>>()?)?)
}

/// Integers and booleans have no value that means "missing", but floats do.
fn field_type(field: &Field) -> Result<Datatype> {
    let datatype = columns::datatype(field.data_type())?;
    if field.is_nullable() && matches!(datatype.class(), Class::Integer(_) | Class::Enum(..)) {
        let name = field.name();
        terminal::warning(&format!("column {name:?} has missing values, so it needs f64, with NaN for them"));
        return Ok(Datatype::of::<f64>()?);
    }
    Ok(datatype)
}

fn expect_same_columns(schema: &Schema, datatype: &Datatype, dataset: &str) -> Result<()> {
    ensure!(!datatype.fields().is_empty(), "{dataset} holds {datatype}, so a table cannot be appended to it");
    let mut names = [
        schema.fields().iter().map(|field| format!("{:?}", field.name())).collect::<Vec<_>>(),
        datatype.fields().iter().map(|field| format!("{:?}", field.name())).collect(),
    ];
    names.iter_mut().for_each(|names| names.sort());
    if names[0] != names[1] {
        let [given, needed] = names.map(|names| text::join(names, ", "));
        bail!("the columns are {given}, but {dataset} has {needed}");
    }
    Ok(())
}

fn append(batch: &RecordBatch, datatype: &Datatype, appender: &mut Appender) -> Result<()> {
    let mut columns = Vec::new();
    for field in datatype.fields() {
        let name = field.name().into_owned();
        let array = batch.column_by_name(&name).with_context(|| format!("column {name:?} is missing"))?;
        let fit = |(index, value)| {
            columns::fit(value, field.datatype())
                .map_err(|error| anyhow!("row {}: field {name:?}: {error}", appender.row_of(index)))
        };
        let values = columns::values(array).with_context(|| format!("column {name:?}"))?;
        let values = values.into_iter().enumerate().map(fit).collect::<Result<_>>()?;
        columns.push((name, values));
    }
    appender.values((0..batch.num_rows()).map(|index| Row { columns: &columns, index }))
}

struct Row<'a> {
    columns: &'a [(String, Vec<Value>)],
    index: usize,
}

impl Storable for Row<'_> {
    fn datatype() -> h5lite::Result<Datatype> {
        Value::datatype()
    }

    fn store(&self, slot: &mut Slot) -> h5lite::Result<()> {
        slot.fields(self.columns.iter().map(|(name, values)| (&**name, &values[self.index] as &dyn Storable)))
    }
}
