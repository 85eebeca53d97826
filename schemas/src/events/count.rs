//! Counts events into a histogram, in as many passes as its memory budget takes.

use std::ops::Range;

use h5lite::Result;

use super::bins::BinFinder;
use super::blocks::{Block, Prefer};
use super::counters::Counts;
use super::read::pixels::Strays;
use super::{Axes, Events, NeutronWriter, PixelMasks, Size, TofBins, exposure};
use crate::error::ensure;
use crate::parallel;

/// The threads wait for each other once for about so many events, which take 4 bytes each meanwhile.
const ROWS_AT_ONCE: u64 = 2_000_000;
const MAX_STRETCHES_AT_ONCE: u64 = 8;

/// How events become a histogram.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binning {
    /// The bins of time of flight.
    pub bins: TofBins,
    /// The pixels that are counted.
    pub size: Size,
    /// The bytes that the counts may take, at two a bin. An angle that needs more is counted in
    /// passes, each of which reads all of its events. Default: 1 GiB.
    pub memory: u64,
    /// Whether each pixel is left out, row by row. It is empty if none is.
    is_masked: Vec<bool>,
}

impl Binning {
    /// Counts by these bins and pixels, with the default memory budget.
    pub fn new(bins: TofBins, size: Size) -> Self {
        Self { bins, size, memory: 1 << 30, is_masked: Vec::new() }
    }

    /// Leaves out the events in dead and hot pixels.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the masks are of another size than the pixels that are counted.
    pub fn with_masks(self, masks: &PixelMasks) -> Result<Self> {
        ensure!(
            masks.size == self.size,
            InvalidInput,
            "the masks are {}, and the histogram is {}",
            masks.size,
            self.size
        );
        Ok(Self { is_masked: (0..self.size.pixels()).map(|pixel| masks.flags(pixel)).collect(), ..self })
    }
}

/// What became of the events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The events in the histogram.
    pub counted: u64,
    /// Those dropped for their time of flight.
    pub outside_range: u64,
    /// Those dropped only for their pixel.
    pub outside_detector: u64,
    /// Those dropped only because their pixel is dead or hot.
    pub masked: u64,
    /// How often the events were read.
    pub passes: u64,
}

impl Tally {
    fn add(&mut self, part: Self) {
        self.counted += part.counted;
        self.outside_range += part.outside_range;
        self.outside_detector += part.outside_detector;
        self.masked += part.masked;
    }
}

impl NeutronWriter {
    /// Writes the histogram of events that were taken at rotation angles in degrees. Those of one
    /// angle are added up, and so are their [exposures](Events::exposure). `progress` is told how many events are read, and how many will be.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if an angle is not finite, `NotFound` if the pixels of some events are not known, and
    /// `Limit` if memory runs out. Otherwise as for [`Events::batches`] and
    /// [`write_histogram`](Self::write_histogram).
    pub fn bin_events(
        &mut self,
        sources: &[(f64, Events)],
        binning: &Binning,
        mut progress: impl FnMut(u64, u64),
    ) -> Result<Tally> {
        let mut angles = Vec::new();
        for (angle, events) in sources {
            ensure!(angle.is_finite(), InvalidInput, "a rotation angle cannot be {angle}");
            // Events that cannot be counted are refused before anything is written.
            events.tof()?;
            events.pixels()?;
            if !angles.contains(angle) {
                angles.push(*angle);
            }
        }
        let fits = binning.is_masked.is_empty() || binning.is_masked.len() == binning.size.pixels();
        ensure!(fits, InvalidInput, "the size has changed since the masks were given");
        let mut axes = Axes::new(angles.clone(), binning.bins.axis(), binning.size);
        axes.tof_edges = Some(binning.bins.edges());
        let whole = Block::whole(axes.shape());
        let chunk = whole.chunk(self.options.layout);
        let bins_per_pass = (binning.memory / size_of::<u16>() as u64).min(Counts::MAX_BINS);
        let passes = whole.split(chunk, bins_per_pass as usize, Prefer::AllRows);
        let mut tally = Tally { passes: passes.len() as u64, ..Tally::default() };
        let events = sources.iter().fold(0u64, |sum, (_, events)| sum.saturating_add(events.len()));
        let mut done = 0;
        let total = events.saturating_mul(tally.passes);
        let conversion = self.options.conversion.clone();
        self.fill_histogram(&axes, &conversion, |histogram| {
            for (index, angle) in angles.iter().enumerate() {
                for (number, pass) in passes.iter().enumerate() {
                    let mut counts = Counts::new(pass.clone())?;
                    for (_, events) in sources.iter().filter(|(at, _)| at == angle) {
                        // Every pass sees every event, so one tally is enough.
                        let tally = if number == 0 { &mut tally } else { &mut Tally::default() };
                        count_all(&mut counts, events, binning, tally, |rows| {
                            done += rows;
                            progress(done, total);
                        })?;
                    }
                    counts.for_each_part(chunk, |part, counts| histogram.write(index, part, counts))?;
                }
            }
            exposure::write_sum(histogram.writer, sources)
        })?;
        Ok(tally)
    }
}

/// Counts some stretches of events while the next ones are read.
fn count_all(
    counts: &mut Counts,
    events: &Events,
    binning: &Binning,
    tally: &mut Tally,
    mut progress: impl FnMut(u64),
) -> Result<()> {
    let block = counts.block().clone();
    let mut stretches = events.stretches()?.peekable();
    let mut places = Vec::<Vec<u32>>::new();
    while let Some(first) = stretches.peek() {
        let at_once = (ROWS_AT_ONCE / (first.end - first.start)).clamp(1, MAX_STRETCHES_AT_ONCE);
        let next = Vec::from_iter(stretches.by_ref().take(at_once as usize));
        let find_next = || parallel::map(&next, |rows| find_places(events, rows, binning, &block));
        let (found, ()) = parallel::join(find_next, || counts.add_all(&places));
        places.clear();
        for (rows, found) in next.iter().zip(found) {
            let (found, part) = found?;
            tally.add(part);
            places.push(found);
            progress(rows.end - rows.start);
        }
    }
    counts.add_all(&places);
    Ok(())
}

/// The place within `block` of each event that has one, and what became of all.
fn find_places(
    events: &Events,
    rows: &Range<u64>,
    binning: &Binning,
    block: &Block,
) -> Result<(Vec<u32>, Tally)> {
    let tof = events.tof()?;
    let times = tof.read(rows)?;
    let [x, y] = events.pixels()?.read(rows, Strays::PutOutside)?;
    Ok(place(times.values(), x.values(), y.values(), binning.bins.finder(tof.signed), binning, block.clone()))
}

/// The static command builds this crate for size, and would inline few calls. So this loop makes none.
#[inline(never)]
fn place(
    times: &[u64],
    x: &[u16],
    y: &[u16],
    bins: BinFinder,
    binning: &Binning,
    block: Block,
) -> (Vec<u32>, Tally) {
    let (size, is_masked) = (binning.size, binning.is_masked.as_slice());
    let mut places = vec![0; times.len()];
    let slots = places.as_mut_slice();
    let mut found = 0;
    let mut tally = Tally::default();
    let (x, y) = (&x[..times.len()], &y[..times.len()]);
    for row in 0..times.len() {
        let is_on_detector = size.contains(x[row], y[row]);
        let (x, y) = (usize::from(x[row]), usize::from(y[row]));
        match bins.find(times[row]) {
            None => tally.outside_range += 1,
            Some(_) if !is_on_detector => tally.outside_detector += 1,
            Some(_) if !is_masked.is_empty() && is_masked[y * usize::from(size.width) + x] => {
                tally.masked += 1
            }
            Some(bin) => {
                if let Some(place) = block.place_of(bin, y, x) {
                    slots[found] = place as u32;
                    found += 1;
                }
            }
        }
    }
    places.truncate(found);
    tally.counted = times.len() as u64 - tally.outside_range - tally.outside_detector - tally.masked;
    (places, tally)
}
