//! Starting a writer: on disk or in any storage, on a new file or one that exists.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file::{File, OpenOptions};
use super::writer::Writer;
use crate::error::{ErrorKind, Result};
use crate::finding::Finding;
use crate::read::source::Shared;
use crate::storage::{Claim, IfExists, StorageMut};
use crate::write::editor::{Editor, Preferences};
use crate::write::open::FileFormat;

pub(super) type WarningHandler = Arc<dyn Fn(&Finding) + Send + Sync>;

/// Settings for a [`Writer`].
#[derive(Clone, Default)]
#[must_use]
pub struct WriteOptions {
    reading: OpenOptions,
    preferences: Preferences,
    replaces: bool,
    starts_if_empty: bool,
    format: FileFormat,
    /// The file whose owner, group and mode a new one gets.
    original: Option<PathBuf>,
    on_warning: Option<WarningHandler>,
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

    /// Whether [`open`](Self::open) starts a new file within one that is empty, such as a temporary file that
    /// another program has made and keeps open. Otherwise that is an error.
    pub fn start_if_empty(mut self, start: bool) -> Self {
        self.starts_if_empty = start;
        self
    }

    /// Bytes to put before the HDF5 data of a new file, padded to 512 or a higher power of two.
    pub fn user_block(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.format.user_block = bytes.into();
        self
    }

    /// Makes a new file like `file`, as repacking needs: with its user block, superblock version, paging
    /// and other settings for file space, and as far as the user may, its owner, group and mode.
    ///
    /// # Errors
    ///
    /// A [read error](ErrorKind) if those settings cannot be read from `file`.
    pub fn format_of(mut self, file: &File) -> Result<Self> {
        self.format = FileFormat::of(file.source(), file.user_block()?)?;
        self.original = file.source().storage.path().map(Path::to_owned);
        Ok(self)
    }

    /// Says that the program which marked the file as open for writing has ended.
    ///
    /// Without this, such a file is neither edited nor replaced. If that program is still at work, its
    /// data or ours will be lost. A writer that holds the file's lock is respected in any case.
    pub fn writer_is_dead(mut self, is_dead: bool) -> Self {
        self.preferences.writer_is_dead = is_dead;
        self
    }

    /// Calls `handler` after each commit with what other programs will notice of it, such as an index
    /// that is not safe for SWMR, a stale PyTables index, or an owner that could not be kept.
    pub fn on_warning(mut self, handler: impl Fn(&Finding) + Send + Sync + 'static) -> Self {
        self.on_warning = Some(Arc::new(handler));
        self
    }

    /// Whether new objects record the order in which their links and attributes are created. A new group
    /// does so in any case if its parent does.
    pub fn track_order(mut self, track: bool) -> Self {
        self.preferences.tracks_order = track;
        self
    }

    /// Whether space that earlier commits have left behind is used again; by default it is.
    ///
    /// That happens only while the writer can see that no reader needs it. Turn it off if the file is read
    /// in a way that the system cannot show, such as from another computer and without locks.
    pub fn reuse_space(mut self, reuse: bool) -> Self {
        self.preferences.reuses_space = reuse;
        self
    }

    /// How much memory unfinished chunks may take; by default 256 MiB. Beyond that they are
    /// stored, and stored anew when they change again.
    pub fn chunk_buffer(mut self, bytes: u64) -> Self {
        self.preferences.chunk_budget = bytes;
        self
    }

    /// Starts a new file, which appears under its name at the first commit.
    ///
    /// # Errors
    ///
    /// As for [`Writer::create`]. A file that may be [replaced](Self::replace) gives `Locked` if another
    /// program has it open, with the reason `WriterMark` if a writer has marked it.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        let if_exists = if self.replaces { IfExists::Replace } else { IfExists::Fail };
        let claim = Claim::new(path.as_ref(), if_exists)?;
        let warnings = claim.set_access(self.original.as_deref())?;
        let storage = claim.storage(path.as_ref(), self.reading.allowed_folders.as_slice().into())?;
        let writer = self
            .create_with(storage, self.reading.shared_at(path.as_ref())?)?
            .with_claim(claim)
            .with_warnings(warnings);
        writer.expect_replaceable()?;
        Ok(writer)
    }

    /// Opens a file to edit it. Other readers see no change before the first commit. The file can grow before
    /// that, because new data goes to the disk as it is written.
    ///
    /// # Errors
    ///
    /// As for [`Writer::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Writer> {
        let claim = Claim::existing(path.as_ref())?;
        let storage = claim.storage(path.as_ref(), self.reading.allowed_folders.as_slice().into())?;
        Ok(self.open_with(storage, self.reading.shared_at(path.as_ref())?)?.with_claim(claim))
    }

    /// Opens the file if it exists, and else starts it.
    ///
    /// # Errors
    ///
    /// As for [`Writer::open`] if the file exists, and else as for [`Writer::create`].
    pub fn open_or_create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        match self.clone().replace(false).create(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => self.open(path),
            outcome => outcome,
        }
    }

    /// Starts a new file in empty storage, such as a [`MemoryFile`](crate::MemoryFile). Keeping
    /// other writers away is up to the caller.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `FileExists` if the storage is not empty, and `Io` if it fails.
    pub fn create_in(&self, storage: impl StorageMut + 'static) -> Result<Writer> {
        self.create_with(storage, self.reading.shared())
    }

    fn create_with(&self, storage: impl StorageMut + 'static, shared: Arc<Shared>) -> Result<Writer> {
        let editor = Editor::create(Arc::new(storage), shared, self.preferences, &self.format)?;
        Ok(Writer::new(editor, self.on_warning.clone()))
    }

    /// Opens the file in any storage to edit it. Keeping other writers away is up to the caller.
    ///
    /// # Errors
    ///
    /// As for [`Writer::open`], except that no lock is taken.
    pub fn open_in(&self, storage: impl StorageMut + 'static) -> Result<Writer> {
        self.open_with(storage, self.reading.shared())
    }

    fn open_with(&self, storage: impl StorageMut + 'static, shared: Arc<Shared>) -> Result<Writer> {
        if self.starts_if_empty && storage.size()? == 0 {
            return self.create_with(storage, shared);
        }
        let editor = Editor::open(Arc::new(storage), shared, self.preferences)?;
        Ok(Writer::new(editor, self.on_warning.clone()))
    }
}
