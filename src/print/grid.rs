//! Aligned columns for any number of rows. Table crates need all rows first, and this streams.

use std::io::{self, Write};

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use crate::terminal::{DIM, PLAIN, text};

/// This many rows are measured together. Columns only grow from one batch to the next.
const BATCH_ROWS: usize = 1000;
/// A wider cell juts out, rather than pushing all other rows aside.
const MAX_WIDTH: usize = 60;

pub struct Cell {
    text: String,
    width: usize,
    style: Style,
    is_right_aligned: bool,
}

impl Cell {
    /// Escapes control characters.
    pub fn new(style: Style, text: &str) -> Self {
        let text = text::escape(text).into_owned();
        Self { width: text.width(), text, style, is_right_aligned: false }
    }

    pub fn right(self) -> Self {
        Self { is_right_aligned: true, ..self }
    }

    pub fn right_if(self, is_right_aligned: bool) -> Self {
        Self { is_right_aligned, ..self }
    }
}

pub struct Grid {
    indent: &'static str,
    rows: Vec<Vec<Cell>>,
    widths: Vec<usize>,
}

impl Grid {
    pub fn new(indent: &'static str) -> Self {
        Self { indent, rows: Vec::new(), widths: Vec::new() }
    }

    /// Prints rows that are all at hand.
    pub fn print(mut self, rows: Vec<Vec<Cell>>, out: &mut impl Write) -> io::Result<()> {
        for row in rows {
            self.push(row, out)?;
        }
        self.flush(out)
    }

    pub fn push(&mut self, row: Vec<Cell>, out: &mut impl Write) -> io::Result<()> {
        self.widths.resize(self.widths.len().max(row.len()), 0);
        for (column, cell) in row.iter().enumerate() {
            let is_padded = cell.is_right_aligned || column + 1 < row.len();
            if is_padded && cell.width <= MAX_WIDTH {
                self.widths[column] = self.widths[column].max(cell.width);
            }
        }
        self.rows.push(row);
        if self.rows.len() < BATCH_ROWS { Ok(()) } else { self.flush(out) }
    }

    pub fn flush(&mut self, out: &mut impl Write) -> io::Result<()> {
        for row in self.rows.drain(..) {
            out.write_all(self.indent.as_bytes())?;
            // Spaces wait for the next text, so that no line ends in them.
            let mut spaces = 0;
            for (Cell { text, width, style, is_right_aligned }, room) in row.iter().zip(&self.widths) {
                let padding = room.saturating_sub(*width);
                let (before, after) = if *is_right_aligned { (padding, 0) } else { (0, padding) };
                spaces += before;
                if !text.is_empty() {
                    write!(out, "{}{style}{text}{style:#}", " ".repeat(std::mem::take(&mut spaces)))?;
                }
                spaces += after + if room + width > 0 { 2 } else { 0 };
            }
            out.write_all(b"\n")?;
        }
        Ok(())
    }
}

/// Rows of text under headings. A heading that starts with `>` is that of a column of numbers, and
/// a column without any text is left out.
pub fn table(headings: &[&str], rows: &[Vec<String>]) -> Vec<Vec<Cell>> {
    if rows.is_empty() {
        return Vec::new();
    }
    let used: Vec<_> = (0..headings.len()).filter(|&at| rows.iter().any(|row| !row[at].is_empty())).collect();
    let cell = |style, text: &str, at: usize| Cell::new(style, text).right_if(headings[at].starts_with('>'));
    let header = used.iter().map(|&at| cell(DIM, headings[at].trim_start_matches('>'), at)).collect();
    let body = rows.iter().map(|row| used.iter().map(|&at| cell(PLAIN, &row[at], at)).collect());
    std::iter::once(header).chain(body).collect()
}
