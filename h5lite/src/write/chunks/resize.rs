//! Changes the shape of a chunked dataset, and keeps right what its edge chunks hold beyond the shape.
//!
//! When a dataset grows, that part of an edge chunk becomes visible as it is stored. So it must exist,
//! and hold the fill value. Two things work against that:
//!
//! - Shrinking leaves old values there.
//! - Some programs write *short* chunks, which end with their last element within the shape. Readers
//!   accept such a chunk only for as long as it covers all of its elements within the shape.

use super::{ChunkWriter, FillChunk, Flush};
use crate::buffer;
use crate::error::Result;
use crate::format::chunk_entry::ChunkEntry;
use crate::read::axis::{Axis, PerAxis};
use crate::read::chunk_index::Chunks;
use crate::write::space::Space;

impl ChunkWriter {
    /// What falls outside the new shape is forgotten, so that growing again shows the fill value.
    pub(in crate::write) fn resize(
        &mut self,
        space: &mut Space,
        new_shape: &[u64],
        fill: FillChunk,
    ) -> Result<()> {
        let old_shape = PerAxis::from_slice(&self.chunks.dataspace.shape);
        new_shape.clone_into(&mut self.chunks.dataspace.shape);
        let only_grows = old_shape.iter().zip(new_shape).all(|(old, new)| old <= new);
        if only_grows {
            return Ok(());
        }
        self.flush(space, Flush::All)?;
        // The listing goes by the new shape, so the new index lacks the chunks that lie wholly outside.
        let entries = self.stored_entries(space)?;
        self.rebuild_index(space, entries.clone())?;
        for (scaled_offset, entry) in entries {
            let common_shape = old_shape.iter().zip(new_shape).map(|(old, new)| *old.min(new));
            let kept = self.count_within(&scaled_offset, common_shape);
            if kept < self.count_within(&scaled_offset, old_shape.iter().copied()) {
                let mut bytes = self.decode_whole(space, &scaled_offset, &entry, fill)?;
                fill_beyond_shape(&self.chunks, space, &scaled_offset, &mut bytes, fill)?;
                self.store_one(space, scaled_offset, bytes)?;
            }
        }
        Ok(())
    }

    /// Completes the short chunks that would be too short for `new_shape`. Call it before `resize`.
    /// An append does not need this: it writes to all of those chunks, and opening one completes it.
    pub(in crate::write) fn complete_edges(
        &mut self,
        space: &mut Space,
        new_shape: &[u64],
        fill: FillChunk,
    ) -> Result<()> {
        let shape = self.chunks.dataspace.shape.clone();
        // We write only whole chunks, so each axis has to be checked only once.
        let growing: Vec<_> =
            self.unchecked_axes.extract_if(.., |axis| new_shape[*axis] > shape[*axis]).collect();
        for axis in growing {
            // If the shape ends where a chunk ends, the new elements all lie in new chunks.
            if shape[axis].is_multiple_of(self.chunks.layout.shape[axis]) {
                continue;
            }
            let mut edge = Axis::whole(&shape);
            edge[axis] = Axis::range(shape[axis] - 1..shape[axis]);
            self.write_index(space)?;
            let mut entries = Vec::new();
            self.chunks.select(&*space.current()?, &edge, |found| {
                let (scaled_offset, entry) = found?;
                entries.push((scaled_offset.to_vec(), entry));
                Ok(())
            })?;
            for (scaled_offset, entry) in entries {
                let bytes = self.decode_maybe_short(space, &scaled_offset, &entry)?;
                if (bytes.len() as u64) < self.chunks.size {
                    let whole = self.complete(space, bytes, fill)?;
                    self.store_one(space, scaled_offset, whole)?;
                }
            }
        }
        Ok(())
    }

    /// Reads and decodes a stored chunk. What a short one lacks is filled in.
    pub(super) fn decode_whole(
        &self,
        space: &mut Space,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
        fill: FillChunk,
    ) -> Result<Vec<u8>> {
        let bytes = self.decode_maybe_short(space, scaled_offset, entry)?;
        self.complete(space, bytes, fill)
    }

    pub(super) fn decode_maybe_short(
        &self,
        space: &mut Space,
        scaled_offset: &[u64],
        entry: &ChunkEntry,
    ) -> Result<Vec<u8>> {
        let source = space.source_for(entry.address)?;
        self.chunks_at_start
            .with_decoded(&source, scaled_offset, entry, |bytes| Ok(bytes.to_vec()))
            .map_err(|error| self.chunks.locate(error, &source, scaled_offset, entry))
    }

    /// The whole chunk that starts with the elements in `start`, and has the fill value after them.
    pub(super) fn complete(&self, space: &mut Space, start: Vec<u8>, fill: FillChunk) -> Result<Vec<u8>> {
        if start.len() as u64 == self.chunks.size {
            return Ok(start);
        }
        let mut whole = buffer::zeroed(self.chunks.size)?;
        fill(space, &mut whole)?;
        // A short chunk may end in the middle of an element, which is then dropped.
        let kept = start.len() - start.len() % self.chunks.layout.element_size as usize;
        whole[..kept].copy_from_slice(&start[..kept]);
        Ok(whole)
    }
}

/// Sets the part of a chunk that lies beyond the shape to the fill value.
pub(super) fn fill_beyond_shape(
    chunks: &Chunks,
    space: &mut Space,
    scaled_offset: &[u64],
    bytes: &mut Vec<u8>,
    fill: FillChunk,
) -> Result<()> {
    let old = std::mem::replace(bytes, buffer::zeroed(chunks.size)?);
    fill(space, bytes)?;
    chunks.for_each_part_in_use(scaled_offset, |part| {
        bytes[part.clone()].copy_from_slice(&old[part]);
        Ok(())
    })
}
