//! A bundle on a disk.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use h5lite::{Limits, Storage};

use super::directory::Source;
use super::{Directory, layout};

/// A [`Directory`] on a disk. Symbolic links in it are neither listed nor followed.
#[derive(Clone, Debug)]
pub struct Folder {
    root: PathBuf,
    limits: Limits,
    bytes_read: Arc<AtomicU64>,
    is_writer_dead: bool,
}

impl Folder {
    /// Touches nothing yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            root: path.into(),
            limits: Limits::default(),
            bytes_read: Arc::default(),
            is_writer_dead: false,
        }
    }

    /// Sets the bounds on what its files may ask for.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Has [`finalize`](super::finalize()) go ahead where it only doubts that the writer has stopped.
    ///
    /// A writer that holds the lock, or that is seen to change a file, is still refused.
    #[must_use]
    pub fn with_dead_writer(self) -> Self {
        Self { is_writer_dead: true, ..self }
    }

    pub(super) fn is_writer_dead(&self) -> bool {
        self.is_writer_dead
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.root
    }

    /// How much this and its clones have read, for a progress bar.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    /// Whether it holds a bundle, or the remains of one. Other programs write a `manifest.json` too.
    pub fn is_bundle(&self) -> bool {
        let has = |name: &str| self.root.join(name).is_file();
        let is_ours = || -> crate::Result<bool> {
            let source = self.source(layout::MANIFEST)?;
            let start = source.range(0, source.size.min(self.limits.manifest_bytes.max(1 << 20)))?;
            Ok(String::from_utf8_lossy(&start).contains("\"bundle_schema_version\""))
        };
        [layout::EVENTS, layout::STATUS, layout::LOCK].into_iter().any(has) || is_ours().unwrap_or(false)
    }

    /// Reads one file without listing the others.
    pub(super) fn text(&self, path: &str) -> crate::Result<String> {
        self.source(path)?.text(&self.limits)
    }

    pub(super) fn source(&self, path: &str) -> crate::Result<Source> {
        Source::new(self.open(path)?)
    }

    pub(super) fn open_at(&self, path: &Path) -> io::Result<Box<dyn Storage>> {
        // Opening a named pipe would block.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        let file = Mutex::new(File::open(path)?);
        Ok(Box::new(OpenFile { file, bytes_read: self.bytes_read.clone() }))
    }

    pub(super) fn links(&self) -> io::Result<Vec<String>> {
        Ok(self.list(fs::Metadata::is_symlink)?.into_iter().map(|(path, _)| path).collect())
    }

    fn list(&self, is_wanted: fn(&fs::Metadata) -> bool) -> io::Result<Vec<(String, u64)>> {
        let mut files = Vec::new();
        let mut folders = vec![(self.root.clone(), String::new())];
        while let Some((folder, prefix)) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
                match entry.metadata() {
                    Ok(found) if found.is_dir() => folders.push((entry.path(), path + "/")),
                    Ok(found) if is_wanted(&found) => files.push((path, found.len())),
                    // A live writer renames files meanwhile.
                    Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                    _ => {}
                }
            }
        }
        Ok(files)
    }
}

impl Directory for Folder {
    fn files(&self) -> io::Result<Vec<(String, u64)>> {
        self.list(fs::Metadata::is_file)
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>> {
        if !layout::stays_inside(path) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "the path leads outside the bundle"));
        }
        self.open_at(&self.root.join(path))
    }

    fn limits(&self) -> Limits {
        self.limits
    }
}

struct OpenFile {
    file: Mutex<File>,
    bytes_read: Arc<AtomicU64>,
}

impl Storage for OpenFile {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.lock().unwrap_or_else(PoisonError::into_inner).metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.bytes_read.fetch_add(buffer.len() as u64, Ordering::Relaxed);
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer)
    }
}
