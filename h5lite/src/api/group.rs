//! Groups, and the links in them.

use std::borrow::Cow;
use std::ops::Deref;

use super::dataset::Dataset;
use super::object::Object;
use super::walk::Walk;
use crate::error::{ErrorKind, Result};
use crate::format::message::link::{LinkMessage, Target};
use crate::names::{escape_name, unescape_name};
use crate::read::links::join;
use crate::read::node::Node;

/// A set of named links to other objects. It dereferences to its [`Object`].
///
/// A path is text or bytes. It starts at this group, or at the root if it starts with `/`, and
/// passes through soft and external links. A path or a name that leads nowhere is also tried
/// [unescaped](crate::unescape_name), so that one that was shown as text can be used again.
#[derive(Clone, Debug)]
pub struct Group(pub(crate) Object);

impl Group {
    /// Opens whatever lies at `path`.
    ///
    /// # Errors
    ///
    /// - `NotFound` with the reason `MissingObject` if the path leads nowhere, or with `MissingFile` if an
    ///   external link names a file that is missing.
    /// - `Denied` if an external link leads outside the [allowed folders](crate::OpenOptions::allow_folder),
    ///   and `NotHdf5` if it leads to another kind of file.
    /// - `Limit` if links form a cycle, or are more than [`Limits::link_hops`](crate::Limits::link_hops).
    /// - A [read error](ErrorKind) if a group on the way or the object's header cannot be read.
    pub fn object(&self, path: impl AsRef<[u8]>) -> Result<Object> {
        let open = |path: &[u8]| self.object_at(path, self.node.resolve(path));
        match (open(path.as_ref()), unescape_name(path.as_ref())) {
            (Err(error), Cow::Owned(unescaped)) if error.kind() == ErrorKind::NotFound => open(&unescaped),
            (outcome, _) => outcome,
        }
    }

    /// Opens whatever lies at `path`, if anything does.
    ///
    /// # Errors
    ///
    /// As for [`object`](Self::object), except that `NotFound` becomes `None`.
    pub fn optional_object(&self, path: impl AsRef<[u8]>) -> Result<Option<Object>> {
        match self.object(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Opens the group at `path`.
    ///
    /// # Errors
    ///
    /// As for [`object`](Self::object) and [`Object::into_group`].
    pub fn group(&self, path: impl AsRef<[u8]>) -> Result<Self> {
        self.object(path)?.into_group()
    }

    /// Opens the dataset at `path`.
    ///
    /// # Errors
    ///
    /// As for [`object`](Self::object) and [`Object::into_dataset`].
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("entry/counts", &[3u16, 1, 4])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// assert_eq!(file.dataset("entry/counts")?.shape(), [3]);
    ///
    /// let error = file.dataset("entry/monitor").unwrap_err();
    /// assert_eq!(error.reason(), Some(h5lite::Reason::MissingObject));
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn dataset(&self, path: impl AsRef<[u8]>) -> Result<Dataset> {
        self.object(path)?.into_dataset()
    }

    /// Opens what one of this group's links leads to, without looking its name up again.
    ///
    /// # Errors
    ///
    /// As for [`object`](Self::object).
    pub fn follow(&self, link: &Link) -> Result<Object> {
        self.object_at(&link.0.name, self.node.follow(&link.0.target))
    }

    /// Gives the outcome of opening `path` its full path, be it an object or an error.
    fn object_at(&self, path: &[u8], node: Result<Node>) -> Result<Object> {
        let path = join(&self.path, path);
        match node {
            Ok(node) => Ok(Object::new(node, path)),
            Err(error) => Err(self.node.source.locate(error, &path)),
        }
    }

    /// The link of this name, found without loading the others.
    ///
    /// # Errors
    ///
    /// A [read error](ErrorKind) if the group's index cannot be searched.
    pub fn link(&self, name: impl AsRef<[u8]>) -> Result<Option<Link>> {
        let find = |name: &[u8]| self.node.find_link(name).map_err(|error| self.locate(error));
        let mut found = find(name.as_ref())?;
        if found.is_none()
            && let Cow::Owned(unescaped) = unescape_name(name.as_ref())
        {
            found = find(&unescaped)?;
        }
        Ok(found.map(Link))
    }

    /// All links, in byte order of their names. To list a damaged group, [`walk`](Self::walk) it.
    ///
    /// # Errors
    ///
    /// A [read error](ErrorKind) if any link cannot be read.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_group("sample")?;
    /// # writer.create_group("instrument")?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let links = file.links()?;
    /// let names: Vec<_> = links.iter().map(|link| link.name()).collect();
    /// assert_eq!(names, ["instrument", "sample"]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn links(&self) -> Result<Vec<Link>> {
        let messages = self.node.links().map_err(|error| self.locate(error))?;
        Ok(messages.into_iter().map(Link).collect())
    }

    /// Like [`links`](Self::links), but oldest first where the file tracks that.
    ///
    /// # Errors
    ///
    /// As for [`links`](Self::links).
    pub fn links_in_creation_order(&self) -> Result<Vec<Link>> {
        let mut links = self.links()?;
        links.sort_by_key(|link| link.0.order);
        Ok(links)
    }

    /// Visits this group and everything below it.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_group("entry/sample")?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let mut paths = Vec::new();
    /// for entry in file.walk() {
    ///     paths.push(entry?.path().to_owned());
    /// }
    /// assert_eq!(paths, ["/", "/entry", "/entry/sample"]);
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn walk(&self) -> Walk {
        Walk::new(self.0.clone())
    }
}

impl Deref for Group {
    type Target = Object;

    fn deref(&self) -> &Object {
        &self.0
    }
}

/// A name in a group.
#[derive(Clone, Debug)]
pub struct Link(pub(super) LinkMessage);

/// What a [`Link`] says of its target.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkTarget {
    /// The object with this address.
    Hard(u64),
    /// Whatever lies at this path.
    Soft(String),
    /// Whatever lies at a path in another file.
    External {
        /// The name of that file.
        file: String,
        /// The path in it.
        path: String,
    },
    /// Something that only the program that wrote it understands, with its type number.
    UserDefined(u8),
}

impl LinkTarget {
    pub(crate) fn new(target: &Target) -> Self {
        let text = |bytes: &[u8]| escape_name(bytes).into_owned();
        match target {
            Target::Hard(address) => Self::Hard(*address),
            Target::Soft(path) => Self::Soft(text(path)),
            Target::External { file, path } => Self::External { file: text(file), path: text(path) },
            Target::UserDefined { kind, .. } => Self::UserDefined(*kind),
        }
    }
}

impl Link {
    /// The name, with bytes that are not UTF-8 [escaped](crate::escape_name).
    pub fn name(&self) -> Cow<'_, str> {
        escape_name(&self.0.name)
    }

    /// The name as it is stored.
    pub fn name_bytes(&self) -> &[u8] {
        &self.0.name
    }

    /// Where it leads.
    pub fn target(&self) -> LinkTarget {
        LinkTarget::new(&self.0.target)
    }
}
