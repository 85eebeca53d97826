//! Finds the table in a file: the separator and the rows that give the most consistent typed columns.
//!
//! Each separator is tried with each pattern of cells that its lines have in common. Such a candidate
//! scores for every row that follows the pattern, the more the cleaner its cells are, and several times
//! as much if a header fits it.

use std::ops::RangeInclusive;

use super::CsvOptions;
use super::cell::Kind;
use super::encoding::Text;
use super::head::Block;
use super::layout::Layout;
use super::sample::{self, Line, Sample};
use super::split::Separator;
use super::words;
use crate::Result;
use crate::error::{bail, ensure};
use crate::parse::DecimalMark;

/// The lines and the bytes that are looked at first, and those for a file with a very long preamble.
const SMALL_SAMPLE: (u64, usize) = (1000, 128 << 10);
const LARGE_SAMPLE: (u64, usize) = (20_000, 1 << 20);
/// Where several score the same the first wins, as commas and spaces also occur in numbers and prose.
const DELIMITERS: [u8; 4] = *b"\t;|,";

/// What a cell counts for. A value of a typed column counts 1.
const WORD: f64 = 0.5;
/// A cell that looks as if it should have been split further.
const UNSPLIT: f64 = 0.2;
/// What the score is multiplied by. With these, a header with a delimiter outweighs numbers between spaces.
const HEADER_FITS: f64 = 4.0;
const HAS_DELIMITER: f64 = 1.25;
const IS_PREAMBLE: f64 = 0.001;
/// A longer list of keys and values is a table in its own right.
const MAX_PREAMBLE_ROWS: usize = 5000;
/// A shorter table of numbers, such as a calibration, may be a part of a preamble.
const MIN_ROWS_OF_RIVAL: usize = 10;

struct Candidate {
    layout: Result<Layout>,
    separator: Separator,
    pattern: Vec<Kind>,
    /// The numbers of the lines that follow the pattern.
    rows: Vec<u64>,
    /// From the first of them to the last.
    lines: RangeInclusive<u64>,
    has_header: bool,
    score: f64,
}

/// `open` gives the text from its start.
pub fn find_table(open: impl Fn() -> Result<Text>, options: &CsvOptions) -> Result<Layout> {
    let declared = open()?.next_line()?.and_then(|(_, line)| declared_delimiter(line));
    let first_line = options.header_line.unwrap_or(0).max(1 + u64::from(declared.is_some()));
    let search = |(lines, bytes)| -> Result<_> {
        let sample = Sample::read(open()?, first_line, options, lines, bytes)?;
        let best = best_candidate(&sample, options.delimiter.or(declared), options)?;
        Ok((best, sample.is_partial))
    };
    let (mut best, is_partial) = search(SMALL_SAMPLE)?;
    if is_partial && best.as_ref().is_none_or(Candidate::may_be_preamble) {
        let (later, _) = search(LARGE_SAMPLE)?;
        let is_further_down = |later: &Candidate| best.as_ref().is_none_or(|best| best.gives_way_to(later));
        best = later.filter(is_further_down).or(best);
    }
    let Some(best) = best else { bail!(Malformed, "there is no header, and there are no rows") };
    let mut layout = best.layout?;
    layout.used_lines.extend(declared.map(|_| 1));
    Ok(layout)
}

/// Excel's `sep=;`.
fn declared_delimiter(line: &str) -> Option<u8> {
    match line.trim_matches(['"', ' ']).to_ascii_lowercase().strip_prefix("sep=")?.as_bytes() {
        &[delimiter, ..] if delimiter.is_ascii() => Some(delimiter),
        _ => None,
    }
}

fn separators(text: &str, given: Option<u8>) -> Vec<Separator> {
    match given {
        Some(b' ') => return vec![Separator::Spaces],
        Some(delimiter) => return vec![Separator::Byte(delimiter)],
        None => {}
    }
    // A single column is read as if commas were its delimiter, so that a stray one is noticed.
    let delimiters = DELIMITERS.into_iter().filter(|&byte| byte == b',' || text.contains(char::from(byte)));
    let others = [
        (Separator::Spaces, text.contains([' ', '\t'])),
        (Separator::SpacesOutsideMoments, text.contains(' ') && text.contains(':')),
        (Separator::WideSpaces, text.contains("  ")),
        (Separator::Nothing, text.contains(',')),
    ];
    let others = others.into_iter().filter_map(|(separator, may_be)| may_be.then_some(separator));
    delimiters.map(Separator::Byte).chain(others).collect()
}

fn best_candidate(sample: &Sample, delimiter: Option<u8>, options: &CsvOptions) -> Result<Option<Candidate>> {
    let mut candidates = Vec::new();
    for separator in separators(&sample.text, delimiter) {
        let mut lines = sample.lines(separator, options);
        // With no rows at all, NumPy writes only its header, as a comment.
        if lines.iter().all(|line| line.is_comment)
            && !sample.is_partial
            && let Some(last) = lines.last_mut()
        {
            last.is_comment = false;
        }
        for pattern in sample::patterns(&lines) {
            let block = Block::new(&lines, pattern, separator, options);
            let candidate = Candidate::new(&block);
            if delimiter.is_some() || candidate.is_possible(&lines, options) {
                candidates.push(candidate);
            }
        }
    }
    let scores = candidates.iter().map(|candidate| {
        let is_preamble = candidates.iter().any(|other| candidate.gives_way_to(other));
        candidate.score * if is_preamble { IS_PREAMBLE } else { 1.0 }
    });
    let Some((best, _)) = scores.enumerate().min_by(|a, b| b.1.total_cmp(&a.1)) else { return Ok(None) };
    let best = candidates.swap_remove(best);
    if let Some(earlier) = candidates.iter().find(|other| other.is_table_above(&best)) {
        bail!(
            RaggedRow,
            "line {} starts one table, and line {} the rows of another",
            earlier.lines.start(),
            best.lines.start()
        );
    }
    if delimiter.is_none() && options.decimal_mark.is_none() {
        expect_clear_commas(&best, sample, options)?;
    }
    Ok(Some(best))
}

/// Lines such as `400,5` are two integers or one fraction. Without other signs they are taken for two.
fn expect_clear_commas(best: &Candidate, sample: &Sample, options: &CsvOptions) -> Result<()> {
    let lines = sample.lines(Separator::Byte(b','), options);
    let rows =
        Vec::from_iter(lines.iter().filter(|line| !line.is_comment && best.lines.contains(&line.number)));
    let is_pair = |row: &&Line| row.cells.len() == 2 && DecimalMark::Comma.normalize(row.text).is_some();
    if rows.is_empty() || !rows.iter().all(is_pair) {
        return Ok(());
    }
    let is_in_doubt = match (best.separator, &best.layout) {
        (Separator::Nothing, Ok(layout)) => !words::is_usual_name(&layout.names[0]),
        _ => {
            !best.has_header && rows.iter().any(|row| row.cells[1].len() > 1 && row.cells[1].starts_with('0'))
        }
    };
    let Line { number, text, .. } = rows[0];
    ensure!(!is_in_doubt, AmbiguousDecimalMark, "line {number} has {text:?}, which may be one number or two");
    Ok(())
}

impl Candidate {
    fn new(block: &Block) -> Self {
        let head = block.head();
        let has_header = head.as_ref().is_ok_and(|head| head.header_fits);
        let first_row = head.as_ref().map_or(0, |head| head.first_row);
        let rows =
            Vec::from_iter(block.lines[first_row..].iter().filter(|line| line.follows(&block.pattern)));
        // The width decides between headers that have no rows.
        let mut score =
            rows.iter().map(|row| quality(row, block)).sum::<f64>() + 1e-6 * block.pattern.len() as f64;
        if has_header {
            score *= HEADER_FITS;
        }
        if matches!(block.separator, Separator::Byte(_)) && block.pattern.len() > 1 {
            score *= HAS_DELIMITER;
        }
        let number =
            |row: Option<&&Line>| row.map_or(block.lines[block.lines.len() - 1].number, |row| row.number);
        Self {
            layout: head.map(|head| Layout::new(block, head)),
            separator: block.separator,
            pattern: block.pattern.clone(),
            lines: number(rows.first())..=number(rows.last()),
            rows: rows.iter().map(|row| row.number).collect(),
            has_header,
            score,
        }
    }

    fn is_possible(&self, lines: &[Line], options: &CsvOptions) -> bool {
        let has_columns = self.pattern.len() > 1;
        let has_numbers = self.pattern.contains(&Kind::Number);
        match self.separator {
            Separator::Byte(b',') if has_columns && options.decimal_mark == Some(DecimalMark::Comma) => {
                self.has_header
                    || lines.iter().any(|line| line.follows(&self.pattern) && line.text.contains('"'))
            }
            Separator::Byte(delimiter) => has_columns || delimiter == b',',
            Separator::Nothing => has_numbers && options.decimal_mark != Some(DecimalMark::Point),
            // Lines such as `run 1` and `run 2` are names.
            Separator::Spaces if self.pattern == [Kind::Word, Kind::Number] && self.rows.len() > 1 => {
                let mut rows = lines.iter().filter(|line| line.follows(&self.pattern));
                let stem = rows.next().map(|row| format!("{} ", row.cells[0]));
                !stem.is_some_and(|stem| rows.all(|row| row.text.starts_with(&stem)))
            }
            // Spaces are common in text, so they count only beside numbers.
            _ => has_columns && has_numbers,
        }
    }

    /// Whether this is prose, or a list of keys and values.
    fn may_be_preamble(&self) -> bool {
        let starts_with_text = !self.pattern[0].is_typed();
        let is_all_text = !self.pattern.iter().any(|kind| kind.is_typed());
        let filled = self.pattern.iter().filter(|&&kind| kind != Kind::Missing).count();
        starts_with_text && (is_all_text || filled <= 3 || self.separator.is_spaces())
    }

    /// Whether this is only what stands above or below `other`.
    fn gives_way_to(&self, other: &Self) -> bool {
        let typed = other.pattern.iter().filter(|kind| kind.is_typed()).count();
        let is_prose = self.pattern.len() == 1;
        // Rows that are not split at all look like more prose.
        let has_only_values = typed > 1 && !other.pattern.contains(&Kind::Word);
        let is_delimited = matches!(other.separator, Separator::Byte(_)) && other.pattern[0].is_typed();
        let is_unsplit = is_prose && (has_only_values || is_delimited || (other.has_header && typed > 0));
        let is_apart = is_unsplit || !self.rows.iter().any(|row| other.lines.contains(row));
        let is_numeric = other.pattern[0].is_typed() || typed > 2 || is_unsplit;
        let is_table = other.pattern.len() > 1
            && ((is_numeric && other.rows.len() > 1)
                || (is_prose && other.has_header && !other.rows.is_empty()));
        // One column of numbers counts only where there is more of it.
        let is_longer_column = other.pattern == [Kind::Number] && other.rows.len() > self.rows.len();
        let may_give_way = self.may_be_preamble() || (is_unsplit && other.rows.len() > self.rows.len());
        may_give_way && self.rows.len() <= MAX_PREAMBLE_ROWS && is_apart && (is_table || is_longer_column)
    }

    /// Whether this is data too, and must not be left out as the preamble of `other`.
    fn is_table_above(&self, other: &Self) -> bool {
        let (Ok(own), Ok(others)) = (&self.layout, &other.layout) else { return false };
        // A log that starts anew with other columns keeps the name of its first one.
        let is_same_log = self.has_header && !self.rows.is_empty() && own.names[0] == others.names[0];
        let is_long = self.has_header && self.rows.len() >= MIN_ROWS_OF_RIVAL;
        let is_above = self.rows.last().zip(others.header_line).is_some_and(|(&last, header)| last < header);
        self.separator == other.separator
            && self.pattern[0].is_typed()
            && is_above
            && (is_same_log || is_long)
    }
}

/// How well the cells of a row are split, from 0 to 1.
fn quality(row: &Line, block: &Block) -> f64 {
    let is_single = row.cells.len() == 1;
    let mut sum = 0.0;
    for (cell, kind) in row.cells.iter().zip(&row.kinds) {
        let has_delimiter = cell.bytes().any(|byte| DELIMITERS.contains(&byte));
        sum += match kind {
            // Under `400,5 120`, the comma would leave a number with a space between its thousands.
            Kind::Number if block.separator == Separator::Byte(b',') && cell.contains(' ') => UNSPLIT,
            // Under `400 1,5`, it would leave two numbers in one cell.
            Kind::Word if block.separator == Separator::Byte(b',') && ends_with_whole_part(cell) => {
                return UNSPLIT / 2.0;
            }
            Kind::Word if has_delimiter && block.separator.is_spaces() => return UNSPLIT / 2.0,
            Kind::Word if is_single && (has_delimiter || cell.contains(' ')) => UNSPLIT,
            Kind::Word if is_single => 1.0,
            Kind::Word if has_delimiter || has_numbers_in_a_row(cell) => UNSPLIT,
            Kind::Word => WORD,
            _ => 1.0,
        };
    }
    sum / row.cells.len() as f64
}

/// Whether a cell ends with an integer after another delimiter, or after a number and spaces.
fn ends_with_whole_part(cell: &str) -> bool {
    let Some((before, last)) = cell.rsplit_once([' ', '\t', ';', '|']) else { return false };
    let follows_numbers = before.split_whitespace().all(|word| word.parse::<f64>().is_ok());
    last.parse::<i64>().is_ok() && (cell.contains(['\t', ';', '|']) || follows_numbers)
}

fn has_numbers_in_a_row(cell: &str) -> bool {
    cell.split(' ').filter(|word| word.parse::<f64>().is_ok()).count() > 1
}
