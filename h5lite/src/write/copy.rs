//! Copies an object and everything below it from any file into the one being written.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::attributes::NewAttribute;
use super::copy_options::CopyOptions;
use super::draft::Draft;
use super::editor::Editor;
use super::graph::{HeldIn, Id, ROOT};
use super::links::Links;
use super::pointers::Mover;
use super::scales::{CopiedScales, Translation};
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::finding::{Finding, Severity};
use crate::format::message::dense_info::Members;
use crate::format::message::link::{LinkMessage, Target};
use crate::format::message::{datatype, kind};
use crate::format::object_header::NewMessage;
use crate::names::{escape_name, quoted};
use crate::read::attributes::StoredAttribute;
use crate::read::guards::{RepeatGuard, check_depth};
use crate::read::links::{components, join};
use crate::read::node::{Node, ObjectKind};
use crate::read::source::Source;

/// An object of the source that is to be copied.
pub(super) struct Original {
    address: u64,
    path: String,
    depth: usize,
    id: Id,
    /// How many links and other objects hold the copy.
    holders: u32,
    /// Those of a group, from when it is found until it is copied.
    links: Vec<LinkMessage>,
}

pub(super) struct Copier<'a> {
    pub(super) editor: &'a mut Editor,
    pub(super) source: Arc<Source>,
    pub(super) options: &'a CopyOptions,
    /// Whether a whole file goes to the root, so that paths within it stay valid.
    pub(super) is_whole_file: bool,
    /// Whether the copies of groups track creation order even where the originals do not.
    tracks_order: bool,
    pub(super) scales: CopiedScales,
    originals: Vec<Original>,
    /// The index into `originals`, by address.
    known: HashMap<u64, usize>,
    findings: Vec<Finding>,
}

impl Editor {
    /// Returns what was stored differently, as warnings, and what was lost, as errors.
    pub(crate) fn copy(
        &mut self,
        node: &Node,
        from: &str,
        to: &[u8],
        options: &CopyOptions,
    ) -> Result<Vec<Finding>> {
        let is_named = components(to).next().is_some();
        let free_name = if is_named { Some(self.free_name(to)?) } else { None };
        let top = if is_named {
            self.new_id()?
        } else {
            self.expect_empty_root(node)?;
            ROOT
        };
        // A netCDF file that is built from copies must track creation order from its root on.
        let adopts_order = top != ROOT && self.has_empty_root()? && root_tracks_order(&node.source);
        let mut copier = Copier {
            source: Arc::clone(&node.source),
            options,
            is_whole_file: top == ROOT && node.address == node.source.superblock.root,
            tracks_order: adopts_order || free_name.is_some_and(|free_name| free_name.tracks_order),
            originals: Vec::new(),
            known: HashMap::new(),
            scales: CopiedScales::new(from, to),
            findings: Vec::new(),
            editor: self,
        };
        // The superblock holds the root. Any other copy is counted when it gets its link below.
        copier.add_original(node.address, from.to_owned(), 0, top).holders = u32::from(top == ROOT);
        copier.find_originals()?;
        copier.bring_scales()?;

        let was_torn = copier.editor.begin_change();
        if adopts_order {
            let mut root = Draft::new_group(adopts_order);
            root.link_count = 1;
            copier.editor.drafts.insert(ROOT, Box::new(root));
        }
        copier.copy_all()?;
        copier.finish_scales()?;
        let findings = copier.findings;
        if top != ROOT {
            // Linking the scales may have made some of the groups on the way.
            let free_name = self.free_name(to)?;
            self.link_object(free_name, top)?;
        }
        self.end_change(was_torn);
        Ok(findings)
    }

    fn has_empty_root(&mut self) -> Result<bool> {
        let Some(root) = self.drafts.get_mut(&ROOT).filter(|root| root.is_new()) else { return Ok(false) };
        Ok(root.links()?.is_new_and_empty() && root.attributes()?.is_empty())
    }

    fn expect_empty_root(&mut self, node: &Node) -> Result<()> {
        node.kind.expect(ObjectKind::Group)?;
        ensure!(
            self.has_empty_root()?,
            AlreadyExists(LinkExists),
            "only a new, empty file can take a group as its root; give the copy a name"
        );
        Ok(())
    }
}

fn root_tracks_order(source: &Arc<Source>) -> bool {
    let info = Node::root(source).and_then(|root| root.dense_info(Members::Links));
    info.is_ok_and(|info| info.next_order.is_some())
}

impl Copier<'_> {
    /// The copy of the object at `address`, if that is among the originals.
    pub(super) fn copy_of(&self, address: u64) -> Option<Id> {
        self.known.get(&address).map(|&index| self.originals[index].id)
    }

    pub(super) fn add_original(&mut self, address: u64, path: String, depth: usize, id: Id) -> &mut Original {
        self.known.insert(address, self.originals.len());
        self.originals.push(Original { address, path, depth, id, holders: 0, links: Vec::new() });
        let last = self.originals.len() - 1;
        &mut self.originals[last]
    }

    /// Counts one more holder of the object at `address`, and returns its copy.
    fn hold(&mut self, address: u64, depth: usize, path: impl FnOnce() -> String) -> Result<Id> {
        let original = match self.known.get(&address) {
            Some(&index) => &mut self.originals[index],
            None => {
                check_depth(&self.source, depth)?;
                let id = self.editor.new_id()?;
                self.add_original(address, path(), depth, id)
            }
        };
        original.holders = original.holders.saturating_add(1);
        Ok(original.id)
    }

    /// Runs `work` on each original in turn, including those that it adds.
    fn for_each(&mut self, mut work: impl FnMut(&mut Self, &Node, &str, Id) -> Result<()>) -> Result<()> {
        let mut next = 0;
        while let Some(Original { address, path, id, .. }) = self.originals.get(next) {
            let node = Node::read(&self.source, *address);
            let path = path.clone();
            let id = *id;
            node.and_then(|node| work(self, &node, &path, id))
                .map_err(|error| self.source.locate(error, &path))?;
            next += 1;
        }
        Ok(())
    }

    /// Gives every object its identity first, as a reference may point at any of them.
    fn find_originals(&mut self) -> Result<()> {
        let mut unused: Vec<_> =
            self.options.chunk_shapes.iter().filter_map(|(path, _)| path.as_deref()).collect();
        let source = Arc::clone(&self.source);
        let mut repeat_guard = RepeatGuard::new(&source);
        self.for_each(|copier, node, path, id| {
            repeat_guard.count_bytes(node.header.size())?;
            copier.note_scales(node, id);
            let index = copier.known[&node.address];
            unused.retain(|&wanted| wanted != path || node.kind != ObjectKind::Dataset);
            let links = match node.kind {
                ObjectKind::Group if copier.options.salvages => copier.surviving_links(node, path)?,
                ObjectKind::Group => node.links()?,
                _ => Vec::new(),
            };
            for link in &links {
                repeat_guard.count_link(link)?;
                if id == ROOT && !copier.is_whole_file {
                    copier.note_root_link(&link.name);
                }
                if let Target::Hard(address) = link.target {
                    copier.hold(address, copier.originals[index].depth + 1, || join(path, &link.name))?;
                }
            }
            copier.originals[index].links = links;
            Ok(())
        })?;
        ensure!(
            unused.is_empty(),
            NotFound(MissingObject),
            "a chunk shape is given for {:?}, but no such dataset is copied",
            unused[0]
        );
        Ok(())
    }

    fn copy_all(&mut self) -> Result<()> {
        self.for_each(Self::copy_object)?;
        for original in &self.originals {
            self.editor.draft(original.id)?.link_count = original.holders;
        }
        Ok(())
    }

    pub(super) fn note(
        &mut self,
        severity: Severity,
        code: &'static str,
        path: &str,
        message: impl Into<String>,
    ) {
        self.add_finding(Finding { severity, ..Finding::warning(code, path, message) });
    }

    pub(super) fn add_finding(&mut self, finding: Finding) {
        if self.findings.last() != Some(&finding) {
            self.findings.push(finding);
        }
    }

    pub(super) fn has_noted(&self, code: &str) -> bool {
        self.findings.iter().any(|finding| finding.code == code)
    }

    fn copy_object(&mut self, node: &Node, path: &str, id: Id) -> Result<()> {
        let settings = node.header.prefix.settings;
        let mut draft = Draft::new(node.kind, settings);
        match node.kind {
            ObjectKind::Group => draft.links = Some(self.copy_links(node, path, id)?),
            ObjectKind::Datatype => {
                let datatype = node.datatype()?.for_sizes(self.editor.space.sizes());
                draft.messages.push(NewMessage::constant(kind::DATATYPE, datatype::encode(&datatype)?));
            }
            ObjectKind::Dataset => {
                self.copy_dataset(node, path, id)?;
                if let Some(started) = self.editor.drafts.remove(&id) {
                    draft = *started;
                }
                draft.settings = settings;
                draft.committed_type = self.copy_type(node.committed_type()?, id)?;
            }
        }
        for message in &node.header.messages {
            const NOTES: [u16; 4] =
                [kind::COMMENT, kind::MODIFICATION_TIME, kind::OLD_MODIFICATION_TIME, kind::GROUP_INFO];
            if NOTES.contains(&message.kind) {
                draft.messages.push(NewMessage::new(message.kind, node.header.data(message).rest().to_vec()));
            } else if message.kind >= kind::FIRST_UNKNOWN {
                let problem = format!(
                    "a header message of the unknown type {} may hold addresses, and is left out",
                    message.kind
                );
                self.note(Severity::Error, "unknown-message", path, problem);
            }
        }
        let listed = node.for_each_attribute(&mut |stored| {
            let Some(stored) = self.survive(stored, "lost-attribute", path)? else { return Ok(()) };
            let path = format!("{path}@{}", escape_name(stored.name()));
            let copied = self.copy_attribute(node, &stored, id, &path);
            if let Some(attribute) = self.survive(copied, "lost-attribute", &path)?.flatten() {
                draft.attributes()?.restore(stored.name().to_vec(), attribute);
            }
            Ok(())
        });
        self.survive(listed, "lost-attribute", path)?;
        self.editor.drafts.insert(id, Box::new(draft));
        Ok(())
    }

    /// `None` for an attribute that has no meaning in the copy.
    fn copy_attribute(
        &mut self,
        node: &Node,
        stored: &StoredAttribute,
        id: Id,
        path: &str,
    ) -> Result<Option<NewAttribute>> {
        let mut attribute =
            NewAttribute::read(node, stored).map_err(|error| self.source.locate(error, path))?.detached();
        let old_type = attribute.datatype;
        attribute.datatype = old_type.for_sizes(self.editor.space.sizes());
        let translation = self.translate(stored, &mut attribute, id, path);
        match translation.map_err(|error| self.source.locate(error, path))? {
            Some(Translation::LeaveOut) => return Ok(None),
            Some(Translation::Keep) => {}
            None => {
                attribute.elements = self.convert(
                    &old_type,
                    &attribute.elements,
                    &attribute.datatype,
                    (id, HeldIn::Attributes),
                    path,
                )?;
            }
        }
        attribute.committed_type = self.copy_type(attribute.committed_type, id)?;
        Ok(Some(attribute))
    }

    fn copy_links(&mut self, node: &Node, path: &str, group: Id) -> Result<Links> {
        let mut links = Links::new(node.dense_info(Members::Links)?);
        let starts_tracking = self.tracks_order && !links.tracks_order();
        if starts_tracking {
            links = Links::tracking_order(starts_tracking);
        }
        for link in std::mem::take(&mut self.originals[self.known[&node.address]].links) {
            ensure!(
                links.changed(&link.name) == Some(None),
                Corrupt,
                "two links are named {}",
                quoted(&link.name)
            );
            if let Target::External { file, .. } = &link.target {
                self.note_named_file(file, &join(path, &link.name));
            }
            let target = match link.target {
                Target::Hard(address) => {
                    let id = self.originals[self.known[&address]].id;
                    self.editor.graph.hold(group, HeldIn::Link(link.name.clone()), id);
                    Target::Hard(self.editor.graph.address(id))
                }
                other => other,
            };
            if starts_tracking {
                links.insert(&link.name, target);
            } else {
                links.restore(LinkMessage { target, ..link });
            }
        }
        Ok(links)
    }

    /// The copy of a committed datatype. One that is no part of what is copied is written out in full.
    fn copy_type(&mut self, committed: Option<u64>, user: Id) -> Result<Option<u64>> {
        let Some(address) =
            committed.filter(|address| self.is_whole_file || self.known.contains_key(address))
        else {
            return Ok(None);
        };
        let id = self.hold(address, 0, || format!("#{address}"))?;
        self.editor.graph.hold(user, HeldIn::Type, id);
        Ok(Some(self.editor.graph.address(id)))
    }

    /// Gives elements variable-length data and references in the new file.
    pub(super) fn convert(
        &mut self,
        from: &Datatype,
        elements: &[u8],
        to: &Datatype,
        (holder, held_in): (Id, HeldIn),
        path: &str,
    ) -> Result<Vec<u8>> {
        let graph = &mut self.editor.graph;
        let mut uncopied = BTreeSet::new();
        let mut relocate = |address, _: &mut _| {
            let Some(&index) = self.known.get(&address) else {
                uncopied.insert(address);
                return Ok(None);
            };
            let target = self.originals[index].id;
            graph.hold(holder, held_in.clone(), target);
            Ok(Some(graph.address(target)))
        };
        let mut mover = Mover::copying(&self.source, &mut self.editor.space, &mut relocate);
        let converted = mover.convert(from, elements, to).map_err(|error| self.source.locate(error, path))?;
        if let Some(cause) = mover.leftover {
            // A salvage says which elements are lost, and an attribute has none that were never written.
            if self.options.salvages || held_in != HeldIn::Elements {
                return Err(self.source.locate(cause, path));
            }
            let message = "references that cannot be read become null; perhaps they were never written";
            self.note(Severity::Error, "unreadable-reference", path, message);
        }
        self.note_uncopied(&uncopied, path);
        Ok(converted)
    }

    /// Tells of references at `path` that become null, because these targets are not copied.
    pub(super) fn note_uncopied(&mut self, targets: &BTreeSet<u64>, path: &str) {
        let exists = |address: &u64| Node::read(&self.source, *address).is_ok();
        if targets.is_empty() {
            return;
        }
        if !targets.iter().any(exists) {
            self.note(
                Severity::Warning,
                "dangling-reference",
                path,
                "references that lead to no object become null",
            );
        } else if self.is_whole_file {
            let message =
                "it refers to objects that have no link; they are left out, and the references become null";
            self.note(Severity::Error, "unlinked-object", path, message);
        } else {
            self.note(
                Severity::Error,
                "outside-reference",
                path,
                "references to objects that are not copied become null",
            );
        }
    }
}
