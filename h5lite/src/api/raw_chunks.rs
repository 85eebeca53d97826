//! The chunks of a dataset as they are stored, and their list.

use super::dataset::Dataset;
use crate::buffer;
use crate::error::{Result, ensure, error};
use crate::format::chunk_entry::ChunkEntry;
use crate::read::axis::Axis;
use crate::read::chunk_index::Chunks;

/// Where and how one chunk is stored.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChunkInfo {
    /// The indices of its first element.
    pub offset: Vec<u64>,
    /// Bit `n` is set if the chunk did not pass filter `n` of [`Dataset::filters`]. Where a dataset leaves
    /// the chunks at its edges unfiltered, those have the bits of all filters set.
    pub filter_mask: u32,
    /// Its size in bytes, after the filters.
    pub size: u64,
    /// The position of its first byte in the file, which counts a user block too.
    pub position: u64,
}

impl Dataset {
    /// The chunks that exist, in row-major order. This reads the whole chunk index.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the dataset has no chunks, and a [read error](crate::ErrorKind) if any part of the
    /// index cannot be read.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("sparse", &h5lite::DatasetSpec::of::<u8>(&[8]).chunks(&[2]))?;
    /// writer.write_slice("sparse", 4..6, &[7u8, 9])?;
    /// writer.commit()?;
    ///
    /// let sparse = writer.snapshot()?.dataset("sparse")?;
    /// let chunks = sparse.chunk_infos()?;
    /// assert_eq!(chunks.len(), 1);
    /// assert_eq!(chunks[0].offset, [4]);
    /// assert_eq!(sparse.chunk_info(&[0])?, None);
    /// assert_eq!(sparse.read_raw_chunk(&[4])?, Some((chunks[0].clone(), vec![7, 9])));
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn chunk_infos(&self) -> Result<Vec<ChunkInfo>> {
        self.located(|| {
            let chunks = self.expect_chunks()?;
            let mut infos = Vec::new();
            chunks.for_each(&self.array.source, |found| {
                let (scaled_offset, entry) = found?;
                infos.push(self.describe(chunks, scaled_offset, &entry));
                Ok(())
            })?;
            infos.sort_by(|a, b| a.offset.cmp(&b.offset));
            Ok(infos)
        })
    }

    /// The chunk whose first element is at `offset`, or `None` if it was never written.
    /// [`chunk_infos`](Self::chunk_infos) has an example.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the dataset has no chunks, with the reason `IndexOutOfRange` if `offset` lies outside
    /// its shape, or with `BadSelection` if no chunk starts there. A [read error](crate::ErrorKind) if the
    /// index cannot be read.
    pub fn chunk_info(&self, offset: &[u64]) -> Result<Option<ChunkInfo>> {
        self.located(|| Ok(self.find_chunk(offset)?.map(|(info, _)| info)))
    }

    /// Like [`chunk_info`](Self::chunk_info), with the bytes of the chunk. No filter is undone, so none has
    /// to be available, and no checksum is checked.
    ///
    /// # Errors
    ///
    /// As for [`chunk_info`](Self::chunk_info), and a [read error](crate::ErrorKind) if the chunk cannot be
    /// read.
    pub fn read_raw_chunk(&self, offset: &[u64]) -> Result<Option<(ChunkInfo, Vec<u8>)>> {
        let source = &self.array.source;
        let read = || {
            let Some((info, entry)) = self.find_chunk(offset)? else { return Ok(None) };
            source.check_bounds(entry.address, entry.size)?;
            let mut bytes = buffer::zeroed(entry.size)?;
            source.read(entry.address, &mut bytes)?;
            Ok(Some((info, bytes)))
        };
        self.located(|| source.retrying(read))
    }

    fn expect_chunks(&self) -> Result<&Chunks> {
        self.array.chunks().ok_or_else(|| error!(InvalidInput, "it is not stored in chunks"))
    }

    fn find_chunk(&self, offset: &[u64]) -> Result<Option<(ChunkInfo, ChunkEntry)>> {
        let chunks = self.expect_chunks()?;
        let shape = self.shape();
        let chunk_shape = &chunks.layout.shape;
        let is_on_grid = offset.iter().zip(chunk_shape).all(|(index, length)| index % length == 0);
        ensure!(
            offset.len() == shape.len() && is_on_grid,
            InvalidInput(BadSelection),
            "no chunk of the shape {chunk_shape:?} starts at {offset:?}"
        );
        ensure!(
            offset.iter().zip(shape).all(|(index, length)| index < length),
            InvalidInput(IndexOutOfRange),
            "the offset {offset:?} is outside the shape {shape:?}"
        );
        let axes: Vec<_> = offset.iter().map(|&index| Axis::range(index..index + 1)).collect();
        let mut chunk = None;
        chunks.select(&self.array.source, &axes, |found| {
            let (scaled_offset, entry) = found?;
            chunk = Some((self.describe(chunks, scaled_offset, &entry), entry));
            Ok(())
        })?;
        Ok(chunk)
    }

    fn describe(&self, chunks: &Chunks, scaled_offset: &[u64], entry: &ChunkEntry) -> ChunkInfo {
        let mut filter_mask = entry.skipped_filters;
        if chunks.layout.has_unfiltered_edges && filter_mask == ChunkEntry::UNFILTERED_EDGE {
            filter_mask = !u32::MAX.unbounded_shl(chunks.filters.len() as u32);
        }
        ChunkInfo {
            offset: scaled_offset
                .iter()
                .zip(&chunks.layout.shape)
                .map(|(index, length)| index * length)
                .collect(),
            filter_mask,
            size: entry.size,
            position: self.array.source.offset_of(entry.address),
        }
    }
}
