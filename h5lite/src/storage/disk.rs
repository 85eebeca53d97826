//! A file on disk, and the rule for which other files it may name.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::{Storage, StorageMut, platform};
use crate::error::{Error, error};

pub(crate) struct Disk {
    file: fs::File,
    /// Absolute. The names in this file start from its folder.
    path: PathBuf,
    /// Folders that the user allows besides its own.
    allowed: Arc<[PathBuf]>,
    has_other_writer: bool,
}

impl Disk {
    /// Opens a file to read it, under the lock that keeps libhdf5's writers out.
    pub(crate) fn open(path: &Path, allowed: Arc<[PathBuf]>) -> io::Result<Self> {
        expect_regular_file(path)?;
        let file = fs::File::open(path)?;
        let has_other_writer = !platform::lock_to_read(&file);
        Ok(Self { has_other_writer, ..Self::new(file, path, allowed)? })
    }

    /// Opens or creates the raw file at a path that `place_named` gave.
    pub(crate) fn open_raw(path: &Path) -> io::Result<Self> {
        // Creating it anew refuses a symbolic link that leads nowhere, which could lead out of the folder.
        let is_new = !path.try_exists()?;
        let file = fs::OpenOptions::new().write(true).create_new(is_new).open(path)?;
        if is_new && let Some(folder) = path.parent() {
            platform::sync_folder(folder)?;
        }
        Self::new(file, path, Arc::default())
    }

    pub(super) fn new(file: fs::File, path: &Path, allowed: Arc<[PathBuf]>) -> io::Result<Self> {
        Ok(Self { file, path: std::path::absolute(path)?, allowed, has_other_writer: false })
    }

    /// Tells writers that only the commit with this root is needed, and gives up libhdf5's lock.
    /// Returns false, and changes nothing, where there are no such locks.
    pub(crate) fn follow(&self, root: u64) -> bool {
        platform::follow(&self.file, root)
    }

    /// Takes libhdf5's lock again after `follow`. Returns false if one of its writers has it.
    pub(crate) fn hold(&self) -> bool {
        platform::lock_to_read(&self.file)
    }

    pub(crate) fn release(&self) {
        self.file.unlock().ok();
    }

    /// The file's own folder, that of its target if it is a symbolic link, and the user's.
    fn folders(&self) -> Vec<PathBuf> {
        let own = [self.path.clone()].into_iter().chain(self.path.canonicalize());
        own.filter_map(|path| Some(path.parent()?.to_owned())).chain(self.allowed.iter().cloned()).collect()
    }

    fn name_in_write_error(&self, outcome: io::Result<()>) -> io::Result<()> {
        let name = self.path.file_name().unwrap_or_default().display();
        outcome.map_err(|cause| in_context(cause, format_args!("cannot write {name}")))
    }
}

/// Says what was tried, and keeps the system's own error as the source.
fn in_context(cause: io::Error, context: std::fmt::Arguments) -> io::Error {
    io::Error::new(cause.kind(), Error::from(cause).context(context))
}

/// Whether `path`, with symbolic links and `..` resolved, lies below one of the folders.
fn lies_below(path: &Path, folders: &[PathBuf]) -> io::Result<bool> {
    let real = path.canonicalize()?;
    Ok(folders.iter().any(|folder| folder.canonicalize().is_ok_and(|folder| real.starts_with(folder))))
}

fn outside(name: &str) -> io::Error {
    io::Error::other(error!(Denied, "{name:?} lies outside the folder of the file that names it"))
}

/// The path without symbolic links and `..`, of a file that need not exist in a folder that must.
fn real_place(path: &Path) -> io::Result<PathBuf> {
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) if !path.exists() => Ok(folder.canonicalize()?.join(name)),
        _ => path.canonicalize(),
    }
}

/// The places where `name` may be. Like libhdf5, this looks for the last part of an absolute name next
/// to the file, since data moves between machines, and last of all in the working directory.
fn candidates(name: &str, folders: &[PathBuf]) -> Vec<PathBuf> {
    let is_absolute = name.starts_with(['/', '\\']) || name.get(1..2) == Some(":");
    let last_part = name.rsplit(['/', '\\']).next().filter(|_| is_absolute);
    let names = [name].into_iter().chain(last_part);
    names.flat_map(|name| folders.iter().map(move |folder| folder.join(name))).chain([name.into()]).collect()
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
        let folders = self.folders();
        for path in candidates(name, &folders) {
            match lies_below(&path, &folders) {
                Ok(true) => return Ok(Box::new(Self::open(&path, Arc::clone(&self.allowed))?)),
                // This is the file that is meant, so a later candidate would only be its namesake.
                Ok(false) => return Err(outside(name)),
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                    failure = in_context(cause, format_args!("cannot open {name:?}"));
                }
                Err(_) => {}
            }
        }
        Err(failure)
    }

    fn place_named(&self, name: &str) -> io::Result<PathBuf> {
        let folders = self.folders();
        // A file that exists is the one that a read would find.
        let found = candidates(name, &folders).into_iter().find(|path| path.exists());
        let place = real_place(&found.unwrap_or_else(|| self.path.with_file_name("").join(name)))
            .map_err(|cause| in_context(cause, format_args!("cannot find the folder of {name:?}")))?;
        if !lies_below(place.parent().unwrap_or(&place), &folders)? {
            return Err(outside(name));
        }
        // A new file does not have its name yet, and an old one may have several.
        if place == real_place(&self.path)? || (place.exists() && platform::is_named(&self.file, &place)?) {
            return Err(io::Error::other(error!(Denied, "{name:?} is the HDF5 file itself")));
        }
        if place.exists() {
            expect_regular_file(&place)?;
        }
        Ok(place)
    }

    fn path(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn has_other_writer(&self) -> bool {
        self.has_other_writer
    }
}

impl StorageMut for Disk {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.name_in_write_error(platform::write_all_at(&self.file, offset, bytes))
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        self.name_in_write_error(self.file.set_len(size))
    }

    fn sync(&self) -> io::Result<()> {
        self.name_in_write_error(self.file.sync_data())
    }

    fn held_commits(&self) -> io::Result<Option<Vec<u64>>> {
        platform::held_commits(&self.file)
    }
}

/// Refuses anything but a regular file. This comes before opening, which would block on a named pipe.
pub(super) fn expect_regular_file(path: &Path) -> io::Result<()> {
    match fs::metadata(path)? {
        found if found.is_file() => Ok(()),
        found if found.is_dir() => Err(io::Error::other("a folder, and not a regular file")),
        _ => Err(io::Error::other("not a regular file")),
    }
}
