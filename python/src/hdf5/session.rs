//! One open file, which all its `File` objects in this process share if it is being written.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use h5lite::{File, FileHandle, Finding, Result, Writer};
use pyo3::prelude::*;

use super::fork::Fork;
use super::link_counts::LinkCounts;
use super::reference::Origin;
use crate::call::{self, lock};
use crate::error::{Refusal, to_exception};

static WRITERS: Mutex<Vec<Weak<Session>>> = Mutex::new(Vec::new());

/// Opening and closing take turns, or a thread could find a file locked by another that is just closing it.
/// Files mostly get different turns, so that they can be synced side by side.
pub fn turn_for(path: &Path) -> MutexGuard<'static, ()> {
    static TURNS: [Mutex<()>; 64] = [const { Mutex::new(()) }; 64];
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(path.file_name());
    lock(&TURNS[hash as usize % TURNS.len()])
}

/// What commits have warned of, and Python has not been told yet.
pub type Warnings = Arc<Mutex<Vec<Finding>>>;

pub struct Session {
    pub file: FileHandle,
    /// Without symbolic links. Only a file on disk that is being written has it.
    pub path: Option<PathBuf>,
    pub origin: Origin,
    is_read_only: bool,
    /// Whether it is being written by the process that this one was forked from.
    is_inherited: AtomicBool,
    pub warnings: Warnings,
    pub link_counts: LinkCounts,
    /// The file itself if it is only read, since it remembers the paths of its objects.
    reader: Mutex<Option<File>>,
    pub forks: Mutex<Vec<Fork>>,
}

impl Session {
    pub fn reading(file: File, path: Option<&Path>) -> Arc<Self> {
        let changed_at = path.and_then(|path| path.metadata().ok()?.modified().ok());
        Arc::new(Self {
            origin: Origin::of_reader(&file, changed_at),
            file: file.clone().into(),
            path: None,
            is_read_only: true,
            is_inherited: AtomicBool::new(false),
            warnings: Warnings::default(),
            link_counts: LinkCounts::default(),
            reader: Mutex::new(Some(file)),
            forks: Mutex::default(),
        })
    }

    pub fn writing(writer: Writer, path: Option<PathBuf>, warnings: Warnings) -> Arc<Self> {
        let session = Arc::new(Self {
            origin: Origin::of_new_session(),
            file: writer.into(),
            path,
            is_read_only: false,
            is_inherited: AtomicBool::new(false),
            warnings,
            link_counts: LinkCounts::default(),
            reader: Mutex::default(),
            forks: Mutex::default(),
        });
        let mut writers = lock(&WRITERS);
        writers.retain(|writer| writer.strong_count() > 0);
        writers.push(Arc::downgrade(&session));
        session
    }

    /// All that this process is writing.
    pub fn writers() -> Vec<Arc<Self>> {
        lock(&WRITERS).iter().filter_map(Weak::upgrade).collect()
    }

    /// Makes sure that no writer is ever dropped, which would cut off the work of the process that owns it.
    pub fn disown_writers() {
        for session in Self::writers() {
            session.is_inherited.store(true, Ordering::Relaxed);
            std::mem::forget(session);
        }
        lock(&WRITERS).clear();
    }

    pub fn writer_of(path: &Path) -> Option<Arc<Self>> {
        let path = path.canonicalize().ok()?;
        let is_it = |session: &Arc<Self>| session.path.as_ref() == Some(&path) && session.file.is_open();
        Self::writers().into_iter().find(is_it)
    }

    pub fn is_read_only(&self) -> bool {
        self.is_read_only
    }

    pub fn is_inherited(&self) -> bool {
        self.is_inherited.load(Ordering::Relaxed)
    }

    pub fn commit(&self) -> Result<()> {
        if self.is_read_only() || self.is_inherited() {
            return Ok(());
        }
        lock(&self.forks).retain(Fork::is_alive);
        self.file.commit()
    }

    pub fn close(&self) -> Result<()> {
        if self.is_inherited() {
            return Ok(());
        }
        lock(&self.reader).take();
        lock(&self.forks).clear();
        self.file.close()
    }

    /// The file with all changes so far, which are committed for that.
    pub fn snapshot(&self) -> Result<File> {
        if let Some(file) = &*lock(&self.reader) {
            return Ok(file.clone());
        }
        self.commit()?;
        self.file.snapshot()
    }
}

impl Drop for Session {
    /// Programs that are written for h5py rely on this to save a file that they never close.
    fn drop(&mut self) {
        if let Ok(Err(error)) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.close())) {
            Python::try_attach(|py| to_exception(py, &error, Refusal::Os).write_unraisable(py, None));
        }
    }
}

/// Runs `work` on every file that is being written, even if it fails on one.
fn for_each_writer(work: fn(&Session) -> Result<()>) -> Result<()> {
    let mut outcome = Ok(());
    for session in Session::writers().iter().filter(|session| session.file.is_open()) {
        outcome = outcome.and(work(session));
    }
    outcome
}

pub fn commit_all() -> Result<()> {
    for_each_writer(Session::commit)
}

#[pyfunction]
pub fn close_all(py: Python<'_>) -> PyResult<()> {
    call::run(py, Refusal::Os, || for_each_writer(Session::close))
}
