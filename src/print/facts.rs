//! The parts of a description: labelled lines under a title, and tables under headings.

use std::io::{self, Write};

use labarc_schemas::describe;
pub use labarc_schemas::describe::text::bytes;

use super::grid::{Cell, Grid};
use crate::terminal::{DIM, HEADING, PLAIN, text};

pub const INDENT: &str = "  ";

/// Labelled lines under a title.
#[derive(Default)]
pub struct Facts(Vec<Vec<Cell>>);

impl Facts {
    pub fn add(&mut self, label: &str, text: impl AsRef<str>) {
        self.0.push(vec![Cell::new(DIM, label), Cell::new(PLAIN, text.as_ref())]);
    }

    pub fn add_lines(&mut self, label: &str, lines: impl IntoIterator<Item = String>) {
        for (index, line) in lines.into_iter().enumerate() {
            self.add(if index == 0 { label } else { "" }, line);
        }
    }

    pub fn append(&mut self, facts: describe::Facts) {
        for (label, lines) in facts.0 {
            self.add_lines(label, lines);
        }
    }

    pub fn print(self, title: &str, kind: &str, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{HEADING}{}{HEADING:#}: {kind}", text::escape(title))?;
        Grid::new(INDENT).print(self.0, out)
    }
}

/// Prints rows under a heading, if there are any.
pub fn section(heading: &str, rows: Vec<Vec<Cell>>, out: &mut impl Write) -> io::Result<()> {
    if !rows.is_empty() {
        writeln!(out, "\n{HEADING}{heading}{HEADING:#}")?;
    }
    Grid::new(INDENT).print(rows, out)
}
