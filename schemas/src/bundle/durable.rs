//! Changes to a bundle's folder that a kill or a power cut leaves either done or not done.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::faults::InFile;
use super::layout::temporary;
use crate::Result;

/// Puts `bytes` at `path`, in place of anything there.
pub(super) fn write(root: &Path, path: &str, bytes: &[u8]) -> Result<()> {
    start(root, path, bytes)?;
    Ok(())
}

/// Like [`write()`], and returns the open file so that more can be added.
pub(super) fn start(root: &Path, path: &str, bytes: &[u8]) -> Result<File> {
    let mut file = create(root, &temporary(path))?;
    if let Err(fault) = write_and_sync(&mut file, bytes) {
        discard(root, path);
        return Err(fault).in_file(path);
    }
    publish(root, path)?;
    Ok(file)
}

fn write_and_sync(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    file.write_all(bytes)?;
    file.sync_all()
}

/// Gives the temporary file of `path` that name, or removes it if that fails.
pub(super) fn publish(root: &Path, path: &str) -> Result<()> {
    let outcome = rename(root, &temporary(path), path);
    if outcome.is_err() {
        discard(root, path);
    }
    outcome
}

/// Removes the temporary file of `path` after a failure. A second failure here would only hide the first.
pub(super) fn discard(root: &Path, path: &str) {
    let _ = remove(root, &temporary(path));
}

/// A new empty file. What had the name is removed first, so that nothing is written through a link.
pub(super) fn create(root: &Path, path: &str) -> Result<File> {
    make_parents(root, path).in_file(path)?;
    remove(root, path)?;
    File::create_new(root.join(path)).in_file(path)
}

pub(super) fn rename(root: &Path, old: &str, new: &str) -> Result<()> {
    make_parents(root, new).in_file(new)?;
    fs::rename(root.join(old), root.join(new)).in_file(new)?;
    sync_parent(&root.join(new)).in_file(new)
}

/// A file that is not there is no error.
pub(super) fn remove(root: &Path, path: &str) -> Result<()> {
    match fs::remove_file(root.join(path)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error).in_file(path),
        Ok(()) => sync_parent(&root.join(path)).in_file(path),
    }
}

fn make_parents(root: &Path, path: &str) -> io::Result<()> {
    for (end, _) in path.match_indices('/') {
        let folder = root.join(&path[..end]);
        // A link does not count as a folder, since it could lead outside.
        if !folder.symlink_metadata().is_ok_and(|found| found.is_dir()) {
            fs::create_dir(&folder)?;
            sync_parent(&folder)?;
        }
    }
    Ok(())
}

/// Makes the name of `path` durable. Windows has no such call, and some network drives refuse it.
pub(super) fn sync_parent(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    let Some(parent) = path.parent().filter(|_| cfg!(unix)) else { return Ok(()) };
    match File::open(Path::new(".").join(parent))?.sync_all() {
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
        outcome => outcome,
    }
}
