//! A range of rows of any table.

use arrow_array::RecordBatch;
use h5lite::Result;
use labarc_schemas::bundle::{Bundle, Filter, Rows, Table};

use crate::table::{self, Column};

/// Where the last request ended, so that paging forwards reads each row once.
pub struct Cursor {
    table: Table,
    rest: Rows,
    batch: RecordBatch,
    /// The number of the batch's first row.
    first: u64,
}

/// The rows in parts, of which there is at least one.
pub fn read(
    bundle: &Bundle,
    saved: &mut Option<Cursor>,
    table: Table,
    start: u64,
    count: u64,
) -> Result<Vec<Vec<Column>>> {
    let mut cursor = match saved.take().filter(|cursor| cursor.table == table && cursor.first <= start) {
        Some(cursor) => cursor,
        None => {
            let rest = bundle.read(&table, &Filter::new())?;
            Cursor { table, batch: RecordBatch::new_empty(rest.schema()), rest, first: 0 }
        }
    };
    let end = start.saturating_add(count);
    let mut parts = Vec::new();
    loop {
        let next = cursor.first + cursor.batch.num_rows() as u64;
        let from = start.max(cursor.first);
        let to = end.min(next);
        if from < to {
            parts.push(table::columns(
                &cursor.batch.slice((from - cursor.first) as usize, (to - from) as usize),
            )?);
        }
        if next >= end {
            break;
        }
        let Some(batch) = cursor.rest.next() else { break };
        cursor.batch = batch?;
        cursor.first = next;
    }
    if parts.is_empty() {
        parts.push(table::columns(&cursor.batch.slice(0, 0))?);
    }
    *saved = Some(cursor);
    Ok(parts)
}
