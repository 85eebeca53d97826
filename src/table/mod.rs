//! Reads CSV, Parquet and Arrow files as Arrow record batches. Nothing here knows of HDF5.

pub mod cell;
mod csv;
mod ipc;

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema, SchemaRef};
use h5lite::Limits;
use labarc_schemas::columnar::ParquetFile;

use self::csv::Csv;
pub use self::csv::{ColumnType, CsvOptions};

type Batches<'a> = Box<dyn Iterator<Item = Result<RecordBatch>> + 'a>;

/// A file that has been read through once, and can be read again.
pub struct Table {
    /// A column is nullable only if it does lack values.
    pub schema: SchemaRef,
    pub rows: u64,
    source: Source,
}

enum Source {
    Csv(Csv),
    Typed(Format, PathBuf, Limits),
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
    pub fn open(
        path: &Path,
        options: &CsvOptions,
        types: &HashMap<String, ColumnType>,
        limits: Limits,
    ) -> Result<Self> {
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
        let (schema, rows) = survey(format.read(path, limits)?)?;
        Ok(Self { schema: Arc::new(schema), rows, source: Source::Typed(format, path.to_owned(), limits) })
    }

    pub fn batches(&self) -> Result<Batches<'_>> {
        Ok(match &self.source {
            Source::Csv(csv) => Box::new(csv.batches()?),
            Source::Typed(format, path, limits) => format.read(path, *limits)?.1,
        })
    }
}

impl Format {
    fn read(self, path: &Path, limits: Limits) -> Result<(SchemaRef, Batches<'static>)> {
        let file = File::open(path)?;
        match self {
            Self::Parquet => {
                let file = ParquetFile::open(file, limits)?;
                let batches = file.batches(Vec::from_iter(0..file.metadata().num_row_groups()))?;
                Ok((file.schema(), Box::new(batches.map(|batch| Ok(batch?)))))
            }
            Self::ArrowFile => ipc::file(file, limits),
            Self::ArrowStream => ipc::stream(file, limits),
        }
    }
}

/// Counts the rows, and finds the columns that lack values: most writers mark them all as nullable.
fn survey((schema, batches): (SchemaRef, Batches)) -> Result<(Schema, u64)> {
    let mut fields: Vec<_> =
        schema.fields().iter().map(|field| Field::clone(field).with_nullable(false)).collect();
    let mut rows = 0;
    for batch in batches {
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
