//! `labarc import`: a table or an array from another program, as a dataset.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result};
use h5lite::Compression;

use super::examples;
use crate::app::App;
use crate::edit;
use crate::import::{self, Destination};
use crate::storage::{ChunkShape, Shuffle, parse_compression};
use crate::table::CsvOptions;

/// Store a CSV, Parquet, Arrow or NumPy file as a dataset, or append it to one
///
/// A table becomes a compound dataset, and a .npy file an array. Either can grow along its first
/// axis. An import is one commit: FILE gets all of it, or stays as it was.
#[derive(clap::Args)]
#[command(after_help = examples![
    "import readings.csv scan.h5 /entry/readings",
    "import more.parquet scan.h5 /entry/readings --append",
    "import dark.npy scan.h5 /entry/dark --compression gzip:4",
    "import export.txt scan.h5 /entry/log --decimal , --header-line 3 --text serial",
])]
pub struct Import {
    /// A CSV, Parquet, Arrow or .npy file, whatever its name
    table: PathBuf,
    /// An HDF5 file, which is created if needed
    file: PathBuf,
    /// The path of the dataset; missing groups are created
    object: OsString,
    /// Add rows if the dataset exists, matching columns by name
    #[arg(long)]
    append: bool,
    /// Replace OBJECT if it exists
    #[arg(long, conflicts_with = "append")]
    force: bool,
    /// For a new dataset: none, gzip:N, lzf, lz4 or zstd:N
    #[arg(long, value_name = "CODEC", value_parser = parse_compression, default_value = "none")]
    compression: Compression,
    /// Whether bytes are shuffled before compression; auto does so unless a sample gets larger
    #[arg(long, value_name = "WHEN", default_value = "auto", requires = "compression")]
    shuffle: Shuffle,
    /// For a new dataset: the chunk shape, such as 10000 or 1,512,512
    #[arg(long, value_name = "SHAPE")]
    chunk: Option<ChunkShape>,
    #[command(flatten)]
    csv: CsvOptions,
}

impl Import {
    pub fn run(self, app: &mut App) -> Result<()> {
        let mut writer = edit::open_or_create(app, &self.file)?;
        let path = &edit::stored_path(&mut writer, &self.object);
        let existing = if self.append && writer.exists(path)? {
            Some(writer.datatype(path)?)
        } else {
            edit::vacate(
                &mut writer,
                path,
                self.force,
                "add to it with --append, or replace it with --force",
            )?;
            None
        };
        let mut destination = Destination {
            writer,
            path,
            existing,
            compression: self.compression,
            shuffle: self.shuffle,
            chunk: self.chunk,
        };
        import::run(&self.table, &self.csv, app.limits, &mut destination)
            .with_context(|| self.table.display().to_string())?;
        Ok(destination.writer.close()?)
    }
}
