//! The pulses of an `NXevent_data` group, and the timestamps that they give its events.

use std::ops::Range;

use arrow_array::UInt64Array;
use chrono::{DateTime, SecondsFormat};
use h5lite::{Dataset, Error, Result};

use super::columns::{Stored, Times};
use super::text;
use crate::error::error;

/// How many pulses are in memory. A file may have as many as events.
const WINDOW: u64 = 200_000;
/// The facility's clock starts on 1990-01-01.
const SNS_EPOCH: i64 = 631_152_000;

#[derive(Clone, Debug)]
pub(in crate::events) struct Pulses {
    /// The first event of each.
    pub index: Stored,
    pub times: Times,
    pub events: u64,
}

impl Pulses {
    pub fn new(index: Stored, times: Times, events: u64) -> Result<Self> {
        super::check_limits(&index.dataset)?;
        let pulses = Self { index, times, events };
        let entries = pulses.index.len();
        let count = pulses.len();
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
        self.times.stored.len()
    }

    fn fault(&self, what: std::fmt::Arguments) -> Error {
        error!(Corrupt, "{what}").in_object(self.index.dataset.path())
    }

    /// The events of each pulse, and its time.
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
        let times = self.times.read(&(first..end))?;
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
pub(super) struct Clock {
    pulses: Box<dyn Iterator<Item = Result<(Range<u64>, u64)>> + Send>,
    current: (Range<u64>, u64),
    times: Times,
}

impl Clock {
    pub fn new(pulses: &Pulses) -> Self {
        Self { pulses: Box::new(pulses.iter()), current: (0..0, 0), times: pulses.times.clone() }
    }

    /// The timestamps of the events from `first_row` on, as the bits of an `i64` if either part is signed.
    pub fn stamp(&mut self, first_row: u64, tofs: &UInt64Array, tof_signed: bool) -> Result<UInt64Array> {
        let widen = |bits: u64, signed| if signed { bits.cast_signed().into() } else { i128::from(bits) };
        let mut stamps = Vec::with_capacity(tofs.len());
        for (row, &tof) in (first_row..).zip(tofs.values()) {
            while self.current.0.end <= row {
                let missing = || error!(Corrupt, "event {row} is in no pulse");
                self.current = self.pulses.next().ok_or_else(missing)??;
            }
            let time = widen(self.current.1, self.times.signed) + widen(tof, tof_signed);
            let bits = if tof_signed || self.times.signed {
                i64::try_from(time).map(i64::cast_unsigned)
            } else {
                u64::try_from(time)
            };
            let overflow = |_| error!(Conversion, "the time of event {row}, {time} ns, does not fit 64 bits");
            stamps.push(bits.map_err(|error| overflow(error).in_object(self.times.stored.dataset.path()))?);
        }
        Ok(stamps.into())
    }
}

/// The moment that pulse times count from, in ISO 8601.
pub(super) fn origin(times: &Dataset) -> Option<String> {
    text(times.as_object(), "offset").or_else(|| text(times.as_object(), "start")).or_else(|| {
        let number = |name| times.attr(name).ok()?.read_scalar::<u32>().ok();
        let seconds = SNS_EPOCH + i64::from(number("offset_seconds")?);
        let moment = DateTime::from_timestamp(seconds, number("offset_nanoseconds").unwrap_or(0))?;
        Some(moment.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    })
}
