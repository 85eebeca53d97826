//! Datatypes, and the NumPy dtypes that stand for them. `h5lite._dtypes` has the other half.

use std::sync::Mutex;

use h5lite::{ByteOrder, Class, Datatype, ReferenceKind, StringPadding};
use numpy::PyArrayDescr;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::call::lock;
use crate::error::{Refusal, to_exception};

const MAX_KNOWN_DTYPES: usize = 64;

static KNOWN_DTYPES: Mutex<Vec<(Datatype, Py<PyArrayDescr>)>> = Mutex::new(Vec::new());

pub fn dtype_of<'py>(py: Python<'py>, datatype: &Datatype) -> PyResult<Bound<'py, PyArrayDescr>> {
    if let Some((_, dtype)) = lock(&KNOWN_DTYPES).iter().find(|(known, _)| known == datatype) {
        return Ok(dtype.bind(py).clone());
    }
    let dtype = py.import("h5lite._dtypes")?.call_method1("to_dtype", (Type(datatype.clone()),))?;
    let dtype = dtype.cast_into::<PyArrayDescr>()?;
    let mut known = lock(&KNOWN_DTYPES);
    let forgotten = if known.len() == MAX_KNOWN_DTYPES { std::mem::take(&mut *known) } else { Vec::new() };
    known.push((datatype.clone(), dtype.clone().unbind()));
    // Dropping a dtype can run Python code, which must not find the lock taken.
    drop(known);
    drop(forgotten);
    Ok(dtype)
}

/// Whether NumPy's `longdouble` is this type, which it is only with the C compilers of Unix on x86.
fn is_long_double(datatype: &Datatype) -> bool {
    cfg!(all(unix, target_arch = "x86_64")) && *datatype == Datatype::extended_float()
}

/// Whether NumPy lays out an element byte for byte as the file does, but for the padding of strings.
pub fn is_plain(datatype: &Datatype) -> bool {
    match datatype.class() {
        Class::FixedString(_) | Class::Opaque(_) => true,
        Class::Compound(fields) => fields.iter().all(|field| is_plain(field.datatype())),
        Class::Enum(base, _) | Class::Array(base, _) | Class::Complex(base) => is_plain(base),
        _ => datatype.is_plain_number() || is_long_double(datatype),
    }
}

#[pyclass(frozen, eq, module = "h5lite._native")]
#[derive(PartialEq)]
pub struct Type(pub Datatype);

fn made(py: Python<'_>, outcome: h5lite::Result<Datatype>) -> PyResult<Type> {
    outcome.map(Type).map_err(|error| to_exception(py, &error, Refusal::Value))
}

#[pymethods]
impl Type {
    /// A little-endian number, by NumPy's `kind` and `itemsize`.
    #[staticmethod]
    fn number(py: Python<'_>, kind: char, size: usize) -> PyResult<Self> {
        let datatype = match (kind, size) {
            ('i', 1) => Datatype::of::<i8>(),
            ('i', 2) => Datatype::of::<i16>(),
            ('i', 4) => Datatype::of::<i32>(),
            ('i', 8) => Datatype::of::<i64>(),
            ('u', 1) => Datatype::of::<u8>(),
            ('u', 2) => Datatype::of::<u16>(),
            ('u', 4) => Datatype::of::<u32>(),
            ('u', 8) => Datatype::of::<u64>(),
            ('f', 2) => Ok(Datatype::float16()),
            ('f', 4) => Datatype::of::<f32>(),
            ('f', 8) => Datatype::of::<f64>(),
            ('f', 16) if is_long_double(&Datatype::extended_float()) => Ok(Datatype::extended_float()),
            _ => {
                return Err(PyTypeError::new_err(format!(
                    "numbers of the type {kind}{size} cannot be stored"
                )));
            }
        };
        made(py, datatype)
    }

    #[staticmethod]
    fn string(py: Python<'_>, size: Option<usize>, is_utf8: bool) -> PyResult<Self> {
        let datatype = match size {
            Some(size) if is_utf8 => Datatype::fixed_string(size),
            Some(size) => Datatype::fixed_ascii(size),
            None if is_utf8 => Datatype::of::<String>(),
            None => Ok(Datatype::variable_ascii()),
        };
        made(py, datatype)
    }

    #[staticmethod]
    fn opaque(py: Python<'_>, size: usize, tag: &str) -> PyResult<Self> {
        made(py, Datatype::opaque(size, tag))
    }

    #[staticmethod]
    fn reference(is_region: bool) -> Self {
        Self(Datatype::reference(if is_region { ReferenceKind::Region } else { ReferenceKind::Object }))
    }

    #[staticmethod]
    fn compound(py: Python<'_>, size: usize, fields: Vec<(String, usize, Py<Self>)>) -> PyResult<Self> {
        let fields = fields.iter().map(|(name, offset, it)| (name.as_str(), *offset, it.get().0.clone()));
        made(py, Datatype::padded_compound(size, fields))
    }

    fn enumeration(&self, py: Python<'_>, variants: Vec<(String, i128)>) -> PyResult<Self> {
        let variants = variants.iter().map(|(name, value)| (name.as_str(), *value));
        made(py, Datatype::enumeration(self.0.clone(), variants))
    }

    fn array(&self, py: Python<'_>, shape: Vec<u64>) -> PyResult<Self> {
        made(py, Datatype::array(self.0.clone(), &shape))
    }

    fn sequence(&self) -> Self {
        Self(Datatype::sequence(self.0.clone()))
    }

    fn big_endian(&self) -> Self {
        Self(self.0.clone().big_endian())
    }

    fn null_terminated(&self) -> Self {
        Self(self.0.clone().with_padding(StringPadding::NullTerminated))
    }

    #[getter]
    fn size(&self) -> usize {
        self.0.size()
    }

    #[getter]
    fn is_plain(&self) -> bool {
        is_plain(&self.0)
    }

    #[getter]
    fn dtype<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDescr>> {
        dtype_of(py, &self.0)
    }

    /// The name of its class, and the details that belong to that.
    fn describe(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let datatype = &self.0;
        let order = if datatype.byte_order() == Some(ByteOrder::Big) { '>' } else { '<' };
        let number = |kind: char| format!("{order}{kind}{}", datatype.size().next_power_of_two());
        let part = |part: &Datatype| Self(part.clone());
        match datatype.class() {
            Class::Integer(layout) => {
                ("integer", number(if layout.signed { 'i' } else { 'u' })).into_py_any(py)
            }
            Class::Bitfield(_) => ("bitfield", number('u')).into_py_any(py),
            Class::Float(_) if is_plain(datatype) => ("float", number('f')).into_py_any(py),
            Class::Float(_) => ("float", "=f8").into_py_any(py),
            Class::FixedString(layout) => ("string", layout.utf8, datatype.size()).into_py_any(py),
            Class::VariableString(layout) => ("string", layout.utf8, py.None()).into_py_any(py),
            Class::Opaque(tag) => ("opaque", PyBytes::new(py, tag)).into_py_any(py),
            Class::Reference(kind) => ("reference", *kind == ReferenceKind::Region).into_py_any(py),
            Class::Compound(fields) => {
                let fields =
                    fields.iter().map(|field| (field.name(), field.offset(), part(field.datatype())));
                ("compound", Vec::from_iter(fields)).into_py_any(py)
            }
            Class::Enum(base, variants) => {
                let variants = variants.iter().map(|variant| (variant.name(), variant.value()));
                ("enum", part(base), Vec::from_iter(variants)).into_py_any(py)
            }
            Class::Sequence(item) => ("sequence", part(item)).into_py_any(py),
            Class::Array(item, shape) => ("array", part(item), shape).into_py_any(py),
            Class::Complex(item) => ("complex", part(item)).into_py_any(py),
            _ => Err(PyTypeError::new_err(format!("NumPy has no dtype for {datatype}"))),
        }
    }
}
