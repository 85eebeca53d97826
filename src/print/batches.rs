//! Arrow record batches as a table on the terminal.

use std::io::Write;

use anyhow::Result;
use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema};
use labarc_tables::cells::{self, CellKind};

use super::grid::{Cell, Grid};
use crate::terminal::{HEADING, PLAIN};

/// Prints up to `limit` rows, and returns whether there are more.
pub fn print(
    schema: &Schema,
    batches: impl IntoIterator<Item = labarc_tables::Result<RecordBatch>>,
    limit: Option<usize>,
    out: &mut impl Write,
) -> Result<bool> {
    let mut grid = Grid::new("");
    let mut room = limit.unwrap_or(usize::MAX);
    grid.push(schema.fields().iter().map(|field| heading(field)).collect(), out)?;
    let mut has_more = false;
    for batch in batches {
        let batch = batch?;
        let shown = batch.slice(0, batch.num_rows().min(room));
        cells::for_each_row(&shown, |row| {
            let cell =
                |cell: &cells::Cell| Cell::new(PLAIN, &cell.text).right_if(cell.kind == CellKind::Number);
            Ok(grid.push(row.iter().map(cell).collect(), out)?)
        })?;
        room -= shown.num_rows();
        has_more = shown.num_rows() < batch.num_rows();
        if has_more {
            break;
        }
    }
    grid.flush(out)?;
    Ok(has_more)
}

fn heading(field: &Field) -> Cell {
    let text = match field.metadata().get("units") {
        Some(units) => format!("{} [{units}]", field.name()),
        None => field.name().clone(),
    };
    Cell::new(HEADING, &text).right_if(cells::kind_of(field.data_type()) == CellKind::Number)
}
