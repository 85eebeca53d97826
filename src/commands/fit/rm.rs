//! `labarc fit rm`: fits out of an archive.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use labarc_schemas::fit::{Archive, DataFile, Fit, Query, Slot};

use super::choice::{Choice, Opened, resolve};
use crate::app::App;
use crate::commands::examples;
use crate::terminal::text;
use crate::{edit, json};

/// Remove fits from an archive, in place
///
/// A joint fit goes with the shares of all its files, and no share goes alone. The other fits keep
/// their numbers and keys. `labarc repack` gives the space back.
#[derive(clap::Args)]
#[command(after_help = examples![
    "fit rm beamtime.fit.h5 296cf6cc",
    "fit rm beamtime.fit.h5 --model single --type sbs --dry-run",
    "fit rm beamtime.fit.h5 --file scan_07 --with-data",
    "fit rm damaged.fit.h5 /project/files/000000/slots/000003",
])]
pub struct Rm {
    /// A fit archive of either schema
    archive: PathBuf,
    /// The ID or the label of a fit, or the path of a group as `labarc verify` names it
    #[arg(value_name = "FIT")]
    fits: Vec<String>,
    /// Also remove the measured data of a file that loses its last fit
    #[arg(long)]
    with_data: bool,
    /// Only say what would go
    #[arg(long)]
    dry_run: bool,
    /// Print the removed groups as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    choice: Choice,
}

impl Rm {
    pub fn run(mut self, app: &mut App) -> Result<()> {
        let (paths, ids): (Vec<_>, Vec<_>) = self.fits.drain(..).partition(|name| name.starts_with('/'));
        self.choice.id.extend(ids);
        let is_chosen = !self.choice.is_everything();
        let is_named = !paths.is_empty() || !self.choice.id.is_empty();
        ensure!(
            !is_named || !self.choice.has_filters(),
            "name the fits, or choose them with --file, --model and --type, but not both"
        );
        ensure!(
            is_chosen || !paths.is_empty(),
            "name the fits by their IDs, or with --file, --model or --type"
        );
        // The lock comes first, so that no other program changes what the paths stand for.
        let writer = if self.dry_run { None } else { Some(edit::open(app, &self.archive)?) };
        let file = match &writer {
            Some(writer) => writer.snapshot()?,
            None => app.open(&self.archive)?,
        };
        let path = self.archive.display().to_string();
        let opened = [Opened { archive: Archive::salvage(&file).with_context(|| path.clone())?.0, path }];
        let Opened { path, archive } = &opened[0];

        let mut objects: Vec<_> = paths.iter().map(|path| path.trim_end_matches('/')).collect();
        for object in &objects {
            ensure_there(&file, object).with_context(|| path.clone())?;
        }
        refuse_shared_ids(&self.choice.id, &opened[0]).with_context(|| path.clone())?;
        if is_chosen {
            // A joint fit is wanted only if it is named, or all its shares are: not for one file's sake.
            let is_meant = |fit: &Fit| matches!(fit, Fit::Slot(..)) || !self.choice.id.is_empty();
            objects.extend(
                self.choice
                    .among(&opened)?
                    .iter()
                    .map(|chosen| chosen.fit)
                    .filter(is_meant)
                    .filter_map(Fit::object),
            );
        }
        let fits = archive.removal(&objects).with_context(|| path.clone())?;
        if self.with_data {
            let goes = |file: &DataFile, slot: &Slot| {
                fits.iter().any(|path| Fit::Slot(file, slot).object() == Some(path))
            };
            let is_emptied = |file: &&DataFile| match &file.slots[..] {
                [] => self.choice.file.contains(&file.name),
                slots => slots.iter().all(|slot| goes(file, slot)),
            };
            objects.extend(archive.files.iter().filter(is_emptied).filter_map(DataFile::object));
        }
        ensure!(!objects.is_empty(), "no fit matches; `labarc fit ls` lists them");
        let removed = match writer {
            Some(writer) => Archive::remove(writer, &objects),
            None => archive.removal(&objects),
        };
        self.tell(archive, &removed.with_context(|| path.clone())?, &mut app.out)
    }

    fn tell(&self, archive: &Archive, removed: &[String], out: &mut impl Write) -> Result<()> {
        if self.json {
            return Ok(json::write_line(
                out,
                &serde_json::json!({"removed": removed, "dry_run": self.dry_run}),
            )?);
        }
        let verb = if self.dry_run { "would remove" } else { "removed" };
        let fits = archive.fits(&Query::new());
        for object in removed {
            let file = archive.files.iter().find(|file| file.object() == Some(object));
            let file = file.map(|file| {
                format!("the file {:?} with {}", file.name, text::count(file.slots.len() as u64, "fit"))
            });
            let fit = fits.iter().find(|fit| fit.object() == Some(object)).map(|fit| format!("the {fit}"));
            writeln!(out, "{verb} {}", text::escape(&file.or(fit).unwrap_or(object.clone())))?;
        }
        Ok(())
    }
}

/// Schema 2 keeps a measurement twice if it was loaded from two paths, and the ID does not cover the path.
fn refuse_shared_ids(ids: &[String], opened: &Opened) -> Result<()> {
    let all = Vec::from_iter(opened.fits(&Query::new()));
    for id in ids {
        let mut places = Vec::new();
        for chosen in resolve(id, &all)? {
            if let (Fit::Slot(file, _), Some(group)) = (chosen.fit, chosen.fit.object())
                && chosen.fit.slot_key().is_some()
            {
                places.push(format!("{group} (of {})", file.original_path));
            }
        }
        ensure!(
            places.len() <= 1,
            "{} fits have the ID {id:?}; name the group of each one to remove: {}",
            places.len(),
            places.join(", ")
        );
    }
    Ok(())
}

/// Looks only at the link, since what it leads to may be damaged.
fn ensure_there(file: &h5lite::File, object: &str) -> Result<()> {
    let (parent, name) = object.rsplit_once('/').unwrap_or_default();
    ensure!(file.group(format!("{parent}/"))?.link(name)?.is_some(), "there is no {object}");
    Ok(())
}
