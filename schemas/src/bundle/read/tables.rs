//! Any table as Arrow record batches.

use std::iter;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use serde_json::Value;

use super::{Bundle, Filter};
use crate::bundle::faults::InFile;
use crate::bundle::sort::Sorted;
use crate::bundle::stored::Stored;
use crate::bundle::stream::Stream;
use crate::bundle::{Table, field, layout};
use crate::error::{ensure, error};
use crate::{Finding, Result};

/// Rows in the order of their times, a batch at a time. No batch is empty.
pub struct Rows {
    schema: SchemaRef,
    batches: Box<dyn Iterator<Item = Result<RecordBatch>> + Send>,
}

impl Rows {
    pub(super) fn new(
        schema: SchemaRef,
        batches: impl Iterator<Item = Result<RecordBatch>> + Send + 'static,
    ) -> Self {
        let has_rows_or_error =
            |batch: &Result<RecordBatch>| !batch.as_ref().is_ok_and(|batch| batch.num_rows() == 0);
        Self { schema, batches: Box::new(batches.filter(has_rows_or_error)) }
    }

    /// The columns of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl Iterator for Rows {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.batches.next()
    }
}

impl Bundle {
    /// The rows of a table. Before a bundle is sealed they are those that recovery would give.
    ///
    /// A run may have no scalars, and a camera no frames; then there are no rows.
    ///
    /// # Errors
    ///
    /// - `InvalidInput` if the filter names channels, and the table is not the scalars.
    /// - `NotFound` if the table's file is missing.
    /// - `Corrupt`, `Truncated`, `Unsupported` or `Limit` if a Parquet file cannot be decoded. This may
    ///   also come in place of a batch. The torn end of a stream is only a [warning](Self::warnings).
    /// - For the two databases, as for [`events`](Self::events).
    pub fn read(&self, table: &Table, filter: &Filter) -> Result<Rows> {
        self.retrying(|bundle| {
            // A stream with no whole batch goes without leaving a table.
            if self.files.has(&table.stream_path()) && bundle.has_lost_whole_stream(table) {
                return Ok(Rows::new(table.schema(), iter::empty()));
            }
            bundle.read_as_listed(table, filter)
        })
    }

    fn has_lost_whole_stream(&self, table: &Table) -> bool {
        let stream = table.stream_path();
        let warnings = self.manifest.custom.get("finalize_warnings").and_then(Value::as_array);
        let is_named = warnings.into_iter().flatten().any(|warning| warning["path"] == *stream);
        is_named && !self.files.has(&stream) && !self.files.has(&table.path())
    }

    fn read_as_listed(&self, table: &Table, filter: &Filter) -> Result<Rows> {
        let has_channels = *table == Table::Scalars;
        ensure!(has_channels || filter.channels.is_none(), InvalidInput, "only scalars have channels");
        let filter = filter.clone();
        let path = self.path_of(table);
        if table.is_database() {
            let rows = self.database(table)?.rows()?;
            let batch = field::batch(&table.schema(), &rows).and_then(|batch| filter.apply(batch));
            return Ok(Rows::new(table.schema(), iter::once(Ok(batch.in_file(&path)?))));
        }
        if self.is_empty(table) {
            return Ok(Rows::new(table.schema(), iter::empty()));
        }
        if path == table.stream_path() {
            return self.read_stream(table, filter).in_file(&path);
        }
        let stored = Stored::open(&self.files, &path)?;
        let groups = (0..stored.group_count()).filter(|&group| filter.may_overlap(&stored.span(group)));
        let batches = stored.batches(groups.collect())?;
        Ok(Rows::new(stored.schema(), batches.map(move |batch| filter.apply(batch?).in_file(&path))))
    }

    /// How many rows [`read`](Self::read) gives with no filter. For Parquet it reads only the footer.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read).
    pub fn count(&self, table: &Table) -> Result<u64> {
        if table.is_database() {
            self.database(table)?.count()
        } else if self.files.has(&table.path()) && self.path_of(table) == table.path() {
            Ok(Stored::open(&self.files, &table.path())?.rows())
        } else {
            self.read(table, &Filter::new())?.map(|batch| Ok(batch?.num_rows() as u64)).sum()
        }
    }

    /// The file that a table is read from: its in-flight stream until that is gone or the bundle is sealed.
    pub fn path_of(&self, table: &Table) -> String {
        let stream = table.stream_path();
        let path = table.path();
        let has_lost_rows = || {
            let mut rows = Stream::open(self.files.open(&stream).ok()?, self.files.limits()).ok()?;
            // Even if the storage fails on the way, the rows before that are counted.
            let _ = rows.read_to_end();
            Some(rows.ending().rows < Stored::open(&self.files, &path).ok()?.rows())
        };
        let is_current = self.files.has(&stream) && !self.files.has(layout::HASHES);
        if is_current && !(self.files.has(&path) && has_lost_rows() == Some(true)) { stream } else { path }
    }

    fn is_empty(&self, table: &Table) -> bool {
        let may_be = match table {
            Table::Frames(name) => self.manifest.cameras.iter().any(|camera| camera.name == *name),
            other => *other == Table::Scalars,
        };
        may_be && !self.tables().contains(table)
    }

    fn read_stream(&self, table: &Table, filter: Filter) -> Result<Rows> {
        let path = table.stream_path();
        let warnings = self.warnings.clone();
        let stream = Stream::open(self.files.open(&path)?, self.files.limits())?;
        let schema = stream.schema().unwrap_or_else(|| table.schema());
        let mut sorted = Sorted::new(stream, Box::new(move |batch| filter.apply(batch)), None)?;
        let batches = iter::from_fn(move || {
            let batch = sorted.next().map(|batch| batch.in_file(&path));
            if let Some(loss) = sorted.ending().loss() {
                warnings.add(Finding::warning("torn-stream", &path, loss));
            }
            batch
        });
        Ok(Rows::new(schema, batches))
    }
}

/// A column of floats.
pub(super) fn floats<'a>(batch: &'a RecordBatch, name: &str) -> Result<&'a arrow_array::Float64Array> {
    let column = batch.column_by_name(name).and_then(|column| column.as_any().downcast_ref());
    column.ok_or_else(|| error!(Corrupt, "there is no column {name} of 64-bit floats"))
}
