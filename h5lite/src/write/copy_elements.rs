//! Copies the elements of a dataset: chunks as they are where possible, and else tile by tile.

use std::collections::BTreeSet;

use super::copy::Copier;
use super::copy_layout::keeps_chunks;
use super::elements::{DraftLayout, NewLayout, OldValues};
use super::graph::{HeldIn, Id};
use crate::buffer;
use crate::datatype::Datatype;
use crate::error::Result;
use crate::read::array::{Array, DataLayout};
use crate::read::axis::{self, Axis};
use crate::read::blocks::{self, BlockPlan};
use crate::read::chunk_index::Chunks;
use crate::read::node::Node;
use crate::read::selected_chunks::SelectedChunks;

/// A tile grows to this size to keep the cores busy, and to twice that to hold a source chunk.
const TILE_SIZE: u64 = 16 << 20;

impl Copier<'_> {
    /// Leaves the draft of the copy with the editor.
    pub(super) fn copy_dataset(&mut self, node: &Node, path: &str, id: Id) -> Result<()> {
        let mut array = Array::of_dataset(node, path.to_owned())?;
        let datatype = array.datatype.for_sizes(self.editor.space.sizes());
        array.fill_value()?;
        if let Some(chunks) = array.chunks() {
            chunks.check_expansion(&array.source)?;
        }
        let mut fill = array.fill.clone();
        if let Some(value) = &mut fill.value {
            *value = self.convert(&array.datatype, value, &datatype, (id, HeldIn::Elements), path)?;
        }
        if let DataLayout::Virtual(mappings) = &array.layout
            && self.stays_virtual(&array, mappings)?
        {
            return self.copy_mappings(node, &array, fill, id);
        }
        self.note_outside_values(&mut array)?;
        let layout = self.choose_layout(&array, &datatype)?;
        let keeps_chunks = keeps_chunks(&array, &layout, &datatype);
        let chunk_shape =
            if let NewLayout::Chunked { shape, .. } = &layout { Some(shape.clone()) } else { None };
        self.editor.add_dataset(id, datatype.clone(), array.dataspace.clone(), fill, layout)?;
        self.editor.expect_metadata();
        match (&array.layout, chunk_shape) {
            (DataLayout::Contiguous(None), _) => Ok(()),
            _ if array.dataspace.len() == 0 => Ok(()),
            (DataLayout::Chunked(chunks), _) if self.options.salvages => {
                self.salvage_chunks(&array, chunks, &datatype, id, keeps_chunks)
            }
            _ if self.options.salvages => self.salvage_blocks(&array, &datatype, id),
            (DataLayout::Chunked(chunks), _) if keeps_chunks => self.copy_chunks(chunks, id),
            (_, Some(chunk_shape)) => self.copy_parts(&array, &datatype, id, tiles(&array, &chunk_shape)?),
            (_, None) => {
                let axes = Axis::whole(&array.dataspace.shape);
                array.check_read(&axes)?;
                let (draft, space) = self.editor.draft_and_space(id)?;
                let elements = draft.elements(space)?;
                if let DraftLayout::Contiguous(_) = elements.layout {
                    // The blocks cover every element, so the first of them need not have the rest filled in.
                    elements.fresh_copy(space, OldValues::Discard)?;
                }
                let blocks = BlockPlan::new(&array, &axes, array.datatype.size as u64);
                self.copy_parts(&array, &datatype, id, blocks.map(|block| blocks::narrow(&axes, &block)))
            }
        }
    }

    fn copy_chunks(&mut self, chunks: &Chunks, id: Id) -> Result<()> {
        let (draft, space) = self.editor.draft_and_space(id)?;
        let DraftLayout::Chunked(writer) = &mut draft.elements(space)?.layout else { return Ok(()) };
        let mut scratch = Vec::new();
        chunks.for_each(&self.source, |found| {
            let (scaled_offset, entry) = found?;
            let read = chunks.read_stored(&self.source, scaled_offset, &entry, &mut scratch);
            let bytes = read.map_err(|error| chunks.locate(error, &self.source, scaled_offset, &entry))?;
            writer.store_copied(space, scaled_offset, bytes, entry.skipped_filters)
        })
    }

    fn copy_parts(
        &mut self,
        array: &Array,
        datatype: &Datatype,
        id: Id,
        parts: impl Iterator<Item = Vec<Axis>>,
    ) -> Result<()> {
        let mut scratch = Vec::new();
        for axes in parts {
            let bytes = buffer::reuse(&mut scratch, axis::count(&axes) * array.datatype.size as u64)?;
            array.read(&axes, bytes)?;
            if datatype.has_pointers() {
                let converted =
                    self.convert(&array.datatype, bytes, datatype, (id, HeldIn::Elements), &array.path)?;
                self.editor.write(id, None, &axes, &converted)?;
            } else {
                self.editor.write(id, None, &axes, bytes)?;
            }
        }
        self.editor.flush_dataset(id)
    }
}

/// The *tiles* that cover everything stored in `array`. A tile is a box of whole new chunks, so writing
/// it leaves none of them unfinished.
fn tiles(array: &Array, chunk_shape: &[u64]) -> Result<impl Iterator<Item = Vec<Axis>> + use<>> {
    let shape = array.dataspace.shape.clone();
    let mut tile = chunk_shape.to_vec();
    let size = |tile: &[u64]| {
        let lengths = tile.iter().zip(&shape).map(|(tile, length)| *tile.min(length));
        lengths.fold(array.datatype.size as u64, u64::saturating_mul)
    };
    let grow = |tile: &mut [u64], goal: &[u64], limit: u64| {
        for axis in (0..tile.len()).rev() {
            let factor = goal[axis].min(shape[axis]).div_ceil(tile[axis]).min(limit / size(tile));
            tile[axis] = tile[axis].saturating_mul(factor.max(1));
        }
    };
    let mut stored = 0;
    let mut is_sparse = false;
    if let Some(chunks) = array.chunks() {
        grow(&mut tile, &chunks.layout.shape, 2 * TILE_SIZE);
        chunks.for_each(&array.source, |found| {
            found?;
            stored += 1;
            Ok(())
        })?;
        let all = shape.iter().zip(&chunks.layout.shape).map(|(length, chunk)| length.div_ceil(*chunk));
        is_sparse = stored < all.fold(1, u64::saturating_mul);
    }
    let mut scaled_offsets = BTreeSet::new();
    match array.chunks().filter(|_| is_sparse) {
        // Every chunk of a tile gets stored. Tiles stay small here, so that what was never written
        // mostly stays so.
        Some(chunks) => chunks.for_each(&array.source, |found| {
            let axes = chunk_box(found?.0, &chunks.layout.shape, &shape);
            scaled_offsets.extend(SelectedChunks { axes: &axes, chunk_shape: &tile }.scaled_offsets());
            Ok(())
        })?,
        None => {
            array.check_read(&Axis::whole(&shape))?;
            grow(&mut tile, &shape, TILE_SIZE);
            scaled_offsets
                .extend(SelectedChunks { axes: &Axis::whole(&shape), chunk_shape: &tile }.scaled_offsets());
        }
    }
    Ok(scaled_offsets.into_iter().map(move |scaled_offset| chunk_box(&scaled_offset, &tile, &shape)))
}

/// The part of `shape` that the chunk at `scaled_offset` covers.
pub(super) fn chunk_box(scaled_offset: &[u64], chunk_shape: &[u64], shape: &[u64]) -> Vec<Axis> {
    let range = |((index, size), length): ((&u64, &u64), &u64)| {
        Axis::range(index * size..(index * size).saturating_add(*size).min(*length))
    };
    scaled_offset.iter().zip(chunk_shape).zip(shape).map(range).collect()
}
