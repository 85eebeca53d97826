//! The formats that data can leave in. Each streams, and refuses what it cannot hold.

mod arrow;
pub(crate) mod batches;
mod csv;
pub(crate) mod json;
mod npy;

use std::io::{BufWriter, Write};
use std::path::Path;

use arrow_array::RecordBatch;
use h5lite::Value;

pub use self::arrow::Batches;
pub use self::csv::CsvText;
use crate::data::{Data, Table};
use crate::error::{bail, error};
use crate::{Error, Result, text};

const BUFFER_BYTES: usize = 256 << 10;

/// A format that values can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// CSV with a header. Each part of an element that has a fixed place gets a column.
    Csv(CsvText),
    /// JSON on one line. NaN and the infinities are strings.
    Json,
    /// NumPy's `.npy`, which holds one array.
    Npy,
    /// Parquet, compressed with Zstandard.
    Parquet,
    /// An Arrow IPC file, also known as Feather.
    Arrow,
}

impl Format {
    /// The format that the extension of `path` stands for. `csv_text` applies if that is CSV.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for any other extension than `csv`, `json`,
    /// `npy`, `parquet` and `arrow`.
    pub fn of(path: &Path, csv_text: CsvText) -> Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => Self::Csv(csv_text),
            Some("json") => Self::Json,
            Some("npy") => Self::Npy,
            Some("parquet") => Self::Parquet,
            Some("arrow") => Self::Arrow,
            _ => bail!(Unsupported, "{} must end in .csv, .json, .npy, .parquet or .arrow", path.display()),
        })
    }
}

impl Data {
    /// All rows, in one batch.
    ///
    /// # Errors
    ///
    /// Fails as [`batches`](Self::batches) and its items do. It is also
    /// [`Arrow`](crate::ErrorKind::Arrow) if a column has more than 2 GiB of text.
    pub fn to_batch(&self) -> Result<RecordBatch> {
        self.batches()?.into_one()
    }

    /// The rows, a few MiB at a time.
    ///
    /// # Errors
    ///
    /// [`InexactFloat`](crate::ErrorKind::InexactFloat) if a float would be rounded,
    /// [`RowTooLong`](crate::ErrorKind::RowTooLong) if a row has more than 2²⁰ elements or 16 MiB, and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if Arrow has no such type. An item is an error
    /// if the file cannot be read, or if text is not UTF-8.
    pub fn batches(&self) -> Result<Batches<'_>> {
        self.check_exact()?;
        Batches::new(Table::new(self)?)
    }

    /// Writes all values, with only a part of them in memory at a time. `out` needs no buffer.
    ///
    /// JSON has nested lists as NumPy's `tolist` gives them, and for a group an object of those.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the format cannot hold a type or a value
    /// exactly, and otherwise as for [`batches`](Self::batches). By then, `out` may have got a part
    /// of the values.
    pub fn write(&self, format: Format, out: impl Write + Send) -> Result<()> {
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
        match format {
            Format::Csv(csv_text) => csv::write(self, csv_text, &mut out)?,
            Format::Json => json::write_json(self, &mut out)?,
            Format::Npy => npy::write(self, &mut out)?,
            Format::Parquet | Format::Arrow => {
                let batches = self.batches()?;
                format.write_batches(batches.schema(), batches, &mut out)?;
            }
        }
        Ok(out.flush()?)
    }
}

/// The refusal of one value, which JSON could hold.
fn unfit(value: &Value) -> Error {
    let fault = if matches!(value, Value::Bytes(_)) { "is not UTF-8" } else { "does not fit its type" };
    let value = text::shorten(value.to_string(), 60);
    error!(Unsupported, "the value {value} {fault}; export to .json, which keeps it")
}

/// Any integer of up to 128 bits, as the bits of its two's complement.
fn integer_bits(value: &Value) -> Option<u128> {
    match *value {
        Value::Bool(value) => Some(value.into()),
        Value::Int(value) | Value::Enum(value, _) => Some(value.cast_unsigned()),
        Value::UInt(value) => Some(value),
        _ => None,
    }
}
