//! Opening and closing files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use h5lite::{Error, ErrorKind, File, Finding, OpenOptions, Reason, Result, WriteOptions, Writer};
use pyo3::prelude::*;

use super::node::Node;
use super::reference::Origin;
use super::session::{self, Session, Warnings};
use super::storage::PythonStorage;
use crate::call::{self, lock};
use crate::error::{self, Refusal};

/// `h5lite._session.Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    /// One of `r`, `r+`, `w`, `x` and `a`.
    mode: String,
    follows: bool,
    tracks_order: bool,
    user_block_size: usize,
    cache_size: Option<u64>,
    threads: usize,
    allowed_folders: Vec<PathBuf>,
    writer_is_dead: bool,
}

impl Settings {
    fn reading(&self) -> OpenOptions {
        let mut options = OpenOptions::new().threads(self.threads);
        if let Some(size) = self.cache_size {
            options = options.chunk_cache(size);
        }
        self.allowed_folders.iter().fold(options, OpenOptions::allow_folder)
    }

    fn writing(&self, warnings: &Warnings) -> WriteOptions {
        let warnings = Arc::clone(warnings);
        WriteOptions::new()
            .reading(self.reading())
            .track_order(self.tracks_order)
            .user_block(vec![0; self.user_block_size])
            // A script that has crashed must be able to replace its output, as with h5py. A lock still counts.
            .writer_is_dead(self.writer_is_dead || self.mode == "w")
            .start_if_empty(self.mode != "r+")
            .on_warning(move |finding| lock(&warnings).push(finding.clone()))
    }

    fn open_path(&self, path: &Path) -> Result<Arc<Session>> {
        let turn = session::turn_for(path);
        if let Some(session) = Session::writer_of(path) {
            return match self.mode.as_str() {
                "w" => Err(Error::new(ErrorKind::Locked, "the file is open already; close it first")),
                "x" => Err(Error::new(ErrorKind::AlreadyExists, "the file exists already")
                    .with_reason(Reason::FileExists)),
                _ => Ok(session),
            };
        }
        if self.mode == "r" {
            drop(turn);
            let mut file = self.reading().open(path)?;
            if self.follows {
                file.refresh()?;
            }
            return Ok(Session::reading(file, Some(path)));
        }
        let warnings = Warnings::default();
        let options = self.writing(&warnings);
        let writer = match self.mode.as_str() {
            "r+" => options.open(path),
            "a" => options.open_or_create(path),
            // Whoever made an empty file may read it through a descriptor, so it is not replaced.
            "w" if path.metadata().is_ok_and(|found| found.len() == 0) => options.open(path),
            "w" => options.replace(true).create(path),
            _ => options.create(path),
        };
        let writer = committed(writer?)?;
        Ok(Session::writing(writer, Some(path.canonicalize()?), warnings))
    }

    fn open_storage(&self, storage: PythonStorage) -> Result<Arc<Session>> {
        if self.mode == "r" {
            return self.reading().open_storage(storage).map(|file| Session::reading(file, None));
        }
        let warnings = Warnings::default();
        Ok(Session::writing(committed(self.writing(&warnings).open_in(storage)?)?, None, warnings))
    }
}

/// A new file exists as soon as it is opened, as with h5py.
fn committed(mut writer: Writer) -> Result<Writer> {
    writer.commit()?;
    Ok(writer)
}

/// What all objects have in common that were reached through one call of `File`.
pub struct Access {
    /// `None` once it is closed.
    session: Mutex<Option<Arc<Session>>>,
    is_closed: AtomicBool,
    is_writable: bool,
    pub origin: Origin,
    pub remote: Option<PythonStorage>,
    told: Mutex<HashSet<Finding>>,
}

fn closed() -> Error {
    Error::new(ErrorKind::InvalidInput, "the file is closed").with_reason(Reason::Closed)
}

impl Access {
    fn new(session: Arc<Session>, is_writable: bool, remote: Option<PythonStorage>) -> Arc<Self> {
        Arc::new(Self {
            origin: session.origin,
            session: Mutex::new(Some(session)),
            is_closed: AtomicBool::new(false),
            is_writable,
            remote,
            told: Mutex::default(),
        })
    }

    pub fn session(&self) -> Result<Arc<Session>> {
        lock(&self.session).clone().ok_or_else(closed)
    }

    pub fn is_open(&self) -> bool {
        !self.is_closed.load(Ordering::Relaxed)
    }

    pub fn read<T: Send>(
        &self,
        py: Python<'_>,
        refusal: Refusal,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        let outcome = call::run(py, refusal, || if self.is_open() { work() } else { Err(closed()) });
        // A change explains any error, and makes any value doubtful.
        if let Some(remote) = &self.remote {
            remote.check(py)?;
        }
        outcome
    }

    pub fn write<T: Send>(
        &self,
        py: Python<'_>,
        refusal: Refusal,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        call::run(py, refusal, || {
            let session = self.session()?;
            let obstacle = if !self.is_writable {
                "the file is open only to be read"
            } else if session.is_inherited() {
                "the file is being written by the process that this one was forked from"
            } else {
                return work();
            };
            Err(Error::new(ErrorKind::InvalidInput, obstacle).with_reason(Reason::ReadOnly))
        })
    }

    fn new_warnings(&self) -> Result<Vec<Finding>> {
        let session = self.session()?;
        let mut findings = std::mem::take(&mut *lock(&session.warnings));
        findings.extend(session.file.warnings()?);
        let mut told = lock(&self.told);
        findings.retain(|finding| told.insert(finding.clone()));
        Ok(findings)
    }

    /// Tells Python, once each, what reads and commits have found doubtful.
    pub fn warn(&self, py: Python<'_>) -> PyResult<()> {
        let findings = call::run(py, Refusal::Os, || self.new_warnings());
        // Another thread may have closed the file meanwhile.
        error::warn(py, findings.unwrap_or_default())
    }
}

/// An open file.
#[pyclass(frozen, module = "h5lite._native")]
pub struct Opening(Arc<Access>);

impl Opening {
    fn new(py: Python<'_>, access: Arc<Access>, settings: &Settings) -> PyResult<Self> {
        if settings.follows {
            // Whoever follows a file knows that it has a writer.
            call::run(py, Refusal::Os, || access.new_warnings())?;
        }
        access.warn(py)?;
        Ok(Self(access))
    }

    fn of_snapshot<T: Send>(
        &self,
        py: Python<'_>,
        ask: impl FnOnce(File) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.0.read(py, Refusal::Value, || ask(self.0.session()?.file.snapshot()?))
    }
}

#[pymethods]
impl Opening {
    #[staticmethod]
    fn of_path(py: Python<'_>, path: PathBuf, settings: Settings) -> PyResult<Self> {
        let open = || settings.open_path(&path).map_err(|error| error.in_object(&path.to_string_lossy()));
        Self::new(py, Access::new(call::run(py, Refusal::Os, open)?, settings.mode != "r", None), &settings)
    }

    #[staticmethod]
    fn of_storage(py: Python<'_>, storage: Py<PyAny>, settings: Settings) -> PyResult<Self> {
        let is_remote = storage.getattr(py, "is_remote")?.is_truthy(py)?;
        let storage = PythonStorage::new(storage);
        let remote = is_remote.then(|| storage.clone());
        let session = call::run(py, Refusal::Os, || settings.open_storage(storage));
        if let Some(remote) = &remote {
            remote.check(py)?;
        }
        Self::new(py, Access::new(session?, settings.mode != "r", remote), &settings)
    }

    /// The same file at its latest commit. `None` if this one sees all changes anyway.
    fn refreshed(&self, py: Python<'_>) -> PyResult<Option<Self>> {
        self.0.read(py, Refusal::Os, || {
            let session = self.0.session()?;
            if !session.is_read_only() {
                return Ok(None);
            }
            let mut file = session.snapshot()?;
            file.refresh()?;
            let access = Access::new(Session::reading(file, None), false, self.0.remote.clone());
            access.new_warnings()?;
            Ok(Some(Self(access)))
        })
    }

    fn root(&self, py: Python<'_>) -> PyResult<Node> {
        self.0.read(py, Refusal::Value, || Node::new(&self.0, (**self.0.session()?.file).clone()))
    }

    #[getter]
    fn is_open(&self) -> bool {
        self.0.is_open()
    }

    /// Whether this process is writing the file, through this opening or another.
    #[getter]
    fn is_shared(&self) -> bool {
        self.0.session().is_ok_and(|session| !session.is_read_only())
    }

    fn commit(&self, py: Python<'_>) -> PyResult<()> {
        self.0.read(py, Refusal::Runtime, || self.0.session()?.commit())?;
        self.0.warn(py)
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.0.is_closed.store(true, Ordering::Relaxed);
        let findings = call::run(py, Refusal::Os, || {
            let Some(session) = lock(&self.0.session).take() else { return Ok(Vec::new()) };
            let _turn = session.path.as_deref().map(session::turn_for);
            // Whoever else holds it closes it by dropping it, and cannot raise an exception then.
            if Arc::strong_count(&session) == 1 || session.is_read_only() {
                session.close()?;
            } else if session.file.is_open() {
                session.commit()?;
            }
            let warnings = std::mem::take(&mut *lock(&session.warnings));
            // The next one to close it must not count this reference.
            drop(session);
            Ok(warnings)
        })?;
        error::warn(py, findings)
    }

    fn user_block_size(&self, py: Python<'_>) -> PyResult<u64> {
        self.of_snapshot(py, |file| Ok(file.user_block_size()))
    }

    fn linked_path(&self, py: Python<'_>, name: &str) -> PyResult<std::ffi::OsString> {
        self.0.read(py, Refusal::Key, || Ok(self.0.session()?.file.linked_path(name)?.into()))
    }
}
