//! The settings of a new dataset, as `h5lite._create.Spec` gives them.

use h5lite::{DatasetSpec, Stripes, VirtualMapping};
use pyo3::prelude::*;

use super::datatype::Type;
use super::names::Name;
use super::reference::Reference;
use super::selection::Chosen;
use super::writing;

#[derive(FromPyObject)]
pub struct Spec<'py> {
    datatype: Bound<'py, Type>,
    committed_type: Option<Bound<'py, Reference>>,
    shape: Option<Vec<u64>>,
    max_shape: Option<Vec<Option<u64>>>,
    is_chunked: bool,
    chunks: Option<Vec<u64>>,
    compression: Option<(u16, Vec<u32>)>,
    shuffle: bool,
    fletcher32: bool,
    scale_offset: Option<i32>,
    fill_value: Option<Bound<'py, PyAny>>,
    external: Vec<(String, u64, Option<u64>)>,
    tracks_order: bool,
    mappings: Option<Vec<Mapping>>,
}

/// `h5lite._virtual.Mapping`.
#[derive(FromPyObject)]
struct Mapping {
    file_name: Name,
    dset_name: Name,
    source_shape: Vec<u64>,
    source: Option<Part>,
    target: Part,
}

/// The start, stride, count and block along each axis, where one is unlimited.
#[derive(FromPyObject)]
enum Part {
    Chosen(Chosen),
    Stripes(Vec<(u64, u64, Option<u64>, Option<u64>)>),
}

impl Part {
    fn stripes(axes: Vec<(u64, u64, Option<u64>, Option<u64>)>) -> Vec<Stripes> {
        axes.into_iter()
            .map(|(start, stride, count, block)| Stripes { start, stride, count, block })
            .collect()
    }
}

impl Mapping {
    fn into_mapping(self) -> PyResult<VirtualMapping> {
        let refusal = || pyo3::exceptions::PyTypeError::new_err("a virtual dataset cannot map single points");
        let mapping = VirtualMapping::new(self.file_name, self.dset_name, &self.source_shape);
        let mapping = match self.source {
            None => mapping,
            Some(Part::Chosen(Chosen::Axes(selection))) => mapping.source(selection),
            Some(Part::Stripes(axes)) => mapping.source_stripes(&Part::stripes(axes)),
            Some(Part::Chosen(Chosen::Points(_))) => return Err(refusal()),
        };
        match self.target {
            Part::Chosen(Chosen::Axes(selection)) => Ok(mapping.target(selection)),
            Part::Stripes(axes) => Ok(mapping.target_stripes(&Part::stripes(axes))),
            Part::Chosen(Chosen::Points(_)) => Err(refusal()),
        }
    }
}

impl Spec<'_> {
    pub fn into_spec(self) -> PyResult<DatasetSpec> {
        let datatype = &self.datatype.get().0;
        let mut spec = match &self.shape {
            Some(shape) => DatasetSpec::new(datatype.clone(), shape),
            None => DatasetSpec::null(datatype.clone()),
        };
        spec = spec.shuffle(self.shuffle).fletcher32(self.fletcher32).track_order(self.tracks_order);
        if let Some(committed) = self.committed_type {
            spec = spec.committed_type(committed.get().target.clone());
        }
        if let Some(max_shape) = self.max_shape {
            spec = spec.max_shape(&max_shape);
        }
        if self.is_chunked {
            spec = spec.chunked();
        }
        if let Some(chunks) = self.chunks {
            spec = spec.chunks(&chunks);
        }
        if let Some(factor) = self.scale_offset {
            spec = spec.scale_offset(factor);
        }
        if let Some((id, parameters)) = self.compression {
            spec = spec.filter(id, &parameters);
        }
        if let Some(value) = self.fill_value
            && let Some(cell) = writing::cells(datatype, &value)?.pop()
        {
            spec = spec.fill_value(cell);
        }
        for (file, offset, size) in self.external {
            spec = spec.external(&file, offset, size);
        }
        if let Some(mappings) = self.mappings {
            spec =
                spec.mappings(mappings.into_iter().map(Mapping::into_mapping).collect::<PyResult<Vec<_>>>()?);
        }
        Ok(spec)
    }
}
