//! The bundles below a folder, from their manifests alone.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};

use super::Zipped;
use h5lite::{ErrorKind, Limits};

use super::directory::Files;
use super::faults::InFile;
use super::manifest::words;
use super::{BundleStatus, Directory, Folder, Manifest, layout, liveness};
use crate::Result;

words! {
    /// What a bundle needs, which its manifest alone does not tell.
    State {
        /// Its writer is alive, or may be.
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
    ///
    /// It may watch the files of an unsealed bundle for two seconds.
    pub fn of(path: &Path, manifest: &Manifest) -> Self {
        let is_zipped = Zipped::is_at(path);
        let has_hashes = if is_zipped {
            Zipped::open(path, h5lite::Limits::default())
                .is_ok_and(|zipped| zipped.open(layout::HASHES).is_ok())
        } else {
            path.join(layout::HASHES).is_file()
        };
        match (manifest.bundle_status, has_hashes) {
            (BundleStatus::Sealed, true) => Self::Sealed,
            (BundleStatus::VerificationFailed, _) => Self::Failed,
            _ if !is_zipped && liveness::live_writer(&Folder::new(path), manifest).is_some() => Self::Live,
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

/// Every bundle at any depth below `root`, zipped or not, newest first and the unreadable ones last.
///
/// A link to a bundle counts, and no other link is followed.
///
/// # Errors
///
/// `NotFound` or `Io` if `root` itself cannot be listed. Any other fault is in the entry that it concerns.
pub fn catalog(root: &Folder) -> Result<Vec<CatalogEntry>> {
    if !Zipped::is_at(root.path()) {
        fs::read_dir(root.path())?;
    }
    let mut entries = Vec::new();
    let mut folders = vec![root.path().to_owned()];
    while let Some(path) = folders.pop() {
        let folder = Folder::new(&path).with_limits(root.limits());
        if path.is_file() {
            match zipped_manifest(&path, root.limits()) {
                // Any ZIP archive may lie among the runs.
                Err(error) if error.kind() == ErrorKind::NotFound && path != root.path() => {}
                manifest => entries.push(CatalogEntry { path, manifest }),
            }
        } else if folder.is_bundle() {
            let manifest = folder.text(layout::MANIFEST).and_then(|text| Manifest::parse(&text));
            entries.push(CatalogEntry { path, manifest: manifest.in_file(layout::MANIFEST) });
        } else if !path.is_symlink() || path == root.path() {
            let children = fs::read_dir(&path).and_then(|children| children.collect::<Result<Vec<_>, _>>());
            match children {
                Ok(children) => {
                    folders.extend(children.iter().map(|c| c.path()).filter(|c| may_hold_runs(c)))
                }
                Err(error) => entries.push(CatalogEntry { path, manifest: Err(error.into()) }),
            }
        }
    }
    let started = |entry: &CatalogEntry| entry.manifest.as_ref().ok().map(|manifest| manifest.started_utc);
    entries.sort_by_cached_key(|entry| (Reverse(started(entry)), entry.path.clone()));
    Ok(entries)
}

fn may_hold_runs(path: &Path) -> bool {
    path.is_dir()
        || (path.extension().is_some_and(|end| end.eq_ignore_ascii_case("zip")) && Zipped::is_at(path))
}

fn zipped_manifest(path: &Path, limits: Limits) -> Result<Manifest> {
    Manifest::read(&Files::list(Zipped::open(path, limits)?)?)
}
