//! Reads events a stretch of rows at a time.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, RecordBatchOptions};
use arrow_array::{UInt16Array, UInt64Array};
use arrow_schema::{Schema, SchemaRef};
use h5lite::Result;

use super::columns::{Source, Times};
use super::group::Events;
use super::pixels::{Pixels, Strays};
use super::pulses::PulseCursor;
use crate::error::error;
use crate::parallel;

const BATCH_ROWS: u64 = 400_000;
/// A larger chunk is decoded once for each batch in it, so that memory stays bounded.
const MAX_BATCH_ROWS: u64 = 1 << 23;

impl Events {
    /// The rows, cut where chunks end.
    pub(in crate::events) fn stretches(&self) -> Result<impl Iterator<Item = Range<u64>> + Send + use<>> {
        super::check_limits(&self.group.dataset(self.layout.tof())?.slice(self.rows.clone())?)?;
        let tof = self.tof.as_ref().ok().map(|tof| &tof.stored.dataset);
        let chunk = tof.and_then(|tof| tof.chunk_shape()?.first().copied()).unwrap_or(1);
        let chunk = chunk.clamp(1, MAX_BATCH_ROWS);
        let step = (BATCH_ROWS / chunk).max(1) * chunk;
        let Range { start, end } = self.rows.clone();
        let cuts = (start - start % step..end).step_by(step as usize);
        Ok(cuts
            .map(move |cut| cut.max(start)..end.min(cut.saturating_add(step)))
            .filter(|rows| !rows.is_empty()))
    }

    pub(in crate::events) fn pixels(&self) -> Result<&Pixels> {
        let missing =
            || error!(NotFound, "the file does not tell the pixels of these events").in_object(self.path());
        self.pixels.as_ref().ok_or_else(missing)?.as_ref().map_err(Clone::clone)
    }

    /// For counting, where a negative time is no fault but only outside the bins.
    pub(in crate::events) fn tof(&self) -> Result<Times> {
        self.tof.clone().map(|tof| Times { signed: !tof.stored.data_type.is_unsigned_integer(), ..tof })
    }
}

/// An iterator over record batches, from [`Events::batches`]. It ends after an error.
pub struct Batches {
    events: Events,
    schema: SchemaRef,
    sources: Vec<Source>,
    stretches: Box<dyn Iterator<Item = Range<u64>> + Send>,
    pulses: Option<PulseCursor>,
}

impl Batches {
    pub(super) fn new(events: &Events) -> Result<Self> {
        let sources: Vec<_> =
            events.columns.iter().map(|column| column.source.clone()).collect::<Result<_>>()?;
        let fields =
            events.names().zip(&sources).map(|(name, source)| source.field(name, events.time_origin()));
        let needs_pulses =
            sources.iter().any(|source| matches!(source, Source::PulseTime { .. } | Source::ByPulse(..)));
        Ok(Self {
            schema: Arc::new(Schema::new(Vec::from_iter(fields))),
            stretches: Box::new(events.stretches()?),
            pulses: events.pulses.iter().flatten().find(|_| needs_pulses).map(PulseCursor::new),
            events: events.clone(),
            sources,
        })
    }

    /// The columns of every batch.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    pub(super) fn read(&mut self, rows: Range<u64>) -> Result<RecordBatch> {
        let events = &self.events;
        let needs_pixels = self.sources.iter().any(|source| matches!(source, Source::Pixel { .. }));
        let pixels = if needs_pixels { Some(events.pixels()?.read(&rows, Strays::Refuse)?) } else { None };
        let runs = self.pulses.as_mut().map(|pulses| pulses.runs(&rows)).transpose()?;
        let pulse_times = events.pulses.iter().flatten().find_map(|pulses| pulses.times.as_ref());
        let read = |source: &Source| -> Result<Option<ArrayRef>> {
            Ok(match source {
                Source::Plain(stored, _) => Some(stored.read(&rows)?),
                Source::Time(times) => Some(typed(times.read(&rows)?, times.signed)),
                Source::Ticks(Times { stored, unit, .. }) => {
                    Some(Arc::new(UInt16Array::from(stored.read_as(&rows, |times| unit.to_ticks(times))?)))
                }
                Source::PulseTime { signed, .. } => {
                    let tof = events.tof.clone()?;
                    let Some((runs, times)) = runs.as_ref().zip(pulse_times) else { return Ok(None) };
                    Some(typed(runs.stamps(times, &tof.read(&rows)?, tof.signed)?, *signed))
                }
                Source::ByPulse(dataset, ..) => {
                    runs.as_ref().map(|runs| runs.values_of(dataset)).transpose()?
                }
                Source::Pixel { axis, .. } => {
                    pixels.as_ref().map(|pixels| Arc::new(pixels[*axis].clone()) as ArrayRef)
                }
                Source::Subpixel(stored, factor) => {
                    let divided =
                        stored.read_as(&rows, |it| it.map("", |at| Some(at.nearest_f64() / factor)))?;
                    Some(Arc::new(Float64Array::from(divided)))
                }
            })
        };
        let arrays = parallel::map(&self.sources, read).into_iter().filter_map(Result::transpose);
        let options = RecordBatchOptions::new().with_row_count(Some((rows.end - rows.start) as usize));
        RecordBatch::try_new_with_options(self.schema(), arrays.collect::<Result<_>>()?, &options)
            .map_err(|cause| error!(Corrupt, "{cause}").in_object(events.path()))
    }
}

/// Times travel as the bits of a `u64`. This gives signed ones their own type, without a copy.
fn typed(bits: UInt64Array, signed: bool) -> ArrayRef {
    if signed {
        Arc::new(Int64Array::new(bits.into_parts().1.into_inner().into(), None))
    } else {
        Arc::new(bits)
    }
}

impl Iterator for Batches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let rows = self.stretches.next()?;
        let batch = self.read(rows);
        if batch.is_err() {
            self.stretches = Box::new(std::iter::empty());
        }
        Some(batch)
    }
}

impl fmt::Debug for Batches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batches").field("schema", &self.schema).finish_non_exhaustive()
    }
}
