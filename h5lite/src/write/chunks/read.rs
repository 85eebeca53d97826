//! Reads a chunked dataset with its uncommitted changes.

use std::sync::Mutex;

use super::ChunkWriter;
use crate::buffer;
use crate::error::Result;
use crate::parallel::lock;
use crate::read::axis::Axis;
use crate::read::cached_read::{SMALL_READ_SIZE, with_unlisted_chunk};
use crate::read::runs::Runs;
use crate::read::selected_chunks::SelectedChunks;
use crate::write::space::Space;

/// How many stored chunks are looked up before they are decoded.
const BATCH_LEN: usize = 1024;

impl ChunkWriter {
    /// Reads the elements that the ascending `axes` select. It changes nothing that a commit would write.
    pub(in crate::write) fn read(
        &self,
        space: &mut Space,
        axes: &[Axis],
        fill_value: Option<&[u8]>,
        output: &mut [u8],
    ) -> Result<()> {
        buffer::repeat(fill_value, output);
        let chunk_shape = &self.chunks.layout.shape;
        let runs = Runs::new(axes, chunk_shape, self.chunks.layout.element_size as usize);
        let output = Mutex::new(output);
        let gather = |scaled_offset: &[u64], bytes: &[u8]| {
            let mut windows = runs.whole();
            runs.place(scaled_offset, &mut windows);
            runs.gather(&windows, bytes, &mut lock(&output), 0);
        };
        let mut selected = (SelectedChunks { axes, chunk_shape }).scaled_offsets().peekable();
        while selected.peek().is_some() {
            let mut stored = Vec::new();
            for scaled_offset in selected.by_ref().take(BATCH_LEN) {
                if let Some(chunk) = self.open.get(scaled_offset.as_slice()) {
                    gather(&scaled_offset, &chunk.bytes);
                } else if let Some(entry) = self.tree.get(space, &scaled_offset)? {
                    stored.push((space.source_for(entry.address)?, scaled_offset, entry));
                }
            }
            let is_small = stored.len() == 1 || stored.len() as u64 * self.chunks.size <= SMALL_READ_SIZE;
            let outcomes = space.committed.pool().map(stored, |(source, scaled_offset, entry)| {
                // A short chunk that is still stored covers the present shape. See `resize`.
                let inspect = |bytes: &[u8]| {
                    gather(&scaled_offset, bytes);
                    Ok(())
                };
                let outcome = if is_small {
                    with_unlisted_chunk(&source, &self.chunks, &scaled_offset, &entry, inspect)
                } else {
                    self.chunks.with_decoded(&source, &scaled_offset, &entry, inspect)
                };
                outcome.map_err(|error| self.chunks.locate(error, &source, &scaled_offset, &entry))
            });
            outcomes.into_iter().collect::<Result<()>>()?;
        }
        Ok(())
    }
}
