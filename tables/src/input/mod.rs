//! Reads CSV, Parquet and Arrow files as Arrow record batches. Nothing here knows of HDF5.

mod csv;

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema, SchemaRef};
use h5lite::Limits;

pub(crate) use self::csv::ColumnType;
use self::csv::Csv;
pub use self::csv::CsvOptions;
use crate::columnar::{GuardedBatches, ParquetFile, ipc};
use crate::error::{bail, ensure};
use crate::warning::Warn;
use crate::{Error, Result, Warning};

type FileBatches<'a> = Box<dyn Iterator<Item = Result<RecordBatch>> + 'a>;

/// A file that has been read through once, and can be read again.
pub struct TableFile {
    /// A column is nullable only if it does lack values.
    pub schema: SchemaRef,
    /// The number of rows.
    pub rows: u64,
    source: Source,
}

enum Source {
    Csv(Csv),
    Typed(TypedFormat, PathBuf, Limits),
}

/// The formats that carry their own types.
#[derive(Clone, Copy)]
enum TypedFormat {
    Parquet,
    ArrowFile,
    ArrowStream,
}

impl TableFile {
    /// Tells the format from the content.
    pub fn open(
        path: &Path,
        options: &CsvOptions,
        limits: Limits,
        mut warn: impl FnMut(Warning),
    ) -> Result<Self> {
        Self::open_as(path, options, &HashMap::new(), limits, &mut warn)
    }

    /// Like [`open`](Self::open), but the CSV columns that `types` names are read as those.
    pub(crate) fn open_as(
        path: &Path,
        options: &CsvOptions,
        types: &HashMap<String, ColumnType>,
        limits: Limits,
        warn: Warn,
    ) -> Result<Self> {
        let Some(format) = TypedFormat::detect(&first_bytes(path)?)? else {
            let csv = Csv::open(path, options, types, warn)?;
            return Ok(Self { schema: Arc::clone(&csv.schema), rows: csv.rows, source: Source::Csv(csv) });
        };
        let (declared, batches) = format.read(path, limits)?;
        let (schema, rows) = survey(&declared, batches)?;
        Ok(Self { schema: Arc::new(schema), rows, source: Source::Typed(format, path.to_owned(), limits) })
    }

    /// Reads the rows from the start.
    pub fn batches(&self) -> Result<FileBatches<'_>> {
        match &self.source {
            Source::Csv(csv) => Ok(Box::new(csv.batches()?)),
            Source::Typed(format, path, limits) => {
                let (_, batches) = format.read(path, *limits)?;
                Ok(batches)
            }
        }
    }
}

impl TypedFormat {
    /// `None` stands for CSV, which has no signature.
    fn detect(start: &[u8]) -> Result<Option<Self>> {
        match start {
            // A column can be called PAR1 too, but no page header starts like text.
            [b'P', b'A', b'R', b'1', 0x15, ..] => Ok(Some(Self::Parquet)),
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => Ok(Some(Self::ArrowFile)),
            [0xff, 0xff, 0xff, 0xff, ..] => Ok(Some(Self::ArrowStream)),
            [b'P', b'K', 3, 4, ..] => {
                bail!(Unsupported, "this is a ZIP archive, such as .xlsx or .npz; save it as CSV or .npy")
            }
            [0x1f, 0x8b, ..] => bail!(Unsupported, "this is compressed with gzip; unpack it first"),
            [0x89, b'H', b'D', b'F', ..] => bail!(AlreadyHdf5, "this is HDF5"),
            _ => Ok(None),
        }
    }

    fn read(self, path: &Path, limits: Limits) -> Result<(SchemaRef, FileBatches<'static>)> {
        let file = File::open(path)?;
        let opened = match self {
            Self::Parquet => read_parquet(file, limits),
            Self::ArrowFile => ipc::file(file, limits),
            Self::ArrowStream => ipc::stream(file, limits),
        };
        let (schema, batches) = opened.map_err(Error::from_guard)?;
        Ok((schema, Box::new(batches.map(|batch| batch.map_err(Error::from_guard)))))
    }
}

fn read_parquet(file: File, limits: Limits) -> h5lite::Result<(SchemaRef, GuardedBatches)> {
    let file = ParquetFile::open(file, limits)?;
    let row_groups = (0..file.metadata().num_row_groups()).collect();
    Ok((file.schema(), Box::new(file.batches(row_groups)?)))
}

/// Counts the rows, and finds the columns that lack values: most writers mark them all as nullable.
pub(crate) fn survey(
    declared: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<(Schema, u64)> {
    let mut fields: Vec<_> =
        declared.fields().iter().map(|field| Field::clone(field).with_nullable(false)).collect();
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
pub(crate) fn first_bytes(path: &Path) -> Result<Vec<u8>> {
    ensure!(
        fs::metadata(path)?.is_file(),
        Unsupported,
        "this is not a file; a table is read twice, so it cannot be a pipe"
    );
    let mut bytes = Vec::new();
    File::open(path)?.take(4096).read_to_end(&mut bytes)?;
    Ok(bytes)
}
