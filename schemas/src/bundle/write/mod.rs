//! Records a run.

mod columns;
mod database;
mod documents;
mod protocol;
mod rows;
mod run;
mod sink;

use std::fs::{self, File};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::{Map, Value};

pub use protocol::Reply;
pub use rows::{DeviceRecord, Frame, Scalar};

use self::run::Run;
use super::lock::Lock;
use super::manifest::Camera;
use super::{DeviceStatus, Event, Finalized, Folder, Level, Manifest, RunStatus, durable, finalize, time};
use crate::error::{ensure, error};
use crate::{ErrorKind, Result};

/// Half of the second that a kill may cost; the rest is for the flush itself.
const FLUSH_INTERVAL: Duration = Duration::from_millis(500);

/// Records one run as a bundle that capa accepts. Any number of threads can share it.
///
/// All that it is given is on disk within a second, and it holds a lock for as long as it lives.
/// An error of kind [`InvalidInput`](ErrorKind::InvalidInput) refuses one row and leaves the run
/// sound. After any other, every call fails, and [`finalize`](finalize()) recovers what was flushed.
/// It does the same for a writer that is dropped instead of [finished](Self::finish).
pub struct Writer {
    // Dropped in this order: the timer stops, then the rows are flushed, and then the lock goes.
    timer: Timer,
    run: Arc<Mutex<Run>>,
    lock: Lock,
    folder: Folder,
    start: Instant,
}

impl Writer {
    /// Starts a run in a new folder, at the manifest's `started_utc`.
    ///
    /// The snapshots that every bundle has start empty; [`snapshot`](Self::snapshot) replaces them.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `FileExists` if the folder exists, and `InvalidInput` unless the
    /// manifest is a valid one of a run that is `running` and `open`. `Unsupported` if the path is not
    /// Unicode, and `Io` if the disk fails.
    pub fn create(path: impl AsRef<Path>, manifest: Manifest) -> Result<Self> {
        let root = path.as_ref();
        run::check_new(&manifest)?;
        if let Some(parent) = root.parent() {
            fs::create_dir_all(parent)?;
        }
        fs::create_dir(root).map_err(|fault| match crate::Error::from(fault) {
            fault if fault.kind() == ErrorKind::AlreadyExists => {
                error!(AlreadyExists(FileExists), "it exists already, and a run needs a new folder")
            }
            fault => fault,
        })?;
        let started = Self::start(root, manifest);
        if started.is_err() {
            // The folder is new and has no rows yet, so nothing is lost with it.
            let _ = fs::remove_dir_all(root);
        }
        started
    }

    fn start(root: &Path, manifest: Manifest) -> Result<Self> {
        durable::sync_parent(root)?;
        let lock = Lock::take(root)?;
        let age = (time::now() - manifest.started_utc).to_std().unwrap_or_default();
        let start = Instant::now().checked_sub(age).unwrap_or_else(Instant::now);
        let run = Arc::new(Mutex::new(Run::create(root, manifest)?));
        Ok(Self { timer: Timer::start(run.clone())?, run, lock, folder: Folder::new(root), start })
    }

    /// The present, as a `t_mono_ns`.
    pub fn now(&self) -> i64 {
        self.start.elapsed().as_nanos().try_into().unwrap_or(i64::MAX)
    }

    /// Adds one reading. Rows of every table may come in any order.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the channel has no name, or the value or the raw reading is of a kind that it
    /// cannot be.
    pub fn scalar(&self, scalar: Scalar) -> Result<()> {
        self.with(|run| run.scalar(scalar))
    }

    /// Adds a device's own record, and returns its id for [`Scalar::source_record_id`].
    ///
    /// The first 1024 records of an adapter decide its columns and their types. After those, a
    /// record with a new field, or with a value that its column cannot hold exactly, is refused.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for such a record, for a field that is given twice, and if the adapter's name cannot
    /// name a file.
    pub fn record(&self, record: DeviceRecord) -> Result<String> {
        self.with(|run| run.record(record))
    }

    /// Adds a camera to the manifest, ahead of its frames.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if its name is taken or cannot name a file, or its `output_path` is not the usual one.
    pub fn add_camera(&self, camera: Camera) -> Result<()> {
        self.with(|run| run.add_camera(camera))
    }

    /// Adds the time of one frame to its camera's index.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the camera has not been added, or the index is negative.
    pub fn frame(&self, frame: Frame) -> Result<()> {
        self.with(|run| run.frame(frame))
    }

    /// Creates the file for a camera's video, which must be complete before [`finish`](Self::finish).
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the camera has not been added, or its video exists already or goes outside the
    /// bundle.
    pub fn video(&self, camera: &str) -> Result<File> {
        self.with(|run| run.video(camera))
    }

    /// Adds an event.
    ///
    /// # Errors
    ///
    /// `Io` if the database cannot be written.
    pub fn event(&self, event: Event) -> Result<()> {
        self.with(|run| run.event(event))
    }

    /// Adds a device's status.
    ///
    /// # Errors
    ///
    /// `Io` if the database cannot be written.
    pub fn status(&self, status: DeviceStatus) -> Result<()> {
        self.with(|run| run.status(status))
    }

    /// Adds a line to `run.log`, with the run's id and the time.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if a field is called `event`, `level`, `run_id` or `timestamp`.
    pub fn log(&self, level: Level, event: &str, fields: Map<String, Value>) -> Result<()> {
        self.with(|run| run.log(level, event, fields))
    }

    /// Saves a document, in place of any earlier one. TOML and JSON must be valid.
    ///
    /// `path` is `config.toml`, `method.toml`, `equipment.toml`, `calibration.json`,
    /// `env/packages.json`, `env/uv.lock`, or a camera's `video/<name>.csq.meta.json` or
    /// `video/<name>.meta.json`. The lockfile's hash goes into the manifest.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for any other path, for text that does not parse, and for a calibration that is not
    /// an object.
    pub fn snapshot(&self, path: &str, text: &str) -> Result<()> {
        self.with(|run| documents::snapshot(run, path, text))
    }

    /// Saves a domain profile, and names it in the manifest by its `id` and `standard_refs`.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless it is TOML with an `id` that can name a file, and any `standard_refs` are
    /// strings.
    pub fn profile(&self, toml: &str) -> Result<()> {
        self.with(|run| documents::profile(run, toml))
    }

    /// Changes and saves the manifest, to add `queue_health` or mark a camera as failed, say.
    /// The run's start and its statuses are the writer's own.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the change touches those, or makes a manifest that [`create`](Self::create) would
    /// refuse.
    pub fn edit_manifest(&self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        self.with(|run| run.edit(change))
    }

    /// Returns once all that was added is durable.
    ///
    /// # Errors
    ///
    /// `Io` if the disk fails, and `Locked` if another process has sealed the bundle.
    pub fn flush(&self) -> Result<()> {
        self.with(Run::flush)
    }

    /// Tells whether a write has failed, which may have been a flush in the background.
    ///
    /// # Errors
    ///
    /// The error of that write.
    pub fn check(&self) -> Result<()> {
        self.with(|_| Ok(()))
    }

    /// Ends the run, and seals the bundle as [`finalize`](finalize()) does.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if `status` is `Running`, and otherwise as for [`flush`](Self::flush) and
    /// [`finalize`](finalize()).
    pub fn finish(self, status: RunStatus, exit_reason: Option<&str>) -> Result<Finalized> {
        ensure!(status != RunStatus::Running, InvalidInput, "a run cannot end as {status}");
        let Self { timer, run, lock, folder, .. } = self;
        drop(timer);
        with(&run, |run| run.close(status, exit_reason))?;
        drop(run);
        let mut finalized = finalize::finish(&folder, lock)?;
        if finalized
            .salvaged
            .iter()
            .all(|it| !it.path.contains(super::layout::IN_FLIGHT) || it.rows == Some(0))
        {
            let message = "the run has no reading, record or frame; if some were meant, none arrived";
            finalized.report.warning("no-readings", &super::Table::Scalars.path(), message);
        }
        Ok(finalized)
    }

    fn with<T>(&self, work: impl FnOnce(&mut Run) -> Result<T>) -> Result<T> {
        with(&self.run, work)
    }
}

/// Runs `work` unless an earlier call has failed. A failed write may have left half a batch in a stream,
/// and no row after that could be read.
fn with<T>(run: &Mutex<Run>, work: impl FnOnce(&mut Run) -> Result<T>) -> Result<T> {
    let mut run = run.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(failure) = &run.failure {
        return Err(failure.clone());
    }
    let outcome = work(&mut run);
    run.failure = outcome.as_ref().err().filter(|fault| fault.kind() != ErrorKind::InvalidInput).cloned();
    outcome
}

struct Timer(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Timer {
    fn start(run: Arc<Mutex<Run>>) -> Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name("bundle flush".into()).spawn(move || {
            let mut wait = FLUSH_INTERVAL;
            while stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let began = Instant::now();
                // The next call reports a failure.
                let _ = with(&run, Run::flush);
                // However slow the disk, the rows get a turn.
                wait = FLUSH_INTERVAL.saturating_sub(began.elapsed()).max(FLUSH_INTERVAL / 5);
            }
            let _ = with(&run, Run::flush);
        })?;
        Ok(Self(Some((stop, thread))))
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
