//! Splits text into rows of trimmed cells, each row with the number of its line.

use std::io::{self, BufRead, Read};
use std::iter;

use csv::{ReaderBuilder, StringRecord};

use crate::Result;
use crate::error::{csv_error, error};

pub struct Row {
    pub line: u64,
    record: StringRecord,
}

impl Row {
    /// Empty beyond the end of the row.
    pub fn cell(&self, index: usize) -> &str {
        self.record.get(index).map_or("", trim)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(trim)
    }

    pub fn length(&self) -> usize {
        self.record.len()
    }

    /// The length without empty cells at the end.
    pub fn width(&self) -> usize {
        (0..self.length()).rfind(|&index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn next_line(&self) -> u64 {
        self.line + self.lines()
    }

    /// More than one if a quoted cell has line breaks.
    fn lines(&self) -> u64 {
        1 + self.record.as_slice().matches('\n').count() as u64
    }

    pub fn is_comment(&self) -> bool {
        self.cell(0).starts_with('#') || self.cell(0).starts_with("//")
    }

    pub fn memory(&self) -> usize {
        size_of::<Self>() + self.record.as_slice().len() + self.length() * size_of::<usize>()
    }
}

/// Also removes what cannot be seen: spaces of no width, and stray byte-order marks.
fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// The rows from `first_line` on that have anything in them. The text must end with a line feed.
pub fn read(
    mut text: impl BufRead,
    delimiter: u8,
    first_line: u64,
) -> Result<impl Iterator<Item = Result<Row>>> {
    for _ in 1..first_line {
        if text.skip_until(b'\n')? == 0 {
            break;
        }
    }
    let text = Unpadded { text, delimiter, place: Place::Start, line: first_line, quote_line: 0 };
    let mut reader =
        ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text);
    let mut record = StringRecord::new();
    let rows = iter::from_fn(move || match reader.read_record(&mut record) {
        Ok(true) => {
            let mut row = Row { line: first_line + reader.position().line() - 1, record: record.clone() };
            // The line is counted back from the end, as a record's own position is before any blank lines.
            row.line -= row.lines();
            Some(Ok(row))
        }
        Ok(false) => None,
        Err(error) => Some(Err(csv_error(error))),
    });
    Ok(rows.filter(|row| !row.as_ref().is_ok_and(|row| row.width() == 0)))
}

/// Mends two things that the `csv` crate lets pass: spaces before a quote hide it, and a quote that
/// is never closed swallows the rest of the file.
struct Unpadded<R> {
    text: R,
    delimiter: u8,
    place: Place,
    line: u64,
    quote_line: u64,
}

/// Where in a cell the reader is.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Start,
    Bare,
    Quoted,
    AfterQuote,
}

impl<R> Unpadded<R> {
    fn keeps(&mut self, byte: u8) -> bool {
        self.line += u64::from(byte == b'\n');
        self.place = match (self.place, byte) {
            (Place::Start, b' ') => return false,
            (Place::Start, b'"') => {
                self.quote_line = self.line;
                Place::Quoted
            }
            (Place::Quoted, b'"') => Place::AfterQuote,
            (Place::Quoted, _) | (Place::AfterQuote, b'"') => Place::Quoted,
            _ if byte == b'\n' || byte == self.delimiter => Place::Start,
            _ => Place::Bare,
        };
        true
    }
}

impl<R: Read> Read for Unpadded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.text.read(buffer)?;
            if length == 0 && self.place == Place::Quoted {
                let error = error!(Malformed, "line {}: a quote is never closed", self.quote_line);
                return Err(io::Error::other(error));
            }
            let mut kept = 0;
            for index in 0..length {
                buffer[kept] = buffer[index];
                kept += usize::from(self.keeps(buffer[index]));
            }
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}
