//! Puts tables and NumPy arrays into a dataset, a block of rows at a time.

mod columns;
mod destination;
mod npy;
mod records;

use std::path::Path;

use anyhow::Result;

use crate::table::{self, CsvOptions};

pub use destination::Destination;

pub fn run(
    path: &Path,
    csv: &CsvOptions,
    limits: h5lite::Limits,
    destination: &mut Destination,
) -> Result<()> {
    if table::first_bytes(path)?.starts_with(npy::MAGIC) {
        npy::import(path, destination)
    } else {
        records::import(path, csv, limits, destination)
    }
}
