//! Where the files of a bundle come from.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use h5lite::{Limits, Storage};

use super::faults::InFile;
use crate::Result;
use crate::error::{ensure, error};

/// How often work starts over because another process, such as one that finalizes, renames files meanwhile.
pub(super) const ATTEMPTS: usize = 20;

/// The files of one bundle. [`Folder`](super::Folder) has them on a disk, and a browser can supply its own.
pub trait Directory: Send + Sync {
    /// Every regular file at any depth with its size, in any order. Paths are relative and use `/`.
    ///
    /// # Errors
    ///
    /// Any error of the storage. It reaches the user of the bundle, usually with the kind `Io`.
    fn files(&self) -> io::Result<Vec<(String, u64)>>;

    /// Opens one file. Only paths from [`files`](Self::files) are asked for, never one from a manifest.
    ///
    /// # Errors
    ///
    /// [`NotFound`](io::ErrorKind::NotFound) if the file has gone since it was listed, so that a read can
    /// list the files again. Otherwise any error of the storage.
    fn open(&self, path: &str) -> io::Result<Box<dyn Storage>>;

    /// The bounds on what the files may ask for.
    fn limits(&self) -> Limits {
        Limits::default()
    }
}

/// A directory as it was listed. Nothing else can be opened, so no path leads outside.
#[derive(Clone)]
pub(super) struct Files {
    directory: Arc<dyn Directory>,
    sizes: BTreeMap<String, u64>,
}

impl Files {
    pub fn list(directory: impl Directory + 'static) -> Result<Self> {
        Self::list_shared(Arc::new(directory))
    }

    /// A new listing, if files have come or gone since this one.
    pub fn renewed(&self) -> Result<Option<Self>> {
        let new = Self::list_shared(self.directory.clone())?;
        Ok((!new.paths().eq(self.paths())).then_some(new))
    }

    /// A listing that is made while a stream gives way to its table can miss both, so two must agree.
    fn list_shared(directory: Arc<dyn Directory>) -> Result<Self> {
        let mut sizes = BTreeMap::from_iter(directory.files()?);
        for _ in 0..ATTEMPTS {
            let earlier = std::mem::replace(&mut sizes, BTreeMap::from_iter(directory.files()?));
            if earlier.keys().eq(sizes.keys()) {
                break;
            }
        }
        Ok(Self { directory, sizes })
    }

    /// The paths of all files, sorted by their bytes.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.sizes.keys().map(String::as_str)
    }

    pub fn size(&self, path: &str) -> Option<u64> {
        self.sizes.get(path).copied()
    }

    pub fn has(&self, path: &str) -> bool {
        self.sizes.contains_key(path)
    }

    pub fn storage(&self, path: &str) -> Result<Box<dyn Storage>> {
        if !self.has(path) {
            return Err(error!(NotFound(MissingFile), "the bundle has no such file").in_object(path));
        }
        self.directory.open(path).in_file(path)
    }

    pub fn open(&self, path: &str) -> Result<Source> {
        Source::new(self.storage(path)?).in_file(path)
    }

    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        let source = self.open(path)?;
        source.range(0, source.size).in_file(path)
    }

    pub fn limits(&self) -> Limits {
        self.directory.limits()
    }

    pub fn text(&self, path: &str) -> Result<String> {
        Source::new(self.storage(path)?).and_then(|source| source.text(&self.limits())).in_file(path)
    }
}

/// An open file, up to the size that it had when opened: a live one goes on growing.
#[derive(Clone)]
pub(super) struct Source {
    storage: Arc<dyn Storage>,
    pub size: u64,
    pub position: u64,
}

impl Source {
    pub fn new(storage: Box<dyn Storage>) -> Result<Self> {
        Ok(Self { size: storage.size()?, storage: storage.into(), position: 0 })
    }

    /// All of a file that is parsed whole.
    pub fn document(&self, limits: &Limits) -> Result<Vec<u8>> {
        let size = self.size;
        let limit = limits.manifest_bytes;
        ensure!(
            size <= limit,
            Limit(ManifestBytes),
            "it has {size} bytes, over the limit manifest_bytes = {limit}"
        );
        self.range(0, size)
    }

    /// All of such a file as UTF-8, without the byte-order mark that some editors add.
    pub fn text(&self, limits: &Limits) -> Result<String> {
        let text = String::from_utf8(self.document(limits)?).map_err(|fault| {
            error!(Corrupt, "the text is not UTF-8 (at byte {})", fault.utf8_error().valid_up_to())
        });
        Ok(text?.trim_start_matches('\u{feff}').to_owned())
    }

    pub fn range(&self, start: u64, length: u64) -> Result<Vec<u8>> {
        let fits = start.checked_add(length).is_some_and(|end| end <= self.size);
        ensure!(fits, Truncated, "{length} bytes at byte {start} lie beyond the end of the file");
        let mut bytes = Vec::new();
        let too_large = || error!(Limit, "{length} bytes do not fit in memory");
        let size = usize::try_from(length).map_err(|_| too_large())?;
        bytes.try_reserve_exact(size).map_err(|_| too_large())?;
        bytes.resize(size, 0);
        self.storage.read_at(start, &mut bytes)?;
        Ok(bytes)
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.size.saturating_sub(self.position).min(buffer.len() as u64);
        if count > 0 {
            self.storage.read_at(self.position, &mut buffer[..count as usize])?;
        }
        self.position += count;
        Ok(count as usize)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
