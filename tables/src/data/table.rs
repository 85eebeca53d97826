//! How data of any shape lies in rows and columns.

use super::{Data, Variable};
use crate::Result;
use crate::error::ensure;

/// A row is in memory at once, here or in whatever reads the table.
const MAX_ROW_ELEMENTS: u64 = 1 << 20;
const MAX_ROW_BYTES: u64 = 16 << 20;

pub(crate) struct Table<'a> {
    pub variables: &'a [Variable],
    /// Whether the columns are the fields of the one variable.
    pub is_compound: bool,
    pub rows: u64,
    /// How many elements a row has, where the last axis lies along it.
    pub width: Option<u64>,
    /// The axes that the rows run through, if there are several. Each gets a column of indices.
    pub indexed_axes: &'a [u64],
}

impl<'a> Table<'a> {
    pub fn new(data: &'a Data) -> Result<Self> {
        let variables = data.variables();
        let first = &variables[0];
        let is_compound = data.as_array().is_some_and(Variable::is_compound);
        let (row_axes, width) = match first.shape() {
            [rest @ .., last @ 1..=u64::MAX] if !rest.is_empty() && !is_compound => (rest, Some(*last)),
            shape => (shape, None),
        };
        for variable in variables {
            check_row(variable, width.unwrap_or(1))?;
        }
        let indexed_axes = if row_axes.len() > 1 { row_axes } else { &[] };
        Ok(Self { variables, is_compound, rows: first.len() / width.unwrap_or(1), width, indexed_axes })
    }

    pub fn index_names(&self) -> impl Iterator<Item = String> {
        (0..self.indexed_axes.len()).map(|axis| format!("axis{axis}"))
    }
}

fn check_row(variable: &Variable, width: u64) -> Result<()> {
    ensure!(
        width <= MAX_ROW_ELEMENTS && width * variable.datatype().size() as u64 <= MAX_ROW_BYTES,
        RowTooLong,
        "{}: its rows are too long for a table",
        variable.path()
    );
    Ok(())
}

/// The index along `axis` of the element at `position` in row-major order.
pub fn unravel(position: u64, shape: &[u64], axis: usize) -> u64 {
    position / shape[axis + 1..].iter().product::<u64>() % shape[axis]
}
