//! Equal bins of time of flight, in exact integer arithmetic.

use std::ops::Range;

use h5lite::Result;

use super::axes::Axis;
use crate::error::ensure;

const MAX_BINS: usize = 1 << 24;

/// Half-open bins: a time `t` in `lo..hi` falls into bin `floor((t - lo) * count / (hi - lo))`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TofBins {
    range: Range<i128>,
    count: u64,
}

impl TofBins {
    /// Cuts a range of nanoseconds into up to 2^24 bins.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the range is empty or does not fit 64 bits, or if `count` is zero or too large.
    pub fn new(range: Range<i128>, count: usize) -> Result<Self> {
        let Range { start, end } = range;
        ensure!(start < end, InvalidInput, "the range from {start} to {end} ns is empty");
        let fits = start >= i64::MIN.into() && end <= 1 << 64 && end - start <= u64::MAX.into();
        ensure!(fits, InvalidInput, "the range from {start} to {end} ns does not fit 64 bits");
        ensure!(
            (1..=MAX_BINS).contains(&count),
            InvalidInput,
            "there can be 1 to {MAX_BINS} bins, not {count}"
        );
        Ok(Self { range, count: count as u64 })
    }

    /// The nanoseconds that the bins cover.
    pub fn range(&self) -> Range<i128> {
        self.range.clone()
    }

    /// The number of bins.
    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// The centres of the bins, in nanoseconds.
    pub fn axis(&self) -> Axis {
        // Centres are counted in half bins, so that all is exact up to the one division at the end.
        let halves = 2 * i128::from(self.count);
        let span = self.range.end - self.range.start;
        let centre = |bin: u64| (self.range.start * halves + (2 * i128::from(bin) + 1) * span) as f64;
        Axis::Centres((0..self.count).map(|bin| centre(bin) / halves as f64).collect())
    }

    /// The edges of the bins, in nanoseconds. There is one more than there are bins.
    pub fn edges(&self) -> Vec<f64> {
        let count = i128::from(self.count);
        let span = self.range.end - self.range.start;
        (0..=count).map(|bin| (self.range.start * count + bin * span) as f64 / count as f64).collect()
    }

    /// The bins that have these edges, if they are equal and their ends are whole nanoseconds.
    pub(super) fn with_edges(edges: &[f64]) -> Option<Self> {
        let bins =
            Self::new(edges.first()?.round() as i128..edges.last()?.round() as i128, edges.len() - 1).ok()?;
        let is_close = |(ours, theirs): (&f64, &f64)| (ours - theirs).abs() <= 1e-3 + 1e-12 * theirs.abs();
        bins.edges().iter().zip(edges).all(is_close).then_some(bins)
    }

    /// Finds bins for the bits of a `u64`, or of an `i64` if the times are `signed`.
    pub(super) fn finder(&self, signed: bool) -> BinFinder {
        let possible: Range<i128> = if signed { -1 << 63..1 << 63 } else { 0..1 << 64 };
        let first = self.range.start.max(possible.start);
        let span = (self.range.end - self.range.start) as u64;
        BinFinder {
            first: first as u64,
            length: (self.range.end.min(possible.end) - first).max(0) as u64,
            skipped: (first - self.range.start) as u64,
            span,
            count: self.count,
            scale: u64::try_from((u128::from(self.count) << 64) / u128::from(span)).ok(),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct BinFinder {
    /// The start and the length of the range, cut to the times that their type can hold.
    first: u64,
    length: u64,
    /// What that cut takes off its start.
    skipped: u64,
    span: u64,
    count: u64,
    /// The bins in a nanosecond, as a fraction of 2^64. It spares a division for each event.
    scale: Option<u64>,
}

impl BinFinder {
    #[inline(always)]
    pub fn find(self, time: u64) -> Option<usize> {
        let offset = time.wrapping_sub(self.first);
        if offset >= self.length {
            return None;
        }
        let offset = offset + self.skipped;
        if let Some(scale) = self.scale {
            let product = u128::from(offset) * u128::from(scale);
            // As `scale` is rounded down, the product is too small by less than `offset`.
            if product as u64 <= u64::MAX - offset {
                return Some((product >> 64) as usize);
            }
        }
        Some((u128::from(offset) * u128::from(self.count) / u128::from(self.span)) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_are_half_open() {
        let finder = TofBins::new(10..20, 3).unwrap().finder(false);
        let expected = [None, Some(0), Some(0), Some(1), Some(1), Some(2), Some(2), None];
        assert_eq!([9, 10, 13, 14, 16, 17, 19, 20].map(|time| finder.find(time)), expected);
    }

    proptest::proptest! {
        #[test]
        fn times_beside_an_edge_get_the_bin_of_the_formula(
            bits in 1..=64u32, span: u64, count in 1..=MAX_BINS, edge: usize,
        ) {
            let span = (span >> (64 - bits)).max(1);
            let finder = TofBins::new(0..span.into(), count).unwrap().finder(false);
            let near = (u128::from(span) * (edge % count) as u128 / count as u128) as u64;
            for time in near.saturating_sub(1)..span.min(near.saturating_add(2)) {
                let bin = u128::from(time) * count as u128 / u128::from(span);
                assert_eq!(finder.find(time), Some(bin as usize));
            }
        }
    }

    #[test]
    fn the_ends_of_64_bits_are_exact() {
        let finder = TofBins::new(1..1 << 64, 3).unwrap().finder(false);
        let third = u64::MAX / 3;
        assert_eq!(
            [0, third, third + 1, u64::MAX].map(|time| finder.find(time)),
            [None, Some(0), Some(1), Some(2)]
        );
    }

    #[test]
    fn a_large_time_is_not_a_negative_one() {
        let bins = TofBins::new(-10..10, 2).unwrap();
        assert_eq!([u64::MAX, 0].map(|time| bins.finder(true).find(time)), [Some(0), Some(1)]);
        assert_eq!([u64::MAX, 0].map(|time| bins.finder(false).find(time)), [None, Some(1)]);
        assert_eq!(bins.axis().values(), [-5.0, 5.0]);
    }
}
