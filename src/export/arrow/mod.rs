//! HDF5 data as Arrow record batches.

mod column;
mod convert;
mod schema;

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result};
use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, FixedSizeListArray, RecordBatch, UInt64Array};
use arrow_schema::SchemaRef;

use crate::data::{Table, unravel};
use column::Column;

const BATCH_BYTES: usize = 4 << 20;

pub struct Batches<'a> {
    table: &'a Table<'a>,
    schema: SchemaRef,
    /// One for each variable.
    columns: Vec<Box<dyn Column + 'a>>,
    next_row: u64,
}

impl<'a> Batches<'a> {
    pub fn new(table: &'a Table) -> Result<Self> {
        let columns = table.variables.iter().map(column::new).collect::<Result<_>>()?;
        Ok(Self { table, schema: Arc::new(schema::of_table(table)?), columns, next_row: 0 })
    }

    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    pub fn next(&mut self) -> Result<Option<RecordBatch>> {
        let (table, rows) = (self.table, self.gather_rows()?);
        if rows.is_empty() {
            return Ok(None);
        }
        let indices = |axis| rows.clone().map(move |row| unravel(row, table.indexed_axes, axis));
        let index_array = |axis| Arc::new(UInt64Array::from_iter_values(indices(axis))) as ArrayRef;
        let mut arrays: Vec<_> = (0..table.indexed_axes.len()).map(index_array).collect();
        for (variable, column) in table.variables.iter().zip(&mut self.columns) {
            let elements = column.take().with_context(|| variable.path().to_owned())?;
            match table.width {
                Some(width) => {
                    let (item, width) = (schema::item(elements.data_type().clone()), width.try_into()?);
                    arrays.push(Arc::new(FixedSizeListArray::try_new(item, width, elements, None)?));
                }
                None if table.is_compound => arrays.extend_from_slice(elements.as_struct().columns()),
                None => arrays.push(elements),
            }
        }
        Ok(Some(RecordBatch::try_new(Arc::clone(&self.schema), arrays)?))
    }

    /// Reads rows until they fill a batch. Their size is not known before, as they may hold text.
    fn gather_rows(&mut self) -> Result<Range<u64>> {
        let (start, width) = (self.next_row, self.table.width.unwrap_or(1) as usize);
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
