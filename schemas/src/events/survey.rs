//! What all events of a group come to: the extent of each column, a spectrum, an image.

use std::ops::Range;

use h5lite::{Result, Value};

use super::numbers::{self, Number};
use super::read::pixels::Strays;
use super::{Events, Region, Size, TofBins, blocks};

/// The least and the greatest value of a column, NaN aside.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extent {
    /// The name of the column.
    pub column: String,
    /// The least value.
    pub min: Value,
    /// The greatest value.
    pub max: Value,
}

impl Events {
    /// Reads all events, for the extent of each column that has any value.
    ///
    /// # Errors
    ///
    /// As for [`batches`](Self::batches).
    pub fn extents(&self) -> Result<Vec<Extent>> {
        let extent = |(name, extremes): (&str, Option<(Number, Number)>)| {
            let (min, max) = extremes?;
            Some(Extent { column: name.into(), min: value_of(min), max: value_of(max) })
        };
        Ok(self.names().zip(self.extremes()?).filter_map(extent).collect())
    }

    fn extremes(&self) -> Result<Vec<Option<(Number, Number)>>> {
        let mut all = vec![None; self.columns.len()];
        for batch in self.batches()? {
            for (so_far, column) in all.iter_mut().zip(batch?.columns()) {
                let Some((min, max)) = numbers::extremes(column) else { continue };
                let (least, greatest) = so_far.get_or_insert((min, max));
                if min < *least {
                    *least = min;
                }
                if max > *greatest {
                    *greatest = max;
                }
            }
        }
        Ok(all)
    }

    /// Reads all times of flight, for the shortest range of nanoseconds that has them all.
    ///
    /// # Errors
    ///
    /// As for [`batches`](Self::batches) of the column `tof`.
    pub fn tof_range(&self) -> Result<Option<Range<i128>>> {
        let tof = self.tof()?;
        let mut range = None::<Range<i128>>;
        for rows in self.stretches()? {
            let times = tof.read(&rows)?;
            let widen = |&bits: &u64| if tof.signed { bits.cast_signed().into() } else { i128::from(bits) };
            for time in times.values().iter().map(widen) {
                let range = range.get_or_insert(time..time + 1);
                *range = range.start.min(time)..range.end.max(time + 1);
            }
        }
        Ok(range)
    }

    /// The size that the file tells, or else the smallest that has all events, for which it reads them.
    ///
    /// # Errors
    ///
    /// `NotFound` if the file tells neither the size nor the pixels, and otherwise as for
    /// [`batches`](Self::batches).
    pub fn size_or_extent(&self) -> Result<Size> {
        if let Some(size) = self.size() {
            return Ok(size);
        }
        let pixels = self.pixels()?;
        let mut lengths = [1; 2];
        for rows in self.stretches()? {
            for (length, pixels) in lengths.iter_mut().zip(pixels.read(&rows, Strays::PutOutside)?) {
                *length = pixels.values().iter().map(|pixel| pixel.wrapping_add(1)).fold(*length, u16::max);
            }
        }
        Ok(Size::new(lengths[0], lengths[1]))
    }

    /// The number of events in each bin, within a region or anywhere.
    ///
    /// # Errors
    ///
    /// `NotFound` if a region is given but the file does not tell the pixels, and otherwise as for
    /// [`batches`](Self::batches).
    pub fn spectrum(&self, bins: &TofBins, region: Option<&Region>) -> Result<Vec<u64>> {
        let tof = self.tof()?;
        let mut counts = vec![0; bins.count()];
        let finder = bins.finder(tof.signed);
        for rows in self.stretches()? {
            let pixels =
                if region.is_some() { Some(self.pixels()?.read(&rows, Strays::PutOutside)?) } else { None };
            for (row, &time) in tof.read(&rows)?.values().iter().enumerate() {
                let is_within = |(region, [x, y]): (&Region, &[arrow_array::UInt16Array; 2])| {
                    region.x.contains(&x.value(row)) && region.y.contains(&y.value(row))
                };
                if let Some(bin) =
                    finder.find(time).filter(|_| region.zip(pixels.as_ref()).is_none_or(is_within))
                {
                    counts[bin] += 1;
                }
            }
        }
        Ok(counts)
    }

    /// The number of events in each pixel, row by row, within some nanoseconds or at any time.
    ///
    /// # Errors
    ///
    /// `NotFound` if the file does not tell the pixels, `InvalidInput` if the range is empty, and otherwise
    /// as for [`batches`](Self::batches).
    pub fn image(&self, size: Size, tof_range: Option<Range<i128>>) -> Result<Vec<u64>> {
        let tof = self.tof()?;
        let mut counts = blocks::zeroed(size.pixels())?;
        let finder = match tof_range {
            Some(range) => Some(TofBins::new(range, 1)?.finder(tof.signed)),
            None => None,
        };
        for rows in self.stretches()? {
            let [x, y] = self.pixels()?.read(&rows, Strays::PutOutside)?;
            let times = if finder.is_some() { Some(tof.read(&rows)?) } else { None };
            for (row, (&x, &y)) in x.values().iter().zip(y.values()).enumerate() {
                let is_in_time = finder
                    .zip(times.as_ref())
                    .is_none_or(|(finder, it)| finder.find(it.value(row)).is_some());
                if is_in_time && size.contains(x, y) {
                    counts[usize::from(y) * usize::from(size.width) + usize::from(x)] += 1;
                }
            }
        }
        Ok(counts)
    }
}

fn value_of(number: Number) -> Value {
    match number {
        Number::Whole(value) => Value::Int(value),
        _ => Value::Float(number.nearest_f64()),
    }
}
