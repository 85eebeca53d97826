//! What a cell or a line looks like, before any column has a type.

use super::CsvOptions;
use super::split::{Separator, trim};
use crate::parse::{self, DecimalMark};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Also NaN and the infinities, which say little about a column.
    Missing,
    Number,
    /// A date, a time of day, or both.
    Moment,
    Boolean,
    Word,
}

impl Kind {
    pub fn of(cell: &str, options: &CsvOptions) -> Self {
        if options.means_missing(cell) {
            Self::Missing
        } else if !cell.ends_with(',') && DecimalMark::BOTH.iter().any(|mark| mark.normalize(cell).is_some())
        {
            if parse::has_digit(cell) { Self::Number } else { Self::Missing }
        } else if is_moment(cell) {
            Self::Moment
        } else if parse::boolean_word(cell).is_some() {
            Self::Boolean
        } else {
            Self::Word
        }
    }

    /// Whether a name can be told from a value of this kind.
    pub fn is_typed(self) -> bool {
        !matches!(self, Self::Missing | Self::Word)
    }
}

/// Whether this looks like `2026-01-02`, `2.1.2026`, `10:00:00,5 PM` or `2026-01-02T10:00Z`.
pub fn is_moment(cell: &str) -> bool {
    let cell =
        cell.strip_suffix("AM").or(cell.strip_suffix("PM")).or(cell.strip_suffix("UTC")).unwrap_or(cell);
    let count = |sign: char| cell.matches(sign).count();
    let has_fraction = |(time, fraction): (&str, &str)| {
        time.matches(':').count() == 2
            && fraction.len() == 3
            && fraction.bytes().all(|byte| byte.is_ascii_digit())
    };
    let is_date = |part: &str| ['-', '/', '.'].into_iter().any(|sign| part.matches(sign).count() == 2);
    let mut parts = cell.trim_end().split([' ', 'T']);
    let first = parts.next().unwrap_or_default();
    cell.starts_with(|c: char| c.is_ascii_digit())
        && cell.bytes().all(|byte| byte.is_ascii_digit() || b"-/.:TZ+ ,".contains(&byte))
        && (count(',') == 0 || cell.split_once(',').is_some_and(has_fraction))
        && (is_date(first) || first.contains(':'))
        && parts.all(|part| part.contains(':') || part.starts_with(['+', '-']))
}

/// Whether a cell could be the start of a number or a date that was cut off.
pub fn starts_like_number(cell: &str) -> bool {
    let rest = cell.trim_start_matches(['+', '-', '\u{2212}', '.', ',']);
    rest.starts_with(|c: char| c.is_ascii_digit()) || (rest.is_empty() && (1..=2).contains(&cell.len()))
}

/// Whether a cell is a key such as `Exposure` or `Scan rate (nm/min)`, and no number that was damaged.
pub fn is_label(cell: &str) -> bool {
    let first_word = cell.split([' ', '(', '[', '=', ':']).next().unwrap_or_default();
    cell.starts_with(char::is_alphabetic) && !parse::has_digit(first_word)
}

/// The rest of a line that starts with a sign that some program marks its comments with.
pub fn after_comment_sign(line: &str, separator: Separator) -> Option<&str> {
    let line = trim(line);
    let sign = line.chars().next().filter(|&sign| Separator::Byte(sign as u8) != separator)?;
    let is_sign = matches!(sign, '#' | '%' | '!' | ';' | '*' | '\'' | '@') || line.starts_with("//");
    is_sign.then(|| line.trim_start_matches(sign))
}

/// Whether a line is a comment, whatever the table. After a sign such as `%`, a name may go on, as in `%T`.
pub fn is_comment(line: &str, separator: Separator) -> bool {
    let first_word = trim(line).split([' ', '\t', ',', ';']).next().unwrap_or_default();
    let Some(rest) = after_comment_sign(line, separator) else { return false };
    if !first_word.is_empty() && parse::means_missing(first_word) && rest.starts_with(|c| c != ' ') {
        return false;
    }
    trim(line).starts_with(['#', '/']) || rest.is_empty() || rest.starts_with([' ', '\t'])
}

/// Whether a line only draws a rule, as `-----  -----` does.
pub fn is_rule(line: &str) -> bool {
    let is_drawing =
        line.chars().all(|c| matches!(c, '-' | '=' | '_' | '+' | '|' | ':' | ',' | ';' | ' ' | '\t'));
    is_drawing && ["----", "===", "___", "---|", "---:", "--- |"].iter().any(|stroke| line.contains(stroke))
}

/// Whether a line marks a section, as `[Data]`, `<<END>>` or `>>>>>Begin<<<<<` do.
pub fn is_marker(line: &str) -> bool {
    let line = trim(line).trim_end_matches([',', ';']);
    let is_bracketed = |(open, close)| line.starts_with(open) && line.ends_with(close);
    let is_drawn =
        [">>", "<<", "===", "--- ", "----", "***", "```"].iter().any(|start| line.starts_with(start));
    is_rule(line) || is_drawn || [('[', ']'), ('<', '>')].into_iter().any(is_bracketed)
}

/// Whether a cell says that the rows are over, as `END` and `Total:` do.
pub fn is_closing_word(cell: &str) -> bool {
    const WORDS: [&str; 10] =
        ["end", "eof", "eod", "enddata", "stop", "done", "finished", "mean", "average", "avg"];
    let first = cell.split([' ', '_', ':']).next().unwrap_or_default();
    is_total(cell) || WORDS.iter().any(|word| first.eq_ignore_ascii_case(word))
}

/// Spreadsheets often end with a row of sums, but it may just as well be data.
pub fn is_total(cell: &str) -> bool {
    ["total", "totals", "grand total", "sum"]
        .iter()
        .any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
}
