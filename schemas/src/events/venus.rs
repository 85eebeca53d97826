//! The Timepix detector at VENUS, as layout C numbers its pixels and counts its time.

use h5lite::{Dataset, Result, Writer};
use labarc_tables::conventions::time::Moment;

use super::Size;
use super::read::text;
use crate::error::ensure;

pub(super) const BANK: &str = "/entry/bank100_events";
pub(super) const FIRST_ID: u64 = 1_000_000;
/// The pixels of the four chips.
pub(super) const SIZE: Size = Size { width: 512, height: 512 };
/// The same with the gap between the chips, as layouts A and B have it.
pub(super) const SIZE_WITH_GAP: Size = Size { width: 514, height: 514 };
const CHIP: u16 = 256;
const GAP: u16 = 2;

const FIRST_PULSE: &str = "first_pulse_ns";
const FIRST_ORIGIN: &str = "first_pulse_origin";

/// Fails unless layout C can number the pixels of this detector.
pub(super) fn check_size(size: Size) -> Result<()> {
    let fits = size == SIZE_WITH_GAP || (size.width <= SIZE.width && size.height <= SIZE.height);
    ensure!(
        fits,
        InvalidInput,
        "layout C is for a detector of {SIZE_WITH_GAP}, or of at most {SIZE}, not of {size}"
    );
    Ok(())
}

pub(super) fn is_in_gap(pixel: u16) -> bool {
    (CHIP..CHIP + GAP).contains(&pixel)
}

pub(super) fn without_gap(pixel: u16) -> u16 {
    if pixel >= CHIP { pixel - GAP } else { pixel }
}

pub(super) fn with_gap(pixel: u16) -> u16 {
    if pixel >= CHIP { pixel.saturating_add(GAP) } else { pixel }
}

/// Layout C counts from its first pulse. This is the timestamp that the pulse had, which labarc keeps in
/// attributes so that converting back loses nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct FirstPulse {
    pub timestamp: u64,
    /// The moment that the timestamp counts from.
    pub origin: Option<String>,
}

impl FirstPulse {
    /// In a file from elsewhere, the timestamps are as they are stored.
    pub fn read(times: &Dataset) -> Self {
        match times.attr(FIRST_PULSE).and_then(|first| first.read_scalar()) {
            Ok(timestamp) => Self { timestamp, origin: text(times.as_object(), FIRST_ORIGIN) },
            Err(_) => Self { timestamp: 0, origin: labarc_tables::conventions::time::origin(times) },
        }
    }

    pub fn write(&self, writer: &mut Writer) -> Result<()> {
        let times = format!("{BANK}/event_time_zero");
        writer.set_attr(&times, FIRST_PULSE, self.timestamp)?;
        if let Some(origin) = &self.origin {
            writer.set_attr(&times, FIRST_ORIGIN, origin)?;
        }
        match self.moment() {
            Some(moment) => writer.set_attr(&times, "offset", moment.text()),
            None => Ok(()),
        }
    }

    pub fn moment(&self) -> Option<Moment> {
        Moment::parse(self.origin.as_ref()?)?.after(self.timestamp.into())
    }
}
