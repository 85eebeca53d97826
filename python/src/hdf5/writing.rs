//! Takes the elements that are to be written out of a NumPy array.

use h5lite::{Class, Datatype, ReferenceKind, StoredBytes, Value};
use numpy::prelude::*;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};

use super::cells::{Cell, padded_for_file};
use super::datatype::{dtype_of, is_plain};
use super::names::text_bytes;
use super::reference::{Reference, RegionReference};
use crate::arrays::{self, Array};

fn contiguous<'py>(array: &Bound<'py, PyAny>) -> PyResult<Array<'py>> {
    let array = array.cast::<numpy::PyUntypedArray>()?;
    if array.is_c_contiguous() { Ok(array.clone()) } else { Ok(array.call_method0("copy")?.cast_into()?) }
}

/// The elements of an array that has the dtype of `datatype`, in row-major order.
pub fn cells(datatype: &Datatype, array: &Bound<'_, PyAny>) -> PyResult<Vec<Cell>> {
    if is_plain(datatype) {
        let array = contiguous(array)?;
        let bytes = padded_for_file(datatype, arrays::bytes(&array)?);
        let elements = bytes.chunks_exact(datatype.size());
        return Ok(elements.map(|element| Cell::Bytes(StoredBytes(element.to_vec()))).collect());
    }
    match datatype.class() {
        Class::Array(item, shape) => {
            let length = shape.iter().product::<u64>() as usize;
            let mut items = cells(item, array)?.into_iter();
            let count = items.len() / length.max(1);
            Ok((0..count).map(|_| Cell::Items(items.by_ref().take(length).collect())).collect())
        }
        Class::Compound(fields) => {
            let mut records = Vec::new();
            records.resize_with(array.getattr("size")?.extract()?, Vec::new);
            for field in fields {
                let name = std::sync::Arc::<str>::from(field.name());
                for (record, value) in
                    records.iter_mut().zip(cells(field.datatype(), &array.get_item(&*name)?)?)
                {
                    record.push((name.clone(), value));
                }
            }
            Ok(records.into_iter().map(Cell::Fields).collect())
        }
        class => objects(array)?.iter().map(|object| cell(class, &object)).collect(),
    }
}

/// The elements of an array, in row-major order.
pub fn objects<'py>(array: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyList>> {
    Ok(array.call_method0("ravel")?.call_method0("tolist")?.cast_into()?)
}

/// The text of a `str` that can be stored as it is, without a copy.
pub fn plain_text<'a>(object: &'a Bound<'_, PyAny>) -> Option<&'a str> {
    object.cast_exact::<PyString>().ok()?.to_str().ok().filter(|text| !text.contains('\0'))
}

fn cell(class: &Class, object: &Bound<'_, PyAny>) -> PyResult<Cell> {
    match class {
        Class::VariableString(layout) => {
            let text = if object.is_none() { Some(Vec::new()) } else { text_bytes(object)? };
            let refusal =
                || PyTypeError::new_err(format!("{} cannot be stored as a string", object.get_type()));
            let text = text.ok_or_else(refusal)?;
            if !layout.utf8 && !text.is_ascii() && object.is_instance_of::<PyString>() {
                object.call_method1("encode", ("ascii",))?;
            }
            if text.contains(&0) {
                return Err(PyValueError::new_err(
                    "a variable string cannot hold a NUL; store it as np.void",
                ));
            }
            Ok(Cell::Bytes(StoredBytes(text)))
        }
        Class::Sequence(item) => sequence(item, object),
        Class::Reference(_) if object.is_none() => Ok(Cell::Reference(h5lite::Reference::default())),
        Class::Reference(ReferenceKind::Object) if object.is_instance_of::<RegionReference>() => {
            Err(PyTypeError::new_err("cannot convert a region reference to an object reference"))
        }
        Class::Reference(_) => Ok(Cell::Reference(object.cast::<Reference>()?.get().target.clone())),
        Class::Float(_) => Ok(Cell::Number(Value::Float(object.extract()?).into())),
        _ => Ok(Cell::Number(Value::Int(object.extract()?).into())),
    }
}

fn sequence(item: &Datatype, object: &Bound<'_, PyAny>) -> PyResult<Cell> {
    let py = object.py();
    let dtype = dtype_of(py, item)?;
    let items = match object.cast::<numpy::PyUntypedArray>() {
        Ok(array) if array.ndim() == 1 && array.dtype().is_equiv_to(&dtype) => object.clone(),
        _ => py.import("h5lite._convert")?.call_method1("to_sequence", (object, dtype))?,
    };
    if !is_plain(item) {
        return cells(item, &items).map(Cell::Items);
    }
    let items = contiguous(&items)?;
    Ok(Cell::Bytes(StoredBytes(padded_for_file(item, arrays::bytes(&items)?).into_owned())))
}
