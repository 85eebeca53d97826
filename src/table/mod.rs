//! Reads CSV, Parquet and Arrow files as Arrow record batches. Nothing here knows of HDF5.

pub mod cell;
mod csv;

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{Field, Schema, SchemaRef};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use self::csv::Csv;
pub use self::csv::{ColumnType, CsvOptions};
use crate::panics::decoding;

/// A file that has been read through once, and can be read again.
pub struct Table {
    /// A column is nullable only if it does lack values.
    pub schema: SchemaRef,
    pub rows: u64,
    source: Source,
}

enum Source {
    Csv(Csv),
    Typed(Format, PathBuf),
}

/// The formats that carry their own types.
#[derive(Clone, Copy)]
enum Format {
    Parquet,
    ArrowFile,
    ArrowStream,
}

impl Table {
    /// Tells the format from the content. The CSV columns named in `types` are read as those.
    pub fn open(path: &Path, options: &CsvOptions, types: &HashMap<String, ColumnType>) -> Result<Self> {
        let format = match first_bytes(path)?.as_slice() {
            // A column can be called PAR1 too, but no page header starts like text.
            [b'P', b'A', b'R', b'1', 0x15, ..] => Format::Parquet,
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => Format::ArrowFile,
            [0xff, 0xff, 0xff, 0xff, ..] => Format::ArrowStream,
            [b'P', b'K', 3, 4, ..] => {
                bail!("this is a ZIP archive, such as .xlsx or .npz; save it as CSV or .npy")
            }
            [0x1f, 0x8b, ..] => bail!("this is compressed with gzip; unpack it first"),
            [0x89, b'H', b'D', b'F', ..] => bail!("this is HDF5; use `labarc copy`"),
            _ => {
                let csv = Csv::open(path, options, types)?;
                return Ok(Self {
                    schema: Arc::clone(&csv.schema),
                    rows: csv.rows,
                    source: Source::Csv(csv),
                });
            }
        };
        let (schema, rows) = decoding(|| survey(format.reader(path)?))?;
        Ok(Self { schema: Arc::new(schema), rows, source: Source::Typed(format, path.to_owned()) })
    }

    pub fn batches(&self) -> Result<Box<dyn Iterator<Item = Result<RecordBatch>> + '_>> {
        Ok(match &self.source {
            Source::Csv(csv) => Box::new(csv.batches()?),
            Source::Typed(format, path) => Box::new(format.reader(path)?.map(|batch| Ok(batch?))),
        })
    }
}

impl Format {
    fn reader(self, path: &Path) -> Result<Box<dyn RecordBatchReader>> {
        let file = File::open(path)?;
        Ok(match self {
            Self::Parquet => Box::new(ParquetRecordBatchReaderBuilder::try_new(file)?.build()?),
            Self::ArrowFile => Box::new(FileReader::try_new_buffered(file, None)?),
            Self::ArrowStream => Box::new(StreamReader::try_new_buffered(file, None)?),
        })
    }
}

/// Counts the rows, and finds the columns that lack values: most writers mark them all as nullable.
fn survey(reader: Box<dyn RecordBatchReader>) -> Result<(Schema, u64)> {
    let mut fields: Vec<_> =
        reader.schema().fields().iter().map(|field| Field::clone(field).with_nullable(false)).collect();
    let mut rows = 0;
    for batch in reader {
        let batch = batch?;
        rows += batch.num_rows() as u64;
        for (field, column) in fields.iter_mut().zip(batch.columns()) {
            field.set_nullable(field.is_nullable() || column.logical_null_count() > 0);
        }
    }
    Ok((Schema::new(fields), rows))
}

/// Enough of a file to tell its format and its encoding.
pub fn first_bytes(path: &Path) -> Result<Vec<u8>> {
    ensure!(
        fs::metadata(path)?.is_file(),
        "this is not a file; a table is read twice, so it cannot be a pipe"
    );
    let mut bytes = Vec::new();
    File::open(path)?.take(4096).read_to_end(&mut bytes)?;
    Ok(bytes)
}
