//! What is known of a table once it is found.

use std::collections::HashSet;

use super::cell::Kind;
use super::head::{Block, Head};
use super::sample::Line;
use super::split::Separator;
use super::words;
use crate::Warning;

pub struct Layout {
    pub separator: Separator,
    /// Empty for a column without a name.
    pub names: Vec<String>,
    pub units: Vec<Option<String>>,
    /// What each column holds in the first rows. It is `Word` unless all of them agree.
    pub kinds: Vec<Kind>,
    pub header_line: Option<u64>,
    /// The lines above the rows that are not left out: those of the names, the units and `sep=`.
    pub used_lines: Vec<u64>,
    /// The cells of the names and the units, which a log repeats each time that it starts anew.
    pub header_cells: Vec<Vec<String>>,
    /// The first line that belongs to the rows.
    pub first_line: u64,
    pub usual_gap: u64,
    /// Whether rows start like comments, as in `#12,1.5`.
    pub has_signed_rows: bool,
    /// Whether the names stand in a comment.
    pub has_commented_header: bool,
}

impl Layout {
    pub fn new(block: &Block, head: Head) -> Self {
        let Head { first_row, names: header, units: units_row, header_fits } = head;
        let rows = &block.lines[first_row.min(block.lines.len())..];
        let is_wide = |row: &&Line| row.cells.len() == block.pattern.len();
        let mut names =
            Vec::from_iter(header.iter().flat_map(|it| &it.cells[..it.width()]).map(|name| name.to_string()));
        if header_fits || header.is_none() {
            names.resize(names.len().max(block.width), String::new());
        }
        let units_of = |(column, name): (usize, &String)| {
            let cell = units_row.as_ref().and_then(|row| row.cells.get(column));
            let cell =
                cell.map(|cell| words::without_brackets(cell)).filter(|it| !matches!(*it, "" | "-" | "--"));
            cell.or(words::units_in(name)).map(str::to_owned)
        };
        let last_row = rows.iter().rposition(|row| row.follows(&block.pattern)).unwrap_or(0);
        let header_rows = || header.iter().chain(&units_row);
        let is_repeat = |row: &Line| header_rows().any(|header| header.cells == row.cells);
        let kind_of = |column: usize| {
            let usual = block.pattern.get(column).copied().unwrap_or(Kind::Word);
            let sound =
                rows[..last_row].iter().filter(is_wide).filter(|row| !row.is_comment && !is_repeat(row));
            let mut others = sound.filter(|row| ![usual, Kind::Missing].contains(&row.kinds[column]));
            let is_named_as_text = block.options.text_columns.contains(&names[column]);
            if !usual.is_typed() || is_named_as_text || others.any(|row| row.has_value_of(&block.pattern)) {
                Kind::Word
            } else {
                usual
            }
        };
        let last_header_line = header_rows().map(Line::next_line).max();
        Self {
            separator: block.separator,
            units: names.iter().enumerate().map(units_of).collect(),
            kinds: (0..names.len()).map(kind_of).collect(),
            header_line: header.as_ref().map(|header| header.number),
            used_lines: header_rows().flat_map(|row| row.number..row.next_line()).collect(),
            header_cells: header_rows().map(|row| row.words().map(str::to_owned).collect()).collect(),
            first_line: match rows.first() {
                Some(row) => row.number,
                None => block.lines.last().map(Line::next_line).max(last_header_line).unwrap_or(1),
            },
            usual_gap: block.usual_gap,
            has_signed_rows: rows
                .iter()
                .filter(is_wide)
                .any(|row| row.is_comment && row.has_value_of(&block.pattern)),
            has_commented_header: block
                .lines
                .iter()
                .any(|line| line.is_comment && header.as_ref().is_some_and(|it| it.number == line.number)),
            names,
        }
    }

    /// The name of each column. One without a name is called by its place, and one that repeats gets a number.
    pub fn distinct_names(&self, warnings: &mut Vec<Warning>) -> Vec<String> {
        let mut taken: HashSet<_> = self.names.iter().cloned().collect();
        let mut seen = HashSet::new();
        let mut distinct = Vec::new();
        for (index, name) in self.names.iter().enumerate() {
            if !name.is_empty() && seen.insert(name) {
                distinct.push(name.clone());
                continue;
            }
            let stem = if name.is_empty() { format!("column{}", index + 1) } else { name.clone() };
            let mut free = stem.clone();
            let mut number = 1;
            while !taken.insert(free.clone()) {
                number += 1;
                free = format!("{stem}_{number}");
            }
            if !name.is_empty() {
                warnings.push(Warning::RepeatedName { name: name.clone(), column: free.clone() });
            }
            distinct.push(free);
        }
        distinct
    }
}
