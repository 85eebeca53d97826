//! Works out from the members of a group which columns its events have, and where each comes from.

use h5lite::{Group, Object, Result};
use labarc_tables::conventions::time;

use super::columns::{Column, Source, Stored, Times};
use super::detector_number::Numbering;
use super::group::Events;
use super::pixels::Pixels;
use super::pulses::Pulses;
use super::{conversion_of, entry_of, find, has, name_of, optional_dataset};
use crate::error::{ensure, error};
use crate::events::contract::{self, FACTOR, SUBPIXELS};
use crate::events::units::{self, TimeUnit};
use crate::events::{Layout, Size, numbers, venus};

const INDEX: &str = "event_index";
const PULSE_TIMES: &str = "event_time_zero";
/// These belong to the pulses even where there are as many events as pulses.
const OF_PULSES: [&str; 7] = [
    "period_number",
    "frame_number",
    "event_frame_number",
    "veto_flag",
    "is_frame_complete",
    "running",
    PULSE_TIMES,
];

/// What the user says in place of the file.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Overrides {
    grid: Option<(u64, Size)>,
    tof_unit: Option<TimeUnit>,
    pulse_unit: Option<TimeUnit>,
}

impl Events {
    /// Whether a group has the structure of one of the layouts.
    pub fn are_in(group: &Group) -> bool {
        find::event_layout(group).is_some()
    }

    /// Reads the structure of a group anywhere in a file.
    ///
    /// # Errors
    ///
    /// `NotFound` if the group does not hold events or lacks their times of flight, `Corrupt` if those are
    /// not a list of numbers, and `Conversion` if an attribute has the wrong type. A fault in any other
    /// column shows only when that column is read.
    pub fn new(group: &Group) -> Result<Self> {
        Self::open(group, Overrides::default())
    }

    fn open(group: &Group, overrides: Overrides) -> Result<Self> {
        let not_events = || error!(NotFound, "it is not a group of neutron events").in_object(group.path());
        let layout = find::event_layout(group).ok_or_else(not_events)?;
        let tof = Stored::new(group.dataset(layout.tof())?, None)?;
        let factor = group.optional_attr(FACTOR)?.map(|factor| factor.read_scalar::<f64>()).transpose()?;
        let mut events = Self {
            group: group.clone(),
            layout,
            conversion: conversion_of(group, layout)?,
            size: Size::read(group)?,
            factor: factor.filter(|_| layout == Layout::B),
            time_origin: group.dataset(layout.clock()).ok().as_ref().and_then(time::origin),
            rows: 0..tof.len(),
            tof: Times::new(tof, layout, overrides.tof_unit),
            pixels: None,
            pulses: None,
            columns: Vec::new(),
            left_out: Vec::new(),
            overrides: Overrides { grid: None, ..overrides },
            without_units: Vec::new(),
        };
        events.pixels = events.find_pixels().transpose();
        events.pulses = events.find_pulses().transpose();
        events.find_columns()?;
        match overrides.grid {
            Some((first_id, size)) => events.with_grid(first_id, size),
            None => Ok(events),
        }
    }

    /// Takes the times of flight and those of the pulses to be in these units, such as `us` or `s`,
    /// whatever the file says. The rows stay as they are chosen, and there are all columns again.
    ///
    /// # Errors
    ///
    /// `Unsupported` if a unit is not known, and otherwise as for [`new`](Self::new).
    pub fn with_time_units(&self, tof: Option<&str>, pulses: Option<&str>) -> Result<Self> {
        let tof_unit = tof.map(TimeUnit::parse).transpose()?.or(self.overrides.tof_unit);
        let pulse_unit = pulses.map(TimeUnit::parse).transpose()?.or(self.overrides.pulse_unit);
        let events = Self::open(&self.group, Overrides { tof_unit, pulse_unit, ..self.overrides })?;
        Ok(Self { rows: self.rows.clone(), ..events })
    }

    /// The `event_id` of the first pixel, if the pixels are numbered row by row from it.
    pub fn first_id(&self) -> Option<u64> {
        if let Some(Ok(Pixels::Ids { first, .. })) = self.pixels { Some(first) } else { None }
    }

    /// Gives the events `x` and `y` from their ids, whatever the file says: the pixels of
    /// a detector of `size` are numbered row by row from `first_id`.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingObject` if
    /// there is no `event_id`, and `Corrupt` if that is not a number for each event.
    pub fn with_grid(&self, first_id: u64, size: Size) -> Result<Self> {
        let ids = Stored::new(self.group.dataset("event_id")?, Some(self.stored_len()?))?;
        let pixels = Some(Ok(Pixels::Ids { ids, first: first_id, width: size.width }));
        let overrides = Overrides { grid: Some((first_id, size)), ..self.overrides };
        let mut events = Self { pixels, size: Some(size), overrides, ..self.clone() };
        events
            .columns
            .retain(|column| !["x", "y", SUBPIXELS[0], SUBPIXELS[1]].contains(&column.name.as_str()));
        events.columns.splice(..0, events.pixel_columns());
        Ok(events)
    }

    pub(in crate::events) fn stored_len(&self) -> Result<u64> {
        Ok(self.group.dataset(self.layout.tof())?.len())
    }

    fn stored(&self, name: &str) -> Result<Option<Stored>> {
        optional_dataset(&self.group, name)?.map(|it| Stored::new(it, Some(self.rows.end))).transpose()
    }

    fn times(&self, name: &str) -> Result<Times> {
        Times::new(Stored::new(self.group.dataset(name)?, Some(self.rows.end))?, self.layout, None)
    }

    /// Also settles the size of the detector.
    fn find_pixels(&mut self) -> Result<Option<Pixels>> {
        if self.layout.is_rustpix()
            && let Some((x, y)) = self.stored("x")?.zip(self.stored("y")?)
            // Positions between pixels mean nothing without their factor. The ids are used instead then.
            && (self.layout == Layout::A || self.factor.is_some() || x.data_type.is_integer())
        {
            let factor = self.factor.unwrap_or(1.0);
            ensure!(factor.is_finite() && factor > 0.0, Corrupt, "{}@{FACTOR} is {factor}", self.path());
            return Pixels::of_positions([x, y], self.factor).map(Some);
        }
        if self.layout == Layout::A || !has(&self.group, "event_id") {
            return Ok(None);
        }
        let mut first = 0;
        if self.layout != Layout::B
            && let Some(numbering) = Numbering::of(&self.group)
        {
            self.size = Some(numbering.size);
            return Ok(self.stored("event_id")?.map(|ids| Pixels::Numbered { ids, numbering }));
        } else if self.layout != Layout::B && is_venus_detector(&self.group) {
            self.size = self.size.or(Some(venus::SIZE));
            first = venus::FIRST_ID;
        }
        let Some(size) = self.size else { return Ok(None) };
        Ok(self.stored("event_id")?.map(|ids| Pixels::Ids { ids, first, width: size.width }))
    }

    /// NeXus requires neither units nor the times of the pulses, but rustpix's layouts do.
    fn lacks_units(&self, name: &str, given: Option<TimeUnit>) -> bool {
        let is_bare =
            |dataset| units::of(&dataset).is_ok_and(|units| units.is_none_or(|it| it.trim().is_empty()));
        self.layout == Layout::Other && given.is_none() && self.group.dataset(name).is_ok_and(is_bare)
    }

    fn find_pulses(&self) -> Result<Option<Pulses>> {
        let is_free = self.layout == Layout::Other;
        let has_pulses = has(&self.group, INDEX) || (!is_free && has(&self.group, PULSE_TIMES));
        if self.layout == Layout::A || !has_pulses {
            return Ok(None);
        }
        let index = Stored::new(self.group.dataset(INDEX)?, None)?;
        let events = self.rows.end;
        let stored = if is_free {
            optional_dataset(&self.group, PULSE_TIMES)?
        } else {
            Some(self.group.dataset(PULSE_TIMES)?)
        };
        let Some(stored) = stored.filter(|times| !(is_free && times.is_empty() && events > 0)) else {
            let count = index.len();
            return if count == 0 { Ok(None) } else { Pulses::new(index, None, count, events).map(Some) };
        };
        let stored = Stored::new(stored, None)?;
        let count = stored.len();
        let unit = self.overrides.pulse_unit;
        let times = (!self.lacks_units(PULSE_TIMES, unit)).then(|| Times::new(stored, self.layout, unit));
        Pulses::new(index, times.transpose()?, count, events).map(Some)
    }

    fn pixel_columns(&self) -> Vec<Column> {
        let column = |pixels: &Result<Pixels>, axis: usize| Column {
            name: ["x", "y"][axis].into(),
            source: pixels
                .clone()
                .map(|it| Source::Pixel { axis, may_lack: matches!(it, Pixels::Numbered { .. }) }),
        };
        self.pixels.iter().flat_map(|pixels| [column(pixels, 0), column(pixels, 1)]).collect()
    }

    fn find_columns(&mut self) -> Result<()> {
        let layout = self.layout;
        let mut columns = self.pixel_columns();
        let mut used = Vec::new();
        for (name, unit) in
            [(layout.tof(), self.overrides.tof_unit), (PULSE_TIMES, self.overrides.pulse_unit)]
        {
            if self.lacks_units(name, unit) {
                self.without_units.push(format!("{}/{name}", self.path()));
            }
        }
        let has_tof = !self.lacks_units(layout.tof(), self.overrides.tof_unit);
        if !layout.is_rustpix() {
            used.push("total_counts");
        }
        if let Some(Ok(Pixels::Positions(..)) | Err(_)) = &self.pixels {
            used.extend(["x", "y"]);
        }
        let mut add = |name: &str, source| columns.push(Column { name: name.into(), source });
        if has_tof {
            add("tof", self.tof.clone().map(Source::Time));
            used.push(layout.tof());
        }
        if let Some(pulses) = &self.pulses {
            used.push(INDEX);
            let times = pulses.clone().map(|pulses| pulses.times).transpose();
            if let Some(times) = times.filter(|_| has_tof) {
                let sum = |times: Times| {
                    let tof = self.tof.clone()?;
                    Ok(Source::PulseTime {
                        signed: times.signed || tof.signed,
                        is_exact: times.is_exact() && tof.is_exact(),
                    })
                };
                add("timestamp", times.and_then(sum));
                used.push(PULSE_TIMES);
            }
        } else if layout == Layout::A && has(&self.group, "timestamp") {
            add("timestamp", self.times("timestamp").map(Source::Time));
            used.push("timestamp");
        }
        if layout.is_rustpix() && has(&self.group, layout.tot()) {
            add("tot", self.times(layout.tot()).map(Source::Ticks));
            used.push(layout.tot());
        }
        if let Some(Ok(Pixels::Positions(positions, Some(factor)))) = &self.pixels {
            for (name, position) in SUBPIXELS.into_iter().zip(positions) {
                add(name, Ok(Source::Subpixel(position.clone(), *factor)));
            }
        }
        self.columns = columns;
        self.add_plain_columns(&used)
    }

    /// Adds a column for each other dataset that has a number for each event or pulse. Those that a layout
    /// names come first, and are columns even when they are damaged.
    fn add_plain_columns(&mut self, used: &[&str]) -> Result<()> {
        let known = ["chip_id", "cluster_id", "n_hits", "event", "event_id", "event_time_offset"];
        let mut links = self.group.links_in_creation_order()?;
        links.sort_by_key(|link| known.iter().position(|&name| name == link.name()).unwrap_or(known.len()));
        let is_embedded = find::is_embedded(&self.group);
        for link in links {
            let name = link.name().into_owned();
            // The other members of a detector describe its pixels, of which there may be as many as events.
            let is_of_events =
                name.starts_with("event_") || name == "pulse_height" || OF_PULSES.contains(&&*name);
            if used.contains(&name.as_str()) || (is_embedded && !is_of_events) {
                continue;
            }
            let object = self.group.follow(&link);
            // What cannot be opened counts as a column, so that reading it reports the fault.
            let is_column = object.as_ref().map_or(true, |object| self.has_number_for_each_event(object));
            let by_pulse = object.as_ref().ok().and_then(|object| self.by_pulse(object, &name));
            let source = match by_pulse {
                Some(source) if !is_column || OF_PULSES.contains(&&*name) => Ok(source),
                _ if (is_column || known.contains(&&*name))
                    && !contract::is_not_by_event(&name)
                    && name != "detector_number" =>
                {
                    let stored = object.and_then(|it| Stored::new(it.into_dataset()?, Some(self.rows.end)));
                    stored.and_then(Source::plain)
                }
                _ => {
                    self.left_out.push(name);
                    continue;
                }
            };
            let is_taken = self.names().any(|taken| taken == name);
            self.columns
                .push(Column { name: if is_taken { format!("{name}_stored") } else { name }, source });
        }
        Ok(())
    }

    /// rustpix's layouts have no values of a pulse, and keep any such dataset as it is.
    fn by_pulse(&self, object: &Object, name: &str) -> Option<Source> {
        let is_other = name.starts_with("cue_") || name == "detector_number";
        let pulses = self.pulse_count().filter(|_| !self.layout.is_rustpix() && !is_other)?;
        Source::by_pulse(object.clone().into_dataset().ok().filter(|dataset| dataset.shape() == [pulses])?)
    }

    fn has_number_for_each_event(&self, object: &Object) -> bool {
        let Ok(dataset) = object.clone().into_dataset() else { return false };
        dataset.shape() == [self.rows.end] && numbers::data_type_of(dataset.datatype()).is_some()
    }
}

/// Other instruments number their pixels in other ways, which their files do not tell.
fn is_venus_detector(group: &Group) -> bool {
    let instrument = || entry_of(group)?.dataset("instrument/name").ok()?.read_scalar::<String>().ok();
    let first_id = || group.dataset("event_id").ok()?.slice(0).ok()?.read_scalar::<u64>().ok();
    let ids = venus::FIRST_ID..venus::FIRST_ID + venus::SIZE.pixels() as u64;
    matches!(name_of(group.path()), "bank100_events" | "bank100")
        && entry_of(group).is_some_and(|entry| find::is_sns_entry(&entry))
        && instrument().map_or_else(|| first_id().is_none_or(|id| ids.contains(&id)), |name| name == "VENUS")
}
