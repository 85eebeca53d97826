//! Compounds and groups of columns, as a table with a numbered row for each element.

use std::io::Write;

use anyhow::Result;
use h5lite::{Class, Datatype, Value};
use labarc_tables::Data;
use labarc_tables::parts::{Values, Variable, unravel};

use super::Extent;
use super::corners::Corners;
use super::grid::{Cell, Grid};
use crate::terminal::{DIM, HEADING, PLAIN, text};

/// Prints `shown`, which holds the `corners` of the data.
pub fn print(shown: &Data, corners: &Corners, extent: Extent, out: &mut impl Write) -> Result<()> {
    let mut grid = Grid::new("");
    let shape = shown.shape();
    let headings = headings(shown);
    let label = |text: &str| Cell::new(DIM, text).right();
    let header = headings.iter().map(|(name, is_number)| Cell::new(HEADING, name).right_if(*is_number));
    grid.push([label("")].into_iter().chain(header).collect(), out)?;
    let mut columns: Vec<_> = shown.variables().iter().map(Variable::values).collect::<Result<_, _>>()?;
    for row in 0..shown.variables()[0].len() {
        let position: Vec<_> = (0..shape.len()).map(|axis| unravel(row, shape, axis)).collect();
        let index = text::join(corners.0.iter().zip(&position).map(|(ends, &at)| ends.index(at)), ",");
        let mut cells = vec![label(&index)];
        for (value, (_, is_number)) in next_row(shown, &mut columns)?.iter().zip(&headings) {
            cells.push(Cell::new(PLAIN, &extent.cell(value)).right_if(*is_number));
        }
        grid.push(cells, out)?;
        if corners.has_gap_after(&position) {
            grid.push(vec![label("...")], out)?;
        }
    }
    Ok(grid.flush(out)?)
}

fn next_row(data: &Data, columns: &mut [Values]) -> Result<Vec<Value>> {
    let mut values: Vec<_> = columns.iter_mut().map(Values::pull).collect::<Result<_, _>>()?;
    Ok(match (data.as_array(), values.as_mut_slice()) {
        (Some(_), [Value::Compound(fields)]) => fields.drain(..).map(|(_, value)| value).collect(),
        _ => values,
    })
}

/// The name of each column, and whether it holds numbers.
fn headings(data: &Data) -> Vec<(String, bool)> {
    let is_number = |datatype: &Datatype| matches!(datatype.class(), Class::Integer(_) | Class::Float(_));
    let with_units = |name: &str, units: Option<&str>| match units {
        // A name from a text file may have its units in it.
        Some(units) if ![")", "]"].iter().any(|end| name.ends_with(&format!("{units}{end}"))) => {
            format!("{name} [{units}]")
        }
        _ => name.to_owned(),
    };
    match data.as_array() {
        Some(compound) => {
            let fields = compound.datatype().fields().iter().zip(compound.field_units());
            fields
                .map(|(field, units)| {
                    (with_units(&field.name(), units.as_deref()), is_number(field.datatype()))
                })
                .collect()
        }
        None => data
            .variables()
            .iter()
            .map(|c| (with_units(&c.name, c.units.as_deref()), is_number(c.datatype())))
            .collect(),
    }
}
