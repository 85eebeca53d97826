//! References as Python objects.

use pyo3::prelude::*;

/// A pointer to an object in a file. Look it up as `file[reference]`. It is false if it is null.
#[pyclass(frozen, subclass, module = "h5lite")]
#[derive(Default)]
pub struct Reference(pub h5lite::Reference);

#[pymethods]
impl Reference {
    #[new]
    fn null() -> Self {
        Self::default()
    }

    fn __bool__(&self) -> bool {
        self.0 != h5lite::Reference::default()
    }

    fn __repr__(this: &Bound<'_, Self>) -> String {
        let kind = if this.is_instance_of::<RegionReference>() { "region" } else { "object" };
        format!("<HDF5 {kind} reference{}>", if this.get().__bool__() { "" } else { " (null)" })
    }

    /// It cannot change, so a copy is the object itself.
    fn __deepcopy__<'py>(this: Bound<'py, Self>, _memo: &Bound<'py, PyAny>) -> Bound<'py, Self> {
        this
    }

    fn _address(&self) -> Option<u64> {
        self.0.address()
    }
}

/// A pointer to part of a dataset. Read that as `dataset[reference]`.
#[pyclass(frozen, extends = Reference, module = "h5lite")]
pub struct RegionReference;

impl RegionReference {
    pub fn wrap(py: Python<'_>, reference: h5lite::Reference) -> PyResult<Bound<'_, Self>> {
        Bound::new(py, PyClassInitializer::from(Reference(reference)).add_subclass(Self))
    }
}

#[pymethods]
impl RegionReference {
    #[new]
    fn null() -> PyClassInitializer<Self> {
        PyClassInitializer::from(Reference::default()).add_subclass(Self)
    }

    /// The indices of each point, if it was made from single points.
    fn _points(this: &Bound<'_, Self>) -> Option<Vec<Vec<u64>>> {
        Some(this.as_super().get().0.points()?.iter().map(<[u64]>::to_vec).collect())
    }

    /// The start and the end of each of its boxes along every axis.
    fn _boxes(this: &Bound<'_, Self>, shape: Vec<u64>) -> Vec<Vec<(u64, u64)>> {
        let boxes = this.as_super().get().0.region(&shape).into_iter().flatten();
        boxes.map(|ranges| ranges.into_iter().map(|range| (range.start, range.end)).collect()).collect()
    }
}
