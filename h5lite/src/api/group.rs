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
    pub fn object(&self, path: impl AsRef<[u8]>) -> Result<Object> {
        let open = |path: &[u8]| self.named(path, self.node.resolve(path));
        match (open(path.as_ref()), unescape_name(path.as_ref())) {
            (Err(error), Cow::Owned(unescaped)) if error.kind() == ErrorKind::NotFound => open(&unescaped),
            (outcome, _) => outcome,
        }
    }

    /// Opens whatever lies at `path`, if anything does.
    pub fn optional_object(&self, path: impl AsRef<[u8]>) -> Result<Option<Object>> {
        match self.object(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Opens the group at `path`.
    pub fn group(&self, path: impl AsRef<[u8]>) -> Result<Self> {
        self.object(path)?.into_group()
    }

    /// Opens the dataset at `path`.
    pub fn dataset(&self, path: impl AsRef<[u8]>) -> Result<Dataset> {
        self.object(path)?.into_dataset()
    }

    /// Opens what one of this group's links leads to, without looking its name up again.
    pub fn follow(&self, link: &Link) -> Result<Object> {
        self.named(&link.0.name, self.node.follow(&link.0.target))
    }

    fn named(&self, path: &[u8], node: Result<Node>) -> Result<Object> {
        let path = join(&self.path, path);
        match node {
            Ok(node) => Ok(Object::new(node, path)),
            Err(error) => Err(self.node.source.locate(error, &path)),
        }
    }

    /// The link of this name, found without loading the others.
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
    pub fn links(&self) -> Result<Vec<Link>> {
        Ok(self.node.links().map_err(|error| self.locate(error))?.into_iter().map(Link).collect())
    }

    /// Like [`links`](Self::links), but oldest first where the file tracks that.
    pub fn links_in_creation_order(&self) -> Result<Vec<Link>> {
        let mut links = self.links()?;
        links.sort_by_key(|link| link.0.order);
        Ok(links)
    }

    /// Visits this group and everything below it.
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
pub struct Link(LinkMessage);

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
