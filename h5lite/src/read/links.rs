//! The links of a group in any of its three forms, and the paths that lead along them.

use super::Visitor;
use super::dense::{Dense, Member};
use super::guards::RepeatGuard;
use super::node::{Node, ObjectKind};
use super::symbol_table::SymbolTable;
use crate::error::{Result, ensure, error};
use crate::format::message::dense_info::Members;
use crate::format::message::kind;
use crate::format::message::link::{LinkMessage, Target};
use crate::format::object_header::ObjectHeader;
use crate::names::{escape_name, quoted};

/// The names along a path. As in libhdf5, `.` stays in place and `..` is a name like any other.
pub(crate) fn components(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b"."))
}

/// `path` as seen from the group at `parent`, tidied for display.
pub(crate) fn join(parent: &str, path: &[u8]) -> String {
    let mut joined = String::with_capacity(parent.len() + 1 + path.len());
    joined.push_str(if path.starts_with(b"/") { "/" } else { parent });
    for name in components(path) {
        if !joined.ends_with('/') {
            joined.push('/');
        }
        joined.push_str(&escape_name(name));
    }
    joined
}

pub(crate) fn decode_member(member: Member) -> Result<LinkMessage> {
    LinkMessage::decode(&mut member.message.cursor("link"))
}

/// The links of one group, ready to be listed or looked up.
pub(crate) enum LinkFinder<'a> {
    SymbolTable(SymbolTable<'a>),
    Dense(Box<Dense<'a>>),
    Compact(&'a ObjectHeader),
}

fn compact_links(header: &ObjectHeader) -> impl Iterator<Item = Result<LinkMessage>> {
    header.all(kind::LINK).map(|message| LinkMessage::decode(&mut header.data(message)))
}

impl LinkFinder<'_> {
    pub(crate) fn find(&mut self, name: &[u8]) -> Result<Option<LinkMessage>> {
        // A link that cannot be read may be the one, so its error ends the search too.
        let is_it = |link: &Result<LinkMessage>| link.as_ref().map_or(true, |link| link.name == name);
        match self {
            Self::SymbolTable(table) => table.find(name),
            Self::Dense(dense) => {
                dense.candidates(name)?.into_iter().map(decode_member).find(is_it).transpose()
            }
            Self::Compact(header) => compact_links(header).find(is_it).transpose(),
        }
    }
}

impl Node {
    pub(crate) fn link_finder(&self) -> Result<LinkFinder<'_>> {
        if let Some(table) = self.header.decode(kind::SYMBOL_TABLE, |c| SymbolTable::open(&self.source, c))? {
            return Ok(LinkFinder::SymbolTable(table));
        }
        match self.dense(Members::Links)? {
            Some(dense) => Ok(LinkFinder::Dense(Box::new(dense))),
            None => Ok(LinkFinder::Compact(&self.header)),
        }
    }

    /// Hands over the links in the order in which they are stored.
    pub(crate) fn for_each_link(&self, visitor: Visitor<LinkMessage>) -> Result<()> {
        let mut repeat_guard = RepeatGuard::new(&self.source);
        let visitor: Visitor<LinkMessage> = &mut |link| {
            if let Ok(link) = &link {
                repeat_guard.count_link(link)?;
            }
            visitor(link)
        };
        match self.link_finder()? {
            LinkFinder::SymbolTable(table) => table.for_each(visitor),
            LinkFinder::Dense(mut dense) => {
                dense.for_each(&mut |member| visitor(member.and_then(decode_member)))
            }
            LinkFinder::Compact(header) => compact_links(header).try_for_each(visitor),
        }
    }

    /// The links in byte order of their names.
    pub(crate) fn links(&self) -> Result<Vec<LinkMessage>> {
        let mut links = Vec::new();
        self.for_each_link(&mut |link| {
            links.push(link?);
            Ok(())
        })?;
        links.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(links)
    }

    pub(crate) fn find_link(&self, name: &[u8]) -> Result<Option<LinkMessage>> {
        self.link_finder()?.find(name)
    }

    /// Follows `path` from this group, through soft and external links.
    pub(crate) fn resolve(&self, path: &[u8]) -> Result<Self> {
        let mut hops_left = self.source.limits().link_hops;
        self.follow_path(path, &mut hops_left)
    }

    /// Follows one of this group's links.
    pub(crate) fn follow(&self, target: &Target) -> Result<Self> {
        let mut hops_left = self.source.limits().link_hops;
        self.follow_link(target, &mut hops_left)
    }

    fn follow_path(&self, path: &[u8], hops_left: &mut u32) -> Result<Self> {
        let mut node = if path.starts_with(b"/") { Self::root(&self.source)? } else { self.clone() };
        for name in components(path) {
            let shown = || quoted(name);
            ensure!(
                node.kind == ObjectKind::Group,
                NotFound(MissingObject),
                "what comes before {} is not a group",
                shown()
            );
            let link = node
                .find_link(name)?
                .ok_or_else(|| error!(NotFound(MissingObject), "nothing is named {}", shown()))?;
            node = node.follow_link(&link.target, hops_left)?;
        }
        Ok(node)
    }

    fn follow_link(&self, target: &Target, hops_left: &mut u32) -> Result<Self> {
        let (file, path) = match target {
            Target::Hard(address) => return Self::read(&self.source, *address),
            Target::Soft(path) => (None, path),
            Target::External { file, path } => (Some(file), path),
            Target::UserDefined { kind, .. } => {
                return Err(error!(Unsupported, "a link of the user-defined type {kind} cannot be followed"));
            }
        };
        ensure!(
            *hops_left > 0,
            Limit(LinkHops),
            "the links form a cycle, or are more than the limit link_hops"
        );
        *hops_left -= 1;
        let Some(file) = file else { return self.follow_path(path, hops_left) };
        let source = self.source.named_file(file)?;
        Self::root(&source).and_then(|root| root.follow_path(path, hops_left)).map_err(|error| {
            match error.kind() {
                crate::ErrorKind::Limit => error,
                _ => source.name_in(error),
            }
        })
    }
}
