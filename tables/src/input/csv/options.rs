//! What the user can say about a text table.

use std::ops::RangeInclusive;

use encoding_rs::Encoding;
use h5lite::Datatype;

use crate::parse::{self, DecimalMark};

/// What cannot always be told from a text table. By default, all of it is told from the content.
///
/// ```
/// let mut options = labarc_tables::CsvOptions::default();
/// options.decimal_mark = Some(labarc_tables::DecimalMark::Comma);
/// options.text_columns.push("serial".into());
/// options.missing_words.push("-9999".into());
/// options.column_types.push(("counts".into(), h5lite::Datatype::of::<u16>()?));
/// # Ok::<(), h5lite::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CsvOptions {
    /// The ASCII character between cells, which can be neither a quote nor a line break. A space stands
    /// for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The decimal mark. The other one may then stand between thousands.
    pub decimal_mark: Option<DecimalMark>,
    /// The encoding, unless the file starts with a byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// The line with the column names, counted from 1, or 0 if there is none.
    pub header_line: Option<u64>,
    /// The columns that stay text, even if they look like numbers.
    pub text_columns: Vec<String>,
    /// Columns with the type that each is stored as. Every value must fit it.
    pub column_types: Vec<(String, Datatype)>,
    /// The type of all other columns.
    pub default_type: Option<Datatype>,
    /// Further words or numbers that stand for a missing value, such as `OVER` or `-9999`.
    pub missing_words: Vec<String>,
    /// Lines that are no part of the table, counted from 1.
    pub skipped_lines: Vec<RangeInclusive<u64>>,
}

impl CsvOptions {
    pub(super) fn skips(&self, line: u64) -> bool {
        self.skipped_lines.iter().any(|lines| lines.contains(&line))
    }

    /// Whether the user named this cell as missing. A number counts in any spelling, as `-9999.00`.
    #[inline]
    pub(super) fn names_as_missing(&self, cell: &str) -> bool {
        if self.missing_words.is_empty() {
            return false;
        }
        let value = |text: &str| text.replacen(',', ".", 1).parse::<f64>().ok();
        let number = value(cell).filter(|number| number.abs() < parse::EXACT_INTEGERS || number.abs() > 1e20);
        self.missing_words.iter().any(|word| word == cell || (number.is_some() && value(word) == number))
    }

    pub(super) fn means_missing(&self, cell: &str) -> bool {
        parse::means_missing(cell) || self.names_as_missing(cell)
    }

    /// The type that the user gave a column, unless it is one of the `text_columns`.
    pub(crate) fn type_of(&self, column: &str) -> Option<&Datatype> {
        if self.text_columns.iter().any(|name| name == column) {
            return None;
        }
        let own = self.column_types.iter().rev().find(|(name, _)| name == column);
        own.map(|(_, datatype)| datatype).or(self.default_type.as_ref())
    }
}
