//! The error of a conversion, which says what is wrong and where.

use std::error::Error as StdError;
use std::num::TryFromIntError;
use std::{fmt, io, iter};

use arrow_schema::ArrowError;
use parquet::errors::ParquetError;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The cause of an [`Error`], for programs that react to it or give advice in their own terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Reading the input or writing the output failed.
    Io,
    /// The HDF5 file could not be read or written. [`Error::h5lite_error`] tells why.
    Hdf5,
    /// Arrow or Parquet could not build or write a batch.
    Arrow,
    /// The input is damaged, or breaks the rules of its format.
    Malformed,
    /// The input asks for more than one of the [`Limits`](h5lite::Limits) allows.
    /// [`Error::h5lite_error`] tells which.
    Limit,
    /// The input is of a format or has a type that cannot be converted, or the output has no place for a value.
    Unsupported,
    /// The columns, the shape or a value do not fit the dataset.
    Mismatch,
    /// A group has no one-dimensional datasets, or they differ in length.
    NotATable,
    /// A row would not fit in memory. A slice may, and `.npy` and JSON have no rows.
    RowTooLong,
    /// A stored float has more digits or range than an `f64`.
    InexactFloat,
    /// The file to import is HDF5 itself.
    AlreadyHdf5,
    /// The encoding of a CSV file is not the one that was assumed or given. See [`CsvOptions::encoding`](crate::CsvOptions::encoding).
    WrongEncoding,
    /// A mark may stand between thousands or before a fraction. See [`CsvOptions::decimal_mark`](crate::CsvOptions::decimal_mark).
    AmbiguousDecimalMark,
    /// Either of two lines may be the header. See [`CsvOptions::header_line`](crate::CsvOptions::header_line).
    AmbiguousHeader,
    /// The line that should be the header has a number. See [`CsvOptions::header_line`](crate::CsvOptions::header_line).
    NumberInHeader {
        /// The line, counted from 1.
        line: u64,
    },
    /// A column is chosen twice. In a header, a name that repeats gets a number.
    DuplicateColumn,
    /// A line has more or fewer cells than the header, or interrupts the rows. See [`CsvOptions::delimiter`](crate::CsvOptions::delimiter).
    RaggedRow,
    /// A column of numbers has a cell that is none. See [`CsvOptions::text_columns`](crate::CsvOptions::text_columns).
    TextAmongNumbers,
    /// No type holds every number of a column exactly. See [`CsvOptions::text_columns`](crate::CsvOptions::text_columns).
    NoNumberType,
    /// [`CsvOptions::text_columns`](crate::CsvOptions::text_columns) names a column that the file lacks.
    UnknownTextColumn,
    /// A column that is chosen or given a type does not exist.
    UnknownColumn,
}

/// What went wrong, and where.
///
/// Like that of h5lite's errors, its text is complete, and includes that of any [source](StdError::source).
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Box<dyn StdError + Send + Sync>>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message, source: None }
    }

    /// An error that has nothing to add to the text of its source.
    pub(crate) fn caused_by(kind: ErrorKind, source: impl StdError + Send + Sync + 'static) -> Self {
        let mut texts = Vec::new();
        for cause in causes(&source) {
            texts.push(cause.to_string());
            // The text of h5lite's errors includes that of their sources.
            if cause.is::<h5lite::Error>() {
                break;
            }
        }
        Self::new(kind, texts.join(": ")).with_source(source)
    }

    /// A refusal of the guards round Parquet and Arrow files. They use h5lite's error type, though no
    /// HDF5 file is at fault.
    pub(crate) fn from_guard(refusal: h5lite::Error) -> Self {
        let kind = match refusal.kind() {
            h5lite::ErrorKind::Io => ErrorKind::Io,
            h5lite::ErrorKind::Limit => ErrorKind::Limit,
            _ => ErrorKind::Malformed,
        };
        Self::caused_by(kind, refusal)
    }

    pub(crate) fn with_source(self, source: impl StdError + Send + Sync + 'static) -> Self {
        Self { source: Some(Box::new(source)), ..self }
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The error of h5lite that caused this one, with its own kind, object and limit.
    pub fn h5lite_error(&self) -> Option<&h5lite::Error> {
        causes(self).find_map(|cause| cause.downcast_ref())
    }

    /// The error of the input or the output, if that is the [source](StdError::source) of this one.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.source.as_ref()?.downcast_ref()
    }
}

/// The error itself, its source, the source of that, and so on.
fn causes<'a>(error: &'a (dyn StdError + 'static)) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    iter::successors(Some(error), |&cause| cause.source())
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(self.source.as_deref()?)
    }
}

impl From<h5lite::Error> for Error {
    fn from(error: h5lite::Error) -> Self {
        Self::caused_by(ErrorKind::Hdf5, error)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // Writers that wrap ours pass our own errors through `io::Error`.
        error.downcast().unwrap_or_else(|error| Self::caused_by(ErrorKind::Io, error))
    }
}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Self::caused_by(ErrorKind::Arrow, error)
    }
}

/// This is no `From`, which would make the `csv` crate a part of the public interface.
pub(crate) fn csv_error(error: csv::Error) -> Error {
    if !error.is_io_error() {
        return Error::caused_by(ErrorKind::Malformed, error);
    }
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause.into(),
        _ => unreachable!("`is_io_error` promises this kind"),
    }
}

pub(crate) fn parquet_error(error: ParquetError) -> Error {
    Error::caused_by(ErrorKind::Arrow, error)
}

/// A length in the type that another format has for it.
pub(crate) fn length_as<T: TryFrom<U, Error = TryFromIntError>, U>(length: U) -> Result<T> {
    T::try_from(length).map_err(|error| Error::caused_by(ErrorKind::Unsupported, error))
}

pub(crate) trait Located<T> {
    /// Puts the object, column or line in front of the text of an error.
    fn at<P: fmt::Display>(self, place: impl FnOnce() -> P) -> Result<T>;
}

impl<T, E: Into<Error>> Located<T> for Result<T, E> {
    fn at<P: fmt::Display>(self, place: impl FnOnce() -> P) -> Result<T> {
        self.map_err(|error| {
            let error = error.into();
            Error { message: format!("{}: {}", place(), error.message), ..error }
        })
    }
}

/// Makes an [`Error`] from a kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`].
macro_rules! bail {
    ($($error:tt)+) => {
        return Err($crate::error::error!($($error)+))
    };
}

/// Returns an [`Error`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($error)+);
        }
    };
}

pub(crate) use {bail, ensure, error};
