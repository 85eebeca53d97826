//! Reads a finished table from its Parquet file.

use std::io::BufReader;
use std::ops::RangeInclusive;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::statistics::Statistics;

use super::directory::{Files, Source};
use super::faults::InFile;
use super::layout::TIME;
use crate::Result;
use crate::columnar::ParquetFile;

pub(super) struct Stored {
    path: String,
    file: ParquetFile<Source>,
}

impl Stored {
    pub fn open(files: &Files, path: &str) -> Result<Self> {
        Ok(Self {
            path: path.into(),
            file: ParquetFile::open(files.open(path)?, files.limits()).in_file(path)?,
        })
    }

    pub fn schema(&self) -> SchemaRef {
        self.file.schema()
    }

    pub fn rows(&self) -> u64 {
        self.file.rows()
    }

    pub fn group_count(&self) -> usize {
        self.file.metadata().num_row_groups()
    }

    /// The times that a row group claims to span; all of them if it makes no claim.
    pub fn span(&self, group: usize) -> RangeInclusive<i64> {
        let columns = self.file.metadata().row_group(group).columns();
        let column = columns.iter().find(|column| column.column_path().parts() == [TIME]);
        let (min, max) = match column.and_then(|column| column.statistics()) {
            Some(Statistics::Int64(times)) => (times.min_opt().copied(), times.max_opt().copied()),
            _ => (None, None),
        };
        min.unwrap_or(i64::MIN)..=max.unwrap_or(i64::MAX)
    }

    /// The rows of these groups. It ends at the first error.
    pub fn batches(&self, groups: Vec<usize>) -> Result<impl Iterator<Item = Result<RecordBatch>> + use<>> {
        let path = self.path.clone();
        Ok(self.file.batches(groups).in_file(&path)?.map(move |batch| batch.in_file(&path)))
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
