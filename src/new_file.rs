//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, process};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// Written under a temporary name, and removed again unless it is [finished](Self::finish).
pub struct NewFile {
    temporary: NamedTempFile,
    path: PathBuf,
    may_replace: bool,
}

impl NewFile {
    /// Refuses to replace a file unless `may_replace`, and ever to replace `input`.
    pub fn create(path: &Path, may_replace: bool, input: &Path) -> Result<Self> {
        let shown = path.display();
        let is_input = path.canonicalize().is_ok_and(|path| input.canonicalize().is_ok_and(|i| i == path));
        ensure!(!is_input, "{shown} is the input; choose another name for the output");
        if let Ok(existing) = path.symlink_metadata() {
            ensure!(existing.is_file() || existing.is_symlink(), "{shown} exists, and is not a file");
            ensure!(may_replace, "{shown} exists; replace it with --force");
        }
        let create = || temporary_beside(path).with_context(|| format!("cannot create {shown}"));
        let temporary = removed_on_signal(create, |temporary| temporary.path().to_owned())?;
        Ok(Self { temporary, path: path.to_owned(), may_replace })
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Makes the file durable, and gives it its name.
    pub fn finish(self) -> Result<()> {
        let Self { temporary, path, may_replace } = self;
        let rename = || -> io::Result<File> {
            temporary.as_file().sync_all()?;
            Ok(if may_replace { temporary.persist(&path) } else { temporary.persist_noclobber(&path) }?)
        };
        rename().map(drop).with_context(|| format!("cannot write {}", path.display()))
    }
}

/// In the same folder, so that renaming is atomic, and with the permissions of any other new file.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    tempfile::Builder::new().prefix(".labarc-").suffix(".part").make_in(folder, |name| File::create_new(name))
}

/// Creates a file that is removed if a signal ends the process while it has its temporary `name`.
pub fn removed_on_signal<T>(
    create: impl FnOnce() -> Result<T>,
    name: impl FnOnce(&T) -> PathBuf,
) -> Result<T> {
    // The lock keeps a signal from coming between the file and the note of it.
    let mut unfinished = unfinished();
    // This fails where a handler is set already, or a signal is ignored as under `nohup`.
    let _ = ctrlc::try_set_handler(remove_unfinished_and_exit);
    let created = create()?;
    unfinished.push(name(&created));
    Ok(created)
}

/// The temporary names, for when a signal ends the process and no destructor runs.
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    static NAMES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    NAMES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove_unfinished_and_exit() {
    const INTERRUPTED: i32 = 130;
    for name in unfinished().iter() {
        let _ = fs::remove_file(name);
    }
    process::exit(INTERRUPTED);
}
