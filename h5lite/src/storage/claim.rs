//! A writer's hold on a path: the lock, and for a new file the hidden name that it starts under.

use std::ffi::OsString;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::{Disk, expect_regular_file};
use super::platform;
use crate::error::{Result, ensure, error};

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

fn open_alone(options: &mut OpenOptions, path: &Path) -> Result<File> {
    let in_use = || error!(Locked, "another program has the file open; close it there and try again");
    platform::open_alone(options.read(true).write(true), path)?.ok_or_else(in_use)
}

fn open_existing(path: &Path) -> Result<File> {
    expect_regular_file(path)?;
    open_alone(&mut OpenOptions::new(), path)
}

impl Claim {
    pub(crate) fn existing(path: &Path) -> Result<Self> {
        Ok(Self { file: open_existing(path)?, unpublished: None })
    }

    /// Starts a file under a hidden name beside `path`.
    pub(crate) fn new(path: &Path, may_replace: bool) -> Result<Self> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let exists = path.symlink_metadata().is_ok();
        ensure!(may_replace || !exists, AlreadyExists, "the file exists already");
        let replaced = exists.then(|| open_existing(&path)).transpose()?;

        let mut name = OsString::from(".");
        name.extend([path.file_name().unwrap_or_default(), ".h5lite-new".as_ref()]);
        let hidden = path.with_file_name(name);
        if hidden.symlink_metadata().is_ok() {
            // If it can be locked, its writer is dead.
            let _abandoned = open_existing(&hidden)?;
            fs::remove_file(&hidden)?;
        }
        let file = open_alone(OpenOptions::new().create_new(true), &hidden)?;
        if let Some(old) = replaced.as_ref().and_then(|replaced| replaced.metadata().ok()) {
            // Not every file system has permissions.
            file.set_permissions(old.permissions()).ok();
        }
        Ok(Self { file, unpublished: Some(Unpublished { hidden, path, replaced }) })
    }

    pub(crate) fn storage(&self, path: &Path, allowed: Arc<[PathBuf]>) -> io::Result<Disk> {
        Disk::new(self.file.try_clone()?, path, allowed)
    }

    /// Gives a new file its name, durably.
    pub(crate) fn publish(&mut self) -> Result<()> {
        let Some(Unpublished { path, .. }) = &self.unpublished else { return Ok(()) };
        let context = format!("cannot write {}", path.file_name().unwrap_or_default().display());
        self.rename().map_err(|error| error.context(context))
    }

    fn rename(&mut self) -> Result<()> {
        let Some(Unpublished { hidden, path, replaced }) = &mut self.unpublished else { return Ok(()) };
        let (hidden, path) = (hidden.as_path(), path.as_path());
        // Unlike a rename, a link cannot replace a file that has appeared in the meantime.
        if replaced.is_none() && fs::hard_link(hidden, path).is_ok() {
            fs::remove_file(hidden)?;
        } else {
            let is_free = replaced.is_some() || path.symlink_metadata().is_err();
            ensure!(is_free, AlreadyExists, "another program has created the file in the meantime");
            fs::rename(hidden, path).or_else(|error| {
                // Except on NTFS, Windows does not replace a file that is open, even by us alone.
                let has_let_go = cfg!(windows) && replaced.take().is_some();
                if has_let_go { fs::rename(hidden, path) } else { Err(error) }
            })?;
        }
        let synced = platform::sync_folder(path.parent().unwrap_or(path));
        self.unpublished = None;
        Ok(synced?)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some(unpublished) = &self.unpublished {
            fs::remove_file(&unpublished.hidden).ok();
        }
        platform::release(&self.file);
    }
}
