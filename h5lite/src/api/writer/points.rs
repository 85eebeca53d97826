//! Writing to single elements, and referring to them.

use super::Writer;
use super::data::{Bytes, Data, expect_count};
use crate::api::points::Points;
use crate::api::reference::Reference;
use crate::api::storable::Storable;
use crate::error::Result;
use crate::format::region::Region;
use crate::write::editor::Editor;
use crate::write::graph::Id;

impl Writer {
    /// Writes one value to each point of a list or a mask. Where a point repeats, its last value counts.
    ///
    /// # Errors
    ///
    /// As for [`write_slice`](Self::write_slice), except that the points may come in any order. A mask of
    /// another shape than the dataset has the reason `WrongShape`.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("image", &h5lite::DatasetSpec::of::<u8>(&[2, 2]))?;
    /// writer.write_points("image", &h5lite::Points::new(2, [1, 0, 0, 1])?, &[7u8, 8])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("image")?.read::<u8>()?, [0, 8, 7, 0]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn write_points<T: Storable>(
        &mut self,
        path: impl AsRef<[u8]>,
        points: &Points,
        values: &[T],
    ) -> Result<()> {
        self.with_object(path, |editor, id| write_points(editor, id, points, values))
    }

    /// Like [`write_points`](Self::write_points), from elements exactly as they are stored.
    ///
    /// # Errors
    ///
    /// As for [`write_points`](Self::write_points) and [`write_bytes`](Self::write_bytes).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("counts", &h5lite::DatasetSpec::of::<u16>(&[2]))?;
    /// writer.write_points_bytes("counts", &h5lite::Points::from_mask(&[2], &[false, true])?, &[0, 1])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("counts")?.read::<u16>()?, [0, 256]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn write_points_bytes(
        &mut self,
        path: impl AsRef<[u8]>,
        points: &Points,
        bytes: &[u8],
    ) -> Result<()> {
        self.with_object(path, |editor, id| write_points(editor, id, points, Bytes(bytes)))
    }

    /// Like [`region_reference`](Self::region_reference), to single elements, which keep their order.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `IndexOutOfRange`, `BadSelection` or `WrongShape` if the points do not
    /// fit the dataset.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset_from("counts", &[3u16, 1, 4])?;
    /// let peaks = writer.points_reference("counts", &h5lite::Points::new(1, [2, 0])?)?;
    /// assert_eq!(peaks.region(&[3]).unwrap().collect::<Vec<_>>(), [[2..3], [0..1]]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn points_reference(&mut self, path: impl AsRef<[u8]>, points: &Points) -> Result<Reference> {
        self.with_object(path, |editor, id| {
            let (_, dataspace) = editor.describe(id)?;
            points.check_within(&dataspace.shape)?;
            let region = Region::Points(points.iter().map(<[u64]>::to_vec).collect());
            Ok(Reference::of(editor, id, Some(region)))
        })
    }
}

fn write_points(editor: &mut Editor, id: Id, points: &Points, data: impl Data) -> Result<()> {
    let (datatype, dataspace) = editor.describe(id)?;
    points.check_within(&dataspace.shape)?;
    expect_count(data.count(&datatype)?, points.len() as u64)?;
    let stored = data.stored(editor, id, &datatype)?;
    editor.write_points(id, &points.iter().collect::<Vec<_>>(), &stored)
}
