//! Starting a writer: on disk or in any storage, on a new file or one that exists.

use std::path::Path;
use std::sync::Arc;

use super::file::OpenOptions;
use super::writer::Writer;
use crate::error::{ErrorKind, Result};
use crate::storage::{Claim, StorageMut};
use crate::write::editor::{Editor, Preferences};

/// Settings for a [`Writer`].
#[derive(Clone)]
#[must_use]
pub struct WriteOptions {
    reading: OpenOptions,
    preferences: Preferences,
    replaces: bool,
    user_block: Vec<u8>,
}

impl Default for WriteOptions {
    fn default() -> Self {
        let preferences = Preferences { tracks_order: false, chunk_budget: 256 << 20 };
        Self { reading: OpenOptions::new(), preferences, replaces: false, user_block: Vec::new() }
    }
}

impl WriteOptions {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The limits, filters and folders for what the writer has to read.
    pub fn reading(mut self, options: OpenOptions) -> Self {
        self.reading = options;
        self
    }

    /// Whether [`create`](Self::create) may replace a file. It stays whole until the first commit.
    pub fn replace(mut self, replace: bool) -> Self {
        self.replaces = replace;
        self
    }

    /// Bytes to put before the HDF5 data of a new file, padded to 512 or a higher power of two.
    pub fn user_block(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.user_block = bytes.into();
        self
    }

    /// Whether new objects record the order in which their links and attributes are created.
    pub fn track_order(mut self, track: bool) -> Self {
        self.preferences.tracks_order = track;
        self
    }

    /// How much memory unfinished chunks may take; by default 256 MiB. Beyond that they are
    /// stored, and stored anew when they change again, which wastes space.
    pub fn chunk_buffer(mut self, bytes: u64) -> Self {
        self.preferences.chunk_budget = bytes;
        self
    }

    /// Starts a new file, which appears under its name at the first commit.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        let claim = Claim::new(path.as_ref(), self.replaces)?;
        let storage = claim.storage(path.as_ref(), self.reading.allowed_folders.as_slice().into())?;
        Ok(self.create_in(storage)?.with_claim(claim))
    }

    /// Opens a file to edit it. Nothing changes before the first commit.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Writer> {
        let claim = Claim::existing(path.as_ref())?;
        let storage = claim.storage(path.as_ref(), self.reading.allowed_folders.as_slice().into())?;
        Ok(self.open_in(storage)?.with_claim(claim))
    }

    /// Opens the file if it exists, and else starts it.
    pub fn open_or_create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        match self.clone().replace(false).create(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => self.open(path),
            outcome => outcome,
        }
    }

    /// Starts a new file in empty storage, such as a [`MemoryFile`](crate::MemoryFile). Keeping
    /// other writers away is up to the caller.
    pub fn create_in(&self, storage: impl StorageMut + 'static) -> Result<Writer> {
        Editor::create(Arc::new(storage), self.reading.shared(), self.preferences, &self.user_block)
            .map(Writer::new)
    }

    /// Opens the file in any storage to edit it. Keeping other writers away is up to the caller.
    pub fn open_in(&self, storage: impl StorageMut + 'static) -> Result<Writer> {
        Editor::open(Arc::new(storage), self.reading.shared(), self.preferences).map(Writer::new)
    }
}
