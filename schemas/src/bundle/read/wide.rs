//! The scalars with a column for each channel.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field as Column, Schema, SchemaRef};

use super::filter::labels;
use super::tables::floats;
use super::{Bundle, Channel, Filter, Rows};
use crate::bundle::{Field, Table, field, layout};
use crate::error::ensure;
use crate::{Finding, Result};

const TIME_COLUMNS: [&str; 2] = [layout::TIME, "t_mono_s"];
/// Each reading can start a row with a cell for every channel.
const BATCH_CELLS: usize = 1 << 20;

impl Bundle {
    /// The scalars as `t_mono_ns`, `t_mono_s` and a column for each channel, with a row for each time.
    ///
    /// Nothing is interpolated or dropped: a channel is null where it has no reading, and its second
    /// reading at one time starts another row. A channel that has only text gives that text. One that
    /// changes its unit is refused, since its column would hide the change.
    ///
    /// # Errors
    ///
    /// `Conversion` if a channel changes its unit, and otherwise as for [`channels`](Self::channels).
    pub fn read_wide(&self, filter: &Filter) -> Result<Rows> {
        let Columns { schema, places, channels } = self.wide_columns(filter)?;
        let mut pivot = Pivot { schema, places, row: Vec::new() };
        // A live run may have gained a channel since.
        let filter = filter.clone().channels(channels.into_iter().map(|channel| channel.name));
        let schema = pivot.schema.clone();
        let batches = self.read(&Table::Scalars, &filter)?;
        let step = (BATCH_CELLS / schema.fields().len()).max(1);
        let parts = batches.flat_map(move |batch| match batch {
            Ok(batch) => {
                let starts = (0..batch.num_rows()).step_by(step);
                starts.map(|start| Ok(batch.slice(start, step.min(batch.num_rows() - start)))).collect()
            }
            Err(error) => vec![Err(error)],
        });
        Ok(Rows::new(schema, parts.map(Some).chain([None]).map(move |part| pivot.add(part.transpose()?))))
    }

    pub(super) fn wide_columns(&self, filter: &Filter) -> Result<Columns> {
        let mut places = BTreeMap::new();
        let mut columns = Vec::from(&Table::Scalars.schema().fields()[..TIME_COLUMNS.len()]);
        let mut channels = self.channels(filter)?;
        let path = self.path_of(&Table::Scalars);
        // A channel that is asked for gets a column even without readings, so that two exports line up.
        for name in filter.channels.iter().flatten() {
            if let Err(place) = channels.binary_search_by(|channel| channel.name.cmp(name)) {
                channels.insert(
                    place,
                    Channel { name: name.clone(), units: vec![String::new()], ..Channel::default() },
                );
            }
        }
        for channel in &channels {
            let name = &channel.name;
            let units = channel.units.concat();
            let all =
                Vec::from_iter(channel.units.iter().map(|it| if it.is_empty() { "no unit" } else { it }))
                    .join(" and ");
            ensure!(channel.units.len() == 1, Conversion, "{name} is in {all}, so one column cannot hold it");
            if channel.flagged_rows > 0 {
                let message = format!(
                    "{} of the readings of {name} have a status other than ok, which is not shown here",
                    channel.flagged_rows
                );
                self.warnings.add(Finding::warning("flagged", &path, message));
            }
            let is_text = channel.range.is_none() && channel.has_text;
            let label =
                if TIME_COLUMNS.contains(&name.as_str()) { format!("channel:{name}") } else { name.clone() };
            let column = Column::new(label, if is_text { DataType::Utf8 } else { DataType::Float64 }, true);
            places.insert(name.clone(), (columns.len(), is_text));
            columns.push(column.with_metadata([("units".to_owned(), units)]).into());
        }
        Ok(Columns { schema: Arc::new(Schema::new(columns)), places, channels })
    }
}

/// The two columns of time, and one for each channel.
pub(super) struct Columns {
    pub schema: SchemaRef,
    /// Each channel's column, and whether that holds text.
    pub places: BTreeMap<String, (usize, bool)>,
    pub channels: Vec<Channel>,
}

struct Pivot {
    schema: SchemaRef,
    /// Each channel's column, and whether that holds text.
    places: BTreeMap<String, (usize, bool)>,
    /// The latest row, which the next batch may add to.
    row: Vec<Field>,
}

impl Pivot {
    /// The rows that this batch completes. `None` marks the end.
    fn add(&mut self, batch: Option<RecordBatch>) -> Result<RecordBatch> {
        let mut rows = Vec::new();
        if let Some(batch) = batch {
            let names = labels(&batch, "channel")?;
            let texts = labels(&batch, "raw_text")?;
            let seconds = floats(&batch, "t_mono_s")?;
            let values = floats(&batch, "value")?;
            for (index, &time) in layout::times(&batch)?.iter().enumerate() {
                let (place, is_text) = self.places[names.value(index)];
                if self.row.first() != Some(&Field::Int(time)) || self.row[place] != Field::Null {
                    let mut next = vec![time.into(), seconds.value(index).into()];
                    next.resize(self.schema.fields().len(), Field::Null);
                    rows.push(std::mem::replace(&mut self.row, next));
                }
                let has_text = is_text && texts.is_valid(index);
                self.row[place] =
                    if has_text { texts.value(index).into() } else { values.value(index).into() };
            }
        } else {
            rows.push(std::mem::take(&mut self.row));
        }
        rows.retain(|row| !row.is_empty());
        field::batch(&self.schema, &rows)
    }
}
