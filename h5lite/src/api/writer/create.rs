//! Creating objects with settings or values, and committed datatypes.

use super::{Writer, expect_count, write};
use crate::api::reference::Reference;
use crate::api::selection::Selection;
use crate::api::slot::encode;
use crate::api::spec::{DatasetSpec, GroupSpec};
use crate::api::storable::Storable;
use crate::datatype::Datatype;
use crate::error::Result;
use crate::format::message::dataspace::Dataspace;
use crate::write::attributes::NewAttribute;
use crate::write::graph::HeldIn;

impl Writer {
    /// Like [`create_group`](Self::create_group), with settings. They are not for the groups on the way.
    ///
    /// # Errors
    ///
    /// As for [`create_group`](Self::create_group).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_group_with("log", &h5lite::GroupSpec::new().track_order(true))?;
    /// writer.set_attr("log", "start", 1)?;
    /// writer.set_attr("log", "end", 2)?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.object("log")?.attrs_in_creation_order().remove(0)?.name(), "start");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn create_group_with(&mut self, path: impl AsRef<[u8]>, spec: &GroupSpec) -> Result<()> {
        self.with_path(path, |editor, path| editor.create_group_with(path, spec.tracks_order))
    }

    /// Creates a dataset and writes all its elements, in row-major order. If they are refused, there is
    /// no dataset.
    ///
    /// # Errors
    ///
    /// As for [`create_dataset`](Self::create_dataset) and [`write`](Self::write).
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// use h5lite::{Compression, DatasetSpec};
    ///
    /// let spec = DatasetSpec::of::<u16>(&[2, 3]).compression(Compression::Deflate(4));
    /// writer.create_dataset_with("image", &spec, &[1u16, 2, 3, 4, 5, 6])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("image")?.slice(1)?.read::<u16>()?, [4, 5, 6]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn create_dataset_with<T: Storable>(
        &mut self,
        path: impl AsRef<[u8]>,
        spec: &DatasetSpec,
        values: &[T],
    ) -> Result<()> {
        self.create_with(path, spec, |editor, id| write(editor, id, &Selection::default(), values))
    }

    /// Creates a committed datatype: a type that is an object of its own, with a name and attributes.
    ///
    /// [`DatasetSpec::committed_type`] and [`set_attr_committed`](Self::set_attr_committed) use it.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `LinkExists` if the name is taken.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// use h5lite::{DatasetSpec, Datatype, Reference};
    ///
    /// writer.create_datatype("types/count", &Datatype::of::<u16>()?)?;
    /// let spec = DatasetSpec::of::<u16>(&[2]).committed_type(Reference::to("types/count"));
    /// writer.create_dataset_with("counts", &spec, &[3u16, 1])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.object("types/count")?.to_datatype()?, *file.dataset("counts")?.datatype());
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn create_datatype(&mut self, path: impl AsRef<[u8]>, datatype: &Datatype) -> Result<()> {
        self.with_path(path, |editor, path| editor.create_datatype(path, datatype))
    }

    /// Like [`set_attr_as`](Self::set_attr_as), with a committed datatype of this file.
    ///
    /// # Errors
    ///
    /// As for [`set_attr_as`](Self::set_attr_as) and [`path_of`](Self::path_of), and `InvalidInput` with the
    /// reason `WrongObjectKind` if `datatype` leads to another kind of object.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_datatype("count", &h5lite::Datatype::of::<u16>()?)?;
    /// writer.set_attr_committed("/", "total", &h5lite::Reference::to("count"), Some(&[]), &[7])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.attr("total")?.datatype().to_string(), "u16");
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn set_attr_committed<T: Storable>(
        &mut self,
        path: impl AsRef<[u8]>,
        name: impl AsRef<[u8]>,
        datatype: &Reference,
        shape: Option<&[u64]>,
        values: &[T],
    ) -> Result<()> {
        self.with_object(path, |editor, id| {
            let committed = datatype.object_in(editor)?;
            let datatype = editor.type_to_use(committed)?;
            let name = name.as_ref();
            let space = shape.map_or(Ok(Dataspace::NULL), Dataspace::fixed)?;
            expect_count(values.len() as u64, space.len())?;
            let elements = encode(editor, (id, HeldIn::Attributes), &datatype, values)?.into_owned();
            editor.set_attribute_of_type(
                id,
                name,
                NewAttribute::new(name, datatype, space, elements),
                committed,
            )
        })
    }
}
