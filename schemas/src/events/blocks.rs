//! Cuts one angle of a histogram into chunks, and into blocks of those that fit in memory.

use std::ops::Range;

use h5lite::Result;

use super::Layout;
use crate::error::error;

/// A chunk of 1 MiB fits the cache that libhdf5 has by default.
const CHUNK_COUNTS: usize = 1 << 17;
/// How many counts are read or written at a time.
pub(super) const BLOCK_COUNTS: usize = 1 << 22;

/// Some bins of time of flight in some rows, over the whole width.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Block {
    pub tof: Range<usize>,
    pub y: Range<usize>,
    pub width: usize,
}

/// Which axis the parts of a block take whole, if they cannot take both.
#[derive(Clone, Copy)]
pub(super) enum Prefer {
    AllRows,
    AllBins,
}

impl Block {
    pub fn whole([_, bins, height, width]: [usize; 4]) -> Self {
        Self { tof: 0..bins, y: 0..height, width }
    }

    pub fn len(&self) -> usize {
        self.tof.len().saturating_mul(self.y.len()).saturating_mul(self.width)
    }

    /// Where the count of a bin and a pixel lies among those of the block, if it does. `x` must be within it.
    #[inline(always)]
    pub fn place_of(&self, bin: usize, y: usize, x: usize) -> Option<usize> {
        let rows = self.y.end - self.y.start;
        // What lies before the block wraps around, and so comes to lie after it.
        let (bin, y) = (bin.wrapping_sub(self.tof.start), y.wrapping_sub(self.y.start));
        if bin < self.tof.end - self.tof.start && y < rows {
            Some((bin * rows + y) * self.width + x)
        } else {
            None
        }
    }

    pub fn at(&self, angle: usize) -> [Range<usize>; 4] {
        [angle..angle + 1, self.tof.clone(), self.y.clone(), 0..self.width]
    }

    /// The bins and rows of a chunk. It has a few of each, so that neither an image nor the
    /// spectrum of a region takes all chunks.
    pub fn chunk(&self, layout: Layout) -> [usize; 2] {
        let bins = even_part(self.tof.len(), if layout == Layout::A { 8 } else { 32 });
        [bins, even_part(self.y.len(), CHUNK_COUNTS / (bins * self.width.max(1)))]
    }

    /// Parts of whole chunks with about `counts` counts at most.
    pub fn split(&self, [bins, rows]: [usize; 2], counts: usize, prefer: Prefer) -> Vec<Self> {
        // How much of an axis of `length` fits, in multiples of `unit`, if the other axis takes `across`.
        let grow = |length: usize, unit: usize, across: usize| {
            let room = counts / across.saturating_mul(self.width).max(1);
            if room >= length { length.max(1) } else { (room / unit).max(1) * unit }
        };
        let (bins, rows) = match prefer {
            Prefer::AllBins => {
                let bins = grow(self.tof.len(), bins, rows);
                (bins, grow(self.y.len(), rows, bins))
            }
            Prefer::AllRows => {
                let rows = grow(self.y.len(), rows, bins);
                (grow(self.tof.len(), bins, rows), rows)
            }
        };
        let with_bins = |tof: Range<usize>| {
            steps(self.y.clone(), rows).map(move |y| Self { tof: tof.clone(), y, width: self.width })
        };
        steps(self.tof.clone(), bins).flat_map(with_bins).collect()
    }
}

/// The length of the fewest equal parts that are no longer than `most`.
fn even_part(length: usize, most: usize) -> usize {
    length.div_ceil(length.div_ceil(most.max(1)).max(1)).max(1)
}

fn steps(range: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(step).map(move |start| start..range.end.min(start + step))
}

/// Swaps the axes of a table that has `rows` rows.
pub(super) fn transpose(values: &[u64], rows: usize) -> Vec<u64> {
    /// So many rows at a time stay in the cache.
    const BAND: usize = 32;
    let columns = values.len() / rows.max(1);
    let mut swapped = vec![0; values.len()];
    for band in steps(0..rows, BAND) {
        for column in 0..columns {
            for row in band.clone() {
                swapped[column * rows + row] = values[row * columns + column];
            }
        }
    }
    swapped
}

/// Zeros, or an error where a failed allocation would end the process.
pub(super) fn zeroed<T: Clone + Default>(length: usize) -> Result<Vec<T>> {
    // The first allocation only tests that there is room. The second cannot report a failure, but it gets
    // pages that the system has zeroed, which is much faster than filling them.
    let room = Vec::<T>::new().try_reserve_exact(length);
    room.map_err(|_| error!(Limit, "there is not enough memory for {length} counts"))?;
    let mut zeros = vec![T::default(); length];
    h5lite::pages::prepare(&mut zeros);
    Ok(zeros)
}
