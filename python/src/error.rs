//! Turns errors into the exceptions that h5py raises in their place, and findings into warnings.

use std::ffi::CString;

use h5lite::{Error, ErrorKind, Finding, Reason};
use pyo3::create_exception;
use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyFileNotFoundError, PyIndexError, PyKeyError, PyOSError,
    PyPermissionError, PyRuntimeError, PyTypeError, PyUserWarning, PyValueError,
};
use pyo3::prelude::*;

create_exception!(
    h5lite,
    H5liteWarning,
    PyUserWarning,
    "Something is doubtful in a file, or in a change to it."
);

// The system's numbers for errors, which programs that are written for h5py look at.
const ENOENT: i32 = 2;
const EAGAIN: i32 = 11;
const EACCES: i32 = 13;
const EEXIST: i32 = 17;

/// The exception for a call that is refused. In h5py it depends on the call, and hardly on the cause.
#[derive(Clone, Copy, PartialEq)]
pub enum Refusal {
    Key,
    Os,
    Runtime,
    Value,
}

pub fn to_exception(py: Python<'_>, error: &Error, refusal: Refusal) -> PyErr {
    let message = error.to_string();
    let cause = error.io_error();
    // A file object's own exception passes through unchanged.
    if let Some(raised) = cause.and_then(|cause| cause.get_ref()?.downcast_ref::<PyErr>()) {
        return raised.clone_ref(py);
    }
    match (error.kind(), error.reason()) {
        (_, Some(Reason::MissingFile)) if refusal != Refusal::Key => {
            PyFileNotFoundError::new_err((ENOENT, message))
        }
        (_, Some(Reason::FileExists)) => PyFileExistsError::new_err((EEXIST, message)),
        (_, Some(Reason::IndexOutOfRange)) => PyIndexError::new_err(message),
        (_, Some(Reason::BadSelection)) => PyValueError::new_err(message),
        (_, Some(Reason::WriterMark)) => {
            PyOSError::new_err(format!("{message}; if that writer has ended, pass writer_is_dead=True"))
        }
        (ErrorKind::Conversion, Some(Reason::WrongType)) => PyTypeError::new_err(message),
        (ErrorKind::Conversion, _) => PyValueError::new_err(message),
        (ErrorKind::Locked, _) => PyBlockingIOError::new_err((EAGAIN, message)),
        (ErrorKind::Denied, _) => PyPermissionError::new_err((
            EACCES,
            format!("{message}; allow its folder with allow_folders= or with H5LITE_ALLOW_FOLDERS"),
        )),
        (ErrorKind::NotFound | ErrorKind::AlreadyExists | ErrorKind::InvalidInput, _) => match refusal {
            Refusal::Key => PyKeyError::new_err(message),
            Refusal::Os => PyOSError::new_err(message),
            Refusal::Runtime => PyRuntimeError::new_err(message),
            Refusal::Value => PyValueError::new_err(message),
        },
        // Damage is never a `KeyError`, which `get` and its like would take for an absent name.
        _ => match cause.and_then(std::io::Error::raw_os_error) {
            Some(number) => PyOSError::new_err((number, message)),
            None => PyOSError::new_err(message),
        },
    }
}

pub fn describe(finding: &Finding) -> String {
    format!("{}: {} [{}]", finding.object, finding.message, finding.code)
}

pub fn warn(py: Python<'_>, findings: impl IntoIterator<Item = Finding>) -> PyResult<()> {
    findings.into_iter().try_for_each(|finding| warn_of(py, &describe(&finding)))
}

pub fn warn_of(py: Python<'_>, message: &str) -> PyResult<()> {
    PyErr::warn(py, &py.get_type::<H5liteWarning>(), &CString::new(message.replace('\0', "\\0"))?, 2)
}
