//! Writes single elements chunk by chunk, so that no chunk is decoded or stored twice.

use super::{ChunkWriter, FillChunk, Flush};
use crate::error::Result;
use crate::read::points::sort_by_tile;
use crate::write::space::Space;

impl ChunkWriter {
    /// Writes one element of `packed` to each point.
    pub(in crate::write) fn write_points(
        &mut self,
        space: &mut Space,
        points: &[&[u64]],
        packed: &[u8],
        fill: FillChunk,
        budget: u64,
    ) -> Result<()> {
        let chunk_shape = self.chunks.layout.shape.clone();
        let size = self.chunks.layout.element_size as usize;
        let batch_len = self.batch_len(budget);
        let sorted = sort_by_tile(points.iter().copied(), &self.chunks.dataspace.shape, &chunk_shape)?;
        for members in sorted.chunk_by(|a, b| a.tile == b.tile) {
            let first = points[members[0].position];
            let scaled_offset: Vec<_> =
                first.iter().zip(&chunk_shape).map(|(index, length)| index / length).collect();
            let mut chunk = match self.remove_open(&scaled_offset) {
                Some(chunk) => chunk,
                // Points may repeat, so their number cannot show that they replace all of the chunk.
                None => self.open_chunk(space, &scaled_offset, 0, fill)?,
            };
            for member in members {
                let indices = points[member.position].iter().zip(&chunk_shape);
                let place = indices.fold(0, |place, (index, length)| place * length + index % length);
                let element = &packed[member.position * size..][..size];
                chunk.bytes[place as usize * size..][..size].copy_from_slice(element);
            }
            chunk.missing = chunk.missing.saturating_sub(members.len() as u64);
            self.finished += u64::from(chunk.is_finished());
            self.open.insert(scaled_offset, chunk);
            if self.open.len() > 1 && self.buffered() > budget {
                self.flush(space, Flush::All)?;
            } else if self.finished >= batch_len {
                self.flush(space, Flush::Finished)?;
            }
        }
        Ok(())
    }
}
