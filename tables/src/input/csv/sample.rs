//! The first lines of a file, as one separator splits them.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::CsvOptions;
use super::cell::{self, Kind};
use super::encoding::Text;
use super::split::{self, Cells, Records, Separator};
use crate::Result;

/// However long they are, so many lines are needed to see a pattern.
const MIN_LINES: u64 = 16;
/// How many of the most frequent patterns are tried.
const MAX_PATTERNS: usize = 8;

pub struct Sample {
    pub text: String,
    first_line: u64,
    /// Whether the file goes on.
    pub is_partial: bool,
}

impl Sample {
    /// Up to about so many lines and bytes from `first_line` on. A line that is to be skipped is empty.
    pub fn read(
        mut text: Text,
        first_line: u64,
        options: &CsvOptions,
        lines: u64,
        bytes: usize,
    ) -> Result<Self> {
        let mut sample = Self { text: String::new(), first_line, is_partial: false };
        let mut count = 0;
        while let Some((number, line)) = text.next_line()? {
            if count >= lines || (count >= MIN_LINES && sample.text.len() >= bytes) {
                sample.is_partial = true;
                break;
            }
            if count == 0 && (number < first_line || options.skips(number)) {
                sample.first_line = sample.first_line.max(number + 1);
                continue;
            }
            if !options.skips(number) {
                sample.text.push_str(line);
                count += 1;
            }
            sample.text.push('\n');
        }
        Ok(sample)
    }

    /// The lines that have anything in them.
    pub fn lines(&self, separator: Separator, options: &CsvOptions) -> Vec<Line<'_>> {
        let mut lines = Vec::new();
        let mut gap = 0;
        let mut width_with_remark = None;
        for (number, text) in Records::new(&self.text, self.first_line, separator) {
            let mut line = Line::new(number, text, separator, options);
            if ends_with_optional_column(&line.cells, separator) {
                width_with_remark = Some(line.cells.len());
            } else if width_with_remark == Some(line.cells.len() + 1) {
                line.cells.push("".into());
                line.kinds.push(Kind::Missing);
            }
            if line.width() == 0 {
                gap += 1;
            } else {
                lines.push(Line { gap, is_comment: cell::is_comment(text, separator), ..line });
                gap = 0;
            }
        }
        lines
    }
}

#[derive(Clone)]
pub struct Line<'a> {
    pub number: u64,
    pub text: &'a str,
    pub cells: Cells<'a>,
    pub kinds: Vec<Kind>,
    pub is_comment: bool,
    /// How many blank lines stand before it.
    pub gap: u64,
}

impl<'a> Line<'a> {
    pub fn new(number: u64, text: &'a str, separator: Separator, options: &CsvOptions) -> Self {
        let kinds_of = |cells: &Cells| Vec::from_iter(cells.iter().map(|cell| Kind::of(cell, options)));
        let mut cells = separator.cells(text);
        if let Some(row) = without_remark(text).map(|row| separator.cells(row))
            && kinds_of(&row).last() == Some(&Kind::Number)
            && kinds_of(&row)[0].is_typed()
        {
            cells = row;
        }
        Self { number, text, kinds: kinds_of(&cells), cells, is_comment: false, gap: 0 }
    }

    pub fn width(&self) -> usize {
        split::width(&self.cells)
    }

    pub fn next_line(&self) -> u64 {
        self.number + 1 + self.text.matches('\n').count() as u64
    }

    /// The cells that are not empty.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &**cell).filter(|cell| !cell.is_empty())
    }

    /// Whether each cell is of the kind that `pattern` has for its column.
    pub fn follows(&self, pattern: &[Kind]) -> bool {
        let agrees = |(own, usual): (&Kind, &Kind)| own == usual || [own, usual].contains(&&Kind::Missing);
        !self.is_comment && self.kinds.len() == pattern.len() && self.kinds.iter().zip(pattern).all(agrees)
    }

    /// Whether any cell is a value of the kind that `pattern` has for its column.
    pub fn has_value_of(&self, pattern: &[Kind]) -> bool {
        self.kinds.iter().zip(pattern).any(|(own, usual)| own == usual && usual.is_typed())
    }
}

/// Whether these names end with LabVIEW's column of remarks, for which a row without one has no cell.
pub fn ends_with_optional_column(names: &[impl AsRef<str>], separator: Separator) -> bool {
    separator == Separator::Byte(b'\t')
        && matches!(names, [first, .., last] if first.as_ref() == "X_Value" && last.as_ref() == "Comment")
}

/// The part of a record before a remark such as ` # lamp on`.
pub fn without_remark(record: &str) -> Option<&str> {
    let at = record.find(" # ").or(record.find("\t# "))?;
    Some(record[..at].trim_end()).filter(|row| !row.is_empty() && !row.contains('"'))
}

/// The kinds of cells that many lines have in common.
pub fn patterns(lines: &[Line]) -> Vec<Vec<Kind>> {
    let mut counts = HashMap::<&[Kind], (usize, u64)>::new();
    for line in lines.iter().filter(|line| !line.is_comment) {
        counts.entry(&line.kinds).or_insert((0, line.number)).0 += 1;
    }
    let typed = |kinds: &[Kind]| kinds.iter().filter(|kind| kind.is_typed()).count();
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(kinds, (count, first))| (Reverse(count * (1 + typed(kinds))), first));
    let mut patterns = Vec::new();
    for (kinds, _) in counts.into_iter().take(MAX_PATTERNS) {
        let pattern = filled_in(kinds, lines);
        if !patterns.contains(&pattern) {
            patterns.push(pattern);
        }
    }
    patterns
}

/// Where `kinds` has a missing value, the lines that follow it tell what the column holds.
fn filled_in(kinds: &[Kind], lines: &[Line]) -> Vec<Kind> {
    let alike = Vec::from_iter(lines.iter().filter(|line| line.follows(kinds)));
    let usual = |column: usize| {
        let count = |kind: &Kind| alike.iter().filter(|line| line.kinds[column] == *kind).count();
        let choices = [Kind::Word, Kind::Boolean, Kind::Moment, Kind::Number];
        choices.into_iter().max_by_key(count).filter(|kind| count(kind) > 0).unwrap_or(Kind::Missing)
    };
    (0..kinds.len())
        .map(|column| if kinds[column] == Kind::Missing { usual(column) } else { kinds[column] })
        .collect()
}
