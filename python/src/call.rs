//! Runs the libraries' work for Python: without the GIL, safe from panics, and never across a `fork`.
//!
//! All work must go through here. A file's lock may be held by a thread that waits for the GIL, to read from
//! a Python file object. So a thread that took that lock while it had the GIL could wait for ever.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::{Refusal, to_exception};

const PAUSE_POLL: Duration = Duration::from_micros(200);
const SIGNAL_POLL: Duration = Duration::from_millis(50);

/// How many threads are within a call.
static ACTIVE: AtomicUsize = AtomicUsize::new(0);
static IS_PAUSED: AtomicBool = AtomicBool::new(false);
// Whether this thread counts in `ACTIVE`, or has paused all others.
thread_local!(static IS_ADMITTED: Cell<bool> = const { Cell::new(false) });

/// Counts this thread as active for as long as it lives.
struct Admission;

impl Admission {
    /// `None` if the thread is admitted already.
    fn take() -> Option<Self> {
        if IS_ADMITTED.replace(true) {
            return None;
        }
        ACTIVE.fetch_add(1, Ordering::SeqCst);
        while IS_PAUSED.load(Ordering::SeqCst) {
            ACTIVE.fetch_sub(1, Ordering::SeqCst);
            std::thread::sleep(PAUSE_POLL);
            ACTIVE.fetch_add(1, Ordering::SeqCst);
        }
        Some(Self)
    }
}

impl Drop for Admission {
    fn drop(&mut self) {
        ACTIVE.fetch_sub(1, Ordering::SeqCst);
        IS_ADMITTED.set(false);
    }
}

/// Waits until no other thread is within a call, and keeps it so until [`resume`]. A forked process would
/// otherwise inherit locks whose holders it does not have. The caller must not hold the GIL.
pub fn pause() {
    while IS_PAUSED.swap(true, Ordering::SeqCst) {
        std::thread::sleep(PAUSE_POLL);
    }
    let own = usize::from(IS_ADMITTED.get());
    while ACTIVE.load(Ordering::SeqCst) > own {
        std::thread::sleep(PAUSE_POLL);
    }
    h5lite::fork::wait_for_background();
}

pub fn resume() {
    IS_PAUSED.store(false, Ordering::SeqCst);
}

/// Like [`resume`], in the new process. A thread that was only trying to enter may have been counted.
pub fn resume_alone() {
    ACTIVE.store(usize::from(IS_ADMITTED.get()), Ordering::SeqCst);
    resume();
}

/// Runs `work` on a thread that does not hold the GIL. The error is a panic.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, Box<dyn Any + Send>> {
    let _admission = Admission::take();
    panic::catch_unwind(AssertUnwindSafe(work))
}

pub fn panic_message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("labarc has failed; please report this with the file: {}", text.unwrap_or("no reason is given"))
}

fn finish<T>(
    py: Python<'_>,
    refusal: Refusal,
    outcome: std::thread::Result<h5lite::Result<T>>,
) -> PyResult<T> {
    match outcome {
        Ok(outcome) => outcome.map_err(|error| to_exception(py, &error, refusal)),
        Err(panic) => match panic.downcast::<PyErr>() {
            Ok(interruption) => Err(*interruption),
            Err(panic) => Err(PyRuntimeError::new_err(panic_message(&*panic))),
        },
    }
}

pub fn run<T: Send>(
    py: Python<'_>,
    refusal: Refusal,
    work: impl FnOnce() -> h5lite::Result<T> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| guarded(work));
    finish(py, refusal, outcome)
}

/// Like [`run`], for long work that changes nothing and cannot be stopped. Ctrl-C ends the wait for it.
pub fn run_aside<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> h5lite::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(guarded(work)).ok())?;
    let receiver = Mutex::new(receiver);
    loop {
        match py.detach(|| lock(&receiver).recv_timeout(SIGNAL_POLL)) {
            Ok(outcome) => return finish(py, Refusal::Value, outcome),
            Err(_) => py.check_signals()?,
        }
    }
}

/// Within [`run`], unwinds to it if a signal's handler raises an exception, as that of Ctrl-C does.
pub fn stop_if_interrupted() {
    if let Err(interruption) = Python::attach(|py| py.check_signals()) {
        panic::resume_unwind(Box::new(interruption));
    }
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
