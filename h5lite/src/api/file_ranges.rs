//! Where in the file the elements of a view lie.

use std::ops::Range;

use super::view::View;
use crate::error::Result;
use crate::read::array::DataLayout;
use crate::read::runs::Runs;

/// Stretches of a contiguous dataset that are closer than this are given as one.
const MAX_GAP: u64 = 64 << 10;

impl View {
    /// The positions in the file of the bytes that reading it will take, so that a slow storage can fetch
    /// them all at once. This reads the chunk index.
    ///
    /// It is a hint. It lacks variable-length data, single points and all that lies in other files.
    ///
    /// # Errors
    ///
    /// The [read errors](crate::ErrorKind).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// let spec = h5lite::DatasetSpec::of::<u8>(&[300]).chunks(&[100]);
    /// writer.create_dataset_with("counts", &spec, &[1u8; 300])?;
    /// writer.commit()?;
    /// let ranges = writer.snapshot()?.dataset("counts")?.slice(50..150)?.file_ranges()?;
    /// assert_eq!(ranges.iter().map(|range| range.end - range.start).sum::<u64>(), 200);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn file_ranges(&self) -> Result<Vec<Range<u64>>> {
        let mut ranges: Vec<Range<u64>> = Vec::new();
        if self.is_empty() || self.points.is_some() {
            return Ok(ranges);
        }
        let source = &*self.array.source;
        let axes: Vec<_> = self.axes.iter().map(|axis| axis.sorted().0).collect();
        self.located(|| match &self.array.layout {
            DataLayout::Chunked(chunks) => chunks.select(source, &axes, |found| {
                let (_, entry) = found?;
                source.check_bounds(entry.address, entry.size)?;
                let start = source.offset_of(entry.address);
                ranges.push(start..start + entry.size);
                Ok(())
            }),
            DataLayout::Contiguous(Some(address)) => {
                self.check_read()?;
                let runs = Runs::new(&axes, &self.array.dataspace.shape, self.array.datatype.size);
                runs.for_each(&runs.whole(), &mut |run| {
                    let start = source.offset_of(*address).saturating_add(run.in_box);
                    let end = start.saturating_add(run.len as u64);
                    match ranges.last_mut() {
                        Some(last) if start - last.end < MAX_GAP => last.end = end,
                        _ => ranges.push(start..end),
                    }
                    Ok(())
                })
            }
            _ => Ok(()),
        })?;
        Ok(ranges)
    }
}
