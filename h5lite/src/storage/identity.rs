//! Tells whether two storages are one file on disk, without keeping that file open.

use std::path::Path;
use std::time::SystemTime;

#[cfg(unix)]
type Place = (u64, u64);
#[cfg(not(unix))]
type Place = std::path::PathBuf;

/// A file on disk at one moment.
pub(crate) struct Identity {
    place: Place,
    /// The place of a removed file is given to the next, so this tells them apart where it is known.
    created: Option<SystemTime>,
    modified: SystemTime,
}

impl Identity {
    pub(crate) fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        #[cfg(unix)]
        let place = {
            use std::os::unix::fs::MetadataExt;
            (metadata.dev(), metadata.ino())
        };
        #[cfg(not(unix))]
        let place = path.canonicalize().ok()?;
        Some(Self { place, created: metadata.created().ok(), modified: metadata.modified().ok()? })
    }

    pub(crate) fn is_same_file(&self, other: &Self) -> bool {
        self.place == other.place && self.created == other.created
    }

    /// Whether nothing was written to the file between the two moments.
    pub(crate) fn is_unchanged(&self, other: &Self) -> bool {
        self.modified == other.modified
    }
}
