//! Turns a contiguous dataset into a chunked one without moving its elements.
//!
//! A committed byte is never overwritten, so a change to one element of a contiguous dataset would copy
//! all of it. But a run of whole rows is just what an unfiltered chunk holds. So an index can point into
//! the bytes as they lie, and only the chunks that change are copied.

use super::{ChunkWriter, FillChunk};
use crate::buffer;
use crate::error::Result;
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::layout::{Chunking, IndexKind};
use crate::read::axis::Axis;
use crate::read::chunk_index::Chunks;
use crate::read::selected_chunks::SelectedChunks;
use crate::write::chunk_tree::Origin;
use crate::write::space::Space;

/// About what a chunk takes in the index.
const ENTRY_SIZE: u64 = 48;
/// How far the size of a chunk may be from the best, if that avoids edge chunks.
const LEEWAY: u64 = 8;

impl ChunkWriter {
    /// `address` is that of the committed elements.
    pub(in crate::write) fn over_contiguous(
        space: &mut Space,
        address: u64,
        dataspace: &Dataspace,
        element_size: usize,
        fill: FillChunk,
    ) -> Result<Self> {
        let shape = &dataspace.shape;
        let chunk_shape = chunk_shape(shape, element_size as u64);
        let layout = Chunking {
            shape: chunk_shape.clone(),
            element_size: element_size as u64,
            index: IndexKind::BTree1,
            address: None,
            has_unfiltered_edges: false,
        };
        let mut writer = Self::new(Chunks::new(layout, Vec::new(), dataspace, element_size)?, space)?;
        let axes = Axis::whole(shape);
        let mut next = address;
        for scaled_offset in (SelectedChunks { axes: &axes, chunk_shape: &chunk_shape }).scaled_offsets() {
            let size = writer.count_within(&scaled_offset, shape.iter().copied()) * element_size as u64;
            if size == writer.chunks.size {
                let entry = ChunkEntry { address: next, size, skipped_filters: 0 };
                writer.insert_entry(space, &scaled_offset, entry, Origin::Listed)?;
            } else {
                // libhdf5 reads and writes an edge chunk whole, which would reach into what follows it.
                let mut start = buffer::zeroed(size)?;
                space.committed.read(next, &mut start)?;
                let whole = writer.complete(space, start, fill)?;
                writer.store_one(space, scaled_offset.to_vec(), whole)?;
            }
            next += size;
        }
        Ok(writer)
    }
}

/// A chunk whose elements lie end to end in the whole: one index along the first axes, some along the next,
/// and all along the others.
fn chunk_shape(shape: &[u64], element_size: u64) -> Vec<u64> {
    let size = shape.iter().product::<u64>() * element_size;
    // With this size, the whole index takes as much as the one chunk that is copied.
    let best = size.saturating_mul(ENTRY_SIZE).isqrt();
    let mut chunk = vec![1; shape.len()];
    let mut slab = element_size;
    for (axis, &length) in shape.iter().enumerate().rev() {
        let row = slab * length;
        if row <= best {
            chunk[axis] = length;
            slab = row;
            continue;
        }
        // Each row ends in an edge chunk that must be copied, unless the chunks divide it.
        let count = (best / slab).max(1);
        let divisor = (count..=count * LEEWAY).find(|&count| length.is_multiple_of(count));
        let edges_size = size / row * count * slab;
        chunk[axis] =
            divisor.unwrap_or(if edges_size < row || row > u32::MAX.into() { count } else { length });
        break;
    }
    chunk
}
