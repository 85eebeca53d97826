//! Arrays in nested brackets, as NumPy prints them.

use std::io::Write;

use anyhow::Result;
use h5lite::Value;
use labarc_tables::parts::{Values, Variable};
use unicode_width::UnicodeWidthStr;

use super::Extent;
use super::corners::{Corners, Ends};

const LINE_WIDTH: usize = 100;
/// The columns fit this many of the first elements, and grow if a later one is wider.
const SAMPLE: usize = 1000;
const GAP: &str = "...";

/// Prints `shown`, which holds the `corners` of an array.
pub fn print(shown: &Variable, corners: &Corners, extent: Extent, out: &mut impl Write) -> Result<()> {
    let mut values = shown.values()?;
    let mut widths = Widths::default();
    let mut sample = Vec::new();
    for value in values.by_ref().take(SAMPLE) {
        let cell = Cell::new(&value?, extent);
        widths.fit(&cell);
        sample.push(cell);
    }
    let mut printer = Printer {
        sample: sample.into_iter(),
        values,
        extent,
        widths,
        rank: corners.0.len(),
        line: String::new(),
        used: 0,
        out,
    };
    printer.axes(&corners.0)?;
    printer.new_line(0)
}

/// Like [`print()`], without lines or columns.
pub fn one_line(shown: &Variable, corners: &Corners) -> Result<String> {
    nested_list(&mut shown.values()?, &corners.0)
}

fn nested_list(values: &mut Values, axes: &[Ends]) -> Result<String> {
    let Some((ends, inner)) = axes.split_first() else { return Ok(Extent::PREVIEW.cell(&values.pull()?)) };
    let mut items = Vec::new();
    for position in 0..ends.shown() {
        items.push(nested_list(values, inner)?);
        if ends.has_gap_after(position) {
            items.push(GAP.to_owned());
        }
    }
    Ok(format!("[{}]", items.join(", ")))
}

struct Cell {
    text: String,
    /// Where the decimal point of a number is, or would be. Other values are not aligned.
    point: Option<usize>,
}

impl Cell {
    fn new(value: &Value, extent: Extent) -> Self {
        let text = extent.cell(value);
        let point = match value {
            Value::Float(_) | Value::Float32(_) => Some(text.find(['.', 'e']).unwrap_or(text.len())),
            Value::Int(_) | Value::UInt(_) | Value::Bool(_) => Some(text.len()),
            _ => None,
        };
        Self { text, point }
    }
}

/// The room before the decimal point, and from it on.
#[derive(Default)]
struct Widths {
    whole: usize,
    fraction: usize,
}

impl Widths {
    fn fit(&mut self, cell: &Cell) {
        if let Some(point) = cell.point {
            self.whole = self.whole.max(point);
            self.fraction = self.fraction.max(cell.text.len() - point);
        }
    }

    /// The spaces before and after a cell that fits.
    fn padding(&self, cell: &Cell) -> [usize; 2] {
        cell.point.map_or([0, 0], |point| [self.whole - point, self.fraction - (cell.text.len() - point)])
    }
}

struct Printer<'a, W> {
    sample: std::vec::IntoIter<Cell>,
    values: Values<'a>,
    extent: Extent,
    widths: Widths,
    rank: usize,
    line: String,
    /// How much of the line the words of a row take.
    used: usize,
    out: W,
}

impl<W: Write> Printer<'_, W> {
    fn axes(&mut self, axes: &[Ends]) -> Result<()> {
        let Some((ends, inner)) = axes.split_first() else { return self.element() };
        self.line.push('[');
        for position in 0..ends.shown() {
            if position > 0 {
                self.separate(inner.len())?;
            }
            self.axes(inner)?;
            if ends.has_gap_after(position) {
                self.separate(inner.len())?;
                self.word(GAP, [0, 0])?;
            }
        }
        self.line.push(']');
        Ok(())
    }

    /// Rows go on lines of their own, and larger parts have an empty line between them.
    fn separate(&mut self, inner_axes: usize) -> Result<()> {
        if inner_axes > 1 {
            self.new_line(0)?;
        }
        if inner_axes > 0 { self.new_line(self.rank - inner_axes) } else { Ok(()) }
    }

    fn element(&mut self) -> Result<()> {
        let cell = match self.sample.next() {
            Some(cell) => cell,
            None => Cell::new(&self.values.pull()?, self.extent),
        };
        self.widths.fit(&cell);
        self.word(&cell.text, self.widths.padding(&cell))
    }

    fn word(&mut self, text: &str, [before, after]: [usize; 2]) -> Result<()> {
        let width = before + if text.is_ascii() { text.len() } else { text.width() } + after;
        if self.used > 0 && self.used + width + 2 * self.rank > LINE_WIDTH {
            self.new_line(self.rank)?;
        }
        self.spaces(usize::from(self.used > 0) + before);
        self.line.push_str(text);
        self.spaces(after);
        self.used += width + 1;
        Ok(())
    }

    fn spaces(&mut self, count: usize) {
        self.line.extend(std::iter::repeat_n(' ', count));
    }

    fn new_line(&mut self, indent: usize) -> Result<()> {
        writeln!(self.out, "{}", self.line.trim_end())?;
        self.line.clear();
        self.used = 0;
        self.spaces(indent);
        Ok(())
    }
}
