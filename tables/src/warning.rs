//! What an import assumed or changed, though it went on.

use std::fmt;
use std::path::PathBuf;

/// Something that an [`Import`](crate::Import) assumed or changed. Lines are counted from 1.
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
    /// The text above the header of a CSV file is left out.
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
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AssumedEncoding { path, line } => {
                write!(f, "{}: line {line} is not UTF-8, so Windows-1252 is assumed", path.display())
            }
            Self::TextAboveHeader { line } => {
                write!(f, "line {line} is taken as the header, and the text above it is left out")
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
