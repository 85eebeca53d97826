//! Remembers the latest rows that were printed, to notice when the file no longer has them.
//!
//! Only the values can tell. A repacked file is a new file with the same rows, and a dataset that was
//! replaced has other rows in the same file.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use anyhow::Result;

use super::growing::{Growing, Row};

/// How many rows are compared at each look. Only if they differ are all the remembered ones compared.
const SAMPLE_ROWS: u64 = 16;

#[derive(Default)]
pub struct Printed {
    /// The number of the row after the last that was printed.
    end: u64,
    /// Those of the rows just before `end`.
    hashes: VecDeque<u64>,
}

fn hash(row: &Row) -> u64 {
    let mut hasher = DefaultHasher::new();
    row.hash(&mut hasher);
    hasher.finish()
}

impl Printed {
    pub fn end(&self) -> u64 {
        self.end
    }

    fn oldest(&self) -> u64 {
        self.end - self.hashes.len() as u64
    }

    /// Notes `rows`, which start at the row `first`, and forgets all but the last `max_rows`.
    pub fn add(&mut self, first: u64, rows: &[Row], max_rows: u64) {
        self.hashes.truncate(first.saturating_sub(self.oldest()) as usize);
        self.hashes.extend(rows.iter().map(hash));
        self.hashes.drain(..self.hashes.len().saturating_sub(max_rows as usize));
        self.end = first + rows.len() as u64;
    }

    /// The first row that is not known to be printed as it is now.
    pub fn first_new_row(&self, growing: &Growing) -> Result<u64> {
        if self.hashes.is_empty() {
            return Ok(self.end);
        }
        let oldest = self.oldest();
        let sample = self.end.saturating_sub(SAMPLE_ROWS).max(oldest)..self.end;
        if self.end <= growing.len() && self.first_change(growing, sample)? == self.end {
            return Ok(self.end);
        }
        let change = self.first_change(growing, oldest..self.end.min(growing.len()))?;
        // If even the oldest row is not the same, nothing speaks for those before it.
        Ok(if change > oldest { change } else { 0 })
    }

    /// The first of these remembered rows that has changed, or else the end of the range.
    fn first_change(&self, growing: &Growing, rows: Range<u64>) -> Result<u64> {
        for (number, row) in rows.clone().zip(growing.read(rows.clone())?) {
            if hash(&row) != self.hashes[(number - self.oldest()) as usize] {
                return Ok(number);
            }
        }
        Ok(rows.end)
    }
}
