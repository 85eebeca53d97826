//! The values of `--rows`, `--tof-range`, `--size` and `--region`.

use std::ops::Range;
use std::str::FromStr;

use labarc_schemas::events::{Events, Region, Size};

/// As a slice in Python: either end may be left out, and a negative one counts from the end.
#[derive(Clone, Copy, Default)]
pub struct RowRange(Option<i128>, Option<i128>);

impl FromStr for RowRange {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let end = |text: &str| if text.trim().is_empty() { Some(None) } else { whole(text).map(Some) };
        let ends = text.split_once(':').and_then(|(start, stop)| Some(Self(end(start)?, end(stop)?)));
        let rises = |ends: &Self| ends.0.zip(ends.1).is_none_or(|(start, stop)| start <= stop || stop < 0);
        ends.filter(rises).ok_or("write the first row and the one after the last, as in 0:1000000")
    }
}

impl RowRange {
    pub fn of(self, events: &Events) -> Events {
        let length = i128::from(events.len());
        let at = |row: i128| (if row < 0 { row + length } else { row }).clamp(0, length) as u64;
        events.rows(at(self.0.unwrap_or(0))..at(self.1.unwrap_or(length)))
    }
}

/// A whole number, also as `1_000_000` or `2.5e6`.
fn whole(text: &str) -> Option<i128> {
    let text = text.trim().replace('_', "");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (digits, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let zeros = exponent.parse::<u32>().ok()?.checked_sub(fraction.len() as u32)?;
    format!("{digits}{fraction}").parse::<i128>().ok()?.checked_mul(10i128.checked_pow(zeros)?)
}

fn rising<T: TryFrom<i128>>(text: &str) -> Option<Range<T>> {
    let (start, end) = text.split_once(':').and_then(|(start, end)| whole(start).zip(whole(end)))?;
    if start >= end {
        return None;
    }
    Some(start.try_into().ok()?..end.try_into().ok()?)
}

pub fn parse_tof_range(text: &str) -> Result<Range<i128>, &'static str> {
    rising(text)
        .ok_or("write two whole numbers of nanoseconds, the smaller first, as in 0:16666675 or 1e6:2e6")
}

pub fn parse_size(text: &str) -> Result<Size, &'static str> {
    let length = |text: &str| text.trim().parse().ok().filter(|&length| length > 0);
    let size = text.split_once(['x', 'X', '×']).and_then(|(w, h)| Some(Size::new(length(w)?, length(h)?)));
    size.ok_or("write the width and the height, from 1 to 65535, as in 514x514")
}

pub fn parse_region(text: &str) -> Result<Region, &'static str> {
    let region = text.split_once(',').and_then(|(x, y)| Some(Region::new(rising(x)?, rising(y)?)));
    region.ok_or("write X0:X1,Y0:Y1, as in 100:200,150:160; the pixels at X1 and Y1 are left out")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_exact_or_refused() {
        let expected =
            [Some(2_500_000), Some(-1000), Some(18_446_744_073_709_551_615), Some(7), None, None, None];
        assert_eq!(
            ["2.5e6", "-1_000", "18446744073709551615", "7.0", "0.5", "1e99", ""].map(whole),
            expected
        );
    }
}
