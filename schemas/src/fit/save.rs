//! Saves into an archive: works out the result in memory, and then writes what differs.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use h5lite::{ErrorKind, Result, WriteOptions, Writer};

use super::model::JOINTS;
use super::part::AnyPart;
use super::read::FORMAT;
use super::write::NewGroup;
use super::{Archive, Fit, Merged, OnConflict, Schema};
use crate::error::ensure;

/// The time as trspecfit writes it.
pub(super) fn now() -> String {
    chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, false)
}

/// Records who wrote last, and when.
pub(super) fn stamp(writer: &mut Writer, time: &str) -> Result<()> {
    writer.set_attr("/metadata", "trspecfit_version", concat!("labarc ", env!("CARGO_PKG_VERSION")))?;
    writer.set_attr("/metadata", "timestamp_updated", time)
}

impl Archive {
    /// An archive in memory, without files. It gets its version and its times when it is saved.
    pub fn new(schema: Schema, project_name: impl Into<String>) -> Self {
        Self {
            schema,
            project_name: project_name.into(),
            trspecfit_version: String::new(),
            timestamp_created: String::new(),
            timestamp_updated: String::new(),
            plot_config: None,
            files: Vec::new(),
            joints: Vec::new(),
        }
    }

    /// [Merges](Self::merge) these files and fits into the archive at `path`, which is created if
    /// needed. It is one commit, and a refusal comes before any change.
    ///
    /// # Errors
    ///
    /// As for [`WriteOptions::open_or_create`] and [`save_with`](Self::save_with).
    ///
    /// # Examples
    ///
    /// ```
    /// # let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/fit/v2-0.9.0-all-types.fit.h5");
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("all.fit.h5");
    /// use labarc_schemas::ErrorKind;
    /// use labarc_schemas::fit::{Archive, OnConflict};
    ///
    /// let archive = Archive::open(sample)?;
    /// assert_eq!(archive.save(&path, OnConflict::Refuse)?.added, 6);
    ///
    /// let again = archive.save(&path, OnConflict::Refuse);
    /// assert_eq!(again.unwrap_err().kind(), ErrorKind::AlreadyExists);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>, on_conflict: OnConflict) -> Result<Merged> {
        self.save_with(WriteOptions::new().open_or_create(path)?, on_conflict)
    }

    /// Like [`save`](Self::save), through a writer that has no uncommitted changes.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the stored archive is of another project in schema 7. Otherwise as for
    /// [`read`](Self::read), [`merge`](Self::merge) and [`Writer::close`].
    pub fn save_with(&self, mut writer: Writer, on_conflict: OnConflict) -> Result<Merged> {
        let stored = match writer.snapshot() {
            Ok(file) if file.links()?.is_empty() => None,
            Ok(file) => Some(Self::read(&file)?),
            // A new file has no commit yet.
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let is_empty = stored.is_none();
        let before = stored.unwrap_or_else(|| Self::new(self.schema, &self.project_name));
        let theirs = &before.project_name;
        let ours = &self.project_name;
        let is_foreign = [before.schema, self.schema] == [Schema::Seven; 2] && theirs != ours;
        ensure!(!is_foreign, InvalidInput, "the archive is of the project {theirs:?}, not {ours:?}");
        let mut after = before.clone();
        let merged = after.merge(self, on_conflict)?;

        let time = now();
        if is_empty {
            self.start(&mut writer, &time)?;
        }
        stamp(&mut writer, &time)?;
        if self.schema == Schema::Seven {
            let settings = self.plot_config.as_deref().or(before.plot_config.as_deref());
            writer.set_attr("/project", "plot_config", settings.unwrap_or("{}"))?;
        }
        Update { writer: &mut writer, schema: self.schema }.archive(&before, &after)?;
        writer.close()?;
        Ok(merged)
    }

    fn start(&self, writer: &mut Writer, time: &str) -> Result<()> {
        writer.create_group("/metadata")?;
        writer.create_group(self.schema.files())?;
        writer.set_attr("/metadata", "schema_version", self.schema.version())?;
        writer.set_attr("/metadata", "timestamp_created", time)?;
        if self.schema == Schema::Two {
            return writer.set_attr("/metadata", "project_name", &self.project_name);
        }
        writer.set_attr("/metadata", "format", FORMAT)?;
        writer.set_attr("/project", "name", &self.project_name)
    }
}

/// The names in one group. A new child takes the lowest unused number.
struct GroupNames {
    parent: String,
    taken: BTreeSet<String>,
    /// No lower one is free.
    lowest: u64,
}

impl GroupNames {
    fn new<'a>(parent: impl Into<String>, paths: impl Iterator<Item = &'a str>) -> Self {
        Self { parent: parent.into(), taken: paths.map(String::from).collect(), lowest: 0 }
    }

    fn free(&mut self, path: &str) {
        self.taken.remove(path);
        self.lowest =
            self.lowest.min(path.rsplit('/').next().and_then(|name| name.parse().ok()).unwrap_or(0));
    }

    fn take(&mut self) -> String {
        loop {
            let path = format!("{}/{:06}", self.parent, self.lowest);
            self.lowest += 1;
            if self.taken.insert(path.clone()) {
                return path;
            }
        }
    }
}

struct Update<'a> {
    writer: &'a mut Writer,
    schema: Schema,
}

impl Update<'_> {
    /// A merge keeps the stored files in their places, and adds others after them.
    fn archive(&mut self, before: &Archive, after: &Archive) -> Result<()> {
        let mut numbers =
            GroupNames::new(self.schema.files(), before.files.iter().map(|file| file.origin.path()));
        for (place, file) in after.files.iter().enumerate() {
            let stored = before.files.get(place);
            let path = stored.map_or_else(|| numbers.take(), |stored| stored.origin.path().to_owned());
            if stored.is_none() {
                NewGroup { writer: self.writer, schema: self.schema, path: &path }.file(file)?;
            }
            let old = stored
                .iter()
                .flat_map(|stored| stored.slots.iter().map(|slot| (slot.key(), Fit::Slot(stored, slot))));
            let new = file.slots.iter().map(|slot| (slot.key(), Fit::Slot(file, slot)));
            self.fits(&path, &format!("{path}/slots"), old.collect(), new)?;
        }
        fn joints(archive: &Archive) -> impl Iterator<Item = (&str, Fit<'_>)> {
            archive.joints.iter().map(move |joint| (&*joint.optimization.hash, Fit::Joint(archive, joint)))
        }
        self.fits("", JOINTS, joints(before).collect(), joints(after))
    }

    fn fits<'a>(
        &mut self,
        file_path: &str,
        parent: &str,
        old: HashMap<&str, Fit>,
        new: impl Iterator<Item = (&'a str, Fit<'a>)>,
    ) -> Result<()> {
        let mut numbers = GroupNames::new(parent, old.values().map(|fit| fit.origin().path()));
        for (key, fit) in new {
            if let Some(&stored) = old.get(key) {
                if stored.origin().is(fit.origin()) {
                    self.amend(stored, fit)?;
                    continue;
                }
                self.writer.unlink(stored.origin().path())?;
                numbers.free(stored.origin().path());
            }
            let group = NewGroup { writer: self.writer, schema: self.schema, path: &numbers.take() };
            match fit {
                Fit::Slot(_, slot) => group.slot(slot, file_path)?,
                Fit::Joint(_, joint) => group.joint(joint)?,
            }
        }
        Ok(())
    }

    /// Writes what a merge has changed in a fit that stays: its uncertainty, its label and its settings.
    fn amend(&mut self, stored: Fit, fit: Fit) -> Result<()> {
        for ((name, old), (_, new)) in stored.uncertainty().parts().into_iter().zip(fit.uncertainty().parts())
        {
            let Some(new) = new.filter(|new| Some(new.identity()) != old.map(AnyPart::identity)) else {
                continue;
            };
            let path = stored.origin().child(name);
            if old.is_some() {
                self.writer.unlink(&path)?;
            }
            new.save(self.writer, &path, self.schema)?;
        }
        fn texts(fit: Fit<'_>) -> [(&str, Option<&str>); 2] {
            [
                ("label", fit.label()),
                ("fit_settings", fit.optimization().and_then(|o| o.fit_settings.as_deref())),
            ]
        }
        for (_, (name, text)) in texts(stored).into_iter().zip(texts(fit)).filter(|(old, new)| old != new) {
            let metadata = stored.origin().child("metadata");
            match text {
                Some(text) => self.writer.set_attr(metadata, name, text)?,
                None => self.writer.remove_attr(metadata, name)?,
            }
        }
        Ok(())
    }
}
