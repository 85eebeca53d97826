//! A file on disk, and the rule for which other files it may name.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::Storage;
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
        // Opening a named pipe would block, so look first.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        Self::new(fs::File::open(path)?, path, allowed)
    }

    fn new(file: fs::File, path: &Path, allowed: Arc<[PathBuf]>) -> io::Result<Self> {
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
        read_exact_at(&self.file, offset, buffer)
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

#[cfg(unix)]
fn read_exact_at(file: &fs::File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &fs::File, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
    while !buffer.is_empty() {
        let count = std::os::windows::fs::FileExt::seek_read(file, buffer, offset)?;
        if count == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        buffer = &mut buffer[count..];
        offset += count as u64;
    }
    Ok(())
}

#[cfg(not(any(unix, windows)))]
fn read_exact_at(_: &fs::File, _: u64, _: &mut [u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
