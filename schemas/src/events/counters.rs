//! The counters of a block of a histogram, laid out so that counting seldom waits for memory.
//!
//! Events jump all over the block. So each first waits with the others of its *region*, and a region is
//! brought into the processor's cache once for thousands of them.

use std::hint::black_box;
use std::ops::Range;

use h5lite::Result;

use super::blocks::{self, BLOCK_COUNTS, Block, Prefer};
use crate::parallel;

/// With so many bins in a region, a place within it takes 16 bits.
const REGION_BINS: usize = 1 << u16::BITS;
/// How many events may wait in one region, and in all.
const MAX_WAITING_IN_REGION: usize = 8 << 10;
const MAX_WAITING: usize = 16 << 20;
/// The counters in one line of the processor's cache.
const LINE_BINS: usize = 32;

pub(super) struct Counts {
    block: Block,
    /// Narrow counters keep more of them in the cache.
    low_bits: Vec<u16>,
    /// A bin is listed each time that its counter starts over.
    carries: Vec<u32>,
    /// The places of the events that are still to be counted. Each region has `room` entries here.
    waiting: Vec<u16>,
    room: usize,
    /// How many entries of each region are in use.
    in_use: Vec<usize>,
}

impl Counts {
    pub const MAX_BINS: u64 = 1 << 31;

    pub fn new(block: Block) -> Result<Self> {
        let regions = block.len().div_ceil(REGION_BINS).max(1);
        // With a power of two, the entries of all regions would compete for the same few lines of the cache.
        let room = MAX_WAITING_IN_REGION.min(MAX_WAITING / regions) - LINE_BINS;
        Ok(Self {
            low_bits: blocks::zeroed(block.len())?,
            carries: Vec::new(),
            waiting: blocks::zeroed(regions * room)?,
            room,
            in_use: vec![0; regions],
            block,
        })
    }

    pub fn block(&self) -> &Block {
        &self.block
    }

    /// Counts one event at each of these places within the block.
    pub fn add_all(&mut self, lists: &[Vec<u32>]) {
        for places in lists {
            let mut rest = places.as_slice();
            while let Some(full_region) = self.line_up(&mut rest) {
                self.count_waiting(full_region);
            }
        }
    }

    /// Has events from the start of `places` wait, until a region is full.
    fn line_up(&mut self, places: &mut &[u32]) -> Option<usize> {
        let (waiting, in_use, room) = (self.waiting.as_mut_slice(), self.in_use.as_mut_slice(), self.room);
        for (index, &place) in places.iter().enumerate() {
            let region = place as usize / REGION_BINS;
            let used = in_use[region];
            waiting[region * room + used] = place as u16;
            in_use[region] = used + 1;
            if used + 1 == room {
                *places = &places[index + 1..];
                return Some(region);
            }
        }
        None
    }

    #[inline(never)]
    fn count_waiting(&mut self, region: usize) {
        let start = region * REGION_BINS;
        let end = self.low_bits.len().min(start + REGION_BINS);
        let counters = &mut self.low_bits[start..end];
        let places = &self.waiting[region * self.room..][..std::mem::take(&mut self.in_use[region])];
        if places.len() > counters.len() / LINE_BINS / 2 {
            // Memory is much quicker to hand over its lines in order than at random.
            black_box(counters.iter().step_by(LINE_BINS).fold(0, |bits, counter| bits | counter));
        }
        for &place in places {
            let counter = &mut counters[usize::from(place)];
            *counter = counter.wrapping_add(1);
            if *counter == 0 {
                self.carries.push(start as u32 + u32::from(place));
            }
        }
    }

    /// Lends out the full counts, a few chunks at a time.
    pub fn for_each_part(
        mut self,
        chunk: [usize; 2],
        mut take: impl FnMut(&Block, &[u64]) -> Result<()>,
    ) -> Result<()> {
        for region in 0..self.in_use.len() {
            self.count_waiting(region);
        }
        self.waiting = Vec::new();
        self.carries.sort_unstable();
        // In a part with the rows of one chunk, the counts of each chunk lie together, and need no copy.
        let parts = self.block.split(chunk, BLOCK_COUNTS, Prefer::AllBins);
        let mut buffer = blocks::zeroed(parts.iter().map(Block::len).max().unwrap_or(0))?;
        for part in parts {
            let counts = &mut buffer[..part.len()];
            let slab_len = part.y.len() * part.width;
            let Block { tof, y, width } = &self.block;
            let tasks = counts.chunks_mut(chunk[0] * slab_len).zip(part.tof.clone().step_by(chunk[0]));
            parallel::map(tasks, |(counts, first_bin)| {
                for (slab, bin) in counts.chunks_mut(slab_len).zip(first_bin..) {
                    let start = ((bin - tof.start) * y.len() + part.y.start - y.start) * width;
                    self.widen(start..start + slab_len, slab);
                }
            });
            take(&part, counts)?;
        }
        Ok(())
    }

    /// Fills `counts` with the full counts at these places.
    fn widen(&self, places: Range<usize>, counts: &mut [u64]) {
        // A build for size does not unroll a loop by itself.
        let (wide_groups, wide_rest) = counts.as_chunks_mut();
        let (groups, rest) = self.low_bits[places.clone()].as_chunks();
        for (wide, &[a, b, c, d]) in wide_groups.iter_mut().zip(groups) {
            *wide = [u64::from(a), u64::from(b), u64::from(c), u64::from(d)];
        }
        for (wide, &low) in wide_rest.iter_mut().zip(rest) {
            *wide = low.into();
        }
        let carries = &self.carries[self.carries.partition_point(|&at| (at as usize) < places.start)..];
        for at in carries.iter().map(|&at| at as usize).take_while(|&at| at < places.end) {
            counts[at - places.start] += 1 << u16::BITS;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::events::Layout;

    #[test]
    fn every_event_is_counted_across_regions_and_carries() -> Result<()> {
        let block = Block { tof: 3..40, y: 5..400, width: 300 };
        let last = block.len() as u32 - 1;
        let scattered = (0..3_000_000u64).map(|event| (event * event % u64::from(last)) as u32).collect();
        let lists = [scattered, vec![last; 200_000], vec![REGION_BINS as u32; 65_536]];
        let mut expected = vec![0; block.len()];
        for &place in lists.iter().flatten() {
            expected[place as usize] += 1;
        }
        let mut counts = Counts::new(block.clone())?;
        counts.add_all(&lists);
        let mut found = vec![u64::MAX; block.len()];
        counts.for_each_part(block.chunk(Layout::A), |part, counts| {
            let rows = part.tof.clone().flat_map(|bin| part.y.clone().map(move |y| (bin, y)));
            for ((bin, y), row) in rows.zip(counts.chunks(block.width)) {
                found[block.place_of(bin, y, 0).unwrap()..][..row.len()].copy_from_slice(row);
            }
            Ok(())
        })?;
        assert!(found == expected);
        Ok(())
    }
}
