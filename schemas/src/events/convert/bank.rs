//! Converts to layout C, and from it or from a facility's own file. Each has one bank that matters.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{UInt16Type, UInt64Type};
use arrow_array::{RecordBatch, UInt16Array, UInt64Array};
use arrow_schema::{DataType, Field, Schema};
use h5lite::{Finding, Group, Result};

use super::plan::{any_batch, count_empty_pulses, is_between_pixels};
use crate::error::{ensure, error};
use crate::events::contract::{ENTRY, FACTOR, SUBPIXELS, VERSION_ATTRIBUTE};
use crate::events::numbers::Numbers;
use crate::events::read::{entry_of, find, has, name_of};
use crate::events::venus::{self, FirstPulse};
use crate::events::write::bank::TOTALS;
use crate::events::{Events, Layout, NeutronFile, NeutronWriter, Size, Stream, WriterOptions};

/// What becomes of the one group of events.
pub(super) struct Bank {
    events: Events,
    stream: Stream,
    size: Size,
    restores_gap: bool,
    /// What is added to the timestamps, and where they then count from.
    first_pulse: FirstPulse,
    /// All events get one pulse at time 0.
    drops_timestamps: bool,
    dropped_columns: Vec<String>,
    /// The members of the entry that are not copied.
    dropped_members: Vec<String>,
    pub losses: Vec<Finding>,
}

impl Bank {
    /// `None` if the conversion is between layouts A and B.
    pub fn plan(source: &NeutronFile, options: &WriterOptions) -> Result<Option<Self>> {
        let is_rustpix = find::claims_rustpix(&source.file) || source.found.events.is_empty();
        if is_rustpix && options.layout != Layout::C {
            return Ok(None);
        }
        let events =
            if is_rustpix { stream_for_bank(source, options.bank_stream)? } else { source.main_events()? };
        let is_in_entry = entry_of(&events.group).is_some_and(|entry| entry.path() == ENTRY);
        ensure!(is_in_entry, Unsupported, "only events below {ENTRY} are converted");
        events.pixels()?;
        events.tof()?;
        let own_size = events.size().or(options.size).map_or_else(|| events.size_or_extent(), Ok)?;
        let restores_gap =
            !is_rustpix && own_size == venus::SIZE && options.size == Some(venus::SIZE_WITH_GAP);
        let has_gap = restores_gap
            || (events.size().is_none()
                && own_size.width.max(own_size.height) > venus::SIZE.width
                && own_size.width.max(own_size.height) <= venus::SIZE_WITH_GAP.width);
        let first_pulse = match events.group.dataset(events.layout().clock()) {
            Ok(times) if !is_rustpix => FirstPulse::read(&times),
            _ => FirstPulse { timestamp: 0, origin: events.time_origin().map(Into::into) },
        };
        let mut bank = Self {
            stream: options.bank_stream.unwrap_or(Stream::Hits),
            size: if has_gap { venus::SIZE_WITH_GAP } else { own_size },
            restores_gap,
            first_pulse,
            drops_timestamps: events.field("timestamp")?.is_none(),
            dropped_columns: vec!["event_id".into()],
            dropped_members: TOTALS
                .into_iter()
                .chain(["definition", events.name()])
                .map(Into::into)
                .collect(),
            losses: Vec::new(),
            events,
        };
        bank.find_losses(options.layout)?;
        if options.layout == Layout::C {
            ensure!(
                is_rustpix,
                Unsupported,
                "its events are in a bank already; convert them to A or B first"
            );
            bank.find_losses_in_c(source)?;
        }
        Ok(Some(bank))
    }

    fn lose(&mut self, layout: Layout, path: &str, what: &str) {
        self.losses.push(Finding::error(
            "loss",
            path,
            format!("layout {} has no place for {what}", layout.code()),
        ));
    }

    fn find_losses(&mut self, layout: Layout) -> Result<()> {
        let events = self.events.clone();
        for name in events.names() {
            if events.field(name)?.is_some_and(|field| *field.data_type() == DataType::Boolean) {
                self.lose(layout, events.path(), &format!("the flags {name}"));
                self.dropped_columns.push(name.into());
            }
        }
        let empty = count_empty_pulses(&events)?;
        if empty > 0 {
            self.lose(layout, events.path(), &format!("pulses without events, of which there are {empty}"));
        }
        ensure!(
            events.times_without_units().is_empty(),
            Unsupported,
            "{} has no units",
            events.times_without_units()[0]
        );
        Ok(())
    }

    fn find_losses_in_c(&mut self, source: &NeutronFile) -> Result<()> {
        venus::check_size(self.size)?;
        let events = self.events.clone();
        let lose = |bank: &mut Self, what: &str| bank.lose(Layout::C, events.path(), what);
        self.dropped_columns.extend(SUBPIXELS.map(Into::into));
        if events.field(SUBPIXELS[0])?.is_some() && is_between_pixels(&events)? {
            lose(self, "sub-pixel positions; they are rounded to whole pixels");
        }
        let mut in_gap = 0;
        let mut rounded = 0;
        let mut first_pulse = None;
        let mut has_early_pulse = false;
        let names =
            if self.drops_timestamps { &["x", "y", "tof"][..] } else { &["x", "y", "tof", "timestamp"] };
        any_batch(&events, names, |batch, _| {
            let [x, y] = [0, 1].map(|at| batch.column(at).as_primitive::<UInt16Type>().values());
            let [tofs, stamps] =
                [2, names.len() - 1].map(|at| batch.column(at).as_primitive::<UInt64Type>().values());
            for row in 0..batch.num_rows() {
                if self.size == venus::SIZE_WITH_GAP && (venus::is_in_gap(x[row]) || venus::is_in_gap(y[row]))
                {
                    in_gap += 1;
                    continue;
                }
                let stored = (tofs[row] as f64 / 1e3) as f32;
                rounded += u64::from((f64::from(stored) * 1e3).round() as u64 != tofs[row]);
                let pulse = stamps[row].checked_sub(tofs[row]);
                if pulse.is_none() || pulse < *first_pulse.get_or_insert(pulse) {
                    has_early_pulse = true;
                }
            }
            Ok(false)
        })?;
        if in_gap > 0 {
            lose(self, &format!("events in the gap between the chips, of which there are {in_gap}"));
        }
        if rounded > 0 {
            lose(
                self,
                &format!("the last nanoseconds of {rounded} times of flight, as it has 32-bit floats"),
            );
        }
        if has_early_pulse {
            lose(self, "pulses before the first or before time 0; all events get one pulse");
            self.drops_timestamps = true;
        }
        let entry = source.file.group(ENTRY)?;
        for name in ["hits", "neutrons", "histogram", "pixel_masks"] {
            if name != events.name() && has(&entry, name) {
                self.lose(Layout::C, &format!("{ENTRY}/{name}"), "this group");
                self.dropped_members.push(name.into());
            }
        }
        let instrument = entry.dataset("instrument/name").and_then(|name| name.read_scalar::<String>());
        if instrument.is_ok_and(|name| name != "VENUS") {
            self.lose(Layout::C, &format!("{ENTRY}/instrument/name"), "another instrument than VENUS");
        }
        Ok(())
    }

    fn apply(&self, batch: &RecordBatch, first_row: u64) -> Result<RecordBatch> {
        let mut fields = Vec::new();
        let mut columns = Vec::new();
        for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            let name = field.name().as_str();
            let numbers = Numbers { array, name, first_row };
            match name {
                "timestamp" => continue,
                "x" | "y" if self.restores_gap => {
                    let pixels: UInt16Array = numbers.whole::<UInt16Type>()?.unary(venus::with_gap);
                    columns.push(Arc::new(pixels) as _);
                }
                _ => columns.push(Arc::clone(array)),
            }
            fields.push(Field::clone(field));
        }
        let name = if self.drops_timestamps { "tof" } else { "timestamp" };
        let array =
            batch.column_by_name(name).ok_or_else(|| error!(NotFound, "there is no column {name}"))?;
        let stamps = Numbers { array, name, first_row }.whole::<UInt64Type>()?;
        let stamps: UInt64Array = stamps.unary(|stamp| stamp.saturating_add(self.first_pulse.timestamp));
        let origin = self.first_pulse.origin.clone().filter(|_| !self.drops_timestamps);
        let metadata = HashMap::from_iter(origin.map(|origin| ("origin".to_owned(), origin)));
        fields.push(Field::new("timestamp", DataType::UInt64, false).with_metadata(metadata));
        columns.push(Arc::new(stamps));
        RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)
            .map_err(|cause| error!(Corrupt, "{cause}"))
    }
}

fn stream_for_bank(source: &NeutronFile, chosen: Option<Stream>) -> Result<Events> {
    for stream in chosen.map_or(vec![Stream::Neutrons, Stream::Hits], |stream| vec![stream]) {
        if let Some(events) = source.events(stream.name())? {
            return Ok(events);
        }
    }
    Err(error!(NotFound, "it has no {} for the bank of layout C", chosen.map_or("events", Stream::name)))
}

impl NeutronWriter {
    pub(super) fn convert_bank(&mut self, source: &NeutronFile, bank: &Bank) -> Result<()> {
        let events = &bank.events;
        self.options.size = Some(bank.size);
        self.options.drops_gap_events = true;
        let kept =
            Vec::from_iter(events.names().filter(|name| !bank.dropped_columns.iter().any(|it| it == name)));
        let batches = events.select(&kept)?.batches()?;
        let mut rows = 0;
        // An empty batch comes first, so that the group is created even if it has no events.
        for batch in [Ok(RecordBatch::new_empty(batches.schema()))].into_iter().chain(batches) {
            let batch = batch?;
            let appended = bank
                .apply(&batch, rows)
                .and_then(|it| self.append_with(bank.stream, &it, events.conversion()));
            appended.map_err(|error| error.in_object(events.path()))?;
            rows += batch.num_rows() as u64;
        }
        let is_done = |name: &str| !events.left_out().iter().any(|other| other == name);
        let is_set =
            |name: &str| super::is_structural(name) || Size::ATTRIBUTES.contains(&name) || name == FACTOR;
        self.carry_over_to(&self.options.layout.path_of(bank.stream), &events.group, &[], is_done, is_set)?;

        let entry = source.file.group(ENTRY)?;
        let is_done = |name: &str| name == "instrument" || bank.dropped_members.iter().any(|it| it == name);
        self.make_room(&entry, is_done)?;
        self.carry_over(&entry, &[], is_done, |name| name == "definition")?;
        if let Ok(instrument) = entry.group("instrument") {
            let is_c = self.options.layout == Layout::C;
            // The bank's further names would bring a second copy of its events.
            let leads_to_bank =
                |name: &str| instrument.group(name).is_ok_and(|it| find::share_events(&it, &events.group));
            let is_done = |name: &str| leads_to_bank(name) || (is_c && matches!(name, "name" | "bank100"));
            self.make_room(&instrument, is_done)?;
            self.carry_over(&instrument, &[], is_done, |_| false)?;
        }
        self.carry_over(&source.file, &[], |name| name == name_of(ENTRY), |name| name == VERSION_ATTRIBUTE)
    }

    /// Layout C starts with empty members, which give way to those of the source.
    fn make_room(&mut self, group: &Group, is_done: impl Fn(&str) -> bool) -> Result<()> {
        self.change(|Self { writer, options, .. }| {
            writer.require_group(group.path())?;
            for link in
                group.links()?.iter().filter(|link| options.layout == Layout::C && !is_done(&link.name()))
            {
                let path = format!("{}/{}", group.path(), link.name());
                if writer.exists(&path)? && path != venus::BANK {
                    writer.unlink(&path)?;
                }
            }
            Ok(())
        })
    }
}
