//! `h5lite._native`, on which the Python packages `h5lite` and `labarc` stand. It is no promise to users.

mod arrays;
mod call;
mod error;
mod formats;
mod hdf5;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

/// Runs the `labarc` command, and returns its exit code.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    labarc::panics::keep_quiet();
    let code = py.detach(|| labarc::run(&arguments));
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(u8::MAX)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("H5liteWarning", module.py().get_type::<error::H5liteWarning>())?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    hdf5::add_to(module)?;
    formats::add_to(module)
}
