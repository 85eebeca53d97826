//! The elements of a dataset, and how they are stored.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use h5lite::{Class, DatasetHandle, Datatype, Layout, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::cells::{Cell, padded_for_file};
use super::datatype::{Type, dtype_of, is_plain};
use super::names::Name;
use super::opening::Access;
use super::reading::{self, Fetched, Text};
use super::reference::{Reference, RegionReference};
use super::selection::{self, Chosen};
use super::{session, writing};
use crate::arrays::{self, Array};
use crate::error::Refusal;

/// A loop of reads looks for warnings only so often, as that takes as long as a small read.
const READS_PER_LOOK: u32 = 64;

#[pyclass(frozen, module = "h5lite._native")]
pub struct Elements {
    handle: DatasetHandle,
    access: Arc<Access>,
    datatype: Datatype,
    #[pyo3(get)]
    is_virtual: bool,
    /// A scalar or null dataset has rules of its own, which Python applies.
    has_no_axes: bool,
    reads: AtomicU32,
}

impl Elements {
    pub fn new(access: &Arc<Access>, handle: DatasetHandle) -> Result<Self> {
        Ok(Self {
            access: Arc::clone(access),
            datatype: handle.datatype()?,
            is_virtual: matches!(handle.layout()?, Layout::Virtual(_)),
            has_no_axes: handle.shape()?.is_empty(),
            reads: AtomicU32::new(0),
            handle,
        })
    }

    fn ask<T: Send>(
        &self,
        py: Python<'_>,
        ask: impl FnOnce(&DatasetHandle) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.access.read(py, Refusal::Runtime, || {
            // Its sources, which also decide its shape, are read from their last commits.
            if self.is_virtual {
                session::commit_all()?;
            }
            ask(&self.handle)
        })
    }

    fn after_read(&self, py: Python<'_>) -> PyResult<()> {
        let count = self.reads.fetch_add(1, Ordering::Relaxed).wrapping_add(1);
        if self.is_virtual || count.is_multiple_of(READS_PER_LOOK) { self.access.warn(py) } else { Ok(()) }
    }
}

#[pymethods]
impl Elements {
    #[getter]
    fn datatype(&self) -> Type {
        Type(self.datatype.clone())
    }

    #[getter]
    fn dtype<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, numpy::PyArrayDescr>> {
        dtype_of(py, &self.datatype)
    }

    /// `None` if it has no element, not even the one of a scalar.
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyTuple>>> {
        let (shape, is_null) = self.ask(py, |it| Ok((it.shape()?, self.has_no_axes && it.is_null()?)))?;
        (!is_null).then(|| PyTuple::new(py, shape)).transpose()
    }

    fn max_shape(&self, py: Python<'_>) -> PyResult<Vec<Option<u64>>> {
        self.ask(py, DatasetHandle::max_shape)
    }

    fn chunks(&self, py: Python<'_>) -> PyResult<Option<Vec<u64>>> {
        self.ask(py, DatasetHandle::chunk_shape)
    }

    /// The number, the name and the parameters of each filter.
    fn filters(&self, py: Python<'_>) -> PyResult<Vec<(u16, String, Vec<u32>)>> {
        let filters = self.ask(py, DatasetHandle::filters)?;
        Ok(filters.into_iter().map(|filter| (filter.id, filter.name().into(), filter.parameters)).collect())
    }

    fn external_segments(&self, py: Python<'_>) -> PyResult<Vec<(String, u64, Option<u64>)>> {
        let files = self.ask(py, DatasetHandle::external_segments)?;
        Ok(files.into_iter().map(|file| (file.file, file.offset, file.size)).collect())
    }

    /// The file and the dataset of each mapping.
    fn sources(&self, py: Python<'_>) -> PyResult<Vec<(String, String)>> {
        Ok(if let Layout::Virtual(sources) = self.ask(py, DatasetHandle::layout)? {
            sources
        } else {
            Vec::new()
        })
    }

    /// An array with one element.
    fn fill_value<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let cell = self.ask(py, DatasetHandle::fill_value::<Cell>)?;
        reading::column(py, &self.datatype, vec![cell], Text::Bytes, self.access.origin)
    }

    /// What `dataset[key]` gives, or `NotImplemented` if the key or the dataset needs Python's rules.
    fn read_simple<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = key.py();
        let Some(selection) = selection::simple(key).filter(|_| !self.has_no_axes) else {
            return Ok(py.NotImplemented().into_bound(py));
        };
        let fetched = self.ask(py, |it| Fetched::new(&self.access, it.slice(selection)?))?;
        let value = fetched.into_value(py, &self.access, Text::Bytes)?;
        self.after_read(py)?;
        Ok(value)
    }

    /// An array of the chosen elements, or of one of their fields.
    fn read<'py>(&self, py: Python<'py>, chosen: Chosen, field: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
        let fetched = self.ask(py, |it| {
            let view = chosen.view(it)?;
            Fetched::new(&self.access, if let Some(name) = field { view.field(name)? } else { view })
        })?;
        let array = fetched.into_array(py, &self.access, Text::Bytes)?;
        self.after_read(py)?;
        Ok(array)
    }

    /// Reads plain elements into an array that has their dtype and their number.
    fn read_into(&self, chosen: Chosen, mut array: Array<'_>) -> PyResult<()> {
        let py = array.py();
        let output = arrays::bytes_mut(&mut array)?;
        let view = self.ask(py, |it| chosen.view(it))?;
        if view.len().checked_mul(self.datatype.size() as u64) != Some(output.len() as u64) {
            return Err(PyValueError::new_err("the array does not have the size of the selection"));
        }
        self.access.read(py, Refusal::Os, || reading::read_plain(&self.access, &view, output))?;
        self.after_read(py)
    }

    /// Writes a contiguous array that has the dataset's dtype, and an element for each chosen one.
    fn write(&self, chosen: Chosen, array: Array<'_>) -> PyResult<()> {
        let py = array.py();
        let Self { handle, access, datatype, .. } = self;
        if is_plain(datatype) {
            let bytes = arrays::bytes(&array)?;
            return access.write(py, Refusal::Os, || {
                let bytes = padded_for_file(datatype, bytes);
                handle.edit(|writer| match &chosen {
                    Chosen::Axes(selection) => writer.write_bytes(".", selection, &bytes),
                    Chosen::Points(points) => writer.write_points_bytes(".", points, &bytes),
                })
            });
        }
        if matches!(datatype.class(), Class::VariableString(layout) if layout.utf8) {
            let objects = Vec::from_iter(writing::objects(&array)?);
            if let Some(texts) = objects.iter().map(writing::plain_text).collect::<Option<Vec<_>>>() {
                return access.write(py, Refusal::Os, || chosen.write(handle, &texts));
            }
        }
        let cells = writing::cells(datatype, &array)?;
        access.write(py, Refusal::Os, || chosen.write(handle, &cells))
    }

    fn resize(&self, py: Python<'_>, shape: Vec<u64>) -> PyResult<()> {
        self.access.write(py, Refusal::Runtime, || self.handle.resize(&shape))
    }

    fn region<'py>(
        &self,
        py: Python<'py>,
        chosen: Chosen,
        path: Option<Name>,
    ) -> PyResult<Bound<'py, RegionReference>> {
        let target = self.ask(py, |it| match &chosen {
            Chosen::Axes(selection) => it.region_reference(selection),
            Chosen::Points(points) => it.points_reference(points),
        })?;
        RegionReference::wrap(
            py,
            Reference { target, origin: self.access.origin, path: path.map(|path| path.0) },
        )
    }
}
