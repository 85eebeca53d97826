//! Turns the failures of the libraries below into the one error type.

use std::panic::{self, AssertUnwindSafe};
use std::{error, io};

use crate::error::error;
use crate::{Error, Result};

/// An error that says which file of the bundle it is about.
pub(super) trait InFile<T> {
    fn in_file(self, path: &str) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &str) -> Result<T> {
        self.map_err(|error| error.into().in_object(path))
    }
}

/// An error of Arrow, Parquet or the SQL engine: damage, unless the system reported it.
pub(super) fn foreign(fault: impl error::Error + 'static) -> Error {
    let mut causes = std::iter::successors(Some(&fault as &dyn error::Error), |cause| cause.source());
    let is_from_system = |error: &&io::Error| error.raw_os_error().is_some();
    match causes.find_map(|cause| cause.downcast_ref::<io::Error>().filter(is_from_system)) {
        Some(failure) => error!(Io, "{failure}"),
        None => error!(Corrupt, "{fault}"),
    }
}

/// Runs a decoder that may meet damaged bytes with a failed assertion instead of an error.
pub(super) fn decoding<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no reason given");
        Err(error!(Corrupt, "the decoder gave up: {text}"))
    })
}
