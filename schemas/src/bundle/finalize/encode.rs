//! Writes Parquet with capa's settings, encoding the columns on all cores while the next rows are sorted.

use std::fs::File;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;

use crate::bundle::sort::Sorted;
use crate::columnar::foreign;
use crate::{Result, parallel};

const GROUP_ROWS: usize = 262_144;
const ZSTD_LEVEL: i32 = 6;

/// Returns once the file is durable.
pub(super) fn write(rows: &mut Sorted, schema: SchemaRef, file: File) -> Result<()> {
    let mut encoder = Encoder::new(&file, schema).map_err(foreign)?;
    let mut batch = rows.next();
    while let Some(current) = batch.transpose()? {
        let (next, written) = parallel::join(|| rows.next(), || encoder.write(current));
        written.map_err(foreign)?;
        batch = next;
    }
    encoder.end_group().map_err(foreign)?;
    encoder.file.close().map_err(foreign)?;
    Ok(file.sync_all()?)
}

struct Encoder<'a> {
    file: SerializedFileWriter<&'a File>,
    factory: ArrowRowGroupWriterFactory,
    /// Those of the open row group, if there is one.
    columns: Vec<ArrowColumnWriter>,
    rows: usize,
}

impl<'a> Encoder<'a> {
    fn new(file: &'a File, schema: SchemaRef) -> Result<Self, ParquetError> {
        let mut settings = WriterProperties::builder()
            .set_writer_version(WriterVersion::PARQUET_2_0)
            .set_compression(Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL)?))
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true);
        // A column falls back to this encoding if its dictionary grows too large. Booleans have no
        // dictionary, and stay run-length encoded.
        for field in
            schema.fields().iter().filter(|field| *field.data_type() != arrow_schema::DataType::Boolean)
        {
            settings = settings.set_column_encoding(field.name().as_str().into(), Encoding::PLAIN);
        }
        let (file, factory) =
            ArrowWriter::try_new(file, schema, Some(settings.build()))?.into_serialized_writer()?;
        Ok(Self { file, factory, columns: Vec::new(), rows: 0 })
    }

    fn write(&mut self, mut batch: RecordBatch) -> Result<(), ParquetError> {
        while batch.num_rows() > 0 {
            if self.rows == 0 {
                self.columns = self.factory.create_column_writers(self.file.flushed_row_groups().len())?;
            }
            let count = batch.num_rows().min(GROUP_ROWS - self.rows);
            let mut leaves = Vec::new();
            for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
                leaves.extend(compute_leaves(field, &column.slice(0, count))?);
            }
            let tasks = self.columns.iter_mut().zip(leaves);
            for written in parallel::map(tasks, |(column, leaf)| column.write(&leaf)) {
                written?;
            }
            self.rows += count;
            if self.rows == GROUP_ROWS {
                self.end_group()?;
            }
            batch = batch.slice(count, batch.num_rows() - count);
        }
        Ok(())
    }

    fn end_group(&mut self) -> Result<(), ParquetError> {
        if std::mem::take(&mut self.rows) > 0 {
            let mut group = self.file.next_row_group()?;
            for chunk in parallel::map(std::mem::take(&mut self.columns), ArrowColumnWriter::close) {
                chunk?.append_to_row_group(&mut group)?;
            }
            group.close()?;
        }
        Ok(())
    }
}
