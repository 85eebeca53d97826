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
    pub fn create(path: impl AsRef<Path>, manifest: Manifest) -> Result<Self> {
        let root = path.as_ref();
        run::check_new(&manifest)?;
        root.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::create_dir(root).map_err(|fault| match crate::Error::from(fault) {
            fault if fault.kind() == ErrorKind::AlreadyExists => {
                error!(AlreadyExists(FileExists), "it exists already, and a run needs a new folder")
            }
            fault => fault,
        })?;
        Self::start(root, manifest).inspect_err(|_| {
            // The folder is new, and has no rows yet.
            let _ = fs::remove_dir_all(root);
        })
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
    pub fn scalar(&self, scalar: Scalar) -> Result<()> {
        self.with(|run| run.scalar(scalar))
    }

    /// Adds a device's own record, and returns its id for [`Scalar::source_record_id`].
    ///
    /// The first 1024 records of an adapter decide its columns and their types. After those, a
    /// record with a new field, or with a value that its column cannot hold exactly, is refused.
    pub fn record(&self, record: DeviceRecord) -> Result<String> {
        self.with(|run| run.record(record))
    }

    /// Adds a camera to the manifest, ahead of its frames.
    pub fn add_camera(&self, camera: Camera) -> Result<()> {
        self.with(|run| run.add_camera(camera))
    }

    /// Adds the time of one frame to its camera's index.
    pub fn frame(&self, frame: Frame) -> Result<()> {
        self.with(|run| run.frame(frame))
    }

    /// Creates the file for a camera's video, which must be complete before [`finish`](Self::finish).
    pub fn video(&self, camera: &str) -> Result<File> {
        self.with(|run| run.video(camera))
    }

    /// Adds an event.
    pub fn event(&self, event: Event) -> Result<()> {
        self.with(|run| run.event(event))
    }

    /// Adds a device's status.
    pub fn status(&self, status: DeviceStatus) -> Result<()> {
        self.with(|run| run.status(status))
    }

    /// Adds a line to `run.log`, with the run's id and the time.
    pub fn log(&self, level: Level, event: &str, fields: Map<String, Value>) -> Result<()> {
        self.with(|run| run.log(level, event, fields))
    }

    /// Saves a document, in place of any earlier one. TOML and JSON must be valid.
    ///
    /// `path` is `config.toml`, `method.toml`, `equipment.toml`, `calibration.json`,
    /// `env/packages.json`, `env/uv.lock`, or a camera's `video/<name>.csq.meta.json` or
    /// `video/<name>.meta.json`. The lockfile's hash goes into the manifest.
    pub fn snapshot(&self, path: &str, text: &str) -> Result<()> {
        self.with(|run| documents::snapshot(run, path, text))
    }

    /// Saves a domain profile, and names it in the manifest by its `id` and `standard_refs`.
    pub fn profile(&self, toml: &str) -> Result<()> {
        self.with(|run| documents::profile(run, toml))
    }

    /// Changes and saves the manifest, to add `queue_health` or mark a camera as failed, say.
    /// The run's start and its statuses are the writer's own.
    pub fn edit_manifest(&self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        self.with(|run| run.edit(change))
    }

    /// Returns once all that was added is durable.
    pub fn flush(&self) -> Result<()> {
        self.with(Run::flush)
    }

    /// Whether a write has failed, be it one of the timer's.
    pub fn check(&self) -> Result<()> {
        self.with(|_| Ok(()))
    }

    /// Ends the run, and seals the bundle as [`finalize`](finalize()) does.
    pub fn finish(self, status: RunStatus, exit_reason: Option<&str>) -> Result<Finalized> {
        ensure!(status != RunStatus::Running, InvalidInput, "a run cannot end as {status}");
        let Self { timer, run, lock, folder, .. } = self;
        drop(timer);
        with(&run, |run| run.close(status, exit_reason))?;
        drop(run);
        finalize::finish(&folder, lock)
    }

    fn with<T>(&self, work: impl FnOnce(&mut Run) -> Result<T>) -> Result<T> {
        with(&self.run, work)
    }
}

/// A failed write may have left half a batch, after which nothing more could be read.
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
