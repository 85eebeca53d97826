//! The input as a file that can name others: the fixtures, whose sources and raw files lie beside them.

use std::path::Path;
use std::{fs, io};

use h5lite::{MemoryFile, Storage};

pub(crate) struct AmongFixtures(MemoryFile);

impl AmongFixtures {
    pub(crate) fn new(bytes: Vec<u8>) -> Self {
        Self(bytes.into())
    }
}

impl Storage for AmongFixtures {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer)
    }

    fn open_named(&self, name: &str) -> io::Result<Box<dyn Storage>> {
        let name = Path::new(name).file_name().ok_or(io::ErrorKind::NotFound)?;
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../conformance/fixtures").join(name);
        Ok(Box::new(Self::new(fs::read(path)?)))
    }
}
