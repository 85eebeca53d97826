//! Stores chunks that the user has encoded.

use super::ChunkWriter;
use crate::error::{Result, ensure, error};
use crate::filter::pipeline;
use crate::read::array::{Array, DataLayout};
use crate::write::editor::Editor;
use crate::write::elements::DraftLayout;
use crate::write::graph::Id;

impl Editor {
    /// Replaces the chunk whose first element is at `start`.
    pub(crate) fn write_chunk(
        &mut self,
        id: Id,
        start: &[u64],
        bytes: &[u8],
        skipped_filters: u32,
    ) -> Result<()> {
        let (datatype, _) = self.describe(id)?;
        ensure!(!datatype.has_pointers(), Conversion(WrongType), "{datatype} cannot be written from bytes");
        self.open_for_raw_chunks(id)?;
        let scaled_offset = self.chunk_writer(id)?.place_raw(start, bytes, skipped_filters)?;
        if !datatype.fields().is_empty() {
            self.warn_of_indexes(id)?;
        }
        self.change(|editor| {
            let (draft, space) = editor.draft_and_space(id)?;
            draft.original = None;
            let DraftLayout::Chunked(writer) = &mut draft.elements(space)?.layout else { return Ok(()) };
            let replaced = writer.remove_open(&scaled_offset);
            writer.store_copied(space, &scaled_offset, bytes, skipped_filters)?;
            let freed = replaced.map_or(0, |_| writer.chunks.size);
            editor.buffered -= freed;
            Ok(())
        })
    }

    /// A dataset with a filter that cannot be encoded starts out read-only, but raw chunks need no encoder.
    fn open_for_raw_chunks(&mut self, id: Id) -> Result<()> {
        let (draft, space) = self.draft_and_space(id)?;
        if draft.is_new() || !matches!(draft.elements(space)?.layout, DraftLayout::ReadOnly(_)) {
            return Ok(());
        }
        if let DataLayout::Chunked(chunks) = Array::of_dataset(&self.node(id)?, String::new())?.layout {
            let (draft, space) = self.draft_and_space(id)?;
            let writer = ChunkWriter::new(*chunks, space)?;
            draft.elements(space)?.layout = DraftLayout::Chunked(Box::new(writer));
        }
        Ok(())
    }

    fn chunk_writer(&mut self, id: Id) -> Result<&ChunkWriter> {
        let (draft, space) = self.draft_and_space(id)?;
        match &draft.elements(space)?.layout {
            DraftLayout::Chunked(writer) => Ok(writer),
            _ => Err(error!(InvalidInput, "it has no chunks")),
        }
    }
}

impl ChunkWriter {
    /// Checks a raw chunk as far as that is possible without decoding it, and returns its scaled offset.
    fn place_raw(&self, start: &[u64], bytes: &[u8], skipped_filters: u32) -> Result<Vec<u64>> {
        let shape = &self.chunks.dataspace.shape;
        let chunk_shape = &self.chunks.layout.shape;
        let is_aligned = start.len() == shape.len()
            && start.iter().zip(chunk_shape).all(|(index, length)| index.is_multiple_of(*length));
        ensure!(
            is_aligned,
            InvalidInput(BadSelection),
            "no chunk of the shape {chunk_shape:?} starts at {start:?}"
        );
        let is_inside = start.iter().zip(shape).all(|(index, length)| index < length);
        ensure!(is_inside, InvalidInput(IndexOutOfRange), "{start:?} is outside the shape {shape:?}");
        let size = bytes.len() as u64;
        let is_filtered = pipeline::applied(&self.chunks.filters, skipped_filters).next().is_some();
        let fits = if is_filtered { (1..=u32::MAX.into()).contains(&size) } else { size == self.chunks.size };
        ensure!(
            fits,
            InvalidInput(WrongShape),
            "{size} bytes cannot be a chunk of {} bytes",
            self.chunks.size
        );
        Ok(start.iter().zip(chunk_shape).map(|(index, length)| index / length).collect())
    }
}
