//! A neutron file as a whole.

use std::path::Path;

use h5lite::{File, Group, Result};

use super::find::{Found, claims_rustpix};
use super::{name_of, optional_dataset, optional_group};
use crate::error::ensure;
use crate::events::contract::{ENTRY, VERSION_ATTRIBUTE};
use crate::events::{Events, Histogram, PixelMasks};

/// The events, the histogram, the masks and the metadata of one file. Each is optional.
#[derive(Clone, Debug)]
pub struct NeutronFile {
    pub(in crate::events) file: File,
    pub(in crate::events) found: Found,
}

impl NeutronFile {
    /// Opens a file with h5lite's default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&File::open(path)?)
    }

    /// Finds the groups of an open file. No event is read yet.
    pub fn read(file: &File) -> Result<Self> {
        let found = Found::search(file, usize::MAX);
        if found.events.is_empty() && found.histograms.is_empty() {
            found.faults.first().cloned().map_or(Ok(()), Err)?;
            ensure!(
                claims_rustpix(file),
                NotFound,
                "the file has no neutron events, and no histogram of any"
            );
        }
        Ok(Self { file: file.clone(), found })
    }

    /// The root's `rustpix_format_version`, which layout C lacks.
    pub fn format_version(&self) -> Result<Option<String>> {
        self.file.optional_attr(VERSION_ATTRIBUTE)?.map(|version| version.read_scalar()).transpose()
    }

    /// Every group of events, and an error for each that is damaged.
    pub fn all_events(&self) -> Vec<Result<Events>> {
        self.found.events.iter().map(Events::new).chain(self.found.faults.iter().cloned().map(Err)).collect()
    }

    /// The events with this name, such as `hits`, or at this path.
    pub fn events(&self, name: &str) -> Result<Option<Events>> {
        let named: Vec<_> = self.found.events.iter().filter(|group| name_of(group.path()) == name).collect();
        if let [first, second, ..] = named[..] {
            let (first, second) = (first.path(), second.path());
            ensure!(false, InvalidInput, "{name:?} could be {first} or {second}; give the whole path");
        }
        let group = match named.first() {
            Some(&group) => Some(group.clone()),
            None if name.contains('/') => optional_group(&self.file, name)?,
            None => self.in_entry(name)?,
        };
        group.as_ref().map(Events::new).transpose()
    }

    /// The histogram. Of several, this is `/entry/histogram`, or else the first.
    pub fn histogram(&self) -> Result<Option<Histogram>> {
        let group =
            self.in_entry("histogram")?.filter(|group| super::find::histogram_layout(group).is_some());
        group.as_ref().or(self.found.histograms.first()).map(Histogram::new).transpose()
    }

    /// The dead and the hot pixels.
    pub fn pixel_masks(&self) -> Result<Option<PixelMasks>> {
        self.in_entry("pixel_masks")?.as_ref().map(PixelMasks::read).transpose()
    }

    /// The group `metadata`, which may hold anything.
    pub fn metadata(&self) -> Result<Option<Group>> {
        self.in_entry("metadata")
    }

    /// The text of `metadata/metadata_json`.
    pub fn metadata_json(&self) -> Result<Option<String>> {
        let Some(metadata) = self.metadata()? else { return Ok(None) };
        optional_dataset(&metadata, "metadata_json")?.map(|text| text.read_scalar()).transpose()
    }

    fn in_entry(&self, name: &str) -> Result<Option<Group>> {
        optional_group(&self.file, ENTRY)?.map_or(Ok(None), |entry| optional_group(&entry, name))
    }
}
