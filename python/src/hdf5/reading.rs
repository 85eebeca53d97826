//! Reads a view into a NumPy array.

use h5lite::{Class, Datatype, ReferenceKind, Result, StoredBytes, Value, View};
use numpy::{PyArray1, PyArrayDescrMethods};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyComplex, PySlice, PyString, PyTuple};

use super::cells::{Cell, pad_for_numpy};
use super::datatype::{dtype_of, is_plain};
use super::opening::Access;
use super::reference::{Origin, Reference, RegionReference};
use super::remote;
use crate::arrays::{self, Array};
use crate::call::stop_if_interrupted;
use crate::error::Refusal;

/// So many stored bytes are read between two looks for Ctrl-C, and fetched at once from a remote file.
const STEP_SIZE: u64 = 64 << 20;
/// A view of up to this size is copied sooner than the GIL is taken and given up once more.
const SMALL_SIZE: u64 = 16 << 10;

/// What variable strings become.
#[derive(Clone, Copy, PartialEq)]
pub enum Text {
    Bytes,
    Str,
}

/// What could be done about a view without the GIL.
pub struct Fetched {
    pub view: View,
    contents: Contents,
}

enum Contents {
    Bytes(Vec<u8>),
    Cells(Vec<Cell>),
    /// Plain elements, which are best read straight into their array.
    Unread,
}

/// Calls `read` with the parts of a view, in order.
fn in_steps(access: &Access, view: &View, mut read: impl FnMut(&View) -> Result<()>) -> Result<()> {
    let mut step = |part: &View| {
        if let Some(remote) = &access.remote {
            remote::prefetch(remote, part)?;
        }
        read(part)
    };
    if size_of(view) <= STEP_SIZE {
        return step(view);
    }
    for part in view.steps(STEP_SIZE)? {
        stop_if_interrupted();
        step(&part)?;
    }
    Ok(())
}

fn size_of(view: &View) -> u64 {
    view.len().saturating_mul(view.datatype().size() as u64)
}

pub fn read_plain(access: &Access, view: &View, output: &mut [u8]) -> Result<()> {
    let mut rest = &mut *output;
    in_steps(access, view, |part| {
        let (piece, later) = std::mem::take(&mut rest).split_at_mut(size_of(part) as usize);
        rest = later;
        part.read_bytes_into(piece)
    })?;
    pad_for_numpy(view.datatype(), output);
    Ok(())
}

impl Fetched {
    pub fn new(access: &Access, view: View) -> Result<Self> {
        let contents = if !is_plain(view.datatype()) {
            let mut cells = Vec::new();
            in_steps(access, &view, |part| {
                cells.append(&mut part.read()?);
                Ok(())
            })?;
            Contents::Cells(cells)
        } else if size_of(&view) <= SMALL_SIZE {
            let mut bytes = vec![0; size_of(&view) as usize];
            read_plain(access, &view, &mut bytes)?;
            Contents::Bytes(bytes)
        } else {
            // This holds the view against the limits, before any memory is set aside for it.
            view.steps(STEP_SIZE)?;
            Contents::Unread
        };
        Ok(Self { view, contents })
    }

    pub fn into_array<'py>(
        self,
        py: Python<'py>,
        access: &Access,
        text: Text,
    ) -> PyResult<Bound<'py, PyAny>> {
        let Self { view, contents } = self;
        let datatype = view.datatype();
        match contents {
            Contents::Cells(cells) => {
                with_shape(column(py, datatype, cells, text, access.origin)?, view.shape())
            }
            Contents::Bytes(bytes) => {
                let mut array = plain_zeros(py, datatype, view.shape())?;
                arrays::bytes_mut(&mut array)?.copy_from_slice(&bytes);
                Ok(array.into_any())
            }
            Contents::Unread => {
                let mut array = plain_zeros(py, datatype, view.shape())?;
                let output = arrays::bytes_mut(&mut array)?;
                access.read(py, Refusal::Os, || read_plain(access, &view, output))?;
                Ok(array.into_any())
            }
        }
    }

    /// Like `into_array`, but a view without axes gives a scalar.
    pub fn into_value<'py>(
        self,
        py: Python<'py>,
        access: &Access,
        text: Text,
    ) -> PyResult<Bound<'py, PyAny>> {
        if !self.view.shape().is_empty() {
            return self.into_array(py, access, text);
        }
        if let (Class::VariableString(_), Contents::Cells(cells)) =
            (self.view.datatype().class(), &self.contents)
            && let [Cell::Bytes(StoredBytes(bytes))] = cells.as_slice()
        {
            return string(py, bytes, text);
        }
        self.into_array(py, access, text)?.get_item(PyTuple::empty(py))
    }
}

fn plain_zeros<'py>(py: Python<'py>, datatype: &Datatype, shape: &[u64]) -> PyResult<Array<'py>> {
    let dtype = dtype_of(py, datatype)?;
    if dtype.itemsize() != datatype.size() {
        return Err(PyTypeError::new_err(format!("NumPy has no dtype for {datatype}")));
    }
    arrays::zeros(&dtype, shape)
}

/// Replaces the first axis of an array.
fn with_shape<'py>(array: Bound<'py, PyAny>, shape: &[u64]) -> PyResult<Bound<'py, PyAny>> {
    let old: Vec<u64> = array.getattr("shape")?.extract()?;
    array.call_method1("reshape", ([shape, &old[1..]].concat(),))
}

fn string<'py>(py: Python<'py>, bytes: &[u8], text: Text) -> PyResult<Bound<'py, PyAny>> {
    if text == Text::Bytes {
        return Ok(PyBytes::new(py, bytes).into_any());
    }
    match str::from_utf8(bytes) {
        Ok(text) => Ok(PyString::new(py, text).into_any()),
        Err(_) => PyBytes::new(py, bytes).call_method1("decode", ("utf-8", "surrogateescape")),
    }
}

fn mismatch() -> PyErr {
    PyValueError::new_err("an element does not have the form of its type")
}

/// An array whose first axis runs over the cells.
pub fn column<'py>(
    py: Python<'py>,
    datatype: &Datatype,
    cells: Vec<Cell>,
    text: Text,
    origin: Origin,
) -> PyResult<Bound<'py, PyAny>> {
    if is_plain(datatype) {
        return plain_column(py, datatype, &cells);
    }
    let dtype = dtype_of(py, datatype)?;
    let count = cells.len() as u64;
    let objects = match datatype.class() {
        Class::Sequence(item) => sequences(py, item, cells, origin)?,
        Class::Array(item, shape) => {
            let items = column(py, item, flatten(cells), text, origin)?;
            return with_shape(items, &[&[count], &shape[..]].concat());
        }
        Class::Compound(fields) => {
            let mut by_field = Vec::from_iter(fields.iter().map(|_| Vec::with_capacity(cells.len())));
            for cell in cells {
                let Cell::Fields(values) = cell else { return Err(mismatch()) };
                for (column, (_, value)) in by_field.iter_mut().zip(values) {
                    column.push(value);
                }
            }
            let array = arrays::zeros(&dtype, &[count])?.into_any();
            for (field, cells) in fields.iter().zip(by_field) {
                array.set_item(field.name(), column(py, field.datatype(), cells, Text::Bytes, origin)?)?;
            }
            return Ok(array);
        }
        class => {
            cells.into_iter().map(|cell| object(py, class, cell, text, origin)).collect::<PyResult<_>>()?
        }
    };
    let method = if dtype.has_object() { "view" } else { "astype" };
    PyArray1::from_vec(py, objects).call_method1(method, (dtype,))
}

/// The plain items of all cells, end to end.
fn plain_column<'py>(py: Python<'py>, item: &Datatype, cells: &[Cell]) -> PyResult<Bound<'py, PyAny>> {
    let pieces =
        || cells.iter().filter_map(|cell| if let Cell::Bytes(bytes) = cell { Some(&bytes.0) } else { None });
    let size: usize = pieces().map(Vec::len).sum();
    let mut array = plain_zeros(py, item, &[(size / item.size()) as u64])?;
    let output = arrays::bytes_mut(&mut array)?;
    let mut start = 0;
    for piece in pieces() {
        output[start..start + piece.len()].copy_from_slice(piece);
        start += piece.len();
    }
    pad_for_numpy(item, output);
    Ok(array.into_any())
}

fn flatten(cells: Vec<Cell>) -> Vec<Cell> {
    cells
        .into_iter()
        .flat_map(|cell| if let Cell::Items(items) = cell { items } else { vec![cell] })
        .collect()
}

/// An array for each sequence. They are views of one array, which is much faster to make.
fn sequences(py: Python<'_>, item: &Datatype, cells: Vec<Cell>, origin: Origin) -> PyResult<Vec<Py<PyAny>>> {
    let lengths = Vec::from_iter(cells.iter().map(|cell| match cell {
        Cell::Bytes(bytes) => bytes.0.len() / item.size(),
        Cell::Items(items) => items.len(),
        _ => 0,
    }));
    let all = if is_plain(item) {
        plain_column(py, item, &cells)
    } else {
        column(py, item, flatten(cells), Text::Bytes, origin)
    }?;
    let mut sequences = Vec::with_capacity(lengths.len());
    let mut start = 0;
    for length in lengths {
        let end = start + isize::try_from(length)?;
        sequences.push(all.get_item(PySlice::new(py, start, end, 1))?.unbind());
        start = end;
    }
    Ok(sequences)
}

fn object(py: Python<'_>, class: &Class, cell: Cell, text: Text, origin: Origin) -> PyResult<Py<PyAny>> {
    match cell {
        Cell::Bytes(bytes) => Ok(string(py, &bytes.0, text)?.unbind()),
        Cell::Reference(target) => {
            let reference = Reference { target, origin, path: None };
            if *class == Class::Reference(ReferenceKind::Region) {
                return RegionReference::wrap(py, reference)?.into_py_any(py);
            }
            reference.into_py_any(py)
        }
        Cell::Number(number) => match *number {
            Value::Bool(value) => value.into_py_any(py),
            Value::Int(value) | Value::Enum(value, _) => value.into_py_any(py),
            Value::UInt(value) => value.into_py_any(py),
            Value::Complex(real, imaginary) => PyComplex::from_doubles(py, real, imaginary).into_py_any(py),
            value => value.as_f64().ok_or_else(mismatch)?.into_py_any(py),
        },
        Cell::Items(_) | Cell::Fields(_) => Err(mismatch()),
    }
}
