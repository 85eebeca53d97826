//! Writes a histogram whole, an angle at a time, or block by block.

use h5lite::{DatasetSpec, Index, Result, Selection, Writer};

use super::NeutronWriter;
use crate::error::{ensure, error};
use crate::events::blocks::{self, BLOCK_COUNTS, Block, Prefer};
use crate::events::contract::{TOF_EDGES, WAVELENGTH, WAVELENGTH_EDGES};
use crate::events::read::optional_group;
use crate::events::{Axes, Axis, Conversion, Histogram, Layout, exposure, units};

const PATH: &str = "/entry/histogram";
const COUNTS: &str = "/entry/histogram/counts";
const ANGLES: &str = "/entry/histogram/rot_angle";
const ANGLES_PER_CHUNK: u64 = 256;

/// The histogram that the file has.
#[derive(Clone, Copy, Debug)]
pub(super) struct StoredHistogram {
    layout: Layout,
    shape: [usize; 4],
    can_grow: bool,
}

/// The counts of a histogram whose axes are written.
pub(in crate::events) struct Filling<'a> {
    pub writer: &'a mut Writer,
    layout: Layout,
}

impl Filling<'_> {
    /// The counts are in the order of layout A.
    pub fn write(&mut self, angle: usize, block: &Block, counts: &[u64]) -> Result<()> {
        let selection = Selection::from_iter(self.layout.stored_order(block.at(angle)).map(Index::from));
        match self.layout {
            Layout::A => self.writer.write_slice(COUNTS, selection, counts),
            _ => self.writer.write_slice(COUNTS, selection, &blocks::transpose(counts, block.tof.len())),
        }
    }

    fn write_angle(&mut self, angle: usize, whole: &Block, counts: &[u64]) -> Result<()> {
        let chunk = whole.chunk(self.layout);
        let image = whole.y.len() * whole.width;
        for part in whole.split(chunk, BLOCK_COUNTS, Prefer::AllRows) {
            let rows = |bin| &counts[bin * image..][part.y.start * whole.width..part.y.end * whole.width];
            self.write(angle, &part, &part.tof.clone().map(rows).collect::<Vec<_>>().concat())?;
        }
        Ok(())
    }
}

impl NeutronWriter {
    /// Stores the histogram. The counts run by angle, time of flight, y and x, with x fastest,
    /// whatever the layout. It may have no angle yet, for [`append_angle`](Self::append_angle).
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `LinkExists` if the file has a histogram. `InvalidInput` if the
    /// counts do not fit the axes, if an axis other than the angle has no bin, or if layout A is given
    /// edges.
    pub fn write_histogram(&mut self, axes: &Axes, counts: &[u64]) -> Result<()> {
        let shape = axes.shape();
        let whole = Block::whole(axes.shape());
        let fits = shape[0].checked_mul(whole.len()) == Some(counts.len());
        ensure!(fits, InvalidInput, "{} counts are given, for the shape {shape:?}", counts.len());
        let conversion = self.options.conversion.clone();
        self.fill_histogram(axes, &conversion, |filling| {
            for (angle, counts) in counts.chunks(whole.len()).enumerate() {
                filling.write_angle(angle, &whole, counts)?;
            }
            Ok(())
        })
    }

    /// Adds the counts at one more rotation angle, in degrees, to the histogram. Its
    /// [exposure](Histogram::exposure) is then no longer known.
    ///
    /// # Errors
    ///
    /// `NotFound` if there is no histogram, `Unsupported` if it is stored so that it cannot grow, and
    /// `InvalidInput` if the angle is not finite or the counts are not those of one angle.
    pub fn append_angle(&mut self, rot_angle: f64, counts: &[u64]) -> Result<()> {
        let missing = || error!(NotFound, "there is no histogram yet; write one, which may have no angle");
        let stored @ StoredHistogram { layout, mut shape, .. } =
            self.stored_histogram()?.ok_or_else(missing)?;
        let whole = Block::whole(shape);
        let angle = shape[0];
        ensure!(stored.can_grow, Unsupported, "the histogram is stored so that no angle can be added");
        ensure!(rot_angle.is_finite(), InvalidInput, "a rotation angle cannot be {rot_angle}");
        let given = counts.len();
        let needed = whole.len();
        ensure!(given == needed, InvalidInput, "{given} counts are given, but an angle has {needed}");
        shape[0] += 1;
        self.change(|this| {
            exposure::forget(&mut this.writer)?;
            this.writer.append(ANGLES, &[rot_angle])?;
            this.writer.resize(COUNTS, &layout.stored_order(shape).map(|length| length as u64))?;
            this.histogram = Some(StoredHistogram { shape, ..stored });
            Filling { writer: &mut this.writer, layout }.write_angle(angle, &whole, counts)
        })
    }

    fn stored_histogram(&mut self) -> Result<Option<StoredHistogram>> {
        if self.histogram.is_none()
            && let Some(file) = &self.found
            && let Some(group) = optional_group(file, PATH)?
        {
            let histogram = Histogram::new(&group)?;
            let angles = group.dataset("rot_angle")?;
            let is_unlimited = angles.max_shape() == [None] && histogram.counts.max_shape()[0].is_none();
            let is_in_degrees = units::of(&angles)?.is_some_and(|units| units.starts_with("deg"));
            let can_grow = is_unlimited && is_in_degrees && !histogram.axes().rot_angle.has_edges();
            self.histogram = Some(StoredHistogram {
                layout: histogram.layout(),
                shape: histogram.axes().shape(),
                can_grow,
            });
        }
        Ok(self.histogram)
    }

    /// Creates the histogram, and has `fill` write all of its counts before anything is committed.
    pub(in crate::events) fn fill_histogram(
        &mut self,
        axes: &Axes,
        conversion: &Conversion,
        fill: impl FnOnce(&mut Filling) -> Result<()>,
    ) -> Result<()> {
        let layout = self.options.layout;
        let shape = axes.shape();
        ensure!(layout != Layout::C, Unsupported, "layout C has no place for a histogram");
        let has_all_edges = axes.tof_edges.as_ref().is_none_or(|edges| edges.len() == shape[1] + 1);
        ensure!(has_all_edges, InvalidInput, "there must be one more edge than there are bins");
        ensure!(!self.writer.exists(PATH)?, AlreadyExists(LinkExists), "the file has a histogram already");
        ensure!(!shape[1..].contains(&0), InvalidInput, "a histogram of the shape {shape:?} has no bin");
        let has_edges = axes.all().into_iter().any(Axis::has_edges);
        ensure!(
            layout == Layout::B || !has_edges,
            InvalidInput,
            "layout A has no place for the edges of bins"
        );
        self.change(|this| {
            this.create_counts(shape, conversion)?;
            this.create_axes(axes, conversion)?;
            this.create_further_axes(axes, conversion)?;
            this.histogram = Some(StoredHistogram { layout, shape, can_grow: !axes.rot_angle.has_edges() });
            fill(&mut Filling { writer: &mut this.writer, layout })
        })
    }

    fn create_counts(&mut self, shape: [usize; 4], conversion: &Conversion) -> Result<()> {
        let writer = &mut self.writer;
        let layout = self.options.layout;
        let names = layout.stored_order(layout.axes()).map(|(name, _)| name);
        writer.create_group(PATH)?;
        writer.set_attr(PATH, "NX_class", "NXdata")?;
        writer.set_attr(PATH, "signal", "counts")?;
        writer.set_attr_list(PATH, "axes", &names)?;
        for (index, name) in (0i32..).zip(names) {
            writer.set_attr(PATH, format!("{name}_indices"), index)?;
        }
        let kind = Conversion { energy_axis_kind: Some("tof".into()), ..Conversion::default() };
        conversion.clone().or(&kind).write(writer, PATH)?;
        let stored = |lengths| layout.stored_order(lengths).map(|length: usize| length as u64);
        let [bins, rows] = Block::whole(shape).chunk(layout);
        let spec =
            DatasetSpec::of::<u64>(&stored(shape)).appendable().chunks(&stored([1, bins, rows, shape[3]]));
        writer.create_dataset(COUNTS, &spec.compression(self.options.compression))?;
        self.options.write_units(writer, COUNTS, "count")
    }

    fn create_axes(&mut self, axes: &Axes, conversion: &Conversion) -> Result<()> {
        let writer = &mut self.writer;
        let options = &self.options;
        let mut create = |name: &str, units: &str, values: &[f64], like: &Axis| -> Result<()> {
            let path = format!("{PATH}/{name}");
            let mut spec = DatasetSpec::of::<f64>(&[values.len() as u64]);
            if path == ANGLES {
                spec = spec.appendable().chunks(&[ANGLES_PER_CHUNK]);
            }
            writer.create_dataset(&path, &spec)?;
            writer.write(&path, values)?;
            options.write_units(writer, &path, units)?;
            if options.layout == Layout::B {
                writer.set_attr(&path, "axis_mode", like.mode())?;
            }
            Ok(())
        };
        for ((name, units), axis) in options.layout.axes().into_iter().zip(axes.all()) {
            create(name, units, axis.values(), axis)?;
        }
        let Some(energies) = conversion.energies_ev(axes.tof.values()) else { return Ok(()) };
        create(options.layout.energy_axis(), "eV", &energies, &axes.tof)?;
        place_energy_axis(writer, options.layout)
    }

    /// Adds what scipp needs to rebin, and the wavelengths. The layout's own axes stay as they are.
    fn create_further_axes(&mut self, axes: &Axes, conversion: &Conversion) -> Result<()> {
        let centres = axes.tof.centres();
        let edges = if axes.tof.has_edges() { Some(axes.tof.values()) } else { axes.tof_edges.as_deref() };
        let wavelengths =
            |times: &[f64]| times.iter().map(|&time| conversion.wavelength_angstrom(time)).collect();
        let further: [(_, _, Option<Vec<f64>>); 3] = [
            (TOF_EDGES, "ns", axes.tof_edges.clone().filter(|_| !axes.tof.has_edges())),
            (WAVELENGTH, "angstrom", wavelengths(&centres)),
            (WAVELENGTH_EDGES, "angstrom", edges.and_then(wavelengths)),
        ];
        for (name, units, values) in further {
            let Some(values) = values else { continue };
            let path = format!("{PATH}/{name}");
            self.writer.create_dataset_from(&path, &values)?;
            units::write(&mut self.writer, &path, units)?;
            self.writer.set_attr(PATH, format!("{name}_indices"), self.options.layout.tof_position())?;
        }
        Ok(())
    }
}

/// Without this, scippnexus places the axis by its length, and fails where two are equally long.
pub(in crate::events) fn place_energy_axis(writer: &mut Writer, layout: Layout) -> Result<()> {
    writer.set_attr(PATH, format!("{}_indices", layout.energy_axis()), layout.tof_position())
}
