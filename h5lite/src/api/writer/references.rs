//! Making references, and finding where they lead.

use super::Writer;
use crate::api::reference::Reference;
use crate::api::region::region_of;
use crate::api::selection::IntoSelection;
use crate::error::Result;

impl Writer {
    /// A reference to the object that is at `path` now. Unlike [`Reference::to`], it stays with that object
    /// from here on, also before it is stored.
    ///
    /// # Errors
    ///
    /// Those of [every method](Self#errors).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_group("draft")?;
    /// let reference = writer.reference("draft")?;
    /// writer.rename("draft", "final")?;
    /// assert_eq!(writer.path_of(&reference)?, "/final");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn reference(&mut self, path: impl AsRef<[u8]>) -> Result<Reference> {
        self.with_object(path, |editor, id| Ok(Reference::of(editor, id, None)))
    }

    /// Like [`reference`](Self::reference), to part of a dataset. It needs a
    /// [type](crate::Datatype::reference) of the kind `Region`, as h5py writes, or `Any`.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `IndexOutOfRange` or `BadSelection` if the selection does not fit the
    /// dataset or does not ascend.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// use h5lite::{Datatype, Reference, ReferenceKind};
    ///
    /// writer.create_dataset_from("counts", &[3u16, 1, 4, 1])?;
    /// let peak = writer.region_reference("counts", 2..4)?;
    /// writer.set_attr_as("/", "peak", &Datatype::reference(ReferenceKind::Region), Some(&[]), &[peak])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let peak = file.attr("peak")?.read_scalar::<Reference>()?;
    /// assert_eq!(peak.region(&[4]).unwrap().collect::<Vec<_>>(), [[2..4]]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn region_reference(
        &mut self,
        path: impl AsRef<[u8]>,
        selection: impl IntoSelection,
    ) -> Result<Reference> {
        self.with_object(path, |editor, id| {
            let (_, dataspace) = editor.describe(id)?;
            let region = region_of(&selection.into_selection()?, &dataspace.shape)?;
            Ok(Reference::of(editor, id, Some(region)))
        })
    }

    /// A path of the object that a reference leads to. Uncommitted changes count.
    ///
    /// # Errors
    ///
    /// - `NotFound` with the reason `NullReference` for the null reference, and with `MissingObject` if the
    ///   object has been removed.
    /// - `InvalidInput` if the reference leads to another file, or is not one that
    ///   [this writer can follow](Reference#writing-a-reference-that-was-read).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_group("entry/sample")?;
    /// assert_eq!(writer.path_of(&h5lite::Reference::to("entry/./sample"))?, "/entry/sample");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn path_of(&mut self, reference: &Reference) -> Result<String> {
        self.editor.check_usable()?;
        let id = reference.object_in(&mut self.editor)?;
        Ok(self.editor.path_of(id))
    }
}
