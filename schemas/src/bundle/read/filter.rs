//! Which rows to read.

use std::collections::BTreeSet;
use std::ops::{Bound, RangeBounds, RangeInclusive};

use arrow_array::cast::AsArray;
use arrow_array::{BooleanArray, RecordBatch, StringArray};
use arrow_schema::DataType;

use crate::Result;
use crate::bundle::layout::times;
use crate::columnar::{cast, foreign};
use crate::error::error;

/// Which rows of a table to read. A new one lets all through.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Filter {
    pub(super) channels: Option<BTreeSet<String>>,
    pub(super) times: (Bound<i64>, Bound<i64>),
}

impl Default for Filter {
    fn default() -> Self {
        Self { channels: None, times: (Bound::Unbounded, Bound::Unbounded) }
    }
}

impl Filter {
    /// All rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only these channels, which only the scalars have.
    pub fn channels(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { channels: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Only these nanoseconds from the start of the run. Row groups outside them are not read.
    pub fn times(self, t_mono_ns: impl RangeBounds<i64>) -> Self {
        Self { times: (t_mono_ns.start_bound().cloned(), t_mono_ns.end_bound().cloned()), ..self }
    }

    pub(super) fn may_overlap(&self, span: &RangeInclusive<i64>) -> bool {
        let from = (self.times.0, Bound::Unbounded);
        let to = (Bound::Unbounded, self.times.1);
        from.contains(span.end()) && to.contains(span.start())
    }

    pub(super) fn apply(&self, batch: RecordBatch) -> Result<RecordBatch> {
        if *self == Self::new() {
            return Ok(batch);
        }
        let mut keep: Vec<_> = times(&batch)?.iter().map(|time| self.times.contains(time)).collect();
        if let Some(wanted) = &self.channels {
            for (keep, name) in keep.iter_mut().zip(&labels(&batch, "channel")?) {
                *keep = *keep && name.is_some_and(|name| wanted.contains(name));
            }
        }
        arrow_select::filter::filter_record_batch(&batch, &BooleanArray::from(keep)).map_err(foreign)
    }
}

/// A column of text, however it is encoded.
pub(super) fn labels(batch: &RecordBatch, name: &str) -> Result<StringArray> {
    let column = batch.column_by_name(name).ok_or_else(|| error!(Corrupt, "there is no column {name}"))?;
    Ok(cast(column, &DataType::Utf8).map_err(foreign)?.as_string().clone())
}
