//! The handle of an attribute.

use std::borrow::Cow;
use std::sync::Arc;

use super::object::ObjectHandle;
use super::state::{OpenFile, Place};
use crate::api::element::Element;
use crate::api::storable::Storable;
use crate::api::view::View;
use crate::error::{Result, error};
use crate::names::{escape_name, quoted};

/// The attribute of one name on one object in a [`FileHandle`](crate::FileHandle), whose errors apply to
/// all methods here. It shows whatever the object has under that name at the moment.
///
/// # Examples
///
/// ```
/// # let file = h5lite::FileHandle::from(h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?);
/// file.set_attr("shots", 1u16)?;
/// let shots = file.attr("shots")?;
/// shots.write(&[2])?;
/// assert_eq!(shots.read_scalar::<u16>()?, 2);
/// # Ok::<(), h5lite::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AttributeHandle {
    pub(super) owner: ObjectHandle,
    pub(super) name: Arc<[u8]>,
}

impl AttributeHandle {
    /// Its name, with any bytes that are not UTF-8 [escaped](crate::escape_name).
    pub fn name(&self) -> Cow<'_, str> {
        escape_name(&self.name)
    }

    /// Its name as it is stored.
    pub fn name_bytes(&self) -> &[u8] {
        &self.name
    }

    /// Its type, shape and elements as they are now. Later changes do not show in the view.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingAttribute` if it has been removed.
    pub fn view(&self) -> Result<View> {
        self.owner.with(|file| self.view_in(file))
    }

    fn view_in(&self, file: &mut OpenFile) -> Result<View> {
        let array = match self.owner.place {
            Place::Own(id) => file.editor()?.lend_attribute(id, &self.name)?,
            Place::Fixed { file: number, address } => {
                file.fixed_node(number, address)?.attribute(&self.name)?
            }
        };
        let missing = || error!(NotFound(MissingAttribute), "it has no attribute {}", quoted(&self.name));
        let mut array = array.ok_or_else(missing)?;
        array.path = format!("{}@{}", self.owner.label(file), self.name()).into();
        Ok(View::new(array))
    }

    /// All its elements.
    ///
    /// # Errors
    ///
    /// As for [`view`](Self::view) and [`View::read`].
    pub fn read<T: Element>(&self) -> Result<Vec<T>> {
        self.view()?.read()
    }

    /// Its only element.
    ///
    /// # Errors
    ///
    /// As for [`view`](Self::view) and [`View::read_scalar`].
    pub fn read_scalar<T: Element>(&self) -> Result<T> {
        self.view()?.read_scalar()
    }

    /// Replaces all its elements. It keeps its type and its shape.
    ///
    /// # Errors
    ///
    /// As for [`view`](Self::view) and [`Writer::set_attr_as`](crate::Writer::set_attr_as).
    pub fn write<T: Storable>(&self, values: &[T]) -> Result<()> {
        self.owner.with(|file| {
            let old = self.view_in(file)?;
            let datatype = old.datatype().clone();
            let shape = (!old.is_null()).then(|| old.shape().to_vec());
            // A view of uncommitted data would keep the writer from reusing space.
            drop(old);
            file.edit(self.owner.place, |writer| {
                writer.set_attr_as(".", &self.name, &datatype, shape.as_deref(), values)
            })
        })
    }
}
