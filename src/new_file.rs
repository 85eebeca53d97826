//! A file or a folder that appears whole or not at all.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, process};

use anyhow::{Context, Result, ensure};
use tempfile::{NamedTempFile, TempDir};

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
        refuse_input(path, input)?;
        if let Ok(existing) = path.symlink_metadata() {
            ensure!(existing.is_file() || existing.is_symlink(), "{shown} exists, and is not a file");
            ensure!(may_replace, "{shown} exists; replace it with --force");
        }
        let create = || temporary_beside(path).with_context(|| format!("cannot create {shown}"));
        let temporary = removed_on_signal(create, |temporary| temporary.path().to_owned())?;
        // A file that was private stays so. Not every file system has permissions.
        if let Ok(existing) = path.metadata() {
            temporary.as_file().set_permissions(existing.permissions()).ok();
        }
        Ok(Self { temporary, path: path.to_owned(), may_replace })
    }

    /// Has `write` fill the file, makes it durable, and gives it its name.
    pub fn finish(self, write: impl FnOnce(&mut Output) -> Result<()>) -> Result<()> {
        let Self { temporary, path, may_replace } = self;
        let cannot = || format!("cannot write {}", path.display());
        let mut output = Output { file: temporary.as_file(), failure: None };
        let written = write(&mut output);
        // The system's error comes first, as `written` would tell of it in an encoder's words.
        if let Some(failure) = output.failure {
            return Err(failure).with_context(cannot);
        }
        written?;
        temporary.as_file().sync_all().with_context(cannot)?;
        let renamed = if may_replace { temporary.persist(&path) } else { temporary.persist_noclobber(&path) };
        renamed.map_err(io::Error::from).with_context(cannot)?;
        Ok(())
    }
}

/// Keeps the system's own error, which each encoder would wrap in its own way.
pub struct Output<'a> {
    file: &'a File,
    failure: Option<io::Error>,
}

impl io::Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.file.write_all(bytes) {
            Ok(()) => Ok(bytes.len()),
            Err(error) => {
                let kind = error.kind();
                self.failure = Some(error);
                Err(kind.into())
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn refuse_input(output: &Path, input: &Path) -> Result<()> {
    let is_input = output.canonicalize().is_ok_and(|path| input.canonicalize().is_ok_and(|it| it == path));
    ensure!(!is_input, "{} is the input; choose another name for the output", output.display());
    Ok(())
}

/// Filled under a temporary name, and removed again unless it is [finished](Self::finish).
pub struct NewFolder {
    temporary: TempDir,
    path: PathBuf,
}

impl NewFolder {
    /// Refuses a folder that holds anything, unless `may_add`.
    pub fn create(path: &Path, may_add: bool) -> Result<Self> {
        let shown = path.display();
        if path.exists() {
            let mut entries = path.read_dir().with_context(|| format!("cannot write into {shown}"))?;
            // What a killed run left under a temporary name must not stop the next.
            let is_empty = entries.all(|entry| entry.is_ok_and(|entry| is_temporary(&entry.file_name())));
            ensure!(is_empty || may_add, "{shown} is not empty; write into it with --force");
        }
        let place = if path.exists() { path } else { path.parent().unwrap_or(path) };
        let create = || fs::create_dir_all(place).and_then(|()| temporary_name().tempdir_in(place));
        let create = || create().with_context(|| format!("cannot create {shown}"));
        Ok(Self {
            temporary: removed_on_signal(create, |folder| folder.path().to_owned())?,
            path: path.to_owned(),
        })
    }

    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    /// Gives it its name, or else moves each file into the folder of that name.
    pub fn finish(self) -> Result<()> {
        move_tree(self.path(), &self.path).with_context(|| format!("cannot write {}", self.path.display()))
    }
}

fn move_tree(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() || !to.is_dir() {
        return fs::rename(from, to);
    }
    let entries: Vec<_> = from.read_dir()?.collect::<io::Result<_>>()?;
    for entry in entries {
        move_tree(&entry.path(), &to.join(entry.file_name()))?;
    }
    Ok(())
}

const TEMPORARY_PREFIX: &str = ".labarc-";
const TEMPORARY_SUFFIX: &str = ".part";

fn is_temporary(name: &OsStr) -> bool {
    name.to_str().is_some_and(|name| name.starts_with(TEMPORARY_PREFIX) && name.ends_with(TEMPORARY_SUFFIX))
}

fn temporary_name() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(TEMPORARY_PREFIX).suffix(TEMPORARY_SUFFIX);
    builder
}

/// In the same folder, so that renaming is atomic, and with the permissions of any other new file.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    temporary_name().make_in(folder, |name| File::create_new(name))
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
        let _ = if name.is_dir() { fs::remove_dir_all(name) } else { fs::remove_file(name) };
    }
    process::exit(INTERRUPTED);
}
