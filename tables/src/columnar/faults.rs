//! Turns the failures of Arrow, Parquet and the SQL engine into h5lite's errors.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::{error, io};

use h5lite::{Error, ErrorKind, Limit, Reason, Result};

thread_local! {
    /// Parquet's reader turns the errors of our guards into text, so the limit that one hit waits here.
    static HIT_LIMIT: Cell<Option<Limit>> = const { Cell::new(None) };
}

/// Notes that the next error of Parquet's reader is our own refusal to go past `limit`.
pub(super) fn note_limit(limit: Limit) {
    HIT_LIMIT.set(Some(limit));
}

pub(super) fn corrupt(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Corrupt, message)
}

pub(super) fn over_limit(limit: Limit, message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Limit, message).with_reason(Reason::OverLimit(limit))
}

/// An error of Arrow, Parquet or the SQL engine: damage, unless the system reported it.
pub fn foreign(fault: impl error::Error + Send + Sync + 'static) -> Error {
    let mut causes = std::iter::successors(Some(&fault as &dyn error::Error), |cause| cause.source());
    let is_from_system = |error: &&io::Error| error.raw_os_error().is_some();
    let system_error = causes.find_map(|cause| cause.downcast_ref::<io::Error>().filter(is_from_system));
    let error = match (system_error, HIT_LIMIT.take()) {
        (Some(failure), _) => Error::new(ErrorKind::Io, failure.to_string()),
        (None, Some(limit)) => over_limit(limit, fault.to_string()),
        (None, None) => corrupt(fault.to_string()),
    };
    error.with_source(fault)
}

/// Runs some work, and gives the message of its panic if it has one.
type Catch = fn(&mut dyn FnMut()) -> Option<String>;

/// In WebAssembly a panic does not unwind, and only the host can catch it.
pub static CATCH_PANIC: OnceLock<Catch> = OnceLock::new();

fn catch_unwind(work: &mut dyn FnMut()) -> Option<String> {
    let payload = panic::catch_unwind(AssertUnwindSafe(work)).err()?;
    let text = payload.downcast_ref::<String>().map(String::as_str);
    Some(text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no reason given").to_owned())
}

/// Runs a decoder that may meet damaged bytes with a failed assertion instead of an error.
pub fn decoding<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    // The catcher takes a closure that could run again and that returns nothing, so both pass through options.
    let mut work = Some(work);
    let mut outcome = None;
    let catch = CATCH_PANIC.get_or_init(|| catch_unwind);
    let panic = catch(&mut || {
        if let Some(work) = work.take() {
            outcome = Some(work());
        }
    });
    outcome.unwrap_or_else(|| Err(corrupt(format!("the decoder gave up: {}", panic.unwrap_or_default()))))
}
