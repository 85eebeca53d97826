//! One in-flight stream being written.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use arrow_ipc::CompressionType;
use arrow_ipc::writer::{IpcWriteOptions, StreamWriter};
use arrow_schema::SchemaRef;

use crate::Result;
use crate::bundle::faults::InFile;
use crate::bundle::{Field, Table, durable, field};
use crate::columnar::foreign;

pub(super) struct Sink {
    root: PathBuf,
    path: String,
    schema: SchemaRef,
    batch_rows: usize,
    rows: Vec<Vec<Field>>,
    /// The encoder fills a buffer, so that a batch reaches the file in one write.
    output: Option<(StreamWriter<Vec<u8>>, File)>,
    is_synced: bool,
}

impl Sink {
    pub fn new(root: &Path, table: &Table) -> Self {
        let batch_rows = if matches!(table, Table::Frames(_)) { 256 } else { 1024 };
        Self {
            root: root.into(),
            path: table.stream_path(),
            schema: table.schema(),
            batch_rows,
            rows: Vec::new(),
            output: None,
            is_synced: true,
        }
    }

    pub fn push(&mut self, row: Vec<Field>) -> Result<()> {
        self.rows.push(row);
        if self.rows.len() < self.batch_rows { Ok(()) } else { self.write() }
    }

    /// Has the next write replace the stream with one of these rows.
    pub fn restart(&mut self, schema: SchemaRef, rows: Vec<Vec<Field>>) {
        self.schema = schema;
        self.rows = rows;
        self.output = None;
    }

    /// Hands the waiting rows to the system, where they outlive this process.
    pub fn write(&mut self) -> Result<()> {
        if self.rows.is_empty() { Ok(()) } else { self.write_batch().in_file(&self.path) }
    }

    fn write_batch(&mut self) -> Result<()> {
        let batch = field::batch(&self.schema, &std::mem::take(&mut self.rows))?;
        if let Some((encoder, file)) = &mut self.output {
            self.is_synced = false;
            encoder.write(&batch).map_err(foreign)?;
            return Ok(file.write_all(&std::mem::take(encoder.get_mut()))?);
        }
        let options = IpcWriteOptions::default().try_with_compression(Some(CompressionType::ZSTD));
        let encoder =
            options.and_then(|options| StreamWriter::try_new_with_options(Vec::new(), &self.schema, options));
        let mut encoder = encoder.map_err(foreign)?;
        encoder.write(&batch).map_err(foreign)?;
        let file = durable::start(&self.root, &self.path, &std::mem::take(encoder.get_mut()))?;
        self.output = Some((encoder, file));
        Ok(())
    }

    /// Makes what was written outlive a power cut too.
    pub fn sync(&mut self) -> Result<()> {
        if let Some((_, file)) = &self.output
            && !self.is_synced
        {
            self.is_synced = true;
            file.sync_data().in_file(&self.path)?;
        }
        Ok(())
    }

    /// Adds the end marker, after a flush.
    pub fn close(self) -> Result<()> {
        let Some((encoder, mut file)) = self.output else { return Ok(()) };
        file.write_all(&encoder.into_inner().map_err(foreign)?).in_file(&self.path)
    }
}
