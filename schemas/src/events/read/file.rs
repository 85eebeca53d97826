//! A neutron file as a whole.

use std::path::Path;

use h5lite::{File, Group, Result};

use super::find::{Found, claims_rustpix};
use super::{name_of, optional_dataset, optional_group, text};
use crate::describe;
use crate::error::{ensure, error};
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
    ///
    /// # Errors
    ///
    /// As for [`File::open`] and [`read`](Self::read).
    ///
    /// # Examples
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../samples/events/rustpix_hits.h5");
    /// use labarc_schemas::events::{Layout, NeutronFile};
    ///
    /// let hits = NeutronFile::open(path)?.events("hits")?.expect("the file has hits");
    /// assert_eq!((hits.layout(), hits.len()), (Layout::B, 7188));
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&File::open(path)?)
    }

    /// Finds the groups of an open file. No event is read yet.
    ///
    /// # Errors
    ///
    /// `NotFound` if the file has neither events nor a histogram, and does not claim to be rustpix's. If
    /// damage may hide them, the error is that of the damage.
    pub fn read(file: &File) -> Result<Self> {
        let found = Found::search(file, usize::MAX);
        if found.events.is_empty() && found.histograms.is_empty() {
            if let Some(fault) = found.faults.first() {
                return Err(fault.clone());
            }
            ensure!(
                claims_rustpix(file),
                NotFound,
                "the file has no neutron events, and no histogram of any"
            );
        }
        Ok(Self { file: file.clone(), found })
    }

    /// The root's `rustpix_format_version`, which layout C lacks.
    ///
    /// # Errors
    ///
    /// As for [`View::read_scalar`](h5lite::View::read_scalar), if the attribute is not one string.
    pub fn format_version(&self) -> Result<Option<String>> {
        self.file.optional_attr(VERSION_ATTRIBUTE)?.map(|version| version.read_scalar()).transpose()
    }

    /// Every group of events, and an error for each that is damaged.
    pub fn all_events(&self) -> Vec<Result<Events>> {
        self.found.events.iter().map(Events::new).chain(self.found.faults.iter().cloned().map(Err)).collect()
    }

    /// The events with this name, such as `hits`, or at this path.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if several groups have this name, and otherwise as for [`Events::new`].
    pub fn events(&self, name: &str) -> Result<Option<Events>> {
        let named: Vec<_> = self.found.events.iter().filter(|group| name_of(group.path()) == name).collect();
        if let [first, second, ..] = named[..] {
            let first = first.path();
            let second = second.path();
            return Err(error!(InvalidInput, "{name:?} could be {first} or {second}; give the whole path"));
        }
        let group = match named.first() {
            Some(&group) => Some(group.clone()),
            None if name.contains('/') => optional_group(&self.file, name)?,
            None => self.in_entry(name)?,
        };
        group.as_ref().map(Events::new).transpose()
    }

    /// The events that are meant where none are named: the hits, or else the only ones. Monitors, a
    /// facility's banks of rejected events and empty banks count only if there is nothing else.
    ///
    /// # Errors
    ///
    /// `NotFound` if there are no events, `InvalidInput` if several groups are left, and otherwise as for
    /// [`Events::new`].
    pub fn main_events(&self) -> Result<Events> {
        if let Some(hits) = self.events("hits")? {
            return Ok(hits);
        }
        if let Some(fault) = self.found.faults.first() {
            return Err(fault.clone());
        }
        let is_bank = |group: &&Group| {
            let is_monitor = group.path().contains("monitor")
                || text(group, "NX_class").is_some_and(|it| it == "NXmonitor");
            !is_monitor && !matches!(name_of(group.path()), "bank_error_events" | "bank_unmapped_events")
        };
        let has_events = |group: &&Group| !Events::new(group).is_ok_and(|events| events.is_empty());
        let all = Vec::from_iter(&self.found.events);
        let banks = Vec::from_iter(all.iter().copied().filter(is_bank));
        let filled = Vec::from_iter(banks.iter().copied().filter(has_events));
        if let Some(only) = [&all, &banks, &filled].into_iter().find(|groups| groups.len() == 1) {
            return Events::new(only[0]);
        }
        ensure!(!all.is_empty(), NotFound, "it has no events");
        let paths =
            describe::text::shorten(describe::text::join(all.iter().map(|group| group.path()), ", "), 300);
        Err(error!(InvalidInput, "it has several groups of events; choose among {paths}"))
    }

    /// The histogram. Of several, this is `/entry/histogram`, or else the first.
    ///
    /// # Errors
    ///
    /// As for [`Histogram::new`].
    pub fn histogram(&self) -> Result<Option<Histogram>> {
        let group =
            self.in_entry("histogram")?.filter(|group| super::find::histogram_layout(group).is_some());
        group.as_ref().or(self.found.histograms.first()).map(Histogram::new).transpose()
    }

    /// The dead and the hot pixels.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingObject` if one of the two masks is missing, and `Corrupt` if one is
    /// not an image of the detector or has values other than 0 and 1.
    pub fn pixel_masks(&self) -> Result<Option<PixelMasks>> {
        self.in_entry("pixel_masks")?.as_ref().map(PixelMasks::read).transpose()
    }

    /// The group `metadata`, which may hold anything.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if it is not a group.
    pub fn metadata(&self) -> Result<Option<Group>> {
        self.in_entry("metadata")
    }

    /// The text of `metadata/metadata_json`.
    ///
    /// # Errors
    ///
    /// As for [`View::read_scalar`](h5lite::View::read_scalar), if the dataset is not one string.
    pub fn metadata_json(&self) -> Result<Option<String>> {
        let Some(metadata) = self.metadata()? else { return Ok(None) };
        optional_dataset(&metadata, "metadata_json")?.map(|text| text.read_scalar()).transpose()
    }

    fn in_entry(&self, name: &str) -> Result<Option<Group>> {
        let Some(entry) = optional_group(&self.file, ENTRY)? else { return Ok(None) };
        optional_group(&entry, name)
    }
}
