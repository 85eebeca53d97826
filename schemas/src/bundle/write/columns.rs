//! The columns of one adapter's records, which its first records decide.

use std::sync::Arc;

use arrow_schema::{DataType, Field as Column, Schema, SchemaRef};

use crate::Result;
use crate::bundle::{Field, Table, field};
use crate::error::{ensure, error};

/// capa types the columns from its first batch, which has this many rows.
const DECIDING_ROWS: usize = 1024;
/// `record_id`, `t_mono_ns` and `t_utc`.
const LEADING: usize = 3;

pub(super) struct Columns {
    /// A column that has had only nulls has the type `Null`.
    known: Vec<Column>,
    /// All rows so far, until there are enough to fix the columns. A flush on the timer comes long
    /// before that, so the stream is written anew from these when a column changes.
    first_rows: Option<Vec<Vec<Field>>>,
}

impl Columns {
    pub fn new(table: &Table) -> Self {
        let known = table.schema().fields().iter().map(|column| column.as_ref().clone()).collect();
        Self { known, first_rows: Some(Vec::new()) }
    }

    pub fn schema(&self) -> SchemaRef {
        let settle = |column: &Column| column.clone().with_data_type(settled(column.data_type()));
        Arc::new(Schema::new(self.known.iter().map(settle).collect::<Vec<_>>()))
    }

    /// Lays a record out as a row. A record that is refused changes nothing.
    pub fn admit(&mut self, leading: [Field; LEADING], fields: Vec<(String, Field)>) -> Result<Admitted> {
        let mut row = Vec::from(leading);
        let mut changes = Vec::new();
        let mut width = self.known.len();
        let mut names = std::collections::BTreeSet::new();
        for (name, value) in fields {
            ensure!(names.insert(name.clone()), InvalidInput, "the field {name} is given twice");
            let index = match self.known.iter().position(|column| *column.name() == name) {
                Some(index) if index < LEADING => continue,
                Some(index) => index,
                None => {
                    width += 1;
                    width - 1
                }
            };
            let old = self.known.get(index).map(Column::data_type);
            let new = self.type_with(index, &name, &value)?;
            if old != Some(&new) {
                changes.push((index, Column::new(name, new, true)));
            }
            row.resize(row.len().max(index + 1), Field::Null);
            row[index] = value;
        }
        let has_changed = !changes.is_empty();
        for (index, column) in changes {
            match self.known.get_mut(index) {
                Some(known) => *known = column,
                None => self.known.push(column),
            }
        }
        let Some(rows) = &mut self.first_rows else { return Ok(Admitted::Row(row)) };
        rows.push(row.clone());
        let admitted = if has_changed { Admitted::AllRows(rows.clone()) } else { Admitted::Row(row) };
        if rows.len() == DECIDING_ROWS {
            self.first_rows = None;
        }
        Ok(admitted)
    }

    /// The type that a column has once it holds this value too.
    fn type_with(&self, index: usize, name: &str, value: &Field) -> Result<DataType> {
        let old = self.known.get(index).map(Column::data_type);
        let misfit = |of: &DataType| {
            error!(InvalidInput, "{name} is a column of {of}, and cannot hold {}", value.shown())
        };
        let Some(rows) = &self.first_rows else {
            let late =
                || error!(InvalidInput, "{name} is in none of the adapter's first {DECIDING_ROWS} records");
            let old = old.ok_or_else(late)?;
            return if value.fits(&settled(old)) { Ok(old.clone()) } else { Err(misfit(&settled(old))) };
        };
        let old = old.unwrap_or(&DataType::Null);
        let holds_earlier =
            |new: &DataType| new == old || rows.iter().flat_map(|row| row.get(index)).all(|it| it.fits(new));
        let new = field::widen(old, &value.data_type()).filter(|new| value.fits(new) && holds_earlier(new));
        new.ok_or_else(|| misfit(old))
    }
}

pub(super) enum Admitted {
    Row(Vec<Field>),
    /// The columns have changed; these are all rows so far.
    AllRows(Vec<Vec<Field>>),
}

fn settled(data_type: &DataType) -> DataType {
    if *data_type == DataType::Null { DataType::Utf8 } else { data_type.clone() }
}
