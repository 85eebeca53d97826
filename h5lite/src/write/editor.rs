//! The state of a writer between two commits, and the changes to objects.
//!
//! Every operation checks first and then changes, so that a refusal leaves things as they were.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};

use super::attributes::NewAttribute;
use super::chunks::Flush;
use super::draft::Draft;
use super::elements::{DraftLayout, Elements, NewLayout};
use super::estimate::Estimate;
use super::external::RawFiles;
use super::graph::{Graph, Id, ROOT};
use super::references::FirstState;
use super::scales::RemovedLink;
use super::space::Space;
use crate::datatype::Datatype;
use crate::error::{Result, ensure, error};
use crate::finding::Finding;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::fill::Fill;
use crate::format::message::{datatype, kind};
use crate::format::object_header::{NewMessage, Settings};
use crate::names::quoted;
use crate::read::array::Array;
use crate::read::axis::Axis;
use crate::read::node::{Node, ObjectKind};
use crate::read::saturation::Saturation;

#[derive(Clone, Copy)]
pub(crate) struct Preferences {
    pub(crate) tracks_order: bool,
    /// The memory for unfinished chunks.
    pub(crate) chunk_budget: u64,
    /// Whether a writer's mark in the superblock is passed over.
    pub(crate) writer_is_dead: bool,
    pub(crate) reuses_space: bool,
}

impl Default for Preferences {
    fn default() -> Self {
        Self { tracks_order: false, chunk_budget: 256 << 20, writer_is_dead: false, reuses_space: true }
    }
}

pub(crate) struct Editor {
    pub(crate) space: Space,
    pub(crate) graph: Graph,
    /// Boxed, as the map would otherwise spend its time moving them.
    pub(super) drafts: BTreeMap<Id, Box<Draft>>,
    /// The committed objects that paths have passed through.
    pub(super) nodes: HashMap<Id, Node>,
    /// The messages of a superblock extension that the next commit has to write.
    pub(super) extension: Option<Vec<NewMessage>>,
    pub(crate) preferences: Preferences,
    /// Where a path starts that does not begin with a slash. Only handles choose another than the root.
    pub(crate) base: Id,
    /// Lets values be changed to fit their stored type.
    pub(crate) saturation: Option<Saturation>,
    /// The memory that unfinished chunks take.
    pub(super) buffered: u64,
    /// Whether anything was changed since the last commit. A refused call may leave a draft too.
    pub(super) has_changes: bool,
    pub(super) estimate: Estimate,
    pub(super) removed_links: Vec<RemovedLink>,
    pub(super) first_state: FirstState,
    pub(super) raw_files: RawFiles,
    /// Whether a change failed halfway.
    is_torn: bool,
    /// What the user is to be told once the next commit has succeeded.
    pub(crate) warnings: Vec<Finding>,
}

impl Editor {
    pub(super) fn new(space: Space, graph: Graph, preferences: Preferences) -> Self {
        Self {
            first_state: FirstState::new(&space.committed.generation),
            raw_files: RawFiles::default(),
            space,
            graph,
            drafts: BTreeMap::new(),
            nodes: HashMap::new(),
            extension: None,
            preferences,
            base: ROOT,
            saturation: None,
            buffered: 0,
            has_changes: false,
            estimate: Estimate::default(),
            removed_links: Vec::new(),
            is_torn: false,
            warnings: Vec::new(),
        }
    }

    pub(super) fn warn(&mut self, code: &'static str, object: &str, message: impl Into<String>) {
        let warning = Finding::warning(code, object, message);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(crate) fn check_usable(&self) -> Result<()> {
        let advice = "the file holds the last commit; drop this writer and open the file again";
        ensure!(!self.is_torn && !self.space.has_failed, Io, "an earlier change failed halfway: {advice}");
        Ok(())
    }

    /// Runs the part of an operation that cannot be taken back. If it fails, the drafts may be half changed,
    /// so the writer refuses all further work.
    pub(super) fn change<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let was_torn = self.begin_change();
        let value = change(self)?;
        self.end_change(was_torn);
        Ok(value)
    }

    /// Tells the next commit that a draft has changed, for a change that cannot fail halfway.
    fn mark_changed(&mut self) {
        self.has_changes = true;
    }

    /// The writer is of no use from here until `end_change`, which takes what this returns.
    pub(super) fn begin_change(&mut self) -> bool {
        self.mark_changed();
        std::mem::replace(&mut self.is_torn, true)
    }

    pub(super) fn end_change(&mut self, was_torn: bool) {
        self.is_torn = was_torn;
    }

    /// The object as it was committed.
    pub(super) fn node(&mut self, id: Id) -> Result<Node> {
        if let Some(node) = self.nodes.get(&id) {
            return Ok(node.clone());
        }
        let node = Node::read(&self.space.committed, self.graph.address(id))?;
        Ok(self.nodes.entry(id).or_insert(node).clone())
    }

    pub(crate) fn kind(&mut self, id: Id) -> Result<ObjectKind> {
        match self.drafts.get(&id) {
            Some(draft) => Ok(draft.kind),
            None => Ok(self.node(id)?.kind),
        }
    }

    /// The draft of an object, which is started if there is none. The allocator comes with it, as the
    /// caller could not borrow that while it holds the draft.
    pub(super) fn draft_and_space(&mut self, id: Id) -> Result<(&mut Draft, &mut Space)> {
        let draft = match self.drafts.entry(id) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                entry.insert(Box::new(Draft::of(Node::read(&self.space.committed, self.graph.address(id))?)?))
            }
        };
        Ok((draft, &mut self.space))
    }

    pub(super) fn draft(&mut self, id: Id) -> Result<&mut Draft> {
        Ok(self.draft_and_space(id)?.0)
    }

    pub(crate) fn new_id(&mut self) -> Result<Id> {
        self.graph
            .add_new()
            .ok_or_else(|| error!(Unsupported, "the file's addresses are too short for more objects"))
    }

    pub(crate) fn create_group(&mut self, path: &[u8]) -> Result<()> {
        let free_name = self.free_name(path)?;
        let id = self.new_id()?;
        self.drafts.insert(id, Box::new(Draft::new_group(free_name.tracks_order)));
        self.link_object(free_name, id)
    }

    /// Starts the dataset `id`, which nothing links to yet.
    pub(crate) fn add_dataset(
        &mut self,
        id: Id,
        datatype: Datatype,
        dataspace: Dataspace,
        fill: Fill,
        layout: NewLayout,
    ) -> Result<()> {
        let mut draft =
            Draft::new(ObjectKind::Dataset, Settings::tracking_order(self.preferences.tracks_order));
        draft.messages = vec![
            NewMessage::new(kind::DATASPACE, Vec::new()),
            NewMessage::constant(kind::DATATYPE, datatype::encode(&datatype)?),
        ];
        let (elements, messages) = Elements::new(&mut self.space, datatype, dataspace, fill, layout)?;
        draft.messages.extend(messages);
        draft.elements = Some(Box::new(elements));
        self.drafts.insert(id, Box::new(draft));
        Ok(())
    }

    /// The type and the shape of a dataset, without starting to change it.
    pub(crate) fn describe(&mut self, id: Id) -> Result<(Datatype, Dataspace)> {
        self.kind(id)?.expect(ObjectKind::Dataset)?;
        if let Some(elements) = self.drafts.get(&id).and_then(|draft| draft.elements.as_ref()) {
            return Ok((elements.datatype.clone(), elements.dataspace.clone()));
        }
        ensure!(
            !self.drafts.get(&id).is_some_and(|draft| draft.is_new()),
            Unsupported,
            "it is virtual; write to its sources"
        );
        Array::of_dataset(&self.node(id)?, String::new()).map(|array| (array.datatype, array.dataspace))
    }

    /// Gives a dataset another shape, and then writes `packed` to the selected elements.
    pub(crate) fn write(
        &mut self,
        id: Id,
        new_shape: Option<&[u64]>,
        axes: &[Axis],
        packed: &[u8],
    ) -> Result<()> {
        let (draft, space) = self.draft_and_space(id)?;
        let elements = draft.elements(space)?;
        match new_shape {
            Some(shape) => elements.check_resize(shape, space)?,
            None => elements.check_writable()?,
        }
        if let DraftLayout::External(_) = elements.layout {
            return self.write_external(id, axes, packed);
        }
        let is_first_write = !std::mem::replace(&mut elements.are_written, true);
        if is_first_write && !elements.datatype.fields().is_empty() {
            self.warn_of_indexes(id)?;
        }
        self.expect_metadata();
        self.change(|editor| {
            let budget = editor.preferences.chunk_budget;
            let (draft, space) = editor.draft_and_space(id)?;
            draft.original = None;
            let elements = draft.elements(space)?;
            let before = elements.buffered();
            if let Some(shape) = new_shape {
                if packed.is_empty() {
                    elements.complete_edges(space, shape)?;
                }
                elements.resize(space, shape)?;
            }
            let has_become_chunked = elements.chunk_if_cheaper(space, packed.len() as u64)?;
            elements.write(space, axes, packed, budget)?;
            let after = elements.buffered();
            if has_become_chunked {
                let message = "it is chunked now, so that only the parts that change had to be copied";
                editor.warn("now-chunked", &editor.graph.path(id), message);
            }
            editor.buffered = editor.buffered - before + after;
            editor.keep_to_budget(id)
        })
    }

    /// Stores chunks if those of all datasets together take too much memory. Finished chunks go first, as
    /// they need not be stored again. `busy` keeps its unfinished ones, as it is likely to be written next.
    pub(super) fn keep_to_budget(&mut self, busy: Id) -> Result<()> {
        if self.buffered > self.preferences.chunk_budget {
            self.flush_chunks(|_| Flush::Finished)?;
        }
        if self.buffered > self.preferences.chunk_budget {
            self.flush_chunks(|id| if id == busy { Flush::Finished } else { Flush::All })?;
        }
        Ok(())
    }

    /// Stores those chunks of each dataset that `which` names for it.
    fn flush_chunks(&mut self, which: impl Fn(Id) -> Flush) -> Result<()> {
        self.buffered = 0;
        for (&id, draft) in &mut self.drafts {
            if let Some(DraftLayout::Chunked(writer)) =
                draft.elements.as_mut().map(|elements| &mut elements.layout)
            {
                writer.flush(&mut self.space, which(id))?;
                self.buffered += writer.buffered();
            }
        }
        Ok(())
    }

    /// Stores all chunks of one dataset.
    pub(super) fn flush_dataset(&mut self, id: Id) -> Result<()> {
        if let Some(DraftLayout::Chunked(writer)) =
            self.drafts.get_mut(&id).and_then(|draft| Some(&mut draft.elements.as_mut()?.layout))
        {
            self.buffered -= writer.buffered();
            writer.flush(&mut self.space, Flush::All)?;
        }
        Ok(())
    }

    pub(crate) fn set_attribute(&mut self, id: Id, name: &[u8], mut attribute: NewAttribute) -> Result<()> {
        ensure!(
            !name.is_empty() && !name.contains(&0),
            InvalidInput,
            "the name of an attribute cannot be empty or hold a NUL"
        );
        // What cannot be encoded is refused now, and not in the middle of the commit.
        attribute.encode_ahead(name, self.space.sizes())?;
        self.draft(id)?.attributes()?.set(name, attribute)?;
        self.mark_changed();
        Ok(())
    }

    pub(crate) fn remove_attribute(&mut self, id: Id, name: &[u8]) -> Result<()> {
        let attributes = self.draft(id)?.attributes()?;
        ensure!(
            attributes.contains(name),
            NotFound(MissingAttribute),
            "it has no attribute {}",
            quoted(name)
        );
        attributes.remove(name);
        self.mark_changed();
        Ok(())
    }
}
