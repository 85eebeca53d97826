//! Writing chunks as they are to be stored.

use super::Writer;
use crate::error::Result;

impl Writer {
    /// Stores a chunk that has passed through the dataset's filters already, as a detector delivers it.
    ///
    /// `start` is the index of its first element. Bit `n` of `skipped_filters` says that it bypassed filter
    /// `n`. This also works for a filter that h5lite cannot encode. The bytes are not decoded, so a chunk
    /// that is not valid shows only when it is read.
    ///
    /// # Errors
    ///
    /// - `InvalidInput` if the dataset has no chunks; with the reason `BadSelection` or `IndexOutOfRange` if
    ///   none starts there; and with `WrongShape` if `bytes` is empty, or unfiltered and of another size
    ///   than a chunk.
    /// - `Conversion` with `WrongType` for a type that points elsewhere in the file.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("counts", &h5lite::DatasetSpec::of::<u8>(&[4]).chunks(&[2]))?;
    /// writer.write_chunk("counts", &[2], &[7, 8], 0)?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("counts")?.read::<u8>()?, [0, 0, 7, 8]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn write_chunk(
        &mut self,
        path: impl AsRef<[u8]>,
        start: &[u64],
        bytes: &[u8],
        skipped_filters: u32,
    ) -> Result<()> {
        self.with_object(path, |editor, id| editor.write_chunk(id, start, bytes, skipped_filters))
    }
}
