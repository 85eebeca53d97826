//! Text for people to read.

mod array;
pub mod batches;
mod corners;
pub mod facts;
pub mod grid;
pub mod listing;
mod records;

use std::io::Write;

use anyhow::Result;
use h5lite::Value;
pub use labarc_schemas::describe::text::shape;
use labarc_tables::Data;
use labarc_tables::parts::Variable;

use crate::terminal::text;
use corners::Corners;

/// How much of large data is shown.
#[derive(Clone, Copy, PartialEq)]
pub struct Extent {
    /// Up to how many elements of an array are all shown.
    elements: u64,
    /// The same for the rows of a table.
    rows: u64,
    /// Where the text of one value is cut.
    characters: usize,
}

impl Extent {
    pub const ALL: Self = Self { elements: u64::MAX, rows: u64::MAX, characters: usize::MAX };
    /// About what NumPy would print.
    pub const SUMMARY: Self = Self { elements: 1000, rows: 100, characters: 1000 };
    pub const PREVIEW: Self = Self { elements: 40, rows: 10, characters: 200 };

    fn cell(self, value: &Value) -> String {
        text::shorten(value.to_string(), self.characters)
    }
}

/// Prints values, reading only those that it shows. Returns whether it left any out.
pub fn values(data: &Data, extent: Extent, out: &mut impl Write) -> Result<bool> {
    let corners = match data.as_array() {
        Some(variable) if variable.is_null() || !variable.is_compound() => {
            if variable.is_empty() || variable.shape().is_empty() {
                writeln!(out, "{}", lone_value(variable, extent)?)?;
                return Ok(false);
            }
            let corners = Corners::new(variable.shape(), extent.elements);
            array::print(&variable.slice(&corners.selection())?, &corners, extent, out)?;
            corners
        }
        _ => {
            let corners = Corners::new(data.shape(), extent.rows);
            records::print(&data.slice(corners.selection())?, &corners, extent, out)?;
            corners
        }
    };
    Ok(corners.has_gaps())
}

/// A lone string is often a whole document, such as a script or a configuration.
fn lone_value(variable: &Variable, extent: Extent) -> Result<String> {
    if variable.is_empty() || extent == Extent::PREVIEW {
        return one_line(variable);
    }
    Ok(match variable.values()?.pull()? {
        Value::String(document) => text::escape_document(document.trim_end_matches('\n')).into_owned(),
        value => value.to_string(),
    })
}

/// The first and last values, on one line.
pub fn one_line(variable: &Variable) -> Result<String> {
    if variable.is_empty() {
        return Ok(if variable.is_null() { "null" } else { "[]" }.to_owned());
    }
    let corners = Corners::new(variable.shape(), 12);
    let line = array::one_line(&variable.slice(&corners.selection())?, &corners)?;
    Ok(text::shorten(line, Extent::PREVIEW.characters))
}
