//! A file on disk, and the rule for which other files it may name.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::{Storage, StorageMut, platform};
use crate::error::error;

pub(crate) struct Disk {
    file: fs::File,
    /// Where the names in this file start from.
    folder: PathBuf,
    /// Folders that the user allows besides `folder`.
    allowed: Arc<[PathBuf]>,
}

impl Disk {
    pub(crate) fn open(path: &Path, allowed: Arc<[PathBuf]>) -> io::Result<Self> {
        expect_regular_file(path)?;
        Self::new(fs::File::open(path)?, path, allowed)
    }

    pub(super) fn new(file: fs::File, path: &Path, allowed: Arc<[PathBuf]>) -> io::Result<Self> {
        let mut folder = std::path::absolute(path)?;
        folder.pop();
        Ok(Self { file, folder, allowed })
    }

    /// Whether `path`, with symbolic links and `..` resolved, lies below a permitted folder.
    fn permits(&self, path: &Path) -> io::Result<bool> {
        let real = path.canonicalize()?;
        let mut folders = self.allowed.iter().chain([&self.folder]);
        Ok(folders.any(|folder| folder.canonicalize().is_ok_and(|folder| real.starts_with(folder))))
    }

    /// The places where `name` may be. Like libhdf5, this looks for the last part of an absolute
    /// name next to the file, since data moves between machines.
    fn candidates(&self, name: &str) -> Vec<PathBuf> {
        let is_absolute = name.starts_with(['/', '\\']) || name.get(1..2) == Some(":");
        let last_part = name.rsplit(['/', '\\']).next().filter(|_| is_absolute);
        let folders = || [&self.folder].into_iter().chain(self.allowed.iter());
        [name].into_iter().chain(last_part).flat_map(|name| folders().map(move |f| f.join(name))).collect()
    }
}

impl Storage for Disk {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        platform::read_exact_at(&self.file, offset, buffer)
    }

    fn open_named(&self, name: &str) -> io::Result<Box<dyn Storage>> {
        let mut failure = io::Error::new(io::ErrorKind::NotFound, format!("the file {name:?} is missing"));
        for path in self.candidates(name) {
            match self.permits(&path) {
                Ok(true) => return Ok(Box::new(Self::open(&path, Arc::clone(&self.allowed))?)),
                Ok(false) => {
                    let denied = error!(Denied, "{name:?} lies outside the folder of the file that names it");
                    failure = io::Error::other(denied);
                }
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                    failure = io::Error::new(cause.kind(), format!("cannot open {name:?}: {cause}"));
                }
                Err(_) => {}
            }
        }
        Err(failure)
    }
}

impl StorageMut for Disk {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        platform::write_all_at(&self.file, offset, bytes)
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        self.file.set_len(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }
}

/// Opening a named pipe would block, so this looks first.
pub(super) fn expect_regular_file(path: &Path) -> io::Result<()> {
    if fs::metadata(path)?.is_file() { Ok(()) } else { Err(io::Error::other("not a regular file")) }
}
