//! The bundles below a folder, from their manifests alone.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};

use super::faults::InFile;
use super::manifest::words;
use super::{BundleStatus, Folder, Manifest, layout, lock};
use crate::Result;

words! {
    /// What a bundle needs, which its manifest alone does not tell.
    State {
        /// Its writer is alive.
        Live = "live",
        /// Its writer is gone, and [`finalize`](super::finalize()) has work to do.
        NeedsRecovery = "needs_recovery",
        /// It has its hashes. Only [`verify`](super::verify()) tells whether they still hold.
        Sealed = "sealed",
        /// Its files did not match their hashes at sealing.
        Failed = "failed",
    }
}

impl State {
    /// The state of the bundle at `path`, which has this manifest.
    pub fn of(path: &Path, manifest: &Manifest) -> Self {
        match (manifest.bundle_status, path.join(layout::HASHES).is_file()) {
            (BundleStatus::Sealed, true) => Self::Sealed,
            (BundleStatus::VerificationFailed, _) => Self::Failed,
            _ if lock::live_writer(path).is_some() => Self::Live,
            _ => Self::NeedsRecovery,
        }
    }
}

/// One folder that [`catalog`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CatalogEntry {
    /// The bundle, or a folder that could not be searched.
    pub path: PathBuf,
    /// Its manifest, or why that cannot be read.
    pub manifest: Result<Manifest>,
}

/// Every bundle at any depth below `root`, newest first and the unreadable ones last.
///
/// A link to a bundle counts, and no other link is followed.
pub fn catalog(root: impl AsRef<Path>) -> Result<Vec<CatalogEntry>> {
    fs::read_dir(&root)?;
    let (mut entries, mut folders) = (Vec::new(), vec![root.as_ref().to_owned()]);
    while let Some(path) = folders.pop() {
        if Folder::new(&path).is_bundle() {
            let text = fs::read_to_string(path.join(layout::MANIFEST)).map_err(Into::into);
            let manifest = text.and_then(|text| Manifest::parse(text.trim_start_matches('\u{feff}')));
            entries.push(CatalogEntry { path, manifest: manifest.in_file(layout::MANIFEST) });
        } else if !path.is_symlink() || path == root.as_ref() {
            let children = fs::read_dir(&path).and_then(|children| children.collect::<Result<Vec<_>, _>>());
            match children {
                Ok(children) => folders.extend(children.iter().map(|c| c.path()).filter(|c| c.is_dir())),
                Err(error) => entries.push(CatalogEntry { path, manifest: Err(error.into()) }),
            }
        }
    }
    let started = |entry: &CatalogEntry| entry.manifest.as_ref().ok().map(|manifest| manifest.started_utc);
    entries.sort_by_cached_key(|entry| (Reverse(started(entry)), entry.path.clone()));
    Ok(entries)
}
