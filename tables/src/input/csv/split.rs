//! Splits text into records, and a record into trimmed cells.
//!
//! A record is one line, unless a quoted cell has line breaks.

use std::borrow::Cow;

use memchr::{memchr, memchr_iter};

use super::cell;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// The same, except between a date and its time of day.
    SpacesOutsideMoments,
    /// A tab, or two spaces and more. Text in aligned columns may then have single spaces.
    WideSpaces,
    /// There is one column, whose numbers may have commas.
    Nothing,
}

pub type Cells<'a> = Vec<Cow<'a, str>>;

fn is_space(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

impl Separator {
    pub fn is_spaces(self) -> bool {
        matches!(self, Self::Spaces | Self::SpacesOutsideMoments | Self::WideSpaces)
    }

    /// The place of the line feed that ends the first record, if the text has all of that.
    pub fn record_end(self, text: &[u8]) -> Option<usize> {
        let mut end = memchr(b'\n', text)?;
        // A quote in a comment need not be closed.
        if matches!(text, [b'#' | b'%' | b'!', next, ..] if self.is_spaces() || is_space(*next)) {
            return Some(end);
        }
        let mut at = 0;
        while let Some(offset) = memchr(b'"', &text[at..end]) {
            let quote = at + offset;
            at = if self.is_start_of_cell(&text[..quote]) { closing_quote(text, quote)? } else { quote } + 1;
            if at > end {
                end = at + memchr(b'\n', &text[at..])?;
            }
        }
        Some(end)
    }

    fn is_start_of_cell(self, before: &[u8]) -> bool {
        let last = before.iter().rev().find(|&&byte| byte != b' ');
        match self {
            Self::Byte(delimiter) => last.is_none_or(|&last| last == delimiter),
            Self::Nothing => last.is_none(),
            Self::WideSpaces => last.is_none() || before.ends_with(b"  ") || before.ends_with(b"\t"),
            Self::Spaces | Self::SpacesOutsideMoments => before.last().is_none_or(|&last| is_space(last)),
        }
    }

    /// Replaces `cells` with those of a record.
    pub fn split<'a>(self, record: &'a str, cells: &mut Cells<'a>) {
        cells.clear();
        let bytes = record.as_bytes();
        let is_spaces = self.is_spaces();
        let mut start = 0;
        loop {
            while bytes.get(start).is_some_and(|&byte| byte == b' ' || (is_spaces && byte == b'\t')) {
                start += 1;
            }
            if is_spaces && start == bytes.len() {
                return;
            }
            let end;
            if bytes.get(start) == Some(&b'"')
                && let Some(close) = closing_quote(bytes, start)
            {
                end = self.cell_end(record, close + 1);
                cells.push(unquoted(&record[start + 1..close], &record[close + 1..end]));
            } else {
                end = self.cell_end(record, start);
                cells.push(Cow::Borrowed(trim(&record[start..end])));
            }
            if end == bytes.len() {
                return;
            }
            start = end + 1;
        }
    }

    /// Whether no cell of `text` has quotes or needs trimming, so that [`split_tidy`](Self::split_tidy) can be used.
    pub fn is_tidy(self, text: &[u8]) -> bool {
        let between = match self {
            Self::Byte(delimiter) => [delimiter; 2],
            Self::Spaces => *b" \t",
            _ => return false,
        };
        let is_tidy = |byte: u8| {
            (byte.is_ascii_graphic() & (byte != b'"'))
                | (byte == b'\n')
                | (byte == between[0])
                | (byte == between[1])
        };
        // With no way out of the loop, the compiler uses vectors.
        text.iter().fold(true, |all, &byte| all & is_tidy(byte))
    }

    /// Like [`split`](Self::split), for a `record` that is a part of a `text` that [`is_tidy`](Self::is_tidy).
    #[inline]
    pub fn split_tidy<'a>(self, text: &'a str, record: &'a str, cells: &mut Cells<'a>) {
        cells.clear();
        let Self::Byte(delimiter) = self else {
            return cells.extend(record.split_ascii_whitespace().map(Cow::Borrowed));
        };
        // Looking past the end of the record lets the last cell be searched eight bytes at a time too.
        let mut start = record.as_ptr().addr() - text.as_ptr().addr();
        let record_end = start + record.len();
        while start <= record_end {
            let end = find_either(text.as_bytes(), start, delimiter, b'\n');
            cells.push(Cow::Borrowed(&text[start..end]));
            start = end + 1;
        }
    }

    pub fn cells(self, record: &str) -> Cells<'_> {
        let mut cells = Vec::new();
        self.split(record, &mut cells);
        cells
    }

    #[inline]
    fn cell_end(self, record: &str, start: usize) -> usize {
        let bytes = record.as_bytes();
        match self {
            Self::Byte(delimiter) => find_either(bytes, start, delimiter, delimiter),
            Self::Spaces => find_either(bytes, start, b' ', b'\t'),
            Self::Nothing => bytes.len(),
            Self::WideSpaces | Self::SpacesOutsideMoments => self.end_of_words(record, start),
        }
    }

    /// The end of a cell that may have single spaces in it.
    fn end_of_words(self, record: &str, start: usize) -> usize {
        let bytes = record.as_bytes();
        let mut end = find_either(bytes, start, b' ', b'\t');
        while bytes.get(end) == Some(&b' ') && bytes.get(end + 1).is_some_and(|&next| !is_space(next)) {
            let next_end = find_either(bytes, end + 1, b' ', b'\t');
            let is_time_of_day = |word: &str| word.contains(':') || matches!(word, "AM" | "PM");
            let goes_on = self == Self::WideSpaces
                || (is_time_of_day(&record[end + 1..next_end])
                    && cell::is_moment(&record[start..end])
                    && cell::is_moment(&record[start..next_end]));
            if !goes_on {
                break;
            }
            end = next_end;
        }
        end
    }
}

/// The first place from `start` on that has one of two bytes, or else the end.
///
/// Cells are too short for `memchr` to pay, so this looks at eight bytes at a time in a register.
#[inline(always)]
fn find_either(bytes: &[u8], mut start: usize, first: u8, second: u8) -> usize {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    // The lowest bit that this sets is the top bit of the first byte that is zero.
    let zeros = |word: u64| word.wrapping_sub(ONES) & !word & (ONES << 7);
    while let Some(&eight) = bytes[start..].first_chunk() {
        let word = u64::from_le_bytes(eight);
        let found = zeros(word ^ (ONES * u64::from(first))) | zeros(word ^ (ONES * u64::from(second)));
        if found != 0 {
            return start + found.trailing_zeros() as usize / 8;
        }
        start += 8;
    }
    let rest = &bytes[start..];
    start + rest.iter().position(|&byte| byte == first || byte == second).unwrap_or(rest.len())
}

/// The quote that closes the one at `open`. Two in a row stand for one.
fn closing_quote(text: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

fn unquoted<'a>(within: &'a str, after: &str) -> Cow<'a, str> {
    if !within.contains('"') && trim(after).is_empty() {
        return Cow::Borrowed(trim(within));
    }
    Cow::Owned(trim(&(within.replace("\"\"", "\"") + after)).to_owned())
}

/// Also removes what cannot be seen: spaces of no width, and stray byte-order marks.
#[inline]
pub fn trim(cell: &str) -> &str {
    let bytes = cell.as_bytes();
    if bytes.first().is_some_and(u8::is_ascii_graphic) && bytes.last().is_some_and(u8::is_ascii_graphic) {
        return cell;
    }
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// The number of cells without the empty ones at the end.
pub fn width(cells: &[Cow<str>]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// The records of a text that ends with a line feed, each with the number of its first line.
pub struct Records<'a> {
    rest: &'a str,
    line: u64,
    separator: Separator,
    has_quotes: bool,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, first_line: u64, separator: Separator) -> Self {
        Self { rest: text, line: first_line, separator, has_quotes: memchr(b'"', text.as_bytes()).is_some() }
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = (u64, &'a str);

    /// A quote that is never closed counts as an ordinary character.
    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let bytes = self.rest.as_bytes();
        let line = self.line;
        let mut end = memchr(b'\n', bytes)?;
        if self.has_quotes {
            let first_end = end;
            end = self.separator.record_end(bytes).unwrap_or(end);
            self.line += memchr_iter(b'\n', &bytes[first_end..end]).count() as u64;
        }
        let record = &self.rest[..end];
        self.rest = &self.rest[end + 1..];
        self.line += 1;
        Some((line, record))
    }
}
