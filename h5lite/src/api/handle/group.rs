//! The handle of a group.

use std::ops::Deref;

use super::dataset::DatasetHandle;
use super::object::ObjectHandle;
use super::state::{OpenFile, Place};
use crate::api::group::Link;
use crate::api::spec::DatasetSpec;
use crate::api::storable::Storable;
use crate::api::writer::Writer;
use crate::error::{Result, ensure, error};
use crate::read::links::join;
use crate::write::uncommitted::Found;

/// A group in a [`FileHandle`](crate::FileHandle), whose errors apply to all methods here.
///
/// A path starts at this group, unless it begins with a slash.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GroupHandle(pub(super) ObjectHandle);

impl GroupHandle {
    /// The object at `path`, through soft and external links.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingObject` if the path leads nowhere, or with `MissingFile` if the
    /// file of an external link is missing.
    pub fn object(&self, path: impl AsRef<[u8]>) -> Result<ObjectHandle> {
        let path = path.as_ref();
        self.state.with(|file| {
            self.open(file, path).map_err(|error| error.in_object(&join(&self.label(file), path)))
        })
    }

    fn open(&self, file: &mut OpenFile, path: &[u8]) -> Result<ObjectHandle> {
        let found = match self.place {
            Place::Own(id) => file.editor()?.find(id, path)?,
            Place::Fixed { file: number, address } => {
                Found::Outside(file.fixed_node(number, address)?.resolve(path)?)
            }
        };
        match found {
            Found::Own(id) => self.open_own(file, id),
            Found::Outside(node) => {
                let path = join(&self.label(file), path);
                Ok(self.open_fixed(file, &node, &path))
            }
        }
    }

    /// The group at `path`.
    ///
    /// # Errors
    ///
    /// As for [`object`](Self::object) and [`ObjectHandle::into_group`].
    pub fn group(&self, path: impl AsRef<[u8]>) -> Result<Self> {
        self.object(path)?.into_group()
    }

    /// The dataset at `path`.
    ///
    /// # Errors
    ///
    /// As for [`object`](Self::object) and [`ObjectHandle::into_dataset`].
    pub fn dataset(&self, path: impl AsRef<[u8]>) -> Result<DatasetHandle> {
        self.object(path)?.into_dataset()
    }

    /// The link of this name, without following it.
    ///
    /// # Errors
    ///
    /// Those of [every method](crate::FileHandle#errors).
    pub fn link(&self, name: impl AsRef<[u8]>) -> Result<Option<Link>> {
        let link = self.with(|file| match self.place {
            Place::Own(id) => file.editor()?.link(id, name.as_ref()),
            Place::Fixed { file: number, address } => {
                file.fixed_node(number, address)?.find_link(name.as_ref())
            }
        });
        Ok(link?.map(Link))
    }

    /// All links: in the order of their creation if the group tracks that, and else by name.
    ///
    /// # Errors
    ///
    /// Those of [every method](crate::FileHandle#errors).
    pub fn links(&self) -> Result<Vec<Link>> {
        let mut links = self.with(|file| match self.place {
            Place::Own(id) => file.editor()?.links(id),
            Place::Fixed { file: number, address } => file.fixed_node(number, address)?.links(),
        })?;
        links.sort_by_key(|link| link.order);
        Ok(links.into_iter().map(Link).collect())
    }

    /// Runs `create`, and opens what it has made at `path` before another thread can change that.
    fn create(&self, path: &[u8], create: impl FnOnce(&mut Writer) -> Result<()>) -> Result<ObjectHandle> {
        self.with(|file| {
            file.edit(self.place, create)?;
            self.open(file, path)
        })
    }

    /// Creates a group.
    ///
    /// # Errors
    ///
    /// As for [`Writer::create_group`].
    pub fn create_group(&self, path: impl AsRef<[u8]>) -> Result<Self> {
        self.create(path.as_ref(), |writer| writer.create_group(&path))?.into_group()
    }

    /// Opens a group, which is created unless there is one already.
    ///
    /// # Errors
    ///
    /// As for [`Writer::require_group`].
    pub fn require_group(&self, path: impl AsRef<[u8]>) -> Result<Self> {
        self.create(path.as_ref(), |writer| writer.require_group(&path))?.into_group()
    }

    /// Creates a dataset whose elements read as the fill value until they are written.
    ///
    /// # Errors
    ///
    /// As for [`Writer::create_dataset`].
    pub fn create_dataset(&self, path: impl AsRef<[u8]>, spec: &DatasetSpec) -> Result<DatasetHandle> {
        self.create(path.as_ref(), |writer| writer.create_dataset(&path, spec))?.into_dataset()
    }

    /// Creates a dataset that holds `values`.
    ///
    /// # Errors
    ///
    /// As for [`Writer::create_dataset_with`].
    pub fn create_dataset_with<T: Storable>(
        &self,
        path: impl AsRef<[u8]>,
        spec: &DatasetSpec,
        values: &[T],
    ) -> Result<DatasetHandle> {
        self.create(path.as_ref(), |writer| writer.create_dataset_with(&path, spec, values))?.into_dataset()
    }

    /// Gives `object` the further name `path`. It may have had no name left.
    ///
    /// # Errors
    ///
    /// `AlreadyExists` with the reason `LinkExists` if `path` is taken, and `InvalidInput` if the object
    /// lies in another file.
    pub fn hard_link(&self, object: &ObjectHandle, path: impl AsRef<[u8]>) -> Result<()> {
        self.edit(|writer| {
            let elsewhere = "a hard link cannot lead to another file";
            ensure!(std::sync::Arc::ptr_eq(&self.state, &object.state), InvalidInput, "{elsewhere}");
            let Place::Own(id) = object.place else { return Err(error!(InvalidInput, "{elsewhere}")) };
            writer.link_by_id(id, path)
        })
    }

    /// Removes a link, and with the last one its object, once that has no handle either.
    ///
    /// # Errors
    ///
    /// As for [`Writer::unlink`].
    pub fn unlink(&self, path: impl AsRef<[u8]>) -> Result<()> {
        self.edit(|writer| writer.unlink(path))
    }

    /// Moves a link to a name that is free.
    ///
    /// # Errors
    ///
    /// As for [`Writer::rename`].
    pub fn rename(&self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<()> {
        self.edit(|writer| writer.rename(from, to))
    }
}

impl Deref for GroupHandle {
    type Target = ObjectHandle;

    fn deref(&self) -> &ObjectHandle {
        &self.0
    }
}
