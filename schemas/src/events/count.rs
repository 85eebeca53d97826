//! Counts events into a histogram, in as many passes as its memory budget takes.

use std::ops::Range;

use h5lite::Result;

use super::blocks::{self, BLOCK_COUNTS, Block, Prefer};
use super::read::pixels::Strays;
use super::{Axes, Events, NeutronWriter, PixelMasks, Size, TofBins, exposure};
use crate::error::ensure;
use crate::parallel;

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

    fn masks(&self, x: u16, y: u16) -> bool {
        self.is_masked.get(usize::from(y) * usize::from(self.size.width) + usize::from(x)) == Some(&true)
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
                        counts.add_all(events, binning, tally, |rows| {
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

/// The counts of one block. Narrow counters keep more of them in the processor's caches.
struct Counts {
    block: Block,
    low_bits: Vec<u16>,
    /// A bin is listed each time that its counter starts over.
    carries: Vec<u32>,
    /// For each region of the block, the bins that are still to be counted. Counting many at a time
    /// finds the region in the cache, while jumping all over the block would wait for memory.
    waiting: Vec<Vec<u32>>,
    region_bits: u32,
}

impl Counts {
    const MAX_BINS: u64 = 1 << 31;
    const REGIONS: usize = 256;
    const MAX_WAITING: usize = 1 << 15;

    fn new(block: Block) -> Result<Self> {
        let low_bits = blocks::zeroed(block.len())?;
        let region_bits = block.len().next_power_of_two().ilog2().saturating_sub(Self::REGIONS.ilog2());
        let waiting = vec![Vec::new(); Self::REGIONS];
        Ok(Self { block, low_bits, carries: Vec::new(), waiting, region_bits })
    }

    /// Counts one stretch of events while the next is read.
    fn add_all(
        &mut self,
        events: &Events,
        binning: &Binning,
        tally: &mut Tally,
        mut progress: impl FnMut(u64),
    ) -> Result<()> {
        let block = self.block.clone();
        let mut found = Vec::new();
        for rows in events.stretches()? {
            let (next, ()) =
                parallel::join(|| find_places(events, &rows, binning, &block, tally), || self.add(&found));
            found = next?;
            progress(rows.end - rows.start);
        }
        self.add(&found);
        Ok(())
    }

    fn add(&mut self, bins: &[u32]) {
        let enough = ((1 << self.region_bits) / 8).clamp(64, Self::MAX_WAITING);
        for &bin in bins {
            let region = (bin >> self.region_bits) as usize;
            self.waiting[region].push(bin);
            if self.waiting[region].len() == enough {
                self.count_waiting(region);
            }
        }
    }

    fn count_waiting(&mut self, region: usize) {
        for bin in self.waiting[region].drain(..) {
            let counter = &mut self.low_bits[bin as usize];
            *counter = counter.wrapping_add(1);
            if *counter == 0 {
                self.carries.push(bin);
            }
        }
    }

    /// Lends out the full counts, a few chunks at a time.
    fn for_each_part(
        mut self,
        chunk: [usize; 2],
        mut take: impl FnMut(&Block, &[u64]) -> Result<()>,
    ) -> Result<()> {
        for region in 0..Self::REGIONS {
            self.count_waiting(region);
        }
        self.waiting.clear();
        self.carries.sort_unstable();
        let Block { tof, y, width } = &self.block;
        let mut counts = Vec::new();
        for part in self.block.split(chunk, BLOCK_COUNTS / 2, Prefer::AllRows) {
            counts.clear();
            for bin in part.tof.clone() {
                let start = ((bin - tof.start) * y.len() + part.y.start - y.start) * width;
                let end = start + part.y.len() * width;
                let written = counts.len();
                counts.extend(self.low_bits[start..end].iter().map(|&low| u64::from(low)));
                let carries = &self.carries[self.carries.partition_point(|&at| (at as usize) < start)..];
                for at in carries.iter().map(|&at| at as usize).take_while(|&at| at < end) {
                    counts[written + at - start] += 1 << u16::BITS;
                }
            }
            take(&part, &counts)?;
        }
        Ok(())
    }
}

/// The place within `block` of each event that has one.
fn find_places(
    events: &Events,
    rows: &Range<u64>,
    binning: &Binning,
    block: &Block,
    tally: &mut Tally,
) -> Result<Vec<u32>> {
    let tof = events.tof()?;
    let pixels = events.pixels()?;
    let (times, pixels) = parallel::join(|| tof.read(rows), || pixels.read(rows, Strays::PutOutside));
    let times = times?;
    let [x, y] = pixels?;
    let find = binning.bins.finder(tof.signed);
    let mut places = Vec::with_capacity(times.len());
    let mut late = 0;
    let mut stray = 0;
    let mut masked = 0;
    for ((&time, &x), &y) in times.values().iter().zip(x.values()).zip(y.values()) {
        match find(time) {
            None => late += 1,
            Some(_) if !binning.size.contains(x, y) => stray += 1,
            Some(_) if binning.masks(x, y) => masked += 1,
            Some(bin) if block.tof.contains(&bin) && block.y.contains(&y.into()) => {
                let row = (bin - block.tof.start) * block.y.len() + usize::from(y) - block.y.start;
                places.push((row * block.width + usize::from(x)) as u32);
            }
            Some(_) => {}
        }
    }
    tally.outside_range += late;
    tally.outside_detector += stray;
    tally.masked += masked;
    tally.counted += times.len() as u64 - late - stray - masked;
    Ok(places)
}
