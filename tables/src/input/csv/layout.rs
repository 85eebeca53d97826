//! Finds the delimiter and the header from the first rows of a file.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::io::BufRead;

use super::CsvOptions;
use super::encoding::TextFile;
use super::rows::{self, Row};
use crate::error::{bail, ensure};
use crate::parse::{self, DecimalMark};
use crate::warning::Warn;
use crate::{Error, ErrorKind, Result, Warning, text};

const SAMPLE_LINES: usize = 500;
/// Where several fit equally well the first wins, as commas also occur in numbers and prose.
const DELIMITERS: [u8; 4] = *b"\t;|,";

pub struct Layout {
    pub delimiter: u8,
    /// Empty for a column without a name.
    pub names: Vec<String>,
    /// The first line that is neither the header nor above it.
    first_line: u64,
}

/// The first lines of a file.
struct Sample {
    text: String,
    first_line: u64,
}

impl Layout {
    pub fn detect(file: &TextFile, options: &CsvOptions, warn: Warn) -> Result<Self> {
        let declared = declared_delimiter(&file.reader()?.lines().next().transpose()?.unwrap_or_default());
        let first_line = options.header_line.unwrap_or(0).max(1 + u64::from(declared.is_some()));
        let sample = Sample::read(file, first_line)?;
        let delimiter = options.delimiter.or(declared).unwrap_or_else(|| sample.delimiter());
        let rows = sample.rows(delimiter);
        // The sample hides why it has no rows, such as a quote that is never closed.
        if rows.is_empty() {
            rows::read(file.reader()?, delimiter, first_line)?.next().transpose()?;
        }
        let Some(first) = rows.first() else { bail!(Malformed, "there is no header, and there are no rows") };
        let header = match options.header_line {
            Some(0) => {
                return Ok(Self { delimiter, names: vec![String::new(); table_width(&rows)], first_line });
            }
            Some(_) => first,
            None => find_header(&rows, warn)?,
        };
        Ok(Self { delimiter, names: names(header)?, first_line: header.next_line() })
    }

    /// The rows below the header, each with a cell for every column.
    pub fn rows(&self, file: &TextFile) -> Result<impl Iterator<Item = Result<Row>>> {
        let rows = rows::read(file.reader()?, self.delimiter, self.first_line)?;
        let columns = self.names.len();
        let is_remark = move |row: &Row| row.cell(0).starts_with("# ") && row.length() < columns;
        Ok(rows.filter(move |row| !row.as_ref().is_ok_and(is_remark)).map(move |row| {
            let row = row?;
            let cells = if row.length() < columns { row.length() } else { row.width().max(columns) };
            ensure!(
                cells == columns,
                RaggedRow,
                "line {} has {}, but the table has {}",
                row.line,
                text::count(cells as u64, "cell"),
                text::count(columns as u64, "column"),
            );
            Ok(row)
        }))
    }
}

/// Excel's `sep=;`.
fn declared_delimiter(line: &str) -> Option<u8> {
    match line.trim_matches(['"', ' ']).to_ascii_lowercase().strip_prefix("sep=")?.as_bytes() {
        &[delimiter, ..] if delimiter.is_ascii() => Some(delimiter),
        _ => None,
    }
}

impl Sample {
    fn read(file: &TextFile, first_line: u64) -> Result<Self> {
        let lines = file.reader()?.lines().skip(first_line as usize - 1).take(SAMPLE_LINES);
        Ok(Self { text: lines.map(|line| Ok(line? + "\n")).collect::<Result<_>>()?, first_line })
    }

    /// Without a last row that the end of the sample cuts through.
    fn rows(&self, delimiter: u8) -> Vec<Row> {
        // Between spaces, the mark of a comment must not count as a cell.
        let text = if delimiter == b' ' { &self.text.replace("# ", "#\t") } else { &self.text };
        let rows = rows::read(text.as_bytes(), delimiter, 1).into_iter().flatten();
        let mut rows: Vec<_> = rows.map_while(Result::ok).collect();
        for row in &mut rows {
            row.line += self.first_line - 1;
        }
        rows
    }

    /// The one that splits the most rows alike.
    fn delimiter(&self) -> u8 {
        let scores = DELIMITERS.into_iter().map(|delimiter| (delimiter, agreement(&self.rows(delimiter))));
        let best = scores.filter(|&(_, rows)| rows > 0).min_by_key(|&(_, rows)| Reverse(rows));
        if let Some((delimiter, _)) = best {
            return delimiter;
        }
        // Spaces are common in text, so they count only between numbers.
        let is_numbers = |row: &Row| row.width() > 1 && row.cells().take(row.width()).all(is_number);
        if self.rows(b' ').last().is_some_and(is_numbers) { b' ' } else { b',' }
    }
}

/// How many rows have the usual number of cells; 0 if those are only a few lines of one column.
fn agreement(rows: &[Row]) -> usize {
    let Some(length) = usual_length(rows) else { return 0 };
    let body: Vec<_> = rows.iter().filter(|row| !row.is_comment()).collect();
    let above = body.iter().take_while(|row| row.length() == 1).count();
    let alike = body.iter().filter(|row| row.length() == length).count();
    let split = body.iter().filter(|row| row.length() > 1).count();
    if 2 * split >= body.len() - above && (above == 0 || split > 1) { alike } else { 0 }
}

/// The most frequent number of cells above one.
fn usual_length(rows: &[Row]) -> Option<usize> {
    let lengths: Vec<_> =
        rows.iter().filter(|row| !row.is_comment()).map(Row::length).filter(|&n| n > 1).collect();
    lengths
        .iter()
        .copied()
        .min_by_key(|length| Reverse(lengths.iter().filter(|&other| other == length).count()))
}

fn table_width(rows: &[Row]) -> usize {
    let length = usual_length(rows).filter(|_| agreement(rows) > 0);
    rows.iter()
        .filter(|row| Some(row.length()) == length && !row.is_comment())
        .map(Row::width)
        .max()
        .unwrap_or(1)
}

/// The first row that is as wide as the table. Titles are narrower.
fn find_header<'a>(rows: &'a [Row], warn: Warn) -> Result<&'a Row> {
    let width = table_width(rows);
    let at = rows.iter().position(|row| row.width() >= width && !row.is_comment()).unwrap_or(rows.len() - 1);
    let above = &rows[..at];
    let header = &rows[at];
    let line = header.line;
    if let Some(number) = header.cells().find(|cell| is_number(cell)) {
        // NumPy writes the header as a comment.
        if let Some(comment) = above.last()
            && comment.is_comment()
            && comment.width() == width
            && !comment.cells().any(is_number)
        {
            return Ok(comment);
        }
        let message = format!("line {line} has the number {number} where a column name is expected");
        return Err(Error::new(ErrorKind::NumberInHeader { line }, message));
    }
    expect_no_second_header(&rows[at..], width)?;
    if above.iter().any(|row| !row.is_comment() || row.width() == width) {
        warn(Warning::TextAboveHeader { line });
    }
    Ok(header)
}

/// A title with a comma in it can be as wide as the table, but a blank line then sets it apart.
fn expect_no_second_header(rows: &[Row], width: usize) -> Result<()> {
    let [first, second, third, ..] = rows else { return Ok(()) };
    let is_apart = second.line > first.next_line() && third.line == second.next_line();
    let is_header = is_apart && second.width() == width && !second.cells().any(is_number);
    ensure!(!is_header, AmbiguousHeader, "line {} or line {} may be the header", first.line, second.line);
    Ok(())
}

fn is_number(text: &str) -> bool {
    parse::has_digit(text) && DecimalMark::BOTH.iter().any(|mark| mark.normalize(text).is_some())
}

fn names(header: &Row) -> Result<Vec<String>> {
    let mut names: Vec<_> = header.cells().take(header.width()).map(str::to_owned).collect();
    if let Some(name) = names[0].strip_prefix('#').filter(|rest| rest.starts_with(char::is_whitespace)) {
        names[0] = name.trim_start().to_owned();
    }
    let mut seen = HashSet::new();
    for name in names.iter().filter(|name| !name.is_empty()) {
        ensure!(seen.insert(name), DuplicateColumn, "line {}: two columns are called {name:?}", header.line);
    }
    Ok(names)
}
