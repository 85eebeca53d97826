//! Dimension scales and the labels of axes.

use super::Writer;
use crate::api::reference::Reference;
use crate::error::Result;
use crate::names::escape_name;

impl Writer {
    /// Makes a dataset a dimension scale: one that gives the coordinates along an axis of others.
    ///
    /// netCDF takes it for a dimension with its coordinate variable. It can go on writing to the file only
    /// if that [tracks creation order](crate::WriteOptions::track_order).
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the dataset has scales of its own or another `CLASS`, or if `name` holds a NUL.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset_from("time", &[0.0, 0.5])?;
    /// writer.make_scale("time", "seconds")?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("time")?.attr("NAME")?.read_scalar::<String>()?, "seconds");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn make_scale(&mut self, path: impl AsRef<[u8]>, name: impl AsRef<[u8]>) -> Result<()> {
        self.with_object(path, |editor, id| editor.make_scale(id, name.as_ref()))
    }

    /// Attaches `scale` to an axis of a dataset, unless it is attached there already. A dataset that is no
    /// scale yet becomes one. As in libhdf5, their lengths may differ.
    ///
    /// # Errors
    ///
    /// - `InvalidInput` with the reason `IndexOutOfRange` if there is no such axis.
    /// - `InvalidInput` if the dataset is a scale itself, or `scale` [cannot be one](Self::make_scale).
    /// - Those of [`path_of`](Self::path_of).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset_from("time", &[0.0, 0.5])?;
    /// writer.create_dataset_from("counts", &[3u16, 1])?;
    /// let time = writer.reference("time")?;
    /// writer.attach_scale("counts", 0, &time)?;
    /// assert_eq!(writer.scales("counts", 0)?, [time]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn attach_scale(&mut self, path: impl AsRef<[u8]>, axis: usize, scale: &Reference) -> Result<()> {
        self.with_object(path, |editor, id| {
            let scale = scale.object_in(editor)?;
            editor.attach_scale(id, axis, scale)
        })
    }

    /// Detaches `scale` from an axis of a dataset. It stays a scale.
    ///
    /// # Errors
    ///
    /// `NotFound` if it is not attached there, `InvalidInput` with the reason `IndexOutOfRange` if there is
    /// no such axis, and those of [`path_of`](Self::path_of).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("time", &[0.0, 0.5])?;
    /// # writer.create_dataset_from("counts", &[3u16, 1])?;
    /// let time = h5lite::Reference::to("time");
    /// writer.attach_scale("counts", 0, &time)?;
    /// writer.detach_scale("counts", 0, &time)?;
    /// assert!(writer.scales("counts", 0)?.is_empty());
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn detach_scale(&mut self, path: impl AsRef<[u8]>, axis: usize, scale: &Reference) -> Result<()> {
        self.with_object(path, |editor, id| {
            let scale = scale.object_in(editor)?;
            editor.detach_scale(id, axis, scale)
        })
    }

    /// The scales of an axis, in the order in which they were attached. Uncommitted changes count.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `IndexOutOfRange` if there is no such axis.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("time", &[0.0, 0.5])?;
    /// # writer.create_dataset_from("counts", &[3u16, 1])?;
    /// writer.attach_scale("counts", 0, &h5lite::Reference::to("time"))?;
    /// let scales = writer.scales("counts", 0)?;
    /// assert_eq!(writer.path_of(&scales[0])?, "/time");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn scales(&mut self, path: impl AsRef<[u8]>, axis: usize) -> Result<Vec<Reference>> {
        self.with_object(path, |editor, id| {
            let scales = editor.scales_of_axis(id, axis)?;
            Ok(scales.into_iter().map(|scale| Reference::of(editor, scale, None)).collect())
        })
    }

    /// Labels an axis of a dataset. The empty label is none.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the label holds a NUL, and with the reason `IndexOutOfRange` if there is no such
    /// axis.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("image", &h5lite::DatasetSpec::of::<u8>(&[2, 3]))?;
    /// writer.set_label("image", 1, "x")?;
    /// assert_eq!(writer.label("image", 1)?, "x");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn set_label(&mut self, path: impl AsRef<[u8]>, axis: usize, label: impl AsRef<[u8]>) -> Result<()> {
        self.with_object(path, |editor, id| editor.set_label(id, axis, label.as_ref()))
    }

    /// The label of an axis, with bytes that are not UTF-8 [escaped](crate::escape_name). It is empty if
    /// there is none. Uncommitted changes count.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `IndexOutOfRange` if there is no such axis.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset_from("counts", &[3u16, 1])?;
    /// assert_eq!(writer.label("counts", 0)?, "");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn label(&mut self, path: impl AsRef<[u8]>, axis: usize) -> Result<String> {
        self.with_object(path, |editor, id| Ok(escape_name(&editor.labels(id, axis)?[axis]).into_owned()))
    }
}
