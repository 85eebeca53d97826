//! A stored histogram, read in the order of layout A whatever its own.

use std::ops::Range;

use h5lite::{Dataset, Group, Index, Result, Selection};

use super::{conversion_of, find, optional_dataset};
use crate::error::{ensure, error};
use crate::events::blocks::{self, BLOCK_COUNTS, Block, Prefer};
use crate::events::contract::TOF_EDGES;
use crate::events::units::{self, TimeUnit};
use crate::events::{Axes, Axis, Conversion, Layout, Region, TofBins};

/// Blocks that follow a file's chunks may be this much larger than others, so that few are decoded twice.
const MAX_BLOCK_COUNTS: usize = 4 * BLOCK_COUNTS;

/// Counts by rotation angle, time of flight, y and x.
#[derive(Clone, Debug)]
pub struct Histogram {
    pub(in crate::events) group: Group,
    pub(in crate::events) counts: Dataset,
    layout: Layout,
    axes: Axes,
    conversion: Conversion,
    energy_ev: Option<Vec<f64>>,
}

impl Histogram {
    /// Reads the axes of a group anywhere in a file, and none of its counts.
    ///
    /// # Errors
    ///
    /// - `NotFound` if the group is not a histogram, with the reason `MissingObject` if it lacks its counts
    ///   or an axis, and with `MissingAttribute` if times or angles have no units.
    /// - `Corrupt` if the axes are in another order than the layout's, or do not fit the counts.
    /// - `Unsupported` if the units of an axis are not known.
    pub fn new(group: &Group) -> Result<Self> {
        let not_one = || error!(NotFound, "it is not a histogram of neutron events").in_object(group.path());
        let layout = find::histogram_layout(group).ok_or_else(not_one)?;
        check_order(group, layout).map_err(|error| error.in_object(group.path()))?;
        let counts = group.dataset("counts")?;
        super::check_limits(&counts)?;
        let stored_shape = <[u64; 4]>::try_from(counts.shape()).map_err(|_| {
            error!(Corrupt, "it has {} axes, not 4", counts.shape().len()).in_object(counts.path())
        })?;
        let mut bins = [0; 4];
        for (axis, length) in layout.stored_order([0, 1, 2, 3]).into_iter().zip(stored_shape) {
            bins[axis] = length;
        }
        let [angle, tof, y, x] = std::array::from_fn(|axis| {
            let (name, units) = layout.axes()[axis];
            let dataset = group.dataset(name)?;
            read_axis(&dataset, bins[axis], units).map_err(|error| error.in_object(dataset.path()))
        });
        let mut axes = Axes::from([angle?, tof?, y?, x?]);
        axes.tof_edges = stored_edges(group, &axes.tof);
        let conversion = conversion_of(group, layout)?;
        let stored_energy = optional_dataset(group, layout.energy_axis())?;
        let energy_ev = stored_energy.map(|energy| read_energy(&energy, &axes.tof)).transpose()?;
        Ok(Self { group: group.clone(), counts, layout, axes, conversion, energy_ev })
    }

    /// Where the group is in its file.
    pub fn path(&self) -> &str {
        self.group.path()
    }

    /// How the group is stored.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The axes, in degrees, nanoseconds and pixels.
    pub fn axes(&self) -> &Axes {
        &self.axes
    }

    /// The group's flight path and offset. In layout B, the entry's stand in for those that it lacks.
    pub fn conversion(&self) -> &Conversion {
        &self.conversion
    }

    /// The stored energy for each value of the time axis.
    pub fn energy_ev(&self) -> Option<&[f64]> {
        self.energy_ev.as_deref()
    }

    /// Whether the times of flight start at 0, and so are probably the left edges of their bins.
    /// rustpix labels those as centres, and computes its energies from them.
    pub fn has_left_edges(&self) -> bool {
        matches!(&self.axes.tof, Axis::Centres(times) if times.len() > 1 && times[0] == 0.0)
    }

    /// The edges of the bins of time of flight: those that are stored, or else those that follow from the
    /// centres or from rustpix's [left edges](Self::has_left_edges). `None` for a lone centre.
    pub fn tof_edges(&self) -> Option<Vec<f64>> {
        let times = match (&self.axes.tof, &self.axes.tof_edges) {
            (Axis::Edges(edges), _) | (_, Some(edges)) => return Some(edges.clone()),
            (Axis::Centres(times), None) => times,
        };
        let [first, second] = *times.first_chunk()?;
        let [before_last, last] = *times.last_chunk()?;
        if self.has_left_edges() {
            return Some(times.iter().copied().chain([last + (last - before_last)]).collect());
        }
        let inner = times.windows(2).map(|pair| pair[0].midpoint(pair[1]));
        Some(
            [first - (second - first) / 2.0]
                .into_iter()
                .chain(inner)
                .chain([last + (last - before_last) / 2.0])
                .collect(),
        )
    }

    /// Its bins of time of flight, to count other events into the same ones.
    ///
    /// # Errors
    ///
    /// `Unsupported` unless they are equally wide, and start and end at whole nanoseconds.
    pub fn tof_bins(&self) -> Result<TofBins> {
        let uneven = || error!(Unsupported, "its bins are not equal parts of a range of whole nanoseconds");
        self.tof_edges()
            .and_then(|edges| TofBins::with_edges(&edges))
            .ok_or_else(|| uneven().in_object(self.path()))
    }

    /// The counts in some bins of angle, time of flight, y and x, with x running fastest.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the bins are not within the histogram, and `Conversion` if a count does not fit
    /// `u64`.
    pub fn read(&self, bins: [Range<usize>; 4]) -> Result<Vec<u64>> {
        let shape = self.axes.shape();
        let fits = bins.iter().zip(shape).all(|(bins, length)| bins.start <= bins.end && bins.end <= length);
        ensure!(fits, InvalidInput, "the bins {bins:?} are not within the histogram's shape {shape:?}");
        let tofs = bins[1].len();
        let pixels = bins[2].len() * bins[3].len();
        let selection = Selection::from_iter(self.layout.stored_order(bins).map(Index::from));
        let mut counts = self.counts.slice(selection)?.read::<u64>()?;
        if self.layout != Layout::A && !counts.is_empty() {
            for angle in counts.chunks_mut(tofs * pixels) {
                angle.copy_from_slice(&blocks::transpose(angle, pixels));
            }
        }
        Ok(counts)
    }

    /// The columns and rows whose centres lie in a region of the detector. These are other numbers
    /// where the histogram is cropped or coarser than the pixels.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if there are none, and `Unsupported` if they are not next to each other.
    pub fn bins_in(&self, pixels: &Region) -> Result<Region> {
        Ok(Region::new(bins_within(&self.axes.x, &pixels.x)?, bins_within(&self.axes.y, &pixels.y)?))
    }

    /// The counts in each bin of time of flight, over some angles and a region or the whole detector.
    /// The region counts the columns and rows of the histogram; see [`bins_in`](Self::bins_in).
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and `Limit` if a sum does not fit 64 bits.
    ///
    /// # Examples
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/events/rustpix_histogram.h5");
    /// # let file = labarc_schemas::events::NeutronFile::open(path)?;
    /// let histogram = file.histogram()?.expect("the file has a histogram");
    /// assert_eq!(histogram.spectrum(0..1, None)?[..3], [609, 2006, 1895]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn spectrum(&self, angles: Range<usize>, region: Option<&Region>) -> Result<Vec<u64>> {
        let [_, bins, height, width] = self.axes.shape();
        let clip =
            |range: &Range<u16>, length: usize| length.min(range.start.into())..length.min(range.end.into());
        let (y, x) = region.map_or((0..height, 0..width), |it| (clip(&it.y, height), clip(&it.x, width)));
        let mut spectrum = vec![0; bins];
        self.for_each_image(angles, &Block { tof: 0..bins, y, width }, x, |bin, _, counts| {
            for &count in counts {
                add(&mut spectrum[bin], count)?;
            }
            Ok(())
        })?;
        Ok(spectrum)
    }

    /// The counts in each pixel, row by row, over some angles and bins of time of flight.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and `Limit` if a sum does not fit 64 bits or memory runs out.
    pub fn image(&self, angles: Range<usize>, tof: Range<usize>) -> Result<Vec<u64>> {
        let [_, _, height, width] = self.axes.shape();
        let mut image = blocks::zeroed(height.saturating_mul(width))?;
        self.for_each_image(angles, &Block { tof, y: 0..height, width }, 0..width, |_, row, counts| {
            for (sum, &count) in image[row * width..].iter_mut().zip(counts) {
                add(sum, count)?;
            }
            Ok(())
        })?;
        Ok(image)
    }

    /// Lends out parts of images, each with its bin and its first row.
    fn for_each_image(
        &self,
        angles: Range<usize>,
        part: &Block,
        x: Range<usize>,
        mut inspect: impl FnMut(usize, usize, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let blocks = self.blocks(part, self.chunk());
        for angle in angles {
            for Block { tof, y, .. } in &blocks {
                let counts = self.read([angle..angle + 1, tof.clone(), y.clone(), x.clone()])?;
                for (bin, image) in tof.clone().zip(counts.chunks((y.len() * x.len()).max(1))) {
                    inspect(bin, y.start, image)?;
                }
            }
        }
        Ok(())
    }

    /// The bins and rows of a stored chunk.
    fn chunk(&self) -> [usize; 2] {
        let [_, bins, height, width] = self.axes.shape();
        let length = |at: usize| self.counts.chunk_shape().map_or(1, |shape| shape[at] as usize);
        let [tof, y] = if self.layout == Layout::A { [1, 2] } else { [3, 1] }.map(length);
        let tof = tof.min(bins).max(1);
        let y = y.min(height).max(1);
        let y = y.min(MAX_BLOCK_COUNTS / tof.saturating_mul(width).max(1)).max(1);
        [tof.min(MAX_BLOCK_COUNTS / width.max(1)).max(1), y]
    }

    /// Blocks that are multiples of `unit`, and cut few of the stored chunks.
    pub(in crate::events) fn blocks(&self, part: &Block, unit: [usize; 2]) -> Vec<Block> {
        let [bins, rows] = self.chunk();
        let size = (bins.max(unit[0]) * rows.max(unit[1])).saturating_mul(part.width);
        let prefer = if self.layout == Layout::A { Prefer::AllRows } else { Prefer::AllBins };
        part.split(unit, size.clamp(BLOCK_COUNTS, MAX_BLOCK_COUNTS), prefer)
    }
}

pub(in crate::events) fn add(sum: &mut u64, count: u64) -> Result<()> {
    *sum =
        sum.checked_add(count).ok_or_else(|| error!(Limit, "the sum of the counts does not fit 64 bits"))?;
    Ok(())
}

fn bins_within(axis: &Axis, pixels: &Range<u16>) -> Result<Range<u16>> {
    let pixels = f64::from(pixels.start)..f64::from(pixels.end);
    let inside = (0..u16::MAX).zip(axis.centres()).filter(|(_, centre)| pixels.contains(centre));
    let inside = Vec::from_iter(inside.map(|(bin, _)| bin));
    let (Some(&first), Some(&last)) = (inside.first(), inside.last()) else {
        return Err(error!(InvalidInput, "the region has none of the histogram's pixels"));
    };
    ensure!(inside.len() == (first..=last).len(), Unsupported, "the histogram's pixels are not in order");
    Ok(first..last + 1)
}

/// Counts in another order than the layout's would be read wrongly, so they are not read.
fn check_order(group: &Group, layout: Layout) -> Result<()> {
    let expected = layout.stored_order(layout.axes()).map(|(name, _)| name);
    if let Some(axes) = group.optional_attr("axes")? {
        let axes = axes.read::<String>()?;
        ensure!(axes == expected, Corrupt, "its axes are {axes:?}, not {expected:?}");
    }
    for (axis, name) in expected.into_iter().enumerate() {
        if let Some(indices) = group.optional_attr(format!("{name}_indices"))? {
            let indices = indices.read::<i64>()?;
            ensure!(indices == [axis as i64], Corrupt, "{name}_indices is {indices:?}, not {axis}");
        }
    }
    Ok(())
}

fn read_axis(dataset: &Dataset, bins: u64, wanted_units: &str) -> Result<Axis> {
    let shape = dataset.shape();
    let fits = shape == [bins] || shape == [bins.saturating_add(1)];
    ensure!(fits, Corrupt, "its shape is {shape:?}, for {bins} bins");
    let units = units::of(dataset)?;
    let scale = match (wanted_units, units.as_deref().map(str::trim)) {
        ("ns", _) => TimeUnit::of(dataset)?.in_ns(),
        ("pixel", units) => {
            units::expect_pixels(units, dataset.path())?;
            1.0
        }
        (_, Some("deg" | "degree" | "degrees")) => 1.0,
        (_, Some("rad" | "radian" | "radians")) => 1f64.to_degrees(),
        (_, Some(other)) => return Err(error!(Unsupported, "{other:?} is no known unit of angle")),
        (_, None) => {
            return Err(error!(
                NotFound(MissingAttribute),
                "it has no units attribute, so it could be in any unit"
            ));
        }
    };
    let values = dataset.read::<f64>()?.into_iter().map(|value| value * scale).collect();
    Ok(if shape == [bins] { Axis::Centres(values) } else { Axis::Edges(values) })
}

/// Edges that do not enclose the centres are left aside, as another program has changed one or the other.
fn stored_edges(group: &Group, tof: &Axis) -> Option<Vec<f64>> {
    let Axis::Centres(centres) = tof else { return None };
    let Axis::Edges(edges) = read_axis(&group.dataset(TOF_EDGES).ok()?, centres.len() as u64, "ns").ok()?
    else {
        return None;
    };
    let encloses = |(pair, centre): (&[f64], &f64)| (pair[0]..=pair[1]).contains(centre);
    edges.windows(2).zip(centres).all(encloses).then_some(edges)
}

fn read_energy(dataset: &Dataset, tof: &Axis) -> Result<Vec<f64>> {
    let read = || {
        let shape = dataset.shape();
        let times = tof.values().len();
        ensure!(shape == [times as u64], Corrupt, "its shape is {shape:?}, for {times} times of flight");
        // Its name says eV, so the attribute need not.
        let units = units::of(dataset)?.unwrap_or_else(|| "eV".into());
        ensure!(units == "eV", Corrupt, "its units are {units:?}, against its name");
        dataset.read()
    };
    read().map_err(|error| error.in_object(dataset.path()))
}
