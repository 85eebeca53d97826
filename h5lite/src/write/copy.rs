//! Copies an object and everything below it from any file into the one being written.

use std::collections::HashMap;
use std::sync::Arc;

use super::attributes::NewAttribute;
use super::copy_options::CopyOptions;
use super::draft::Draft;
use super::editor::Editor;
use super::graph::{Id, ROOT, Via};
use super::links::Links;
use super::pointers::Mover;
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::finding::{Finding, Severity};
use crate::format::message::dense_info::Members;
use crate::format::message::link::{LinkMessage, Target};
use crate::format::message::{datatype, kind};
use crate::format::object_header::NewMessage;
use crate::read::allowance::{Allowance, check_depth};
use crate::read::attributes::StoredAttribute;
use crate::read::links::{components, join};
use crate::read::node::{Node, ObjectKind};
use crate::read::source::Source;

struct Original {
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
        let vacancy = components(to).next().map(|_| self.vacancy(to)).transpose()?;
        let top =
            if vacancy.is_some() { self.new_id()? } else { self.expect_empty_root(node).map(|()| ROOT)? };
        let is_whole_file = top == ROOT && node.address == node.source.superblock.root;
        let (source, (originals, known, findings)) = (Arc::clone(&node.source), Default::default());
        let mut copier = Copier { editor: self, source, options, is_whole_file, originals, known, findings };
        copier.add_original(node.address, from.to_owned(), 0, top).holders = u32::from(top == ROOT);
        copier.find_originals()?;
        let was_torn = copier.editor.begin_change();
        copier.copy_all()?;
        let findings = copier.findings;
        vacancy.map(|vacancy| self.link_object(vacancy, top)).transpose()?;
        self.end_change(was_torn);
        Ok(findings)
    }

    fn expect_empty_root(&mut self, node: &Node) -> Result<()> {
        node.kind.expect(ObjectKind::Group)?;
        let root = self.draft(ROOT)?;
        let is_empty = root.links()?.is_new_and_empty() && root.attributes()?.is_empty();
        ensure!(
            is_empty,
            AlreadyExists,
            "only a new, empty file can take a group as its root; give the copy a name"
        );
        Ok(())
    }
}

impl Copier<'_> {
    fn add_original(&mut self, address: u64, path: String, depth: usize, id: Id) -> &mut Original {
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
            let (node, path, id) = (Node::read(&self.source, *address), path.clone(), *id);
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
        let mut allowance = Allowance::new(&source);
        self.for_each(|copier, node, path, _| {
            allowance.spend(node.header.size())?;
            let index = copier.known[&node.address];
            unused.retain(|&wanted| wanted != path || node.kind != ObjectKind::Dataset);
            let links = match node.kind {
                ObjectKind::Group if copier.options.salvages => copier.surviving_links(node, path)?,
                ObjectKind::Group => node.links()?,
                _ => Vec::new(),
            };
            for link in &links {
                allowance.spend_on_link(link)?;
                if let Target::Hard(address) = link.target {
                    copier.hold(address, copier.originals[index].depth + 1, || join(path, &link.name))?;
                }
            }
            copier.originals[index].links = links;
            Ok(())
        })?;
        ensure!(
            unused.is_empty(),
            NotFound,
            "a chunk shape is given for {:?}, but no such dataset is copied",
            unused[0]
        );
        Ok(())
    }

    fn copy_all(&mut self) -> Result<()> {
        self.for_each(Self::copy_object)?;
        self.originals.iter().try_for_each(|original| {
            self.editor.draft(original.id).map(|draft| draft.link_count = original.holders)
        })
    }

    pub(super) fn note(
        &mut self,
        severity: Severity,
        code: &'static str,
        path: &str,
        message: impl Into<String>,
    ) {
        let finding = Finding { severity, ..Finding::warning(code, path, message) };
        if self.findings.last() != Some(&finding) {
            self.findings.push(finding);
        }
    }

    fn copy_object(&mut self, node: &Node, path: &str, id: Id) -> Result<()> {
        let settings = node.header.prefix.settings;
        let mut draft = Draft::new(node.kind, settings);
        match node.kind {
            ObjectKind::Group => draft.links = Some(self.copy_links(node, id)?),
            ObjectKind::Datatype => {
                let datatype = node.datatype()?.for_sizes(self.editor.space.sizes());
                draft.messages.push(NewMessage::constant(kind::DATATYPE, datatype::encode(&datatype)?));
            }
            ObjectKind::Dataset => {
                self.copy_dataset(node, path, id)?;
                draft = self.editor.drafts.remove(&id).map_or(draft, |stored| *stored);
                (draft.settings, draft.committed_type) =
                    (settings, self.copy_type(node.committed_type()?, id)?);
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
            let path = format!("{path}@{}", String::from_utf8_lossy(&stored.name));
            let copied = self.copy_attribute(node, &stored, id, &path);
            if let Some(attribute) = self.survive(copied, "lost-attribute", &path)? {
                draft.attributes()?.restore(stored.name, attribute);
            }
            Ok(())
        });
        self.survive(listed, "lost-attribute", path)?;
        self.editor.drafts.insert(id, Box::new(draft));
        Ok(())
    }

    fn copy_attribute(
        &mut self,
        node: &Node,
        stored: &StoredAttribute,
        id: Id,
        path: &str,
    ) -> Result<NewAttribute> {
        let mut attribute =
            NewAttribute::read(node, stored).map_err(|error| self.source.locate(error, path))?.detached();
        let datatype = attribute.datatype.for_sizes(self.editor.space.sizes());
        attribute.elements =
            self.convert(&attribute.datatype, &attribute.elements, &datatype, (id, Via::Attributes), path)?;
        (attribute.datatype, attribute.committed_type) =
            (datatype, self.copy_type(attribute.committed_type, id)?);
        Ok(attribute)
    }

    fn copy_links(&mut self, node: &Node, group: Id) -> Result<Links> {
        let mut links = Links::new(node.dense_info(Members::Links)?);
        for link in std::mem::take(&mut self.originals[self.known[&node.address]].links) {
            ensure!(
                links.changed(&link.name) == Some(None),
                Corrupt,
                "two links are named {:?}",
                String::from_utf8_lossy(&link.name)
            );
            let target = match link.target {
                Target::Hard(address) => {
                    let id = self.originals[self.known[&address]].id;
                    self.editor.graph.hold(group, Via::Link(link.name.clone()), id);
                    Target::Hard(self.editor.graph.address(id))
                }
                other => other,
            };
            links.restore(LinkMessage { target, ..link });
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
        self.editor.graph.hold(user, Via::Type, id);
        Ok(Some(self.editor.graph.address(id)))
    }

    /// Gives elements variable-length data and references in the new file.
    pub(super) fn convert(
        &mut self,
        from: &Datatype,
        elements: &[u8],
        to: &Datatype,
        (holder, via): (Id, Via),
        path: &str,
    ) -> Result<Vec<u8>> {
        let (graph, mut is_cut) = (&mut self.editor.graph, false);
        let mut relocate = |address, _: &mut _| {
            let target = self.known.get(&address).map(|&index| self.originals[index].id);
            is_cut |= target.is_none();
            Ok(target
                .inspect(|&target| graph.hold(holder, via.clone(), target))
                .map(|target| graph.address(target)))
        };
        let converted =
            Mover::copying(&self.source, &mut self.editor.space, &mut relocate).convert(from, elements, to);
        let converted = converted.map_err(|error| self.source.locate(error, path))?;
        if is_cut && self.is_whole_file {
            self.note(
                Severity::Warning,
                "dangling-reference",
                path,
                "references that lead to no linked object become null",
            );
        } else if is_cut {
            self.note(
                Severity::Error,
                "outside-reference",
                path,
                "references to objects that are not copied become null",
            );
        }
        Ok(converted)
    }
}
