//! References as Python objects.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use h5lite::File;
use pyo3::prelude::*;

/// Which state of which file an address belongs to. Objects move when h5lite changes them, so in another
/// state the same address may lead to an old version, or to something else.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    /// Within one session, h5lite follows the moves itself.
    session: u64,
    /// The address of the root, the size and the time of a file that is only read.
    state: Option<(u64, u64, Option<SystemTime>)>,
}

impl Origin {
    pub fn of_new_session() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self { session: NEXT.fetch_add(1, Ordering::Relaxed), state: None }
    }

    pub fn of_reader(file: &File, changed_at: Option<SystemTime>) -> Self {
        Self { state: Some((file.address(), file.size(), changed_at)), ..Self::of_new_session() }
    }

    pub fn has_addresses_of(self, other: Self) -> bool {
        self.session == other.session || (self.state.is_some() && self.state == other.state)
    }
}

/// A pointer to an object in a file. Look it up as `file[reference]`. It is false if it is null.
#[pyclass(frozen, subclass, module = "h5lite")]
#[derive(Default)]
pub struct Reference {
    pub target: h5lite::Reference,
    pub origin: Origin,
    /// The path that the object had, if the reference was made from the object itself.
    pub path: Option<Vec<u8>>,
}

#[pymethods]
impl Reference {
    #[new]
    fn null() -> Self {
        Self::default()
    }

    fn __bool__(&self) -> bool {
        self.target != h5lite::Reference::default()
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
        self.target.address()
    }
}

/// A pointer to part of a dataset. Read that as `dataset[reference]`.
#[pyclass(frozen, extends = Reference, module = "h5lite")]
pub struct RegionReference;

impl RegionReference {
    pub fn wrap(py: Python<'_>, reference: Reference) -> PyResult<Bound<'_, Self>> {
        Bound::new(py, PyClassInitializer::from(reference).add_subclass(Self))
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
        Some(this.as_super().get().target.points()?.iter().map(<[u64]>::to_vec).collect())
    }

    /// The start and the end of each of its boxes along every axis.
    fn _boxes(this: &Bound<'_, Self>, shape: Vec<u64>) -> Vec<Vec<(u64, u64)>> {
        let boxes = this.as_super().get().target.region(&shape).into_iter().flatten();
        boxes.map(|ranges| ranges.into_iter().map(|range| (range.start, range.end)).collect()).collect()
    }
}
