//! What a conversion assumed or changed, though it went on.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::text;

/// Something that an [`Import`](crate::Import) assumed or changed, or that
/// [`Data::warnings`](crate::Data::warnings) tells. Lines are counted from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// A CSV file is not UTF-8, and is read as Windows-1252.
    AssumedEncoding {
        /// The file.
        path: PathBuf,
        /// The first line that is not ASCII.
        line: u64,
    },
    /// The text above the header of a CSV file is left out of the table, as its [`Preamble`](TextPart::Preamble).
    TextAboveHeader {
        /// The line of the header.
        line: u64,
    },
    /// The last row of a CSV file looks like a row of sums, and is kept.
    TotalRow {
        /// The line of that row.
        line: u64,
    },
    /// A column of integers or booleans lacks values, and is stored as `f64` with NaN for them.
    MissingValues {
        /// The name of the column.
        column: String,
    },
    /// A text table has no header, so its columns are called by their places.
    #[non_exhaustive]
    NoHeader {
        /// The line of the first row.
        line: u64,
    },
    /// Other lines than those above a header are left out of a text table.
    #[non_exhaustive]
    LeftOut {
        /// Where they stand.
        part: TextPart,
        /// The first few runs of lines.
        lines: Vec<RangeInclusive<u64>>,
        /// How many lines there are, without blank ones.
        count: u64,
        /// Whether the attribute has all of them. It takes 4 MiB.
        is_kept_whole: bool,
    },
    /// The header has a name again, so the later column gets a number.
    #[non_exhaustive]
    RepeatedName {
        /// The name in the header.
        name: String,
        /// The name that the column gets.
        column: String,
    },
    /// A word such as `--` or `#DIV/0!` is taken for a missing value.
    #[non_exhaustive]
    MissingWord {
        /// The name of the column.
        column: String,
        /// The first line of the column with such a word.
        line: u64,
        /// The word.
        word: String,
    },
    /// The stored numbers of a dataset stand for others. See [`ReadOptions::unpacks`](crate::ReadOptions::unpacks).
    #[non_exhaustive]
    Packed {
        /// The dataset.
        path: String,
        /// The attributes that say so, with their values.
        attributes: String,
    },
    /// A dataset only gives a netCDF dimension its length.
    #[non_exhaustive]
    BareDimension {
        /// The dataset.
        path: String,
    },
}

/// The text round a table. Each part is kept in an attribute of the dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextPart {
    /// What stands above the header, or else above the first row.
    Preamble,
    /// Further header rows, and the comments, markers and skipped lines among the rows.
    Comments,
    /// What stands below the last row.
    Footer,
}

impl TextPart {
    /// The name of its attribute. Where rows are appended, `_from_row_N` follows it.
    pub fn attribute(self) -> &'static str {
        match self {
            Self::Preamble => "preamble",
            Self::Comments => "comments",
            Self::Footer => "footer",
        }
    }
}

/// As in `line 3`, `lines 1 to 4, 9` or `lines 2, 7 and 30 more`.
fn lines_in_words(runs: &[RangeInclusive<u64>], count: u64) -> String {
    let in_words = |run: &RangeInclusive<u64>| {
        if run.start() == run.end() {
            run.start().to_string()
        } else {
            format!("{} to {}", run.start(), run.end())
        }
    };
    let listed: u64 = runs.iter().map(|run| run.end() - run.start() + 1).sum();
    let more = if count > listed { format!(" and {} more", count - listed) } else { String::new() };
    let noun = if listed == 1 { "line" } else { "lines" };
    format!("{noun} {}{more}", text::join(runs.iter().map(in_words), ", "))
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AssumedEncoding { path, line } => {
                write!(f, "{}: line {line} is not UTF-8, so Windows-1252 is assumed", path.display())
            }
            Self::TextAboveHeader { line } => {
                let above = lines_in_words(&[1..=line.saturating_sub(1).max(1)], 0);
                write!(
                    f,
                    "line {line} is taken as the header, and the text above it ({above}) is left out "
                )?;
                write!(f, "of the table and kept in the attribute {:?}", TextPart::Preamble.attribute())
            }
            Self::NoHeader { line } => {
                write!(
                    f,
                    "line {line} is taken as the first row, so the columns are called column1, column2 and so on"
                )
            }
            Self::LeftOut { part, lines, count, is_kept_whole } => {
                let what = match part {
                    TextPart::Preamble => "the text above the rows",
                    TextPart::Comments => "the text among the rows",
                    TextPart::Footer => "the text below the rows",
                };
                let kept = if *is_kept_whole { "kept" } else { "its first 4 MiB are kept" };
                let lines = lines_in_words(lines, *count);
                write!(
                    f,
                    "{what} ({lines}) is left out of the table and {kept} in the attribute {:?}",
                    part.attribute()
                )
            }
            Self::Packed { path, attributes } => {
                write!(f, "{path}: these are the stored values, which stand for others ({attributes})")
            }
            Self::BareDimension { path } => {
                write!(f, "{path} is only a netCDF dimension, so its values mean nothing")
            }
            Self::RepeatedName { name, column } => {
                write!(f, "the name {name:?} repeats, so a later column is called {column:?}")
            }
            Self::MissingWord { column, line, word } => {
                write!(f, "column {column:?}: line {line} has {word:?}, which is taken for a missing value")
            }
            Self::TotalRow { line } => write!(f, "line {line} looks like a total, but is kept as a row"),
            Self::MissingValues { column } => {
                write!(f, "column {column:?} has missing values, so it needs f64, with NaN for them")
            }
        }
    }
}

/// Where warnings go, as soon as they arise: one may explain the error that follows it.
pub(crate) type Warn<'a> = &'a mut dyn FnMut(Warning);
