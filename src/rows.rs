//! Turns a list of anything into a record batch, a column at a time.

use std::io::Write;
use std::sync::Arc;

use anyhow::Result;
use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray, UInt64Array};
use labarc_tables::CsvText;
use labarc_tables::parts::{write_csv_rows, write_json_rows};

pub struct Rows<'a, R> {
    rows: &'a [R],
    columns: Vec<(String, ArrayRef)>,
}

impl<'a, R> Rows<'a, R> {
    pub fn new(rows: &'a [R]) -> Self {
        Self { rows, columns: Vec::new() }
    }

    fn add(&mut self, name: &str, column: impl arrow_array::Array + 'static) {
        self.columns.push((name.to_owned(), Arc::new(column)));
    }

    pub fn text<T: AsRef<str>>(&mut self, name: &str, get: impl Fn(&'a R) -> Option<T>) {
        self.add(name, StringArray::from_iter(self.rows.iter().map(get)));
    }

    pub fn number(&mut self, name: &str, get: impl Fn(&R) -> Option<f64>) {
        self.add(name, Float64Array::from_iter(self.rows.iter().map(get)));
    }

    pub fn count(&mut self, name: &str, get: impl Fn(&R) -> Option<usize>) {
        self.add(
            name,
            UInt64Array::from_iter(self.rows.iter().map(|row| get(row).map(|count| count as u64))),
        );
    }

    pub fn boolean(&mut self, name: &str, get: impl Fn(&R) -> Option<bool>) {
        self.add(name, BooleanArray::from_iter(self.rows.iter().map(get)));
    }

    pub fn into_batch(self) -> Result<RecordBatch> {
        Ok(RecordBatch::try_from_iter(self.columns)?)
    }

    pub fn write_json(self, out: impl Write) -> Result<()> {
        Ok(write_json_rows([Ok(self.into_batch()?)], out)?)
    }

    pub fn write_csv(self, csv_text: CsvText, out: impl Write) -> Result<()> {
        let batch = self.into_batch()?;
        Ok(write_csv_rows(&batch.schema(), [Ok(batch)], csv_text, out)?)
    }
}
