//! Reads one line as the names or the units of a table's columns.

use std::borrow::Cow;

use super::cell::{self, Kind};
use super::head::Block;
use super::sample::Line;
use super::split::Separator;
use super::words;

impl<'a> Block<'a> {
    pub(super) fn fits(&self, names: &Line) -> bool {
        names.cells.len() >= self.width && names.width() <= self.pattern.len()
    }

    /// Whether a line has a name for the last column or for most. A title is often padded with delimiters.
    pub(super) fn is_full(&self, names: &Line) -> bool {
        names.width() >= self.width || 2 * names.words().count() > self.width
    }

    /// The line with a word for each column, if it can be split so.
    pub(super) fn as_names(&self, line: &Line<'a>) -> Option<Line<'a>> {
        let is_names = |names: &Line| {
            let is_setting =
                names.cells[0].ends_with([':', '=']) || names.cells.iter().any(|cell| cell == "=");
            self.fits(names) && !is_setting && !names.has_value_of(&self.pattern)
        };
        self.splits_of(line).into_iter().find(is_names)
    }

    /// The same, unless the line is a marker or a row in which all values are missing.
    pub(super) fn as_header_row(&self, line: &Line<'a>) -> Option<Line<'a>> {
        let is_marker = cell::is_marker(line.text)
            && !line.words().all(|cell| cell.starts_with('[') && cell.ends_with(']'));
        let is_section = line.cells.len() == 1 && cell::is_marker(line.text);
        // Grace's commands, such as `@TYPE xy`, name no columns.
        let is_command = self.separator.is_spaces() && line.text.starts_with('@');
        self.as_names(line).filter(|names| {
            !is_marker && !is_section && !is_command && names.kinds.iter().any(|it| *it != Kind::Missing)
        })
    }

    /// The ways in which a header may be written, the most likely first.
    pub(super) fn splits_of(&self, line: &Line<'a>) -> Vec<Line<'a>> {
        let mut texts = vec![line.text];
        let rest = cell::after_comment_sign(line.text, self.separator);
        let has_signed_names = line.cells.iter().skip(1).any(|cell| cell.len() > 1 && cell.starts_with('#'));
        let is_numbering = line.cells[0] == "#" && !self.separator.is_spaces();
        let has_sign = line.is_comment || line.text.starts_with('#') || self.separator.is_spaces();
        if let Some(rest) = rest.filter(|_| has_sign && !has_signed_names && !is_numbering) {
            texts = Vec::from_iter(announced_names(rest).into_iter().chain([rest.trim_start()]));
            // Between spaces, `#` may be the name of the first column.
            texts.extend(line.text.starts_with("# ").then_some(line.text).filter(|_| {
                self.pattern[0] == Kind::Number
                    && line.cells.len() > 2
                    && line.words().skip(1).all(|name| name.len() < 3 || words::is_usual_name(name))
            }));
        }
        let is_aligned = self.separator.is_spaces() || self.separator == Separator::Byte(b'\t');
        let mut splits = Vec::new();
        for text in texts {
            let split = |separator| Line::new(line.number, text, separator, self.options);
            let own = split(self.separator);
            splits.push(if self.separator.is_spaces() {
                with_units_joined(own.clone())
            } else {
                own.clone()
            });
            splits.push(own);
            if (is_aligned || line.is_comment) && self.width > 1 {
                splits.push(split(Separator::WideSpaces));
            }
            if line.is_comment && self.width > 1 {
                splits.push(with_units_joined(split(Separator::Spaces)));
                // The comma would stay in a name if the spaces came first.
                splits.insert(
                    if self.separator.is_spaces() { 0 } else { splits.len() },
                    split(Separator::Byte(b',')),
                );
            }
        }
        splits.retain(|split| {
            split.width() > 0
                && (split.width() > 1 || !split.cells[0].contains(' ') || self.width == 1 || !line.is_comment)
        });
        splits
    }

    pub(super) fn is_units(&self, line: &Line, doubt: Doubt) -> bool {
        let cells = Vec::from_iter(line.words().filter(|cell| !matches!(*cell, "-" | "--")));
        let units = cells.iter().filter(|cell| words::is_unit(cell)).count();
        let has_name = cells.iter().any(|cell| !words::is_unit(cell) && words::is_usual_name(cell));
        let is_enough = match doubt {
            Doubt::Little => 2 * units >= cells.len(),
            Doubt::Much => 2 * units > cells.len(),
        };
        units > 0 && is_enough && !has_name
    }
}

/// How likely it is that a line with some units in it is something else than a row of units.
#[derive(Clone, Copy)]
pub enum Doubt {
    Little,
    Much,
}

pub fn usual_names(line: &Line) -> usize {
    line.words().filter(|cell| words::is_usual_name(cell)).count()
}

pub fn repeats_one_word(line: &Line) -> bool {
    line.words().count() > 1 && line.words().all(|word| Some(word) == line.words().next())
}

/// Whether the header of a single column does not look like several cells.
pub fn is_one_name(line: &Line) -> bool {
    let name = &line.cells[0];
    !name.contains(['\t', ';', '|', ',']) && !name.split(' ').any(|word| word.parse::<f64>().is_ok())
}

/// Between spaces, `Energy (eV)` and `T / K` are one name each.
fn with_units_joined(line: Line) -> Line {
    let mut cells: Vec<Cow<str>> = Vec::new();
    let mut kinds = Vec::new();
    for (cell, kind) in line.cells.into_iter().zip(line.kinds) {
        let is_open = |name: &str| name.matches(['(', '[']).count() > name.matches([')', ']']).count();
        match cells.last_mut() {
            Some(name)
                if is_open(name) || name.ends_with(" /") || cell == "/" || cell.starts_with(['(', '[']) =>
            {
                *name = format!("{name} {cell}").into();
            }
            _ => {
                cells.push(cell);
                kinds.push(kind);
            }
        }
    }
    Line { cells, kinds, ..line }
}

/// What follows in a comment that announces names, as `# Columns: t v`, SPEC's `#L t v` and ORSO's `# # t v` do.
pub fn announced_names(comment: &str) -> Option<&str> {
    let (word, names) = comment.trim_start().split_once(' ')?;
    let is_spec = word == "L" && comment.starts_with('L');
    (is_spec || ["#", "columns:", "fields:", "names:"].contains(&word.to_lowercase().as_str()))
        .then_some(names)
}

/// Whether a line has only units, and the `-` or `1` of columns that have none.
pub fn are_bare_units(line: &Line) -> bool {
    let is_dash = |cell: &str| matches!(cell, "-" | "--");
    let has_unit = line.words().any(words::is_unit);
    line.words().all(|cell| is_dash(cell) || words::is_unit(cell) || (has_unit && cell == "1"))
}
