//! `labarc import`: a table or an array from another program, as a dataset.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result};
use h5lite::Compression;

use super::examples;
use crate::app::App;
use crate::csv::{self, CsvArgs};
use crate::storage::{ChunkShape, Shuffle, parse_compression};
use crate::terminal::Progress;
use crate::{advice, edit};

/// Store a text table, or a Parquet, Arrow or NumPy file as a dataset, or append it to one
///
/// A table becomes a compound dataset, and a .npy file an array. Either can grow along its first
/// axis. An import is one commit: FILE gets all of it, or stays as it was.
#[derive(clap::Args)]
#[command(after_help = examples![
    "import readings.csv scan.h5 /entry/readings",
    "import more.parquet scan.h5 /entry/readings --append",
    "import dark.npy scan.h5 /entry/dark --compression gzip:4",
    "import export.txt scan.h5 /entry/log --decimal , --header-line 3 --text serial",
    "import image.txt scan.h5 /entry/image --matrix --type u16",
])]
pub struct Import {
    /// A text table, or a Parquet, Arrow or .npy file, whatever its name; - is standard input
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
    /// Store a table of numbers as one array with two axes
    #[arg(long)]
    matrix: bool,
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
    csv: CsvArgs,
}

impl Import {
    pub fn run(self, app: &mut App) -> Result<()> {
        let mut writer = edit::open_or_create(app, &self.file)?;
        let path = edit::stored_path(&mut writer, &self.object);
        let mut import = if self.append {
            labarc_tables::Import::append(&mut writer, &path)?
        } else {
            let advice = "add to it with --append, or replace it with --force";
            edit::vacate(&mut writer, &path, self.force, advice)?;
            labarc_tables::Import::create(&mut writer, &path)
        };
        if let Some(shuffle) = self.shuffle.choice() {
            import = import.shuffle(shuffle);
        }
        if let Some(ChunkShape(shape)) = &self.chunk {
            import = import.chunks(shape);
        }
        if self.matrix {
            import = import.matrix();
        }
        let import = import
            .compression(self.compression)
            .csv(self.csv.options())
            .limits(app.limits)
            .on_warning(advice::warn)
            .on_progress(Progress::once_told("importing"));
        let is_piped = csv::is_standard_input(&self.table);
        let outcome =
            if is_piped { import.reader(std::io::stdin().lock()) } else { import.file(&self.table) };
        outcome.with_context(|| csv::table_name(&self.table))?;
        Ok(writer.close()?)
    }
}
