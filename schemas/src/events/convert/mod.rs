//! Rewrites a file in another layout.

mod bank;
mod plan;

use arrow_array::RecordBatch;
use h5lite::{Group, LinkTarget, Object, Result};

use self::bank::Bank;
use self::plan::{Parts, Plan};
use super::contract::{ENTRY, FACTOR, TOF_EDGES, WAVELENGTH, WAVELENGTH_EDGES};
use super::read::{has, optional_dataset};
use super::{
    Axes, Axis, Conversion, Events, Histogram, Layout, NeutronFile, NeutronWriter, PixelMasks, Size, Stream,
    units,
};
use crate::copy;

impl NeutronWriter {
    /// Fills a new file with all of `source` in this writer's layout, but for what
    /// [`NeutronFile::losses_in`] lists. What is in that layout already, and what no layout
    /// defines, is copied as it is.
    ///
    /// Layout B needs the size of the detector. It comes from the group, or else from the options,
    /// or else it is the smallest that has all events. The same holds for layout C. From that, a size of
    /// 514x514 in the options puts the gap between the chips back.
    ///
    /// # Errors
    ///
    /// As for [`NeutronFile::losses_in`], [`append`](Self::append) and
    /// [`write_histogram`](Self::write_histogram), and `Corrupt` if something that is copied as it is would
    /// be lost.
    pub fn convert(&mut self, source: &NeutronFile) -> Result<()> {
        let options = self.options.clone();
        // Timed commits are turned off, so that the new file appears whole or not at all.
        self.options.commit_interval = None;
        let outcome = match Bank::plan(source, &options) {
            Ok(Some(bank)) => self.convert_bank(source, &bank),
            Ok(None) => self.convert_groups(source),
            Err(error) => Err(error),
        };
        self.options = options;
        outcome
    }

    fn convert_groups(&mut self, source: &NeutronFile) -> Result<()> {
        let parts = source.parts()?;
        let options = self.options.clone();
        let Parts { events, histogram } = &parts;
        let entry = source.file.group(ENTRY)?;
        for (stream, events) in events {
            self.options.size = events.size().or(options.size);
            self.convert_events(*stream, events)?;
        }
        if let Some(histogram) = histogram {
            self.convert_histogram(histogram)?;
        }
        let groups = events.iter().map(|(_, it)| &it.group).chain(histogram.iter().map(|it| &it.group));
        let groups = Vec::from_iter(groups.chain([&entry]));
        let is_part =
            |name: &str| Stream::named(name).is_some() || name == "histogram" && histogram.is_some();
        // In layout B, the entry's conversion would stand in for what a group lacks, so it is not copied.
        let is_by_pulse = options.layout == Layout::B;
        self.carry_over(&entry, &groups, is_part, |name| {
            is_by_pulse && Conversion::ATTRIBUTES.contains(&name)
        })?;
        self.carry_over(&source.file, &groups, |name| name == "entry", |_| false)?;
        if is_by_pulse && let Some(common) = parts.common_conversion() {
            self.change(|this| common.write(&mut this.writer, ENTRY))?;
        }
        if options.scipp_units && matches!(source.pixel_masks(), Ok(Some(_))) {
            self.change(|this| {
                PixelMasks::describe_for_scipp(&mut this.writer, &format!("{ENTRY}/pixel_masks"))
            })?;
        }
        Ok(())
    }

    fn convert_events(&mut self, stream: Stream, events: &Events) -> Result<()> {
        let from = events.layout();
        let to = self.options.layout;
        if from == to {
            return self.copy_group(&events.group, events.conversion());
        }
        if to == Layout::B && self.options.size.is_none() {
            self.options.size = Some(events.size_or_extent()?);
        }
        let plan = Plan::new(events, stream, to)?;
        let kept: Vec<_> = events.names().filter(|name| !plan.dropped.contains(name)).collect();
        let batches = events.select(&kept)?.batches()?;
        // An empty batch comes first, so that the group is created even if it has no events.
        for batch in [Ok(RecordBatch::new_empty(batches.schema()))].into_iter().chain(batches) {
            let appended = self.append_with(stream, &plan.apply(batch?)?, events.conversion());
            appended.map_err(|error| error.in_object(events.path()))?;
        }
        let is_done = |name: &str| !events.left_out().iter().any(|other| other == name);
        let is_set = |name: &str| is_structural(name) || Size::ATTRIBUTES.contains(&name) || name == FACTOR;
        self.carry_over(&events.group, &[], is_done, is_set)?;
        let renamed = [(from.tof(), to.tof()), (from.tot(), to.tot()), (from.clock(), to.clock())];
        self.carry_attributes(&events.group, renamed.into_iter().chain(kept.iter().map(|&name| (name, name))))
    }

    fn convert_histogram(&mut self, histogram: &Histogram) -> Result<()> {
        let from = histogram.layout();
        let to = self.options.layout;
        if from == to {
            return self.copy_group(&histogram.group, histogram.conversion());
        }
        let fit = |axis: &Axis| if to == Layout::A { Axis::Centres(axis.centres()) } else { axis.clone() };
        let mut axes = Axes::from(histogram.axes().all().map(fit));
        let own = histogram.axes();
        axes.tof_edges =
            if own.tof.has_edges() { Some(own.tof.values().to_vec()) } else { own.tof_edges.clone() };
        self.write_sum(std::slice::from_ref(histogram), &axes, |_, _| ())?;
        // A conversion adds no axis that it can do without. Those of the source are copied below.
        self.change(|Self { writer, .. }| {
            for name in [TOF_EDGES, WAVELENGTH, WAVELENGTH_EDGES] {
                let path = format!("{}/{name}", histogram.path());
                let is_needed = name == TOF_EDGES && own.tof.has_edges() && !has(&histogram.group, name);
                if !is_needed && writer.exists(&path)? {
                    writer.unlink(&path)?;
                    writer.remove_attr(histogram.path(), format!("{name}_indices"))?;
                }
            }
            Ok(())
        })?;
        let names =
            |layout: Layout| ["counts", "rot_angle", "y", "x", layout.tof_axis(), layout.energy_axis()];
        let is_done = |name: &str| names(from).contains(&name);
        let is_set = |name: &str| is_structural(name) || name.strip_suffix("_indices").is_some_and(is_done);
        let lost = plan::with_the_shape_of_counts(histogram)?;
        self.carry_over(
            &histogram.group,
            &[],
            |name| is_done(name) || lost.iter().any(|it| it == name),
            is_set,
        )?;
        self.move_indices(histogram, is_set)?;
        self.carry_attributes(&histogram.group, names(from).into_iter().zip(names(to)))
    }

    /// Keeps further coordinates on their axes, which have changed places.
    fn move_indices(&mut self, histogram: &Histogram, is_set: impl Fn(&str) -> bool) -> Result<()> {
        let [from, to] =
            [histogram.layout(), self.options.layout].map(|layout| layout.stored_order([0, 1, 2, 3]));
        for attribute in histogram.group.attrs() {
            let attribute = attribute?;
            if attribute.name().ends_with("_indices") && !is_set(&attribute.name()) {
                let moved =
                    |axis: usize| to.iter().position(|it| Some(it) == from.get(axis)).unwrap_or(axis) as u64;
                let indices =
                    Vec::from_iter(attribute.read::<u8>()?.into_iter().map(|axis| moved(axis.into())));
                let name = attribute.name_bytes();
                let datatype = attribute.datatype();
                let shape = attribute.shape();
                self.change(|this| {
                    this.writer.set_attr_as(histogram.path(), name, datatype, Some(shape), &indices)
                })?;
            }
        }
        Ok(())
    }

    fn copy_group(&mut self, group: &Group, conversion: &Conversion) -> Result<()> {
        self.change(|Self { writer, options, .. }| {
            copy::object(group, writer, group.path())?;
            let links = group.links()?;
            if options.scipp_units {
                for link in links {
                    let Ok(dataset) = group.follow(&link).and_then(Object::into_dataset) else { continue };
                    if let Some(units) = units::of(&dataset)? {
                        units::write_for_scipp(writer, &format!("{}/{}", group.path(), link.name()), &units)?;
                    }
                }
            }
            if let Ok(histogram) = Histogram::new(group)
                && histogram.energy_ev().is_some()
            {
                super::write::place_energy_axis(writer, histogram.layout())?;
            }
            conversion.write(writer, group.path())
        })
    }

    /// Copies the members and attributes of a group that the new layout does not make anew. A
    /// further name of a group that is `rewritten` leads to its new form.
    ///
    /// `is_done` names the members to leave out, and `is_set` the attributes.
    fn carry_over(
        &mut self,
        group: &Group,
        rewritten: &[&Group],
        is_done: impl Fn(&str) -> bool,
        is_set: impl Fn(&str) -> bool,
    ) -> Result<()> {
        self.carry_over_to(group.path(), group, rewritten, is_done, is_set)
    }

    /// The same, into the group at `target`.
    fn carry_over_to(
        &mut self,
        target: &str,
        group: &Group,
        rewritten: &[&Group],
        is_done: impl Fn(&str) -> bool,
        is_set: impl Fn(&str) -> bool,
    ) -> Result<()> {
        self.change(|Self { writer, .. }| {
            copy::attributes(group, writer, target, |name| !is_set(name))?;
            for link in group.links_in_creation_order()?.iter().filter(|link| !is_done(&link.name())) {
                let path = format!("{}/{}", target.trim_end_matches('/'), link.name());
                let stored = |shown: &str| h5lite::unescape_name(shown.as_bytes()).into_owned();
                match link.target() {
                    LinkTarget::Soft(target) => writer.soft_link(stored(&target), stored(&path))?,
                    LinkTarget::External { file, path: target } => {
                        writer.external_link(&file, stored(&target), stored(&path))?;
                    }
                    _ => {
                        let object = group.follow(link)?;
                        match rewritten.iter().find(|&&group| **group == object) {
                            Some(group) => writer.hard_link(group.path(), stored(&path))?,
                            None => copy::object(&object, writer, &path)?,
                        }
                    }
                }
            }
            Ok(())
        })
    }

    /// Copies the attributes that no layout defines from each old dataset to the one that takes its place.
    fn carry_attributes<'a>(
        &mut self,
        group: &Group,
        names: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> Result<()> {
        self.change(|Self { writer, .. }| {
            for (old, new) in names {
                let path = format!("{}/{new}", group.path());
                let dataset = optional_dataset(group, old)?;
                if writer.exists(&path)?
                    && let Some(dataset) = dataset
                {
                    let is_wanted =
                        |name: &str| !["units", units::ORIGINAL_UNITS, "axis_mode"].contains(&name);
                    copy::attributes(dataset.as_object(), writer, &path, is_wanted)?;
                }
            }
            Ok(())
        })
    }
}

fn is_structural(attribute: &str) -> bool {
    matches!(attribute, "NX_class" | "signal" | "axes") || Conversion::ATTRIBUTES.contains(&attribute)
}
