//! Follows paths through the file as it will be after the next commit, and changes links.

use super::draft::Draft;
use super::editor::Editor;
use super::graph::{HeldIn, Id, ROOT};
use super::scales::RemovedLink;
use crate::error::{Result, ensure, error};
use crate::format::message::link::{LinkMessage, Target};
use crate::names::quoted;
use crate::read::links::components;
use crate::read::node::ObjectKind;

/// What following a path has met so far.
#[derive(Default)]
struct Way<'a> {
    soft_links: u32,
    /// A hard link to look out for, by its group and its name.
    watched: Option<(Id, &'a [u8])>,
    has_passed_watched: bool,
}

/// A name that is free, in a group that may still have to be made.
pub(crate) struct FreeName<'a> {
    /// The last group on the way that exists.
    group: Id,
    /// The groups to make below it, and then the name itself.
    names: Vec<&'a [u8]>,
    /// Whether a new group here tracks creation order. netCDF cannot write to a file in which one does not.
    pub(super) tracks_order: bool,
}

impl Editor {
    /// The target of a link, as it is stored.
    pub(super) fn target(&mut self, group: Id, name: &[u8]) -> Result<Option<Target>> {
        if let Some(link) = self.drafts.get(&group).and_then(|draft| draft.links.as_ref()?.changed(name)) {
            return Ok(link.map(|link| link.target.clone()));
        }
        ensure!(
            self.kind(group)? == ObjectKind::Group,
            NotFound(MissingObject),
            "what comes before {} is not a group",
            quoted(name)
        );
        let target = self.node(group)?.find_link(name)?.map(|link| link.target);
        if let Some(Target::Hard(address)) = target {
            let id = self.graph.id(address);
            self.graph.hold(group, HeldIn::Link(name.to_vec()), id);
        }
        Ok(target)
    }

    /// Where a link leads.
    fn step(&mut self, group: Id, name: &[u8], way: &mut Way) -> Result<Option<Id>> {
        let id = match self.target(group, name)? {
            None => return Ok(None),
            Some(Target::Hard(address)) => {
                way.has_passed_watched |= way.watched == Some((group, name));
                self.graph.id(address)
            }
            Some(Target::Soft(path)) => {
                way.soft_links += 1;
                let limit = self.space.committed.limits().link_hops;
                ensure!(
                    way.soft_links <= limit,
                    Limit(LinkHops),
                    "the links form a cycle, or are more than the limit link_hops"
                );
                self.walk(if path.starts_with(b"/") { ROOT } else { group }, components(&path), way)?
            }
            Some(_) => {
                return Err(error!(
                    Unsupported,
                    "{} leads out of this file; edit the other one itself",
                    quoted(name)
                ));
            }
        };
        Ok(Some(id))
    }

    fn walk<'a>(&mut self, start: Id, names: impl Iterator<Item = &'a [u8]>, way: &mut Way) -> Result<Id> {
        let mut id = start;
        for name in names {
            id = self
                .step(id, name, way)?
                .ok_or_else(|| error!(NotFound(MissingObject), "nothing is named {}", quoted(name)))?;
        }
        Ok(id)
    }

    fn start_of(&self, path: &[u8]) -> Id {
        if path.starts_with(b"/") { ROOT } else { self.base }
    }

    /// `path` from the root, for a message.
    pub(crate) fn shown_path(&self, path: &[u8]) -> String {
        self.graph.path_of_link(self.base, path)
    }

    /// Runs `work`, which takes paths apart and so needs them all to start at the root.
    pub(crate) fn with_absolute<T>(
        &mut self,
        path: &[u8],
        work: impl FnOnce(&mut Self, &[u8]) -> Result<T>,
    ) -> Result<T> {
        let links = self.graph.links_from_root(self.start_of(path));
        let links = links.ok_or_else(|| error!(InvalidInput, "the group needs a link for this"))?;
        let mut names: Vec<_> = links.iter().map(|(_, name)| name.as_slice()).collect();
        names.push(path);
        let base = std::mem::replace(&mut self.base, ROOT);
        let outcome = work(self, &names.join(&b'/'));
        self.base = base;
        outcome
    }

    pub(crate) fn resolve(&mut self, path: &[u8]) -> Result<Id> {
        self.walk(self.start_of(path), components(path), &mut Way::default())
    }

    /// The group that holds the link at `path`, the link's name and its target.
    pub(crate) fn resolve_link<'a>(&mut self, path: &'a [u8]) -> Result<(Id, &'a [u8], Target)> {
        let mut names = components(path);
        let name = names.next_back().ok_or_else(|| error!(InvalidInput, "the root group is not a link"))?;
        let group = self.walk(self.start_of(path), names, &mut Way::default())?;
        let target = self
            .target(group, name)?
            .ok_or_else(|| error!(NotFound(MissingObject), "nothing is named {}", quoted(name)))?;
        Ok((group, name, target))
    }

    /// Checks that a link can be made at `path`.
    pub(crate) fn free_name<'a>(&mut self, path: &'a [u8]) -> Result<FreeName<'a>> {
        self.free_name_along(path, &mut Way::default())
    }

    fn free_name_along<'a>(&mut self, path: &'a [u8], way: &mut Way) -> Result<FreeName<'a>> {
        ensure!(!path.contains(&0), InvalidInput, "a name cannot hold a NUL");
        let names: Vec<_> = components(path).collect();
        let mut group = self.start_of(path);
        let mut depth = 0;
        while depth + 1 < names.len()
            && let Some(next) = self.step(group, names[depth], way)?
        {
            group = next;
            depth += 1;
        }
        let is_free = !names.is_empty() && self.target(group, names[depth])?.is_none();
        ensure!(is_free, AlreadyExists(LinkExists), "something of that name exists already");
        Ok(FreeName { names: names[depth..].to_vec(), ..self.free_name_in(group, names[depth])? })
    }

    /// For a name that is known to be free in `group`.
    pub(super) fn free_name_in<'a>(&mut self, group: Id, name: &'a [u8]) -> Result<FreeName<'a>> {
        let tracks_order = self.draft(group)?.links()?.tracks_order() || self.preferences.tracks_order;
        Ok(FreeName { group, names: vec![name], tracks_order })
    }

    /// Makes the link, and the groups that lead to it. It does not count the link in its target.
    fn occupy(&mut self, free_name: FreeName, target: Target) -> Result<()> {
        let mut group = free_name.group;
        let last = free_name.names.len() - 1;
        for (depth, name) in free_name.names.into_iter().enumerate() {
            let target = if depth == last {
                target.clone()
            } else {
                let id = self.new_id()?;
                let mut draft = Draft::new_group(free_name.tracks_order);
                draft.link_count = 1;
                self.drafts.insert(id, Box::new(draft));
                Target::Hard(self.graph.address(id))
            };
            self.draft(group)?.links()?.insert(name, target.clone());
            if let Target::Hard(address) = target {
                let id = self.graph.id(address);
                self.graph.hold(group, HeldIn::Link(name.to_vec()), id);
                group = id;
            }
        }
        Ok(())
    }

    pub(crate) fn link_object(&mut self, free_name: FreeName, id: Id) -> Result<()> {
        // Starting a draft can fail, and here that is still a refusal that changes nothing.
        self.draft(id)?;
        self.change(|editor| {
            let is_linked = editor.graph.is_linked(id);
            let draft = editor.draft(id)?;
            // A header cannot say that its object has no link, so one that had lost its last still says 1.
            draft.link_count = if is_linked { draft.link_count.saturating_add(1) } else { 1 };
            editor.occupy(free_name, Target::Hard(editor.graph.address(id)))
        })
    }

    /// Makes a soft or an external link.
    pub(crate) fn link_path(&mut self, path: &[u8], target: Target) -> Result<()> {
        let names = match &target {
            Target::External { file, path } => vec![file, path],
            Target::Soft(path) => vec![path],
            _ => Vec::new(),
        };
        let is_valid = names.iter().all(|name| !name.is_empty() && !name.contains(&0));
        ensure!(is_valid, InvalidInput, "the target of a link cannot be empty or hold a NUL");
        LinkMessage { name: Vec::new(), target: target.clone(), order: None, is_utf8: false }
            .encode(self.space.sizes())?;
        let free_name = self.free_name(path)?;
        self.change(|editor| editor.occupy(free_name, target))
    }

    fn remove_link(&mut self, group: Id, name: &[u8], target: &Target) -> Result<()> {
        self.draft(group)?.links()?.remove(name);
        if let Target::Hard(address) = *target {
            let id = self.graph.id(address);
            self.graph.unlink(group, name, id);
            self.removed_links.push(RemovedLink { group, name: name.to_vec(), target: id });
            self.warn_of_index(group, name)?;
        }
        Ok(())
    }

    /// Removes a link. If a group goes with it, the link counts of its members are not lowered. A count
    /// that is too high costs libhdf5 some space that it could have reused, and nothing else.
    pub(crate) fn unlink(&mut self, path: &[u8]) -> Result<()> {
        let (group, name, target) = self.resolve_link(path)?;
        self.draft(group)?.links()?;
        self.change(|editor| {
            editor.remove_link(group, name, &target)?;
            let Target::Hard(address) = target else { return Ok(()) };
            let id = editor.graph.id(address);
            if editor.graph.is_linked(id) {
                let draft = editor.draft(id)?;
                draft.link_count = draft.link_count.saturating_sub(1).max(1);
            }
            Ok(())
        })
    }

    pub(crate) fn rename(&mut self, from: &[u8], to: &[u8]) -> Result<()> {
        let (group, name, target) = self.resolve_link(from)?;
        let mut way = Way { watched: Some((group, name)), ..Way::default() };
        let free_name = self.free_name_along(to, &mut way);
        let free_name = free_name.map_err(|error| error.in_object(&self.shown_path(to)))?;
        let link = (group, name.to_vec());
        let starts_inside =
            self.graph.links_from_root(self.start_of(to)).is_some_and(|links| links.contains(&link));
        let is_inside = starts_inside || way.has_passed_watched;
        ensure!(!is_inside, InvalidInput, "a group cannot be moved into itself");
        self.draft(group)?.links()?;
        self.change(|editor| {
            editor.remove_link(group, name, &target)?;
            editor.occupy(free_name, target)
        })
    }
}
