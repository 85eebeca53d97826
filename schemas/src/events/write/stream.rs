//! Appends events to a group, new or old.

use arrow_array::RecordBatch;
use h5lite::{DatasetSpec, Result};

use super::encode::{Encoded, Encoder};
use super::{NeutronWriter, WriterOptions, bank};
use crate::error::{ensure, error};
use crate::events::contract::{self, FACTOR};
use crate::events::numbers::Numbers;
use crate::events::read::{optional_dataset, optional_group};
use crate::events::venus::FirstPulse;
use crate::events::{Conversion, Events, Layout, Stream, numbers, units};

/// As in rustpix.
const CHUNK_ROWS: u64 = 100_000;
/// Each commit stores the unfinished chunks anew. A large chunk of pulses would take hours to fill, and be
/// stored again all that time, so theirs are small.
const PULSE_CHUNK_ROWS: u64 = 4096;

#[derive(Clone, Debug)]
pub(super) struct OpenStream {
    encoder: Encoder,
    /// The name, type and units of each dataset that grows.
    columns: Vec<(String, arrow_schema::DataType, String)>,
    origin: Option<String>,
}

impl NeutronWriter {
    /// Adds events. The first batch decides the columns of a group, even if it has no rows.
    ///
    /// It needs `x`, `y`, `tof` and `timestamp`, in any type of number whose values fit. Times are
    /// in nanoseconds, and `tot` in ticks, unless a field's metadata has other `units`. An `origin`
    /// in that of `timestamp` is stored too.
    ///
    /// Layout C has one bank for either stream. Its times of flight are 32-bit floats, which beyond 16 ms
    /// can be some nanoseconds off.
    ///
    /// # Errors
    ///
    /// - `NotFound` with the reason `MissingField` if one of the four columns is missing.
    /// - `Conversion` if a value is missing, does not fit its column or lies outside the detector.
    /// - `Unsupported` if units are not known, or the group is stored so that it cannot grow.
    /// - `InvalidInput` if the columns, their units, the origin, the size or the conversion are not those of
    ///   the group, if a column has a reserved name, or if layout B or C is not given a size.
    /// - `Limit` if the events or the pixels are too many for the 32 bits of layout B.
    pub fn append(&mut self, stream: Stream, batch: &RecordBatch) -> Result<()> {
        let conversion = self.options.conversion.clone();
        self.append_with(stream, batch, &conversion)
    }

    /// Keeps text in an attribute of a group of events, such as what stood round the table that they came
    /// from.
    ///
    /// # Errors
    ///
    /// `NotFound` unless a batch has created the group.
    pub fn write_note(&mut self, stream: Stream, name: &str, text: &str) -> Result<()> {
        let path = self.options.layout.path_of(stream);
        ensure!(self.writer.exists(&path)?, NotFound, "there is no group {path} yet");
        self.change(|this| this.writer.set_attr(&path, name, text))
    }

    /// The number of events in a group, with those that are not committed yet.
    ///
    /// # Errors
    ///
    /// As for [`append`](Self::append), if the file has a group that cannot be added to.
    pub fn rows(&mut self, stream: Stream) -> Result<u64> {
        Ok(self.open_stream(stream)?.map_or(0, |open| open.encoder.rows))
    }

    pub(in crate::events) fn append_with(
        &mut self,
        stream: Stream,
        batch: &RecordBatch,
        conversion: &Conversion,
    ) -> Result<()> {
        let stream = self.stored_as(stream);
        let path = self.options.layout.path_of(stream);
        let open = self.open_stream(stream)?;
        let WriterOptions { layout, size, super_resolution_factor: factor, .. } = self.options;
        let new = Encoder { layout, stream, size, factor, rows: 0, first_pulse: None, last_pulse: None };
        let before = open.as_ref().map_or(new, |open| open.encoder.clone());
        let mut encoder = before.clone();
        let kept = encoder.outside_gap(batch, self.options.drops_gap_events)?;
        let mut encoded = encoder.encode(kept.as_ref().unwrap_or(batch))?;
        let origin =
            batch.schema_ref().field_with_name("timestamp").ok().and_then(|it| it.metadata().get("origin"));
        if let Some((stored, given)) = open.as_ref().and_then(|open| open.origin.as_ref()).zip(origin) {
            ensure!(
                stored == given,
                InvalidInput,
                "the new events count from {given}, and those before from {stored}"
            );
        }
        if let Some(open) = &open {
            open.admit(&mut encoded).map_err(|error| error.in_object(&path))?;
        }
        self.change(|this| {
            if open.is_none() {
                this.create_stream(&encoder, &encoded, conversion)?;
                if let Some(origin) = origin.filter(|_| layout != Layout::C) {
                    this.writer.set_attr(format!("{path}/{}", encoder.layout.clock()), "offset", origin)?;
                }
            }
            for Encoded { name, array, .. } in encoded.iter().filter(|column| !column.array.is_empty()) {
                numbers::append(&mut this.writer, &format!("{path}/{name}"), array)?;
            }
            let describe = |it: Encoded| (it.name, it.array.data_type().clone(), it.units);
            let (columns, origin) = match open {
                Some(open) => (open.columns, open.origin),
                None => (encoded.into_iter().map(describe).collect(), origin.cloned()),
            };
            if layout == Layout::C {
                bank::update(&mut this.writer, &before, &encoder, origin.as_ref())?;
            }
            this.streams.insert(stream, OpenStream { encoder, columns, origin });
            Ok(())
        })
    }

    /// Layout C has one bank for both streams.
    fn stored_as(&self, stream: Stream) -> Stream {
        if self.options.layout == Layout::C { Stream::Hits } else { stream }
    }

    fn create_stream(
        &mut self,
        encoder: &Encoder,
        columns: &[Encoded],
        conversion: &Conversion,
    ) -> Result<()> {
        let writer = &mut self.writer;
        let path = encoder.layout.path_of(encoder.stream);
        writer.create_group(&path)?;
        writer.set_attr(&path, "NX_class", encoder.layout.class())?;
        if encoder.layout == Layout::A {
            writer.set_attr(&path, "signal", "tof")?;
            writer.set_attr_list(&path, "axes", &["event"])?;
        } else if encoder.layout == Layout::C {
            bank::create_bank(writer)?;
        } else if encoder.stream == Stream::Neutrons {
            writer.set_attr(&path, FACTOR, encoder.factor)?;
        }
        if let Some(size) = encoder.size.filter(|_| encoder.layout != Layout::C) {
            size.write(writer, &path)?;
        }
        conversion.write(writer, &path)?;
        for Encoded { name, array, units } in columns {
            let path = format!("{path}/{name}");
            let datatype =
                numbers::datatype_of(array.data_type()).ok_or_else(|| error!(Conversion, "no numbers"))?;
            let chunk = if contract::is_not_by_event(name) { PULSE_CHUNK_ROWS } else { CHUNK_ROWS };
            let spec = DatasetSpec::new(datatype, &[0]).appendable().chunks(&[chunk]);
            writer.create_dataset(&path, &spec.compression(self.options.compression))?;
            self.options.write_units(writer, &path, units)?;
        }
        Ok(())
    }

    fn open_stream(&mut self, stream: Stream) -> Result<Option<OpenStream>> {
        let stream = self.stored_as(stream);
        if !self.streams.contains_key(&stream)
            && let Some(file) = &self.found
            && let Some(group) = optional_group(file, &self.options.layout.path_of(stream))?
        {
            let open = OpenStream::resume(&Events::new(&group)?, stream, &self.options);
            self.streams.insert(stream, open.map_err(|error| error.in_object(group.path()))?);
        }
        Ok(self.streams.get(&stream).cloned())
    }
}

impl OpenStream {
    fn resume(events: &Events, stream: Stream, options: &WriterOptions) -> Result<Self> {
        let layout = events.layout();
        // Layout C does not tell whether the detector had the gap between its chips.
        let size = events.size().filter(|_| layout != Layout::C);
        let stored = events.conversion();
        // The columns must be readable, but no row is read, so no limit on reading applies.
        events.rows(..0).batches()?;
        let given = options.conversion.clone().or(stored);
        given
            .check_equals(stored)
            .map_err(|cause| error!(InvalidInput, "for the new events, {}", cause.message()))?;
        let is_same = size.zip(options.size).is_none_or(|(stored, given)| stored == given);
        ensure!(is_same, InvalidInput, "its detector is not of the size that is given");
        let mut last_pulse = None;
        if let Some(pulses) = events.pulses.clone()
            && let Some(pulse) = pulses?.iter().last()
        {
            let (_, time) = pulse?;
            last_pulse = Some(time);
        }
        let mut first_pulse = None;
        let mut origin = events.time_origin().map(Into::into);
        if layout == Layout::C {
            let first = FirstPulse::read(&events.group.dataset(layout.clock())?);
            last_pulse = last_pulse.map(|time| time.saturating_add(first.timestamp));
            first_pulse = last_pulse.map(|_| first.timestamp);
            origin = first.origin;
        }
        let factor = events.super_resolution_factor().unwrap_or(1.0);
        let encoder = Encoder {
            layout,
            stream,
            size: size.or(options.size),
            factor,
            rows: events.len(),
            first_pulse,
            last_pulse,
        };
        let mut columns = Vec::new();
        for link in events.group.links()? {
            let name = link.name().into_owned();
            if layout == Layout::C && name == "total_counts" {
                continue;
            }
            if events.left_out().contains(&name) {
                let other = optional_dataset(&events.group, &name).ok().flatten();
                let is_by_event = other.is_some_and(|other| other.shape().first() == Some(&events.len()));
                ensure!(!is_by_event, Unsupported, "{name} has a row for each event, but cannot be added to");
                continue;
            }
            let dataset = events.group.dataset(&name)?;
            let advice = "write a new file, and give both to whatever reads them";
            ensure!(
                dataset.max_shape() == [None],
                Unsupported,
                "{name} is stored so that it cannot grow; {advice}"
            );
            let data_type = numbers::data_type_of(dataset.datatype()).unwrap_or(arrow_schema::DataType::Null);
            columns.push((name, data_type, units::of(&dataset)?.unwrap_or_default()));
        }
        Ok(Self { encoder, columns, origin })
    }

    /// Fails unless the columns are those of the group.
    fn admit(&self, encoded: &mut Vec<Encoded>) -> Result<()> {
        let is_stored = |name: &str| self.columns.iter().any(|(stored, ..)| stored == name);
        // Layout B can do without positions, as its ids tell the pixels.
        let is_spare = |name: &str| self.encoder.layout == Layout::B && matches!(name, "x" | "y");
        encoded.retain(|column| is_stored(&column.name) || !is_spare(&column.name));
        if let Some(Encoded { name, .. }) = encoded.iter().find(|column| !is_stored(&column.name)) {
            return Err(error!(InvalidInput, "the new events have a column {name}, which those before lack"));
        }
        for (name, data_type, stored_units) in &self.columns {
            let missing = || error!(InvalidInput, "the new events lack the column {name}");
            let Encoded { array, units, .. } =
                encoded.iter_mut().find(|it| it.name == *name).ok_or_else(missing)?;
            *array = Numbers { array, name, first_row: self.encoder.rows }.cast(data_type)?;
            let is_same = units::for_scipp(units) == units::for_scipp(stored_units);
            ensure!(is_same, InvalidInput, "{name} is stored with the units {stored_units:?}, not {units:?}");
        }
        Ok(())
    }
}
