//! The bytes of a file or a pipe, which can be read again and again.

use std::fs::File;
use std::io::{self, Read, Seek, Take};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::{Located, ensure};

/// What is to be imported. Only one reader of it may be in use at a time.
pub struct Input {
    path: PathBuf,
    file: File,
    /// A log may grow while it is read, and each pass must see the same rows.
    size: u64,
}

impl Input {
    /// Opens a file, or takes in all that a named pipe gives.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), Unsupported, "this is a folder, not a file");
        if !metadata.is_file() {
            return Ok(Self { path: path.to_owned(), ..Self::of_reader(file)? });
        }
        Ok(Self { path: path.to_owned(), file, size: metadata.len() })
    }

    /// Keeps all that `reader` gives in a temporary file without a name.
    pub fn of_reader(mut reader: impl Read) -> Result<Self> {
        let place = || format!("a temporary file in {}", std::env::temp_dir().display());
        let mut file = tempfile::tempfile().at(place)?;
        let size = io::copy(&mut reader, &mut file).at(|| format!("copying it to {}", place()))?;
        Ok(Self { path: "-".into(), file, size })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The file, at its start.
    pub(crate) fn file(&self) -> io::Result<File> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(file)
    }

    pub(crate) fn bytes(&self) -> io::Result<Take<File>> {
        Ok(self.file()?.take(self.size))
    }

    /// Enough to tell the format and the encoding.
    pub(crate) fn first_bytes(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.bytes()?.take(4096).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
