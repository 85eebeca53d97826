//! Rewrites the chunks that hold references to objects that a commit moves.

use super::resize::fill_beyond_shape;
use super::{ChunkWriter, FillChunk};
use crate::datatype::Datatype;
use crate::error::Result;
use crate::read::chunk_index::Chunks;
use crate::write::pointers::{Mover, Relocate};
use crate::write::space::Space;

impl ChunkWriter {
    /// Updates the references in every chunk, and stores again those chunks that change.
    ///
    /// `new_fill` is given if the fill value itself refers to an object that moves. Edge chunks hold
    /// copies of it beyond the shape, which show once the dataset grows, so those are replaced too.
    pub(in crate::write) fn relocate(
        &mut self,
        space: &mut Space,
        datatype: &Datatype,
        relocate: Relocate,
        new_fill: Option<FillChunk>,
    ) -> Result<()> {
        let mut stored = self.stored_entries(space)?;
        let source = space.current()?;
        // An open chunk will replace the stored one anyway.
        stored.retain(|scaled_offset, _| !self.open.contains_key(scaled_offset));

        // Returns whether the chunk has to be stored again.
        let mut update = |chunks: &Chunks,
                          space: &mut Space,
                          scaled_offset: &[u64],
                          bytes: &mut Vec<u8>|
         -> Result<bool> {
            let mut mover = Mover::in_place(&source, space, relocate);
            let mut has_changed = false;
            chunks.for_each_part_in_use(scaled_offset, |part| {
                has_changed |= mover.update(datatype, &mut bytes[part])?;
                Ok(())
            })?;
            if let Some(fill) = new_fill {
                fill_beyond_shape(chunks, space, scaled_offset, bytes, fill)?;
                has_changed = true;
            }
            Ok(has_changed)
        };
        for (scaled_offset, chunk) in &mut self.open {
            update(&self.chunks, space, scaled_offset, &mut chunk.bytes)?;
        }
        for (scaled_offset, entry) in stored {
            let mut bytes = self.decode_maybe_short(space, &scaled_offset, &entry)?;
            if update(&self.chunks, space, &scaled_offset, &mut bytes)? {
                self.store_one(space, scaled_offset, bytes)?;
            }
        }
        Ok(())
    }
}
