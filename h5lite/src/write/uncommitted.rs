//! Reads the file as it will be after the next commit, by laying the drafts over the last one.

use std::sync::Arc;

use super::editor::Editor;
use super::elements::{DraftLayout, Elements};
use super::graph::{Id, ROOT};
use super::space::Space;
use crate::buffer;
use crate::datatype::Datatype;
use crate::error::{Result, ensure, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::fill::Fill;
use crate::format::message::link::{LinkMessage, Target};
use crate::names::quoted;
use crate::read::array::{Array, DataLayout};
use crate::read::axis::{self, Axis};
use crate::read::links::components;
use crate::read::node::{Node, ObjectKind};
use crate::read::runs::Runs;
use crate::read::source::Source;

/// Past any real address. The header of a new dataset is shown to the reader there.
const DRAFT_ADDRESS: u64 = 1 << 62;

/// Where a path leads.
pub(crate) enum Found {
    Own(Id),
    /// An external link led to another file.
    Outside(Node),
}

impl Editor {
    /// Like `resolve`, but it also follows external links.
    pub(crate) fn find(&mut self, start: Id, path: &[u8]) -> Result<Found> {
        self.find_within(start, path, &mut self.space.committed.limits().link_hops.clone())
    }

    fn find_within(&mut self, start: Id, path: &[u8], hops_left: &mut u32) -> Result<Found> {
        let mut found = Found::Own(if path.starts_with(b"/") { ROOT } else { start });
        for name in components(path) {
            found = match found {
                Found::Own(group) => self.follow(group, name, hops_left)?,
                Found::Outside(group) => Found::Outside(group.resolve(name)?),
            };
        }
        Ok(found)
    }

    fn follow(&mut self, group: Id, name: &[u8], hops_left: &mut u32) -> Result<Found> {
        let missing = || error!(NotFound(MissingObject), "nothing is named {}", quoted(name));
        match self.target(group, name)?.ok_or_else(missing)? {
            Target::Hard(address) => Ok(Found::Own(self.graph.id(address))),
            Target::Soft(path) => {
                ensure!(
                    *hops_left > 0,
                    Limit(LinkHops),
                    "the links form a cycle, or are more than the limit link_hops"
                );
                *hops_left -= 1;
                self.find_within(group, &path, hops_left)
            }
            Target::External { file, path } => {
                let source = self.space.committed.named_file(&file)?;
                let node = Node::root(&source).and_then(|root| root.resolve(&path));
                Ok(Found::Outside(node.map_err(|error| source.name_in(error))?))
            }
            Target::UserDefined { kind, .. } => {
                Err(error!(Unsupported, "a link of the user-defined type {kind} cannot be followed"))
            }
        }
    }

    /// The links of a group, in byte order of their names.
    pub(crate) fn links(&mut self, group: Id) -> Result<Vec<LinkMessage>> {
        self.kind(group)?.expect(ObjectKind::Group)?;
        match self.drafts.get(&group).and_then(|draft| draft.links.as_ref()) {
            Some(links) => links.list(),
            None => self.node(group)?.links(),
        }
    }

    pub(crate) fn link(&mut self, group: Id, name: &[u8]) -> Result<Option<LinkMessage>> {
        self.kind(group)?.expect(ObjectKind::Group)?;
        match self.drafts.get(&group).and_then(|draft| draft.links.as_ref()?.changed(name)) {
            Some(link) => Ok(link.cloned()),
            None => self.node(group)?.find_link(name),
        }
    }

    /// The name of each attribute, with its place in creation order where that is tracked.
    pub(crate) fn attribute_names(&mut self, id: Id) -> Result<Vec<(u64, Vec<u8>)>> {
        match self.drafts.get(&id) {
            Some(draft) if draft.is_new() || draft.attributes.is_some() => {
                Ok(draft.attributes.as_ref().map(|attributes| attributes.names()).unwrap_or_default())
            }
            _ => self.node(id)?.attribute_names(),
        }
    }

    pub(crate) fn tracks_attribute_order(&mut self, id: Id) -> Result<bool> {
        match self.drafts.get(&id) {
            Some(draft) => Ok(draft.settings.tracks_attribute_order),
            None => Ok(self.node(id)?.header.prefix.settings.tracks_attribute_order),
        }
    }

    /// An attribute, which stays as it is now whatever the writer does next.
    pub(crate) fn lend_attribute(&mut self, id: Id, name: &[u8]) -> Result<Option<Array>> {
        let Some(mut array) = self.attribute(id, name)? else { return Ok(None) };
        if !Arc::ptr_eq(&array.source, &self.space.committed) {
            array.source = self.space.lend_heaps()?;
        }
        Ok(Some(array))
    }

    /// The header of an object as the reader's code needs it, unless its elements have changed. That of a
    /// new object has no links or attributes.
    pub(crate) fn unchanged_node(&mut self, id: Id) -> Result<Option<Node>> {
        let Some(draft) = self.drafts.get(&id) else { return self.node(id).map(Some) };
        if self.changed_elements(id).is_some() {
            return Ok(None);
        }
        if !draft.is_new() {
            return self.node(id).map(Some);
        }
        let header = draft.settings.encode(&draft.messages, self.space.sizes())?;
        let source = self.space.lend_with(DRAFT_ADDRESS, header)?;
        Node::read(&source, DRAFT_ADDRESS).map(Some)
    }

    pub(crate) fn changed_elements(&self, id: Id) -> Option<&Elements> {
        let elements = self.drafts.get(&id)?.elements.as_deref();
        elements.filter(|elements| {
            !matches!(elements.layout, DraftLayout::External(_) | DraftLayout::ReadOnly(_))
        })
    }

    pub(crate) fn has_changes(&self) -> bool {
        self.has_changes
    }

    /// A copy of the elements that the ascending `axes` select from a dataset that has `changed_elements`.
    pub(crate) fn lend_elements(&mut self, id: Id, axes: &[Axis]) -> Result<Array> {
        let elements = self.drafts.get(&id).and_then(|draft| draft.elements.as_deref());
        let elements = elements.ok_or_else(|| error!(InvalidInput, "its elements have not changed"))?;
        let datatype = elements.datatype.clone();
        let dataspace = if elements.dataspace.is_null {
            Dataspace::NULL
        } else {
            Dataspace::fixed(&axes.iter().map(Axis::len).collect::<Vec<_>>())?
        };
        let mut bytes = buffer::zeroed(dataspace.len().saturating_mul(datatype.size as u64))?;
        if !bytes.is_empty() {
            elements.read(&mut self.space, axes, &mut bytes)?;
        }
        self.lend(datatype, dataspace, bytes)
    }

    /// The same for the fill value.
    pub(crate) fn lend_fill_value(&mut self, id: Id) -> Result<Option<Array>> {
        let Some(elements) = self.changed_elements(id) else { return Ok(None) };
        let datatype = elements.datatype.clone();
        let mut bytes = buffer::zeroed(datatype.size as u64)?;
        buffer::repeat(elements.fill.applied(), &mut bytes);
        self.lend(datatype, Dataspace::fixed(&[])?, bytes).map(Some)
    }

    fn lend(&mut self, datatype: Datatype, dataspace: Dataspace, bytes: Vec<u8>) -> Result<Array> {
        let source: Arc<Source> = if datatype.has_pointers() {
            self.space.lend_heaps()?
        } else {
            Arc::clone(&self.space.committed)
        };
        let layout = DataLayout::Inline(bytes.into());
        Ok(Array { source, path: Default::default(), datatype, dataspace, fill: Fill::default(), layout })
    }
}

impl Elements {
    fn read(&self, space: &mut Space, axes: &[Axis], output: &mut [u8]) -> Result<()> {
        debug_assert_eq!(axis::count(axes) * self.datatype.size as u64, output.len() as u64);
        let runs = Runs::new(axes, &self.dataspace.shape, self.datatype.size);
        match &self.layout {
            DraftLayout::Compact(bytes) => runs.gather(&runs.whole(), bytes, output, 0),
            DraftLayout::Contiguous(None) => buffer::repeat(self.fill.applied(), output),
            DraftLayout::Contiguous(Some(address)) => {
                let space = &*space;
                let read_at = |start, piece: &mut [u8]| space.read_at(address.saturating_add(start), piece);
                crate::read::contiguous::read(&read_at, &runs, &runs.whole(), output, 0, &mut Vec::new())?;
            }
            DraftLayout::Chunked(writer) => writer.read(space, axes, self.fill.applied(), output)?,
            DraftLayout::External(_) | DraftLayout::ReadOnly(_) => {
                return Err(error!(InvalidInput, "its elements do not lie in this file"));
            }
        }
        Ok(())
    }
}
