//! Storage whose bytes come from Python: a file object, or a remote file.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use h5lite::{Storage, StorageMut};
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// Calls the methods of `h5lite._storage.Storage`.
#[derive(Clone)]
pub struct PythonStorage(Arc<Py<PyAny>>);

impl PythonStorage {
    pub fn new(object: Py<PyAny>) -> Self {
        Self(Arc::new(object))
    }

    fn with<T>(&self, work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> io::Result<T> {
        match Python::try_attach(|py| work(self.0.bind(py))) {
            Some(outcome) => outcome.map_err(io::Error::other),
            None => Err(io::Error::other("Python has ended")),
        }
    }

    fn call(&self, method: &str, arguments: impl for<'py> PyCallArgs<'py>) -> io::Result<()> {
        self.with(|storage| storage.call_method1(method, arguments).map(drop))
    }

    pub fn prefetch(&self, ranges: &[Range<u64>]) -> io::Result<()> {
        self.call("prefetch", (Vec::from_iter(ranges.iter().map(|range| (range.start, range.end))),))
    }

    /// Fails if the file has changed since it was opened.
    pub fn check(&self, py: Python<'_>) -> PyResult<()> {
        self.0.call_method0(py, "check").map(drop)
    }
}

impl Storage for PythonStorage {
    fn size(&self) -> io::Result<u64> {
        self.with(|storage| storage.call_method0("size")?.extract())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let is_whole = self.with(|storage| {
            let found = storage.call_method1("read_at", (offset, buffer.len()))?.cast_into::<PyBytes>()?;
            let is_whole = found.as_bytes().len() == buffer.len();
            if is_whole {
                buffer.copy_from_slice(found.as_bytes());
            }
            Ok(is_whole)
        })?;
        if is_whole { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}

impl StorageMut for PythonStorage {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.with(|storage| storage.call_method1("write_at", (offset, bytes)).map(drop))
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        self.call("set_size", (size,))
    }

    fn sync(&self) -> io::Result<()> {
        self.call("sync", ())
    }

    /// As with h5py, nothing else may read a file object while it is written.
    fn held_commits(&self) -> io::Result<Option<Vec<u64>>> {
        Ok(Some(Vec::new()))
    }
}
