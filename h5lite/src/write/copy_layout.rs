//! Chooses how the copy of a dataset is stored.

use super::copy::Copier;
use super::elements::NewLayout;
use super::layout::{Filters, Shuffle, automatic_chunk_shape};
use super::salvage::present_elements;
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::filter::parameters::NewChunks;
use crate::filter::{self, pipeline};
use crate::finding::Severity;
use crate::read::array::{Array, DataLayout};
use crate::read::chunk_index::Chunks;

impl Copier<'_> {
    pub(super) fn choose_layout(&mut self, array: &Array, datatype: &Datatype) -> Result<NewLayout> {
        let old = array.chunks();
        let wanted = self.wanted_chunk_shape(array)?;
        let old_filters = old.map_or(&[][..], |chunks| &chunks.filters);
        let fletcher32 = old_filters.iter().any(|spec| spec.id == filter::FLETCHER32);
        let shuffle = self.options.shuffle.map_or(Shuffle::IfSmaller, Shuffle::from);
        let filters = self.options.compression.map(|compression| Filters {
            compression,
            shuffle,
            fletcher32,
            ..Filters::default()
        });
        let is_compressed =
            filters.as_ref().is_some_and(|filters| !filters.is_empty()) && array.dataspace.len() > 0;
        // What is lost of a dataset takes no room in chunks, however large its header says that it is.
        let is_cut_short = self.options.salvages && present_elements(array) < array.dataspace.len();
        let needs_chunks =
            old.is_some() || wanted.is_some() || array.dataspace.can_grow() || is_compressed || is_cut_short;
        if array.dataspace.shape.is_empty() || !needs_chunks {
            let is_compact =
                matches!(array.layout, DataLayout::Inline(_)) && datatype.size <= array.datatype.size;
            return Ok(if is_compact { NewLayout::Compact } else { NewLayout::Contiguous });
        }
        let old_shape = old.map(|chunks| chunks.layout.shape.clone());
        let changes = filters.is_some() || (wanted.is_some() && wanted != old_shape);
        if let (Some(shape), Some(unknown)) =
            (&old_shape, old_filters.iter().find(|spec| !self.source.shared.filters.knows(spec.id)))
        {
            if changes {
                let message = format!(
                    "its filter {:?} is not available, so its chunks are copied as they are",
                    unknown.name()
                );
                self.note(Severity::Warning, "filter-kept", &array.path, message);
            }
            return Ok(NewLayout::Chunked {
                shape: shape.clone(),
                filters: old_filters.to_vec(),
                shuffle: Shuffle::default(),
            });
        }
        let shape =
            wanted.or(old_shape).unwrap_or_else(|| automatic_chunk_shape(&array.dataspace, datatype.size));
        let mut specs = match &filters {
            Some(filters) => filters.specs(&NewChunks { datatype, shape: &shape, fill: None })?,
            None => old_filters.to_vec(),
        };
        let is_encoded = changes || old.is_some_and(|chunks| needs_encoding(chunks, datatype));
        // Scale-offset is set up for one chunk shape, and would round floats once more.
        let can_keep = |id| pipeline::can_encode(id) && id != filter::SCALEOFFSET;
        for lost in specs.extract_if(.., |spec| is_encoded && !can_keep(spec.id)) {
            let message =
                format!("new chunks cannot be encoded with {:?}; choose another compression", lost.name());
            self.note(Severity::Error, "filter-lost", &array.path, message);
        }
        Ok(NewLayout::Chunked { shape, filters: specs, shuffle: filters.unwrap_or_default().shuffle })
    }

    /// The chunk shape that the user wants for this dataset.
    fn wanted_chunk_shape(&self, array: &Array) -> Result<Option<Vec<u64>>> {
        let shapes = &self.options.chunk_shapes;
        let rank = array.dataspace.shape.len();
        let by_path = shapes.iter().rfind(|(path, _)| path.as_deref() == Some(&array.path));
        let by_rank = || shapes.iter().rfind(|(path, shape)| path.is_none() && shape.len() == rank);
        let Some((_, shape)) = by_path.or_else(by_rank) else { return Ok(None) };
        let is_valid = rank > 0 && shape.len() == rank && !shape.contains(&0);
        ensure!(
            is_valid,
            InvalidInput,
            "the chunk shape {shape:?} does not fit the shape {:?}",
            array.dataspace.shape
        );
        let cut = |(&length, max): (&u64, &Option<u64>)| max.map_or(length, |max| length.min(max.max(1)));
        Ok(Some(shape.iter().zip(&array.dataspace.max_shape).map(cut).collect()))
    }
}

/// Whether the stored chunks of `array` can go into `layout` as they are.
pub(super) fn keeps_chunks(array: &Array, layout: &NewLayout, datatype: &Datatype) -> bool {
    let (Some(old), NewLayout::Chunked { shape, filters, .. }) = (array.chunks(), layout) else {
        return false;
    };
    (shape, filters) == (&old.layout.shape, &old.filters) && !needs_encoding(old, datatype)
}

/// Whether chunks cannot be copied as they are, even to the same shape and filters.
fn needs_encoding(chunks: &Chunks, datatype: &Datatype) -> bool {
    datatype.has_pointers() || chunks.layout.has_unfiltered_edges
}
