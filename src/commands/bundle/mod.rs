//! `labarc bundle`, and what the general commands do with a run bundle.

mod catalog;
mod finalize;
pub mod ls;
mod query;
mod record;
pub mod show;
pub mod tables;

use std::path::Path;

use anyhow::{Context, Result, bail};
use clap::Subcommand;
use h5lite::Limits;
use labarc_schemas::Report;
use labarc_schemas::bundle::{self, Bundle, Directory, Folder, Zipped};

use super::examples;
use crate::app::App;
use crate::terminal::{self, Progress};

/// Record, recover, list and query capa run bundles
///
/// A bundle is the folder of one run of a test rig. The commands show, ls, cat, export and verify
/// take one too. All that only read it also take a ZIP archive of one.
#[derive(clap::Args)]
#[command(after_help = examples![
    "bundle ls runs",
    "bundle finalize runs/2026-06-03_113000_PMMA-003",
    "bundle query runs/first \"SELECT * FROM events WHERE severity = 'error'\"",
    "bundle record runs/first --sample PMMA-7 < readings.jsonl",
])]
pub struct BundleCommand {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    Ls(catalog::Catalog),
    Finalize(finalize::Finalize),
    Query(query::Query),
    Record(Box<record::Record>),
}

impl BundleCommand {
    pub fn run(self, app: &mut App) -> Result<()> {
        match self.action {
            Action::Ls(command) => command.run(app),
            Action::Finalize(command) => command.run(app),
            Action::Query(command) => command.run(app),
            Action::Record(command) => command.run(app),
        }
    }
}

/// Whether a path is a folder or a ZIP archive, and so is no HDF5 file.
pub fn may_be_at(path: &Path) -> bool {
    path.is_dir() || Zipped::is_at(path)
}

pub fn verify(path: &Path, limits: Limits) -> labarc_schemas::Result<Report> {
    if Zipped::is_at(path) {
        return bundle::verify(Zipped::open(path, limits)?);
    }
    let folder = folder(path, limits)?;
    let _progress = progress("verifying", &folder, 1);
    bundle::verify(folder)
}

/// The folder, if it is a bundle's.
fn folder(path: &Path, limits: Limits) -> labarc_schemas::Result<Folder> {
    let folder = Folder::new(path).with_limits(limits);
    let holds_runs =
        || path.read_dir().into_iter().flatten().flatten().any(|it| Folder::new(it.path()).is_bundle());
    let message = match path.metadata()?.is_dir() {
        true if folder.is_bundle() => return Ok(folder),
        true if holds_runs() => {
            "not a run bundle, but a folder of them; name one, or list them with `labarc bundle ls`"
        }
        true => "a folder, but not a run bundle; `labarc bundle ls` finds any further below it",
        false if Zipped::is_at(path) => "a ZIP archive, which cannot be changed; unpack it first",
        false => "a file, and a run bundle is a folder",
    };
    Err(labarc_schemas::Error::new(labarc_schemas::ErrorKind::InvalidInput, message))
}

/// Opens a bundle for `work`, and then tells of the damage that it read around.
fn reading<T>(path: &Path, limits: Limits, work: impl FnOnce(&Bundle) -> Result<T>) -> Result<T> {
    let bundle = if Zipped::is_at(path) {
        Zipped::open(path, limits).and_then(Bundle::from_directory)
    } else {
        folder(path, limits).and_then(Bundle::from_directory)
    };
    let bundle = bundle.with_context(|| path.display().to_string())?;
    let outcome = work(&bundle);
    for warning in bundle.warnings() {
        terminal::warning(&format!("{}: {warning}", path.display()));
    }
    outcome
}

/// For work that reads all files about this many times.
fn progress(activity: &'static str, folder: &Folder, passes: u64) -> Progress {
    let size: u64 = folder.files().unwrap_or_default().iter().map(|(_, size)| size).sum();
    let folder = folder.clone();
    Progress::new(activity, size * passes, move || folder.bytes_read())
}

/// Any new file in a sealed bundle breaks the seal, and one in a live bundle would be sealed with it.
fn refuse_inside(output: &Path, bundle: &Path) -> Result<()> {
    let parent = std::path::absolute(output)?.parent().and_then(|parent| parent.canonicalize().ok());
    if parent.is_some_and(|parent| bundle.canonicalize().is_ok_and(|bundle| parent.starts_with(bundle))) {
        bail!(
            "{} is inside the bundle, where it would break the seal; choose another folder",
            output.display()
        );
    }
    Ok(())
}

fn finalize_hint(path: &Path) -> String {
    let path = path.display().to_string();
    let quote = if path.contains(char::is_whitespace) { "\"" } else { "" };
    if Zipped::is_at(Path::new(&path)) {
        return "to recover and seal it, unpack it and run `labarc bundle finalize` on its folder".into();
    }
    format!("recover and seal it with: labarc bundle finalize {quote}{path}{quote}")
}
