//! Names of objects and attributes, which are `str` where they are UTF-8 and else `bytes`.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

pub struct Name(pub Vec<u8>);

impl FromPyObject<'_, '_> for Name {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match text_bytes(&object)? {
            Some(bytes) => Ok(Self(bytes)),
            None => Err(PyTypeError::new_err(format!("a name is a str or bytes, not {}", object.get_type()))),
        }
    }
}

impl<'py> IntoPyObject<'py> for Name {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(match str::from_utf8(&self.0) {
            Ok(text) => PyString::new(py, text).into_any(),
            Err(_) => PyBytes::new(py, &self.0).into_any(),
        })
    }
}

impl AsRef<[u8]> for Name {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// The bytes of a `str` or of `bytes`. `None` for any other object.
pub fn text_bytes(object: &Bound<'_, PyAny>) -> PyResult<Option<Vec<u8>>> {
    let Ok(text) = object.cast::<PyString>() else {
        return Ok(object.cast::<PyBytes>().ok().map(|bytes| bytes.as_bytes().to_vec()));
    };
    match text.to_str() {
        Ok(text) => Ok(Some(text.into())),
        Err(_) => text_bytes(&text.call_method1("encode", ("utf-8", "surrogateescape"))?),
    }
}
