//! A writer's hold on a path: the lock, and for a new file the hidden name that it starts under.

use std::ffi::OsString;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::{Disk, expect_regular_file};
use super::platform;
use crate::error::{Error, ErrorKind, Result, ensure, error};
use crate::finding::Finding;

/// Most file systems allow names of 255 bytes, and a hidden name adds some to that of its file.
const MAX_NAME_SIZE: usize = 230;
/// How many hidden names are tried, where those of other users' dead writers are in the way.
const HIDDEN_NAMES: u32 = 100;

/// What starting a new file does about one of that name.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum IfExists {
    Fail,
    Replace,
}

pub(crate) struct Claim {
    file: File,
    unpublished: Option<Unpublished>,
}

struct Unpublished {
    hidden: PathBuf,
    path: PathBuf,
    /// The file that will be replaced, held so that nobody starts writing to it.
    replaced: Option<File>,
}

fn in_use() -> Error {
    error!(Locked, "another program has the file open; close it there and try again")
}

fn open_to_write(options: &mut OpenOptions, path: &Path) -> Result<File> {
    platform::open_to_write(options.read(true).write(true), path)?.ok_or_else(in_use)
}

fn lock_to_write(file: &File, path: &Path) -> Result<()> {
    // The last holder of the lock may have put another file in its place.
    if platform::lock_to_write(file)? && platform::is_named(file, path)? { Ok(()) } else { Err(in_use()) }
}

fn open_existing(path: &Path) -> Result<File> {
    expect_regular_file(path)?;
    let file = open_to_write(&mut OpenOptions::new(), path)?;
    lock_to_write(&file, path)?;
    Ok(file)
}

/// `.NAME.h5lite-new` beside `path`, with a number from the second on.
fn hidden_name(path: &Path, number: u32) -> PathBuf {
    let name = path.file_name().unwrap_or_default();
    let mut hidden = OsString::from(".");
    if name.len() <= MAX_NAME_SIZE {
        hidden.push(name);
    } else {
        let name = name.to_string_lossy();
        hidden.push(&name[..name.floor_char_boundary(MAX_NAME_SIZE)]);
    }
    hidden.push(".h5lite-new");
    if number > 1 {
        hidden.push(format!("-{number}"));
    }
    path.with_file_name(hidden)
}

/// Removes the hidden name of a file that has its real name too. That is left when a writer dies after it
/// has linked the real name, but before it has removed the hidden one.
fn remove_if_published(hidden: &Path) {
    if hidden.symlink_metadata().is_ok_and(|found| found.is_file() && platform::has_other_names(&found)) {
        fs::remove_file(hidden).ok();
    }
}

/// The first hidden name that is free, once what a dead writer left under it is removed.
fn free_hidden_name(path: &Path) -> Result<PathBuf> {
    for number in 1..=HIDDEN_NAMES {
        let hidden = hidden_name(path, number);
        remove_if_published(&hidden);
        let Ok(found) = hidden.symlink_metadata() else { return Ok(hidden) };
        if !found.is_file() {
            continue;
        }
        match open_existing(&hidden) {
            // It could be locked, so its writer is dead.
            Ok(_abandoned) if fs::remove_file(&hidden).is_ok() => return Ok(hidden),
            Err(error) if error.kind() == ErrorKind::Locked => return Err(error),
            _ => {}
        }
    }
    Err(error!(Io, "{} and its like are in the way, and cannot be removed", hidden_name(path, 1).display()))
}

impl Claim {
    pub(crate) fn existing(path: &Path) -> Result<Self> {
        let file = open_existing(path)?;
        remove_if_published(&hidden_name(&path.canonicalize()?, 1));
        Ok(Self { file, unpublished: None })
    }

    /// Starts a file under a hidden name beside `path`.
    pub(crate) fn new(path: &Path, if_exists: IfExists) -> Result<Self> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let mut replaced = None;
        if path.symlink_metadata().is_ok() {
            ensure!(if_exists == IfExists::Replace, AlreadyExists(FileExists), "the file exists already");
            replaced = Some(open_existing(&path)?);
        }
        let hidden = free_hidden_name(&path)?;
        let file = open_to_write(OpenOptions::new().create_new(true), &hidden)?;
        // From here on, dropping the claim removes the hidden file.
        let claim = Self { file, unpublished: Some(Unpublished { hidden: hidden.clone(), path, replaced }) };
        lock_to_write(&claim.file, &hidden)?;
        Ok(claim)
    }

    pub(crate) fn storage(&self, path: &Path, allowed: Arc<[PathBuf]>) -> io::Result<Disk> {
        Disk::new(self.file.try_clone()?, path, allowed)
    }

    /// The name of a new file until it is published.
    pub(crate) fn hidden_path(&self) -> Option<&Path> {
        self.unpublished.as_ref().map(|unpublished| unpublished.hidden.as_path())
    }

    /// The file that publishing will replace.
    pub(crate) fn replaced(&self) -> io::Result<Option<Disk>> {
        let Some(Unpublished { path, replaced: Some(replaced), .. }) = &self.unpublished else {
            return Ok(None);
        };
        Disk::new(replaced.try_clone()?, path, Arc::default()).map(Some)
    }

    /// Gives a new file the owner, group and mode of the file that it replaces, or else of `original`.
    /// Returns what will be different once it has replaced one.
    pub(crate) fn set_access(&self, original: Option<&Path>) -> Result<Vec<Finding>> {
        let mut warnings = Vec::new();
        if let Some(Unpublished { replaced: Some(old), .. }) = &self.unpublished {
            let lost = platform::take_over_access(&self.file, old)?;
            if !lost.is_empty() {
                let message = format!("the file could not keep {}", lost.join(", "));
                warnings.push(Finding::warning("access-changed", "/", message));
            }
            if platform::has_other_names(&old.metadata()?) {
                let message = "the replaced file has other hard links, which keep its old contents";
                warnings.push(Finding::warning("hard-links", "/", message));
            }
        } else if let Some(metadata) = original.and_then(|path| path.metadata().ok()) {
            platform::inherit_access(&self.file, &metadata)?;
        }
        Ok(warnings)
    }

    /// Gives a new file its name, durably.
    pub(crate) fn publish(&mut self) -> Result<()> {
        let Some(unpublished) = &mut self.unpublished else { return Ok(()) };
        let path = unpublished.path.clone();
        let in_context = |error: Error| {
            error.context(format_args!("cannot write {}", path.file_name().unwrap_or_default().display()))
        };
        unpublished.rename(&self.file).map_err(in_context)?;
        self.unpublished = None;
        platform::sync_folder(path.parent().unwrap_or(&path)).map_err(|error| in_context(error.into()))
    }
}

impl Unpublished {
    fn rename(&mut self, file: &File) -> Result<()> {
        let Self { hidden, path, replaced } = self;
        // Where locks are off, a second writer takes this one for dead, and puts its own file under the
        // hidden name.
        ensure!(platform::is_named(file, hidden)?, Locked, "another program is creating the same file");
        // Unlike a rename, a link cannot replace a file that has appeared in the meantime.
        if replaced.is_none() && fs::hard_link(&hidden, &path).is_ok() {
            // The file is whole under its name. If the other name stays, the next writer removes it.
            fs::remove_file(hidden).ok();
            return Ok(());
        }
        let is_free = replaced.is_some() || path.symlink_metadata().is_err();
        ensure!(is_free, AlreadyExists(FileExists), "another program has created the file in the meantime");
        let mut renamed = fs::rename(&hidden, &path);
        // Except on NTFS, Windows does not replace a file that is open, even by us alone.
        if renamed.is_err() && cfg!(windows) && replaced.take().is_some() {
            renamed = fs::rename(hidden, path);
        }
        Ok(renamed?)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some(hidden) = self.hidden_path()
            && platform::is_named(&self.file, hidden).unwrap_or(true)
        {
            fs::remove_file(hidden).ok();
        }
        platform::end_writing(&self.file);
    }
}
