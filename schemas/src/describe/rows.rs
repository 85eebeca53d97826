//! Turns a list of anything into a record batch, a column at a time.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray, UInt64Array};

use crate::Result;
use crate::error::error;

pub struct Rows<'a, R> {
    rows: &'a [R],
    columns: Vec<(String, ArrayRef)>,
}

impl<'a, R> Rows<'a, R> {
    pub fn new(rows: &'a [R]) -> Self {
        Self { rows, columns: Vec::new() }
    }

    pub(super) fn items(&self) -> &'a [R] {
        self.rows
    }

    fn add(&mut self, name: &str, column: impl arrow_array::Array + 'static) {
        self.columns.push((name.to_owned(), Arc::new(column)));
    }

    pub fn text<T: AsRef<str>>(&mut self, name: &str, get: impl Fn(&'a R) -> Option<T>) {
        self.add(name, StringArray::from_iter(self.rows.iter().map(get)));
    }

    pub fn number(&mut self, name: &str, get: impl Fn(&'a R) -> Option<f64>) {
        self.add(name, Float64Array::from_iter(self.rows.iter().map(get)));
    }

    pub fn count(&mut self, name: &str, get: impl Fn(&'a R) -> Option<usize>) {
        self.add(
            name,
            UInt64Array::from_iter(self.rows.iter().map(|row| get(row).map(|count| count as u64))),
        );
    }

    pub fn boolean(&mut self, name: &str, get: impl Fn(&'a R) -> Option<bool>) {
        self.add(name, BooleanArray::from_iter(self.rows.iter().map(get)));
    }

    pub fn into_batch(self) -> Result<RecordBatch> {
        RecordBatch::try_from_iter(self.columns).map_err(|fault| error!(InvalidInput, "{fault}"))
    }
}
