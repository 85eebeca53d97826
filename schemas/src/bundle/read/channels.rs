//! What each channel holds.

use std::collections::{BTreeMap, BTreeSet};

use arrow_array::Array;

use super::filter::labels;
use super::tables::floats;
use super::{Bundle, Filter};
use crate::Result;
use crate::bundle::faults::InFile;
use crate::bundle::{Table, layout};

/// A summary of one channel's readings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// Its name.
    pub name: String,
    /// Every unit that it was recorded in; normally one.
    pub units: Vec<String>,
    /// How many readings it has.
    pub rows: u64,
    /// How many of them are NaN, as those of a text channel are.
    pub nan_rows: u64,
    /// How many have a status other than `ok`.
    pub flagged_rows: u64,
    /// The least and the greatest value that is not NaN.
    pub range: Option<(f64, f64)>,
    /// The time of the first reading.
    pub first_t_mono_ns: i64,
    /// The time of the last.
    pub last_t_mono_ns: i64,
    /// Whether any reading has text.
    pub has_text: bool,
}

impl Bundle {
    /// The channels that have readings within `filter`, sorted by name. It reads all of those.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and `Corrupt` if the scalars lack one of their columns.
    pub fn channels(&self, filter: &Filter) -> Result<Vec<Channel>> {
        let mut channels = BTreeMap::new();
        let path = self.path_of(&Table::Scalars);
        for batch in self.read(&Table::Scalars, filter)? {
            tally(&batch?, &mut channels).in_file(&path)?;
        }
        Ok(channels.into_values().map(|(channel, _)| channel).collect())
    }
}

/// Each channel comes with the set of its units.
fn tally(
    batch: &arrow_array::RecordBatch,
    channels: &mut BTreeMap<String, (Channel, BTreeSet<String>)>,
) -> Result<()> {
    let names = labels(batch, "channel")?;
    let units = labels(batch, "unit")?;
    let states = labels(batch, "status")?;
    let texts = batch.column_by_name("raw_text");
    let absent_texts = texts.and_then(|texts| texts.logical_nulls());
    for (row, (&time, value)) in layout::times(batch)?.iter().zip(floats(batch, "value")?).enumerate() {
        let name = names.value(row);
        let unit = units.value(row);
        let (channel, known_units) = match channels.get_mut(name) {
            Some(channel) => channel,
            None => {
                let first = Channel { name: name.into(), first_t_mono_ns: time, ..Channel::default() };
                channels.entry(name.into()).or_insert((first, BTreeSet::new()))
            }
        };
        if !known_units.contains(unit) {
            known_units.insert(unit.into());
            channel.units.push(unit.into());
        }
        channel.rows += 1;
        channel.has_text |= texts.is_some() && absent_texts.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        channel.flagged_rows += u64::from(states.value(row) != "ok");
        channel.last_t_mono_ns = time;
        match value.filter(|value| !value.is_nan()) {
            Some(value) => {
                let (least, greatest) = channel.range.unwrap_or((value, value));
                channel.range = Some((least.min(value), greatest.max(value)));
            }
            None => channel.nan_rows += 1,
        }
    }
    Ok(())
}
