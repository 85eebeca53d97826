//! Units of time and origins, as NeXus files spell them.

use chrono::{DateTime, NaiveDateTime, SecondsFormat};
use h5lite::{Dataset, Value};

use crate::text::text_attribute;

/// The clock of the Spallation Neutron Source starts on 1990-01-01.
const SNS_EPOCH: i64 = 631_152_000;
const PS_PER_NS: i128 = 1000;

/// The length of a unit such as `us`, `Seconds` or `25ns`. A `tick` is Timepix's, of 25 ns.
pub fn picoseconds_in(units: &str) -> Option<u64> {
    let text = units.trim().to_lowercase();
    let (digits, name) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
    let name = name.trim();
    let singular = name.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(name);
    let picoseconds: u64 = match singular {
        "ps" | "psec" | "picosecond" => 1,
        "ns" | "nsec" | "nanosecond" => 1000,
        "tick" => 25_000,
        "us" | "µs" | "μs" | "usec" | "microsec" | "microsecond" => 1_000_000,
        "ms" | "msec" | "millisecond" => 1_000_000_000,
        "s" | "sec" | "second" => 1_000_000_000_000,
        "min" | "minute" => 60_000_000_000_000,
        "h" | "hour" => 3_600_000_000_000_000,
        _ => return None,
    };
    let multiple = if digits.is_empty() { 1 } else { digits.parse::<u16>().ok()? };
    picoseconds.checked_mul(multiple.into()).filter(|&picoseconds| picoseconds > 0)
}

/// The moment that the times of a dataset count from, in ISO 8601.
pub fn origin(times: &Dataset) -> Option<String> {
    let text = |name| text_attribute(times.as_object(), name);
    text("offset").or_else(|| text("start")).or_else(|| {
        let number = |name| times.attr(name).ok()?.read_scalar::<u32>().ok();
        let seconds = SNS_EPOCH + i64::from(number("offset_seconds")?);
        let moment = DateTime::from_timestamp(seconds, number("offset_nanoseconds").unwrap_or(0))?;
        Some(moment.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    })
}

/// A date and a time of day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// Since the start of 1970.
    pub nanoseconds: i64,
    /// Otherwise it is the local time of an unknown zone.
    pub is_utc: bool,
}

impl Moment {
    /// Reads ISO 8601, with or without a zone.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().replacen(' ', "T", 1);
        let zoned =
            DateTime::parse_from_rfc3339(&text).or(DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M:%S%.f%z"));
        let (moment, is_utc) = match zoned {
            Ok(moment) => (moment.to_utc(), true),
            Err(_) => (text.parse::<NaiveDateTime>().ok()?.and_utc(), false),
        };
        Some(Self { nanoseconds: moment.timestamp_nanos_opt()?, is_utc })
    }

    pub fn after(self, nanoseconds: i128) -> Option<Self> {
        let nanoseconds = nanoseconds.checked_add(self.nanoseconds.into())?.try_into().ok()?;
        Some(Self { nanoseconds, ..self })
    }

    /// In ISO 8601.
    pub fn text(self) -> String {
        let text =
            DateTime::from_timestamp_nanos(self.nanoseconds).to_rfc3339_opts(SecondsFormat::AutoSi, true);
        if self.is_utc { text } else { text.trim_end_matches('Z').to_owned() }
    }
}

/// What the times of a dataset mean.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub origin: Moment,
    picoseconds: u64,
    /// NeXus's `scaling_factor`, which the stored times are multiplied by.
    factor: f64,
}

impl Clock {
    /// `None` unless the dataset tells both its origin and its units.
    pub fn of(times: &Dataset) -> Option<Self> {
        let factor = match times.attr("scaling_factor") {
            Ok(factor) => factor.read_scalar::<Value>().ok()?.as_f64()?,
            Err(_) => 1.0,
        };
        Some(Self {
            origin: Moment::parse(&origin(times)?)?,
            picoseconds: picoseconds_in(&text_attribute(times.as_object(), "units")?)?,
            factor,
        })
    }

    /// The moment of a stored time, to the nearest nanosecond. `None` if there is none, as for NaN.
    pub fn moment(&self, time: &Value) -> Option<Moment> {
        let unit = i128::from(self.picoseconds);
        let picoseconds = match *time {
            Value::Int(time) if self.factor == 1.0 => time.checked_mul(unit)?,
            Value::UInt(time) if self.factor == 1.0 => i128::try_from(time).ok()?.checked_mul(unit)?,
            // Whole units and their fraction are scaled apart, as a float has too few digits for both.
            _ => {
                let time = Some(time.as_f64()? * self.factor).filter(|time| time.abs() < 1e20)?;
                (time.trunc() as i128).checked_mul(unit)? + (time.fract() * unit as f64).round() as i128
            }
        };
        self.origin.after(picoseconds.checked_add(PS_PER_NS / 2)?.div_euclid(PS_PER_NS))
    }
}
