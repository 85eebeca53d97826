//! Reads CSV, Parquet and Arrow files as Arrow record batches. Nothing here knows of HDF5.

mod csv;
mod source;

use std::fs::File;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema, SchemaRef};
use h5lite::Limits;

pub(crate) use self::csv::ColumnType;
use self::csv::Csv;
pub use self::csv::{CsvOptions, LeftOut, Needs};
pub use self::source::Input;
use crate::columnar::{GuardedBatches, ParquetFile, ipc};
use crate::error::bail;
use crate::{Error, Result, Warning};

type FileBatches = Box<dyn Iterator<Item = Result<RecordBatch>>>;

/// A file that has been read through once, and can be read again.
pub struct TableFile {
    /// A column is nullable only if it does lack values.
    pub schema: SchemaRef,
    /// The number of rows.
    pub rows: u64,
    input: Input,
    source: Source,
}

enum Source {
    Csv(Box<Csv>),
    Typed(TypedFormat, Limits),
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
        input: Input,
        options: &CsvOptions,
        needs: &Needs,
        limits: Limits,
        mut warn: impl FnMut(Warning),
    ) -> Result<Self> {
        let Some(format) = TypedFormat::detect(&input.first_bytes()?)? else {
            let csv = Box::new(Csv::open(&input, options, needs, &mut warn)?);
            return Ok(Self {
                schema: Arc::clone(&csv.schema),
                rows: csv.rows,
                input,
                source: Source::Csv(csv),
            });
        };
        let (declared, batches) = format.read(input.file()?, limits)?;
        let (schema, rows) = survey(&declared, batches)?;
        Ok(Self { schema: Arc::new(schema), rows, input, source: Source::Typed(format, limits) })
    }

    /// The text round the table.
    pub fn left_out(&self) -> &[LeftOut] {
        match &self.source {
            Source::Csv(csv) => &csv.left_out,
            Source::Typed(..) => &[],
        }
    }

    /// Whether the file itself names the columns.
    pub(crate) fn has_names(&self) -> bool {
        !matches!(&self.source, Source::Csv(csv) if !csv.has_header)
    }

    /// Reads the rows from the start. `prepare` works on each batch, on any thread, and `take` gets the
    /// results in order.
    pub fn for_each_batch<T: Send>(
        &self,
        prepare: impl Fn(RecordBatch) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        match &self.source {
            Source::Csv(csv) => csv.for_each_batch(&self.input, prepare, take),
            Source::Typed(format, limits) => {
                // One batch of such a file can be large, so only one is in memory.
                for batch in format.read(self.input.file()?, *limits)?.1 {
                    take(prepare(batch?)?)?;
                }
                Ok(())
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

    fn read(self, file: File, limits: Limits) -> Result<(SchemaRef, FileBatches)> {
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
