//! A stream of Arrow record batches, in each format that holds a table.

use std::io::{self, BufWriter, Write};

use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

use super::csv::CsvWriter;
use super::{BUFFER_BYTES, CsvText, Format};
use crate::cells::{self, Cell, CellKind};
use crate::error::{bail, parquet_error};
use crate::{Result, json, pipeline};

/// Parquet holds a row group in memory until it is whole.
const ROW_GROUP_BYTES: usize = 24 << 20;
/// How many cells of CSV one thread writes at a time.
const TASK_CELLS: usize = 1 << 15;

impl Format {
    /// Writes record batches from anywhere. JSON is a list with an object for each row. `out` needs no buffer.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for `.npy`, which holds no table, and
    /// [`Arrow`](crate::ErrorKind::Arrow) for a type that the format lacks. It also ends at the first
    /// error of `batches` or of `out`, which may have got a part of the rows by then.
    pub fn write_batches(
        self,
        schema: SchemaRef,
        batches: impl IntoIterator<Item = Result<RecordBatch>>,
        out: impl Write + Send,
    ) -> Result<()> {
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
        match self {
            Self::Csv(csv_text) => write_csv_rows(&schema, batches, csv_text, &mut out)?,
            Self::Json => write_json_rows(batches, &mut out)?,
            Self::Npy => {
                bail!(
                    Unsupported,
                    "a table cannot be written as .npy; choose .csv, .json, .parquet or .arrow"
                )
            }
            Self::Parquet => write_parquet(schema, batches, &mut out)?,
            Self::Arrow => write_ipc(&schema, batches, &mut out)?,
        }
        Ok(out.flush()?)
    }
}

fn write_ipc(
    schema: &Schema,
    batches: impl IntoIterator<Item = Result<RecordBatch>>,
    out: impl Write,
) -> Result<()> {
    let mut writer = FileWriter::try_new(out, schema)?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    Ok(writer.finish()?)
}

fn write_parquet(
    schema: SchemaRef,
    batches: impl IntoIterator<Item = Result<RecordBatch>>,
    out: impl Write + Send,
) -> Result<()> {
    let properties = WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default()));
    let mut writer = ArrowWriter::try_new(out, schema, Some(properties.build())).map_err(parquet_error)?;
    for batch in batches {
        writer.write(&batch?).map_err(parquet_error)?;
        if writer.memory_size() > ROW_GROUP_BYTES {
            writer.flush().map_err(parquet_error)?;
        }
    }
    writer.close().map_err(parquet_error)?;
    Ok(())
}

/// Writes a header and the rows. A missing value is an empty cell.
pub fn write_csv_rows(
    schema: &Schema,
    batches: impl IntoIterator<Item = Result<RecordBatch>>,
    csv_text: CsvText,
    mut out: impl Write,
) -> Result<()> {
    let mut csv = CsvWriter::new(&mut out, csv_text);
    for field in schema.fields() {
        csv.text(field.name())?;
    }
    csv.end_row()?;
    csv.finish()?;
    let task_rows = (TASK_CELLS / schema.fields().len().max(1)).max(1);
    let tasks = batches.into_iter().flat_map(|batch| match batch {
        Ok(batch) => {
            let starts = (0..batch.num_rows()).step_by(task_rows);
            starts.map(|start| Ok(batch.slice(start, task_rows.min(batch.num_rows() - start)))).collect()
        }
        Err(error) => vec![Err(error)],
    });
    pipeline::run_all(tasks, |batch| csv_rows(&batch, csv_text), |text| Ok(out.write_all(&text)?))
}

fn csv_rows(batch: &RecordBatch, csv_text: CsvText) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let mut csv = CsvWriter::new(&mut text, csv_text);
    cells::for_each_row(batch, |row| {
        for cell in row {
            match cell.kind {
                CellKind::Text => csv.text(&cell.text)?,
                _ => csv.verbatim(&cell.text)?,
            }
        }
        csv.end_row()
    })?;
    csv.finish()?;
    Ok(text)
}

/// Writes a list with an object for each row, on one line.
pub fn write_json_rows(
    batches: impl IntoIterator<Item = Result<RecordBatch>>,
    mut out: impl Write,
) -> Result<()> {
    let mut separator = "";
    out.write_all(b"[")?;
    for batch in batches {
        let batch = batch?;
        cells::for_each_row(&batch, |row| {
            out.write_all(separator.as_bytes())?;
            separator = ",";
            Ok(write_json_object(batch.schema_ref(), row, &mut out)?)
        })?;
    }
    Ok(out.write_all(b"]\n")?)
}

fn write_json_object(schema: &Schema, row: &[Cell], out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"{")?;
    for (index, (field, cell)) in schema.fields().iter().zip(row).enumerate() {
        if index > 0 {
            out.write_all(b",")?;
        }
        json::write(&mut *out, field.name())?;
        out.write_all(b":")?;
        match (cell.kind, cell.text.as_str()) {
            (CellKind::Missing, _) => out.write_all(b"null")?,
            (CellKind::Number, text @ ("NaN" | "inf" | "-inf")) => {
                json::write(&mut *out, &text.replace("inf", "Infinity"))?;
            }
            (CellKind::Number | CellKind::Boolean, text) => out.write_all(text.as_bytes())?,
            (CellKind::Text, text) => json::write(&mut *out, &text)?,
        }
    }
    out.write_all(b"}")
}
