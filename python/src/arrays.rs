//! NumPy arrays of any dtype, as plain bytes.

#![allow(unsafe_code, reason = "the crate numpy has safe access only for dtypes that are known in advance")]

use numpy::npyffi::{_PyArray_GET_ITEM_DATA, NPY_ARRAY_WRITEABLE, PY_ARRAY_API, npy_intp};
use numpy::prelude::*;
use numpy::{PyArrayDescr, PyUntypedArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub type Array<'py> = Bound<'py, PyUntypedArray>;

/// A new array of zeros. A dtype that has a shape of its own adds its axes.
pub fn zeros<'py>(dtype: &Bound<'py, PyArrayDescr>, shape: &[u64]) -> PyResult<Array<'py>> {
    let py = dtype.py();
    let mut lengths =
        shape.iter().map(|&length| npy_intp::try_from(length)).collect::<Result<Vec<_>, _>>()?;
    let rank = lengths.len().try_into()?;
    // SAFETY: `lengths` has `rank` entries. NumPy takes over the reference to the dtype, and returns a new
    // reference, or null with an exception set.
    let array = unsafe {
        let array =
            PY_ARRAY_API.PyArray_Zeros(py, rank, lengths.as_mut_ptr(), dtype.clone().into_dtype_ptr(), 0);
        Bound::from_owned_ptr_or_err(py, array)?
    };
    Ok(array.cast_into()?)
}

fn size_in_bytes(array: &Array<'_>) -> PyResult<usize> {
    let dtype = array.dtype();
    if !array.is_c_contiguous() || dtype.has_object() {
        return Err(PyValueError::new_err("the array must be C-contiguous, and hold no objects"));
    }
    Ok(array.len() * dtype.itemsize())
}

/// The elements of an array. As with h5py, no other thread may change it meanwhile.
pub fn bytes<'a>(array: &'a Array<'_>) -> PyResult<&'a [u8]> {
    let size = size_in_bytes(array)?;
    if size == 0 {
        return Ok(&[]);
    }
    // SAFETY: A contiguous array has that many bytes at `data`, and our reference keeps them there.
    Ok(unsafe {
        std::slice::from_raw_parts((*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast(), size)
    })
}

/// The elements of an array, to be filled. No other thread may use it meanwhile.
pub fn bytes_mut<'a>(array: &'a mut Array<'_>) -> PyResult<&'a mut [u8]> {
    let size = size_in_bytes(array)?;
    // SAFETY: The pointer is that of a live array.
    let raw = unsafe { &*_PyArray_GET_ITEM_DATA(array.as_array_ptr()) };
    if raw.flags & NPY_ARRAY_WRITEABLE == 0 {
        return Err(PyValueError::new_err("the array is read-only"));
    }
    if size == 0 {
        return Ok(&mut []);
    }
    // SAFETY: As in `bytes`. The array holds no objects, so any bytes are valid in it.
    Ok(unsafe { std::slice::from_raw_parts_mut(raw.data.cast(), size) })
}
