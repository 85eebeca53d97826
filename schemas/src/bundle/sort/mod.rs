//! A stable sort of a stream's rows by time, in bounded memory.
//!
//! Rows arrive almost in order. A first pass over the times alone finds, for each place in the
//! stream, the earliest time still to come, and the second pass lets go of all rows up to that time.
//! Only if too many have to wait are they put on disk in sorted runs, to be merged at the end.

mod runs;

use std::path::PathBuf;

use arrow_array::{RecordBatch, UInt32Array};
use arrow_select::concat::concat_batches;
use arrow_select::take::take_record_batch;

use self::runs::{Merge, Runs};
use super::layout::times;
use super::stream::{Ending, Stream};
use crate::Result;
use crate::columnar::foreign;

/// Rows are sorted at least this many at a time, which fits the cache.
const STEP_ROWS: usize = 32 << 10;
/// A batch takes some kilobytes however few rows it has, so a step also ends after this many.
const STEP_BATCHES: usize = 1024;
/// Rows that take more than this while they wait go to disk.
const WAITING_BYTES: usize = 16 << 20;
/// The first pass keeps one time for this many rows.
const MARK_ROWS: u64 = 4096;

pub(super) type Keep = Box<dyn Fn(RecordBatch) -> Result<RecordBatch> + Send>;

pub(super) struct Sorted {
    stream: Stream,
    keep: Keep,
    /// At `i`, the earliest time from row `i * MARK_ROWS` on.
    earliest_to_come: Vec<i64>,
    waiting: Option<RecordBatch>,
    runs: Option<Runs>,
    merge: Option<Merge>,
    is_drained: bool,
}

impl Sorted {
    /// Sorts what `keep` leaves of each batch. With no `scratch` folder, waiting rows stay in memory.
    pub fn new(stream: Stream, keep: Keep, scratch: Option<PathBuf>) -> Result<Self> {
        let mut earliest = Vec::new();
        let mut row = 0;
        for batch in stream.only_times()? {
            for &time in times(&batch?)? {
                match earliest.last_mut() {
                    Some(least) if row % MARK_ROWS != 0 => *least = time.min(*least),
                    _ => earliest.push(time),
                }
                row += 1;
            }
        }
        for index in (1..earliest.len()).rev() {
            earliest[index - 1] = earliest[index - 1].min(earliest[index]);
        }
        let runs = scratch.zip(stream.schema()).map(|(folder, schema)| Runs::new(folder, schema));
        Ok(Self {
            stream,
            keep,
            earliest_to_come: earliest,
            waiting: None,
            runs,
            merge: None,
            is_drained: false,
        })
    }

    /// Final once the last batch has been taken.
    pub fn ending(&self) -> &Ending {
        self.stream.ending()
    }

    /// The rows that wait and some more, in order. Each step adds at least half as many rows as are waiting,
    /// which keeps the total work near `n log n` although those are sorted again.
    fn sort_more(&mut self) -> Result<Option<RecordBatch>> {
        let mut batches = Vec::from_iter(self.waiting.take());
        let waiting = batches.first().map_or(0, RecordBatch::num_rows);
        let mut rows = 0;
        let mut bytes = 0;
        let is_step_done =
            |rows, bytes, batches| rows >= STEP_ROWS || bytes >= WAITING_BYTES || batches >= STEP_BATCHES;
        while !self.is_drained && (rows < waiting / 2 || !is_step_done(rows, bytes, batches.len())) {
            let Some(batch) = self.stream.next() else {
                self.is_drained = true;
                break;
            };
            let batch = (self.keep)(batch?)?;
            if batch.num_rows() > 0 {
                rows += batch.num_rows();
                bytes += size(&batch);
                batches.push(batch);
            }
        }
        if batches.is_empty() { Ok(None) } else { sort(batches).map(Some) }
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        while let Some(rows) = self.sort_more()? {
            let has_spilled = self.runs.as_ref().is_some_and(|runs| !runs.is_empty());
            let ready = match self.earliest_to_come.get((self.ending().rows / MARK_ROWS) as usize) {
                _ if has_spilled => 0,
                Some(&next) if !self.is_drained => times(&rows)?.partition_point(|&time| time <= next),
                _ => rows.num_rows(),
            };
            let rest = rows.slice(ready, rows.num_rows() - ready);
            let is_too_much = size(&rows) / rows.num_rows() * rest.num_rows() > WAITING_BYTES;
            match &mut self.runs {
                Some(runs) if is_too_much || has_spilled && self.is_drained => runs.add(&rest)?,
                _ => self.waiting = (rest.num_rows() > 0).then_some(rest),
            }
            if ready > 0 {
                return Ok(Some(rows.slice(0, ready)));
            }
        }
        if let Some(runs) = self.runs.take() {
            self.merge = Some(runs.merge()?);
        }
        self.merge.as_mut().map_or(Ok(None), Merge::next_batch)
    }
}

impl Iterator for Sorted {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let batch = self.next_batch();
        if batch.is_err() {
            // Nothing follows an error.
            self.is_drained = true;
            self.waiting = None;
            self.runs = None;
            self.merge = None;
        }
        batch.transpose()
    }
}

/// The bytes of the rows themselves. The columns of a decoded batch may all share one buffer.
fn size(batch: &RecordBatch) -> usize {
    batch.columns().iter().map(|column| column.to_data().get_slice_memory_size().unwrap_or(0)).sum()
}

/// Joins one or more batches, and sorts them so that equal times keep their order.
fn sort(batches: Vec<RecordBatch>) -> Result<RecordBatch> {
    let all = concat_batches(batches[0].schema_ref(), &batches).map_err(foreign)?;
    drop(batches);
    let times = times(&all)?;
    if times.is_sorted() {
        return Ok(all);
    }
    let mut order = Vec::from_iter(0..times.len() as u32);
    order.sort_by_key(|&row| times[row as usize]);
    take_record_batch(&all, &UInt32Array::from(order)).map_err(foreign)
}
