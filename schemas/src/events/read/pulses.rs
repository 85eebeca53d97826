//! The pulses of an `NXevent_data` group, and the timestamps that they give its events.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, UInt64Array};
use h5lite::{Dataset, Error, Result};

use super::columns::{Stored, Times};
use crate::error::error;
use crate::events::numbers;

/// How many pulses are in memory. A file may have as many as events.
const WINDOW: u64 = 200_000;

#[derive(Clone, Debug)]
pub(in crate::events) struct Pulses {
    /// The first event of each.
    pub index: Stored,
    /// `None` if the file has no times, or does not tell their units.
    pub times: Option<Times>,
    count: u64,
    pub events: u64,
}

impl Pulses {
    pub fn new(index: Stored, times: Option<Times>, count: u64, events: u64) -> Result<Self> {
        super::check_limits(&index.dataset)?;
        let pulses = Self { index, times, count, events };
        let entries = pulses.index.len();
        // Some programs close the index with the number of events.
        let is_closed = || pulses.index.dataset.slice(-1).and_then(|last| last.read_scalar::<u64>());
        if entries != count && !(entries.checked_sub(1) == Some(count) && is_closed()? == events) {
            return Err(pulses.fault(format_args!("it has {entries} entries, for {count} pulses")));
        }
        if count == 0 && events > 0 {
            return Err(pulses.fault(format_args!("it has no pulse, for {events} events")));
        }
        Ok(pulses)
    }

    pub fn len(&self) -> u64 {
        self.count
    }

    fn fault(&self, what: std::fmt::Arguments) -> Error {
        error!(Corrupt, "{what}").in_object(self.index.dataset.path())
    }

    /// The events of each pulse, and its time, which is 0 where that is not known.
    pub fn iter(&self) -> impl Iterator<Item = Result<(Range<u64>, u64)>> + Send + use<> {
        let pulses = self.clone();
        (0..self.len()).step_by(WINDOW as usize).flat_map(move |first| {
            let (window, fault) = match pulses.window(first) {
                Ok(window) => (window, None),
                Err(fault) => (Vec::new(), Some(Err(fault))),
            };
            window.into_iter().map(Ok).chain(fault)
        })
    }

    fn window(&self, first: u64) -> Result<Vec<(Range<u64>, u64)>> {
        let end = self.len().min(first + WINDOW);
        let mut starts = self.index.dataset.slice(first..self.len().min(end + 1))?.read::<i128>()?;
        if end == self.len() {
            // The last pulse ends with the last event.
            starts.push(i128::from(self.events));
        }
        if first == 0 && starts[0] != 0 {
            return Err(self.fault(format_args!("the first pulse starts at event {}, not 0", starts[0])));
        }
        let times = match &self.times {
            Some(times) => times.read(&(first..end))?,
            None => UInt64Array::from(vec![0; (end - first) as usize]),
        };
        let pulse = |(pulse, (pair, &time)): (u64, (&[i128], &u64))| {
            let start = pair[0];
            let next = pair[1];
            let events = self.events;
            if !(0..=events.into()).contains(&start) {
                Err(self.fault(format_args!("pulse {pulse} starts at event {start}, of {events}")))
            } else if next < start {
                Err(self.fault(format_args!("it falls from {start} to {next} after pulse {pulse}")))
            } else {
                Ok((start as u64..next.min(events.into()) as u64, time))
            }
        };
        (first..).zip(starts.windows(2).zip(times.values())).map(pulse).collect()
    }
}

/// Goes through the pulses once, beside the batches of events.
pub(super) struct PulseCursor {
    pulses: Box<dyn Iterator<Item = Result<(Range<u64>, u64)>> + Send>,
    /// The latest pulse, and how many came before it.
    current: (Range<u64>, u64),
    passed: u64,
}

/// The pulses of one batch of events.
pub(super) struct PulseRuns {
    first_row: u64,
    runs: Vec<PulseRun>,
}

struct PulseRun {
    number: u64,
    time: u64,
    /// How many events of the batch it has.
    events: usize,
}

impl PulseCursor {
    pub fn new(pulses: &Pulses) -> Self {
        Self { pulses: Box::new(pulses.iter()), current: (0..0, 0), passed: 0 }
    }

    /// The rows must come after those of the last call.
    pub fn runs(&mut self, rows: &Range<u64>) -> Result<PulseRuns> {
        let mut runs = Vec::new();
        let mut row = rows.start;
        while row < rows.end {
            while self.current.0.end <= row {
                let missing = || error!(Corrupt, "event {row} is in no pulse");
                self.current = self.pulses.next().ok_or_else(missing)??;
                self.passed += 1;
            }
            let end = self.current.0.end.min(rows.end);
            runs.push(PulseRun {
                number: self.passed - 1,
                time: self.current.1,
                events: (end - row) as usize,
            });
            row = end;
        }
        Ok(PulseRuns { first_row: rows.start, runs })
    }
}

impl PulseRuns {
    /// The timestamps of the events, as the bits of an `i64` if either part is signed.
    pub fn stamps(&self, times: &Times, tofs: &UInt64Array, tof_signed: bool) -> Result<UInt64Array> {
        let widen = |bits: u64, signed| if signed { bits.cast_signed().into() } else { i128::from(bits) };
        let mut stamps = Vec::with_capacity(tofs.len());
        for run in &self.runs {
            for &tof in &tofs.values()[stamps.len()..][..run.events] {
                let time = widen(run.time, times.signed) + widen(tof, tof_signed);
                let bits = if tof_signed || times.signed {
                    i64::try_from(time).map(i64::cast_unsigned)
                } else {
                    u64::try_from(time)
                };
                let row = self.first_row + stamps.len() as u64;
                let overflow =
                    |_| error!(Conversion, "the time of event {row}, {time} ns, does not fit 64 bits");
                stamps.push(bits.map_err(|error| overflow(error).in_object(times.stored.dataset.path()))?);
            }
        }
        Ok(stamps.into())
    }

    /// For each event, the value that a dataset has for its pulse.
    pub fn values_of(&self, dataset: &Dataset) -> Result<ArrayRef> {
        let first = self.runs.first().map_or(0, |run| run.number);
        let values = dataset.slice(first..self.runs.last().map_or(0, |run| run.number + 1))?;
        let repeated = |run: &PulseRun| std::iter::repeat_n((run.number - first) as usize, run.events);
        let places = Vec::from_iter(self.runs.iter().flat_map(repeated));
        if dataset.datatype().is_bool() {
            let flags = values.read::<bool>()?;
            return Ok(Arc::new(BooleanArray::from(Vec::from_iter(places.iter().map(|&at| flags[at])))));
        }
        Ok(numbers::gather(&numbers::read(&values)?, &places))
    }
}
