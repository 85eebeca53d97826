//! What groups, datasets and committed datatypes have in common: a path and attributes.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::dataset::Dataset;
use super::file::File;
use super::group::Group;
use super::view::View;
use crate::datatype::Datatype;
use crate::error::{Error, Result, error};
use crate::format::message::kind;
use crate::format::until_nul;
use crate::names::{escape_name, quoted, unescape_name};
use crate::read::attributes::StoredAttribute;
use crate::read::guards::RepeatGuard;
use crate::read::node::{Node, ObjectKind};

/// A group, a dataset or a committed datatype.
#[derive(Clone)]
pub struct Object {
    pub(crate) node: Node,
    pub(crate) path: Arc<str>,
}

impl Object {
    pub(crate) fn new(node: Node, path: impl Into<Arc<str>>) -> Self {
        Self { node, path: path.into() }
    }

    pub(crate) fn locate(&self, error: Error) -> Error {
        self.node.source.locate(error, &self.path)
    }

    /// The path by which it was reached, with bytes that are not UTF-8 [escaped](crate::escape_name).
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Whether it is a group, a dataset or a datatype.
    pub fn kind(&self) -> ObjectKind {
        self.node.kind
    }

    /// The address of its header, which all hard links to it have in common.
    pub fn address(&self) -> u64 {
        self.node.address
    }

    /// The file that holds it, and that its references point into. Behind an external link, that
    /// is not the file that was opened.
    ///
    /// # Errors
    ///
    /// A [read error](crate::ErrorKind) if that file's root group cannot be read.
    pub fn file(&self) -> Result<File> {
        File::new(&self.node.source)
    }

    fn expect(&self, kind: ObjectKind) -> Result<()> {
        self.kind().expect(kind).map_err(|error| self.locate(error))
    }

    /// The object as a group, if it is one.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if it is not a group.
    pub fn into_group(self) -> Result<Group> {
        self.expect(ObjectKind::Group)?;
        Ok(Group(self))
    }

    /// The object as a dataset, if it is one.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if it is not a dataset, and a
    /// [read error](crate::ErrorKind) if its type, shape or layout cannot be read.
    pub fn into_dataset(self) -> Result<Dataset> {
        self.expect(ObjectKind::Dataset)?;
        Dataset::new(self)
    }

    /// The type that a committed datatype defines.
    ///
    /// # Errors
    ///
    /// `InvalidInput` with the reason `WrongObjectKind` if it is not a committed datatype, and a
    /// [read error](crate::ErrorKind) if the type cannot be read.
    pub fn to_datatype(&self) -> Result<Datatype> {
        self.expect(ObjectKind::Datatype)?;
        self.node.datatype().map_err(|error| self.locate(error))
    }

    /// The comment, which old programs used in place of an attribute.
    pub fn comment(&self) -> Option<String> {
        let message = self.node.header.find(kind::COMMENT)?;
        Some(String::from_utf8_lossy(until_nul(self.node.header.data(message).rest())).into_owned())
    }

    /// Opens the attribute of this name.
    ///
    /// # Errors
    ///
    /// `NotFound` with the reason `MissingAttribute` if there is none, and a [read error](crate::ErrorKind)
    /// if it cannot be read.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.set_attr("/", "temperature", 293.5)?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.attr("temperature")?.read_scalar::<f64>()?, 293.5);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn attr(&self, name: impl AsRef<[u8]>) -> Result<Attribute> {
        let missing = || error!(NotFound(MissingAttribute), "it has no attribute {}", quoted(name.as_ref()));
        self.optional_attr(&name)?.ok_or_else(|| self.locate(missing()))
    }

    /// Opens the attribute of this name, if there is one.
    ///
    /// # Errors
    ///
    /// A [read error](crate::ErrorKind) if the attribute, or the index that lists it, cannot be read.
    pub fn optional_attr(&self, name: impl AsRef<[u8]>) -> Result<Option<Attribute>> {
        let find = |name: &[u8]| self.node.find_attribute(name).map_err(|error| self.locate(error));
        let mut found = find(name.as_ref())?;
        if found.is_none()
            && let Cow::Owned(unescaped) = unescape_name(name.as_ref())
        {
            found = find(&unescaped)?;
        }
        found.map(|stored| self.open_attribute(&stored)).transpose()
    }

    /// All attributes, in byte order of their names.
    ///
    /// One that is damaged or unsupported is an error in the list, and does not hide the others.
    pub fn attrs(&self) -> Vec<Result<Attribute>> {
        self.sorted_attributes(|a, b| a.name().cmp(b.name()))
    }

    /// Like [`attrs`](Self::attrs), but oldest first where the file tracks that.
    pub fn attrs_in_creation_order(&self) -> Vec<Result<Attribute>> {
        self.sorted_attributes(|a, b| (a.order, a.name()).cmp(&(b.order, b.name())))
    }

    fn sorted_attributes(
        &self,
        compare: fn(&StoredAttribute, &StoredAttribute) -> std::cmp::Ordering,
    ) -> Vec<Result<Attribute>> {
        let (mut stored, errors) = crate::read::collect(|visitor| self.node.for_each_attribute(visitor));
        stored.sort_by(compare);
        let errors = errors.into_iter().map(|error| Err(self.locate(error)));
        let mut repeat_guard = RepeatGuard::new(&self.node.source);
        let mut attributes = Vec::with_capacity(stored.len());
        for stored in &stored {
            attributes.push(self.open_attribute(stored));
            // Many attributes can share one stored datatype, but each gets its own copy in memory.
            // So the copies are counted, or a small file could fill the memory.
            let opened = attributes.last().and_then(|attribute| attribute.as_ref().ok());
            let copied = opened.map_or(0, |attribute| attribute.datatype().description_size());
            if let Err(refusal) = repeat_guard.count_bytes(copied) {
                attributes.push(Err(self.locate(refusal)));
                break;
            }
        }
        attributes.extend(errors);
        attributes
    }

    #[inline(always)]
    fn open_attribute(&self, stored: &StoredAttribute) -> Result<Attribute> {
        let path = || stored.path(Arc::clone(&self.path));
        let array =
            stored.open(&self.node.source, path()).map_err(|e| self.node.source.locate(e, &path()))?;
        Ok(Attribute(View::new(array)))
    }
}

/// Objects are equal if they are one and the same in one open file, whatever paths led to them.
impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        self.address() == other.address() && Arc::ptr_eq(&self.node.source, &other.node.source)
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{} {:?}>", self.kind(), self.path)
    }
}

/// A small named value on an object. It dereferences to the [`View`] of all its elements.
#[derive(Clone)]
pub struct Attribute(View);

impl Attribute {
    /// The name, with bytes that are not UTF-8 [escaped](crate::escape_name).
    pub fn name(&self) -> Cow<'_, str> {
        escape_name(self.name_bytes())
    }

    /// The name as it is stored.
    pub fn name_bytes(&self) -> &[u8] {
        self.0.array.path.attribute_name()
    }
}

impl fmt::Debug for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Deref for Attribute {
    type Target = View;

    fn deref(&self) -> &View {
        &self.0
    }
}
