//! `labarc fit export`: every table and curve, in a folder.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow_array::RecordBatch;
use labarc_schemas::fit::{Array, DataFile, Fit};
use labarc_tables::Format;

use super::choice::{Choice, Chosen, Opened};
use super::ls::{self, Line};
use crate::app::App;
use crate::commands::examples;
use crate::csv::csv_text;
use crate::new_file::NewFolder;

const LONGEST_NAME: usize = 40;
/// How the names of a fit's tables start.
const TABLES: [&str; 11] = [
    "conf_ci",
    "corrections",
    "correl",
    "curves",
    "energy",
    "fit_2d",
    "mcmc_",
    "metrics",
    "observed_2d",
    "params",
    "time",
];

/// Write every table and curve to a folder, as CSV or Parquet
///
/// Each measured file gets a folder with its data, and in that each fit one with its curves,
/// parameters, metrics, intervals and chains. `fits` lists the fits and their folders.
#[derive(clap::Args)]
#[command(after_help = examples![
    "fit export beamtime.fit.h5 -o tables",
    "fit export beamtime.fit.h5 -o tables --format parquet --type 2d",
    "fit export beamtime.fit.h5 -o tables --matrices",
])]
pub struct Export {
    /// A fit archive of either schema
    archive: PathBuf,
    /// The new folder
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The format of the tables
    #[arg(long, value_parser = ["csv", "parquet"], default_value = "csv")]
    format: String,
    /// Also write maps over time as trspecfit does: fit_2d.csv, observed_2d.csv, energy.csv and time.csv
    #[arg(long)]
    matrices: bool,
    /// Write into DIR even if it holds files, replacing the tables of any earlier export
    #[arg(long)]
    force: bool,
    /// In CSV, put no ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    raw_text: bool,
    #[command(flatten)]
    choice: Choice,
}

impl Export {
    pub fn run(self, app: &mut App) -> Result<()> {
        let archives = [Opened::new(app, &self.archive)?];
        let is_whole = self.choice.is_everything();
        let chosen = if is_whole { self.choice.among(&archives) } else { self.choice.some_among(&archives) }?;
        let output = NewFolder::create(&self.output, self.force)?;
        for file in &archives[0].archive.files {
            if is_whole
                || chosen
                    .iter()
                    .any(|chosen| chosen.fit.slots().iter().any(|(own, _)| std::ptr::eq(*own, file)))
            {
                let tables = app.or_report(file.tables().with_context(|| archives[0].path.clone()));
                self.write(&output.path().join(file_folder(file)), tables.unwrap_or_default())?;
            }
        }
        let folders = Vec::from_iter(chosen.iter().map(fit_folder));
        let mut has_matrices = false;
        for chosen in &chosen {
            let folder = output.path().join(fit_folder(chosen));
            self.write(&folder, chosen.salvage(app, chosen.fit.tables()).unwrap_or_default())?;
            if self.matrices {
                for (name, array) in chosen.salvage(app, chosen.fit.matrices()).unwrap_or_default() {
                    has_matrices = true;
                    write_matrix(&folder.join(name).with_extension("csv"), &array)
                        .with_context(|| format!("cannot write {}", self.output.display()))?;
                }
            }
            if let Fit::Slot(_, slot) = chosen.fit {
                let models =
                    slot.details.model_yaml.as_ref().and_then(|models| chosen.salvage(app, models.load()));
                for (number, model) in models.iter().flat_map(|models| models.iter()).enumerate() {
                    let path = folder.join(format!("model_{number}_{}.yaml", portable(&model.name)));
                    fs::write(path, &model.text)
                        .with_context(|| format!("cannot write {}", self.output.display()))?;
                }
            }
        }
        if self.matrices && !has_matrices {
            crate::terminal::warning("there are no matrices, as only 2d and sbs fits have them");
        }
        let lines = Line::all(app, chosen);
        let mut index = ls::columns(&lines);
        index.text("folder", |line| Some(fit_folder(&line.chosen)));
        self.write(output.path(), vec![("fits", index.into_batch()?)])?;
        let stale = folders
            .iter()
            .flat_map(|folder| stale_tables(&self.output.join(folder), &output.path().join(folder)));
        let stale = Vec::from_iter(stale);
        output.finish()?;
        for path in stale {
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
        Ok(())
    }

    fn write(&self, folder: &Path, tables: Vec<(&str, RecordBatch)>) -> Result<()> {
        let write = || -> Result<()> {
            fs::create_dir_all(folder)?;
            for (name, batch) in tables {
                let path = folder.join(name).with_extension(&self.format);
                let format = Format::of(&path, csv_text(self.raw_text))?;
                format.write_batches(batch.schema(), [Ok(batch)], fs::File::create_new(&path)?)?;
            }
            Ok(())
        };
        write().with_context(|| format!("cannot write {}", self.output.display()))
    }
}

/// As NumPy's `savetxt` writes it, with no header, but with all digits.
fn write_matrix(path: &Path, array: &Array) -> std::io::Result<()> {
    let mut out = BufWriter::new(fs::File::create_new(path)?);
    let width = array.shape().get(1).map_or(1, |&width| width.max(1) as usize);
    for row in array.to_f64().chunks(width) {
        writeln!(out, "{}", Vec::from_iter(row.iter().map(|value| format!("{value:?}"))).join(","))?;
    }
    out.flush()
}

/// What an earlier export left must not pass for the intervals of the new fit.
fn stale_tables(old: &Path, new: &Path) -> Vec<PathBuf> {
    let is_ours = |path: &PathBuf| {
        let [stem, extension] =
            [path.file_stem(), path.extension()].map(|it| it.unwrap_or_default().to_string_lossy());
        let is_table =
            matches!(&*extension, "csv" | "parquet") && TABLES.iter().any(|start| stem.starts_with(start));
        is_table || extension == "yaml" && stem.starts_with("model_")
    };
    let entries = fs::read_dir(old).into_iter().flatten().flatten();
    entries
        .filter(|entry| !new.join(entry.file_name()).exists())
        .map(|entry| entry.path())
        .filter(is_ours)
        .collect()
}

/// Names can repeat, so each folder starts with the number of its group.
fn numbered(object: Option<&str>, name: &str) -> String {
    format!(
        "{}_{}",
        portable(object.and_then(|path| path.rsplit('/').next()).unwrap_or_default()),
        portable(name)
    )
}

fn file_folder(file: &DataFile) -> String {
    numbered(file.object(), &file.name)
}

fn fit_folder(Chosen { fit, .. }: &Chosen) -> String {
    let parent = if let Fit::Slot(file, _) = fit { file_folder(file) } else { "joint".into() };
    format!("{parent}/{}", numbered(fit.object(), &format!("{}_{}", fit.fit_type().name(), fit.model_name())))
}

/// A name that any file system takes, and that leads nowhere else.
fn portable(name: &str) -> String {
    name.chars().take(LONGEST_NAME).map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect()
}
