//! Sorted runs of rows in nameless files, which no kill can leave behind, and their merge.

use std::fs::File;
use std::io::{BufReader, BufWriter, Seek};
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::CompressionType;
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::{IpcWriteOptions, StreamWriter};
use arrow_schema::{DataType, Schema, SchemaRef};

use super::{size, sort};
use crate::Result;
use crate::bundle::layout::times;
use crate::columnar::{cast_batch, foreign};

/// A merge holds one block of each of its runs.
const BLOCK_BYTES: usize = 1 << 20;
/// So many runs of one size are merged into one, which keeps the number of runs small.
const FAN_IN: usize = 16;

/// The runs are kept in the order of the stream, because that decides the order of equal times.
pub(super) struct Runs {
    folder: PathBuf,
    schema: SchemaRef,
    /// With text in place of dictionaries, so that a block carries only its own strings.
    plain: SchemaRef,
    /// Each with the number of merges that it has been through.
    files: Vec<(File, u32)>,
}

impl Runs {
    pub fn new(folder: PathBuf, schema: SchemaRef) -> Self {
        let fields = schema.fields().iter().map(|field| match field.data_type() {
            DataType::Dictionary(_, values) => field.as_ref().clone().with_data_type(*values.clone()),
            _ => field.as_ref().clone(),
        });
        Self { folder, plain: Arc::new(Schema::new(fields.collect::<Vec<_>>())), schema, files: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub fn add(&mut self, rows: &RecordBatch) -> Result<()> {
        let mut only = Some(rows.clone());
        self.push(0, || Ok(only.take()))?;
        while let Some(first) = self.files.len().checked_sub(FAN_IN)
            && let level = self.files[first].1
            && self.files[first..].iter().all(|run| run.1 == level)
        {
            self.merge_from(first)?;
        }
        Ok(())
    }

    pub fn merge(mut self) -> Result<Merge> {
        while self.files.len() > FAN_IN {
            self.merge_from((self.files.len() - FAN_IN).max(FAN_IN - 1))?;
        }
        Merge::new(self.files, self.schema)
    }

    fn merge_from(&mut self, first: usize) -> Result<()> {
        let level = self.files[first].1 + 1;
        let mut merge = Merge::new(self.files.split_off(first), self.plain.clone())?;
        self.push(level, || merge.next_batch())
    }

    fn push(&mut self, level: u32, mut next: impl FnMut() -> Result<Option<RecordBatch>>) -> Result<()> {
        let mut file = tempfile::tempfile_in(&self.folder)?;
        let options = IpcWriteOptions::default().try_with_compression(Some(CompressionType::LZ4_FRAME));
        let writer =
            StreamWriter::try_new_with_options(BufWriter::new(&file), &self.plain, options.map_err(foreign)?);
        let mut writer = writer.map_err(foreign)?;
        while let Some(rows) = next()? {
            let step = rows.num_rows().div_ceil(size(&rows) / BLOCK_BYTES + 1).max(1);
            for start in (0..rows.num_rows()).step_by(step) {
                let block = rows.slice(start, step.min(rows.num_rows() - start));
                writer.write(&cast_batch(&block, &self.plain).map_err(foreign)?).map_err(foreign)?;
            }
        }
        writer.finish().map_err(foreign)?;
        writer.flush().map_err(foreign)?;
        drop(writer);
        file.rewind()?;
        self.files.push((file, level));
        Ok(())
    }
}

pub(super) struct Merge {
    schema: SchemaRef,
    /// Each run that has rows left, with the first of those.
    runs: Vec<(StreamReader<BufReader<File>>, RecordBatch)>,
}

impl Merge {
    fn new(files: Vec<(File, u32)>, schema: SchemaRef) -> Result<Self> {
        let open = |(file, _)| {
            let reader = StreamReader::try_new_buffered(file, None).map_err(foreign)?;
            let nothing = RecordBatch::new_empty(reader.schema());
            Ok((reader, nothing))
        };
        Ok(Self { schema, runs: files.into_iter().map(open).collect::<Result<_>>()? })
    }

    /// Gives all rows up to the end of the block that ends first. No unread row can come before them.
    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        for (reader, block) in self.runs.iter_mut().filter(|(_, block)| block.num_rows() == 0) {
            if let Some(next) = reader.next() {
                *block = next.map_err(foreign)?;
            }
        }
        self.runs.retain(|(_, block)| block.num_rows() > 0);
        let ends =
            self.runs.iter().zip(0..).map(|((_, block), run)| Ok((times(block)?[block.num_rows() - 1], run)));
        let Some(limit) = ends.collect::<Result<Vec<_>>>()?.into_iter().min() else { return Ok(None) };
        let mut parts = Vec::new();
        for ((_, block), run) in self.runs.iter_mut().zip(0..) {
            let count = times(block)?.partition_point(|&time| (time, run) <= limit);
            parts.push(block.slice(0, count));
            *block = block.slice(count, block.num_rows() - count);
        }
        cast_batch(&sort(parts)?, &self.schema).map_err(foreign).map(Some)
    }
}
