//! Tells beforehand what the other layout has no place for.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, UInt16Type, UInt64Type};
use arrow_array::{Array, RecordBatch};
use h5lite::{EntryKind, Finding, LinkTarget, Result};

use super::bank::Bank;
use crate::error::{ensure, error};
use crate::events::contract::{ENTRY, SUBPIXELS};
use crate::events::numbers::Numbers;
use crate::events::{Conversion, Events, Histogram, Layout, NeutronFile, Stream, WriterOptions, verify};

/// The groups that have a layout.
pub(super) struct Parts {
    pub events: Vec<(Stream, Events)>,
    pub histogram: Option<Histogram>,
}

impl NeutronFile {
    pub(super) fn parts(&self) -> Result<Parts> {
        let mut events = Vec::new();
        for group in self.all_events() {
            let group = group?;
            let stream = Stream::named(group.name())
                .filter(|it| it.path() == group.path() && group.layout().is_rustpix());
            // A facility's further banks have no layout of rustpix's, and are copied as they are.
            if group.layout() == Layout::Other {
                continue;
            }
            let other = || error!(Unsupported, "only the hits and neutrons of layouts A and B are converted");
            events.push((stream.ok_or_else(|| other().in_object(group.path()))?, group));
        }
        let histogram = self.histogram()?;
        let is_in_place = histogram.as_ref().is_none_or(|it| it.path() == format!("{ENTRY}/histogram"));
        ensure!(is_in_place, Unsupported, "only a histogram at {ENTRY}/histogram is converted");
        Ok(Parts { events, histogram })
    }

    /// Reads the file, and lists as errors what `layout` has no place for.
    ///
    /// # Errors
    ///
    /// `Unsupported` if a file of layout A or B has other events than hits and neutrons, or a histogram
    /// elsewhere than at `/entry/histogram`. Of any other file, the [main events](Self::main_events) are
    /// converted, which must have pixels and units. Otherwise as for [`Events::new`], [`Events::batches`]
    /// and [`Histogram::new`].
    pub fn losses_in(&self, layout: Layout) -> Result<Vec<Finding>> {
        self.losses_with(&WriterOptions { layout, ..WriterOptions::default() })
    }

    /// Like [`losses_in`](Self::losses_in). What layout C loses also depends on the size and the stream.
    ///
    /// # Errors
    ///
    /// As for [`losses_in`](Self::losses_in).
    pub fn losses_with(&self, options: &WriterOptions) -> Result<Vec<Finding>> {
        if let Some(bank) = Bank::plan(self, options)? {
            return Ok(bank.losses);
        }
        let layout = options.layout;
        let parts = self.parts()?;
        let mut losses = Vec::new();
        let Parts { events, histogram } = &parts;
        let mut lose = |path: &str, what: &str| {
            losses.push(Finding::error(
                "loss",
                path,
                format!("layout {} has no place for {what}", layout.code()),
            ));
        };
        for (stream, events) in events.iter().filter(|(_, events)| events.layout() != layout) {
            for what in Plan::new(events, *stream, layout)?.losses {
                lose(events.path(), &what);
            }
        }
        if let Some(histogram) = histogram
            && histogram.layout() != layout
        {
            let axes = histogram.layout().axes().into_iter().zip(histogram.axes().all());
            // Those of the time of flight are kept beside the centres.
            let axes = axes.filter(|((name, _), _)| *name != histogram.layout().tof_axis());
            for ((name, _), _) in axes.filter(|(_, axis)| axis.has_edges() && layout == Layout::A) {
                lose(histogram.path(), &format!("the edges of the bins of {name}; their centres are kept"));
            }
            for name in with_the_shape_of_counts(histogram)? {
                lose(histogram.path(), &format!("{name}, whose axes would no longer be those of the counts"));
            }
            let computed = histogram.conversion().energies_ev(histogram.axes().tof.values());
            let agrees =
                |stored| computed.as_ref().is_some_and(|it| verify::first_mismatch(stored, it).is_none());
            if !histogram.energy_ev().is_none_or(agrees) {
                lose(histogram.path(), "energies that do not follow from the flight path and the offset");
            }
        }
        let own = Conversion::read(&*self.file.group(ENTRY)?)?;
        if layout == Layout::B
            && parts.common_conversion().is_none_or(|common| own.clone().or(&common) != common)
        {
            let has_a = events.iter().any(|(_, it)| it.layout() != layout)
                || histogram.iter().any(|it| it.layout() != layout);
            if has_a && own != Conversion::default() {
                lose(ENTRY, "a flight path or an offset of the entry that is not that of its groups");
            }
        }
        let vanishing = parts.vanishing(layout);
        for entry in self.file.walk().flatten() {
            if matches!(entry.kind(), EntryKind::Link(LinkTarget::Soft(target)) if vanishing.contains(target))
            {
                lose(entry.path(), "the dataset that this link leads to");
            }
        }
        Ok(losses)
    }
}

impl Parts {
    /// The conversion that all groups have, if there is one.
    pub fn common_conversion(&self) -> Option<Conversion> {
        let events = self.events.iter().map(|(_, events)| events.conversion());
        let mut all = events.chain(self.histogram.iter().map(Histogram::conversion));
        let first = all.next()?;
        all.all(|other| other == first).then(|| first.clone())
    }

    /// The paths of the datasets that only the other layout has.
    fn vanishing(&self, layout: Layout) -> Vec<String> {
        let mut paths = Vec::new();
        for (stream, events) in &self.events {
            let old = events.layout().members(*stream);
            let new = layout.members(*stream);
            let gone = old.iter().filter(|old| new.iter().all(|new| new.name != old.name));
            paths.extend(gone.map(|member| format!("{}/{}", events.path(), member.name)));
        }
        if let Some(histogram) = &self.histogram
            && histogram.layout() != layout
        {
            let gone = [histogram.layout().tof_axis(), histogram.layout().energy_axis()];
            paths.extend(gone.map(|name| format!("{}/{name}", histogram.path())));
        }
        paths
    }
}

/// The names of datasets such as `errors`, which follow the counts bin by bin.
pub(super) fn with_the_shape_of_counts(histogram: &Histogram) -> Result<Vec<String>> {
    let has_it =
        |name: &String| histogram.group.dataset(name).is_ok_and(|it| it.shape() == histogram.counts.shape());
    let names = histogram.group.links()?.into_iter().map(|link| link.name().into_owned());
    Ok(names.filter(|name| name != "counts").filter(has_it).collect())
}

/// What becomes of the columns of one group in the other layout.
#[derive(Default)]
pub(super) struct Plan {
    pub dropped: Vec<&'static str>,
    /// Layout B cannot have a pulse before time 0, so all events then get one pulse at 0.
    drops_timestamps: bool,
    losses: Vec<String>,
}

impl Plan {
    pub fn new(events: &Events, stream: Stream, target: Layout) -> Result<Self> {
        let mut plan = Self::default();
        let has = |name: &str| events.names().any(|column| column == name);
        let without_place = match (target, stream) {
            (Layout::A, _) => "n_hits",
            (_, Stream::Neutrons) => "cluster_id",
            (_, Stream::Hits) => "n_hits",
        };
        plan.dropped = vec![without_place, "event_id"];
        if has(without_place) {
            plan.losses.push(format!("the column {without_place}"));
        }
        if target == Layout::A {
            plan.dropped.extend(SUBPIXELS);
            if has(SUBPIXELS[0]) && is_between_pixels(events)? {
                plan.losses.push("sub-pixel positions; they are rounded to whole pixels".into());
            }
            if has("event_id") && has("x") && has_other_ids(events)? {
                plan.losses.push("an event_id that does not follow from x and y".into());
            }
            let empty = count_empty_pulses(events)?;
            if empty > 0 {
                plan.losses.push(format!("pulses without events, of which there are {empty}"));
            }
            return Ok(plan);
        }
        plan.dropped.push("event");
        if has("event_id") {
            plan.losses.push("an event_id of its own; it is made from x and y".into());
        }
        if has("event") && is_renumbered(events)? {
            plan.losses.push("the column event, which is not 0, 1, 2 and so on".into());
        }
        plan.drops_timestamps = any_batch(events, &["tof", "timestamp"], |batch, _| {
            let [tof, timestamp] = [0, 1].map(|at| batch.column(at).as_primitive::<UInt64Type>().values());
            Ok(tof.iter().zip(timestamp).any(|(tof, timestamp)| timestamp < tof))
        })?;
        if plan.drops_timestamps {
            plan.losses.push("timestamps below their time of flight; all events get one pulse at 0".into());
        }
        Ok(plan)
    }

    pub fn apply(&self, batch: RecordBatch) -> Result<RecordBatch> {
        let (schema, mut columns, _) = batch.into_parts();
        if self.drops_timestamps
            && let Ok(tof) = schema.index_of("tof")
            && let Ok(timestamp) = schema.index_of("timestamp")
        {
            columns[timestamp] = Arc::clone(&columns[tof]);
        }
        RecordBatch::try_new(schema, columns).map_err(|cause| error!(Corrupt, "{cause}"))
    }
}

pub(super) fn count_empty_pulses(events: &Events) -> Result<u64> {
    let Some(pulses) = events.pulses.clone() else { return Ok(0) };
    let mut empty = 0;
    for pulse in pulses?.iter() {
        let (rows, _) = pulse?;
        empty += u64::from(rows.is_empty());
    }
    Ok(empty)
}

/// Whether `test` holds for any batch of these columns. It gets each batch with the number of its first row.
pub(super) fn any_batch(
    events: &Events,
    names: &[&str],
    mut test: impl FnMut(&RecordBatch, u64) -> Result<bool>,
) -> Result<bool> {
    let mut first_row = 0;
    for batch in events.select(names)?.batches()? {
        let batch = batch?;
        if test(&batch, first_row)? {
            return Ok(true);
        }
        first_row += batch.num_rows() as u64;
    }
    Ok(false)
}

pub(super) fn is_between_pixels(events: &Events) -> Result<bool> {
    any_batch(events, &["x", "y", SUBPIXELS[0], SUBPIXELS[1]], |batch, _| {
        Ok([0, 1].into_iter().any(|axis| {
            let pixels = batch.column(axis).as_primitive::<UInt16Type>().values();
            let positions = batch.column(axis + 2).as_primitive_opt::<Float64Type>();
            positions
                .is_none_or(|it| pixels.iter().zip(it.values()).any(|(&pixel, &at)| f64::from(pixel) != at))
        }))
    })
}

fn has_other_ids(events: &Events) -> Result<bool> {
    let width = events.size().map(|size| i64::from(size.width));
    any_batch(events, &["x", "y", "event_id"], |batch, first_row| {
        let [x, y] = [0, 1].map(|at| batch.column(at).as_primitive::<UInt16Type>().values());
        let ids = Numbers { array: batch.column(2), name: "event_id", first_row }.whole::<Int64Type>()?;
        let expected = x.iter().zip(y).map(|(&x, &y)| Some(i64::from(y) * width? + i64::from(x)));
        Ok(!ids.iter().eq(expected))
    })
}

fn is_renumbered(events: &Events) -> Result<bool> {
    any_batch(events, &["event"], |batch, first_row| {
        let numbers = Numbers { array: batch.column(0), name: "event", first_row }.whole::<Int64Type>();
        let rows = (first_row.cast_signed()..).take(batch.column(0).len());
        Ok(numbers.map_or(true, |numbers| !numbers.values().iter().copied().eq(rows)))
    })
}
