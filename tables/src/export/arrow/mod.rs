//! HDF5 data as Arrow record batches.

mod column;
mod convert;
mod schema;

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, FixedSizeListArray, RecordBatch, UInt64Array};
use arrow_schema::SchemaRef;

use crate::Result;
use crate::data::{Table, unravel};
use crate::error::{Located, length_as};
use column::Column;

const BATCH_BYTES: usize = 4 << 20;

/// The rows of some [`Data`](crate::Data), as record batches. It ends at the first error.
pub struct Batches<'a> {
    table: Table<'a>,
    schema: SchemaRef,
    /// One for each variable.
    columns: Vec<Box<dyn Column + 'a>>,
    next_row: u64,
}

impl<'a> Batches<'a> {
    pub(super) fn new(table: Table<'a>) -> Result<Self> {
        let columns = table.variables.iter().map(column::new).collect::<Result<_>>()?;
        let schema = Arc::new(schema::of_table(&table)?);
        Ok(Self { table, schema, columns, next_row: 0 })
    }

    /// The columns of every batch.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    /// All rows, in one batch.
    pub(super) fn into_one(self) -> Result<RecordBatch> {
        let schema = self.schema();
        let batches: Vec<_> = self.collect::<Result<_>>()?;
        Ok(arrow_select::concat::concat_batches(&schema, &batches)?)
    }

    fn read_batch(&mut self) -> Result<RecordBatch> {
        let rows = self.gather_rows()?;
        let table = &self.table;
        let mut arrays: Vec<ArrayRef> = Vec::new();
        for axis in 0..table.indexed_axes.len() {
            let indices = rows.clone().map(|row| unravel(row, table.indexed_axes, axis));
            arrays.push(Arc::new(UInt64Array::from_iter_values(indices)));
        }
        for (variable, column) in table.variables.iter().zip(&mut self.columns) {
            let elements = column.take().at(|| variable.path())?;
            match table.width {
                Some(width) => {
                    let item = schema::item(elements.data_type().clone());
                    arrays.push(Arc::new(FixedSizeListArray::try_new(
                        item,
                        length_as(width)?,
                        elements,
                        None,
                    )?));
                }
                None if table.is_compound => arrays.extend_from_slice(elements.as_struct().columns()),
                None => arrays.push(elements),
            }
        }
        Ok(RecordBatch::try_new(self.schema(), arrays)?)
    }

    /// Reads rows until they fill a batch. Their size is not known before, as they may hold text.
    fn gather_rows(&mut self) -> Result<Range<u64>> {
        let start = self.next_row;
        let width = self.table.width.unwrap_or(1) as usize;
        let mut bytes = 0;
        while bytes < BATCH_BYTES && self.next_row < self.table.rows {
            for column in &mut self.columns {
                bytes += column.gather(width)?;
            }
            self.next_row += 1;
        }
        Ok(start..self.next_row)
    }
}

impl Iterator for Batches<'_> {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.next_row == self.table.rows {
            return None;
        }
        let batch = self.read_batch();
        // After an error, the columns no longer stand at the same row.
        if batch.is_err() {
            self.next_row = self.table.rows;
        }
        Some(batch)
    }
}
