//! What the handles of groups, datasets and committed datatypes have in common.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::attribute::AttributeHandle;
use super::dataset::DatasetHandle;
use super::file::FileHandle;
use super::group::GroupHandle;
use super::state::{OpenFile, Place, State};
use crate::api::reference::Reference;
use crate::api::storable::Storable;
use crate::api::view::View;
use crate::api::writer::Writer;
use crate::datatype::Datatype;
use crate::error::{Result, error};
use crate::format::reference::Target;
use crate::format::region::Region;
use crate::read::node::{Node, ObjectKind};
use crate::write::graph::{Hold, Id, ROOT};

/// A group, a dataset or a committed datatype in a [`FileHandle`], whose errors apply to all methods here.
///
/// Two handles are equal if they stand for the same object, by whatever paths they were opened. That stays
/// so when the object is renamed or unlinked, at a commit, and once the file is closed. An object that has
/// lost its last link can be read, written and linked again for as long as it has a handle.
#[derive(Clone)]
pub struct ObjectHandle {
    pub(super) state: Arc<State>,
    pub(super) place: Place,
    kind: ObjectKind,
    /// Keeps an object of the file that is being written, even without a link.
    _hold: Option<Hold>,
    /// The path by which an object of a file that is only read was opened.
    fixed_path: Option<Arc<str>>,
}

impl ObjectHandle {
    pub(super) fn own(state: Arc<State>, id: Id, kind: ObjectKind, hold: Option<Hold>) -> Self {
        Self { state, place: Place::Own(id), kind, _hold: hold, fixed_path: None }
    }

    pub(super) fn fixed(state: Arc<State>, place: Place, kind: ObjectKind, path: &str) -> Self {
        Self { state, place, kind, _hold: None, fixed_path: Some(path.into()) }
    }

    /// A handle for another object of the file that is being written.
    pub(super) fn open_own(&self, file: &mut OpenFile, id: Id) -> Result<Self> {
        let editor = file.editor()?;
        let kind = editor.kind(id)?;
        Ok(Self::own(Arc::clone(&self.state), id, kind, Some(editor.graph.hold_by_handle(id))))
    }

    pub(super) fn open_fixed(&self, file: &mut OpenFile, node: &Node, path: &str) -> Self {
        Self::fixed(Arc::clone(&self.state), file.fix(node), node.kind, path)
    }

    fn path_in(&self, file: &mut OpenFile) -> Option<String> {
        match self.place {
            Place::Own(id) => file.editor().ok()?.graph.path_from_root(id),
            Place::Fixed { .. } => self.fixed_path.as_deref().map(str::to_owned),
        }
    }

    /// What an error calls the object.
    pub(super) fn label(&self, file: &mut OpenFile) -> String {
        self.path_in(file).unwrap_or_else(|| "(unlinked)".to_owned())
    }

    /// Runs `work` under the file's lock, and names this object in its error.
    pub(super) fn with<T>(&self, work: impl FnOnce(&mut OpenFile) -> Result<T>) -> Result<T> {
        self.state.with(|file| work(file).map_err(|error| error.in_object(&self.label(file))))
    }

    /// Runs `change` on the file's writer, for all that handles have no method of their own for. A path
    /// that does not begin with a slash starts at this object, so `"."` is the object itself.
    ///
    /// # Errors
    ///
    /// Those of `change`. Within it, any handle of the same file fails with `InvalidInput`.
    ///
    /// # Examples
    ///
    /// ```
    /// # let file = h5lite::FileHandle::from(h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?);
    /// let entry = file.create_group("entry")?;
    /// entry.edit(|writer| writer.soft_link("/entry", "itself"))?;
    /// assert_eq!(file.group("entry/itself")?, entry);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn edit<T>(&self, change: impl FnOnce(&mut Writer) -> Result<T>) -> Result<T> {
        self.with(|file| file.edit(self.place, change))
    }

    /// The file through which it was opened.
    ///
    /// # Errors
    ///
    /// Those of [every method](FileHandle#errors).
    pub fn file(&self) -> Result<FileHandle> {
        let root = self.state.with(|file| match file.writer {
            Some(_) => Ok(Self::own(Arc::clone(&self.state), ROOT, ObjectKind::Group, None)),
            None => {
                let root = Node::root(&file.read_only[0])?;
                Ok(self.open_fixed(file, &root, "/"))
            }
        });
        Ok(FileHandle(GroupHandle(root?)))
    }

    /// Whether its file is still open.
    pub fn is_open(&self) -> bool {
        self.state.with(|_| Ok(())).is_ok()
    }

    /// A path that leads to it now. `None` if none does, or the file is closed.
    pub fn path(&self) -> Option<String> {
        self.state.with(|file| Ok(self.path_in(file))).ok().flatten()
    }

    /// A reference to it, which can be stored in its file.
    ///
    /// # Errors
    ///
    /// Those of [every method](FileHandle#errors).
    pub fn reference(&self) -> Result<Reference> {
        self.reference_to(None)
    }

    pub(super) fn reference_to(&self, region: Option<Region>) -> Result<Reference> {
        self.with(|file| match self.place {
            Place::Own(id) => Ok(Reference::of(file.editor()?, id, region)),
            Place::Fixed { file: number, address } => {
                Ok(Reference::stored(Target { region, ..Target::object(address) }, &file.read_only[number]))
            }
        })
    }

    /// Whether it lies in another file than the one through which it was opened.
    ///
    /// # Errors
    ///
    /// Those of [every method](FileHandle#errors).
    pub fn is_external(&self) -> Result<bool> {
        let Place::Fixed { file: number, .. } = self.place else { return Ok(false) };
        self.with(|file| Ok(number > 0 || file.writer.is_some()))
    }

    /// Whether it records the order in which its attributes are created.
    ///
    /// # Errors
    ///
    /// Those of [every method](FileHandle#errors).
    pub fn tracks_order(&self) -> Result<bool> {
        self.with(|file| match self.place {
            Place::Own(id) => file.editor()?.tracks_attribute_order(id),
            Place::Fixed { file: number, address } => {
                Ok(file.fixed_node(number, address)?.header.prefix.settings.tracks_attribute_order)
            }
        })
    }

    /// What it is.
    pub fn kind(&self) -> ObjectKind {
        self.kind
    }

    fn expect(&self, kind: ObjectKind) -> Result<()> {
        if self.kind == kind { Ok(()) } else { self.with(|_| self.kind.expect(kind)) }
    }

    /// The same object as a group.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if it is none.
    pub fn into_group(self) -> Result<GroupHandle> {
        self.expect(ObjectKind::Group)?;
        Ok(GroupHandle(self))
    }

    /// The same object as a dataset.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if it is none.
    pub fn into_dataset(self) -> Result<DatasetHandle> {
        self.expect(ObjectKind::Dataset)?;
        Ok(DatasetHandle(self))
    }

    /// The type that a committed datatype holds.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if it is none.
    pub fn to_datatype(&self) -> Result<Datatype> {
        self.expect(ObjectKind::Datatype)?;
        self.with(|file| {
            let node = match self.place {
                Place::Own(id) => file.editor()?.unchanged_node(id)?,
                Place::Fixed { file: number, address } => Some(file.fixed_node(number, address)?),
            };
            node.ok_or_else(|| error!(Corrupt, "a datatype has elements"))?.datatype()
        })
    }

    /// The attribute of this name.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingAttribute` if there is none.
    pub fn attr(&self, name: impl AsRef<[u8]>) -> Result<AttributeHandle> {
        let attribute = AttributeHandle { owner: self.clone(), name: name.as_ref().into() };
        attribute.view()?;
        Ok(attribute)
    }

    /// The attribute of this name as it is now: short for [`attr`](Self::attr) and [`AttributeHandle::view`].
    ///
    /// # Errors
    ///
    /// As for [`attr`](Self::attr).
    pub fn attr_view(&self, name: impl AsRef<[u8]>) -> Result<View> {
        AttributeHandle { owner: self.clone(), name: name.as_ref().into() }.view()
    }

    /// All attributes: in the order of their creation if the object tracks that, and else by name.
    ///
    /// # Errors
    ///
    /// Those of [every method](FileHandle#errors).
    pub fn attrs(&self) -> Result<Vec<AttributeHandle>> {
        let mut names = self.with(|file| match self.place {
            Place::Own(id) => file.editor()?.attribute_names(id),
            Place::Fixed { file: number, address } => file.fixed_node(number, address)?.attribute_names(),
        })?;
        names.sort();
        Ok(names
            .into_iter()
            .map(|(_, name)| AttributeHandle { owner: self.clone(), name: name.into() })
            .collect())
    }

    /// Sets an attribute to one value, replacing any of that name.
    ///
    /// # Errors
    ///
    /// As for [`Writer::set_attr`].
    pub fn set_attr<T: Storable>(&self, name: impl AsRef<[u8]>, value: T) -> Result<()> {
        self.edit(|writer| writer.set_attr(".", name, value))
    }

    /// Sets an attribute with one axis.
    ///
    /// # Errors
    ///
    /// As for [`Writer::set_attr_list`].
    pub fn set_attr_list<T: Storable>(&self, name: impl AsRef<[u8]>, values: &[T]) -> Result<()> {
        self.edit(|writer| writer.set_attr_list(".", name, values))
    }

    /// Deletes an attribute.
    ///
    /// # Errors
    ///
    /// As for [`Writer::remove_attr`].
    pub fn remove_attr(&self, name: impl AsRef<[u8]>) -> Result<()> {
        self.edit(|writer| writer.remove_attr(".", name))
    }
}

impl PartialEq for ObjectHandle {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.state, &other.state) && self.place == other.place
    }
}

impl Eq for ObjectHandle {}

impl Hash for ObjectHandle {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (Arc::as_ptr(&self.state), self.place).hash(hasher);
    }
}

impl fmt::Debug for ObjectHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path() {
            Some(path) => write!(f, "<{} {path:?}>", self.kind),
            None => write!(f, "<{}>", self.kind),
        }
    }
}
