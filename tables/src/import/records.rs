//! Stores a table as a compound dataset.

use std::collections::HashMap;
use std::fmt::Debug;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema};
use h5lite::{Class, Datatype, Slot, Storable, Value};

use super::appender::Appender;
use super::{Import, columns};
use crate::error::{Located, bail, ensure, error};
use crate::input::{self, ColumnType, TableFile};
use crate::parse::Precision;
use crate::warning::Warn;
use crate::{Result, Warning, text};

/// How many stored bytes are converted at a time. As values they take many times as much.
const BLOCK_BYTES: usize = 1 << 20;

pub(super) fn import_file(path: &Path, mut import: Import) -> Result<()> {
    let mut types = HashMap::new();
    for field in import.existing.iter().flat_map(Datatype::fields) {
        types.insert(field.name().into_owned(), column_type(field.datatype()));
    }
    let file = TableFile::open_as(path, &import.csv, &types, import.limits, &mut import.on_warning)?;
    let (mut appender, datatype) = start(import, &file.schema, file.rows)?;
    for batch in file.batches()? {
        append_batch(&batch?, &datatype, &mut appender)?;
    }
    Ok(())
}

pub(super) fn import_batches(batches: &[RecordBatch], import: Import) -> Result<()> {
    let Some(first) = batches.first() else { bail!(Mismatch, "there is no batch to take the columns from") };
    let columns_of = |batch: &RecordBatch| -> Vec<_> {
        batch
            .schema_ref()
            .fields()
            .iter()
            .map(|field| (field.name().clone(), field.data_type().clone()))
            .collect()
    };
    if let Some(index) = batches.iter().position(|batch| columns_of(batch) != columns_of(first)) {
        bail!(Mismatch, "the batch at index {index} has other columns than the first");
    }
    let (schema, rows) = input::survey(first.schema_ref(), batches.iter().cloned().map(Ok))?;
    let (mut appender, datatype) = start(import, &schema, rows)?;
    for batch in batches {
        append_batch(batch, &datatype, &mut appender)?;
    }
    Ok(())
}

/// Makes the dataset ready for a table of this schema, and also returns its type.
fn start<'a>(mut import: Import<'a>, schema: &Schema, rows: u64) -> Result<(Appender<'a>, Datatype)> {
    let datatype = match &import.existing {
        Some(datatype) => {
            expect_same_columns(schema, datatype, &import.dataset_name())?;
            datatype.clone()
        }
        None => compound(schema, &mut import.on_warning)?,
    };
    Ok((Appender::start(import, &datatype, rows, &[])?, datatype))
}

/// How CSV text is read for a field of this type.
fn column_type(datatype: &Datatype) -> ColumnType {
    match datatype.class() {
        _ if datatype.is_bool() => ColumnType::Boolean,
        Class::Integer(layout) | Class::Time(layout) if layout.signed => ColumnType::Signed,
        Class::Integer(_) | Class::Bitfield(_) => ColumnType::Unsigned,
        Class::Float(_) => ColumnType::Float(Precision::of(datatype)),
        _ => ColumnType::Text,
    }
}

fn compound(schema: &Schema, warn: Warn) -> Result<Datatype> {
    let mut fields = Vec::new();
    for field in schema.fields() {
        let datatype = field_type(field, warn).at(|| format!("column {:?}", field.name()))?;
        fields.push((field.name().as_str(), datatype));
    }
    Ok(Datatype::compound(fields)?)
}

/// Integers and booleans have no value that means "missing", but floats do.
fn field_type(field: &Field, warn: Warn) -> Result<Datatype> {
    let datatype = columns::datatype(field.data_type())?;
    if field.is_nullable() && matches!(datatype.class(), Class::Integer(_) | Class::Enum(..)) {
        warn(Warning::MissingValues { column: field.name().clone() });
        return Ok(Datatype::of::<f64>()?);
    }
    Ok(datatype)
}

fn expect_same_columns(schema: &Schema, datatype: &Datatype, dataset: &str) -> Result<()> {
    ensure!(
        !datatype.fields().is_empty(),
        Mismatch,
        "{dataset} holds {datatype}, so a table cannot be appended to it"
    );
    let given = sorted_list(schema.fields().iter().map(|field| field.name()));
    let needed = sorted_list(datatype.fields().iter().map(|field| field.name()));
    ensure!(given == needed, Mismatch, "the columns are {given}, but {dataset} has {needed}");
    Ok(())
}

/// The names are quoted, so two lists are equal only if their names are.
fn sorted_list(names: impl Iterator<Item: Debug>) -> String {
    let mut quoted: Vec<_> = names.map(|name| format!("{name:?}")).collect();
    quoted.sort();
    text::join(quoted, ", ")
}

fn append_batch(batch: &RecordBatch, datatype: &Datatype, appender: &mut Appender) -> Result<()> {
    let block_rows = BLOCK_BYTES.div_ceil(datatype.size());
    for first in (0..batch.num_rows()).step_by(block_rows) {
        let rows = block_rows.min(batch.num_rows() - first);
        append_block(&batch.slice(first, rows), datatype, appender)?;
    }
    Ok(())
}

fn append_block(block: &RecordBatch, datatype: &Datatype, appender: &mut Appender) -> Result<()> {
    let mut columns = Vec::new();
    for field in datatype.fields() {
        let name = field.name().into_owned();
        let array =
            block.column_by_name(&name).ok_or_else(|| error!(Mismatch, "column {name:?} is missing"))?;
        let given = columns::values(array).at(|| format!("column {name:?}"))?;
        let mut values = Vec::with_capacity(given.len());
        for (index, value) in given.into_iter().enumerate() {
            let place = || format!("row {}: field {name:?}", appender.row_of(index));
            values.push(columns::fit(value, field.datatype()).at(place)?);
        }
        columns.push((name, values));
    }
    appender.values((0..block.num_rows()).map(|index| Row { columns: &columns, index }))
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
