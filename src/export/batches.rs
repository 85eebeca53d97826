//! A stream of Arrow record batches, in each format that holds a table.

use std::io::{BufWriter, Write};

use anyhow::{Result, bail};
use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

use super::Format;
use super::csv::text_cell;
use crate::data::cells::{self, CellKind};
use crate::json;

/// Parquet holds a row group in memory until it is whole.
const ROW_GROUP_BYTES: usize = 24 << 20;

pub trait Batches: Iterator<Item = Result<RecordBatch>> {}

impl<T: Iterator<Item = Result<RecordBatch>>> Batches for T {}

impl Format {
    pub fn write_batches(
        self,
        schema: SchemaRef,
        batches: impl Batches,
        out: impl Write + Send,
    ) -> Result<()> {
        let mut out = BufWriter::with_capacity(256 << 10, out);
        match self {
            Self::Csv { defuse } => write_csv(&schema, batches, defuse, &mut out),
            Self::Json => write_json(batches, &mut out),
            Self::Npy => bail!("a table cannot be written as .npy; choose .csv, .json, .parquet or .arrow"),
            Self::Parquet => write_parquet(schema, batches, &mut out),
            Self::Arrow => write_ipc(&schema, batches, &mut out),
        }?;
        Ok(out.flush()?)
    }
}

pub fn write_ipc(schema: &SchemaRef, batches: impl Batches, out: impl Write) -> Result<()> {
    let mut writer = FileWriter::try_new(out, schema)?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    Ok(writer.finish()?)
}

pub fn write_parquet(schema: SchemaRef, batches: impl Batches, out: impl Write + Send) -> Result<()> {
    let properties = WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default()));
    let mut writer = ArrowWriter::try_new(out, schema, Some(properties.build()))?;
    for batch in batches {
        writer.write(&batch?)?;
        if writer.memory_size() > ROW_GROUP_BYTES {
            writer.flush()?;
        }
    }
    writer.close()?;
    Ok(())
}

/// A missing value is an empty cell.
pub fn write_csv(schema: &SchemaRef, batches: impl Batches, defuse: bool, out: impl Write) -> Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(schema.fields().iter().map(|field| text_cell(field.name(), defuse).into_owned()))?;
    for batch in batches {
        cells::for_each_row(&batch?, |row| {
            for cell in row {
                csv.write_field(text_cell(&cell.text, defuse && cell.kind == CellKind::Text).as_bytes())?;
            }
            Ok(csv.write_record(None::<&[u8]>)?)
        })?;
    }
    Ok(csv.flush()?)
}

/// A list with an object for each row, on one line.
pub fn write_json(batches: impl Batches, mut out: impl Write) -> Result<()> {
    let mut separator = "";
    out.write_all(b"[")?;
    for batch in batches {
        let batch = batch?;
        cells::for_each_row(&batch, |row| {
            write!(out, "{}{{", std::mem::replace(&mut separator, ","))?;
            for (index, (field, cell)) in batch.schema_ref().fields().iter().zip(row).enumerate() {
                out.write_all(if index == 0 { b"" } else { b"," })?;
                json::write(&mut out, field.name())?;
                out.write_all(b":")?;
                match (cell.kind, cell.text.as_str()) {
                    (CellKind::Missing, _) => out.write_all(b"null"),
                    (CellKind::Number, text @ ("NaN" | "inf" | "-inf")) => {
                        json::write(&mut out, &text.replace("inf", "Infinity"))
                    }
                    (CellKind::Number | CellKind::Truth, text) => out.write_all(text.as_bytes()),
                    (CellKind::Text, text) => json::write(&mut out, &text),
                }?;
            }
            Ok(out.write_all(b"}")?)
        })?;
    }
    Ok(out.write_all(b"]\n")?)
}
