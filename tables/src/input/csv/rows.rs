//! Tells the rows of a table from the comments among them, and from the footer below them.
//!
//! A line that may be a damaged or cut row is never left out. It counts as a row, and so is refused.

use std::borrow::Cow;

use super::blocks::TextBlock;
use super::cell::{self, Kind};
use super::layout::Layout;
use super::names::announced_names;
use super::sample::{ends_with_optional_column, without_remark};
use super::split::{self, Cells, Records, Separator, trim};
use super::{CsvOptions, encoding, words};
use crate::error::{bail, ensure};
use crate::{Result, text};

/// What a line below the header is, unless it is blank.
pub enum Entry<'a> {
    /// There is a cell for each column, and any further ones are empty.
    Row(&'a [Cow<'a, str>]),
    Comment(&'a str),
}

/// The first line below the rows.
#[derive(Clone, Copy)]
pub struct Footer {
    pub line: u64,
    /// Whether a blank line, a marker or a word such as `END` shows that the rows are over.
    is_announced: bool,
}

pub struct Rows<'a> {
    pub layout: &'a Layout,
    pub options: &'a CsvOptions,
}

/// A line that is not plainly a row, with what is known of its place.
struct Unusual<'a> {
    number: u64,
    text: &'a str,
    cells: &'a [Cow<'a, str>],
    is_set_apart: bool,
    /// Whether the file ends within this line.
    may_be_cut: bool,
}

enum Verdict {
    Row,
    Comment,
    Footer,
}

impl Rows<'_> {
    /// Calls `visit` with each line of a block and its number, up to the footer if that starts here.
    #[inline]
    pub fn read(
        &self,
        block: &TextBlock,
        mut visit: impl FnMut(u64, Entry) -> Result<()>,
    ) -> Result<Option<Footer>> {
        let Layout { separator, names, kinds, usual_gap, .. } = self.layout;
        let text = encoding::checked(&block.bytes, block.first_line)?;
        let may_have_remarks =
            kinds.last() == Some(&Kind::Number) && memchr::memchr(b'#', &block.bytes).is_some();
        let is_tidy = separator.is_tidy(&block.bytes);
        let is_last_optional = ends_with_optional_column(names, *separator);
        let mut cells = Cells::new();
        let mut gap = block.gap;
        for (number, record) in Records::new(text, block.first_line, *separator) {
            if self.options.skips(number) {
                if !trim(record).is_empty() {
                    visit(number, Entry::Comment(record))?;
                }
                continue;
            }
            if is_tidy {
                separator.split_tidy(text, record, &mut cells);
            } else {
                separator.split(record, &mut cells);
            }
            if is_last_optional && cells.len() + 1 == names.len() {
                cells.push("".into());
            }
            if may_have_remarks
                && let Some(row) = without_remark(record)
                && cell::starts_like_number(trim(row))
                && separator.cells(row).len() == names.len()
            {
                separator.split(row, &mut cells);
                visit(number, Entry::Comment(trim(&record[row.len()..])))?;
            }
            let may_be_cut = block.ends_within_line
                && record.as_bytes().as_ptr_range().end
                    == block.bytes[..block.bytes.len() - 1].as_ptr_range().end;
            let starts_with_digit =
                || matches!(cells[0].as_bytes(), [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..]);
            if cells.len() != names.len() || !starts_with_digit() || may_be_cut {
                // In a single column, pandas writes a missing value so.
                let is_empty_cell = names.len() == 1 && trim(record) == "\"\"";
                if split::width(&cells) == 0 && !is_empty_cell {
                    gap += 1;
                    continue;
                }
                let is_set_apart = gap > *usual_gap;
                match self.judge(&Unusual {
                    number,
                    text: record,
                    cells: &cells,
                    is_set_apart,
                    may_be_cut,
                })? {
                    Verdict::Row => {}
                    Verdict::Comment => {
                        gap = usual_gap + 1;
                        visit(number, Entry::Comment(record))?;
                        continue;
                    }
                    Verdict::Footer => {
                        let is_announced = is_set_apart || cell::is_closing_word(&cells[0]);
                        return Ok(Some(Footer { line: number, is_announced }));
                    }
                }
            }
            gap = 0;
            visit(number, Entry::Row(&cells))?;
        }
        Ok(None)
    }

    fn is_wide(&self, cells: &[Cow<str>]) -> bool {
        (split::width(cells)..=cells.len()).contains(&self.layout.names.len())
    }

    /// For each typed column, whether its cell has a value of the right kind. Missing values do not count.
    fn agreements(&self, cells: &[Cow<str>]) -> impl Iterator<Item = bool> {
        let typed = cells.iter().zip(&self.layout.kinds).filter(|(_, usual)| usual.is_typed());
        let kinds = typed.map(|(cell, usual)| (Kind::of(cell, self.options), *usual));
        kinds.filter(|(own, _)| *own != Kind::Missing).map(|(own, usual)| own == usual)
    }

    fn judge(&self, line: &Unusual) -> Result<Verdict> {
        let Unusual { number, cells, .. } = *line;
        let is_wide = self.is_wide(cells);
        if self.is_comment(line, is_wide) {
            ensure!(
                !self.has_other_names(line.text),
                RaggedRow,
                "line {number} gives the columns other names, so another table starts there"
            );
            return Ok(Verdict::Comment);
        }
        let columns = self.layout.names.len();
        if !is_wide {
            let found = if cells.len() < columns { cells.len() } else { split::width(cells) };
            ensure!(
                self.is_narrow_footer(line),
                RaggedRow,
                "line {number} has {}, but the table has {}",
                text::count(found as u64, "cell"),
                text::count(columns as u64, "column"),
            );
            return Ok(Verdict::Footer);
        }
        let last = &cells[columns - 1];
        let is_cut_number = matches!(&**last, "-" | ".") && self.layout.kinds[columns - 1] == Kind::Number;
        ensure!(
            !(line.may_be_cut && is_cut_number && !self.options.names_as_missing(last)),
            RaggedRow,
            "line {number} ends with {last:?} and without a line end, so it seems to be cut off"
        );
        Ok(if self.is_wide_footer(line) { Verdict::Footer } else { Verdict::Row })
    }

    fn is_comment(&self, line: &Unusual, is_wide: bool) -> bool {
        let Layout { separator, kinds, header_cells, has_signed_rows, .. } = self.layout;
        let starts_with_text = !kinds[0].is_typed();
        let is_typed = kinds.iter().any(|kind| kind.is_typed());
        let words = || line.cells.iter().filter(|cell| !cell.is_empty());
        if is_typed && (cell::is_rule(line.text) || header_cells.iter().any(|header| words().eq(header))) {
            return true;
        }
        let is_signed = cell::after_comment_sign(line.text, *separator).is_some();
        if !is_signed && !cell::is_marker(line.text) {
            return false;
        }
        let is_missing = self.options.means_missing(&line.cells[0]);
        match (is_wide, starts_with_text) {
            (true, true) => is_typed && !self.agreements(line.cells).all(|agrees| agrees),
            (true, false) => !is_missing,
            (false, true) => !has_signed_rows || line.text.contains(' '),
            (false, false) => !is_missing || line.cells[0].starts_with(['-', '*']),
        }
    }

    /// Whether a comment is a header like that of the table, but with other names or in another order.
    fn has_other_names(&self, text: &str) -> bool {
        let Layout { separator, names, header_cells, has_commented_header, .. } = self.layout;
        let Some(comment) = cell::after_comment_sign(text, *separator).filter(|_| names.len() > 1) else {
            return false;
        };
        let comment = announced_names(comment).unwrap_or(comment);
        let splits = [*separator, Separator::WideSpaces].map(|separator| separator.cells(comment));
        let is_known = |cells: &Cells| header_cells.iter().any(|header| cells.iter().eq(header));
        let is_header = |cells: &Cells| {
            let shared = cells.iter().filter(|cell| names.iter().any(|name| name == *cell)).count();
            let are_usual = *has_commented_header && cells.iter().all(|cell| words::is_usual_name(cell));
            cells.len() == names.len() && (2 * shared > names.len() || are_usual)
        };
        !splits.iter().any(is_known) && splits.iter().any(is_header)
    }

    /// Whether a line with a cell for each column starts the footer.
    fn is_wide_footer(&self, line: &Unusual) -> bool {
        let first = &line.cells[0];
        let is_typed = self.layout.kinds.iter().any(|kind| kind.is_typed());
        if !is_typed || (!self.layout.kinds[0].is_typed() && !line.is_set_apart) || !cell::is_label(first) {
            return false;
        }
        let mut agreements = self.agreements(line.cells).peekable();
        let has_only_words = agreements.peek().is_some() && agreements.all(|agrees| !agrees);
        if !self.layout.kinds[0].is_typed() {
            return has_only_words;
        }
        // Any few words are as wide as a narrow table between spaces. A failed reading repeats one.
        let is_prose =
            self.layout.separator.is_spaces() && has_only_words && line.cells.iter().any(|it| it != first);
        Kind::of(first, self.options) == Kind::Word
            && (line.is_set_apart || first.ends_with(':') || cell::is_closing_word(first) || is_prose)
    }

    /// Whether a line with too few or too many cells starts the footer.
    fn is_narrow_footer(&self, line: &Unusual) -> bool {
        let first = &line.cells[0];
        let has_word = line.text.split(|c: char| !c.is_alphabetic()).any(|word| word.chars().count() > 2);
        let is_garbled =
            line.text.chars().any(|c| c != '\t' && (c.is_control() || c == char::REPLACEMENT_CHARACTER));
        let is_heading =
            line.is_set_apart && self.layout.kinds[0].is_typed() && first.starts_with(char::is_alphabetic);
        if is_garbled || !(has_word || is_heading) || self.options.means_missing(first) {
            return false;
        }
        if !self.layout.kinds[0].is_typed() {
            let is_sentence = line.text.contains(": ") || (line.is_set_apart && first.contains(' '));
            let is_plain =
                line.is_set_apart && !line.may_be_cut && !self.agreements(line.cells).any(|agrees| agrees);
            let is_closing = cell::is_closing_word(first) && !cell::is_total(first);
            return self.layout.names.len() > 1 && (is_sentence || is_plain || is_closing);
        }
        match Kind::of(first, self.options) {
            Kind::Word if !cell::starts_like_number(first) => {
                line.is_set_apart || cell::is_label(first) || !first.starts_with(char::is_alphanumeric)
            }
            Kind::Missing => false,
            // As in `401 points written`.
            _ => {
                let is_word = |word: &&str| word.len() > 2 && word.chars().all(char::is_alphabetic);
                let is_sentence = line.text.split(' ').filter(is_word).count() > 1;
                line.is_set_apart && is_sentence
            }
        }
    }

    /// Fails if a line below the start of the footer shows that the rows were only interrupted.
    pub fn expect_footer(&self, footer: Footer, number: u64, text: &str) -> Result<()> {
        let cells = self.layout.separator.cells(text);
        if number == footer.line || self.options.skips(number) || split::width(&cells) == 0 {
            return Ok(());
        }
        let agreements = Vec::from_iter(self.agreements(&cells));
        let is_typed = self.layout.kinds.iter().any(|kind| kind.is_typed());
        let is_row =
            self.is_wide(&cells) && !agreements.contains(&false) && (!is_typed || !agreements.is_empty());
        let starts_as_row =
            self.layout.kinds[0].is_typed() && Kind::of(&cells[0], self.options) == self.layout.kinds[0];
        if (is_row && !cell::is_comment(text, self.layout.separator))
            || (starts_as_row && !footer.is_announced)
        {
            bail!(
                RaggedRow,
                "line {} is no row of the table, but the rows go on in line {number}",
                footer.line
            );
        }
        Ok(())
    }
}
