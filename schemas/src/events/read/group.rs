//! One group of events, in the same terms whatever its layout.

use std::ops::{Bound, Range, RangeBounds};

use arrow_array::ArrayRef;
use arrow_schema::Field;
use h5lite::{Group, Result};

use super::batches::Batches;
use super::columns::{Column, Times};
use super::discover::Overrides;
use super::name_of;
use super::pixels::Pixels;
use super::pulses::Pulses;
use crate::error::error;
use crate::events::{Conversion, Layout, Size};

/// A table of hits or neutrons, or some of its rows and columns. Nothing is read until it is asked for.
#[derive(Clone, Debug)]
pub struct Events {
    pub(in crate::events) group: Group,
    pub(super) layout: Layout,
    pub(super) conversion: Conversion,
    pub(super) size: Option<Size>,
    pub(super) factor: Option<f64>,
    pub(super) time_origin: Option<String>,
    /// Rows of the stored group.
    pub(in crate::events) rows: Range<u64>,
    pub(in crate::events) tof: Result<Times>,
    pub(in crate::events) pixels: Option<Result<Pixels>>,
    pub(in crate::events) pulses: Option<Result<Pulses>>,
    pub(in crate::events) columns: Vec<Column>,
    pub(super) left_out: Vec<String>,
    pub(super) overrides: Overrides,
    /// The datasets whose times could be in any unit.
    pub(super) without_units: Vec<String>,
}

impl Events {
    /// Where the group is in its file.
    pub fn path(&self) -> &str {
        self.group.path()
    }

    /// The last part of the path, such as `hits`.
    pub fn name(&self) -> &str {
        name_of(self.path())
    }

    /// How the group is stored.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The number of events.
    pub fn len(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The group's flight path and offset. In layout B, the entry's stand in for those that it lacks.
    pub fn conversion(&self) -> &Conversion {
        &self.conversion
    }

    /// The size of the detector, if the file tells it.
    pub fn size(&self) -> Option<Size> {
        self.size
    }

    /// What the stored positions of layout B's neutrons are multiplied by.
    pub fn super_resolution_factor(&self) -> Option<f64> {
        self.factor
    }

    /// The number of pulses in the whole group, if its events are grouped by pulse.
    pub fn pulse_count(&self) -> Option<u64> {
        Some(self.pulses.as_ref()?.as_ref().ok()?.len())
    }

    /// The moment that timestamps count from, in ISO 8601, if the file tells it.
    pub fn time_origin(&self) -> Option<&str> {
        self.time_origin.as_deref()
    }

    /// The names of the columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// The members of the group that are no column, as they do not hold a number for each event or pulse.
    pub fn left_out(&self) -> &[String] {
        &self.left_out
    }

    /// The paths of the datasets of times that have no units. They are columns as they are stored, and give
    /// neither `tof` nor `timestamp` until [`with_time_units`](Self::with_time_units) names their units.
    pub fn times_without_units(&self) -> &[String] {
        &self.without_units
    }

    /// The type of a column. Its metadata has the `units`, a timestamp's `origin`, and `rounded` if
    /// the file's times need not be whole nanoseconds.
    ///
    /// # Errors
    ///
    /// The column's own fault, if it has one: `Corrupt` if it is not a number for each event, `NotFound` with
    /// the reason `MissingAttribute` if times have no units, and `Unsupported` if its units are not known.
    pub fn field(&self, name: &str) -> Result<Option<Field>> {
        let Some(column) = self.columns.iter().find(|column| column.name == name) else { return Ok(None) };
        Ok(Some(column.source.clone()?.field(name, self.time_origin())))
    }

    /// Only these rows, as far as there are any.
    #[must_use]
    pub fn rows(&self, rows: impl RangeBounds<u64>) -> Self {
        let start = match rows.start_bound() {
            Bound::Included(&row) => row,
            Bound::Excluded(&row) => row.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match rows.end_bound() {
            Bound::Included(&row) => row.saturating_add(1),
            Bound::Excluded(&row) => row,
            Bound::Unbounded => u64::MAX,
        };
        let start = start.min(self.len());
        let end = end.clamp(start, self.len());
        Self { rows: self.rows.start + start..self.rows.start + end, ..self.clone() }
    }

    /// Only these columns, in this order.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingField` if there is no column of one of the names.
    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Self> {
        let find = |name: &str| {
            self.columns.iter().find(|column| column.name == name).cloned().ok_or_else(|| {
                let names = self.names().collect::<Vec<_>>().join(", ");
                error!(NotFound(MissingField), "there is no column {name:?}, only {names}")
                    .in_object(self.path())
            })
        };
        let columns = names.iter().map(|name| find(name.as_ref())).collect::<Result<_>>()?;
        Ok(Self { columns, ..self.clone() })
    }

    /// Reads the events some hundred thousand at a time.
    ///
    /// # Errors
    ///
    /// As for [`field`](Self::field) of each column, and `Limit` if reading all rows would exceed a limit. A
    /// batch is a `Conversion` error if a value does not fit its column, and `Corrupt` if the pulses are
    /// out of order.
    ///
    /// # Examples
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/events/spec_minimal.h5");
    /// # let file = labarc_schemas::events::NeutronFile::open(path)?;
    /// let hits = file.events("hits")?.expect("the file has hits");
    /// let mut rows = 0;
    /// for batch in hits.rows(..100).select(&["x", "tof"])?.batches()? {
    ///     rows += batch?.num_rows();
    /// }
    /// assert_eq!(rows, 100);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn batches(&self) -> Result<Batches> {
        Batches::new(self)
    }

    /// Reads all of one column into memory.
    ///
    /// # Errors
    ///
    /// As for [`batches`](Self::batches).
    pub fn column(&self, name: &str) -> Result<Option<ArrayRef>> {
        if self.field(name)?.is_none() {
            return Ok(None);
        }
        Ok(Some(self.select(&[name])?.batches()?.read(self.rows.clone())?.column(0).clone()))
    }
}
