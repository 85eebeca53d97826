//! Selections, from the forms in which Python gives them.

use h5lite::{DatasetHandle, Index, Points, Result, Selection, Storable, View};
use numpy::prelude::*;
use numpy::{PyArray1, PyArray2};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PySlice, PyTuple};

use crate::error::{Refusal, to_exception};

/// `None` unless it is an integer, or a slice that goes forwards.
fn simple_index(object: &Bound<'_, PyAny>) -> Option<Index> {
    let py = object.py();
    if let Ok(slice) = object.cast::<PySlice>() {
        let part = |name| slice.getattr(name).ok()?.extract::<Option<i64>>().ok();
        let step = part(intern!(py, "step"))?.unwrap_or(1);
        let index = Index::slice(part(intern!(py, "start"))?, part(intern!(py, "stop"))?, step);
        return (step > 0).then_some(index);
    }
    // An array of one element would pass for an integer.
    let is_scalar = object.is_instance_of::<PyInt>() || !object.hasattr(intern!(py, "__len__")).ok()?;
    is_scalar.then(|| object.extract::<i64>().ok().map(Index::from))?
}

/// What the user wrote between the brackets, if that has only integers and slices, or is `...`.
pub fn simple(key: &Bound<'_, PyAny>) -> Option<Selection> {
    match key.cast::<PyTuple>() {
        Ok(parts) => parts.iter().map(|part| simple_index(&part)).collect(),
        Err(_) if key.is(key.py().Ellipsis()) => Some(Selection::default()),
        Err(_) => Some(Selection::from_iter([simple_index(key)?])),
    }
}

/// `h5lite._selection.Selection.native`: an index for each axis, or an array with a row for each point.
pub enum Chosen {
    Axes(Selection),
    Points(Points),
}

impl FromPyObject<'_, '_> for Chosen {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let Ok(parts) = object.cast::<PyTuple>() else {
            let points = object.cast::<PyArray2<u64>>()?;
            let points = Points::new(points.shape()[1], points.to_vec()?);
            return points
                .map(Self::Points)
                .map_err(|error| to_exception(object.py(), &error, Refusal::Value));
        };
        let index = |part: Bound<'_, PyAny>| match part.cast::<PyArray1<u64>>() {
            Ok(list) => Ok(Index::from(list.to_vec()?)),
            Err(_) => simple_index(&part).ok_or_else(|| PyTypeError::new_err(format!("{part} is no index"))),
        };
        parts.iter().map(index).collect::<PyResult<_>>().map(Self::Axes)
    }
}

impl Chosen {
    pub fn write<T: Storable>(&self, dataset: &DatasetHandle, values: &[T]) -> Result<()> {
        match self {
            Self::Axes(selection) => dataset.write_slice(selection, values),
            Self::Points(points) => dataset.write_points(points, values),
        }
    }

    pub fn view(&self, dataset: &DatasetHandle) -> Result<View> {
        let points = match self {
            Self::Axes(selection) => return dataset.slice(selection),
            Self::Points(points) => points,
        };
        // A view of uncommitted changes is a copy, so it takes only the box around the points.
        let mut bounds =
            Vec::from_iter(points.iter().next().unwrap_or_default().iter().map(|&at| at..at + 1));
        for point in points.iter() {
            for (range, &at) in bounds.iter_mut().zip(point) {
                *range = range.start.min(at)..range.end.max(at + 1);
            }
        }
        let within =
            points.iter().flat_map(|point| point.iter().zip(&bounds).map(|(at, range)| at - range.start));
        let within = Points::new(bounds.len(), Vec::from_iter(within))?;
        dataset.slice(Selection::from_iter(bounds.into_iter().map(Index::from)))?.points(&within)
    }
}
