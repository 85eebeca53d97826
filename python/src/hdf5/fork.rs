//! What `os.fork` calls, so that the new process can read through the handles that it inherits.

use h5lite::Result;
use pyo3::prelude::*;

use super::session::Session;
use crate::call::{self, lock};
use crate::error::{Refusal, to_exception};

/// The new process reads a file that is being written as it is now. Only committed bytes stay as they are,
/// and only for as long as a snapshot holds them.
fn keep_present_state(session: &Session) -> Result<()> {
    let snapshot = session.snapshot()?;
    let mut kept = lock(&session.snapshots);
    if kept.last().is_none_or(|last| last.address() != snapshot.address()) {
        kept.push(snapshot);
    }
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
    call::resume();
}

#[pyfunction]
pub fn after_fork_in_child() {
    Session::disown_writers();
    call::resume_alone();
}
