//! Arrow columns to and from NumPy arrays, so that neither way needs pyarrow.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, PrimitiveArray, downcast_integer};
use arrow_schema::{DataType, TimeUnit};
use numpy::PyArray1;
use numpy::prelude::*;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// How NumPy stores a time that is absent.
const NOT_A_TIME: i64 = i64::MIN;

fn cast(column: &ArrayRef, to: &DataType) -> PyResult<ArrayRef> {
    arrow_cast::cast(column, to).map_err(|fault| PyTypeError::new_err(fault.to_string()))
}

fn objects<'py>(
    py: Python<'py>,
    values: impl Iterator<Item = impl IntoPyObject<'py>>,
) -> PyResult<Bound<'py, PyAny>> {
    let objects = values.map(|value| value.into_py_any(py)).collect::<PyResult<_>>()?;
    Ok(PyArray1::from_vec(py, objects).into_any())
}

/// A null becomes NaN among floats, NaT among times, and otherwise `None`.
pub fn to_numpy<'py>(py: Python<'py>, column: &ArrayRef) -> PyResult<Bound<'py, PyAny>> {
    let has_nulls = column.logical_null_count() > 0;
    macro_rules! numbers {
        ($number:ty) => {{
            let numbers = column.as_primitive::<$number>();
            if has_nulls {
                objects(py, numbers.iter())
            } else {
                Ok(PyArray1::from_slice(py, numbers.values()).into_any())
            }
        }};
    }
    downcast_integer! {
        column.data_type() => (numbers),
        DataType::Float32 if !has_nulls => numbers!(arrow_array::types::Float32Type),
        DataType::Float16 | DataType::Float32 | DataType::Float64 => {
            let floats = cast(column, &DataType::Float64)?;
            let floats = floats.as_primitive::<Float64Type>().iter().map(|value| value.unwrap_or(f64::NAN));
            Ok(PyArray1::from_iter(py, floats).into_any())
        }
        DataType::Boolean if has_nulls => objects(py, column.as_boolean().iter()),
        DataType::Boolean => Ok(PyArray1::from_iter(py, column.as_boolean().values()).into_any()),
        DataType::Timestamp(unit, _) => {
            let unit = match unit {
                TimeUnit::Second => "s",
                TimeUnit::Millisecond => "ms",
                TimeUnit::Microsecond => "us",
                TimeUnit::Nanosecond => "ns",
            };
            let ticks = cast(column, &DataType::Int64)?;
            let ticks = ticks.as_primitive::<Int64Type>().iter().map(|value| value.unwrap_or(NOT_A_TIME));
            PyArray1::from_iter(py, ticks).call_method1("view", (format!("datetime64[{unit}]"),))
        }
        DataType::Binary => objects(py, column.as_binary::<i32>().iter()),
        DataType::Dictionary(_, values) => to_numpy(py, &cast(column, values)?),
        _ => objects(py, cast(column, &DataType::LargeUtf8)?.as_string::<i64>().iter()),
    }
}

/// A copy of a contiguous array of numbers that has one axis.
pub fn from_numpy(name: &str, array: &Bound<'_, PyAny>) -> PyResult<ArrayRef> {
    macro_rules! try_each {
        ($($number:ty => $arrow:ident),*) => {$(
            if let Ok(array) = array.cast::<PyArray1<$number>>() {
                return Ok(Arc::new(PrimitiveArray::<arrow_array::types::$arrow>::from(array.to_vec()?)));
            }
        )*};
    }
    try_each!(u8 => UInt8Type, u16 => UInt16Type, u32 => UInt32Type, u64 => UInt64Type, f32 => Float32Type);
    try_each!(i8 => Int8Type, i16 => Int16Type, i32 => Int32Type, i64 => Int64Type, f64 => Float64Type);
    Err(PyTypeError::new_err(format!("the column {name:?} must have one axis, and hold integers or floats")))
}
