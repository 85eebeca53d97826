//! Adds up histograms.

use h5lite::Result;

use super::blocks::Block;
use super::read::histogram::add;
use super::{Axes, Exposure, Histogram, NeutronWriter};
use crate::error::{ensure, error};

impl Histogram {
    /// Fails, with the first difference, unless counts can be added to those of `other` bin by bin.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if an axis, the flight path or the offset differs.
    pub fn check_matches(&self, other: &Self) -> Result<()> {
        let names = ["rotation angle", "time of flight", "y", "x"];
        for (name, (ours, theirs)) in
            names.into_iter().zip(self.axes().all().into_iter().zip(other.axes().all()))
        {
            ensure!(
                ours.bins() == theirs.bins(),
                InvalidInput,
                "it has {} bins of {name}, against {}",
                ours.bins(),
                theirs.bins()
            );
            ensure!(
                ours.mode() == theirs.mode(),
                InvalidInput,
                "it has the {} of its bins of {name}, against their {}",
                ours.mode(),
                theirs.mode()
            );
            if let Some((a, b)) = ours.values().iter().zip(theirs.values()).find(|(a, b)| a != b) {
                return Err(error!(InvalidInput, "it has a bin of {name} at {a}, against {b}"));
            }
        }
        if let Some((ours, theirs)) = self.axes().tof_edges.as_ref().zip(other.axes().tof_edges.as_ref())
            && let Some((a, b)) = ours.iter().zip(theirs).find(|(a, b)| a != b)
        {
            return Err(error!(InvalidInput, "it has the edge of a bin at {a} ns, against {b}"));
        }
        self.conversion().check_equals(other.conversion())
    }
}

impl NeutronWriter {
    /// Writes the sum of histograms with equal axes, flight paths and offsets, and returns its total.
    /// Their proton charges and durations are added up too, if all have them.
    /// `progress` is told how many bins are done, and how many there are.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if there is no part or the parts do not [match](Histogram::check_matches), and
    /// `Limit` if a sum does not fit 64 bits. Otherwise as for [`write_histogram`](Self::write_histogram).
    pub fn sum_histograms(&mut self, parts: &[Histogram], progress: impl FnMut(u64, u64)) -> Result<u128> {
        let first = parts.first().ok_or_else(|| error!(InvalidInput, "there is no histogram to add up"))?;
        for part in &parts[1..] {
            part.check_matches(first)?;
        }
        let total = self.write_sum(parts, first.axes(), progress)?;
        let at = |angle| Exposure::sum(parts.iter().map(|part| part.exposure_at(angle)));
        let by_angle = Vec::from_iter((0..first.axes().rot_angle.bins()).map(at));
        self.change(|this| {
            Exposure::sum(parts.iter().map(Histogram::exposure)).write(&mut this.writer, &by_angle)
        })?;
        Ok(total)
    }

    /// There is at least one part, and all have the shape of `axes`.
    pub(super) fn write_sum(
        &mut self,
        parts: &[Histogram],
        axes: &Axes,
        mut progress: impl FnMut(u64, u64),
    ) -> Result<u128> {
        let first = &parts[0];
        let whole = Block::whole(axes.shape());
        let angles = axes.rot_angle.bins();
        let blocks = first.blocks(&whole, whole.chunk(self.options.layout));
        let mut total = 0;
        let mut done = 0;
        self.fill_histogram(axes, first.conversion(), |histogram| {
            for (angle, block) in (0..angles).flat_map(|angle| blocks.iter().map(move |block| (angle, block)))
            {
                let mut sums = first.read(block.at(angle))?;
                for part in &parts[1..] {
                    for (sum, count) in sums.iter_mut().zip(part.read(block.at(angle))?) {
                        add(sum, count)?;
                    }
                }
                histogram.write(angle, block, &sums)?;
                total += sums.iter().map(|&sum| u128::from(sum)).sum::<u128>();
                done += block.len() as u64;
                progress(done, (angles as u64).saturating_mul(whole.len() as u64));
            }
            Ok(())
        })?;
        Ok(total)
    }
}
