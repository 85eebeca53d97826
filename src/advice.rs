//! The errors and warnings of conversions, with the options of this command that would settle them.

use labarc_tables::{Error, ErrorKind, Warning};

use crate::terminal;

const NAME_ENCODING: &str = "name the encoding with --encoding";
const KEEP_AS_TEXT: &str = "keep the column as text with --text COLUMN";

pub fn with_advice(error: &Error) -> String {
    match error.kind() {
        ErrorKind::RowTooLong => format!("{error}; use --slice, or export to .npy or .json"),
        ErrorKind::InexactFloat => format!("{error}; `labarc cat` shows the values rounded"),
        ErrorKind::AlreadyHdf5 => format!("{error}; use `labarc copy`"),
        ErrorKind::WrongEncoding => format!("{error}; {NAME_ENCODING}"),
        ErrorKind::AmbiguousDecimalMark => {
            format!("{error}; name the decimal mark with --decimal . or --decimal ,")
        }
        ErrorKind::AmbiguousHeader => format!("{error}; name it with --header-line"),
        ErrorKind::NumberInHeader { line } => format!(
            "{error}; use --header-line {line} if it is the header, --header-line 0 if there is none, \
             or --delimiter if the line is split wrongly"
        ),
        ErrorKind::RaggedRow => format!(
            "{error}; mend the line, leave it out with --skip-lines, or check --delimiter and --header-line"
        ),
        ErrorKind::TextAmongNumbers => {
            format!(
                "{error}; mend the cell, name it with --missing if it stands for no value, check --header-line and --decimal, or {KEEP_AS_TEXT}"
            )
        }
        ErrorKind::NoNumberType => format!("{error}; {KEEP_AS_TEXT}"),
        ErrorKind::UnknownTextColumn => format!("--text: {error}"),
        _ => error.to_string(),
    }
}

/// Tells of a warning on standard error.
pub fn warn(warning: Warning) {
    terminal::warning(&match warning {
        Warning::AssumedEncoding { .. } => format!("{warning}; if that is wrong, {NAME_ENCODING}"),
        Warning::Packed { .. } => format!("{warning}; get the real ones with --unpack"),
        Warning::NoHeader { line, .. } => {
            format!("{warning}; if it is the header, say so with --header-line {line}")
        }
        _ => warning.to_string(),
    });
}
