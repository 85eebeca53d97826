//! What people do with a dataset every day. `speed/habits_with_h5py.py` is the twin of this file.

use std::fs;
use std::path::Path;

use anyhow::{Result, bail};

use crate::span::measure;

pub const LOG_COLUMNS: usize = 8;
pub const LOG_CHUNK: [u64; 2] = [1024, LOG_COLUMNS as u64];

/// What a library answers to a habit that it has no call for.
pub fn unable<T>() -> Result<T> {
    bail!("it has no call for this")
}

/// A dataset that is open in a library.
pub trait OpenDataset: Sized {
    fn open(path: &Path, name: &str) -> Result<Self>;
    fn counts(&self) -> Result<Vec<u32>>;
    /// One index of the first axis.
    fn frame(&self, index: u64) -> Result<Vec<u32>>;
    fn row(&self, index: u64) -> Result<Vec<f64>>;
    /// All of the first axis, at one pixel.
    fn spectrum(&self, y: u64, x: u64) -> Result<Vec<u16>>;
    fn column(&self, index: u64) -> Result<Vec<f64>>;
    fn field(&self, name: &str) -> Result<Vec<f64>>;
    fn sequences(&self) -> Result<Vec<Vec<f32>>>;
    /// All elements, converted from whatever floats are stored.
    fn converted(&self) -> Result<Vec<f64>>;
    /// Appends to the dataset `log` of a new file, in chunks of [`LOG_CHUNK`] with shuffle and deflate 1.
    /// With `commits`, each row is on the disk before the next is appended.
    fn log(path: &Path, rows: impl Iterator<Item = [f64; LOG_COLUMNS]>, commits: bool) -> Result<()>;
}

fn sample<T: Copy + Into<f64>>(values: &[T]) -> f64 {
    values.iter().step_by(1009).map(|&value| value.into()).sum()
}

/// Does one habit, and prints the seconds, the peak memory and a sum over some of what was read.
pub fn run<D: OpenDataset>(habit: &str, path: &Path, name: &str, count: u64) -> Result<()> {
    let open = || D::open(path, name);
    let each = |read: &dyn Fn(&D, u64) -> Result<f64>| {
        measure(|| {
            let dataset = open()?;
            (0..count).map(|index| read(&dataset, index)).sum()
        })
    };
    let log = |commits| {
        let row =
            |row: u64| std::array::from_fn(|column| ((row as usize * LOG_COLUMNS + column) as f64).sin());
        D::log(path, (0..count).map(row), commits)?;
        fs::File::open(path)?.sync_all()?;
        Ok(0.0)
    };
    // Freeing a whole dataset is not timed.
    let floats = |read: &dyn Fn(&D) -> Result<Vec<f64>>| {
        measure(|| read(&open()?)).map(|(values, span)| (sample(&values), span))
    };
    let (total, span) = match habit {
        "whole" => measure(|| open()?.counts()).map(|(values, span)| (sample(&values), span))?,
        "frames" => each(&|frames, index| Ok(sample(&frames.frame(index)?)))?,
        "rows" => each(&|rows, index| Ok(sample(&rows.row(index)?)))?,
        "spectra" => each(&|cube, index| Ok(sample(&cube.spectrum(100 + index / 40, 100 + index % 40)?)))?,
        "column" => floats(&|matrix| matrix.column(3))?,
        "field" => floats(&|table| table.field("e"))?,
        "converted" => floats(&D::converted)?,
        "sequences" => {
            let (sequences, span) = measure(|| open()?.sequences())?;
            (sequences.iter().map(Vec::len).sum::<usize>() as f64, span)
        }
        "append" => measure(|| log(false))?,
        "commit" => measure(|| log(true))?,
        _ => bail!("there is no habit called {habit}"),
    };
    println!("{span} {total}");
    Ok(())
}
