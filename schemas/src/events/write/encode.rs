//! Turns a batch of the model into the columns that a layout stores, or refuses all of it.

use std::sync::Arc;

use arrow_array::types::{Int32Type, Int64Type, UInt8Type, UInt16Type};
use arrow_array::{ArrayRef, Float32Array, Float64Array, Int32Array, RecordBatch};
use arrow_array::{UInt16Array, UInt32Array, UInt64Array};
use h5lite::Result;

use crate::error::{ensure, error};
use crate::events::contract::{self, SUBPIXELS};
use crate::events::numbers::{self, Numbers};
use crate::events::read::pixels::nearest_pixel;
use crate::events::units::{self, Fractions, TICK_NS, TimeUnit};
use crate::events::{Layout, Size, Stream, venus};

/// How a group stores its events, and where the next ones go.
#[derive(Clone, Debug)]
pub(super) struct Encoder {
    pub layout: Layout,
    pub stream: Stream,
    pub size: Option<Size>,
    pub factor: f64,
    pub rows: u64,
    /// The time that layout C counts from.
    pub first_pulse: Option<u64>,
    pub last_pulse: Option<u64>,
}

pub(super) struct Encoded {
    pub name: String,
    pub array: ArrayRef,
    /// Empty where it has none.
    pub units: String,
}

/// A batch whose columns are taken one by one.
struct Unread<'a> {
    columns: Vec<(Numbers<'a>, Option<&'a str>)>,
}

impl<'a> Unread<'a> {
    fn optional(&mut self, name: &str) -> Option<(Numbers<'a>, Option<&'a str>)> {
        Some(self.columns.remove(self.columns.iter().position(|(column, _)| column.name == name)?))
    }

    fn required(&mut self, name: &str) -> Result<(Numbers<'a>, Option<&'a str>)> {
        let needs = "events need x, y, tof and timestamp";
        self.optional(name)
            .ok_or_else(|| error!(NotFound(MissingField), "there is no column {name:?}; {needs}"))
    }

    fn pixels(&mut self, name: &str) -> Result<(Numbers<'a>, UInt16Array)> {
        let (column, units) = self.required(name)?;
        units::expect_pixels(units, name)?;
        Ok((column, column.whole()?))
    }

    fn times(&mut self, name: &str) -> Result<(Numbers<'a>, UInt64Array)> {
        let (column, units) = self.required(name)?;
        // Neither of the layouts that are written has negative times.
        let signed = false;
        Ok((column, unit_of(name, units, "ns")?.convert(column, signed, Fractions::Refuse)?))
    }
}

fn unit_of(name: &str, units: Option<&str>, usual: &str) -> Result<TimeUnit> {
    TimeUnit::parse(units.unwrap_or(usual)).map_err(|error| error.in_object(name))
}

impl Encoder {
    /// The batch without the events that layout C has no pixel for, if it has any such.
    pub fn outside_gap(&self, batch: &RecordBatch, may_drop: bool) -> Result<Option<RecordBatch>> {
        let (Some(x), Some(y)) = (batch.column_by_name("x"), batch.column_by_name("y")) else {
            return Ok(None);
        };
        if self.layout != Layout::C || self.size != Some(venus::SIZE_WITH_GAP) {
            return Ok(None);
        }
        let column = |name, array| Numbers { array, name, first_row: self.rows };
        let [x, y] = [column("x", x).whole::<UInt16Type>()?, column("y", y).whole::<UInt16Type>()?];
        let is_in_gap = |&row: &usize| venus::is_in_gap(x.value(row)) || venus::is_in_gap(y.value(row));
        let Some(first) = (0..batch.num_rows()).find(is_in_gap) else { return Ok(None) };
        let event = self.rows + first as u64;
        ensure!(
            may_drop,
            Conversion(WouldLose),
            "event {event} lies in the gap between the chips, which layout C leaves out"
        );
        let kept = Vec::from_iter((0..batch.num_rows()).filter(|row| !is_in_gap(row)));
        let mut columns = Vec::new();
        for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            Numbers { array, name: field.name(), first_row: self.rows }.check()?;
            columns.push(numbers::gather(array, &kept));
        }
        RecordBatch::try_new(batch.schema(), columns)
            .map(Some)
            .map_err(|cause| error!(InvalidInput, "{cause}"))
    }

    /// Moves on past the batch, unless it is refused.
    pub fn encode(&mut self, batch: &RecordBatch) -> Result<Vec<Encoded>> {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns()).map(|(field, array)| {
            let column = Numbers { array, name: field.name(), first_row: self.rows };
            (column, field.metadata().get("units").map(String::as_str))
        });
        let mut unread = Unread { columns: columns.collect() };
        let x = unread.pixels("x")?;
        let y = unread.pixels("y")?;
        let (_, tof) = unread.times("tof")?;
        let timestamp = unread.times("timestamp")?;
        let tot = match unread.optional("tot") {
            Some((tot, units)) => Some(UInt16Array::from(unit_of("tot", units, "tick")?.to_ticks(tot)?)),
            None => None,
        };
        if let Some(size) = self.size {
            check_within(&x, size.width, size)?;
            check_within(&y, size.height, size)?;
        }
        let mut arrays = Vec::<(&str, ArrayRef)>::new();
        let mut first_pulse = self.first_pulse;
        let mut last_pulse = None;
        if self.layout == Layout::A {
            arrays.push(("x", Arc::new(x.1)));
            arrays.push(("y", Arc::new(y.1)));
            arrays.push(("tof", Arc::new(tof)));
            arrays.push(("timestamp", Arc::new(timestamp.1)));
            if let Some(tot) = tot {
                arrays.push(("tot", Arc::new(tot)));
            }
        } else if self.layout == Layout::C {
            let (times, index) = self.pulses(&tof, &timestamp)?;
            last_pulse = times.last().copied();
            first_pulse = first_pulse.or(times.first().copied());
            let since_first = |(&time, &row): (&u64, &u64)| {
                let early = || {
                    timestamp.0.refuse(
                        (row - self.rows) as usize,
                        "a pulse before the first, from which layout C counts",
                    )
                };
                Ok(time.checked_sub(first_pulse.unwrap_or(0)).ok_or_else(early)? as f64 / 1e9)
            };
            let seconds = times.iter().zip(&index).map(since_first).collect::<Result<Vec<_>>>()?;
            let microseconds: Float32Array = tof.unary(|ns| (ns as f64 / 1e3) as f32);
            unread.optional("event_id");
            arrays.push(("event_id", Arc::new(self.bank_ids(&x.1, &y.1)?)));
            arrays.push(("event_time_offset", Arc::new(microseconds)));
            arrays.push(("event_time_zero", Arc::new(Float64Array::from(seconds))));
            arrays.push(("event_index", Arc::new(UInt64Array::from(index))));
            if let Some(tot) = tot {
                arrays.push(("tot", Arc::new(tot)));
            }
            for name in SUBPIXELS {
                ensure!(
                    unread.optional(name).is_none(),
                    InvalidInput(WouldLose),
                    "layout C has no place for {name}"
                );
            }
        } else {
            let (times, index) = self.pulses(&tof, &timestamp)?;
            let index = index.into_iter().map(index_of_layout_b).collect::<Result<Vec<_>>>()?;
            last_pulse = times.last().copied();
            // The ids follow from the pixels, whatever numbering they came with.
            unread.optional("event_id");
            arrays.push(("event_id", Arc::new(self.ids(&x.1, &y.1)?)));
            arrays.push(("event_time_offset", Arc::new(tof)));
            arrays.push(("event_time_zero", Arc::new(UInt64Array::from(times))));
            arrays.push(("event_index", Arc::new(Int32Array::from(index))));
            if let Some(tot) = tot {
                let in_ns: UInt64Array = tot.unary(|ticks| u64::from(ticks) * TICK_NS);
                arrays.push(("time_over_threshold", Arc::new(in_ns)));
            }
            arrays.push(("x", self.positions(x.1, SUBPIXELS[0], &mut unread)?));
            arrays.push(("y", self.positions(y.1, SUBPIXELS[1], &mut unread)?));
        }
        let encoded = self.label(arrays, unread)?;
        self.rows += batch.num_rows() as u64;
        self.first_pulse = first_pulse;
        self.last_pulse = last_pulse.or(self.last_pulse);
        Ok(encoded)
    }

    /// Gives the columns their units, and adds those that are stored under their own names.
    fn label(&self, arrays: Vec<(&str, ArrayRef)>, unread: Unread) -> Result<Vec<Encoded>> {
        let mut members = self.layout.members(self.stream);
        if self.layout == Layout::C {
            members.extend(Layout::A.members(self.stream).into_iter().filter(|member| member.name == "tot"));
        }
        let label = |name: &str, array, own_units: Option<&str>| {
            let units = members.iter().find(|member| member.name == name).map(|member| member.units);
            Encoded { name: name.into(), array, units: units.or(own_units).unwrap_or_default().into() }
        };
        let mut encoded: Vec<_> = arrays.into_iter().map(|(name, array)| label(name, array, None)).collect();
        for (column @ Numbers { name, .. }, units) in unread.columns {
            let is_reserved =
                contract::is_not_by_event(name) || name == Layout::B.tot() || name == Layout::B.tof();
            let is_name = !matches!(name, "" | ".") && !name.contains(['/', '\0']);
            ensure!(is_name && !is_reserved, InvalidInput, "a column cannot be called {name:?}");
            ensure!(
                encoded.iter().all(|it| it.name != name),
                InvalidInput,
                "two columns are called {name:?}"
            );
            let array: ArrayRef = match name {
                "chip_id" => Arc::new(column.whole::<UInt8Type>()?),
                "cluster_id" => Arc::new(column.whole::<Int32Type>()?),
                "n_hits" => Arc::new(column.whole::<UInt16Type>()?),
                "event" => Arc::new(column.whole::<Int64Type>()?),
                _ => {
                    column.check()?;
                    column.array.slice(0, column.array.len())
                }
            };
            encoded.push(label(name, array, units));
        }
        Ok(encoded)
    }

    fn ids(&self, x: &UInt16Array, y: &UInt16Array) -> Result<Int32Array> {
        let size =
            self.size.ok_or_else(|| error!(InvalidInput, "layout B needs the size of the detector"))?;
        ensure!(size.pixels() <= 1 << 31, Limit, "the 32-bit ids of layout B cannot number {size} pixels");
        let id = |(&x, &y): (&u16, &u16)| i32::from(y) * i32::from(size.width) + i32::from(x);
        Ok(Int32Array::from_iter_values(x.values().iter().zip(y.values()).map(id)))
    }

    fn bank_ids(&self, x: &UInt16Array, y: &UInt16Array) -> Result<UInt32Array> {
        let size =
            self.size.ok_or_else(|| error!(InvalidInput, "layout C needs the size of the detector"))?;
        venus::check_size(size)?;
        let along = |pixel: u16| {
            u32::from(if size == venus::SIZE_WITH_GAP { venus::without_gap(pixel) } else { pixel })
        };
        let id = |(&x, &y): (&u16, &u16)| {
            venus::FIRST_ID as u32 + along(y) * u32::from(venus::SIZE.width) + along(x)
        };
        Ok(UInt32Array::from_iter_values(x.values().iter().zip(y.values()).map(id)))
    }

    /// The time and the first event of each pulse that starts in the batch.
    fn pulses(
        &self,
        tof: &UInt64Array,
        (column, stamps): &(Numbers, UInt64Array),
    ) -> Result<(Vec<u64>, Vec<u64>)> {
        let mut times = Vec::new();
        let mut index = Vec::new();
        for (at, (&stamp, &tof)) in stamps.values().iter().zip(tof.values()).enumerate() {
            let early =
                || column.refuse(at, format_args!("{stamp} ns, less than its time of flight of {tof} ns"));
            let time = stamp.checked_sub(tof).ok_or_else(early)?;
            if times.last().or(self.last_pulse.as_ref()) != Some(&time) {
                index.push(self.rows + at as u64);
                times.push(time);
            }
        }
        Ok((times, index))
    }

    fn positions(&self, pixels: UInt16Array, subpixel: &str, unread: &mut Unread) -> Result<ArrayRef> {
        if self.stream == Stream::Hits {
            return Ok(Arc::new(pixels));
        }
        let Some((column, units)) = unread.optional(subpixel) else {
            let scaled: Float64Array = pixels.unary(|pixel| f64::from(pixel) * self.factor);
            return Ok(Arc::new(scaled));
        };
        units::expect_pixels(units, subpixel)?;
        let scaled = column.map("", |position| Some(position.nearest_f64() * self.factor))?;
        let is_elsewhere = |(&at, &pixel): (&f64, &u16)| nearest_pixel(at, self.factor) != Some(pixel);
        if let Some(at) = scaled.iter().zip(pixels.values()).position(is_elsewhere) {
            let position = scaled[at] / self.factor;
            let pixel = pixels.value(at);
            return Err(column.refuse(at, format_args!("{position}, which is not in its pixel {pixel}")));
        }
        Ok(Arc::new(Float64Array::from(scaled)))
    }
}

fn index_of_layout_b(row: u64) -> Result<i32> {
    let advice = "go on in a new file, or write layout A";
    row.try_into().map_err(|_| {
        error!(Limit, "a pulse starts at event {row}, beyond the 32-bit index of layout B; {advice}")
    })
}

fn check_within((column, pixels): &(Numbers, UInt16Array), length: u16, size: Size) -> Result<()> {
    match pixels.values().iter().position(|&pixel| pixel >= length) {
        Some(at) => Err(column.refuse(at, format_args!("{}, outside the {size} detector", pixels.value(at)))),
        None => Ok(()),
    }
}
