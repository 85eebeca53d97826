//! What `os.fork` calls, so that the new process can read through the handles that it inherits.

use std::io::{self, Read};
use std::sync::Mutex;

use h5lite::{File, Result};
use pyo3::prelude::*;

use super::session::Session;
use crate::call::{self, lock};
use crate::error::{Refusal, to_exception};

/// The ends that the new process keeps open for as long as it lives.
static NEW_ENDS: Mutex<Vec<Box<dyn Send>>> = Mutex::new(Vec::new());

/// A forked process, which reads a file that is being written as it was then. Only committed bytes stay as
/// they are, and only for as long as a snapshot holds them.
pub struct Fork {
    _snapshot: File,
    /// It never has anything to read, and ends when the process does.
    lifeline: Mutex<Box<dyn Read + Send>>,
}

impl Fork {
    #[cfg(unix)]
    fn new(snapshot: File) -> io::Result<Self> {
        let (own_end, new_end) = std::os::unix::net::UnixStream::pair()?;
        own_end.set_nonblocking(true)?;
        lock(&NEW_ENDS).push(Box::new(new_end));
        Ok(Self { _snapshot: snapshot, lifeline: Mutex::new(Box::new(own_end)) })
    }

    #[cfg(not(unix))]
    fn new(_: File) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn is_alive(&self) -> bool {
        !matches!(lock(&self.lifeline).read(&mut [0]), Ok(0))
    }
}

fn keep_present_state(session: &Session) -> Result<()> {
    let fork = Fork::new(session.snapshot()?)?;
    lock(&session.forks).push(fork);
    Ok(())
}

#[pyfunction]
pub fn before_fork(py: Python<'_>) -> PyResult<()> {
    let outcome = py.detach(|| {
        call::pause();
        let mut outcome = Ok(());
        for session in Session::writers().iter().filter(|session| session.file.is_open()) {
            outcome = outcome.and(keep_present_state(session));
        }
        outcome
    });
    outcome.map_err(|error| to_exception(py, &error, Refusal::Os))
}

#[pyfunction]
pub fn after_fork_in_parent() {
    lock(&NEW_ENDS).clear();
    call::resume();
}

#[pyfunction]
pub fn after_fork_in_child() {
    std::mem::forget(std::mem::take(&mut *lock(&NEW_ENDS)));
    Session::disown_writers();
    call::resume_alone();
}
