//! The works of the benchmark. The peers' package includes this module too, so that every Rust
//! library is given the same inputs, and is timed and checked by the same code.
#![allow(missing_docs, reason = "nothing here is published")]

pub mod checksum;
pub mod habits;
pub mod inputs;
pub mod span;

use std::fs;
use std::path::Path;

use anyhow::{Result, bail};
use checksum::{Checksum, TreeFold};
use inputs::{Columns, Shelf};
use span::measure;

/// A library. Each function opens its file and closes it.
pub trait Contender {
    /// All of `data`.
    fn read_floats(path: &Path) -> Result<Vec<f64>>;
    fn read_events(path: &Path) -> Result<Columns>;
    fn read_strings(path: &Path) -> Result<impl Checksum>;
    /// Finds every object without knowing the tree, and reads every attribute and dataset.
    fn read_tree(path: &Path) -> Result<TreeFold>;
    /// These rows of `data`, which ascend.
    fn read_rows(path: &Path, rows: &[u64]) -> Result<Vec<f64>>;
    fn read_attribute(path: &Path, group: &str, name: &str) -> Result<String>;
    /// As appendable datasets in chunks of `inputs::CHUNK_ROWS`, with shuffle and deflate 1.
    fn write_events(path: &Path, columns: &Columns) -> Result<()>;
    fn write_strings(path: &Path, strings: &[&str]) -> Result<()>;
    fn write_tree(path: &Path, shelves: &[Shelf]) -> Result<()>;
}

/// Does one work, and prints the seconds, the peak memory and, if it reads, a checksum.
pub fn run<C: Contender>(work: &str, source: &Path, output: &Path) -> Result<()> {
    match work {
        "read-contiguous" | "read-small-chunks" => reading(|| C::read_floats(source)),
        "read-events" => reading(|| C::read_events(source)),
        "read-strings" => reading(|| C::read_strings(source)),
        "read-tree" => reading(|| C::read_tree(source)),
        "read-rows" => {
            let rows = inputs::scattered_rows();
            reading(|| C::read_rows(source, &rows))
        }
        "read-attribute" => reading(|| C::read_attribute(source, "000050/000100", "s1")),
        "write-events" => {
            let columns = C::read_events(source)?;
            writing(output, || C::write_events(output, &columns))
        }
        "write-strings" => {
            let strings = inputs::strings();
            let strings = Vec::from_iter(strings.iter().map(String::as_str));
            writing(output, || C::write_strings(output, &strings))
        }
        "write-tree" => {
            let shelves = inputs::tree();
            writing(output, || C::write_tree(output, &shelves))
        }
        _ => bail!("there is no work called {work}"),
    }
}

/// Every library's file is on the disk within its time.
fn writing(output: &Path, work: impl FnOnce() -> Result<()>) -> Result<()> {
    span::report(|| {
        work()?;
        Ok(fs::File::open(output)?.sync_all()?)
    })
}

fn reading<T: Checksum>(work: impl FnOnce() -> Result<T>) -> Result<()> {
    let (result, span) = measure(work)?;
    println!("{span} {}", result.checksum());
    Ok(())
}
