//! A depth-first walk over everything below a group, which goes on past damage.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::group::LinkTarget;
use super::object::Object;
use crate::error::{Error, Result};
use crate::format::message::link::{LinkMessage, Target};
use crate::names::{escape_name, unescape_name};
use crate::read;
use crate::read::guards::{RepeatGuard, check_depth};
use crate::read::links::join;
use crate::read::node::{Node, ObjectKind};

/// An iterator over a group and everything below it: depth first, and in byte order of the names.
///
/// Soft and external links are listed but not followed, and each object is entered once, so it
/// ends even where links form a cycle. What cannot be read is an error item, and the walk goes on.
pub struct Walk {
    start: Option<Object>,
    /// The group that was yielded last and its place in `FirstPaths::steps`, until it is entered or skipped.
    unentered: Option<(Object, usize)>,
    levels: Vec<Level>,
    first_paths: FirstPaths,
    /// The bytes of all headers and links so far.
    counted: u64,
}

struct Level {
    group: Object,
    /// The group's place in `FirstPaths::steps`.
    step: usize,
    errors: Vec<Error>,
    links: std::vec::IntoIter<LinkMessage>,
}

/// One item of a [`Walk`].
#[derive(Clone, Debug)]
pub struct Entry {
    path: Arc<str>,
    name: Vec<u8>,
    depth: usize,
    kind: EntryKind,
}

/// What an [`Entry`] is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum EntryKind {
    /// An object that is met for the first time.
    Object(Object),
    /// A further hard link to the object that was first met at this path.
    Repeat(String),
    /// A link that is not a hard link.
    Link(LinkTarget),
}

impl Entry {
    /// The path, with bytes that are not UTF-8 [escaped](crate::escape_name).
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The last part of the path. It is empty for the group that the walk starts from.
    pub fn name(&self) -> Cow<'_, str> {
        escape_name(&self.name)
    }

    /// The last part of the path, as it is stored.
    pub fn name_bytes(&self) -> &[u8] {
        &self.name
    }

    /// How many links lie between it and the group that the walk starts from.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// What it is.
    pub fn kind(&self) -> &EntryKind {
        &self.kind
    }
}

/// The path at which each object was first met, without storing any common part twice.
#[derive(Default)]
pub(crate) struct FirstPaths {
    by_address: BTreeMap<u64, usize>,
    /// For each object, the index of its group's step and where its own name lies in `names`. The first
    /// step holds the whole path of the group that the walk starts from.
    steps: Vec<(usize, Range<usize>)>,
    names: Vec<u8>,
}

impl FirstPaths {
    fn insert(&mut self, address: u64, parent: usize, name: &[u8]) -> usize {
        self.by_address.insert(address, self.steps.len());
        self.steps.push((parent, self.names.len()..self.names.len() + name.len()));
        self.names.extend(name);
        self.steps.len() - 1
    }

    pub(crate) fn contains(&self, address: u64) -> bool {
        self.by_address.contains_key(&address)
    }

    pub(crate) fn get(&self, address: u64) -> Option<Vec<u8>> {
        let last = *self.by_address.get(&address)?;
        let steps: Vec<_> =
            std::iter::successors(Some(last), |&step| (step > 0).then(|| self.steps[step].0)).collect();
        let mut path = Vec::new();
        for &step in steps.iter().rev() {
            if path.last().is_some_and(|&byte| byte != b'/') {
                path.push(b'/');
            }
            path.extend(&self.names[self.steps[step].1.clone()]);
        }
        Some(path)
    }
}

impl Walk {
    pub(crate) fn new(start: Object) -> Self {
        Self {
            start: Some(start),
            unentered: None,
            levels: Vec::new(),
            first_paths: FirstPaths::default(),
            counted: 0,
        }
    }

    /// Leaves out what lies below the entry that was yielded last.
    pub fn skip_children(&mut self) {
        self.unentered = None;
    }

    pub(crate) fn into_first_paths(mut self) -> FirstPaths {
        // Walking is what fills in the paths. The entries themselves are not needed.
        for _entry in self.by_ref() {}
        self.first_paths
    }

    fn enter(&mut self, group: Object, step: usize) {
        let (mut links, errors) = read::collect(|visitor| {
            group.node.for_each_link(&mut |link| {
                check_depth(&group.node.source, self.levels.len() + 1)?;
                visitor(link)
            })
        });
        links.sort_by(|a, b| a.name.cmp(&b.name));
        self.levels.push(Level { group, step, errors, links: links.into_iter() });
    }

    /// Records the first path to an object. If it is a group, the next step will enter it.
    fn meet(&mut self, object: Object, parent: usize, name: &[u8]) -> EntryKind {
        let step = self.first_paths.insert(object.address(), parent, name);
        self.unentered = (object.kind() == ObjectKind::Group).then(|| (object.clone(), step));
        EntryKind::Object(object)
    }
}

impl Iterator for Walk {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(start) = self.start.take() {
            let path = start.path.clone();
            let kind = self.meet(start, 0, &unescape_name(path.as_bytes()));
            return Some(Ok(Entry { path, name: Vec::new(), depth: 0, kind }));
        }
        if let Some((group, step)) = self.unentered.take() {
            self.enter(group, step);
        }
        let (level, link) = loop {
            let level = self.levels.last_mut()?;
            if let Some(error) = level.errors.pop() {
                return Some(Err(level.group.locate(error)));
            }
            match level.links.next() {
                Some(link) => break (level, link),
                None => self.levels.pop(),
            };
        };
        let path: Arc<str> = join(&level.group.path, &link.name).into();
        let step = level.step;
        let source = &level.group.node.source;
        let node = match link.target {
            Target::Hard(address) if !self.first_paths.contains(address) => Some(Node::read(source, address)),
            _ => None,
        };
        let mut repeat_guard = RepeatGuard::resume(source, self.counted);
        let header_size = if let Some(Ok(node)) = &node { node.header.size() } else { 0 };
        let mut count = || {
            repeat_guard.count_link(&link)?;
            repeat_guard.count_bytes(header_size)
        };
        if let Err(refusal) = count() {
            let refusal = source.locate(refusal, &path);
            self.levels.clear();
            return Some(Err(refusal));
        }
        self.counted = repeat_guard.counted();
        let LinkMessage { name, target, .. } = link;
        let kind = match (node, target) {
            (Some(Ok(node)), _) => self.meet(Object::new(node, path.clone()), step, &name),
            (Some(Err(error)), _) => return Some(Err(source.locate(error, &path))),
            (None, Target::Hard(address)) => {
                let first = self.first_paths.get(address).unwrap_or_default();
                EntryKind::Repeat(escape_name(&first).into_owned())
            }
            (None, target) => EntryKind::Link(LinkTarget::new(&target)),
        };
        Some(Ok(Entry { path, name, depth: self.levels.len(), kind }))
    }
}
