//! The scalars on one grid of times. Devices never share a clock tick, so their own times do not line up.

use std::ops::{Bound, Range};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};

use super::filter::labels;
use super::tables::floats;
use super::wide::Columns;
use super::{Bundle, Filter, Rows};
use crate::Result;
use crate::bundle::manifest::words;
use crate::bundle::{Table, layout};
use crate::columnar::foreign;
use crate::error::ensure;

/// The grid is in memory, at about 16 bytes a cell.
const MAX_CELLS: u64 = 1 << 26;
const BATCH_ROWS: usize = 1 << 16;

words! {
    /// What a channel has at a time of the grid. A channel of text always has its last reading.
    #[derive(Default)]
    Fill {
        /// Its last reading up to that time, however old. Before its first, it has none.
        #[default]
        Last = "last",
        /// The mean of its readings from that time until the next, without those that are NaN.
        Mean = "mean",
        /// The straight line between its readings before and after. Outside them, it has none.
        Linear = "linear",
    }
}

/// The times `first * step`, `(first + 1) * step` and so on.
#[derive(Clone, Copy)]
struct Grid {
    step: i128,
    first: i128,
    length: usize,
}

impl Grid {
    fn time(self, row: usize) -> i128 {
        (self.first + row as i128) * self.step
    }

    /// The first row that is not before `time`.
    fn row_from(self, time: i128) -> usize {
        ((time + self.step - 1).div_euclid(self.step) - self.first).clamp(0, self.length as i128) as usize
    }

    /// The rows from one time up to, but without, another.
    fn rows(self, from: i128, to: i128) -> Range<usize> {
        self.row_from(from)..self.row_from(to.max(from))
    }
}

enum Trace {
    Numbers {
        values: Vec<Option<f64>>,
        counts: Vec<u32>,
        latest: Option<(i128, f64)>,
    },
    /// Each text with the first row that has it.
    Texts(Vec<(usize, Option<String>)>),
}

impl Bundle {
    /// The scalars with the columns of [`read_wide`](Self::read_wide), and a row every `step_ns`.
    ///
    /// The times are multiples of the step, so that two exports line up. They run from the first reading to
    /// the last, as far as the filter allows. Readings outside its times still count for those within.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the step is above zero, `Limit` if the grid has more than 2²⁶ cells, and
    /// otherwise as for [`read_wide`](Self::read_wide).
    pub fn read_on_grid(&self, filter: &Filter, step_ns: i64, fill: Fill) -> Result<Rows> {
        ensure!(step_ns > 0, InvalidInput, "the step of a grid must be at least a nanosecond");
        let Columns { schema, places, channels } = self.wide_columns(&filter.clone().times(..))?;
        let spans =
            || channels.iter().filter(|it| it.rows > 0).map(|it| (it.first_t_mono_ns, it.last_t_mono_ns));
        let span = spans().map(|(first, _)| first).min().zip(spans().map(|(_, last)| last).max());
        let grid = grid_over(span, filter, step_ns.into(), fill, channels.len())?;
        let new_trace = |&(_, is_text): &(usize, bool)| match is_text {
            true => Trace::Texts(Vec::new()),
            false => {
                let counts = vec![0; if fill == Fill::Mean { grid.length } else { 0 }];
                Trace::Numbers { values: vec![None; grid.length], counts, latest: None }
            }
        };
        let mut traces = Vec::from_iter(places.values().map(new_trace));
        let first_column = schema.fields().len() - traces.len();
        for batch in self.read(&Table::Scalars, &Filter::new().channels(places.keys()))? {
            let batch = batch?;
            let [names, texts] = [labels(&batch, "channel")?, labels(&batch, "raw_text")?];
            let values = floats(&batch, "value")?;
            for (row, &time) in layout::times(&batch)?.iter().enumerate() {
                let (column, _) = places[names.value(row)];
                let text = texts.is_valid(row).then(|| texts.value(row));
                traces[column - first_column].add(grid, fill, time.into(), values.value(row), text);
            }
        }

        let times = Int64Array::from_iter_values((0..grid.length).map(|row| grid.time(row) as i64));
        let seconds: Float64Array = times.unary(|time| time as f64 / 1e9);
        let mut columns: Vec<ArrayRef> = vec![Arc::new(times), Arc::new(seconds)];
        columns.extend(traces.into_iter().map(|trace| trace.finish(grid, fill)));
        let all = RecordBatch::try_new(schema.clone(), columns).map_err(foreign)?;
        let starts = (0..grid.length).step_by(BATCH_ROWS);
        Ok(Rows::new(
            schema,
            starts.map(move |start| Ok(all.slice(start, BATCH_ROWS.min(grid.length - start)))),
        ))
    }
}

fn grid_over(
    span: Option<(i64, i64)>,
    filter: &Filter,
    step: i128,
    fill: Fill,
    channels: usize,
) -> Result<Grid> {
    let Some((earliest, latest)) = span else { return Ok(Grid { step, first: 0, length: 0 }) };
    let up = |time: i128| (time + step - 1).div_euclid(step);
    let down = |time: i128| time.div_euclid(step);
    // A mean is labelled by the start of its interval, which lies before the readings.
    let mut first = if fill == Fill::Mean { down(earliest.into()) } else { up(earliest.into()) };
    let mut last = down(latest.into());
    first = first.max(up(i64::MIN.into()));
    match filter.times.0 {
        Bound::Included(from) => first = first.max(up(from.into())),
        Bound::Excluded(from) => first = first.max(down(from.into()) + 1),
        Bound::Unbounded => {}
    }
    match filter.times.1 {
        Bound::Included(to) => last = last.min(down(to.into())),
        Bound::Excluded(to) => last = last.min(up(to.into()) - 1),
        Bound::Unbounded => {}
    }
    let length = (last + 1 - first).max(0);
    let fits = length * (channels as i128 + 1) <= MAX_CELLS.into();
    ensure!(
        fits,
        Limit,
        "the grid would have {length} rows; take a longer step, fewer channels or a part of the run"
    );
    Ok(Grid { step, first, length: length as usize })
}

impl Trace {
    fn add(&mut self, grid: Grid, fill: Fill, time: i128, value: f64, text: Option<&str>) {
        let (values, counts, latest) = match self {
            Self::Numbers { values, counts, latest } => (values, counts, latest),
            Self::Texts(changes) => {
                let row = grid.row_from(time);
                changes.pop_if(|(earlier, _)| *earlier == row);
                return changes.push((row, text.map(str::to_owned)));
            }
        };
        if fill == Fill::Mean {
            let row = usize::try_from(time.div_euclid(grid.step) - grid.first).ok();
            if let Some(row) = row.filter(|&row| row < grid.length) {
                let sum = values[row].get_or_insert(0.0);
                if !value.is_nan() {
                    *sum += value;
                    counts[row] += 1;
                }
            }
            return;
        }
        if let Some((before, earlier)) = latest.replace((time, value)) {
            for row in grid.rows(before, time) {
                let share = (grid.time(row) - before) as f64 / (time - before) as f64;
                let is_held = fill == Fill::Last || share == 0.0 || earlier == value;
                values[row] = Some(if is_held { earlier } else { earlier + (value - earlier) * share });
            }
        }
    }

    fn finish(self, grid: Grid, fill: Fill) -> ArrayRef {
        match self {
            Self::Numbers { mut values, counts, latest } => {
                for (sum, count) in values.iter_mut().zip(counts) {
                    *sum = sum.map(|sum| sum / f64::from(count));
                }
                if let Some((time, value)) = latest {
                    let rows = if fill == Fill::Last {
                        grid.row_from(time)..grid.length
                    } else {
                        grid.rows(time, time + 1)
                    };
                    values[rows].fill(Some(value));
                }
                Arc::new(Float64Array::from(values))
            }
            Self::Texts(changes) => {
                let text_at = |row: usize| {
                    changes[..changes.partition_point(|(from, _)| *from <= row)].last()?.1.as_deref()
                };
                Arc::new(StringArray::from_iter((0..grid.length).map(text_at)))
            }
        }
    }
}
