//! Reads a finished table from its Parquet file.

use std::io::BufReader;
use std::ops::RangeInclusive;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::statistics::Statistics;

use super::directory::{Files, Source};
use super::faults::{InFile, decoding, foreign};
use super::layout::TIME;
use crate::Result;

const BATCH_ROWS: usize = 8192;

#[derive(Clone)]
pub(super) struct Stored {
    path: String,
    source: Source,
    footer: ArrowReaderMetadata,
}

impl Stored {
    pub fn open(files: &Files, path: &str) -> Result<Self> {
        let source = files.open(path)?;
        let footer = decoding(|| ArrowReaderMetadata::load(&source, Default::default()).map_err(foreign));
        Ok(Self { path: path.into(), footer: footer.in_file(path)?, source })
    }

    pub fn schema(&self) -> SchemaRef {
        self.footer.schema().clone()
    }

    pub fn rows(&self) -> u64 {
        self.footer.metadata().file_metadata().num_rows().max(0) as u64
    }

    pub fn group_count(&self) -> usize {
        self.footer.metadata().num_row_groups()
    }

    /// The times that a row group claims to span; all of them if it makes no claim.
    pub fn span(&self, group: usize) -> RangeInclusive<i64> {
        let columns = self.footer.metadata().row_group(group).columns();
        let column = columns.iter().find(|column| column.column_path().parts() == [TIME]);
        let (min, max) = match column.and_then(|column| column.statistics()) {
            Some(Statistics::Int64(times)) => (times.min_opt().copied(), times.max_opt().copied()),
            _ => (None, None),
        };
        min.unwrap_or(i64::MIN)..=max.unwrap_or(i64::MAX)
    }

    /// The rows of these groups. It ends at the first error.
    pub fn batches(&self, groups: Vec<usize>) -> Result<impl Iterator<Item = Result<RecordBatch>> + use<>> {
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(self.source.clone(), self.footer.clone());
        let builder = builder.with_row_groups(groups).with_batch_size(BATCH_ROWS);
        let path = self.path.clone();
        let mut reader = Some(decoding(|| builder.build().map_err(foreign)).in_file(&path)?);
        Ok(std::iter::from_fn(move || {
            let mut current = reader.take()?;
            let batch =
                decoding(|| current.next().transpose().map_err(foreign)).in_file(&path).transpose()?;
            reader = batch.is_ok().then_some(current);
            Some(batch)
        }))
    }
}

impl Length for Source {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Source {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut source = self.clone();
        source.position = start;
        Ok(BufReader::with_capacity(1024, source))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        self.range(start, length as u64)
            .map(Bytes::from)
            .map_err(|error| ParquetError::External(error.into()))
    }
}
