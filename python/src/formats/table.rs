//! Tables, in and out through Arrow's PyCapsule interface.

#![allow(unsafe_code, reason = "a stream of Arrow's C interface comes as a pointer")]

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, SchemaRef};
use h5lite::{Error, ErrorKind, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::columns;
use crate::call;
use crate::error::Refusal;

const STREAM: &CStr = c"arrow_array_stream";

pub type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

pub fn arrow_error(fault: ArrowError) -> Error {
    Error::new(ErrorKind::InvalidInput, fault.to_string()).with_source(fault)
}

/// Rows that are read anew each time that they are asked for, so that none need be kept in memory.
#[pyclass(frozen, module = "h5lite._native")]
pub struct Table {
    schema: SchemaRef,
    start: Arc<dyn Fn() -> Result<Batches> + Send + Sync>,
}

impl Table {
    pub fn new(schema: SchemaRef, start: impl Fn() -> Result<Batches> + Send + Sync + 'static) -> Self {
        Self { schema, start: Arc::new(start) }
    }

    pub fn of_batch(batch: RecordBatch) -> Self {
        Self::new(batch.schema(), move || Ok(Box::new([Ok(batch.clone())].into_iter())))
    }
}

/// The batches of any object that has `__arrow_c_stream__`.
pub fn take_stream(object: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = object.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(STREAM))?.cast::<FFI_ArrowArrayStream>();
    // SAFETY: A capsule of this name points to a stream. This moves it out and leaves a released one, as
    // the interface asks.
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) };
    reader.map_err(|fault| PyValueError::new_err(fault.to_string()))
}

#[pymethods]
impl Table {
    /// The name, the type and the units of each column.
    fn fields(&self) -> Vec<(String, String, Option<String>)> {
        let fields = self.schema.fields().iter();
        fields
            .map(|it| (it.name().clone(), it.data_type().to_string(), it.metadata().get("units").cloned()))
            .collect()
    }

    fn count(&self, py: Python<'_>) -> PyResult<usize> {
        let start = Arc::clone(&self.start);
        call::run_aside(py, move || start()?.map(|batch| Ok(batch?.num_rows())).sum())
    }

    /// The first rows of these columns, each as a NumPy array.
    fn arrays<'py>(
        &self,
        py: Python<'py>,
        indices: Vec<usize>,
        limit: Option<usize>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let batches = call::run(py, Refusal::Value, || {
            let mut kept = Vec::new();
            let mut rows_left = limit.unwrap_or(usize::MAX);
            for batch in (self.start)()? {
                call::stop_if_interrupted();
                let batch = batch?.project(&indices).map_err(arrow_error)?;
                let rows = batch.num_rows().min(rows_left);
                kept.push(batch.slice(0, rows));
                rows_left -= rows;
                if rows_left == 0 {
                    break;
                }
            }
            let schema = Arc::new(self.schema.project(&indices).map_err(arrow_error)?);
            arrow_select::concat::concat_batches(&schema, &kept).map_err(arrow_error)
        })?;
        batches.columns().iter().map(|column| columns::to_numpy(py, column)).collect()
    }

    fn schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema = FFI_ArrowSchema::try_from(&*self.schema)
            .map_err(|fault| PyValueError::new_err(fault.to_string()))?;
        PyCapsule::new_with_value(py, schema, c"arrow_schema")
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let mut batches = call::run(py, Refusal::Value, || (self.start)())?;
        // A panic must not unwind into the C code that calls this.
        let next = move || match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| batches.next())) {
            Ok(batch) => Some(batch?.map_err(|error| ArrowError::ExternalError(error.into()))),
            Err(panic) => Some(Err(ArrowError::ExternalError(call::panic_message(&*panic).into()))),
        };
        let reader = RecordBatchIterator::new(std::iter::from_fn(next), Arc::clone(&self.schema));
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), STREAM)
    }
}
