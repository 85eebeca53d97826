//! Tells where the rows of a table start, and which of the lines above are its names and units.

use std::borrow::Cow;

use super::CsvOptions;
use super::cell::{self, Kind};
use super::names::{Doubt, are_bare_units, is_one_name, repeats_one_word, usual_names};
use super::sample::Line;
use super::split::Separator;
use super::words;
use crate::error::ensure;
use crate::{Error, ErrorKind, Result};

/// Fewer rows than this above a header are taken for a part of the preamble.
const MIN_EARLIER_ROWS: usize = 3;
/// Names, units and two rows of remarks.
const MAX_HEADER_ROWS: usize = 4;

/// The lines of a sample, of which those that follow `pattern` are rows.
pub struct Block<'a> {
    pub lines: &'a [Line<'a>],
    pub pattern: Vec<Kind>,
    pub separator: Separator,
    pub options: &'a CsvOptions,
    /// How many columns have anything in them.
    pub width: usize,
    /// How many blank lines stand between any two rows. Some programs end each line twice.
    pub usual_gap: u64,
}

#[derive(Default)]
pub struct Head<'a> {
    /// The index of the first line that belongs to the rows.
    pub first_row: usize,
    pub names: Option<Line<'a>>,
    pub units: Option<Line<'a>>,
    /// Whether there are as many names as columns.
    pub header_fits: bool,
}

impl<'a> Block<'a> {
    pub fn new(
        lines: &'a [Line<'a>],
        pattern: Vec<Kind>,
        separator: Separator,
        options: &'a CsvOptions,
    ) -> Self {
        let rows = || lines.iter().filter(|line| line.follows(&pattern));
        let width = rows().map(Line::width).max().unwrap_or(1);
        let usual_gap = rows().skip(1).map(|row| row.gap).min().unwrap_or(0).min(1);
        Self { lines, pattern, separator, options, width, usual_gap }
    }

    fn is_typed(&self) -> bool {
        self.pattern.iter().any(|kind| kind.is_typed())
    }

    fn has_text(&self) -> bool {
        self.pattern.contains(&Kind::Word)
    }

    fn is_set_apart(&self, index: usize) -> bool {
        self.lines[index].gap > self.usual_gap
    }

    fn next_row(&self, from: usize) -> Option<usize> {
        (from..self.lines.len()).find(|&index| self.lines[index].follows(&self.pattern))
    }

    /// The nearest line above that is neither a comment nor a rule.
    fn above(&self, index: usize) -> Option<usize> {
        self.lines[..index].iter().rposition(|line| !line.is_comment && !cell::is_rule(line.text))
    }

    pub fn head(&self) -> Result<Head<'a>> {
        match self.options.header_line {
            Some(0) => Ok(self.head_without_names()),
            Some(_) => Ok(self.given_head()),
            None if self.is_typed() => self.find_head().map(|head| self.with_doubtful_units(head)),
            None => self.head_of_text(),
        }
    }

    fn head_without_names(&self) -> Head<'a> {
        let mut first_row = self.next_row(0).unwrap_or(0);
        while let Some(above) = self.above(first_row)
            && (self.is_damaged_row(above, first_row)
                || (self.lines[above].cells.len() == self.pattern.len() && !self.is_set_apart(above + 1)))
        {
            first_row = above;
        }
        Head { first_row, ..Head::default() }
    }

    /// The sample starts with the header.
    fn given_head(&self) -> Head<'a> {
        let first = &self.lines[0];
        let fitting = self.splits_of(first).into_iter().find(|names| self.fits(names));
        let header_fits = fitting.is_some();
        let names = fitting.unwrap_or_else(|| first.clone());
        let units = self.lines.get(1).and_then(|line| self.as_names(line));
        let units = units.filter(|units| self.is_typed() && self.is_units(units, Doubt::Little));
        let mut first_row = 1 + usize::from(units.is_some());
        while units.is_some()
            && !self.has_text()
            && first_row < MAX_HEADER_ROWS
            && self.lines.get(first_row).is_some_and(|line| self.as_header_row(line).is_some())
        {
            first_row += 1;
        }
        Head { first_row, names: Some(names), units, header_fits }
    }

    /// Nothing tells names from text, so the header is the first line that is as wide as the table.
    fn head_of_text(&self) -> Result<Head<'a>> {
        let is_wide = |line: &Line| !line.is_comment && line.width() >= self.width && self.fits(line);
        let at = self.lines.iter().position(is_wide).or(self.next_row(0)).unwrap_or(0);
        let names = &self.lines[at];
        // A title with a comma in it can be as wide as the table, but a blank line then sets it apart.
        if let [_, second, third, ..] = &self.lines[at..] {
            let is_header =
                second.gap > 0 && third.gap == 0 && is_wide(second) && !second.kinds.contains(&Kind::Number);
            ensure!(
                !is_header,
                AmbiguousHeader,
                "line {} or line {} may be the header",
                names.number,
                second.number
            );
        }
        if let Some(number) = names.kinds.iter().position(|&kind| kind == Kind::Number) {
            return Err(number_in_header(names, number));
        }
        let names =
            self.splits_of(names).into_iter().find(|it| self.fits(it)).unwrap_or_else(|| names.clone());
        let header_fits = self.width > 1 || is_one_name(&names);
        Ok(Head { first_row: at + 1, names: Some(names), header_fits, ..Head::default() })
    }

    fn find_head(&self) -> Result<Head<'a>> {
        let mut start = self.next_row(0).unwrap_or(0);
        // A line of the preamble may look like a row by chance. It has no header, and the true rows have.
        loop {
            let head = self.head_above(start);
            let is_words = |line: &Line| !line.is_comment && !line.has_value_of(&self.pattern);
            let Some(rows) =
                self.lines[start..].iter().position(|it| is_words(it) && !it.follows(&self.pattern))
            else {
                return head;
            };
            let Some(next) = self.next_row(start + rows) else { return head };
            let are_settings = !self.pattern[0].is_typed() && self.is_set_apart(start + rows);
            let is_preamble = head.as_ref().is_ok_and(|head| head.names.is_none())
                && (rows < MIN_EARLIER_ROWS || are_settings)
                && (next > start + rows + 1 || self.header_above(next).is_some());
            if !is_preamble {
                return head;
            }
            start = next;
        }
    }

    /// The head of the rows of which the first sound one is at `start`.
    fn head_above(&self, start: usize) -> Result<Head<'a>> {
        let mut top = start;
        while let Some(above) = self.above(top)
            && self.is_damaged_row(above, top)
        {
            top = above;
        }
        if let Some(mut head) = self.header_above(top) {
            if top + 1 == start && self.is_number_of_block(top) {
                head.first_row = start;
            }
            return Ok(head);
        }
        let mut head = Head { first_row: top, ..Head::default() };
        let damaged = Vec::from_iter(self.lines[top..start].iter().filter(|line| !line.is_comment));
        let first = &self.lines[top];
        match damaged[..] {
            [] => self.expect_no_names_in(start)?,
            // This is the number of rows, a wavelength or the like.
            [only] if only.cells.len() == 1 && self.width > 1 => head.first_row = start,
            _ if !damaged.iter().all(|line| cell::is_label(&line.cells[0]))
                || !self.pattern[0].is_typed() => {}
            [only] if self.numbers_are_names(only, start) => return Ok(self.named(only.clone(), start)),
            // These are settings, such as `Points,401` or `Scan 5`.
            _ if self.width == 2 || self.separator.is_spaces() => head.first_row = start,
            _ => {
                return Err(number_in_header(
                    first,
                    first.kinds.iter().position(|it| it.is_typed()).unwrap_or(0),
                ));
            }
        }
        // pandas leaves the corner empty, and may number the columns.
        if top == start && first.cells[0].is_empty() && self.numbers_are_names(first, start + 1) {
            return Ok(self.named(first.clone(), start + 1));
        }
        Ok(head)
    }

    /// Whether a line below comments has only an integer, where the rows start with fractions.
    fn is_number_of_block(&self, index: usize) -> bool {
        let is_integer = matches!(&self.lines[index].cells[..], [only] if only.parse::<u32>().is_ok());
        let is_below_comments = self.lines[..index].iter().all(|line| line.is_comment);
        self.width > 2 && is_integer && is_below_comments && self.lines[index + 1].cells[0].contains('.')
    }

    /// Finds the units where the row of the names or that of the units has cells that look like values.
    fn with_doubtful_units(&self, head: Head<'a>) -> Head<'a> {
        let (Some(names), Some(first)) = (&head.names, self.lines.get(head.first_row)) else { return head };
        if self.has_text() || self.width == 1 || !head.header_fits {
            return head;
        }
        let others = &self.lines[head.first_row + 1..];
        if head.units.is_some() {
            // Origin has a remark on each column but the first, which is often a number.
            let is_remark = first.cells[0].is_empty() && others.iter().all(|row| !row.cells[0].is_empty());
            return Head { first_row: head.first_row + usize::from(is_remark && !others.is_empty()), ..head };
        }
        if !others.is_empty()
            && first.number == names.next_line()
            && self.fits(first)
            && are_bare_units(first)
        {
            return Head { first_row: head.first_row + 1, units: Some(first.clone()), ..head };
        }
        // An oscilloscope calls its channels by their numbers, as in `x-axis,1,2`.
        let above = self.lines.iter().find(|line| line.next_line() == names.number && !line.is_comment);
        let is_names = |line: &&Line| line.width() == self.width && cell::is_label(&line.cells[0]);
        match above.filter(is_names) {
            Some(above)
                if self.width > 2 && names.words().all(|cell| cell.len() > 1 && words::is_unit(cell)) =>
            {
                Head { units: head.names.clone(), names: Some(above.clone()), ..head }
            }
            _ => head,
        }
    }

    fn named(&self, names: Line<'a>, first_row: usize) -> Head<'a> {
        Head { first_row, header_fits: self.fits(&names), names: Some(names), ..Head::default() }
    }

    /// Whether a line that does not follow the pattern belongs to the rows all the same. Reading it then
    /// decides whether it is an error.
    fn is_damaged_row(&self, index: usize, below: usize) -> bool {
        let line = &self.lines[index];
        let first = &line.cells[0];
        let is_wide = line.cells.len() >= self.width && line.width() <= self.pattern.len();
        let has_only_values =
            !line.kinds.contains(&Kind::Word) && line.kinds.iter().any(|kind| kind.is_typed());
        if cell::is_label(first) && (self.is_set_apart(below) || first.ends_with([':', '='])) {
            // A row whose first column is text may stand apart like any other.
            return is_wide && self.pattern[0] == Kind::Word && line.follows(&self.pattern);
        }
        let is_all_damaged = self.pattern[0] == Kind::Number
            && line.words().all(|cell| {
                cell::starts_like_number(cell) && cell.bytes().filter(u8::is_ascii_alphabetic).count() < 2
            })
            && line.words().any(|cell| cell.contains('.'));
        let is_like_rows = line.has_value_of(&self.pattern);
        (is_wide && (is_like_rows || is_all_damaged)) || (has_only_values && is_like_rows)
    }

    /// Whether the numbers of a line count or date the columns, as `1,2,3` and `2020,2021` do.
    fn numbers_are_names(&self, line: &Line, first_row: usize) -> bool {
        let columns =
            Vec::from_iter((0..line.cells.len()).filter(|&column| line.kinds[column] == Kind::Number));
        let numbers: Option<Vec<f64>> =
            columns.iter().map(|&column| line.cells[column].parse().ok()).collect();
        let Some(numbers) = numbers.filter(|numbers| !numbers.is_empty()) else { return false };
        let is_year = |cell: &Cow<str>| cell.parse().is_ok_and(|year: u16| (1900..2100).contains(&year));
        let step = |pair: &[f64]| pair[1] - pair[0];
        let is_even = |pair: &[f64]| (step(pair) - step(&numbers)).abs() < 1e-6 * step(&numbers).abs();
        let looks_so =
            |line: &Line| columns.iter().all(|&column| line.cells.get(column).is_some_and(is_year));
        let below =
            self.lines[first_row.min(self.lines.len())..].iter().find(|row| row.follows(&self.pattern));
        let are_years = looks_so(line) && !below.is_some_and(looks_so);
        let counts_from_zero =
            line.cells[0].is_empty() && numbers[0] == 0.0 && numbers.iter().all(|it| it.fract() == 0.0);
        let is_series = (numbers.len() > 2 || counts_from_zero) && numbers.windows(2).all(is_even);
        are_years || is_series
    }

    /// Fails if the first of rows without a header may be one, whose names are numbers.
    fn expect_no_names_in(&self, start: usize) -> Result<()> {
        let first = &self.lines[start];
        let others = Vec::from_iter(self.lines[start + 1..].iter().filter(|row| row.follows(&self.pattern)));
        let is_unlike_others =
            |column: usize| others.iter().all(|row| row.cells[column] != first.cells[column]);
        let Some(number) = first.kinds.iter().position(|&kind| kind == Kind::Number) else { return Ok(()) };
        let may_be_names = match first.kinds[0] {
            _ if others.is_empty() => false,
            Kind::Word => is_unlike_others(0) && self.numbers_are_names(first, start + 1),
            Kind::Missing => {
                first.cells[0].is_empty() && is_unlike_others(0) && !self.numbers_are_names(first, start + 1)
            }
            _ => {
                let counts_columns =
                    first.cells.iter().zip(0u32..).all(|(cell, place)| *cell == place.to_string());
                let has_fractions = |row: &&Line| row.cells.iter().all(|cell| cell.contains(['.', ',']));
                self.width > 2 && counts_columns && others.iter().all(has_fractions)
            }
        };
        if may_be_names { Err(number_in_header(first, number)) } else { Ok(()) }
    }

    /// The header of the rows from `top` on, in plain lines or else in comments.
    fn header_above(&self, top: usize) -> Option<Head<'a>> {
        let plain = self.plain_header_above(top);
        let comments = self.lines[..top].iter().enumerate().rev().take_while(|(_, line)| line.is_comment);
        let is_filled = |(_, line): &(usize, &Line)| {
            cell::after_comment_sign(line.text, self.separator)
                .is_some_and(|it| !it.is_empty() && !cell::is_rule(it))
        };
        let rows =
            comments.filter(is_filled).map_while(|(index, line)| Some((index, self.as_header_row(line)?)));
        let commented = self.choose_names(rows.take(MAX_HEADER_ROWS).collect(), top);
        let commented = commented.map(|head| Head { first_row: top, ..head });
        let usual = |head: &Head| head.names.as_ref().map_or(0, usual_names);
        match (plain, commented) {
            (Some(plain), Some(commented))
                if self.separator.is_spaces() && usual(&commented) > usual(&plain) =>
            {
                Some(commented)
            }
            (plain, commented) => plain.or(commented).or_else(|| self.odd_header_above(top)),
        }
    }

    fn plain_header_above(&self, top: usize) -> Option<Head<'a>> {
        let mut rows = Vec::new();
        let mut below = top;
        while let Some(index) = self.above(below)
            && (rows.is_empty() || !self.is_set_apart(below))
            && let Some(row) = self.as_header_row(&self.lines[index])
        {
            rows.push((index, row));
            below = index;
        }
        self.choose_names(rows, top)
    }

    /// Finds the names among the lines of words above the rows, of which the lowest comes first.
    fn choose_names(&self, rows: Vec<(usize, Line<'a>)>, top: usize) -> Option<Head<'a>> {
        let is_list = rows.len() > 2 && self.width == 2;
        for at in (1..rows.len().min(MAX_HEADER_ROWS)).rev() {
            let doubt = if is_list || at > 1 { Doubt::Much } else { Doubt::Little };
            let (units_index, units) = &rows[at - 1];
            if self.is_units(units, doubt) && self.is_full(&rows[at].1) {
                // Beside a column of text, a further line of words may be a row.
                let first_row = if self.has_text() { units_index + 1 } else { top };
                return Some(Head {
                    units: Some(units.clone()),
                    ..self.named(rows[at].1.clone(), first_row)
                });
            }
        }
        let mut candidates = rows.iter().filter(|(_, row)| self.is_full(row));
        let is_usual = |(_, row): &&(usize, Line)| 2 * usual_names(row) > row.words().count();
        let (index, names) = match candidates.clone().find(is_usual) {
            Some(usual) if self.has_text() || usual.0 + MAX_HEADER_ROWS > top => usual,
            _ if self.has_text() => candidates.next_back()?,
            _ => {
                // Remarks on single columns leave the other cells empty, and a failed reading repeats its word.
                let fullest = rows.iter().take(MAX_HEADER_ROWS).map(|(_, row)| row.words().count()).max()?;
                let is_name = |row: &Line| row.words().count() == fullest && !repeats_one_word(row);
                candidates.clone().find(|(_, row)| is_name(row)).or(candidates.next_back())?
            }
        };
        let mut below = rows.iter().rev().filter(|(other, _)| other > index);
        let is_failed_reading =
            |row: &Line| self.width == 1 || (repeats_one_word(row) && row.width() == self.width);
        let damaged = below.find(|(_, row)| self.has_text() || is_failed_reading(row));
        let mut head = self.named(names.clone(), damaged.map_or(top, |(index, _)| *index));
        head.header_fits &= self.width > 1 || is_one_name(names);
        Some(head)
    }

    /// A header that is not as wide as the rows, or that other lines keep apart from them.
    fn odd_header_above(&self, top: usize) -> Option<Head<'a>> {
        let nearest = self.above(top)?;
        let line = &self.lines[nearest];
        let is_words = !line.kinds.contains(&Kind::Number) && line.width() > 1;
        // R has no name for the column of row names.
        let is_numbered = self.separator != Separator::Byte(b',')
            && self.lines.len() > top + 2
            && self.lines[top..].iter().zip(1..=3).all(|(row, number)| row.cells[0] == number.to_string());
        if is_words
            && line.cells.len() + 1 == self.width
            && (is_numbered || self.lines[top].text.starts_with('"'))
        {
            let mut names = line.clone();
            names.cells.insert(0, Cow::Borrowed(""));
            return Some(self.named(names, top));
        }
        let is_usual = |line: &Line| usual_names(line) == line.words().count();
        let has_delimiter = !self.separator.is_spaces();
        let is_plain = |line: &Line| has_delimiter && !line.text.contains([' ', ':', '=']);
        if is_words && (is_usual(line) || is_plain(line)) && !self.is_set_apart(nearest + 1) {
            return Some(self.named(line.clone(), top));
        }
        let index = self.lines[..nearest]
            .iter()
            .rposition(|line| !line.is_comment && self.as_names(line).is_some())?;
        let names =
            self.as_names(&self.lines[index]).filter(|names| self.is_full(names) && self.width > 1)?;
        let starts_with_text = !self.pattern[0].is_typed();
        let is_header = is_usual(&names) || (has_delimiter && (self.width > 2 || starts_with_text));
        // A lone word above rows that start with text may be such a row, cut short.
        let first_row = if starts_with_text { index + 1 } else { top };
        is_header.then(|| self.named(names, first_row))
    }
}

fn number_in_header(names: &Line, column: usize) -> Error {
    let line = names.number;
    let message =
        format!("line {line} has the number {} where a column name is expected", names.cells[column]);
    Error::new(ErrorKind::NumberInHeader { line }, message)
}
