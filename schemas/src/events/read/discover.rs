//! Works out from the members of a group which columns its events have, and where each comes from.

use h5lite::{Group, Object, Result};

use super::columns::{Column, Source, Stored, Times};
use super::group::Events;
use super::pixels::Pixels;
use super::pulses::{self, Pulses};
use super::{conversion_of, entry_of, find, has, name_of, optional_dataset};
use crate::error::{ensure, error};
use crate::events::contract::{self, FACTOR, SUBPIXELS};
use crate::events::{Layout, Size, numbers};

/// The ids of the Timepix detector at VENUS, which leave out the gap between its chips.
const VENUS_FIRST_ID: u64 = 1_000_000;
const VENUS_SIZE: Size = Size { width: 512, height: 512 };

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
            time_origin: group.dataset(layout.clock()).ok().as_ref().and_then(pulses::origin),
            rows: 0..tof.len(),
            tof: Times::new(tof, layout),
            pixels: None,
            pulses: None,
            columns: Vec::new(),
            left_out: Vec::new(),
        };
        let is_venus = layout == Layout::C && is_venus_detector(group);
        events.size = events.size.or(is_venus.then_some(VENUS_SIZE));
        events.pixels = events.find_pixels(if is_venus { VENUS_FIRST_ID } else { 0 }).transpose();
        events.pulses = events.find_pulses().transpose();
        events.find_columns()?;
        Ok(events)
    }

    /// Gives the events `x` and `y` from their ids, where the file does not say how: the pixels of
    /// a detector of `size` are numbered row by row from `first_id`.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the file tells the pixels itself, `NotFound` with the reason `MissingObject` if
    /// there is no `event_id`, and `Corrupt` if that is not a number for each event.
    pub fn with_grid(&self, first_id: u64, size: Size) -> Result<Self> {
        ensure!(self.pixels.is_none(), InvalidInput, "{} tells the pixels of its events itself", self.path());
        let ids = Stored::new(self.group.dataset("event_id")?, Some(self.stored_len()?))?;
        let pixels = Some(Ok(Pixels::Ids { ids, first: first_id, width: size.width }));
        let mut events = Self { pixels, size: Some(size), ..self.clone() };
        events.columns.retain(|column| !["x", "y"].contains(&column.name.as_str()));
        events.columns.splice(..0, events.pixel_columns());
        Ok(events)
    }

    fn stored_len(&self) -> Result<u64> {
        Ok(self.group.dataset(self.layout.tof())?.len())
    }

    fn stored(&self, name: &str) -> Result<Option<Stored>> {
        optional_dataset(&self.group, name)?.map(|it| Stored::new(it, Some(self.rows.end))).transpose()
    }

    fn times(&self, name: &str) -> Result<Times> {
        Times::new(Stored::new(self.group.dataset(name)?, Some(self.rows.end))?, self.layout)
    }

    fn find_pixels(&self, first: u64) -> Result<Option<Pixels>> {
        if self.layout.is_rustpix()
            && let Some((x, y)) = self.stored("x")?.zip(self.stored("y")?)
            // Positions between pixels mean nothing without their factor. The ids are used instead then.
            && (self.layout == Layout::A || self.factor.is_some() || x.data_type.is_integer())
        {
            let factor = self.factor.unwrap_or(1.0);
            ensure!(factor.is_finite() && factor > 0.0, Corrupt, "{}@{FACTOR} is {factor}", self.path());
            return Pixels::of_positions([x, y], self.factor).map(Some);
        }
        let ids = self.size.filter(|_| self.layout != Layout::A).zip(self.stored("event_id")?);
        Ok(ids.map(|(size, ids)| Pixels::Ids { ids, first, width: size.width }))
    }

    fn find_pulses(&self) -> Result<Option<Pulses>> {
        let names = ["event_index", "event_time_zero"];
        if self.layout == Layout::A || !names.iter().any(|name| has(&self.group, name)) {
            return Ok(None);
        }
        let [index, times] = names;
        let index = Stored::new(self.group.dataset(index)?, None)?;
        let times = Times::new(Stored::new(self.group.dataset(times)?, None)?, self.layout)?;
        Pulses::new(index, times, self.rows.end).map(Some)
    }

    fn pixel_columns(&self) -> Vec<Column> {
        let column = |pixels: &Result<Pixels>, axis: usize| Column {
            name: ["x", "y"][axis].into(),
            source: pixels.clone().map(|_| Source::Pixel(axis)),
        };
        self.pixels.iter().flat_map(|pixels| [column(pixels, 0), column(pixels, 1)]).collect()
    }

    fn find_columns(&mut self) -> Result<()> {
        let layout = self.layout;
        let mut columns = self.pixel_columns();
        let mut used = vec![layout.tof()];
        if layout == Layout::C {
            used.push("total_counts");
        }
        if let Some(Ok(Pixels::Positions(..)) | Err(_)) = &self.pixels {
            used.extend(["x", "y"]);
        }
        let mut add = |name: &str, source| columns.push(Column { name: name.into(), source });
        add("tof", self.tof.clone().map(Source::Time));
        if let Some(pulses) = &self.pulses {
            let both = pulses.clone().and_then(|pulses| Ok((pulses.times, self.tof.clone()?)));
            let sum = |(a, b): (Times, Times)| Source::PulseTime {
                signed: a.signed || b.signed,
                is_exact: a.is_exact() && b.is_exact(),
            };
            add("timestamp", both.map(sum));
            used.extend(["event_index", "event_time_zero"]);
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

    /// Adds a column for each other dataset that has a number for each event. Those that a layout names come
    /// first, and are columns even when they are damaged.
    fn add_plain_columns(&mut self, used: &[&str]) -> Result<()> {
        let known = ["chip_id", "cluster_id", "n_hits", "event", "event_id"];
        let mut links = self.group.links_in_creation_order()?;
        links.sort_by_key(|link| known.iter().position(|&name| name == link.name()).unwrap_or(known.len()));
        for link in links {
            let name = link.name().into_owned();
            if used.contains(&name.as_str()) {
                continue;
            }
            let object = self.group.follow(&link);
            // What cannot be opened counts as a column, so that reading it reports the fault.
            let is_column = object.as_ref().map_or(true, |object| self.has_number_for_each_event(object));
            if (is_column || known.contains(&name.as_str())) && !contract::is_not_by_event(&name) {
                let is_taken = self.names().any(|taken| taken == name);
                let name = if is_taken { format!("{name}_stored") } else { name };
                let stored = object.and_then(|it| Stored::new(it.into_dataset()?, Some(self.rows.end)));
                self.columns.push(Column { name, source: stored.and_then(Source::plain) });
            } else {
                self.left_out.push(name);
            }
        }
        Ok(())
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
    let ids = VENUS_FIRST_ID..VENUS_FIRST_ID + VENUS_SIZE.pixels() as u64;
    matches!(name_of(group.path()), "bank100_events" | "bank100")
        && instrument().map_or_else(|| first_id().is_none_or(|id| ids.contains(&id)), |name| name == "VENUS")
}
