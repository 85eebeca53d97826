//! The values of an Arrow record batch as exact text, a row at a time.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::DataType;

use crate::Result;
use crate::columnar::cast;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CellKind {
    Missing,
    Number,
    Boolean,
    Text,
}

#[derive(Clone)]
pub struct Cell {
    pub kind: CellKind,
    /// Empty for a missing value.
    pub text: String,
}

pub fn kind_of(datatype: &DataType) -> CellKind {
    match datatype {
        DataType::Boolean => CellKind::Boolean,
        DataType::Dictionary(_, values) => kind_of(values),
        _ if datatype.is_numeric() => CellKind::Number,
        _ => CellKind::Text,
    }
}

pub fn for_each_row(batch: &RecordBatch, mut visit: impl FnMut(&[Cell]) -> Result<()>) -> Result<()> {
    let arrays: Vec<_> = batch.columns().iter().map(in_utc).collect::<Result<_>>()?;
    let options = FormatOptions::new();
    let mut columns = Vec::new();
    for array in &arrays {
        let formatter = ArrayFormatter::try_new(array, &options)?;
        columns.push((formatter, array.logical_nulls(), kind_of(array.data_type())));
    }
    let mut row = vec![Cell { kind: CellKind::Missing, text: String::new() }; columns.len()];
    for index in 0..batch.num_rows() {
        for (cell, (formatter, nulls, kind)) in row.iter_mut().zip(&columns) {
            let is_missing = nulls.as_ref().is_some_and(|nulls| nulls.is_null(index));
            cell.kind = if is_missing { CellKind::Missing } else { *kind };
            cell.text.clear();
            formatter.value(index).write(&mut cell.text)?;
        }
        visit(&row)?;
    }
    Ok(())
}

/// Showing a time in a named zone would take a database of zones, and the instant is the same in UTC.
fn in_utc(array: &ArrayRef) -> Result<ArrayRef> {
    Ok(match array.data_type() {
        DataType::Timestamp(unit, Some(_)) => {
            cast(array, &DataType::Timestamp(*unit, Some("+00:00".into())))?
        }
        _ => Arc::clone(array),
    })
}
