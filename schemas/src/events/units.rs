//! Units as files spell them, and times as whole nanoseconds.

use arrow_array::UInt64Array;
use arrow_array::cast::AsArray;
use h5lite::{Dataset, Result, Writer};
use labarc_tables::conventions::time;

use super::numbers::{Number, Numbers};
use crate::error::error;

pub(super) const TICK_NS: u64 = 25;
const PS_PER_NS: u64 = 1000;
/// Keeps the specification's word where `units` has one that scipp knows.
pub(super) const ORIGINAL_UNITS: &str = "rustpix_units";

pub(super) fn of(dataset: &Dataset) -> Result<Option<String>> {
    dataset.as_object().optional_attr("units")?.map(|units| units.read_scalar()).transpose()
}

/// What scipp understands in place of a unit of the specification.
pub(super) fn for_scipp(units: &str) -> &str {
    match units {
        "pixel" | "id" => "dimensionless",
        "tick" => "25ns",
        _ => units,
    }
}

/// Writes nothing for empty units.
pub(super) fn write(writer: &mut Writer, path: &str, units: &str) -> Result<()> {
    if units.is_empty() { Ok(()) } else { writer.set_attr(path, "units", units) }
}

/// Writes the units as scipp spells them, and keeps the specification's word beside them.
pub(super) fn write_for_scipp(writer: &mut Writer, path: &str, units: &str) -> Result<()> {
    let written = for_scipp(units);
    if written != units {
        writer.set_attr(path, ORIGINAL_UNITS, units)?;
    }
    write(writer, path, written)
}

/// Fails for a unit such as `mm`. A bare number is a pixel, as there is nothing else to count.
pub(super) fn expect_pixels(units: Option<&str>, name: &str) -> Result<()> {
    match units.unwrap_or_default().trim().to_lowercase().as_str() {
        "" | "pixel" | "pixels" | "px" | "dimensionless" | "1" => Ok(()),
        other => Err(error!(Unsupported, "its units are {other:?}, not pixels").in_object(name)),
    }
}

/// What becomes of a time between two nanoseconds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fractions {
    Round,
    /// Unless the fraction is only the error of the float that holds it.
    Refuse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TimeUnit {
    picoseconds: u64,
}

impl TimeUnit {
    pub const NANOSECOND: Self = Self { picoseconds: PS_PER_NS };

    /// Takes multiples too, such as `25ns`.
    pub fn parse(units: &str) -> Result<Self> {
        let unknown = || error!(Unsupported, "{units:?} is no known unit of time");
        Ok(Self { picoseconds: time::picoseconds_in(units).ok_or_else(unknown)? })
    }

    /// The unit of a dataset, which is never assumed.
    pub fn of(dataset: &Dataset) -> Result<Self> {
        let missing = || {
            error!(NotFound(MissingAttribute), "it has no units attribute, so its times could be in any unit")
        };
        let unit = match of(dataset)? {
            Some(units) => Self::parse(&units),
            None => Err(missing()),
        };
        unit.map_err(|error| error.in_object(dataset.path()))
    }

    pub fn is_whole_ns(self) -> bool {
        self.picoseconds.is_multiple_of(PS_PER_NS)
    }

    pub fn in_ns(self) -> f64 {
        self.picoseconds as f64 / PS_PER_NS as f64
    }

    fn to_ns(self, time: Number, fractions: Fractions) -> Option<i128> {
        let (ns, off_by) = match time {
            Number::Whole(time) if self.is_whole_ns() => {
                (time * i128::from(self.picoseconds / PS_PER_NS), 0.0)
            }
            Number::Whole(time) => {
                let picoseconds = time * i128::from(self.picoseconds);
                let per_ns = i128::from(PS_PER_NS);
                ((picoseconds + per_ns / 2).div_euclid(per_ns), (picoseconds % per_ns) as f64)
            }
            _ => self.float_to_ns(time.nearest_f64())?,
        };
        let precision = match time {
            Number::Whole(_) => 0.0,
            Number::Single(_) => f32::EPSILON.into(),
            Number::Double(_) => f64::EPSILON,
        };
        // Text such as 1700000000.123456789 has lost digits on its way to a float.
        let is_coarse = matches!(time, Number::Double(time) if time.fract() != 0.0 && ns.abs() > 1 << 52);
        let is_whole = !is_coarse && off_by.abs() <= (ns as f64).abs() * precision;
        (fractions == Fractions::Round || is_whole).then_some(ns)
    }

    /// The nearest number of nanoseconds, and how far off that is. Whole units and their fraction are scaled
    /// apart, because a float of seconds since 1970 has too few digits to be scaled as a whole.
    fn float_to_ns(self, time: f64) -> Option<(i128, f64)> {
        let time = Some(time).filter(|time| time.abs() < 2e19)?;
        let whole = if self.is_whole_ns() { time.trunc() } else { 0.0 };
        let rest = (time - whole) * self.in_ns();
        let rounded = rest.round_ties_even();
        Some((whole as i128 * i128::from(self.picoseconds / PS_PER_NS) + rounded as i128, rest - rounded))
    }

    /// Nanoseconds, as the bits of an `i64` if they are `signed`.
    pub fn convert(self, times: Numbers, signed: bool, fractions: Fractions) -> Result<UInt64Array> {
        times.check()?;
        if let Some(same) = times.array.as_primitive_opt().filter(|_| self == Self::NANOSECOND && !signed) {
            return Ok(same.clone());
        }
        let bits = |ns: i128| {
            if signed { i64::try_from(ns).ok().map(i64::cast_unsigned) } else { u64::try_from(ns).ok() }
        };
        let wanted = format!("a whole number of nanoseconds that fits {}64", if signed { 'i' } else { 'u' });
        times.map(&wanted, |time| bits(self.to_ns(time, fractions)?)).map(Into::into)
    }

    pub fn to_ticks(self, times: Numbers) -> Result<Vec<u16>> {
        let ticks = |ns: u32| ns.is_multiple_of(TICK_NS as u32).then_some(ns / TICK_NS as u32);
        times.map("a whole number of 25 ns ticks below 65,536", |time| {
            ticks(self.to_ns(time, Fractions::Refuse)?.try_into().ok()?)?.try_into().ok()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ns(units: &str, time: impl Into<Number>, fractions: Fractions) -> Option<i128> {
        TimeUnit::parse(units).unwrap().to_ns(time.into(), fractions)
    }

    #[test]
    fn spellings() {
        for (units, expected) in
            [("ns", 1), ("Microseconds", 1000), ("µs", 1000), ("25 ns", 25), ("ticks", 25), ("ms", 1_000_000)]
        {
            assert_eq!(ns(units, 1, Fractions::Refuse), Some(expected), "{units}");
        }
        for units in ["", "m", "25", "0ns", "pixel", "1.5ns"] {
            assert!(TimeUnit::parse(units).is_err(), "{units}");
        }
    }

    #[test]
    fn large_times_stay_exact() {
        assert_eq!(ns("s", 1_700_000_000.25, Fractions::Round), Some(1_700_000_000_250_000_000));
        assert_eq!(ns("us", 9_007_199_254_740_993u64, Fractions::Refuse), Some(9_007_199_254_740_993_000));
    }

    #[test]
    fn only_the_error_of_a_float_passes_for_whole() {
        assert_eq!(ns("us", 1.025, Fractions::Refuse), Some(1025));
        assert_eq!(ns("us", 1234.525f32, Fractions::Refuse), Some(1_234_525));
        assert_eq!(ns("ns", 1234.5, Fractions::Refuse), None);
        assert_eq!(ns("s", 1_700_000_000.123_456_7, Fractions::Refuse), None);
        assert_eq!(ns("ps", 1600, Fractions::Refuse), None);
        assert_eq!(ns("ps", 1600, Fractions::Round), Some(2));
        assert_eq!(ns("ns", f64::NAN, Fractions::Round), None);
    }
}
